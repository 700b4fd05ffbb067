"""Deciding how to read a file: its sheet, header row, kind and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from relreport.base.errors import InputError, quoted, suggestion
from relreport.base.messages import said
from relreport.base.names import fold, phrase
from relreport.database import Database
from relreport.domain.fields import DURATION, FIELDS, FIX_FIELDS, field_names
from relreport.domain.reading import (
    READING_FORMAT,
    Layout,
    Reading,
    ReadOptions,
    parts_of,
    same_header,
)
from relreport.domain.sentences import Note
from relreport.intake import (
    count_shapes,
    earlier_readings,
    evidence,
    headers,
    limits,
    offers,
    prediction_shapes,
    time_spans,
    unread_columns,
)
from relreport.intake.cells import Cells
from relreport.intake.columns import Profiles
from relreport.intake.formats import open_sheets
from relreport.intake.formats.sheet import Sheet
from relreport.intake.prediction_words import says_predicted, scenario_of
from relreport.intake.refusals import Problem, Remedy, Unreadable, in_words, written
from relreport.intake.table_finding import KINDS, Table, find_table
from relreport.intake.wordings import named_flag

# What only an answer sets in a reading, and which outlasts reading the file anew.
ANSWERED = {"feeder_lists", "minutes_may_be_durations", "minutes_per_share"}


@dataclass
class Plan:
    """How a file is to be read, as far as its header and first rows show."""

    sheet: Sheet
    reading: Reading
    options: ReadOptions  # the user's, over those remembered for this header
    given: ReadOptions  # the user's alone, as far as they apply to this file
    notes: list[Note] = field(default_factory=list)
    unread: Profiles = field(default_factory=dict)
    # The options that name no column of this file.
    unmatched: list[str] = field(default_factory=list)

    def differs_from(self, earlier: Reading) -> bool:
        """Whether the user now asks for something that an earlier reading did not do."""
        asked = self.given.model_dump(exclude_none=True, exclude={"map", "sheet", "keep", "drop"})
        mapped = {n: c for n, c in self.given.map.items() if n in field_names(earlier.kind)}
        if not earlier.encoding:
            asked.pop("encoding", None)
        kept = {*earlier.attributes, *earlier.read_columns}
        return (
            any(getattr(earlier, name) != value for name, value in asked.items())
            or any(_as_mapped(earlier, name) != column for name, column in mapped.items())
            or (
                earlier.kind == "outages"
                and not set(earlier.attributes).issuperset(self.given.keep)
            )
            or not kept.isdisjoint(self.given.drop)
        )

    def idle_options(self) -> dict[str, str]:
        """Return the options that were given but do nothing to this file, each with the reason."""
        given, reading, sheet = self.given, self.reading, self.sheet
        idle: dict[str, str] = {
            f"--map {name}": said(
                "a table of {kind} has no such field", kind=in_words(reading.kind)
            )
            for name in given.map.keys() - set(field_names(reading.kind))
        }
        idle |= dict.fromkeys(self.unmatched, said("no file has that column"))
        read = [at for at, name in enumerate(reading.header) if name in reading.read_columns]
        rows = [row.cells for row in sheet.head if row.line > reading.header_line]
        texts = "\n".join(row[at][:40] for row in rows for at in read if at < len(row))
        is_all_seen = len(sheet.head) < limits.HEAD_ROWS
        is_log = reading.kind == "outages"
        for option, is_idle, reason in (
            ("sheet", not reading.sheet, said("the file has no sheets")),
            (
                "encoding",
                given.encoding != reading.encoding,
                said("the file states its own encoding"),
            ),
            (
                "date_order",
                not re.search(r"(?<![\d/.-])\d\d?[-/. ]\d\d?[-/. ]\d\d", texts),
                said("no date is in doubt"),
            ),
            (
                "decimal",
                is_all_seen and not re.search(r"\d[.,]\d{3}\b", texts),
                said("no number is in doubt"),
            ),
            (
                "counts_of",
                not is_log or "customers_served" not in reading.columns,
                said("no column of a log counts customers served"),
            ),
            (
                "drop_duplicates",
                reading.kind in ("customers", "causes"),
                said("it is not for {kind}", kind=in_words(reading.kind)),
            ),
            *(
                (name, not is_log, said("it is for outage logs"))
                for name in ("source_timezone", "keep")
            ),
        ):
            if (value := getattr(given, option)) not in (None, []) and is_idle:
                idle[written({option: value}).split()[0]] = reason
        return idle

    def reading_over(self, earlier: Reading) -> Reading:
        """Return this reading, keeping what was settled in an earlier reading of the same file."""
        order = self.reading.date_order or earlier.date_order
        answered = earlier.model_dump(include=ANSWERED)
        scenario = earlier.scenario or self.reading.scenario
        return self.reading.model_copy(
            update=answered | {"date_order": order, "scenario": scenario}
        )


def _as_mapped(reading: Reading, name: str) -> str:
    apart = [reading.columns.get(f"{name}_{part}") for part in ("date", "time")]
    return reading.columns.get(name) or ("+".join(map(str, apart)) if all(apart) else "")


def plan_reading(
    db: Database,
    path: Path,
    given: ReadOptions,
    layouts: Sequence[Layout],
    shared: bool = False,
    kept: Sequence[Reading] = (),
    name: str = "",
) -> Plan:
    """Work out how to read a file, or refuse it with the options that settle the doubt.

    Args:
        shared: The options were given for several files, so some may not concern this one.
        kept: Readings of format 1, whose columns a file with the same header keeps.
        name: The file's own name, which may say that it holds predictions, or a proposal's.
    """
    _check_field_names(given)
    sheets = open_sheets(db, path, given.encoding)
    if given.encoding is None and any(sheet.encoding == "cp1252" for sheet in sheets):
        sheets = _in_remembered_encoding(db, path, given, layouts) or sheets
    named_sheets = [sheet for sheet in sheets if sheet.name and sheet.head]
    if given.sheet is not None and not (shared and len(sheets) == 1):
        sheets = [_named_sheet(sheets, given.sheet)]
    tables = [find_table(sheet, given, layouts) for sheet in sheets if sheet.head]
    if not tables:
        raise InputError(said("it holds no table. Export it again."))
    table, others = _choose(tables)
    names = [*table.titles, table.sheet.name or "", Path(name).stem]
    could_be_model = any(note.form == "model_or_totals" for note in table.notes)
    if could_be_model and any(map(says_predicted, names)):
        table.match, table.notes = table.as_predictions, []
    notes = [*table.notes, *([Note("other_sheets", {"sheets": others})] if others else [])]
    earlier = next((each for each in kept if same_header(each.header, table.header)), None)
    kept_match = earlier and earlier_readings.kept_match(table, earlier)
    if kept_match:
        notes = earlier_readings.notes(table, kept_match)
        table.match, table.month_columns = kept_match, {}
    is_kept = kept_match is not None
    match, options = table.match, table.options
    borne_out: set[str] = set()
    if match.kind == "outages" and not match.missing:
        by_name = dict(match.columns)
        borne_out = evidence.settle(db, table.sheet, _reading(table), match, table.profiles)
        chosen = {n: match.columns[n] for n in borne_out if by_name.get(n) != match.columns[n]}
        options = options.model_copy(update={"map": options.map | chosen})
        notes += [
            unread_columns.column_doubt("chosen_by_evidence", *each) for each in chosen.items()
        ]
    _require_readable(db, table, shared)

    match.settled |= borne_out
    notes = [*([] if is_kept else unread_columns.doubts(match, table.profiles)), *notes]
    is_planned = match.kind == "outages" and named_flag(table.sheet.name or "", "planned")
    if is_planned and not {"planned", "unplanned"} & match.columns.keys():
        notes.append(Note("column_doubt", {"form": "planned_sheet", "sheet": table.sheet.name}))
    reading = _reading(table).model_copy(update={"keeps_earlier_columns": is_kept})
    if match.kind == "customers":
        reading = reading.model_copy(
            update=count_shapes.pivot_shape(table.sheet, reading, table.profiles)
        )
    elif match.kind == "predictions" and not is_kept:
        alike = [
            sheet.name or ""
            for sheet in named_sheets
            if sheet is table.sheet or find_table(sheet, given, layouts).match.figures
        ]
        scenario = scenario_of(names, table.sheet.name or "", alike)
        shape = prediction_shapes.shape(reading, table.profiles, scenario)
        reading = reading.model_copy(update=shape)
    return Plan(
        table.sheet,
        reading,
        options,
        table.given,
        notes,
        match.unread(table.profiles),
        list(table.unmatched),
    )


def _reading(table: Table) -> Reading:
    match, options = table.match, table.options
    starts = [match.columns.get(name, "") for name in ("start", "start_date", "start_time")]
    in_utc = any(re.search(r"(utc|gmt)(?![a-z]| ?[-+−]\s*\d)", fold(name)) for name in starts)
    has_attributes = match.kind == "outages" and match.columns.keys().isdisjoint(FIX_FIELDS)
    unstored = {
        *match.unread(table.profiles),
        match.columns.get("status"),
        match.columns.get("feeder_name"),
    }
    return Reading(
        kind=match.kind,
        format=READING_FORMAT,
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
        by_substation=False if match.kind == "causes" else None,
        counts_of=options.counts_of if match.kind == "outages" else None,
        month_columns=table.month_columns,
        figures=match.figures,
        attributes=[
            column
            for column, profile in table.profiles.items()
            if has_attributes
            and (
                column in options.keep
                or (column in unstored and unread_columns.could_be_attribute(column, profile))
            )
        ],
    )


def _require_readable(db: Database, table: Table, shared: bool) -> None:
    match = table.match
    lacking = set(field_names(match.kind)) - match.columns.keys()
    if match.kind == "predictions":  # these are more likely meant for a log or a table of counts
        lacking -= {"section", "customers_served", "period", "month", "year"}
    problems = [
        Problem(
            said(
                '{option}: there is no column "{column}".{hint}',
                option=option,
                column=column,
                hint=suggestion(column, table.header),
            )
        )
        for option, column in table.unmatched.items()
        if not shared or option.removeprefix("--map ") in lacking
    ]
    problems += [
        Problem(
            said(
                "--map {name} adds up columns in different units. Add them up in the file.",
                name=name,
            )
        )
        for name, column in match.columns.items()
        if name in DURATION.units
        and len({headers.mentions(p, "hours") for p in parts_of(column, table.header)}) > 1
    ]
    problems += offers.problems(match, table.profiles, bool(table.month_columns))
    problems += time_spans.problems(match, table.profiles, table.titles)
    if not problems:
        return
    if not all(each.remedies for each in problems) and len(table.sheet.head) < limits.HEAD_ROWS:
        problems += _problems_of_values(db, table)
    kind, sheet, line = in_words(match.kind), table.sheet.name, table.header_line
    raise Unreadable(
        *problems,
        opening=said("it cannot be read as {kind}:", kind=kind)
        if table.given.kind or not match.missing
        else said(
            "it cannot be read as {kind} (for another kind of table, give --kind):", kind=kind
        ),
        ending=said(
            'The columns of sheet "{sheet}", on line {line}: {names}',
            sheet=sheet,
            line=line,
            names=quoted(table.header),
        )
        if sheet
        else said("The columns, on line {line}: {names}", line=line, names=quoted(table.header)),
    )


def _problems_of_values(db: Database, table: Table) -> list[Problem]:
    """Find what the dates and numbers leave open, in a short file that cannot be staged yet."""
    cells = Cells(db, table.sheet, _reading(table), FIELDS[table.match.kind])
    try:
        cells.look_up_dates(table.options.date_order)
        cells.look_up_numbers(table.options.map)
    except Unreadable as error:
        return list(error.problems)
    return []


def reopen(db: Database, path: Path, reading: Reading) -> Sheet:
    """Open the sheet that an earlier plan chose."""
    return next(s for s in open_sheets(db, path, reading.encoding) if s.name == reading.sheet)


def remember(layouts: Sequence[Layout], plan: Plan, settled: Reading) -> list[Layout]:
    """Return the layouts with this file's choices, for the next file with its header."""
    choices = plan.options.model_dump()
    choices["map"] = {n: c for n, c in plan.options.map.items() if n in field_names(settled.kind)}
    units = {"customer_minutes", "customer_hours"}
    for name in units & plan.reading.columns.keys() - settled.columns.keys():
        choices["map"] |= {n: settled.columns[n] for n in units & settled.columns.keys()} or {
            name: ""
        }
    choices["counts_of"] = (
        settled.counts_of if settled.counts_of != "feeder" else plan.options.counts_of
    )
    choices["date_order"] = settled.date_order or plan.options.date_order
    choices["sheet"] = plan.options.sheet and settled.sheet
    if settled.kind != "outages":
        choices |= {"drop_duplicates": None, "source_timezone": None, "keep": []}
    if ReadOptions(**choices) == ReadOptions():
        return list(layouts)
    layout = Layout(header=settled.header, **choices)
    known = [layout if same_header(each.header, layout.header) else each for each in layouts]
    return known if layout in known else [*known, layout]


