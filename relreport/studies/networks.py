"""The Python API for networks. None of these functions needs a workspace."""

import logging
import os
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pandas as pd

from relreport.base.disk import PathLike
from relreport.base.errors import InputError, require_amounts, require_choice
from relreport.base.exports import csv_text, noted, write_csv, writing
from relreport.base.validation import checked
from relreport.domain.reading import ReadOptions
from relreport.domain.rulebook import load_rulebook
from relreport.flows.cluster import Cluster, mapping
from relreport.intake.networks import network_and_files, told
from relreport.network import model, predictions
from relreport.network.effects import Threshold
from relreport.network.model import Network

log = logging.getLogger("relreport")
NetworkLike = PathLike | Network | Mapping[str, pd.DataFrame]
_LAST_LOGGED_YEAR, _MOST_LOGGED_YEARS = 2025, 7000
_FULL_NAMES = {"saidi": "saidi_minutes", "caidi": "caidi_minutes", "tiu": "tiu_minutes"}


def read_network(
    source: NetworkLike, decimal: str | None = None, encoding: str | None = None
) -> Network:
    """Read and check a folder of tables, a workbook, or a mapping of names to frames."""
    if isinstance(source, Network):
        return source
    if isinstance(source, Mapping):
        return told(model.build(source))
    options = checked(ReadOptions, {"decimal": decimal, "encoding": encoding}, "The options")
    return network_and_files(Path(source), options)[0]


def predict(
    network: NetworkLike,
    by: str = "feeder",
    scope: str = "unplanned",
    cost_per_kwh: float | None = None,
    demand: str = "average",
    sustained_minutes: float | None = None,
    rules: PathLike | None = None,
    switching: bool = True,
    over_hours: float | None = None,
    repair_sigma: float | None = None,
) -> pd.DataFrame:
    """Return the expected yearly indices by feeder, load point, section, class, cause or phase.

    Args:
        over_hours: Add `saifi_over`, a customer's yearly interruptions that last longer than this.
        repair_sigma: For `over_hours`, makes repair times lognormal as in `simulate`, not
            exponential. With 0, every repair takes its mean time.
    """
    by = by.replace("_", "-")
    require_choice("--by", by, predictions.GROUPS)
    require_choice("--scope", scope, ("unplanned", "all"))
    require_choice("--demand", demand, ("average", "peak"))
    require_amounts(cost_per_kwh=cost_per_kwh, over_hours=over_hours, repair_sigma=repair_sigma)
    if repair_sigma is not None and over_hours is None:
        raise InputError("--repair-sigma changes no mean. Give --over-hours too, or leave it out.")
    threshold, network = threshold_of(sustained_minutes, rules), read_network(network)
    network = network if switching else network.without_switching()
    rows = predictions.predict(
        network, by, threshold, scope, cost_per_kwh, demand, over_hours, repair_sigma
    )
    if by == "cause" and predictions.class_causes(network).isna().all():
        log.warning("warning: no class in use names a cause. Add the column cause to classes.")
    if cost_per_kwh is not None and rows["ens_kwh"].isna().any():
        log.warning("warning: energy and cost are undefined where a load has no %s_kw.", demand)
    return rows


