"""Tables of predictions as planning tools write them: which columns hold what, for which scenario and year."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.domain.fields import PREDICTED, field_called
from relreport.domain.reading import LINES_A_MONTH, Figure, Reading
from relreport.domain.sentences import Note
from relreport.intake import count_shapes, headers, prediction_words
from relreport.intake.columns import Match, Profiles, match_columns
from relreport.intake.formats.sheet import Row, Sheet
from relreport.intake.prediction_words import (
    Heading,
    heading,
    names_column,
    part_named_by,
    standing,
)
from relreport.intake.refusals import map_option

_TIMES = ("saidi", "caidi")
Headings = dict[str, Heading]


def complete(match: Match, profiles: Profiles, chosen: Mapping[str, str]) -> None:
    """Add the figures and their labels to a match. Its `columns` show the first scenario's figures."""
    for found in (match.columns, match.ambiguous):
        for name in found.keys() - chosen.keys() - {"feeder", "substation", "model"}:
            del found[name]
    match.guessed = [name for name in match.guessed if name in match.columns]
    _match_labels(match, profiles, chosen)
    headings = _as_chosen(_predicted(_headings(match, profiles)), match)
    for name in [name for name in match.columns if field_called("predictions", name) in PREDICTED]:
        del match.columns[name]
    _match_figures(match, _labelled(headings))


def _match_labels(match: Match, profiles: Profiles, chosen: Mapping[str, str]) -> None:
    """Match the columns that tell a feeder's rows apart: scenario, period, and section."""

    def called(name: str) -> list[str]:
        unread = match.unread(profiles).items()
        return [c for c, profile in unread if profile.values and names_column(c, name)]

    def read(name: str, columns: list[str]) -> None:
        if columns and name not in match.settled | match.columns.keys() | match.ambiguous.keys():
            match.columns[name] = "+".join(columns)

    read("feeder", called("feeder")[:1])
    feeder = profiles.get(match.columns.get("feeder", ""))
    has_repeats = feeder is not None and len(set(feeder.values)) < len(feeder.values)
    # Of a study's name and a scenario's, both count; but a label for each feeder is none, unless it proposes work.
    scenarios = [
        column
        for column in called("model")
        if has_repeats
        or len(names := set(profiles[column].values)) == 1
        or "proposal" in map(standing, names)
    ]
    scenarios += [
        column
        for column, profile in match.unread(profiles).items()
        if not scenarios
        and not names_column(column, "section")
        and _lists_scenarios(profile.values)
    ]
    varied = [column for column in scenarios if len(set(profiles[column].cells)) > 1]
    if varied and has_repeats and "model" in match.columns and "model" not in chosen:
        first = match.columns.pop("model")
        varied = [first, *varied] if len(set(profiles[first].cells)) > 1 else varied
    read("model", varied or scenarios[:1])
    if "period" not in match.columns:
        read("month", called("month")[:1])
    if "month" not in match.columns:
        read("period", (called("quarter") + called("semester"))[:1])
    if "period" not in match.columns or part_named_by(match.columns["period"]):
        read("year", called("year")[:1])
    own = {c: p for c, p in match.unread(profiles).items() if not names_column(c, "others")}
    as_counts = match_columns("customers", own, {})
    counts = as_counts.columns.get("customers_served")
    if has_repeats or counts or "customers_served" in match.columns:
        read("section", called("section"))
    if "section" in match.columns:
        read("customers_served", [counts] if counts else [])
        match.guessed += [name for name in as_counts.guessed if name not in chosen]
    elif has_repeats and match.columns.keys().isdisjoint(["model", "year", "month"]):
        unread = match.unread(profiles).items()
        read(
            "period", [c for c, p in unread if p.when == "date" and headers.is_only(c, "date")][:1]
        )


def _lists_scenarios(values: list[str]) -> bool:
    names = set(values)
    kinds = {standing(name) for name in names} if len(names) <= 20 else set()
    return {"existing", "proposal"} <= kinds or (
        len(names) == 1 and any(name.startswith(("propos", "propuest")) for name in names)
    )


def _headings(match: Match, profiles: Profiles) -> Headings:
    """Return the unread columns that hold numbers under the name of an index."""
    numbers = [
        c for c, p in match.unread(profiles).items() if p.fits("number") and p.when != "date"
    ]
    found = {column: each for column in numbers if (each := heading(column))}
    if any(each.customers == 100 for each in found.values()):  # beside Ofgem's CI, CML is an index
        named = {each.field for each in found.values()}
        for column in numbers:
            if (each := heading(f"{column} per customer")) and each.field == "saidi" not in named:
                found[column] = each
    if not any(each.field == "saifi" for each in found.values()):  # else it may be December
        found = {
            c: each for c, each in found.items() if not (each.period and re.match("(?i)dec", c))
        }
    # A section's failure rate by itself is that of its own line, and not what its customers see.
    sections = match.columns.get("section", "")
    is_load_point = re.search("(?i)load|carga|lp", sections) or (
        sections and any(e.field == "saidi" and e.is_of_load_point for e in found.values())
    )
    usual = {each.field for each in found.values() if not each.is_of_load_point}
    return {
        column: each
        for column, each in found.items()
        if not each.is_of_load_point or (is_load_point and each.field not in usual)
    }


