"""Finding a sheet's table: its header among the title rows, its kind, and the options that apply to it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from typing import get_args

from relreport.base.names import fold, phrase
from relreport.domain.fields import Kind
from relreport.domain.reading import Layout, ReadOptions, parts_of, same_header
from relreport.domain.sentences import Note
from relreport.intake import count_shapes, headers, prediction_shapes, wordings
from relreport.intake.column_profile import ColumnProfile, shape_of
from relreport.intake.columns import Match, match_columns
from relreport.intake.formats.sheet import Row, Sheet
from relreport.intake.prediction_words import heading

KINDS: tuple[Kind, ...] = get_args(Kind)
_INDICES = ("saifi", "saidi", "maifi", "tiu")
_ONLY_IN_LOGS = {"end", "end_time", "cause", "outage_id", "customer_minutes", "duration"}


@dataclass
class Table:
    sheet: Sheet
    header: list[str]
    header_line: int
    profiles: dict[str, ColumnProfile]
    match: Match
    month_columns: dict[str, str]
    options: ReadOptions  # the user's, over those remembered for this header
    given: ReadOptions  # the user's alone, with columns spelt as here
    titles: list[str]
    as_predictions: Match
    unmatched: dict[str, str]  # the options that name no column here, each with what it names
    notes: list[Note]

    @property
    def completeness(self) -> tuple[int, int]:
        missing = 0 if self.month_columns else len(self.match.missing)
        further = {figure.column for figure in self.match.figures} - {*self.match.columns.values()}
        return -missing, len(self.match.columns) + len(self.month_columns) + len(further)


def find_table(sheet: Sheet, given: ReadOptions, layouts: Sequence[Layout]) -> Table:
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
    of_months = (row for row in wide if names_known(row) and count_shapes.month_columns(row.cells))
    at = rows.index(best if names_known(best) > 1 else next(of_months, first_wide))

    choices = [(rows[at].cells, at, False)]
    for upper in (at - 1, at):
        pair = rows[upper : upper + 2] if upper >= 0 and rows[0].line else []
        if len(pair) == 2 and pair[0].line + 1 == pair[1].line and _could_be_header(pair):
            # A merged cell leaves a blank beside it, over a column that the lower row names.
            is_merged = upper == at and any(
                not a and b for a, b in zip_longest(pair[0].cells, pair[1].cells)
            )
            choices.append((_joined_header(pair[0].cells, pair[1].cells), upper + 1, is_merged))
    tables = [
        (_read_header(sheet, cells, last, given, layouts), is_merged)
        for cells, last, is_merged in choices
    ]

    def merit(choice: tuple[Table, bool]) -> tuple[int, ...]:
        table, is_merged = choice
        return (
            *table.completeness,
            is_merged,
            not table.match.ambiguous,
            "duration" not in table.match.columns and "saidi" not in table.match.columns,
            table.header_line > rows[at].line and any(f.times_a_year for f in table.match.figures),
        )

    return max(tables, key=merit)[0]


def _is_known(name: str) -> bool:
    is_index = (each := heading(name)) is not None and not each.is_of_load_point
    return is_index or any(
        headers.own_field(name, kind) or any(r.needs for r in headers.rules_for(name, kind))
        for kind in KINDS
    )


def _is_words(row: Row) -> bool:
    return all(shape_of(fold(cell[:80])) == "text" for cell in row.cells if cell)


def _could_be_header(rows: list[Row]) -> bool:
    """Whether two rows hold only words, or else years over or under the names of indices."""
    if all(map(_is_words, rows)):
        return True
    years = [[cell for cell in row.cells if re.fullmatch(r"20\d\d", cell)] for row in rows]
    rest = [
        r._replace(cells=[c for c in r.cells if c not in y])
        for r, y in zip(rows, years, strict=True)
    ]
    has_index = any(heading(cell) for row in rest for cell in row.cells)
    return has_index and max(map(len, years)) > 1 and all(map(_is_words, rest))


def _joined_header(upper: list[str], lower: list[str]) -> list[str]:
    """Join two header rows. A merged cell above holds its text only in its first column."""
    width = max(len(upper), len(lower))
    names, group = [], ""
    for above, below in zip(upper + [""] * width, (lower + [""] * width)[:width], strict=False):
        group = above or (group if below else "")
        joined = f"{group} {below}".strip()
        names.append(
            joined
            if _is_known(joined)
            or not below
            or (_is_known(headers.as_part(joined)[0]) and headers.as_part(below)[1])
            else below
            if _is_known(below)
            else above or below
        )
    return names


def _read_header(
    sheet: Sheet, cells: list[str], at: int, given: ReadOptions, layouts: Sequence[Layout]
) -> Table:
    header: list[str] = []
    for position, cell in enumerate(cells, start=1):
        name = " ".join(cell.split()).encode(errors="replace").decode() or f"column {position}"
        while name in header:
            name += "'"  # still reads as the same words, so the two are found to be ambiguous
        header.append(name)
    body = [row.cells for row in sheet.head[at + 1 :] if row.cells != cells]
    profiles = {
        name: ColumnProfile([row[index] if index < len(row) else "" for row in body])
        for index, name in enumerate(header)
    }

    given, unmatched = _spelt_as_in(given, header)
    layout = next((each for each in layouts if same_header(each.header, header)), None)
    options = _with_remembered(given, _spelt_as_in(layout, header)[0]) if layout else given

    offered = {name: profile for name, profile in profiles.items() if name not in options.drop}
    matches = {kind: match_columns(kind, offered, options.map) for kind in KINDS}
    prediction_shapes.complete(matches["predictions"], offered, options.map)
    titles = [row.cells for row in sheet.head[:at]]
    months = (
        count_shapes.month_columns(header, titles) if options.kind in (None, "customers") else {}
    )
    is_wide = months and _are_counts(
        [value for column in months for value in profiles[column].values]
    )
    if (
        is_wide
        and (options.kind or matches["outages"].missing)
        and "customers_served" not in options.map
    ):
        rest = {name: profile for name, profile in offered.items() if name not in months}
        unread = dict.fromkeys(("customers_served", "kva_served", "customer_id", "month"), "")
        match, notes = match_columns("customers", rest, options.map | unread), []
    else:
        match, months = matches[options.kind or _kind_of(matches, offered)], {}
        notes = [] if options.kind else _other_kinds(match.kind, matches, offered)
    line = sheet.head[at].line
    return Table(
        sheet,
        header,
        line,
        offered | {c: profiles[c] for c in options.map.values() if c in profiles},
        match,
        months,
        options,
        given,
        [cell for row in titles for cell in row if cell],
        matches["predictions"],
        unmatched,
        notes,
    )


def _are_counts(values: list[str]) -> bool:
    whole = [re.fullmatch(r"\d+([., ]\d{3})*([.,]00?)?|[\d.,]+e\+\d+", value) for value in values]
    return sum(map(bool, whole)) >= 0.7 * len(whole)


def _other_kinds(
    kind: Kind, matches: dict[Kind, Match], profiles: dict[str, ColumnProfile]
) -> list[Note]:
    """Note what else a table could be that is read as predictions, or as totals by feeder."""
    totals, counts = matches["totals"].columns, matches["customers"].columns
    model = matches["predictions"]
    is_dated = not model.columns.keys().isdisjoint(["period", "month", "year"])
    has_sums = any(name.startswith(("customers_i", "customer_")) for name in totals)
    if kind == "totals" and is_dated and not (model.missing or has_sums):
        figures = [figure.model_dump() for figure in model.figures]
        values = {"form": "model_or_totals", "columns": model.columns, "figures": figures}
        return [Note("totals_or_model", values)]
    if kind != "predictions" or prediction_shapes.says_model(model, profiles):
        return []
    if _periods(matches, profiles):
        column = totals.get("year") or totals["period"]
        return [Note("totals_or_model", {"column": column, "columns": totals})]
    if is_dated or any(figure.period for figure in model.figures):
        return [Note("totals_or_model", {"form": "past_predictions"})]
    is_model = any(headers.mentions(name, "predicted") for name in profiles)
    if "customers_served" in counts and not is_model:
        values = {
            "form": "counts_or_model",
            "column": counts["customers_served"],
            "columns": counts,
        }
        return [Note("totals_or_model", values)]
    return []


def _periods(
    matches: dict[Kind, Match], profiles: dict[str, ColumnProfile]
) -> set[tuple[str, ...]]:
    """Return the periods of a table's first rows, if it could hold earlier totals."""
    totals, model = matches["totals"], matches["predictions"]
    if totals.missing or any(headers.mentions(name, "model") for name in profiles):
        return set()
    if not model.missing and prediction_shapes.says_model(model, profiles):
        return set()
    named = [profiles[totals.columns[n]].values for n in ("period", "year") if n in totals.columns]
    periods = set(zip(*named, strict=False))
    years = {year for each in periods for year in re.findall(r"\b2\d{3}\b", " ".join(each))}
    return set() if years and min(years) > str(date.today().year) else periods


