"""Bringing data in: files wait, are shown as they would be read, and are then stored."""

from datetime import date
from typing import Literal, get_args

import pandas as pd
from fastapi import UploadFile
from fastapi.responses import Response

from relreport.base.errors import InputError, RefusedFiles
from relreport.base.exports import records
from relreport.base.months import parse_days
from relreport.database import Row
from relreport.domain.fields import FIX_FIELDS, Kind, field_names
from relreport.domain.reading import DateOrder, Place, parts_of
from relreport.domain.settings import DEFAULT_SOURCE, Style
from relreport.intake.advice import laid_over
from relreport.intake.glance import Glance
from relreport.intake.refusals import Unreadable
from relreport.pipeline import inspection
from relreport.pipeline.request import request_for
from relreport.review.questions import asked
from relreport.warehouse import deliveries, upkeep
from relreport.workbench import uploads
from relreport.workbench.declarations import Done, Given, action, decided, moved, page
from relreport.workbench.settings_page import time_zones
from relreport.workbench.templating import address
from relreport.workbench.uploads import Upload
from relreport.workbench.visit import Visit

KEEP = "keep"  # a column's use, beside the fields' names and "" for none
_FILES_A_PAGE = 30
_SAMPLE_ROWS = 5


@page("files", "analyst")
def files_page(visit: Visit) -> Response:
    with visit.reading() as warehouse:
        stored = records(upkeep.file_list(warehouse))[::-1]
    shown = stored if visit.query.get("all") else stored[:_FILES_A_PAGE]
    return visit.page("files", waiting=waiting(visit), stored=shown, total=len(stored))


def waiting(visit: Visit) -> list[Row]:
    return [
        {"upload": each.id, "file": each.path.name, "reason": each.refusal and each.refusal.reason}
        for each in uploads.waiting(visit.root)
    ]


@page("file", "analyst")
def file_page(visit: Visit) -> Response:
    seen = previewed(visit, visit.query.get("upload", ""))
    options, source = seen["options"], seen["options"].get("source", DEFAULT_SOURCE)
    covers = options.get("covers")
    return visit.page(
        "file",
        **seen,
        uses=[name for name in field_names(seen["kind"]) if name not in FIX_FIELDS],
        exports=visit.settings.source(source, options.get("style"), options.get("cut_by")),
        sources=sorted({DEFAULT_SOURCE, source, *visit.settings.sources}),
        covers=parse_days(covers) if covers else ("", ""),
        choices={
            "kind": get_args(Kind),
            "style": get_args(Style),
            "date_order": get_args(DateOrder),
        },
        time_zones=time_zones(),
    )


def previewed(visit: Visit, upload_id: str) -> Row:
    """Say how a waiting file would be read, and what storing it would do or why it cannot be."""
    upload, words = uploads.named(visit.root, upload_id), visit.words
    options = _as_arguments(upload.options)
    glance = inspection.glance(request_for(visit.root, [str(upload.path)], options), _SAMPLE_ROWS)
    seen: Row = {
        "upload": upload.id,
        "file": upload.path.name,
        "options": upload.options,
        **{name: getattr(glance, name) for name in ("kind", "sheets", "sheet")},
        "columns": [
            {"name": name, "use": _use_of(name, glance), "cells": [row[at] for row in glance.rows]}
            for at, name in enumerate(glance.header)
        ],
        "sample": records(glance.sample),
        "outcome": None,
        "problems": [],
    }
    try:
        counts = visit.workspace.ingest(upload.path, dry_run=True, **options)
    except RefusedFiles as refused:
        return seen | {"problems": [p for each in refused.errors for p in _problems(visit, each)]}
    effects = counts.attrs["effects"]
    worded = {
        "questions": [asked(words.labelled(each), words.language) for each in effects["questions"]],
        "notes": [words.message(note) for note in effects["notes"]],
    }
    return seen | {"outcome": effects | worded | {"files": records(counts)}}


def _use_of(column: str, glance: Glance) -> str:
    for name, read in glance.columns.items():
        if column in parts_of(read, glance.header):
            return name
    return KEEP if column in glance.attributes else ""


def _problems(visit: Visit, error: InputError) -> list[Row]:
    """Word each problem of a refusal, with the options that may settle it."""
    say = visit.words.message
    if not isinstance(error, Unreadable):
        return [{"text": say(error), "remedies": []}]
    return [
        {
            "text": " ".join(filter(None, [say(error.opening) if not at else "", say(each.text)])),
            "remedies": [
                {"options": r.options, "condition": say(r.condition)} for r in each.remedies
            ],
        }
        for at, each in enumerate(error.problems)
    ]


def _as_arguments(options: Row) -> Row:
    """Spell the order of dates as `Workspace.ingest` takes it."""
    order = options.get("date_order")
    others = {name: value for name, value in options.items() if name != "date_order"}
    return others | ({order.replace("-", "_"): True} if order else {})


class Files(Given):
    files: list[UploadFile]
    kind: Kind | None = None


@action("upload", takes_turns=False)
def upload(visit: Visit, given: Files) -> Done:
    """Hand in files. They wait, and change nothing until each is stored."""
    options = given.model_dump(include={"kind"}, exclude_none=True)
    added = [uploads.add(visit.root, each.filename, each.file, options) for each in given.files]
    rows = pd.DataFrame({"upload": each.id, "file": each.path.name} for each in added)
    return Done(rows, next=_page_of(added[0]))


