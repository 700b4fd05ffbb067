"""Deciding how to read a file: its sheet, header row, kind and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import get_args

from relreport.base.errors import InputError, quoted, suggestion
from relreport.base.names import fold, phrase
from relreport.database import Database
from relreport.domain.fields import Kind, field_names
from relreport.domain.reading import Layout, Reading, ReadOptions
from relreport.domain.sentences import Note
from relreport.intake import headers
from relreport.intake.column_profile import ColumnProfile, shape_of
from relreport.intake.columns import Match, match_columns
from relreport.intake.formats import open_sheets
from relreport.intake.formats.sheet import Row, Sheet
from relreport.intake.wordings import named_flag

KINDS: tuple[Kind, ...] = get_args(Kind)
_INDICES = ("saifi", "saidi", "maifi", "tiu")
_ONLY_IN_LOGS = {"end", "end_time", "cause", "outage_id", "customer_minutes", "duration"}


@dataclass
class Plan:
    """How a file is to be read, as far as its header and first rows show."""

    sheet: Sheet
    reading: Reading
    options: ReadOptions  # the user's, over those remembered for this header
    given: ReadOptions  # the user's alone, as far as they apply to this file
    notes: list[Note] = field(default_factory=list)

    def differs_from(self, earlier: Reading) -> bool:
        """Whether the user now asks for something that an earlier reading did not do."""
        asked = self.given.model_dump(exclude_none=True, exclude={"map", "sheet"})
        mapped = {n: c for n, c in self.given.map.items() if n in field_names(earlier.kind)}
        if not earlier.encoding:
            asked.pop("encoding", None)
        return any(getattr(earlier, name) != value for name, value in asked.items()) or any(
            earlier.columns.get(name, "") != column for name, column in mapped.items()
        )

    def reading_over(self, earlier: Reading) -> Reading:
        """Return this reading, keeping the order of dates from an earlier reading of the same file."""
        order = self.reading.date_order or earlier.date_order
        return self.reading.model_copy(update={"date_order": order})


@dataclass
class _Table:
    sheet: Sheet
    header: list[str]
    header_line: int
    match: Match
    options: ReadOptions
    given: ReadOptions
    unmatched: dict[str, str]  # --map choices that name no column here
    notes: list[Note]

    @property
    def completeness(self) -> tuple[int, int]:
        return -len(self.match.missing), len(self.match.columns)


def plan_reading(
    db: Database, path: Path, given: ReadOptions, layouts: Sequence[Layout], shared: bool = False
) -> Plan:
    """Work out how to read a file, or refuse it with the option that settles the doubt.

    Args:
        shared: The options were given for several files, so some may not concern this one.
    """
    _check_field_names(given)
    sheets = open_sheets(db, path, given.encoding)
    if given.encoding is None and any(sheet.encoding == "cp1252" for sheet in sheets):
        sheets = _in_remembered_encoding(db, path, given, layouts) or sheets
    if given.sheet is not None and not (shared and len(sheets) == 1):
        sheets = [_named_sheet(sheets, given.sheet)]
    tables = [_find_table(sheet, given, layouts) for sheet in sheets if sheet.head]
    if not tables:
        raise InputError("it holds no table. Export it again.")
    table, others = _choose(tables, given)
    match = table.match

    problems = [
        f'--map {name}: there is no column "{column}".{suggestion(column, table.header)}'
        for name, column in table.unmatched.items()
        if not shared or (name in field_names(match.kind) and name not in match.columns)
    ]
    if problems := problems + match.problems:
        where = f' of sheet "{table.sheet.name}"' if table.sheet.name else ""
        kind = (
            "" if given.kind or not match.missing else " (for another kind of table, give --kind)"
        )
        raise InputError(
            "\n  ".join([f"it cannot be read as {match.kind}{kind}:", *problems])
            + f"\n  The columns{where}, on line {table.header_line}: {quoted(table.header)}"
        )

    notes = [*match.doubts, *table.notes]
    if others:
        notes.append(Note("other_sheets", {"sheets": others}))
    options = table.options
    if (
        match.kind == "outages"
        and not {"planned", "unplanned"} & match.columns.keys()
        and named_flag(table.sheet.name or "", "planned")
    ):
        notes.append(Note("column_doubt", {"form": "planned_sheet", "sheet": table.sheet.name}))
    starts = [match.columns.get(name, "") for name in ("start", "start_date", "start_time")]
    in_utc = any(re.search(r"(utc|gmt)(?![a-z]| ?[-+−]\s*\d)", fold(name)) for name in starts)
    reading = Reading(
        kind=match.kind,
        sheet=table.sheet.name,
        encoding=table.sheet.encoding,
        header=table.header,
        header_line=table.header_line,
        columns={name: match.columns[name] for name in sorted(match.columns)},
        date_order=table.given.date_order,
        decimal=options.decimal,
        source_timezone=options.source_timezone or ("UTC" if in_utc else None),
        drop_duplicates=bool(options.drop_duplicates),
        drop_near_duplicates=bool(options.drop_duplicates),
    )
    return Plan(table.sheet, reading, options, table.given, notes)


def reopen(db: Database, path: Path, reading: Reading) -> Sheet:
    """Open the sheet that an earlier plan chose."""
    return next(s for s in open_sheets(db, path, reading.encoding) if s.name == reading.sheet)


def remember(layouts: Sequence[Layout], plan: Plan, settled: Reading) -> list[Layout]:
    """Return the layouts with this file's choices, for the next file with its header."""
    choices = plan.options.model_dump()
    choices["map"] = {n: c for n, c in plan.options.map.items() if n in field_names(settled.kind)}
    for name in ("customer_minutes", "customer_hours"):
        if name in plan.reading.columns and name not in settled.columns:
            choices["map"][name] = ""
    choices["date_order"] = settled.date_order or plan.options.date_order
    choices["sheet"] = plan.options.sheet and settled.sheet
    if settled.kind != "outages":
        choices |= {"drop_duplicates": None, "source_timezone": None}
    if ReadOptions(**choices) == ReadOptions():
        return list(layouts)
    layout = Layout(header=settled.header, **choices)
    known = [layout if same_header(each.header, layout.header) else each for each in layouts]
    return known if layout in known else [*known, layout]


