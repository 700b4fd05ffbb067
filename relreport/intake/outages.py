"""Staging an outage log: the choices that take the whole file to make, then its typed rows."""

import re
from contextlib import nullcontext
from datetime import datetime

import duckdb

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.domain.fields import CUSTOMER_MINUTES, DURATION, FLAGS_AS_READ
from relreport.domain.reading import Place, Reading, ReadOptions
from relreport.domain.sentences import Note
from relreport.intake import headers, wordings
from relreport.intake.cells import Cells
from relreport.intake.context import Context
from relreport.intake.refusals import IN_UNIT, Problem, Unreadable, map_option, mapping
from relreport.intake.unread_columns import column_doubt

Notes = list[Note]
_ASKS_YES_OR_NO = r"exclude|exempt\b|excl\b|omit|ignore|(exclu|expurg)(id|ad|ir|ible|avel)|flag"
_CHOICES = {"format", "counts_of", "kva_stands_in", "minutes_may_be_durations", "minutes_per_share"}
_PLAIN_FROM_ROWS = 20_000  # in a smaller file, telling the plain rows apart saves nothing


def settle_columns(cells: Cells[Reading], options: ReadOptions) -> Notes:
    """Check what the header suggested against all the values, and correct or refuse it."""
    describe_file(cells, Context())
    notes = _require_times(cells)
    _settle_duration(cells, options)
    if cells.name_of("customer_minutes") not in (None, *options.map):
        notes += _settle_customer_minutes(cells)
    if cells.name_of("customers_served") and not cells.reading.counts_of:
        _settle_customers_served(cells, "customers_served" in options.map)
    return notes


def stage(cells: Cells[Reading], context: Context) -> Notes:
    """Create `staged_outages`: the `fully_checked_outages`, and in a large file the plain rows."""
    db, timezone = cells.db, context.timezone
    zone = cells.reading.source_timezone or timezone
    _look_up_flags(cells)
    _look_up_exclusions(cells)
    describe_file(cells, context)
    try:
        has_plain_rows = _set_plain_rows_apart(cells, zone)
        with db.unoptimized() if cells.is_short else nullcontext():
            db.build("staging/fully_checked_outages", zone=zone, local_zone=timezone)
    except duckdb.NotImplementedException:
        raise InputError(
            said("the time zone {zone} is too new here. Name an equal one.", zone=zone)
        ) from None
    rows = "from fully_checked_outages"
    if has_plain_rows:
        rows += """ union all by name
            select * exclude (is_plain) from plain_outages anti join fully_checked_lines using (line)"""
    db.run(f"create or replace temp view staged_outages as {rows}")
    return _notes_on_utc(cells, timezone)


def last_modified(cells: Cells[Reading]) -> datetime | None:
    """Return the latest time in the log's column of modification times, if it has one."""
    if not cells.name_of("modified"):
        return None
    moment: datetime | None = cells.db.value("staging/last_modified")
    return moment


def _notes_on_utc(cells: Cells[Reading], timezone: str | None) -> Notes:
    """Warn of times marked as UTC, which exports often put on local clock times."""
    is_doubtful = cells.sheet.description == "Parquet" and timezone != "UTC"
    if timezone and not is_doubtful:
        return []
    values = {"form": "utc_converted" if timezone else "utc_as_written", "zone": timezone}
    in_utc = cells.db.value(
        "select bool_and(start_offset = 0) from staged_outages where rule is null and start_offset is not null"
    )
    return [Note("utc_times", values)] if in_utc else []


def _set_plain_rows_apart(cells: Cells[Reading], zone: str | None) -> bool:
    """Leave only the lines that are not plain to the full reading, if that saves work."""
    db = cells.db
    seen = db.row("select count(*) as rows, count(start_plain) as plain from fields")
    if seen["rows"] < _PLAIN_FROM_ROWS or 2 * seen["plain"] < seen["rows"]:
        return False
    db.build("staging/fully_checked_lines", zone=zone)
    cells.narrow_to("from fully_checked_lines")
    return True


def describe_file(cells: Cells[Reading], context: Context) -> None:
    """Create the one row of `file_choices`, and `parsed_outages` over it."""
    columns, timezone = cells.reading.columns, context.timezone
    first_day, last_day = context.covers or (None, None)
    cells.db.build(
        "staging/file_choices",
        minutes_per_unit=DURATION.units.get(cells.name_of("duration") or "", 1),
        minutes_per_customer_unit=CUSTOMER_MINUTES.units.get(
            cells.name_of("customer_minutes") or "", 1
        ),
        has_start_time="start_time" in columns,
        has_end_time="end_time" in columns,
        has_typed_dates=cells.sheet.separator is None,
        **cells.reading.model_dump(include=_CHOICES),
        zone=cells.reading.source_timezone or timezone,
        local_zone=timezone,
        first_day=first_day,
        last_day=last_day,
        is_cut_by_end=context.is_cut_by_end,
    )
    if "parsed_outages" not in cells.db.built:
        cells.db.build("staging/parsed_outages")