def _spelt_as_in(options: ReadOptions, header: list[str]) -> tuple[ReadOptions, dict[str, str]]:
    """Return options with their columns as a header spells them, and apart, those that it lacks."""
    named = {f"--map {name}": column for name, column in options.map.items() if column}
    named |= {f"--keep {c}": c for c in options.keep} | {f"--drop {c}": c for c in options.drop}
    spelt = {column: "+".join(parts_of(column, header)) for column in named.values()}
    changes = {
        "map": {n: c and spelt[c] for n, c in options.map.items() if not c or spelt[c]},
        "keep": [spelt[column] for column in options.keep if spelt[column]],
        "drop": [spelt[column] for column in options.drop if spelt[column]],
    }
    return options.model_copy(update=changes), {o: c for o, c in named.items() if not spelt[c]}


def _with_remembered(given: ReadOptions, layout: ReadOptions) -> ReadOptions:
    """Lay the user's options over the remembered ones."""
    named = {*given.map.values(), *given.keep, *given.drop} - {""}
    values = layout.model_dump(exclude={"header"}) | given.model_dump(exclude_none=True)
    values["map"] = {n: c for n, c in layout.map.items() if c not in named} | given.map
    values["keep"] = [column for column in layout.keep if column not in named] + given.keep
    values["drop"] = [column for column in layout.drop if column not in named] + given.drop
    return ReadOptions.model_validate(values)


