"""Staging an outage log: the choices that take the whole file to make, then its typed rows."""

from datetime import date
from typing import Any

import duckdb

from relreport.base.errors import InputError
from relreport.domain.reading import MINUTES_PER_UNIT, Reading, ReadOptions
from relreport.intake import wordings
from relreport.intake.cells import Cells, Slot
from relreport.intake.columns import map_option

Notes = list[tuple[str, str]]
_PLAIN_FROM_ROWS = 20_000  # in a smaller file, telling the plain rows apart saves nothing
_SAMPLED = "line % (select 1 + count(*) // 200000 from all_cells) = 0"  # enough to show a majority

SLOTS = {
    "outage_id": Slot("id", ("outage_id",)),
    "row_id": Slot("id", ("row_id",)),
    "feeder": Slot("text", ("feeder",)),
    "customer_id": Slot("id", ("customer_id",)),
    "start": Slot("when", ("start", "start_date")),
    "start_time": Slot("when", ("start_time",)),
    "end": Slot("when", ("end", "end_date")),
    "end_time": Slot("when", ("end_time",)),
    "duration": Slot("number", (*MINUTES_PER_UNIT, "duration")),
    "customers_affected": Slot("count", ("customers_affected",)),
    "customer_minutes": Slot("number", ("customer_minutes", "customer_hours")),
    "operations": Slot("count", ("operations",)),
    "kva": Slot("number", ("kva",)),
    "momentary": Slot("flag", ("momentary", "sustained")),
    "planned": Slot("flag", ("planned", "unplanned")),
    "exclusion": Slot("flag", ("exclusion",)),
    "cause": Slot("text", ("cause",)),
    "section": Slot("id", ("section",)),
    "equipment": Slot("text", ("equipment",)),
    "phases": Slot("text", ("phases",)),
    "row_state": Slot("text", ("row_state",)),
    "origin": Slot("id", ("origin",)),
}


def settle_columns(cells: Cells[Reading], options: ReadOptions) -> Notes:
    """Check what the header suggested against all the values, and correct or refuse it."""
    _describe_file(cells)
    notes = _require_times(cells)
    _settle_duration(cells, options)
    if cells.field_in("customer_minutes") not in (None, *options.map):
        notes += _drop_repeated_duration(cells)
        _require_plausible_minutes(cells)
    return notes


def stage(cells: Cells[Reading], timezone: str | None, covers: tuple[date, date] | None) -> Notes:
    """Create `staged_outages`: the table `odd_outages`, and in a large file the plain rows."""
    db = cells.db
    _look_up_flags(cells)
    first, last = covers or (None, None)
    choices: dict[str, Any] = {
        "zone": cells.reading.source_timezone or timezone,
        "local_zone": timezone,
        "first_month": first,
        "last_month": last,
        "has_typed_dates": cells.sheet.separator is None,
        "exclusion_header": cells.column_in("exclusion") or "",
    }
    _describe_file(cells, **choices)
    try:
        has_plain_rows = _set_plain_rows_apart(cells, choices["zone"])
        db.build("staging/clock_days", **choices)
    except duckdb.NotImplementedException:
        raise InputError(
            f"the time zone {choices['zone']} is too new here. Name an equal one."
        ) from None
    db.build("staging/odd_outages", **choices)
    plain = "union all by name select * exclude (is_plain) from plain_outages anti join odd_lines using (line)"
    db.run(
        f"create or replace temp view staged_outages as from odd_outages {plain * has_plain_rows}"
    )
    in_utc = db.value(
        "select bool_and(start_offset = 0) from staged_outages where rule is null and start_offset is not null"
    )
    if in_utc and timezone is None:
        note = (
            "Its times are marked as UTC, and were taken as written. If they really are UTC, set"
            " --timezone so that outages fall on their local day."
        )
        return [("utc_times", note)]
    if in_utc and cells.sheet.description == "Parquet" and timezone != "UTC":
        note = (
            f"Its times are tagged UTC, and were converted to {timezone}. If they are local clock"
            f" times, ingest it again with --source-timezone {timezone}."
        )
        return [("utc_times", note)]
    return []


def _set_plain_rows_apart(cells: Cells[Reading], zone: object) -> bool:
    """List `odd_lines`, and leave only those to the full rules, if that saves work."""
    db = cells.db
    db.run("create or replace temp table odd_lines (line integer)")
    seen = db.row("select count(*) as rows, count(start_plain) as plain from fields")
    if seen["rows"] < _PLAIN_FROM_ROWS or 2 * seen["plain"] < seen["rows"]:
        return False
    db.build("staging/steady_days", zone=zone)
    db.build("staging/plain_outages", "temp view")
    db.insert("odd_lines", "select line from plain_outages where not is_plain")
    cells.narrow_to("from odd_lines")
    return True


def _describe_file(cells: Cells[Reading], **choices: object) -> None:
    """Create the one row of `file_choices`, and `parsed_outages` over it."""
    columns = cells.reading.columns
    cells.db.run(
        """create or replace temp table file_choices as select
            $minutes_per_unit::double as minutes_per_unit, $per_customer_unit::integer as minutes_per_customer_unit,
            $has_start_time as has_start_time, $has_end_time as has_end_time,
            $zone::varchar as zone, $local_zone::varchar as local_zone, $exclusion_header::varchar as exclusion_header,
            $first_month::date as first_month, $last_month::date as last_month""",
        minutes_per_unit=MINUTES_PER_UNIT.get(cells.field_in("duration") or "", 1.0),
        per_customer_unit=60 if cells.field_in("customer_minutes") == "customer_hours" else 1,
        has_start_time="start_time" in columns,
        has_end_time="end_time" in columns,
        **dict.fromkeys(("zone", "local_zone", "exclusion_header", "first_month", "last_month"))
        | choices,
    )
    cells.db.build("staging/parsed_outages", "temp view")