def _change(cells: Cells[Reading], without: set[str], **added: str) -> None:
    """Stop reading the columns under some names, and read others (name=column)."""
    kept = {name: c for name, c in cells.reading.columns.items() if name not in without}
    cells.change(columns=kept | added)
    describe_file(cells, Context())


def _require_times(cells: Cells[Reading]) -> Notes:
    """Refuse or drop an end that has dates only, which would make every duration whole days."""
    has_end = cells.name_of("end") or cells.name_of("end_time")
    if not has_end or not cells.db.value("select count(*) from stamps where minutes is null"):
        return []
    seen = cells.db.row("staging/date_only_columns")
    bare = [side for side in ("start", "end") if seen[side]]
    # A spreadsheet shows midnight as a date, so in a few rows one bare side proves nothing.
    if not bare or (len(bare) == 1 and seen["rows"] < 3):
        return []
    column = cells.column_of(bare[0])
    if not (cells.name_of("duration") or cells.name_of("customer_minutes")):
        raise Unreadable(
            Problem(
                said(
                    '"{column}" holds dates without times, so durations cannot be known. Name the'
                    " times with --map {bare}_time=COLUMN, or a duration with --map"
                    " duration_minutes=COLUMN.",
                    column=column,
                    bare=bare[0],
                )
            )
        )
    _change(cells, {"end", "end_date", "end_time"})
    return [column_doubt("dates_without_times", "end", str(column))]


def _settle_duration(cells: Cells[Reading], options: ReadOptions) -> None:
    """Keep one duration column, and find its unit if the header names none."""
    db, columns = cells.db, cells.reading.columns
    present = [name for name in DURATION.header_names if name in columns]
    has_end = cells.name_of("end") or cells.name_of("end_time")
    with_units = [name for name in present if name != "duration"]
    if len(with_units) > 1 and not has_end:
        one, other = (
            f"try_cast(replace({cells.cell(name)}, ',', '.') as double) * {DURATION.units[name]}"
            for name in with_units[:2]
        )
        agree = f"abs({one} - {other}) <= 1 + {DURATION.units[with_units[1]] / 10}"
        if (db.value(f"select avg(({agree})::integer) from cells") or 0) < 0.8:
            names = [columns[name] for name in with_units]
            raise Unreadable(
                Problem(
                    said(
                        '"{name}" and "{other_name}" give different durations. If one is the whole'
                        " duration, choose it with --map {with_unit}=COLUMN; if they are its parts,"
                        " add them up in one column.",
                        name=names[0],
                        other_name=names[1],
                        with_unit=with_units[0],
                    )
                )
            )
    if present[1:]:
        _change(cells, set(present[1:]))
    if present != ["duration"]:
        return
    seen = db.row("staging/duration_evidence")
    ratio = seen["minutes_per_unit"] or 0
    fitting = [name for name, unit in DURATION.units.items() if 0.7 < ratio / unit < 1.4]
    column = columns["duration"]
    if not seen["bare_numbers"] or fitting:
        _change(cells, {"duration"}, **{(fitting or ["duration_hours"])[0]: column})
    elif has_end:
        _change(cells, {"duration"})
    else:
        text = said(
            '"{column}" names no unit. Give {option}, or the same with duration_hours or'
            " duration_seconds, or with end_time for a clock time.",
            column=column,
            option=map_option("duration_minutes", column),
        )
        units = (mapping(f"duration_{unit}", column, text) for unit, text in IN_UNIT.items())
        raise Unreadable(Problem(text, tuple(units)))


