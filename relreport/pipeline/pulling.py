"""Pulling a database source: its query's rows are written to a file, and ingested like any other."""

import hashlib
import json
import logging
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from relreport.base.errors import InputError, RelreportError, SourceUnreachable, quoted, suggestion
from relreport.base.messages import said, said_of
from relreport.database import Database, literal_path
from relreport.domain import settings
from relreport.domain.reading import ReadOptions
from relreport.intake.databases import Rows, SourceDatabase
from relreport.intake.formats.sheet import cell_text
from relreport.intake.queries import Query, checked_query
from relreport.intake.reading_plan import plan_reading
from relreport.pipeline import frames, stages
from relreport.pipeline.request import Request, request_for
from relreport.pipeline.results import Result
from relreport.warehouse import deliveries, store, watermarks
from relreport.warehouse.archive import Archive
from relreport.warehouse.deliveries import Delivery, Pulled
from relreport.warehouse.ingest import COUNTS

__all__ = ["SourceUnreachable", "pull", "pull_each"]

log = logging.getLogger("relreport")
_MOST_CHARACTERS = 32_767  # of a text, as in a spreadsheet's cell
_MOST_BYTES = 64  # of a binary value; ids and row versions are shorter, and pictures longer


def pull(
    root: Path, source: str, full: bool = False, options: Mapping[str, Any] | None = None
) -> Result:
    """Read a database source once, and ingest its rows if any is new.

    The result has a row of counts, as for a file. With nothing new it has none, and is `skipped`.
    The workspace stays free for other commands while the database is read.

    Args:
        full: Fetch everything, as a first pull does.
        options: How to read the rows, as for `ingest`. Giving any also fetches everything.

    Raises:
        SourceUnreachable: The database is down, or does not let us in. A retry may succeed.
        InputError: The settings, the query or the rows were refused.
    """
    request = request_for(root, [], options or {})
    chosen = settings.load(root)
    declared = chosen.database_source(source)
    query = _query_of(source, declared)
    database = SourceDatabase(source, declared)
    asked = [database.identity, declared.changed, query.text.split()]
    digest = hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]
    has_options = request.reading != ReadOptions()

    with _turn(root, source) as folder:
        with store.opened(root, create=True) as warehouse:
            now = warehouse.now()
            files = deliveries.in_effect(warehouse.files())
        earlier = [each for each in files if each.source == source and each.pulled]
        pulls = [] if has_options else watermarks.unbroken(earlier, source, digest)
        last = next((each for each in earlier if pulls and each.pulled == pulls[-1]), None)
        overlap = timedelta(minutes=declared.overlap_minutes)
        since = None if full else watermarks.next_since(pulls, overlap)

        fetch = _Fetch(
            folder / f"{re.sub(r'[^0-9A-Za-z_]+', '-', source)}-{now:%Y%m%d-%H%M%S}.jsonl"
        )
        if query.uses_since:
            mark = pulls[-1].watermark if since else None
            fetch.highest = watermarks.Highest(str(declared.changed), now, mark)
        began = datetime.now(UTC)
        with store.disk_faults(root):
            database.read(query, since and watermarks.value_of(since), fetch.write)
            if not fetch.header:
                return _nothing_new(source, is_empty=not since)
            with closing(Database(None, folder)) as db:
                if last and last == earlier[-1] and _repeats(db, root, fetch, last, bool(since)):
                    return _nothing_new(source, is_empty=False)
                if declared.style == "changes" and not query.has_subquery:
                    _require_whole_outages(db, fetch, request, chosen)
        pulled = Pulled(
            at=began,
            query=digest,
            follows=last.sha256 if last and since else None,
            watermark=fetch.highest.watermark if fetch.highest else None,
            floor=fetch.highest.floor if fetch.highest and not since else None,
        )
        placing = {"source": source, "exported_at": now.isoformat(), "pulled": pulled}
        # Among a few changed rows, one bad one would be enough to hold up all later pulls.
        placing |= {"accept_rejects": True} if last and query.uses_since else {}
        result = stages.ingest(
            replace(request, files=[fetch.path], placing=request.placing.model_copy(update=placing))
        )
    is_changed = earlier and earlier[-1].pulled and earlier[-1].pulled.query != digest
    return replace(result, notes=result.notes + _notes(fetch, bool(is_changed), bool(last)))


