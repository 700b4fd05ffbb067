"""Simulated years as an ordinary outage log."""

import numpy as np
import pandas as pd

from relreport.network.effects import MAINTENANCE, OPEN, PERMANENT, TEMPORARY
from relreport.network.predictions import PLANNED_CAUSE, SUPPLY_CAUSE, class_causes
from relreport.network.simulation import Batch, Simulation

HEADER = "outage_id,feeder,start,end,customers_affected,momentary,planned,cause,section,equipment"
# For classes that name no cause. These shares only make the log look like one.
_LINE_CAUSES = {
    PERMANENT: {
        "Tree contact": 0.3,
        "Conductor or insulator failure": 0.22,
        "Lightning": 0.12,
        "Animal": 0.1,
        "Vehicle accident": 0.1,
        "Switching error": 0.02,
        "Unknown": 0.14,
    },
    TEMPORARY: {"Lightning": 0.25, "Tree contact": 0.25, "Animal": 0.25, "Unknown": 0.25},
    OPEN: {"Broken conductor": 1.0},
    MAINTENANCE: {PLANNED_CAUSE: 1.0},
}


def log_rows(
    simulation: Simulation, batch: Batch, first_year: int, random: np.random.Generator
) -> pd.DataFrame:
    """Return a row for each restoration step of the batch's events, in order of time."""
    events = _events(simulation, batch, first_year, random)
    event, outcome = batch.events_and_outcomes()
    steps = pd.DataFrame({"event": event, "outcome": outcome}).merge(simulation.steps)
    steps["minutes"] += steps["awaits_repair"] * batch.repair_minutes[steps["event"]]
    keys = ["event", "feeder", "minutes", "is_sustained"]
    customers = steps.groupby(keys)["customers"].sum().round(9)
    rows = customers[customers > 1e-7].reset_index().join(events, on="event")
    rows = rows.sort_values("start", kind="stable")
    end = rows["start"] + (rows["minutes"] * 60e3).round().to_numpy().astype("timedelta64[ms]")
    return pd.DataFrame(
        {
            "outage_id": rows["outage_id"],
            "feeder": np.array(simulation.network.feeders, object)[rows["feeder"]],
            "start": rows["start"],
            "end": end.where(rows["is_sustained"] | (rows["minutes"] > 0)),
            "customers_affected": rows["customers"],
            "momentary": ~rows["is_sustained"],
            **{name: rows[name] for name in ("planned", "cause", "section", "equipment")},
        }
    )


def _events(
    simulation: Simulation, batch: Batch, first_year: int, random: np.random.Generator
) -> pd.DataFrame:
    """Return a row for each event, with a random start time and cause."""
    network, cases = simulation.network, simulation.cases
    names, kind = network.component_names(), cases.kind[batch.case]
    is_equipment = simulation.per_case(network.components.is_equipment, False)[batch.case]
    years = first_year + batch.first_year + np.arange(batch.years)
    year = np.repeat(years, np.diff(batch.year_bounds))
    opening, closing = (
        (year - 1970 + n).astype("datetime64[Y]").astype("datetime64[s]") for n in (0, 1)
    )
    seconds = random.integers((closing - opening).astype(np.int64))
    start = pd.Series(opening + seconds.astype("timedelta64[s]"))
    cause = np.full(len(kind), "Equipment failure", object)
    for each, shares in _LINE_CAUSES.items():
        chosen = (kind == each) & (~is_equipment.astype(bool) | (each == MAINTENANCE))
        cause[chosen] = random.choice(list(shares), chosen.sum(), p=list(shares.values()))
    named = simulation.per_case(class_causes(network), SUPPLY_CAUSE)[batch.case]
    cause = np.where(pd.isna(named) | (kind == MAINTENANCE), cause, named)
    number = start.groupby(year).rank(method="first").astype(int)
    return pd.DataFrame(
        {
            "outage_id": [f"S{y}-{n:05}" for y, n in zip(year, number, strict=True)],
            "start": start,
            "planned": kind == MAINTENANCE,
            "cause": cause,
            "section": simulation.per_case(names["section"], None)[batch.case],
            "equipment": simulation.per_case(names["class"], network.supply.names)[batch.case],
        }
    )
