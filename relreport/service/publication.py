"""Publications: copies of the site and its facts, which HTTP routes read without a lock."""

import json
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from relreport.base import disk
from relreport.database import Database, Row, literal, sql
from relreport.domain import settings
from relreport.warehouse.store import Warehouse

# What `history.indices` reads: the model's own inputs, and the months and feeders to choose from.
_FACTS = {*sql.model("marts/indices").reads, "calendar", "feeders"} - {"periods"}
_KEPT = 3  # older publications stay a while, since a request may still be reading one
_DIGEST_FILE = "sql-digest"
# DuckDB can hand one thread a database that another is still setting up.
_CONNECTING = threading.Lock()


def _folder(root: Path) -> Path:
    return root / "service" / "published"


def current(root: Path) -> Path | None:
    """Return the newest complete publication. Its status.json is written last."""
    return max((status.parent for status in _folder(root).glob("*/status.json")), default=None)


def is_outdated(folder: Path) -> bool:
    """Tell whether another version's SQL made a publication, so that ours may not read its facts."""
    path = folder / _DIGEST_FILE
    return not path.exists() or path.read_text(encoding="utf-8") != sql.fingerprint("facts")


def make(warehouse: Warehouse, status: Row) -> None:
    """Copy the site and the facts into a new publication, and remove the oldest ones."""
    root, db = warehouse.root, warehouse.db
    earlier = sorted(_folder(root).glob("*"))
    number = max([time.time_ns(), *(int(each.name) + 1 for each in earlier)])
    folder = _folder(root) / f"{number:020}"
    shutil.copytree(root / "site", folder / "site", copy_function=disk.link_or_copy)
    disk.write_text(folder / "rules.toml", settings.rulebook_text(warehouse.rules))
    aliases = dict(warehouse.feeders.aliases)
    settings.save(folder, settings.Settings(rules="rules.toml", feeder_aliases=aliases))
    db.run(f"attach {literal(str(folder / 'facts.duckdb'))} as publication")
    for table in _FACTS:
        db.run(f"create table publication.{table} as from {table}")
    db.run("create table publication.ledger as from ledger limit 0; detach publication")
    with closing(Database(folder / "facts.duckdb", folder)) as copy:
        copy.run("facts/macros")
    disk.write_text(folder / _DIGEST_FILE, sql.fingerprint("facts"))
    disk.write_text(folder / "status.json", json.dumps(status))
    for old in earlier[: 1 - _KEPT]:
        shutil.rmtree(old, ignore_errors=True)


@contextmanager
def opened(folder: Path) -> Iterator[Warehouse]:
    """Open a publication for `history.indices`."""
    with _CONNECTING:
        db = Database(folder / "facts.duckdb", folder, read_only=True)
    try:
        yield Warehouse(folder, db)
    finally:
        with _CONNECTING:
            db.close()