def _page_of(upload: Upload) -> str:
    return address("file", upload=upload.id)


class Waiting(Given):
    upload: str


class Options(Given):
    """The options of `ingest` that name no file on the server."""

    kind: Kind | None = None
    map: dict[str, str] | None = None
    keep: list[str] | None = None
    drop: list[str] | None = None
    counts_of: Place | None = None
    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    source_timezone: str | None = None
    drop_duplicates: bool | None = None
    accept_rejects: bool | None = None
    source: str | None = None
    style: Style | None = None
    cut_by: Literal["start", "end"] | None = None
    covers: str | None = None
    as_of: str | None = None
    exported_at: str | None = None
    replace: bool | None = None


class Reading(Waiting):
    options: Options = Options()
    # What the page's form sends: a remedy's options as JSON, the days covered, and the columns' menus.
    remedy: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    column: list[str] = []  # noqa: RUF012  (pydantic copies these)
    use: list[str] = []  # noqa: RUF012
    used: list[str] = []  # noqa: RUF012


@action("read")
def read(visit: Visit, given: Reading) -> Done:
    """Change the options under which a waiting file is read."""
    upload = uploads.named(visit.root, given.upload)
    chosen = Options.model_validate_json(given.remedy) if given.remedy else given.options
    changes, options = chosen.model_dump(exclude_unset=True), upload.options
    if changes.keys() & {"kind", "sheet"}:  # the menus were for other fields, or other columns
        options = {
            name: each for name, each in options.items() if name not in ("map", "keep", "drop")
        }
    elif given.column:
        changes |= _from_menus(given, options)
    if bool(given.first_day) != bool(given.last_day):
        raise InputError(visit.words("file.both_days"))
    if given.column:
        changes["covers"] = f"{given.first_day}..{given.last_day}" if given.first_day else None
    changes["map"] = changes.get("map") or {}
    options = {
        name: v for name, v in laid_over(options, changes).items() if v not in (None, {}, [])
    }
    request_for(visit.root, [], _as_arguments(options))  # these check them
    visit.settings.source(
        options.get("source", DEFAULT_SOURCE), options.get("style"), options.get("cut_by")
    )
    if "covers" in options:
        parse_days(options["covers"])
    upload.choose(options)
    return Done(pd.DataFrame([options]), next=_page_of(upload))


def _from_menus(given: Reading, options: Row) -> Row:
    """Return the options that say what was changed in the menus. Columns with one use are added up."""
    menus = list(zip(given.column, given.use, given.used, strict=False))
    changed = [(column, use, used) for column, use, used in menus if use != used]
    fields = {name for _, use, used in changed for name in (use, used)} - {KEEP, ""}
    found: Row = {
        "map": {name: "+".join(c for c, use, _ in menus if use == name) for name in sorted(fields)}
    }
    for option, wanted in (("keep", KEEP), ("drop", "")):
        standing = [c for c in options.get(option, []) if all(c != each[0] for each in changed)]
        found[option] = standing + [column for column, use, _ in changed if use == wanted]
    return found


@action("store")
def store(visit: Visit, given: Waiting) -> Done:
    """Store a waiting file, under the options chosen for it."""
    upload, words = uploads.named(visit.root, given.upload), visit.words
    rows = visit.workspace.ingest(upload.path, user=visit.user, **_as_arguments(upload.options))
    upload.finish()
    notes = [words.say("done.stored", file=row["file"], count=row["rows"]) for row in records(rows)]
    if any(move["closed"] for move in rows.attrs.get("moves", [])):
        notes += moved(visit, rows)
    others = [each for each in uploads.waiting(visit.root) if not each.refusal]
    has_log = "outages" in set(rows["kind"])
    onward = "review" if has_log else "model" if "predictions" in set(rows["kind"]) else "files"
    return Done(rows, notes, _page_of(others[0]) if others else onward)


@action("discard")
def discard(visit: Visit, given: Waiting) -> Done:
    """Give up a waiting file. One that the inbox refused is moved to inbox/rejected/settled."""
    upload = uploads.named(visit.root, given.upload)
    upload.finish()
    return Done(notes=[visit.words("done.discarded", file=upload.path.name)], next="files")


class Stored(Given):
    file_id: int


@action("reread")
def read_again(visit: Visit, given: Stored) -> Done:
    """Make a stored file wait again, so that it can be read under other options."""
    with visit.reading() as warehouse:
        stored = deliveries.find(warehouse.files(), str(given.file_id), None)
        path = warehouse.archive.fetch(stored.sha256, stored.name)
    options = {"sheet": stored.reading.sheet, "source": stored.source}
    with path.open("rb") as data:
        added = uploads.add(visit.root, stored.name, data, {k: v for k, v in options.items() if v})
    return Done(pd.DataFrame({"upload": [added.id]}), next=_page_of(added))


class Retraction(Stored):
    reason: str = ""


@action("retract")
def retract(visit: Visit, given: Retraction) -> Done:
    """Take back a stored file. It stays in the archive."""
    return decided(visit, visit.workspace.retract(given.file_id, given.reason, visit.user))
