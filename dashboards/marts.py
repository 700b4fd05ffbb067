"""Tables for BI tools, as CSV and Parquet."""

import shutil
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

import pandas as pd

from relreport.base import disk
from relreport.base.exports import copy_as_csv
from relreport.base.months import add_months
from relreport.dashboards.periods import Period
from relreport.dashboards.shards import FEEDER_YEARS_AT_ONCE, Shards, bucket_count
from relreport.database import Database, literal, literal_path
from relreport.domain.indices import COLUMNS
from relreport.history import indices
from relreport.warehouse import runner
from relreport.warehouse.store import Warehouse

_PART, _PIECE, _SCOPE, _SUFFIXES = "marts", "piece", "all", (".csv", ".parquet")


def write(warehouse: Warehouse, shards: Shards, periods: list[Period]) -> None:
    db = warehouse.db
    months = [period for period in periods if period.kind == "month"]
    pieces = _write_years(warehouse, shards, months)
    if not shards.is_stale(_PART, warehouse.state()):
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
        _compute(warehouse, by, spans)
        _keep(db, shards, _PART, name)
    _join(db, shards, "feeders_by_month", pieces)
    db.run("drop table mart")


def _compute(warehouse: Warehouse, by: str, spans: list[indices.Window]) -> None:
    query = indices.query(f"name as {by}, {', '.join(COLUMNS)}")
    warehouse.db.run(
        f"create or replace temp table mart as {query}",
        **indices.prepare(warehouse, by, spans, [_SCOPE]),
    )


def _write_years(warehouse: Warehouse, shards: Shards, months: list[Period]) -> list[str]:
    """Keep the feeders' months in pieces of whole years, so that a new month changes only one."""
    db, versions = warehouse.db, runner.versions(warehouse)
    known = db.row("marts/recorded")
    years = bucket_count(FEEDER_YEARS_AT_ONCE // db.value("select count(*) + 1 from feeders"), 2)
    pieces = []
    for number, group in groupby(months, lambda month: int(month.part) // years):
        spans, name = [month.window for month in group], f"{_PIECE}{number}"
        if shards.is_stale(name, [versions[span.first_month] for span in spans], spans, known):
            _compute(warehouse, "feeder", spans)
            _keep(db, shards, name, name)
        pieces.append(name)
    return pieces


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


def _keep(db: Database, shards: Shards, part: str, name: str) -> None:
    as_csv, as_parquet = _paths(shards, name)
    db.run(f"copy mart to {literal(str(as_parquet))} (format parquet)")
    copy_as_csv(db, "from mart", as_csv, "\ufeff")  # without the mark, Excel garbles accents
    shards.record(part, as_csv, as_parquet)
