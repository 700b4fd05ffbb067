"""Outage logs that a cluster's workers stage, and send as Parquet to the process that stores them.

This only saves work. That process uses a staged log only if it was made from the same bytes and
choices that it would use itself, and otherwise reads the file as it always does.
"""

import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.parallel import Mapper
from relreport.database import Database, literal, literal_path
from relreport.domain.reading import Reading, ReadOptions
from relreport.domain.settings import Settings
from relreport.intake import limits
from relreport.intake.context import Context
from relreport.intake.formats.sheet import Sheet
from relreport.intake.reading_plan import Plan, plan_reading
from relreport.intake.staging import Staged, stage
from relreport.warehouse import archive
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")
_LEFT_BY_STAGING = (
    "fully_checked_outages",
    "alike_rows",
    "duplicate_lines",
    "set_aside_rows",
    "staged_attributes",
)
_QUERIES = {name: f"from {name}" for name in _LEFT_BY_STAGING} | {
    "other_outages": "from staged_outages anti join fully_checked_outages using (line)"
}


@dataclass(frozen=True)
class StagedLog:
    """An outage log as `stage` leaves it."""

    sha256: str
    settings: Settings
    context: Context
    plan: Plan  # without its sheet
    idle: dict[str, str]  # the options that do nothing to it
    staged: Staged
    tables: dict[str, bytes]

    def fits(self, warehouse: Warehouse, sha256: str) -> bool:
        """Whether this can be used. A file that is stored already depends on its earlier reading."""
        is_new = all(each.sha256 != sha256 for each in warehouse.files())
        return is_new and (self.sha256, self.settings) == (sha256, warehouse.settings)

    def unpack(self, db: Database, reading: Reading, context: Context) -> Staged:
        """Leave in the database what `stage` would."""
        if (self.plan.reading, self.context) != (reading, context):
            raise RuntimeError("A file was staged with other choices than the writer's.")
        db.run("staging/macros")
        for name, content in self.tables.items():
            path = db.scratch / f"{name}.parquet"
            path.write_bytes(content)
            table = "sent_attributes" if name == "staged_attributes" else name
            db.run(
                f"create or replace temp table {table} as from read_parquet({literal_path(path)})"
            )
            path.unlink()
        db.run("create or replace temp view staged_attributes as from sent_attributes")
        db.run(
            "create or replace temp view staged_outages as from fully_checked_outages union all from other_outages"
        )
        return self.staged


def stage_on_workers(
    warehouse: Warehouse,
    paths: Sequence[Path],
    given: ReadOptions,
    context_now: Callable[[], Context],
    mapper: Mapper,
) -> Iterator[StagedLog | None]:
    """Yield each file's staged log, or None where the writer is to read the file itself.

    A stored file may add to the remembered choices. The files after it are then staged anew.
    """
    done = 0
    while done < len(paths):
        settings, context = warehouse.settings, context_now()
        sent = replace(context, known=replace(context.known, feeders=dict))
        work = partial(_packed, given, settings, sent, len(paths) > 1)
        for staged_log in mapper(work, [path.absolute() for path in paths[done:]]):
            if isinstance(staged_log, str):
                if paths[done].is_file():
                    log.warning(
                        "warning: %s was read here, not by a worker: %s", paths[done], staged_log
                    )
                staged_log = None
            done += 1
            yield staged_log
            if (warehouse.settings, context_now()) != (settings, context):
                break


def _packed(
    given: ReadOptions, settings: Settings, context: Context, shared: bool, path: Path
) -> StagedLog | str | None:
    """On a worker: stage a log in a database of its own, or return why this machine cannot."""
    if not path.is_file():
        return f"the worker has no {path}. Share the folder with it, under the same path."
    with tempfile.TemporaryDirectory() as folder, closing(Database(None, Path(folder))) as db:
        try:
            limits.require_file_size(path)
            copy = db.scratch / "input"
            sha256 = archive.copy_in(path, copy)
            plan = plan_reading(
                db, copy, given, settings.layouts, shared, context.known.kept_readings
            )
            if plan.reading.kind != "outages" or plan.reading.is_of_single_rows:
                return None  # small, and fixed rows depend on what is stored
            staged = stage(db, plan.sheet, plan.reading, context, plan.options, plan.notes)
            if staged.asked_for_feeders:
                return None  # only the writer knows the stored feeders
        except InputError:
            return None  # the writer refuses it, with the reason
        tables = {}
        for name, query in _QUERIES.items():
            target = db.scratch / f"{name}.parquet"
            db.run(f"copy ({query}) to {literal(str(target))} (format parquet)")
            tables[name] = target.read_bytes()
    return StagedLog(
        sha256, settings, context, replace(plan, sheet=Sheet()), plan.idle_options(), staged, tables
    )
