"""Ingesting or retracting one file, in one transaction."""

import logging
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

from relreport.base import disk
from relreport.base.errors import InputError, warn
from relreport.base.messages import said, said_of
from relreport.base.months import add_months, describe_months, parse_days, parse_period
from relreport.base.validation import Model
from relreport.database import Row
from relreport.domain.reading import ReadOptions
from relreport.domain.settings import DEFAULT_SOURCE, Style
from relreport.intake import acceptance, limits
from relreport.intake.reading_plan import Plan, plan_reading, remember
from relreport.intake.refusals import in_words
from relreport.intake.staging import Staged, stage
from relreport.warehouse import (
    archive,
    deliveries,
    log_merging,
    migrations,
    ordering,
    precedents,
    replay,
)
from relreport.warehouse.deliveries import Delivery, Pulled
from relreport.warehouse.store import Warehouse, bulk
from relreport.warehouse.worker_staging import StagedLog

log = logging.getLogger("relreport")
COUNTS = ("rows", "accepted", "open", "rejected", "already_stored", "skipped", "replaced")
_FOUND_AT_EACH_READING = ("utc_times", "counts_disagree", "joined_counts")


class FileOptions(Model):
    """What the user says about a file's place among the others. Only its style is remembered."""

    covers: str | None = None
    source: str | None = None
    supersedes: str | None = None
    replace: bool = False
    strict: bool = False
    accept_rejects: bool = False
    style: Style | None = None
    cut_by: Literal["start", "end"] | None = None
    exported_at: str | None = None
    as_of: str | None = None
    pulled: Pulled | None = None  # set by `pull`, not by the user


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
    layouts, files = warehouse.settings.layouts, warehouse.files()
    kept = precedents.kept_readings(files)
    plan = (
        staged_log.plan
        if staged_log
        else plan_reading(db, copy, reading, layouts, shared, kept, name)
    )
    idle = staged_log.idle if staged_log else plan.idle_options()
    if placing.covers and plan.reading.kind != "outages":
        idle["--covers"] = said("it is for outage logs; --as-of dates a table of counts")
    given = _given(warehouse, plan, placing, shared)
    same = _same_file(files, sha256, plan, given.get("covers_days"), placing.source)
    draft = _delivery_for(warehouse, files, same, name, sha256, plan, given, placing)
    if same and draft == same:
        warehouse.archive.keep(copy, sha256)
        _remember_style(warehouse, draft, placing)
        return _counts_of_repeat(warehouse, same, name) | {"idle": idle}
    if same and same not in deliveries.in_effect(files) and draft.supersedes == same.supersedes:
        raise InputError(
            said("a later file supersedes it. Retract that one to read this one again.")
        )

    with warehouse.deciding():
        replay.bring_to(warehouse, deliveries.in_effect(files))  # under any new settings
        displaced = _current_rows(warehouse, [draft.file_id, draft.supersedes])
        if draft.supersedes:
            db.build("replay/superseded_rows", file_id=draft.supersedes)
        draft = _with_zone_of_origins(warehouse, draft, plan)
        others = [each for each in files if each.file_id not in (draft.file_id, draft.supersedes)]
        known = precedents.known(warehouse, others, draft.source)
        if same and known.by_substation is None and same.reading.by_substation:
            known = replace(known, by_substation=True)
        context = replace(replay.context_for(warehouse, draft), known=known)
        staged = staged_log and staged_log.unpack(db, draft.reading, context)
        staged = staged or stage(db, plan.sheet, draft.reading, context, plan.options, plan.notes)
        delivery = accepted(warehouse, draft, plan, staged, placing.strict)
        warehouse.archive.keep(copy, sha256)
        delivery = ordering.place(warehouse, delivery, staged.notes)
        warehouse.record("ingest", delivery=delivery.model_dump(mode="json"))
        result = counts(warehouse, delivery.file_id)
        if draft.supersedes:
            result["removed"] += db.value("replay/superseded_removed")
    if not delivery.is_of_single_rows:
        layouts = remember(warehouse.settings.layouts, plan, staged.reading)
        warehouse.use(warehouse.settings.model_copy(update={"layouts": layouts}))
    _remember_style(warehouse, delivery, placing)
    result |= {
        "file": name,
        "replaced": result["replaced"] + displaced,
        "is_repeat": False,
        "idle": idle,
    }
    if delivery.replace or delivery.supersedes:
        _warn_of_large_removal(result)
    return result