def pull_each(root: Path, source: str | None, full: bool, options: Mapping[str, Any]) -> Result:
    """Pull the named source, else all. One that fails does not keep the others from being stored."""
    names = [source] if source else list(settings.load(root).database_sources)
    if not names:
        raise InputError(
            said(
                "{path} has no database source. Add [sources.NAME] to it, with a `url_env` and a `query`.",
                path=str(root / settings.FILE_NAME),
            )
        )
    results, failures = [], []
    for name in names:
        try:
            results.append(pull(root, name, full, options))
        except RelreportError as error:
            failures.append(error)
    notes = [note for each in results for note in each.notes]
    if failures:
        for text in [*notes, *(f"error: {each}" for each in failures[:-1])]:
            log.warning(text)
        raise failures[-1]
    stored = [each for each in results if not each.skipped] or results[:1]
    rows = pd.concat([each.rows for each in stored], ignore_index=True)
    return Result(rows, notes, reminders=stored[-1].reminders)


def _query_of(name: str, source: settings.Source) -> Query:
    query = checked_query(str(source.query))
    if query.uses_since and not source.changed:
        raise InputError(
            said(
                "The query of source {source} has :since, so name the column that says when each row"
                ' changed, as in changed = "modified".',
                source=name,
            )
        )
    if query.uses_since and source.style in settings.WHOLE_STYLES:
        raise InputError(
            said(
                "The source {source} has the style {style}, which removes the outages that a pull lacks,"
                ' so its query cannot use :since. Take that out, or set style = "changes".',
                source=name,
                style=source.style,
            )
        )
    return query


@contextmanager
def _turn(root: Path, source: str) -> Iterator[Path]:
    """Wait for any other pull of the source, lest older rows be stored last. Yields an empty folder."""
    name = f".pull-{hashlib.sha256(source.encode(errors='replace')).hexdigest()[:8]}"
    draft = root.resolve() / f"{name}.draft"
    with store.holding(root / f"{name}.lock", f"the source {source}"):
        try:
            with store.disk_faults(root):
                shutil.rmtree(draft, ignore_errors=True)
                (draft / frames.FOLDER_PREFIX).mkdir(parents=True, exist_ok=True)
            yield draft / frames.FOLDER_PREFIX
        finally:
            shutil.rmtree(draft, ignore_errors=True)


@dataclass
class _Fetch:
    """A query's rows, as a file of JSON Lines."""

    path: Path
    highest: watermarks.Highest | None = None
    header: tuple[str, ...] = ()  # empty if there were no rows
    changed_at: int = 0  # the position of the `changed` column

    def write(self, names: list[str], rows: Rows) -> None:
        self.header = tuple(frames.distinct_names(names))
        if self.highest:
            self.changed_at = _position(self.highest.column, names)
        with self.path.open("w", encoding="utf-8", newline="") as stream:
            for row in rows:
                if self.highest:
                    self.highest.see(row[self.changed_at])
                stream.write(
                    json.dumps(dict(zip(self.header, map(_cell, row), strict=True))) + "\n"
                )


def _position(changed: str, names: list[str]) -> int:
    found = [at for at, name in enumerate(names) if name.casefold() == changed.casefold()]
    if len(found) > 1:
        raise InputError(
            said(
                'The query gives several columns called "{column}". Rename the others with AS.',
                column=changed,
            )
        )
    if not found:
        raise InputError(
            said(
                '`changed` names "{column}", which the query does not give.{hint} Its columns are: {names}.',
                column=changed,
                hint=suggestion(changed, names),
                names=quoted(names),
            )
        )
    return found[0]