def _predicted(headings: Headings) -> Headings:
    """Leave out history and targets. "Actual" is history, or in Spanish the existing system."""
    kept = {column: each for column, each in headings.items() if not each.is_other}
    plain = {each.field for each in kept.values() if not each.doubt}
    kept = {c: each for c, each in kept.items() if not (each.doubt and each.field in plain)}
    others = [each for each in kept.values() if each.label.lower() not in ("actual", "actuals")]
    labels = {each.label.lower() for each in others}
    is_history = labels & {"plan", "planned", "budget"} or "existing" in map(standing, labels)
    if others and not is_history:
        return kept
    return {column: each for column, each in kept.items() if each in others}


def _as_chosen(headings: Headings, match: Match) -> Headings:
    """Apply the user's --map. Naming a column that lacks a unit gives that unit to all such columns."""
    chosen: Headings = {}
    picks = set()
    for name, column in match.columns.items():
        if (field := field_called("predictions", name)) in PREDICTED:
            own = heading(column) or prediction_words.described(column, field.name)._replace(
                label=""
            )
            unit = field.units.get(name)
            chosen[column] = own._replace(field=field.name, minutes=unit)
            headings = {
                c: each._replace(minutes=each.minutes or unit) if each.field == field.name else each
                for c, each in headings.items()
            }
            if not (unit and own.minutes is None):
                picks.add((own.label.lower(), own.period))
    unwanted = {
        field.name
        for field in PREDICTED
        if not match.settled.isdisjoint(field.names)
        and match.columns.keys().isdisjoint(field.names)
    }
    taken = {(each.field, each.label.lower(), each.period) for each in chosen.values()}
    picked = {each.field for each in chosen.values()} if picks else set()
    has_rivals = any(each.field in picked for each in headings.values())
    rest = {
        column: each
        for column, each in headings.items()
        if each.field not in unwanted | picked
        and (each.field, each.label.lower(), each.period) not in taken
        and (not has_rivals or (each.label.lower(), each.period) in picks)
    }
    return chosen | rest


def _labelled(headings: Headings) -> Headings:
    """Keep the labels that name scenarios, each in one spelling."""
    counts = Counter((each.field, each.period) for each in headings.values())
    is_single = max(counts.values(), default=1) == 1
    labels = {
        each.label.lower(): "" if is_single and standing(each.label) == "unknown" else each.label
        for each in reversed(headings.values())
    }
    # An index that is given once, with no label, belongs to the existing system.
    existing = next((name for name in labels.values() if name and standing(name) == "existing"), "")
    return {
        column: each._replace(
            label=labels[each.label.lower()]
            or (existing if counts[each.field, each.period] == 1 else "")
        )
        for column, each in headings.items()
    }


def _match_figures(match: Match, headings: Headings) -> None:
    sets: dict[tuple[str, str], dict[str, list[str]]] = {}
    for column, each in sorted(headings.items(), key=lambda item: item[1].minutes is None):
        sets.setdefault((each.label, each.period), {}).setdefault(each.field, []).append(column)
    for (label, period), by_index in sets.items():
        caidi = by_index.get("caidi")
        if caidi and (
            "saidi" in by_index or "saifi" not in by_index or not headings[caidi[0]].minutes
        ):
            del by_index["caidi"]
        for index, columns in by_index.items():
            column, each = columns[0], headings[columns[0]]
            unit = "" if not each.minutes else "_hours" if each.minutes == 60 else "_minutes"
            if len({headings[c] for c in columns}) < len(columns):
                match.ambiguous[index + unit] = columns
                continue
            is_unknown = index in _TIMES and not unit
            if is_unknown or not any(figure.index == index for figure in match.figures):
                match.columns.setdefault(index + unit, column)
            match.figures.append(
                Figure(
                    column=column,
                    index=index,
                    size=(each.minutes or 1) / (1 if index == "caidi" else each.customers),
                    times_a_year=each.times_a_year,
                    model=label,
                    period=period,
                )
            )
            own = heading(column)
            if own and own.label and not label and index + unit not in match.settled:
                match.guessed.append(index + unit)


