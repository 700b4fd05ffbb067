"""Keeping a workspace sound: its status, checks, backups and rebuilding."""

import json
import shutil
from contextlib import closing, suppress
from pathlib import Path

import duckdb
import pandas as pd

from relreport.base import disk
from relreport.base.errors import InputError, RelreportError, quoted, warn
from relreport.base.messages import said, said_of
from relreport.base.months import describe_months
from relreport.database import Database, Row, identifier, sql
from relreport.warehouse import deliveries, facts, migrations, store
from relreport.warehouse.archive import Archive
from relreport.warehouse.ingest import COUNTS
from relreport.warehouse.store import DATABASE, Warehouse

_SCRATCH = ("*.lock", ".scratch", ".*.draft", ".*.former")
_REMADE_BY_SERVICE = (
    "prefect",
    "prefect-password",
    "prefect.log",
    "runner.log",
    "published",
    "published-figures",
    "arriving",
)


def file_list(warehouse: Warehouse) -> pd.DataFrame:
    """List every file ever ingested, with its state and, while it is in effect, its counts."""
    db = warehouse.db
    ever = deliveries.ever(warehouse.entries(*deliveries.ACTIONS))
    standing = {delivery.file_id for delivery in warehouse.files()}
    stored = {row["file_id"]: row for row in db.rows("from files")}
    months = dict(
        db.run(
            "select file_id, list(distinct month order by month) from coverage group by 1"
        ).fetchall()
    )
    about = ("file_id", "file", "kind", "state", "source", "covers")
    rows = [
        {
            **delivery.model_dump(),
            **stored.get(delivery.file_id, {}),
            "file": delivery.name,
            "kind": delivery.reading.kind,
            "state": "in effect"
            if delivery.file_id in stored
            else ("superseded" if delivery.file_id in standing else "retracted"),
            "covers": describe_months(months.get(delivery.file_id, [])) or None,
        }
        for delivery in ever
    ]
    return pd.DataFrame(
        rows, columns=[*about, *COUNTS, "arrived_at", "sha256", "removed", "style"]
    ).astype(dict.fromkeys([*COUNTS, "removed"], "Int64"))


def check(warehouse: Warehouse) -> pd.DataFrame:
    """Run `sql/checks`, and check the archive against the ledger."""
    db, archive = warehouse.db, warehouse.archive
    for table in db.column("select table_name from duckdb_tables() where not temporary"):
        db.rows(
            f"select max(hash(columns(*))) from {identifier(table)}"
        )  # fails on a damaged block
    found: dict[str, list[object]] = {
        name.partition("/")[2]: list(db.rows(f"from ({sql.read(name)}) limit 1000"))
        for name in sql.names("checks")
    }
    entries = [json.loads(body) for body in db.column("select body from ledger order by entry")]
    found["archive_is_intact"] = [
        f"archive/files/{sha256}" for sha256 in _hashes(entries) if not archive.is_intact(sha256)
    ]
    found["journal_matches_ledger"] = [
        f"entry {entry['entry']}" for entry in entries if not _is_journalled(archive, entry)
    ]
    return pd.DataFrame(
        [(name, not rows, len(rows), quoted(rows, 3) or None) for name, rows in found.items()],
        columns=["check", "passed", "offending", "examples"],
    )


def backup(root: Path, target: Path) -> Path:
    """Copy the workspace into a new folder, which is itself a workspace."""
    if target.exists() and (target.is_file() or any(target.iterdir())):
        raise InputError(
            said("{target} exists already. Name a new folder for the backup.", target=target)
        )
    if target.resolve().is_relative_to(root.resolve()):
        raise InputError(
            said("{target} is inside the workspace. Name a folder outside it.", target=target)
        )
    with store.opened(root) as warehouse:
        entries = warehouse.entries("ingest", "close", "submit", "network", "peers")
        warehouse.db.close()  # writes everything into the one file, while the lock is still held
        with disk.replacing_folder(target.resolve()) as draft:
            litter = shutil.ignore_patterns(*_SCRATCH, *_REMADE_BY_SERVICE)
            shutil.copytree(root, draft, ignore=litter, dirs_exist_ok=True)
            for sha256 in _hashes(entries):
                if not Archive(draft).is_intact(sha256):
                    warehouse.archive.fetch(sha256, said("a file"))  # says what to restore
                    raise OSError(f"the copy of {sha256} differs from the original")
    return target


def rebuild(root: Path) -> None:
    """Make the warehouse again from the archive. The old one stays until the new one is whole."""
    with store.locked(root) as scratch:
        is_mended = _mend_journal(root, scratch)
        archive = Archive(root)
        with closing(Database(scratch / DATABASE, scratch)) as db:
            migrations.migrate(db)
            warehouse = Warehouse(root, db)
            entries = [archive.read_entry(n) for n in range(1, archive.last_number() + 1)]
            for entry in entries:
                migrations.require_known_format(entry["format"])
                warehouse.enter(entry)
            facts.refresh(warehouse)
        store.put_database(scratch / DATABASE, root)
        if not is_mended and not archive.last_noted():
            _warn_of_unnamed_files(archive, entries)
        archive.note_last(len(entries))


def _mend_journal(root: Path, scratch: Path) -> bool:
    """Mend the journal from the old warehouse, and say whether that could still be read."""
    archive = Archive(root)
    if (root / DATABASE).exists():
        with (
            suppress(store.NeedsRebuild, duckdb.Error),
            closing(store.connect(root, scratch)) as db,
        ):
            migrations.require_known_format(migrations.stored_format(db))
            for entry in map(json.loads, db.column("select body from ledger")):
                if not _is_journalled(archive, entry):
                    archive.write_entry(entry["entry"], entry)
            return True
    return False


def _warn_of_unnamed_files(archive: Archive, entries: list[Row]) -> None:
    """Where nothing says how long the journal was, a file that it does not name is the only sign of a loss."""
    named = set(map(archive.path_of, _hashes(entries)))
    if unnamed := sorted(set((archive.folder / "files").glob("[0-9a-f]" * 64)) - named):
        found = said_of(
            "No journal entry names {count:,} archived file, so the last entries may be lost.",
            "No journal entry names {count:,} archived files, so the last entries may be lost.",
            len(unnamed),
        )
        files = ", ".join(map(str, unnamed[:10]))
        warn([found + " " + said("Ingest any that `relreport status` lacks: {files}", files=files)])


def _is_journalled(archive: Archive, entry: Row) -> bool:
    try:
        return archive.read_entry(entry["entry"]) == entry
    except RelreportError:
        return False


def _hashes(entries: list[Row]) -> list[str]:
    files = [entry["delivery"]["sha256"] for entry in entries if entry["action"] == "ingest"]
    frozen = [sha256 for entry in entries for sha256 in entry.get("archived", {}).values()]
    return list(dict.fromkeys(files + frozen))