def _cell(value: object) -> object:
    """Return a database's value as a JSON number, flag or text."""
    match value:
        case None | int() | float():
            return value
        case str():
            return value[:_MOST_CHARACTERS]
        case Decimal() if value.is_finite() and value == int(value):
            return int(value)  # a float would round a long id
        case Decimal():
            return float(value)
        case bytes() | bytearray() | memoryview():
            return f"0x{value.hex()}" if len(value) <= _MOST_BYTES else None
        case timedelta():
            return cell_text(value)
    return str(value)[:_MOST_CHARACTERS]


def _lines(path: Path) -> str:
    return f"""read_csv({literal_path(path)}, auto_detect = false, header = false, delim = chr(31),
        quote = '', max_line_size = 8000000, buffer_size = 8000000, columns = {{'line': 'varchar'}})"""


def _repeats(db: Database, root: Path, fetch: _Fetch, last: Delivery, is_overlap: bool) -> bool:
    """Whether the last pull held the same rows in any order, or for an overlap, these among others."""
    stored = Archive(root).fetch(last.sha256, last.name)
    query = f"""select not exists (
        from (
            select md5_number(line) as digest, 1 as more from {_lines(fetch.path)}
            union all select md5_number(line), -1 from {_lines(stored)}
        )
        select digest group by digest having sum(more) {">" if is_overlap else "!="} 0)"""
    return bool(db.in_bounded_memory(lambda: db.value(query)))


def _require_whole_outages(
    db: Database, fetch: _Fetch, request: Request, chosen: settings.Settings
) -> None:
    """Refuse a query that will give single steps, each of which would replace its whole outage."""
    column = None
    if fetch.highest:
        with suppress(InputError):  # ingesting it says why
            plan = plan_reading(db, fetch.path, request.reading, chosen.layouts)
            column = plan.reading.columns.get("outage_id")
    if not fetch.highest or column not in fetch.header:
        return
    query = f"""select exists (
        from (select json_extract_string(line, '$.*') as cells from {_lines(fetch.path)})
        select cells[{fetch.header.index(column) + 1}] as id where id is not null
        group by id having min(cells[{fetch.changed_at + 1}]) != max(cells[{fetch.changed_at + 1}]))"""
    if db.in_bounded_memory(lambda: db.value(query)):
        raise InputError(
            said(
                'The steps of one outage differ in "{changed}", so :since would pick only some, and with'
                " the style changes those would replace them all. Pick whole outages, as in: where {id}"
                " in (select {id} from TABLE where {changed} >= :since). Nothing was stored.",
                changed=fetch.highest.column,
                id=column,
            )
        )


def _nothing_new(source: str, is_empty: bool) -> Result:
    note = (
        said("The query of source {source} gives no rows, so nothing was stored.", source=source)
        if is_empty
        else said("The source {source} has nothing new.", source=source)
    )
    rows = pd.DataFrame(columns=["file", *COUNTS, "kind", "file_id", "removed"])
    return Result(rows, [note], skipped=True)


def _notes(fetch: _Fetch, is_query_changed: bool, follows_a_pull: bool) -> list[str]:
    notes: list[str] = []
    if is_query_changed:
        notes.append(
            said("The query or its database has changed, so everything was fetched again.")
        )
    if fetch.highest and fetch.highest.blanks and not follows_a_pull:
        notes.append(
            said_of(
                'warning: {count:,} row has nothing in "{column}", and :since cannot find such rows.'
                " Fill it in the query, as with coalesce(modified, created).",
                'warning: {count:,} rows have nothing in "{column}", and :since cannot find such rows.'
                " Fill it in the query, as with coalesce(modified, created).",
                count=fetch.highest.blanks,
                column=fetch.highest.column,
            )
        )
    return notes