def says_model(match: Match, profiles: Profiles) -> bool:
    """Whether a table of indices shows that they are predictions, and no earlier totals."""
    years = {figure.period[:4] for figure in match.figures}
    for name in ("year", "month", "period"):
        if profile := profiles.get(match.columns.get(name, "")):
            years.update(re.findall(r"\b2\d{3}\b", " ".join(profile.values)))
    return (
        not match.columns.keys().isdisjoint(["model", "section"])
        or any(figure.model for figure in match.figures)
        or any(headers.mentions(name, "model") for name in profiles)
        or any(each.is_predicted for each in map(heading, profiles) if each)
        or any(year.isdecimal() and int(year) > date.today().year for year in years)
    )


def notes(match: Match, profiles: Profiles) -> Iterator[Note]:
    """Name the columns that look like predictions, and were not read."""
    read = {figure.column for figure in match.figures}
    indices = {figure.index for figure in match.figures}
    unread = {
        column: each
        for column, profile in match.unread(profiles).items()
        if (each := heading(column)) and profile.values and column not in read
        if each.field not in indices | {"caidi"} and each.field not in match.settled
    }
    for column, each in list(unread.items())[:1]:
        unit = "" if each.field != "saidi" else "_hours" if each.minutes == 60 else "_minutes"
        values = {"columns": list(unread), "option": map_option(each.field + unit, column)}
        yield Note("column_doubt", {"form": "unread_predictions", **values})


def shape(reading: Reading, profiles: Profiles, scenario: str) -> dict[str, object]:
    """Return a reading's labels that are said once, and `scenario` if it names none."""
    columns = reading.columns
    labels = [columns.get(name, "") for name in ("model", "year")]
    labels += (
        [columns.get("feeder", "")]
        if columns.keys() & {"model", "section", "year", "month"}
        else []
    )
    sparse: list[str] = []
    for label in sorted((each for each in labels if each in profiles), key=reading.header.index):
        if count_shapes.is_said_once(profiles[label].cells, may_recur=bool(sparse)):
            sparse.append(label)
    is_named = "model" in columns or any(figure.model for figure in reading.figures)
    return {"filled_down": sparse, "scenario": "" if is_named else scenario}


def figure_sets(reading: Reading) -> dict[int, dict[str, Figure]]:
    """Return the figures of each scenario and period, by index. Several sets are numbered from 1."""
    sets: dict[tuple[str, str], dict[str, Figure]] = {}
    for figure in reading.figures:
        sets.setdefault((figure.model, figure.period), {})[figure.index] = figure
    if sets:
        return dict(enumerate(sets.values(), len(sets) > 1))
    as_named = {
        field.name: Figure(column=column, index=field.name, size=field.units.get(name, 1))
        for field in PREDICTED
        for name in reversed(field.names)
        if (column := reading.columns.get(name))
    }
    return {0: as_named}


class _Reshaped(Sheet):
    """A table with a row for each set of figures, which further columns hold with their labels."""

    def __init__(self, sheet: Sheet, reading: Reading, added: list[str]) -> None:
        self.sheet, self.reading, self.added = sheet, reading, added
        self.separator, self.description, self.head = sheet.separator, sheet.description, sheet.head
        self.is_from_1904 = sheet.is_from_1904

    def body(self, header_line: int, width: int) -> Iterator[Row]:
        header = self.reading.header
        sets = figure_sets(self.reading)
        for row in count_shapes.filled_rows(self.sheet, self.reading):
            if row.line >= LINES_A_MONTH and len(sets) > 1:
                raise InputError(
                    said(
                        "a table with several sets of indices may have {most:,} lines.",
                        most=LINES_A_MONTH,
                    )
                )
            found = []
            for number, figures in sets.items():
                own = {
                    i: row.cells[header.index(f.column)]
                    for i, f in figures.items()
                    if f.column in header
                }
                if not own or any(cell not in ("", "-") for cell in own.values()):
                    own["period"] = own["year"] = next(iter(figures.values())).period
                    cells = row.cells + [own.get(name, "") for name in self.added]
                    found.append(row._replace(line=row.line + number * LINES_A_MONTH, cells=cells))
            yield from found or [row]


def reshaped(sheet: Sheet, reading: Reading) -> tuple[Sheet, Reading]:
    """Return a table of predictions as a row for each scenario and period, and how that is read."""
    sets = figure_sets(reading)
    added: dict[str, str] = {}
    columns = dict(reading.columns)
    for field in PREDICTED if len(sets) > 1 else ():
        columns = {
            name: column for name, column in columns.items() if name not in field.header_names
        }
        if own := [figure.column for figure in reading.figures if figure.index == field.name]:
            added[field.name] = f"({' or '.join(own)})"
    if any(figure.period for figure in reading.figures):
        if columns.keys().isdisjoint(["month", "period"]):
            added["period"] = "(header)"
        elif "year" not in columns:
            added["year"] = "(header)"
    if not added and not reading.filled_down:
        return sheet, reading
    changes = {"header": [*reading.header, *added.values()], "columns": columns | added}
    return _Reshaped(sheet, reading, list(added)), reading.model_copy(update=changes)