def _check_field_names(given: ReadOptions) -> None:
    known = dict.fromkeys(name for kind in KINDS for name in field_names(kind))
    for name in given.map.keys() - known.keys():
        raise InputError(
            said(
                '--map: there is no field "{name}".{hint} Write --map FIELD=COLUMN, with one of:'
                " {choices}.",
                name=name,
                hint=suggestion(name, known),
                choices=", ".join(known),
            )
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
            same_header(find_table(s, given, [layout]).header, layout.header)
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
    raise InputError(
        said(
            'there is no sheet "{name}". Give --sheet one of: {names}.',
            name=name,
            names=quoted(names),
        )
    )


def _choose(tables: list[Table]) -> tuple[Table, list[str]]:
    """Pick the one sheet to read, and name the other sheets that could be ingested too."""
    complete = [table for table in tables if not table.match.missing or table.month_columns]
    if not complete:
        return max(tables, key=lambda table: table.completeness), []
    kind = next(k for k in KINDS if any(table.match.kind == k for table in complete))
    rivals = [table for table in complete if table.match.kind == kind]
    rivals = [t for t in rivals if t.sheet.name == t.options.sheet] or rivals
    if len(rivals) > 1:
        names = [table.sheet.name for table in rivals]
        text = said(
            "{count} sheets look like {kind}: {names}. Choose one with --sheet.",
            count=len(rivals),
            kind=in_words(kind),
            names=quoted(names),
        )
        raise Unreadable(
            Problem(
                text, tuple(Remedy({"sheet": n}, said('it is "{name}"', name=n)) for n in names)
            )
        )
    return rivals[0], [str(table.sheet.name) for table in complete if table is not rivals[0]]