def accepted(
    warehouse: Warehouse, draft: Delivery, plan: Plan, staged: Staged, strict: bool = False
) -> Delivery:
    """Refuse a staged file that cannot be used, else complete its delivery with what staging found."""
    most_rejected = 0 if strict else 1 if draft.accepts_rejects else acceptance.MOST_REJECTED
    rows = acceptance.require_usable(
        warehouse.db, staged.reading, most_rejected, bool(draft.covers), plan.unread
    )
    if draft.replace and not draft.covers and draft.reading.kind == "outages":
        _require_no_stray_months(warehouse, draft)
    if draft.merged_as == "changes" and "outage_id" not in staged.reading.columns:
        raise InputError(
            said(
                "the source {source} exports changes, which are matched by their ids, but no column"
                " holds them. Name it with --map outage_id=COLUMN, or give another --style.",
                source=draft.source,
            )
        )
    notes = [note for note in draft.notes if note[0] in ordering.ASSUMED_OLDER and draft.older_than]
    notes += [note for note in staged.notes if note.rule not in _FOUND_AT_EACH_READING]
    found: Row = {"reading": staged.reading, "rows": rows, "modified_at": staged.modified_at}
    found["feeder_codes"] = draft.feeder_codes | precedents.new_codes(
        warehouse, staged.feeder_codes
    )
    return Delivery.model_validate(
        draft.model_dump() | found | {"notes": [tuple(note) for note in notes]}
    )


def _remember_style(warehouse: Warehouse, delivery: Delivery, placing: FileOptions) -> None:
    if delivery.reading.kind == "outages":
        chosen = warehouse.settings.with_source(delivery.source, placing.style, placing.cut_by)
        warehouse.use(chosen)


def _warn_of_large_removal(result: Row) -> None:
    """Warn when --replace or --supersedes removes most rows, as a file of corrections would."""
    added = result["accepted"] + result["open"]
    held, lost = added + result["already_stored"], result["replaced"] - added
    if lost > held:
        name, before = result["file"], held + lost
        found = said_of(
            "{name} leaves {count:,} row where there were {before:,}.",
            "{name} leaves {count:,} rows where there were {before:,}.",
            held,
            name=name,
            before=before,
        )
        remedy = said(
            "--replace and --supersedes are for a whole export. If it holds only corrections,"
            " take it back with `relreport retract {file_id}`.",
            file_id=result["file_id"],
        )
        warn([found + " " + remedy])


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


def _given(warehouse: Warehouse, plan: Plan, placing: FileOptions, shared: bool) -> dict[str, Any]:
    """Read the options that date a file, as fields of its delivery."""
    kind, starts_in = plan.reading.kind, warehouse.rules.year_starts_in_month
    given: dict[str, Any] = {}
    if placing.covers and kind == "outages":
        first, last = given["covers_days"] = parse_days(placing.covers, starts_in)
        given["covers"] = first.replace(day=1), last.replace(day=1)
    if placing.as_of and kind == "customers":
        given["as_of"] = parse_period(placing.as_of, starts_in).first
    elif placing.as_of and not shared:
        raise InputError(
            said(
                "--as-of dates a table of customer counts, and this one holds {kind}. To date an"
                " export, give --exported-at.",
                kind=in_words(kind),
            )
        )
    if placing.accept_rejects:
        given["accepts_rejects"] = True
    if placing.pulled:
        given["pulled"] = placing.pulled
    if placing.exported_at:
        given["exported_at"] = _moment(placing.exported_at, warehouse.settings.timezone)
    return given


def _moment(text: str, timezone: str | None) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            said(
                '--exported-at cannot be "{text}". Write 2025-04-01, or "2025-04-01 06:00".',
                text=text,
            )
        ) from None
    if moment.tzinfo and timezone:
        moment = moment.astimezone(ZoneInfo(timezone))
    return moment.replace(tzinfo=None)


def _same_file(
    files: list[Delivery],
    sha256: str,
    plan: Plan,
    days: tuple[date, date] | None,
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
            and (each.rows or (days in (None, each.days) and source in (None, each.source)))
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
    given: dict[str, Any],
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
                said(
                    "it holds {kind}, so it cannot supersede {label}, which holds {other_kind}.",
                    kind=in_words(plan.reading.kind),
                    label=earlier.label,
                    other_kind=in_words(earlier.reading.kind),
                )
            )
    related = same or earlier
    source = placing.source or (related.source if related else DEFAULT_SOURCE)
    is_export = plan.reading.kind == "outages" and not plan.reading.is_of_single_rows
    styled: dict[str, Any] = {"format": migrations.latest_format()}
    if is_export:
        styled |= warehouse.settings.source(source, placing.style, placing.cut_by).model_dump()
    if same:
        has_style = is_export and (placing.style or placing.cut_by)
        options = {
            "source": placing.source,
            "replace": placing.replace,
            "supersedes": earlier and earlier.file_id,
            "reading": plan.differs_from(same.reading) and plan.reading_over(same.reading),
        }
        update = given | {key: value for key, value in options.items() if value}
        return _again(warehouse, same, update | (styled if has_style else {}))
    if placing.replace and plan.reading.is_of_single_rows:
        raise InputError(
            said("it holds fixed rows, not whole months, so --replace does not apply.")
        )
    if plan.reading.kind == "customers":
        given = given | {"next_month": _next_month(warehouse)}
    return Delivery(
        file_id=len({e["delivery"]["file_id"] for e in warehouse.entries("ingest")}) + 1,
        name=name.encode(errors="replace").decode(),
        sha256=sha256,
        arrived_at=warehouse.now(),
        source=source,
        replace=placing.replace,
        supersedes=earlier.file_id if earlier else None,
        reading=plan.reading,
        covers=given.get("covers"),
    ).model_copy(update=given | styled)


