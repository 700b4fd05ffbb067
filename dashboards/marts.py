"""Tables for BI tools, as CSV and Parquet."""

import shutil
from collections.abc import Mapping
from datetime import date
from itertools import groupby
from pathlib import Path

import pandas as pd

from relreport.base import disk
from relreport.base.exports import copy_as_csv
from relreport.base.months import add_months
from relreport.dashboards import outage_mart
from relreport.dashboards.periods import Period
from relreport.dashboards.shards import FEEDER_YEARS_AT_ONCE, Shards, bucket_count
from relreport.database import Database, literal, literal_path
from relreport.domain.indices import COLUMNS
from relreport.history import indices, recorded
from relreport.warehouse import runner
from relreport.warehouse.store import Warehouse

_PART, _PIECE, _SCOPE, _SUFFIXES = "marts", "piece", "all", (".csv", ".parquet")
MOST_JOINED_ROWS = 1_000_000  # about what a sheet of Excel holds


def write(
    warehouse: Warehouse, shards: Shards, periods: list[Period], momentaries_from: date | None
) -> None:
    db, figures = warehouse.db, recorded.blanked(list(COLUMNS), momentaries_from)
    months = [period for period in periods if period.kind == "month"]
    pieces = _write_years(warehouse, shards, months, figures)
    outage_pieces = _write_outages(warehouse, shards)
    if not shards.is_stale(_PART, warehouse.state(), outage_pieces):
        return
    latest = next(period.window for period in periods if period.kind == "latest")
    before = indices.window(
        "before", add_months(latest.first_month, -12), add_months(latest.last_month, -12)
    )
    for name, by, spans in (
        ("system_by_month", "system", [month.window for month in months]),
        ("system_latest", "system", [latest, before]),
        ("feeders_latest", "feeder", [latest]),
    ):
        _compute(warehouse, by, spans, figures)
        _keep(db, shards, _PART, name)
    _join(db, shards, "feeders_by_month", pieces)
    if outage_pieces:
        _join(db, shards, "outages", outage_pieces)
    db.run("drop table mart")


def _compute(warehouse: Warehouse, by: str, spans: list[indices.Window], figures: str) -> None:
    query = indices.query(f"name as {by}, {figures}")
    warehouse.db.run(
        f"create or replace temp table mart as {query}",
        **indices.prepare(warehouse, by, spans, [_SCOPE]),
    )


def _write_years(
    warehouse: Warehouse, shards: Shards, months: list[Period], figures: str
) -> list[str]:
    """Keep the feeders' months in pieces of whole years, so that a new month changes only one."""
    db, versions = warehouse.db, runner.versions(warehouse)
    known = db.row("marts/recorded")
    years = bucket_count(FEEDER_YEARS_AT_ONCE // db.value("select count(*) + 1 from feeders"), 2)
    pieces = []
    for number, group in groupby(months, lambda month: int(month.part) // years):
        spans, name = [month.window for month in group], f"{_PIECE}{number}"
        if shards.is_stale(
            name, [versions[span.first_month] for span in spans], spans, known, figures
        ):
            _compute(warehouse, "feeder", spans, figures)
            _keep(db, shards, name, name)
        pieces.append(name)
    return pieces


def _write_outages(warehouse: Warehouse, shards: Shards) -> list[str]:
    """Keep the outages a year at a time, and return the pieces that are to be joined.

    A large log stays as a Parquet file for each year, since joining would rewrite all of it each time.
    """
    db, years = warehouse.db, outage_mart.years(warehouse)
    columns = outage_mart.shown_columns(warehouse)
    is_joined = sum(year.rows for year in years) <= MOST_JOINED_ROWS
    names = [f"{_PIECE if is_joined else ''}outages_{year.year}" for year in years]
    for name, year in zip(names, years, strict=True):
        if shards.is_stale(name, year.made_from, columns):
            outage_mart.compute(warehouse, year, columns)
            _keep(db, shards, name, name, with_csv=is_joined)
    return names if is_joined else []


def _join(db: Database, shards: Shards, name: str, pieces: list[str]) -> None:
    as_csv, as_parquet = _paths(shards, name)
    with as_csv.open("wb") as whole:
        for at, piece in enumerate(pieces):
            with _paths(shards, piece)[0].open("rb") as rows:
                if at:
                    rows.readline()  # the header
                shutil.copyfileobj(rows, whole)
    sources = ", ".join(literal_path(_paths(shards, piece)[1]) for piece in pieces)
    db.run(
        f"""copy (from read_parquet([{sources}], hive_partitioning = false))
        to {literal(str(as_parquet))} (format parquet)"""
    )
    shards.record(_PART, as_csv, as_parquet)


def _paths(shards: Shards, name: str) -> list[Path]:
    return [shards.folder / f"{name}{suffix}" for suffix in _SUFFIXES]


def keep_frames(
    warehouse: Warehouse, shards: Shards, part: str, frames: Mapping[str, pd.DataFrame]
) -> None:
    for name, frame in frames.items():
        with warehouse.db.viewing("mart", frame):
            _keep(warehouse.db, shards, part, name)


def gather(data: Path, folder: Path) -> None:
    """Link the tables for BI tools, which are stored among the shards, into a folder of their own."""
    folder.mkdir()
    for path in data.iterdir():
        if path.suffix in _SUFFIXES and not path.name.startswith(_PIECE):
            disk.link_or_copy(path, folder / path.name)


def _keep(db: Database, shards: Shards, part: str, name: str, with_csv: bool = True) -> None:
    as_csv, as_parquet = _paths(shards, name)
    db.run(f"copy mart to {literal(str(as_parquet))} (format parquet)")
    shards.record(part, as_parquet)
    if with_csv:
        copy_as_csv(db, "from mart", as_csv, "\ufeff")  # without the mark, Excel garbles accents
        shards.record(part, as_csv)
