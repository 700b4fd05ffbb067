"""A generated utility of thirty feeders.

Its history is simulated from its own network, with seasons and storms added. The simulation's
rates differ from those in the network's tables, so calibration has something to find.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from relreport.base.exports import write_csv
from relreport.network.effects import Threshold
from relreport.network.model import Network, build
from relreport.network.outage_log import log_rows
from relreport.network.schema import SCHEMA
from relreport.network.simulation import Simulation

SETTINGS = {
    "name": "Valle Verde Electric (generated)",
    "generated": True,
    "targets": [
        {"index": "saidi_minutes", "limit": 260},
        {"index": "saifi", "limit": 2.5},
        {"index": "saidi_minutes", "limit": 600, "zone": "Sierra"},
    ],
}
FIRST_YEAR, YEARS, LAST_DAY = 2020, 6, "2025-09-30"
_SUBSTATIONS = {  # zone, and how rural it is
    "Alameda": ("Centro", 0.5),
    "Mercado": ("Centro", 0.6),
    "Puerto": ("Costa", 0.9),
    "Salinas": ("Costa", 1.1),
    "Encinal": ("Sierra", 1.4),
    "Mirador": ("Sierra", 1.7),
}
_CLASSES = [
    ("trunk", 0.09, 0.2, 2.5, 0.0, 0.01, 3.0),
    ("lateral", 0.16, 0.25, 2.2, 0.0, 0.05, 3.0),
    ("transformer", 0.012, 0.0, 4.0, 0.0, 0.0, None),
]
_TRUNK_SECTIONS, _HIDDEN_SIGMA, _STORMS_A_YEAR = 8, 0.4, 3


def write_inputs(folder: Path, seed: int) -> tuple[list[Path], Path]:
    """Write the customer counts, the log and the network. Return the two files and the folder."""
    random = np.random.default_rng(seed)
    tables = network_tables(random)
    network = build(tables)
    truth = with_hidden_factors(network, random)
    ordinary = _in_season(history(truth, YEARS, random, with_maintenance=True), random)
    outages = pd.concat([ordinary, _storms(truth, random)])
    outages = outages[outages["start"].dt.normalize() <= LAST_DAY]
    files = [folder / "generated-customers.csv", folder / "generated-outages.csv"]
    write_csv(customers(network), files[0])
    write_csv(outages.sort_values(["start", "outage_id"], kind="stable"), files[1])
    for name, table in tables.items():
        write_csv(table, folder / "network" / f"{name}.csv")
    return files, folder / "network"


def network_tables(random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Generate feeders: each a trunk with a recloser and switches, fused laterals, and a tie."""
    rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in SCHEMA}
    rows["classes"] += _CLASSES
    for substation, (_, rural) in _SUBSTATIONS.items():
        feeders = [f"{substation[:3].upper()}-{4010 + 10 * n}" for n in range(5)]
        for feeder, neighbour in zip(feeders, [*feeders[1:], None], strict=True):
            for n in range(1, _TRUNK_SECTIONS + 1):
                node, above = f"{feeder}/{n}", f"{feeder}/{n - 1}" if n > 1 else substation
                km = round(rural * random.uniform(1, 3), 2)
                rows["sections"].append((node, feeder, above, node, km, "trunk"))
                if kind := {1: "breaker", 3: "switch", 5: "recloser", 7: "switch"}.get(n):
                    rows["devices"].append((node, "from", kind, float(kind == "switch"), 1))
                for lateral in (f"{node}{letter}" for letter in "abc"[: random.integers(1, 4)]):
                    served = int(random.uniform(40, 200) / rural)
                    km = round(rural * random.uniform(1, 4), 2)
                    rows["sections"].append((lateral, feeder, node, lateral, km, "lateral"))
                    rows["devices"].append((lateral, "from", "fuse", 1.2, 0.98))
                    rows["equipment"].append((lateral, "transformer", served // 12 + 1))
                    average_kw, peak_kw = round(served * 1.1), round(served * 2.3)
                    rows["loads"].append((lateral, lateral, served, average_kw, peak_kw))
            if neighbour and rural < 1.5:
                ends = (f"{name}/{_TRUNK_SECTIONS}" for name in (feeder, neighbour))
                rows["ties"].append((f"{feeder} to {neighbour}", *ends, 1, 0.85))
    return {
        name: pd.DataFrame(found, columns=list(SCHEMA[name])[: len(found[0])])
        for name, found in rows.items()
    }


def with_hidden_factors(network: Network, random: np.random.Generator) -> Network:
    """Give each feeder its own true frequency, momentary and duration factors."""
    factors = random.lognormal(0, _HIDDEN_SIGMA, (3, len(network.feeders)))
    return network.scaled(*factors[:, network.section_feeders[network.components.section]])


def history(
    network: Network, years: int, random: np.random.Generator, with_maintenance: bool = False
) -> pd.DataFrame:
    simulation = Simulation(network, Threshold(), with_maintenance)
    batches = simulation.batches(years, random)
    return pd.concat([log_rows(simulation, batch, FIRST_YEAR, random) for batch in batches])


def customers(network: Network) -> pd.DataFrame:
    places = {name[:3].upper(): (name, zone) for name, (zone, _) in _SUBSTATIONS.items()}
    served = np.bincount(network.loads.feeder, network.loads.customers)
    rows = [
        (feeder, *places[feeder[:3]], count)
        for feeder, count in zip(network.feeders, served, strict=True)
    ]
    return pd.DataFrame(rows, columns=["feeder", "substation", "zone", "customers_served"])


def _season() -> np.ndarray:
    """Return the probability of each day of the year, which peaks in August."""
    odds = 1 + 0.45 * np.cos(2 * np.pi * (np.arange(365) - 220) / 365)
    return np.asarray(odds / odds.sum())


def _moved(
    rows: pd.DataFrame, years: np.ndarray, days: np.ndarray, hours: np.ndarray
) -> pd.DataFrame:
    """Give each outage a new start. The arrays have an entry for each, in order of appearance."""
    outage = pd.factorize(rows["outage_id"])[0]
    seconds = (days * 86400 + hours * 3600).astype("timedelta64[s]")
    start = ((years - 1970).astype("datetime64[Y]") + seconds)[outage]
    return rows.assign(start=start, end=start + (rows["end"] - rows["start"]).to_numpy())


def _in_season(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    outages = rows.drop_duplicates("outage_id")
    count = len(outages)
    hours = np.where(
        outages["planned"], random.uniform(8, 11, count), random.triangular(0, 16, 24, count)
    )
    days = random.choice(365, count, p=_season())
    return _moved(rows, outages["start"].dt.year.to_numpy(), days, hours)


def _storms(truth: Network, random: np.random.Generator) -> pd.DataFrame:
    """Simulate storms: months' worth of faults, with slow repairs, on a few days of each year."""
    rows = history(truth.scaled(0.4, 0.2, 3), YEARS, random)
    years = rows.drop_duplicates("outage_id")["start"].dt.year.to_numpy()
    days = random.choice(365, (YEARS, _STORMS_A_YEAR), p=_season())
    which = random.choice(_STORMS_A_YEAR, len(years), p=[0.55, 0.3, 0.15])
    hours = random.triangular(8, 15, 23, len(years))
    rows = _moved(rows, years, days[years - FIRST_YEAR, which], hours)
    return rows.assign(outage_id=rows["outage_id"].str.replace("S", "W"), cause="Storm, high wind")