def _lists_causes(match: Match, profiles: dict[str, ColumnProfile]) -> bool:
    """Whether a table's codes are of causes, by its header or by what they are said to mean."""
    if match.missing or any(
        profile.when for profile in profiles.values() if not profile.fits("number")
    ):
        return False
    if "cause_class" in match.columns and not match.unread(profiles):
        return True
    meanings = [match.columns.get(name, "") for name in ("description", "cause_class")]
    said = [value for column in meanings if column in profiles for value in profiles[column].values]
    classed = sum(wordings.classify(value, "causes") is not None for value in said)
    return any(headers.mentions(name, "cause") for name in profiles) or 3 * classed > len(said)


def _kind_of(matches: dict[Kind, Match], profiles: dict[str, ColumnProfile]) -> Kind:
    """Tell the kind of a table. A log whose dates were not recognised must not pass for counts."""
    log = matches["outages"]
    if not log.missing:
        return "outages"
    if len(log.missing) == 3 and _lists_causes(matches["causes"], profiles):
        return "causes"
    has_times = any(each.shapes["stamp"] or each.shapes["time"] for each in profiles.values())
    is_log = (
        not _ONLY_IN_LOGS.isdisjoint(log.columns.keys() | log.ambiguous.keys())
        or any(name.startswith("duration") for name in log.columns)
        or has_times
    )
    # One row of figures for each feeder could as well be a model's, which is then a question.
    periods = _periods(matches, profiles)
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
    lists_meters = (
        "customer_id" in matches["customers"].columns
        and not has_times
        and "cause" not in log.columns
    )
    if not matches["customers"].missing and (
        not is_log or lists_meters or headers.mentions(served, "served")
    ):
        return "customers"
    return "outages" if is_log or "start" not in log.missing else "customers"
