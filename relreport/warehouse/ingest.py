"""Ingesting or retracting one file, in one transaction."""

import logging
from datetime import date
from pathlib import Path

from relreport.base import disk
from relreport.base.errors import InputError, counted, warn
from relreport.base.months import add_months, describe_months, parse_span
from relreport.base.validation import Model
from relreport.database import Row
from relreport.domain.fields import FIX_FIELDS
from relreport.domain.reading import ReadOptions
from relreport.intake import acceptance, limits
from relreport.intake.reading_plan import Plan, plan_reading, remember
from relreport.intake.staging import stage
from relreport.warehouse import archive, deliveries, merging, replay
from relreport.warehouse.deliveries import DEFAULT_SOURCE, Delivery
from relreport.warehouse.store import Warehouse, bulk
from relreport.warehouse.worker_staging import StagedLog

log = logging.getLogger("relreport")
COUNTS = ("rows", "accepted", "open", "rejected", "already_stored", "skipped", "replaced")


class FileOptions(Model):
    """What the user says about a file's place among the others. None of it is remembered."""

    covers: str | None = None
    source: str | None = None
    supersedes: str | None = None
    replace: bool = False
    strict: bool = False


@bulk
def ingest_file(
    warehouse: Warehouse,
    path: Path,
    reading: ReadOptions,
    placing: FileOptions,
    shared: bool,
    name: str = "",
    staged_log: StagedLog | None = None,
) -> Row:
    """Store a file and return its counts. The choices to remember go to `warehouse.settings`."""
    db, name = warehouse.db, name or path.name
    limits.require_file_size(path)
    copy = db.scratch / "input"
    sha256 = archive.copy_in(path, copy)
    staged_log = staged_log if staged_log and staged_log.fits(warehouse, sha256) else None
    layouts = warehouse.settings.layouts
    plan = staged_log.plan if staged_log else plan_reading(db, copy, reading, layouts, shared)
    files = warehouse.files()
    covers = None
    if placing.covers and plan.reading.kind == "outages":
        covers = parse_span(placing.covers, warehouse.rules.year_starts_in_month)
    same = _same_file(files, sha256, plan, covers, placing.source)
    draft = _delivery_for(warehouse, files, same, name, sha256, plan, covers, placing)
    if same and draft == same:
        warehouse.archive.keep(copy, sha256)
        return _counts_of_repeat(warehouse, same, name)

    entries = warehouse.entries("ingest", "retract")
    entries.append({"action": "ingest", "delivery": draft.model_dump()})
    order = deliveries.in_effect(deliveries.not_retracted(entries))
    if draft not in order:
        raise InputError("a later file supersedes it. Retract that one to read this one again.")
    with warehouse.deciding():
        displaced = _current_rows(warehouse, [draft.file_id, draft.supersedes])
        replay.bring_to(warehouse, order[: order.index(draft)])
        draft = _with_zone_of_origins(warehouse, draft, plan) if draft.rows_only else draft
        context = replay.context_for(warehouse, draft)
        if staged_log:
            staged = staged_log.unpack(db, draft.reading, context)
        else:
            staged = stage(db, plan.sheet, draft.reading, context, plan.options)
        rows = acceptance.require_usable(
            db, draft.reading.kind, placing.strict, draft.rows_only, bool(draft.covers)
        )
        if draft.replace and not draft.covers and draft.reading.kind == "outages":
            _require_no_stray_months(warehouse, draft)
        lasting = [note for note in plan.notes + staged.notes if note[0] != "utc_times"]
        update = {"reading": staged.reading, "rows": rows, "notes": tuple(lasting)}
        delivery = draft.model_copy(update=update)
        merging.merge(db, delivery, staged.notes)
        warehouse.archive.keep(copy, sha256)
        warehouse.record("ingest", delivery=delivery.model_dump(mode="json"))
        replay.bring_to(warehouse, deliveries.in_effect(warehouse.files()))
        result = _counts(warehouse, delivery)
    if not delivery.rows_only:
        layouts = remember(warehouse.settings.layouts, plan, staged.reading)
        warehouse.use(warehouse.settings.model_copy(update={"layouts": layouts}))
    result |= {"file": name, "replaced": result["replaced"] + displaced, "is_repeat": False}
    if delivery.replace or delivery.supersedes:
        _warn_of_large_removal(result)
    return result


def _warn_of_large_removal(result: Row) -> None:
    """Warn when --replace or --supersedes removes most rows, as a file of corrections would."""
    added = result["accepted"] + result["open"]
    held, lost = added + result["already_stored"], result["replaced"] - added
    if lost > held:
        text = (
            f"{result['file']} leaves {counted(held, 'row')} where there were {held + lost:,}."
            " --replace and --supersedes are for a whole export. If it holds only corrections,"
            f" take it back with `relreport retract {result['file_id']}`."
        )
        warn([text])


@bulk
def retract(warehouse: Warehouse, wanted: str, reason: str) -> Row:
    """Take a file back. What it replaced or superseded counts again."""
    delivery = _find(deliveries.in_effect(warehouse.files()), wanted)
    with warehouse.deciding():
        rows = _current_rows(warehouse, [delivery.file_id])
        warehouse.record("retract", file_id=delivery.file_id, reason=reason)
        replay.bring_to(warehouse, deliveries.in_effect(warehouse.files()))
    return {"file": delivery.name, "file_id": delivery.file_id, "retracted": rows}


def _find(files: list[Delivery], wanted: str) -> Delivery:
    path = Path(wanted)
    return deliveries.find(files, wanted, disk.sha256_of(path) if path.is_file() else None)