def _change(cells: Cells[Reading], without: set[str], **added: str) -> None:
    kept = {name: c for name, c in cells.reading.columns.items() if name not in without}
    cells.read_as(kept | added)
    _describe_file(cells)


def _require_times(cells: Cells[Reading]) -> Notes:
    """Dates without times would make every duration a whole number of days."""
    columns = cells.reading.columns
    has_end = cells.field_in("end") or "end_time" in columns
    if not has_end or not cells.db.value("select count(*) from stamps where minutes is null"):
        return []
    seen = cells.db.row(
        """select
            count(*) as rows,
            bool_and(start_is_date and start_time is null) as start,
            bool_and(end_is_date and end_time is null) as "end"
        from parsed_outages where start_clock is not null and end_clock is not null"""
    )
    bare = [side for side in ("start", "end") if seen[side]]
    # A spreadsheet shows midnight as a date, so in a few rows one bare side proves nothing.
    if not bare or (len(bare) == 1 and seen["rows"] < 3):
        return []
    column = cells.column_in(bare[0])
    if not (cells.field_in("duration") or cells.field_in("customer_minutes")):
        raise InputError(
            f'"{column}" holds dates without times, so durations cannot be known. Name the times'
            f" with --map {bare[0]}_time=COLUMN, or a duration with --map duration_minutes=COLUMN."
        )
    _change(cells, {"end", "end_date", "end_time"})
    return [("column_doubt", f'"{column}" holds dates without times, so the end was not used.')]


def _settle_duration(cells: Cells[Reading], options: ReadOptions) -> None:
    """Keep one duration column, and find its unit if the header names none."""
    db, columns = cells.db, cells.reading.columns
    present = [name for name in SLOTS["duration"].fields if name in columns]
    has_end = cells.field_in("end") or "end_time" in columns
    with_units = [name for name in present if name != "duration"]
    if len(with_units) > 1 and not has_end:
        one, other = (
            f"try_cast(replace({cells.cell(name)}, ',', '.') as double) * {MINUTES_PER_UNIT[name]}"
            for name in with_units[:2]
        )
        agree = f"abs({one} - {other}) <= 1 + {MINUTES_PER_UNIT[with_units[1]] / 10}"
        if (db.value(f"select avg(({agree})::integer) from cells") or 0) < 0.8:
            names = [columns[name] for name in with_units]
            raise InputError(
                f'"{names[0]}" and "{names[1]}" give different durations. If one is the whole'
                f" duration, choose it with {map_option(with_units[0], names[0])}; if they are its"
                " parts, add them up in one column."
            )
    if present[1:]:
        _change(cells, set(present[1:]))
    if present != ["duration"]:
        return
    seen = db.row(
        """select
            count(*) filter (duration_number != 0) as bare,
            median(minutes_between(start_clock, end_clock) / duration_number)
                filter (duration_number > 0 and end_clock > start_clock) as ratio
        from parsed_outages"""
    )
    ratio = seen["ratio"] or 0
    fitting = [name for name, unit in MINUTES_PER_UNIT.items() if 0.7 < ratio / unit < 1.4]
    column = columns["duration"]
    if not seen["bare"] or fitting:
        _change(cells, {"duration"}, **{(fitting or ["duration_hours"])[0]: column})
    elif has_end:
        _change(cells, {"duration"})
    else:
        raise InputError(
            f'"{column}" names no unit. Give {map_option("duration_minutes", column)},'
            " or the same with duration_hours or duration_seconds, or with end_time for a clock time."
        )


def _drop_repeated_duration(cells: Cells[Reading]) -> Notes:
    repeats = cells.db.value(
        f"""select avg((abs(stated_customer_minutes - minutes) <= least(1 + minutes / 100, minutes / 4))::integer) > 0.5
        from (
            select *, coalesce(minutes_between(start_clock, end_clock), stated_minutes) as minutes
            from parsed_outages where {_SAMPLED}
        )
        where customers_number > 1 and minutes > 0"""
    )
    if not repeats:
        return []
    name, column = str(cells.field_in("customer_minutes")), str(cells.column_in("customer_minutes"))
    _change(cells, {"customer_minutes", "customer_hours"})
    note = (
        f'"{column}" only repeats the duration, so customer-minutes are taken as customers times'
        f" duration. To use the column all the same, give {map_option(name, column)}."
    )
    return [("minutes_are_duration", note)]


def _require_plausible_minutes(cells: Cells[Reading]) -> None:
    """Under the same names, some logs give a row's share of the system's indices."""
    name, column = cells.field_in("customer_minutes"), cells.column_in("customer_minutes")
    if name and cells.db.value(
        f"""select avg((stated_customer_minutes < customers_number)::integer) > 0.5 from parsed_outages
        where stated_customer_minutes > 0 and coalesce(minutes_between(start_clock, end_clock), stated_minutes) > 10
            and {_SAMPLED}"""
    ):
        raise InputError(
            f'"{column}" gives under a minute a customer, so it may be a share of SAIDI. Leave it out'
            f" with --map {name}=, or use it with {map_option(name, str(column))}."
        )


def _look_up_flags(cells: Cells[Reading]) -> None:
    answers = []
    for slot in ("planned", "momentary", "exclusion"):
        if field := cells.field_in(slot):
            for text in cells.db.column(
                f"select distinct {slot} from fields where {slot} is not null"
            ):
                answer = (
                    wordings.yes_or_no(text)
                    if slot == "exclusion"
                    else wordings.flag(text, slot, negated=field != slot)
                )
                answers.append((slot, text, answer))
    cells.db.load(
        "flag_words", {"field": "varchar", "text": "varchar", "answer": "boolean"}, answers
    )
