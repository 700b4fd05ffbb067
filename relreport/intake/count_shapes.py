"""Tables of customer counts that are not a row a count: a column a month, and pivot tables."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import accumulate, chain, islice

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.names import fold, phrase
from relreport.domain.reading import LINES_A_MONTH, Reading
from relreport.intake import headers, limits, wordings
from relreport.intake.column_profile import is_class_of_customers
from relreport.intake.columns import Profiles
from relreport.intake.formats.sheet import Row, Sheet
from relreport.intake.refusals import Problem, Unreadable

_LABELS = ("zone", "zone_code", "substation", "feeder", "feeder_name")
_TOTAL = re.compile(r"((grand|gran|sub) ?)?(total|totals|totales|totais)\b.*|.* total")
_YEAR = re.compile(r"20\d\d")
_INDICES = ("saidi", "saifi", "caidi", "maifi", "tiu", "outage", "outages", "affected", "minutes")


def month_columns(header: Sequence[str], titles: Sequence[Sequence[str]] = ()) -> dict[str, str]:
    """Return the month of each column that is named for one: "2025-03", or "mar" if it has no year.

    Returns nothing unless there are several, or if the titles say that the cells are not customers.
    """
    words = " ".join(chain(*titles)).split()[:200]
    if any(headers.mentions(word, *_INDICES) for word in words):
        return {}
    years = [word for word in phrase(" ".join(words)).split() if _YEAR.fullmatch(word)]
    year = years[0] if len(set(years)) == 1 else ""
    # A year may stand over the first of its months.
    above = [
        cell if _YEAR.fullmatch(cell) else "" for cell in chain(*titles[-1:], [""] * len(header))
    ]
    own_years = list(accumulate(above, max))
    best: dict[str, str] = {}
    for day_at in (0, 1):
        found = {
            n: m for n, y in zip(header, own_years, strict=False) if (m := _month_of(n, day_at, y))
        }
        numbers = [wordings.month_number(month) for month in found.values()]
        if (
            year and all(numbers) and numbers == sorted(numbers)
        ):  # else the title's could be either year
            found = {
                name: f"{year}-{number:02}" for name, number in zip(found, numbers, strict=True)
            }
        if max(1, len(best)) < len(found) and (
            all(numbers) or len(set(found.values())) == len(found)
        ):
            best = found
    return best


def _month_of(label: str, day_at: int, year: str) -> str | None:
    names = wordings.vocabulary("calendar")["months"]
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"[ T]00:00(:00)?$", "", fold(label[:60])))
    named = list(filter(None, map(wordings.month_number, parts)))
    rest = [p for p in parts if p.isalpha() and not wordings.month_number(p)]
    if rest and not headers.is_only(
        " ".join(rest), "customers|kva|ignored|month", "served count number total"
    ):
        return None
    numbers = [part for part in parts if part.isdecimal()]
    if len(numbers) == 1 and len(numbers[0]) == 6:
        numbers = [numbers[0][:4], numbers[0][4:]]
    if len(named) == 1 and not numbers:
        return f"{year}-{named[0]:02}" if year else names[named[0] - 1].split()[0]
    if not numbers or named[1:] or numbers[3:]:
        return None
    own_year = numbers.pop(0 if len(numbers[0]) == 4 else -1)
    if len(own_year) == 2 and (named or numbers):
        own_year = f"20{own_year}"
    elif numbers[1:] and label.lstrip().startswith(own_year):
        day_at = 1
    month = named[0] if named else int(numbers[1 - day_at if numbers[1:] else 0]) if numbers else 1
    is_month = re.fullmatch(r"(19|20)\d\d", own_year) and 1 <= month <= 12
    return f"{own_year}-{month:02}" if is_month else None


def pivot_shape(sheet: Sheet, reading: Reading, profiles: Profiles) -> dict[str, list[str]]:
    """Return what a reading needs for a pivot table: its `nesting`, or the columns that are `filled_down`."""
    columns = reading.columns
    labels = [columns[n] for n in (*_LABELS, "customer_class") if columns.get(n) in profiles]
    labels.sort(key=reading.header.index)
    if "customer_id" in columns:
        return {}
    if labels[1:]:
        sparse: list[str] = []
        for label in labels[:-1]:
            sparse += [label] if is_said_once(profiles[label].cells, may_recur=bool(sparse)) else []
        return {"filled_down": sparse}
    if labels != [columns.get("feeder")] or {"month", "year"} & columns.keys():
        return {}
    rows = list(islice(sheet.body(reading.header_line, len(reading.header)), limits.PIVOT_ROWS))
    counts = _counts(rows, reading)
    for depth in (3, 2):
        if levels := _levels([count for _, count in counts], depth):
            leaves = [
                label
                for (label, _), level in zip(counts, levels, strict=True)
                if level == depth - 1
            ]
            # Equal sums may be chance in a short list, unless a grand total or a pivot's heading says so.
            is_pivot = re.search("label|etiqueta|rotulo", fold(labels[0])) or _has_total(
                rows, reading, depth
            )
            if not is_pivot:
                return {}
            if 2 * sum(map(is_class_of_customers, leaves)) > len(leaves):
                return {"nesting": ["zone", "feeder", "customer_class"][-depth:]}
            has_repeats = len(set(leaves)) < len(leaves)
            return {
                "nesting": ["zone", "substation", "feeder"][-depth:]
                if has_repeats or depth == 3
                else ["zone", "feeder"]
            }
    return {}


def is_said_once(cells: list[str], may_recur: bool) -> bool:
    """Whether each label stands only on the first of its rows. It `may_recur` under another outer label."""
    labels = [cell for cell in cells if cell and not _TOTAL.fullmatch(phrase(cell))]
    is_sparse = bool(cells and cells[0]) and "" in cells
    has_subtotals = len(labels) + cells.count("") < len(cells)
    return is_sparse and (
        may_recur or (len(set(labels)) == len(labels) and (len(labels) > 1 or has_subtotals))
    )


def _labelled_counts(rows: Iterable[Row], reading: Reading) -> Iterator[tuple[str, int | None]]:
    """Yield each row's label and count. With a column a month, the count is the sum of them all."""
    counted = reading.month_columns or [reading.columns.get("customers_served", "")]
    at = [reading.header.index(column) for column in counted if column in reading.header]
    for row in rows:
        cells = row.cells + [""] * len(reading.header)
        digits = [
            re.sub(r"[.,\s](?=\d{3})|[.,]00?$", "", cells[index]) for index in at if cells[index]
        ]
        is_count = digits and all(re.fullmatch(r"[0-9]{1,12}", each) for each in digits)
        yield (
            cells[reading.header.index(reading.columns["feeder"])],
            sum(map(int, digits)) if is_count else None,
        )


