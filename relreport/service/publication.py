"""Publications: copies of the facts and of the site, which HTTP routes read without a lock.

The figures are published apart from the site, which takes several times as long to make.
"""

import json
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from relreport.base import disk
from relreport.database import Database, Row, literal, sql
from relreport.domain import settings
from relreport.warehouse.store import Warehouse

SITE, FIGURES = "published", "published-figures"  # the two series, by their folders
# What `history.indices` reads: the model's own inputs, and the months and feeders to choose from.
_FACTS = {*sql.model("marts/indices").reads, "calendar", "feeders"} - {"periods"}
_KEPT = 3  # older publications stay a while, since a request may still be reading one
# DuckDB can hand one thread a database that another is still setting up.
_CONNECTING = threading.Lock()


def current(root: Path, series: str) -> Path | None:
    """Return the newest complete publication. Its status.json is written last."""
    complete = (each for each in _numbered(root, series) if (each / "status.json").exists())
    return max(complete, default=None)


def status(root: Path, series: str) -> Row:
    """Return what the newest publication says of itself, or nothing if there is none."""
    with suppress(FileNotFoundError):
        if folder := current(root, series):
            return dict(json.loads((folder / "status.json").read_bytes()))
    return {}


def has_figures(root: Path) -> bool:
    """Tell whether figures are published, and by our SQL, since it may not read another version's."""
    return status(root, FIGURES).get("sql") == sql.fingerprint("facts")


def is_complete(root: Path) -> bool:
    return has_figures(root) and current(root, SITE) is not None


def publish_figures(warehouse: Warehouse) -> None:
    """Copy the facts into a new publication, unless the newest one has the same."""
    root, db = warehouse.root, warehouse.db
    rules, aliases = settings.rulebook_text(warehouse.rules), dict(warehouse.feeders.aliases)
    made_from = [warehouse.state(), rules, aliases]
    if has_figures(root) and status(root, FIGURES)["made_from"] == made_from:
        return
    with _added(root, FIGURES, {"made_from": made_from, "sql": sql.fingerprint("facts")}) as folder:
        disk.write_text(folder / "rules.toml", rules)
        settings.save(folder, settings.Settings(rules="rules.toml", feeder_aliases=aliases))
        db.run(f"attach {literal(str(folder / 'facts.duckdb'))} as publication")
        for table in _FACTS:
            db.run(f"create table publication.{table} as from {table}")
        db.run("create table publication.ledger as from ledger limit 0; detach publication")
        with closing(Database(folder / "facts.duckdb", folder)) as copy:
            copy.run("facts/macros")


def publish_site(root: Path, described: Row) -> None:
    with _added(root, SITE, described) as folder:
        shutil.copytree(root / "site", folder / "site", copy_function=disk.link_or_copy)


@contextmanager
def _added(root: Path, series: str, described: Row) -> Iterator[Path]:
    """Yield the folder of a new publication. Then complete it, and remove the oldest ones."""
    earlier = _numbered(root, series)
    number = max([time.time_ns(), *(int(each.name) + 1 for each in earlier)])
    folder = root / "service" / series / f"{number:020}"
    try:
        yield folder
        now = datetime.now(UTC).isoformat(timespec="seconds")
        disk.write_text(folder / "status.json", json.dumps({"published_at": now} | described))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for old in earlier[: 1 - _KEPT]:
        shutil.rmtree(old, ignore_errors=True)


def _numbered(root: Path, series: str) -> list[Path]:
    """List the publications, and not what a file manager leaves among them."""
    return sorted(each for each in (root / "service" / series).glob("*") if each.name.isdecimal())


@contextmanager
def opened(folder: Path) -> Iterator[Warehouse]:
    """Open a publication of the figures for `history.indices`."""
    with _CONNECTING:
        db = Database(folder / "facts.duckdb", folder, read_only=True)
    try:
        yield Warehouse(folder, db)
    finally:
        with _CONNECTING:
            db.close()