def same_header(one: Sequence[str], other: Sequence[str]) -> bool:
    return sorted(map(phrase, one)) == sorted(map(phrase, other))


def _check_field_names(given: ReadOptions) -> None:
    known = dict.fromkeys(name for kind in KINDS for name in field_names(kind))
    for name in given.map.keys() - known.keys():
        raise InputError(
            f'--map: there is no field "{name}".{suggestion(name, known)}'
            f" Write --map FIELD=COLUMN, with one of: {', '.join(known)}."
        )


def _in_remembered_encoding(
    db: Database, path: Path, given: ReadOptions, layouts: Sequence[Layout]
) -> list[Sheet] | None:
    for layout in (layout for layout in layouts if layout.encoding):
        try:
            sheets = open_sheets(db, path, layout.encoding)
        except InputError:
            continue
        if any(
            same_header(_find_table(s, given, [layout]).header, layout.header)
            for s in sheets
            if s.head
        ):
            return sheets
    return None


def _named_sheet(sheets: list[Sheet], name: str) -> Sheet:
    names = [sheet.name for sheet in sheets if sheet.name]
    if not names:
        return sheets[0]
    for same in (str.strip, phrase):
        for sheet in sheets:
            if same(sheet.name or "") == same(name):
                return sheet
    raise InputError(f'there is no sheet "{name}". Give --sheet one of: {quoted(names)}.')


def _choose(tables: list[_Table], given: ReadOptions) -> tuple[_Table, list[str]]:
    """Pick the one sheet to read, and name the other sheets that could be ingested too."""
    complete = [table for table in tables if not table.match.missing]
    if not complete:
        return max(tables, key=lambda table: table.completeness), []
    kind = next(k for k in KINDS if any(table.match.kind == k for table in complete))
    rivals = [table for table in complete if table.match.kind == kind]
    rivals = [t for t in rivals if t.sheet.name == t.options.sheet] or rivals
    if len(rivals) > 1:
        raise InputError(
            f"{len(rivals)} sheets look like {kind}: {quoted(t.sheet.name for t in rivals)}."
            f' Choose one with --sheet "{rivals[0].sheet.name}".'
        )
    return rivals[0], [str(table.sheet.name) for table in complete if table is not rivals[0]]


def _find_table(sheet: Sheet, given: ReadOptions, layouts: Sequence[Layout]) -> _Table:
    """Find the header among title rows. It may take two rows: "Start" over "Date" and "Time"."""
    rows = sheet.head
    wanted = {phrase(c) for options in (given, *layouts) for c in options.map.values() if c}

    def names_known(row: Row) -> int:
        cells = {cell for cell in row.cells if cell}
        return sum(phrase(cell) in wanted or _is_known(cell) for cell in cells)

    def breadth(row: Row) -> int:
        return sum(map(bool, row.cells))

    top = rows[:1] if rows[0].line == 0 else rows[:100]
    widest = max(map(breadth, top))
    wide = [row for row in top if 2 * breadth(row) >= widest or names_known(row) > 1]
    best = max(wide, key=names_known)
    first_wide = next((row for row in wide if _is_words(row)), wide[0])
    at = rows.index(best if names_known(best) > 1 else first_wide)

    choices = [(rows[at].cells, at)]
    for upper in (at - 1, at):
        pair = rows[upper : upper + 2] if upper >= 0 and rows[0].line else []
        if len(pair) == 2 and pair[0].line + 1 == pair[1].line and all(map(_is_words, pair)):
            choices.append((_joined_header(pair[0].cells, pair[1].cells), upper + 1))
    tables = [_read_header(sheet, cells, last, given, layouts) for cells, last in choices]
    return max(
        tables,
        key=lambda t: (*t.completeness, not t.match.problems, "duration" not in t.match.columns),
    )


def _is_known(name: str) -> bool:
    return any(headers.own_field(name, kind) or headers.rules_for(name, kind) for kind in KINDS)