def _same_file(
    files: list[Delivery],
    sha256: str,
    plan: Plan,
    covers: tuple[date, date] | None,
    source: str | None,
) -> Delivery | None:
    """Find the stored file with the same bytes.

    A header with no rows is the same in every quiet month, so its months and source must match too.
    """
    return next(
        (
            each
            for each in files
            if (each.sha256, each.reading.sheet) == (sha256, plan.reading.sheet)
            and (each.rows or (covers in (None, each.covers) and source in (None, each.source)))
        ),
        None,
    )


def _delivery_for(
    warehouse: Warehouse,
    files: list[Delivery],
    same: Delivery | None,
    name: str,
    sha256: str,
    plan: Plan,
    covers: tuple[date, date] | None,
    placing: FileOptions,
) -> Delivery:
    """Describe the delivery. A file that is stored already keeps all but the options given now."""
    earlier = None
    if placing.supersedes:
        others = [each for each in deliveries.in_effect(files) if each != same]
        others += [each for each in files if same and each.file_id == same.supersedes]
        earlier = _find(others, placing.supersedes)
        if earlier.reading.kind != plan.reading.kind:
            raise InputError(
                f"it holds {plan.reading.kind}, so it cannot supersede {earlier.label},"
                f" which holds {earlier.reading.kind}."
            )
    if same:
        given = {
            "covers": covers,
            "source": placing.source,
            "replace": placing.replace,
            "supersedes": earlier and earlier.file_id,
            "reading": plan.differs_from(same.reading) and plan.reading_over(same.reading),
        }
        update: Row = {key: value for key, value in given.items() if value}
        has_since_ended = (
            covers and same.arrived_at.date() < add_months(covers[1], 1) <= warehouse.now().date()
        )
        if covers and (covers != same.covers or has_since_ended):
            update["arrived_at"] = (
                warehouse.now()
            )  # --covers says that the months are whole as of now
        return same.model_copy(update=update)
    if placing.replace and plan.reading.columns.keys() & set(FIX_FIELDS):
        raise InputError("it holds fixed rows, not whole months, so --replace does not apply.")
    return Delivery(
        file_id=len({e["delivery"]["file_id"] for e in warehouse.entries("ingest")}) + 1,
        name=name.encode(errors="replace").decode(),
        sha256=sha256,
        arrived_at=warehouse.now(),
        source=placing.source or (earlier.source if earlier else DEFAULT_SOURCE),
        covers=covers,
        replace=placing.replace,
        supersedes=earlier.file_id if earlier else None,
        reading=plan.reading,
    )


def _with_zone_of_origins(warehouse: Warehouse, draft: Delivery, plan: Plan) -> Delivery:
    """Read fixed rows in the time zone of the file that they came from."""
    if draft.reading.source_timezone or "origin" not in draft.reading.columns:
        return draft
    at = draft.reading.header.index(draft.reading.columns["origin"])
    rows = plan.sheet.body(draft.reading.header_line, len(draft.reading.header))
    named = {cell.partition("-")[0] for row in rows for cell in row.cells[at : at + 1]}
    zones = {f.reading.source_timezone for f in warehouse.files() if f"F{f.file_id}" in named}
    if len(zones) > 1:
        raise InputError(
            "its rows come from files in different time zones. Ingest each file's rows apart."
        )
    reading = draft.reading.model_copy(update={"source_timezone": next(iter(zones), None)})
    return draft.model_copy(update={"reading": reading})


def _require_no_stray_months(warehouse: Warehouse, draft: Delivery) -> None:
    """Refuse --replace where one row carried over from last month would wipe that month."""
    db = warehouse.db
    db.build(
        "merge/staged_days",
        "merge/file_months",
        first_month=None,
        last_month=None,
        arrived_at=date(9999, 1, 1),
    )
    doubtful = db.column("merge/stray_months", source=draft.source)
    if doubtful:
        raise InputError(
            f"it has only stray rows in {describe_months(doubtful)}, which --replace would wipe."
            " Say which months it is the whole truth for, with --covers."
        )


def _current_rows(warehouse: Warehouse, file_ids: list[int | None]) -> int:
    return sum(
        warehouse.db.value(
            f"select count(*) from current_{kind} where list_contains($ids, file_id)", ids=file_ids
        )
        for kind in ("outages", "customers", "predictions")
    )


def _counts(warehouse: Warehouse, delivery: Delivery) -> Row:
    query = (
        f"select name as file, {', '.join(COUNTS)}, kind, file_id from files where file_id = $id"
    )
    return warehouse.db.row(query, id=delivery.file_id)


def _counts_of_repeat(warehouse: Warehouse, same: Delivery, name: str) -> Row:
    if same in deliveries.in_effect(warehouse.files()):
        counts = _counts(warehouse, same)
        log.info("%s is already stored as %s, so nothing changed.", name, same.label)
    else:
        counts = {"file": name, **dict.fromkeys(COUNTS, 0), "rows": same.rows}
        counts |= {"kind": same.reading.kind, "file_id": same.file_id}
        log.warning(
            "%s was superseded, so its %s stay out. To bring it back, retract the later file.",
            name,
            counted(same.rows, "row"),
        )
    usable = counts["rows"] - counts["rejected"] - counts["skipped"]
    return counts | {
        "file": name,
        "accepted": 0,
        "open": 0,
        "already_stored": usable,
        "replaced": 0,
        "is_repeat": True,
    }