def _counts(rows: Iterable[Row], reading: Reading) -> list[tuple[str, int]]:
    found = _labelled_counts(rows, reading)
    return [
        (label, n) for label, n in found if n is not None and not _TOTAL.fullmatch(phrase(label))
    ]


def _has_total(rows: list[Row], reading: Reading, depth: int) -> bool:
    totals = [n for label, n in _labelled_counts(rows, reading) if _TOTAL.fullmatch(phrase(label))]
    return sum(count for _, count in _counts(rows, reading)) / depth in totals


def _levels(counts: list[int], depth: int) -> list[int] | None:
    """Give each row its level, if the rows are groups, so deep, that each start with their sum."""
    levels: list[int] = []
    left: list[int] = []  # of each open group's sum
    for count in counts:
        while (
            left and not left[-1] and (count or len(left) < depth - 1) and levels[-1] == depth - 1
        ):
            left.pop()
        levels.append(len(left))
        if left:
            left[-1] -= count
        if any(each < 0 for each in left):
            return None
        if len(left) < depth - 1:
            left.append(count)
    return levels if levels and not any(left) else None


def filled_rows(sheet: Sheet, reading: Reading) -> Iterator[Row]:
    """Yield the rows at the header's width, with the labels that are said once filled in."""
    width = len(reading.header)
    indices = [reading.header.index(column) for column in reading.filled_down]
    above = dict.fromkeys(indices, "")
    for row in sheet.body(reading.header_line, width):
        cells = (row.cells + [""] * width)[:width]
        is_total = any(_TOTAL.fullmatch(phrase(cells[index])) for index in indices)
        for index in [] if is_total else indices:
            cells[index] = above[index] = cells[index] or above[index]
        yield row._replace(cells=cells)