def _is_words(row: Row) -> bool:
    return all(shape_of(fold(cell[:80])) == "text" for cell in row.cells if cell)


def _joined_header(upper: list[str], lower: list[str]) -> list[str]:
    """Join two header rows. A merged cell above holds its text only in its first column."""
    width = max(len(upper), len(lower))
    names, group = [], ""
    for above, below in zip(upper + [""] * width, (lower + [""] * width)[:width], strict=False):
        group = above or (group if below else "")
        joined = f"{group} {below}".strip()
        names.append(
            joined
            if _is_known(joined) or not below
            else below
            if _is_known(below)
            else above or below
        )
    return names


def _read_header(
    sheet: Sheet, cells: list[str], at: int, given: ReadOptions, layouts: Sequence[Layout]
) -> _Table:
    header: list[str] = []
    for position, cell in enumerate(cells, start=1):
        name = " ".join(cell.split()).encode(errors="replace").decode() or f"column {position}"
        while name in header:
            name += "'"  # still reads as the same words, so the two are found to be ambiguous
        header.append(name)
    body = [row.cells for row in sheet.head[at + 1 :] if row.cells != cells]
    profiles = {
        name: ColumnProfile([row[index] for row in body if index < len(row)])
        for index, name in enumerate(header)
    }

    found = {name: _column(header, column) for name, column in given.map.items()}
    unmatched = {name: given.map[name] for name, column in found.items() if column is None}
    given = given.model_copy(update={"map": {n: c for n, c in found.items() if c is not None}})
    layout = next((each for each in layouts if same_header(each.header, header)), None)
    options = _with_remembered(given, layout, header) if layout else given

    matches = {kind: match_columns(kind, profiles, options.map) for kind in KINDS}
    kind = options.kind or _kind_of(matches, profiles)
    notes = []
    if not options.kind and kind == "predictions" and _periods(matches["totals"], profiles):
        totals = matches["totals"]
        column = totals.columns.get("year") or totals.columns["period"]
        notes.append(Note("totals_or_model", {"column": column, "columns": totals.columns}))
    line = sheet.head[at].line
    return _Table(sheet, header, line, matches[kind], options, given, unmatched, notes)


def _periods(totals: Match, profiles: dict[str, ColumnProfile]) -> set[tuple[str, ...]]:
    """Return the periods of a table's first rows, if it could hold earlier totals."""
    if totals.missing or any(headers.mentions(name, "model") for name in profiles):
        return set()
    named = [profiles[totals.columns[n]].values for n in ("period", "year") if n in totals.columns]
    periods = set(zip(*named, strict=False))
    years = {year for each in periods for year in re.findall(r"\b2\d{3}\b", " ".join(each))}
    return set() if years and min(years) > str(date.today().year) else periods


def _column(header: list[str], wanted: str) -> str | None:
    if not wanted or wanted in header:
        return wanted
    alike = [name for name in header if phrase(name) == phrase(wanted)]
    return alike[0] if len(alike) == 1 else None


def _with_remembered(given: ReadOptions, layout: Layout, header: list[str]) -> ReadOptions:
    """Lay the user's options over the remembered ones."""
    remembered = {name: _column(header, column) for name, column in layout.map.items()}
    reassigned = set(given.map.values()) - {""}
    kept = {n: c for n, c in remembered.items() if c is not None and c not in reassigned}
    values = layout.model_dump(exclude={"header"}) | given.model_dump(exclude_none=True)
    return ReadOptions.model_validate(values | {"map": kept | given.map})


def _kind_of(matches: dict[Kind, Match], profiles: dict[str, ColumnProfile]) -> Kind:
    """Tell the kind of a table. A log whose dates were not recognised must not pass for counts."""
    log = matches["outages"]
    if not log.missing:
        return "outages"
    has_times = any(each.shapes["stamp"] or each.shapes["time"] for each in profiles.values())
    is_log = (
        not _ONLY_IN_LOGS.isdisjoint(log.columns.keys() | log.ambiguous.keys())
        or any(name.startswith("duration") for name in log.columns)
        or has_times
    )
    # One row of figures for each feeder could as well be a model's, which is then a question.
    periods = _periods(matches["totals"], profiles)
    feeders = profiles.get(
        matches["predictions"].columns.get("feeder", ""), ColumnProfile([])
    ).values
    could_be_model = not matches["predictions"].missing and (
        len(periods) == 1 or len(set(feeders)) == len(feeders)
    )
    names_outages = not {"end", "end_time", "cause", "outage_id"}.isdisjoint(log.columns)
    has_index = any(name.startswith(_INDICES) for name in matches["totals"].columns)
    is_summary = periods and not names_outages and not has_times
    if is_summary and not could_be_model and (has_index or "start" in log.missing):
        return "totals"
    if "saifi" not in matches["predictions"].missing and ("start" in log.missing or is_summary):
        return "predictions"
    served = matches["customers"].columns.get("customers_served", "")
    if not matches["customers"].missing and (not is_log or headers.mentions(served, "served")):
        return "customers"
    return "outages" if is_log or "start" not in log.missing else "customers"