def _settle_customer_minutes(cells: Cells[Reading]) -> Notes:
    """Check a column of customer-minutes. Some logs put the duration there, or a share of SAIDI."""
    name, column = str(cells.name_of("customer_minutes")), str(cells.column_of("customer_minutes"))
    seen = cells.db.row("staging/customer_minutes_evidence")
    if seen["repeats_duration"]:
        _change(cells, set(CUSTOMER_MINUTES.names))
        return [
            Note("minutes_are_duration", {"column": column, "option": map_option(name, column)})
        ]
    other = next(each for each in CUSTOMER_MINUTES.units if each != name)
    factor = CUSTOMER_MINUTES.units[other] / CUSTOMER_MINUTES.units[name]
    if all(0.9 < share * factor < 1.1 for share in seen["shares"] or [0]):
        _change(cells, {name}, **{other: column})
        return [column_doubt("other_unit", other, column)]
    if seen["is_too_small"]:
        text = said(
            '"{column}" gives under a minute a customer, so it may be a share of SAIDI. Leave'
            " it out with --map {name}=, or use it with {option}.",
            column=column,
            name=name,
            option=map_option(name, column),
        )
        remedies = (
            mapping(name, "", said("it is no total")),
            mapping(name, column, said("it is the row's total")),
        )
        raise Unreadable(Problem(text, remedies))
    return []


def _settle_customers_served(cells: Cells[Reading], is_chosen: bool) -> None:
    """Find whose customers a column counts: it has one value for each such place in a month."""
    column = str(cells.column_of("customers_served"))
    seen = {row["level"]: row for row in cells.db.rows("staging/served_evidence")}
    levels: list[Place] = ["system", "zone", "substation", "feeder"]
    fitting = [each for each in levels if each in seen and seen[each]["agreement"] >= 0.9]
    named = [each for each in levels if headers.mentions(column, each)]
    hinted = named or ["zone"] * headers.mentions(column, "zone_count")
    # Where each zone has had outages on one feeder only, the count could be of either.
    shown = [each for each in fitting if seen[each]["places"] < seen[fitting[-1]]["places"]]
    found = [each for each in fitting if each in hinted] or ([] if named else shown or fitting[-1:])
    if found == ["system"] and seen["system"]["rows"] < 3 and not is_chosen:
        found = []
    if found:
        cells.change(counts_of=found[0])
    elif is_chosen and seen:
        raise Unreadable(
            Problem(
                said(
                    '"{column}" has no steady value for each zone, substation or feeder, nor for'
                    " the system. Say whose customers it counts with --counts-of, or leave it out"
                    " with --map customers_served=.",
                    column=column,
                )
            )
        )
    else:
        _change(cells, {"customers_served"})


def _look_up_exclusions(cells: Cells[Reading]) -> None:
    """Create `exclusion_words`: what a plain yes or no is stored as, since only its header says to what."""
    header, stored = cells.column_of("exclusion"), {}
    if header:
        texts = cells.db.column("select distinct exclusion from fields where exclusion is not null")
        answers = {text: wordings.yes_or_no(text) for text in texts}
        if cells.reading.format == 1:
            stored = {
                text: header if yes else None for text, yes in answers.items() if yes is not None
            }
        else:  # 1 is a yes under "Excluded" or "Force majeure", but under "Exclusion" it is a code
            is_flag = headers.mentions(header, "excuse") or re.search(
                _ASKS_YES_OR_NO, phrase(header)
            )
            yeses = [
                text
                for text, yes in answers.items()
                if yes and (is_flag or not text[0].isdecimal())
            ]
            stored = {text: f"{header}: {text}" for text in yeses}
    cells.db.load("exclusion_words", {"text": "varchar", "stored": "varchar"}, stored.items())


def _look_up_flags(cells: Cells[Reading]) -> None:
    """Create `flag_words`: whether each text of a flag or the status says yes."""
    answers, spell_out = [], cells.reading.format > 1
    for field in (each.name for each in FLAGS_AS_READ):
        if name := cells.name_of(field):
            texts = cells.db.column(
                f"select distinct {field} from fields where {field} is not null"
            )
            answers += [
                (field, t, wordings.flag(t, field, name != field, spell_out)) for t in texts
            ]
    if column := cells.column_of("status"):
        # A plain yes or no says something only under a header such as "Cancelled".
        read = wordings.flag if headers.mentions(column, "cancelled") else wordings.named_flag
        texts = cells.db.column(
            "select status from fields where status is not null group by 1 order by count(*) desc, 1"
        )
        for rank, text in enumerate(texts):
            # The commonest status is that of an ordinary outage, whatever its words, and a code says nothing.
            is_usual = (
                not rank
                or wordings.says(text, "usual_status")
                or not re.search(r"[^\W\d]{4}", text)
            )
            answer = read(text, "cancelled")
            answers.append(("status", text, False if answer is None and is_usual else answer))
    columns = {"field": "varchar", "text": "varchar", "answer": "boolean"}
    cells.db.load("flag_words", columns, answers)