def simulate(
    network: NetworkLike,
    years: int = 1000,
    seed: int = 1,
    by: str = "feeder",
    scope: str = "unplanned",
    limits: Mapping[str, float] | None = None,
    repair_sigma: float | None = None,
    sustained_minutes: float | None = None,
    rules: PathLike | None = None,
    log_file: PathLike | None = None,
    first_year: int | None = None,
    cluster: Cluster = None,
) -> pd.DataFrame:
    """Return each index's yearly distribution, or the faults of each section or zone.

    Args:
        limits: A yearly limit for each of some indices. The result has the chance of breaking it.
        repair_sigma: Makes repair times lognormal, with this standard deviation of their logarithm.
        log_file: Also write the simulated years to this file, as an outage log from `first_year` on.
        cluster: "local" or a Dask scheduler's address, to draw blocks of years there.
    """
    from relreport.network import distributions, outage_log  # SciPy is slow to import
    from relreport.network.simulation import Simulation
    from relreport.network.year_blocks import draw_blocks

    require_choice("--by", by, ("feeder", "section", "zone"))
    require_choice("--scope", scope, ("unplanned", "all"))
    require_amounts(repair_sigma=repair_sigma)
    if years < 1 or seed < 0:
        raise InputError("--years must be 1 or more, and --seed 0 or more.")
    first_year = first_year or max(1900, _LAST_LOGGED_YEAR - years + 1)
    if log_file and not 1900 <= first_year <= 1900 + _MOST_LOGGED_YEARS - years:
        raise InputError(
            "A log's years must lie between 1900 and 8899. Give fewer --years, or another --first-year."
        )
    limits = {
        _FULL_NAMES.get(name.lower(), name.lower()): most for name, most in (limits or {}).items()
    }
    for index in limits:
        require_choice("--limit", index, distributions.INDICES)
    if log_file and Path(log_file).is_file():
        with Path(log_file).open(encoding="utf-8-sig", errors="ignore") as earlier:
            is_simulated = earlier.read(200).startswith(outage_log.HEADER)
        if not is_simulated:
            raise InputError(
                f"{log_file} exists, and is not a simulated log. Name a new file with --log."
            )
    threshold = threshold_of(sustained_minutes, rules)
    simulation = Simulation(read_network(network), threshold, scope == "all", repair_sigma)
    new_tally = (
        partial(distributions.IndexTally, simulation, years, limits)
        if by == "feeder"
        else partial(distributions.PlaceTally, simulation, years, by)
    )
    tally, logged = new_tally(range(years)), first_year if log_file else None
    with mapping(cluster) as mapper, ExitStack() as stack:
        stream = stack.enter_context(writing(Path(log_file))) if log_file else None
        for block in draw_blocks(simulation, new_tally, years, seed, logged, mapper):
            tally.merge(block.tally)
            first, done = block.years.start, block.years.stop
            if stream:
                text = csv_text(pd.concat(block.logs))
                stream.write((text.partition("\n")[2] if first else "\ufeff" + text).encode())
            if done * 10 // years > first * 10 // years and len(block.years) < years:
                log.debug("Simulated %s of %s years", f"{done:,}", f"{years:,}")
    notes = []
    if log_file:
        counts = Path(log_file).with_name(f"{Path(log_file).stem}-customers.csv")
        served = {"feeder": simulation.network.feeders, "customers_served": simulation.customers}
        write_csv(pd.DataFrame(served), counts)
        covers = f"{first_year}..{first_year + years - 1}"
        notes.append(f'To load the log: relreport ingest "{log_file}" "{counts}" --covers {covers}')
    return noted(tally.table().assign(scope=scope), notes)


def threshold_of(sustained_minutes: float | Threshold | None, rules: PathLike | None) -> Threshold:
    if isinstance(sustained_minutes, Threshold):
        return sustained_minutes
    if rules is None:
        require_amounts(sustained_minutes=sustained_minutes)
        return Threshold() if sustained_minutes is None else Threshold(sustained_minutes)
    if sustained_minutes is not None:
        raise InputError("Give --sustained-minutes or --rules, not both.")
    return Threshold(*load_rulebook(os.fspath(rules), Path.cwd()).threshold)


def require_new_folder(out: PathLike | None) -> None:
    folder = None if out is None else Path(out)
    if folder and folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Name a new folder with --out.")


def write_tables(tables: Mapping[str, pd.DataFrame], folder: PathLike) -> None:
    """Write tables as CSV files, leaving out empty tables and empty columns."""
    for name, table in tables.items():
        if len(table):
            write_csv(table.dropna(axis="columns", how="all"), Path(folder, f"{name}.csv"))