class _Reshaped(Sheet):
    """A table of counts as a row a count, with a column for each of its reading's fields."""

    def __init__(self, sheet: Sheet, reading: Reading, year: int | None) -> None:
        self.sheet, self.reading, self.year = sheet, reading, year
        self.separator, self.description, self.head = sheet.separator, sheet.description, sheet.head
        self.added = [
            *reading.nesting,
            *(["month", _counted(reading)] if reading.month_columns else []),
        ]

    def body(self, header_line: int, width: int) -> Iterator[Row]:
        reading = self.reading
        rows = filled_rows(self.sheet, reading)
        labelled = self._nested(list(rows)) if reading.nesting else rows
        months = list(
            zip(map(reading.header.index, reading.month_columns), self._months(), strict=True)
        )
        for row in labelled:
            if not months:
                yield row
            elif row.line >= LINES_A_MONTH:
                raise InputError(
                    said(
                        "a table with a column a month may have {most:,} lines.", most=LINES_A_MONTH
                    )
                )
            filled = [
                (n, at, month)
                for n, (at, month) in enumerate(months, 1)
                if row.cells[at] not in ("", "-")
            ]
            for number, at, month in filled:
                cells = [*row.cells, month, row.cells[at]]
                yield row._replace(line=row.line + number * LINES_A_MONTH, cells=cells)
            if months and not filled:
                yield row._replace(cells=[*row.cells, "", ""])

    def _months(self) -> Iterator[str]:
        """Yield each column's month. Those with no year start in the given one, and run on into the next."""
        year, before = self.year, 0
        for month in self.reading.month_columns.values():
            if year and (number := wordings.month_number(month)):
                year, before = year + (number <= before), number
                month = f"{year}-{number:02}"
            yield month

    def _nested(self, rows: list[Row]) -> Iterator[Row]:
        """Give each innermost row the labels above it, and call the others totals."""
        depth = len(self.reading.nesting)
        levels = iter(_levels([count for _, count in _counts(rows, self.reading)], depth) or [])
        path: list[str] = []
        for row, (label, count) in zip(rows, _labelled_counts(rows, self.reading), strict=True):
            labels = [label] * depth
            if count is not None and not _TOTAL.fullmatch(phrase(label)):
                path = [*path[: next(levels)], label]
                labels = path if len(path) == depth else ["Total"] * depth
            yield row._replace(cells=row.cells + labels)


def _counted(reading: Reading) -> str:
    is_kva = all(headers.mentions(column, "kva") for column in reading.month_columns)
    return "kva_served" if is_kva else "customers_served"


def reshaped(sheet: Sheet, reading: Reading, as_of: date | None) -> tuple[Sheet, Reading]:
    """Return a table of counts as a row a count, and how that is read."""
    if not (reading.month_columns or reading.nesting or reading.filled_down):
        return sheet, reading
    bare = [column for column, month in reading.month_columns.items() if month.isalpha()]
    if bare and not as_of and "year" not in reading.columns:
        raise Unreadable(
            Problem(
                said(
                    '"{bare}" names no year. Give that of the first month, as in --as-of {year}.',
                    bare=bare[0],
                    year=date.today().year,
                )
            )
        )
    long = _Reshaped(
        sheet, reading, as_of.year if as_of and "year" not in reading.columns else None
    )
    added = {name: f"({name})" for name in long.added}
    changes = {"header": [*reading.header, *added.values()], "columns": reading.columns | added}
    return long, reading.model_copy(update=changes)
