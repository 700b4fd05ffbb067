"""Tables for BI tools, as CSV and Parquet."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from relreport.dashboards.periods import Period
from relreport.dashboards.shards import Shards

from relreport import disk, sql
from relreport.database import Database, literal
from relreport.exports import csv_cells
from relreport.history import indices
from relreport.history.catalogue import COLUMNS
from relreport.months import add_months
from relreport.warehouse.store import Warehouse

_PART, _SCOPE, _SUFFIXES = "marts", "all", (".csv", ".parquet")


def write(warehouse: Warehouse, shards: Shards, periods: list[Period]) -> None:
    if not shards.is_stale(_PART, warehouse.meta("facts_made_from")):
        return
    latest = next(period.window for period in periods if period.kind == "latest")
    before = indices.window(
        "before", add_months(latest.first_month, -12), add_months(latest.last_month, -12)
    )
    months = [period.window for period in periods if period.kind == "month"]
    indices.set_periods(warehouse, months)
    indices.set_scope(warehouse, _SCOPE)
    for name, by, spans in (
        ("system_by_month", "system", months),
        ("feeders_by_month", "feeder", months),
        ("system_latest", "system", [latest, before]),
        ("feeders_latest", "feeder", [latest]),
    ):
        indices.set_periods(warehouse, spans)
        warehouse.db.run(
            f"""create or replace temp table mart as
            select name as {by}, {", ".join(COLUMNS)} from ({sql.read("marts/indices")}) {indices.IN_ORDER}""",
            by=by,
            scope=_SCOPE,
            feeder_key=None,
            complete_only=False,
        )
        _keep(warehouse.db, shards, _PART, name)
    warehouse.db.run("drop table mart")


def keep_frames(
    warehouse: Warehouse, shards: Shards, part: str, frames: Mapping[str, pd.DataFrame]
) -> None:
    for name, frame in frames.items():
        with warehouse.db.viewing("mart", frame):
            _keep(warehouse.db, shards, part, name)


def gather(data: Path, folder: Path) -> None:
    """Give the marts, which are kept among the shards, a folder of their own."""
    folder.mkdir()
    for path in data.iterdir():
        if path.suffix in _SUFFIXES:
            disk.link_or_copy(path, folder / path.name)


def _keep(db: Database, shards: Shards, part: str, name: str) -> None:
    as_csv, as_parquet = (shards.folder / f"{name}{suffix}" for suffix in _SUFFIXES)
    db.run(f"copy mart to {literal(str(as_parquet))} (format parquet)")
    types = dict(db.run("select column_name, column_type from (describe mart)").fetchall())
    opening = literal("\ufeff" + ",".join(types) + "\n")  # without the mark, Excel garbles accents
    db.run(
        f"""copy (select {csv_cells(types)} from mart) to {literal(str(as_csv))}
        (format csv, header false, prefix {opening}, suffix e'\\n')"""
    )
    for path in (as_csv, as_parquet):
        shards.parts[part]["files"][path.name] = path.stat().st_size