def _again(warehouse: Warehouse, same: Delivery, update: dict[str, Any]) -> Delivery:
    """Lay new options over a stored file's. Those that bear on its age have that judged again."""
    days, now = update.get("covers_days"), warehouse.now()
    if days == same.days:
        update.pop("covers_days", None)
    if days and (days != same.days or same.arrived_at.date() <= days[1] < now.date()):
        update["arrived_at"] = now  # --covers says that the days are whole as of now
    if same.exported_at and update.get("exported_at", same.exported_at) < same.exported_at:
        del update["exported_at"]  # the same rows were exported later too
    placed_by = ("exported_at", "style", "cut_by", "source", "replace", "supersedes")
    if any(update.get(name, getattr(same, name)) != getattr(same, name) for name in placed_by):
        update["older_than"] = None
    return same.model_copy(update=update)


def _next_month(warehouse: Warehouse) -> date | None:
    """Return the month after the last one that a log has completed, else after the last one covered."""
    last = warehouse.db.value(
        "select coalesce(max(month) filter (is_complete), max(month)) from coverage"
    )
    return add_months(last, 1) if last else None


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
            said("its rows come from files in different time zones. Ingest each file's rows apart.")
        )
    reading = draft.reading.model_copy(update={"source_timezone": next(iter(zones), None)})
    return draft.model_copy(update={"reading": reading})


def _require_no_stray_months(warehouse: Warehouse, draft: Delivery) -> None:
    """Refuse --replace where one row carried over from last month would wipe that month."""
    db = warehouse.db
    log_merging.find_months(db, draft, warehouse.settings.timezone)
    doubtful = db.column("merge/stray_months", source=draft.source)
    if doubtful:
        raise InputError(
            said(
                "it has only stray rows in {months}, which --replace would wipe. Say which months"
                " it is the whole truth for, with --covers.",
                months=describe_months(doubtful),
            )
        )


def _current_rows(warehouse: Warehouse, file_ids: list[int | None]) -> int:
    tables = (
        "delivered_outages",
        "current_customers",
        "current_predictions",
        "current_totals",
        "current_causes",
    )
    rows = " union all ".join(f"select file_id from {table}" for table in tables)
    query = f"select count(*) from ({rows}) where list_contains($ids, file_id)"
    return int(warehouse.db.value(query, ids=file_ids))


def counts(warehouse: Warehouse, file_id: int) -> Row:
    """Return a stored file's row of counts."""
    columns = f"name as file, {', '.join(COUNTS)}, kind, file_id, removed"
    return warehouse.db.row(f"select {columns} from files where file_id = $id", id=file_id)


def _counts_of_repeat(warehouse: Warehouse, same: Delivery, name: str) -> Row:
    if same in deliveries.in_effect(warehouse.files()):
        found = counts(warehouse, same.file_id)
        log.info(
            said(
                "{name} is already stored as {label}, so nothing changed.",
                name=name,
                label=same.label,
            )
        )
        if later := warehouse.db.value("review/changed_since", file_id=same.file_id):
            log.warning(
                said(
                    "{later} has changed its days since. If this is a new export that undoes"
                    " that, ingest it with --exported-at.",
                    later=later,
                )
            )
    else:
        found = {"file": name, **dict.fromkeys(COUNTS, 0), "rows": same.rows}
        found |= {"kind": same.reading.kind, "file_id": same.file_id}
        log.warning(
            said_of(
                "{name} was superseded, so its {count:,} row stays out. To bring it back,"
                " retract the later file.",
                "{name} was superseded, so its {count:,} rows stay out. To bring it back,"
                " retract the later file.",
                same.rows,
                name=name,
            )
        )
    usable = found["rows"] - found["rejected"] - found["skipped"]
    return found | {
        "file": name,
        "accepted": 0,
        "open": 0,
        "already_stored": usable,
        "replaced": 0,
        "removed": 0,
        "is_repeat": True,
    }
