"""Where a form's rows go when some are repeated, and how its references follow them."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from relreport.base.errors import InputError
from relreport.base.messages import said

_LAST_ROW = 1_048_576
_COLUMN, _ROW = r"\$?[A-Z]{1,3}", r"\$?\d{1,7}"
_END = re.compile(rf"({_COLUMN})?({_ROW})?")
# Texts and a table's column names are matched so that nothing inside them is taken for a reference.
_TOKEN = re.compile(
    rf"""(?P<sheet>(?:'(?:[^']|'')+'|(?:\[\d+\])?[\w.]+(?::[\w.]+)?)!)?(?<![\w.$])
        (?P<area>{_COLUMN}{_ROW}(?::{_COLUMN}{_ROW})?|{_ROW}:{_ROW}|{_COLUMN}:{_COLUMN})(?![\w.(\[!])
    |"(?:[^"]|"")*"|'(?:[^']|'')*'|\[(?:[^\[\]]|\[[^\]]*\])*\]
    |(?P<function>[\w.]*)\(|(?P<closing>\))""",
    re.VERBOSE,
)
# Excel writes a range of one cell as that cell, so in these it stands for all of a row's copies.
_OVER_RANGES = re.compile(
    r"(_XLFN\.)?(SUM|AVERAGE|COUNT|MAX|MIN(?!UTE)|MEDIAN|STDEV|VAR|PRODUCT|SUBTOTAL|AGGREGATE|LARGE|SMALL"
    r"|PERCENTILE|QUARTILE|RANK|INDEX|MATCH|[VHX]?LOOKUP|ROWS|TEXTJOIN).*"
)


class Repeat(NamedTuple):
    copies: int
    over: object  # what the copies are about, which is equal for two rows that repeat alike


class Origin(NamedTuple):
    """The cell that holds a formula: its row and column in the form, and which copy it is, from 0."""

    row: int
    column: str
    copy: int = 0


class Rows:
    """One sheet's repeated rows, by their numbers in the form."""

    def __init__(self) -> None:
        self.repeats: dict[int, Repeat] = {}

    def first(self, row: int) -> int:
        added = sum(each.copies - 1 for at, each in self.repeats.items() if at < row)
        return min(row + added, _LAST_ROW)

    def last(self, row: int) -> int:
        copies = self.repeats[row].copies if row in self.repeats else 1
        return min(self.first(row) + copies - 1, _LAST_ROW)

    def stretched(self, area: str) -> str:
        """Return a range that covers all the copies of the rows that it covered."""
        start, end = _ends(area)
        if not start.row or not end.row:
            return area
        return _area(start.at(self.first(start.number)), end.at(self.last(end.number)))

    def each_copy(self, area: str) -> list[str]:
        """Return a range once for each copy if it lies within a repeated row, or else stretched."""
        start, end = _ends(area)
        if start.number != end.number:
            return [self.stretched(area)]
        rows = range(self.first(start.number), self.last(start.number) + 1)
        return [_area(start.at(row), end.at(row)) for row in rows]


Sheets = Mapping[str, Rows]  # by their casefolded names


class _End(NamedTuple):
    """One end of a range. Either part may be missing, and either may start with $."""

    column: str
    row: str

    @property
    def number(self) -> int:
        return int(self.row.lstrip("$"))

    @property
    def is_fixed(self) -> bool:
        return self.row.startswith("$")

    def at(self, row: int) -> str:
        return f"{self.column}{'$' if self.is_fixed else ''}{row}"


def moved(formula: str, sheets: Sheets, sheet: str, origin: Origin | None = None) -> str:
    """Return a formula of `sheet` as it reads once the rows are repeated.

    With no `origin`, as in a chart or a print area, every reference stretches.
    """

    def follow(area: str, rows: Rows, is_summed: bool) -> str:
        if origin is None:
            return rows.stretched(area)
        return _followed(area, rows, sheets[sheet.casefold()], origin, is_summed)

    return _rewritten(formula, sheets, sheet, follow)


def at_first_copy(formula: str, sheets: Sheets, sheet: str) -> str:
    """Move the formula of a conditional format or a validation, which is written for its first cell."""

    def follow(area: str, rows: Rows, is_summed: bool) -> str:
        start, _ = _ends(area)
        is_range = ":" in area or (is_summed and start.is_fixed)
        return rows.stretched(area) if is_range else start.at(rows.first(start.number))

    return _rewritten(formula, sheets, sheet, follow)


def _rewritten(
    formula: str, sheets: Sheets, sheet: str, follow: Callable[[str, Rows, bool], str]
) -> str:
    """Pass each reference to `follow`, with its sheet's rows and whether a function takes it as a range."""
    functions: list[str] = []

    def replace(token: re.Match[str]) -> str:
        if token["function"] is not None:
            functions.append(token["function"].upper())
        elif token["closing"] and functions:
            functions.pop()
        if not token["area"] or not any(map(str.isdigit, token["area"])):
            return token[0]
        prefix = token["sheet"] or ""
        name = prefix[:-1].removeprefix("'").removesuffix("'").replace("''", "'") or sheet
        if (rows := sheets.get(name.casefold())) is None:  # another workbook's
            return token[0]
        return prefix + follow(token["area"], rows, any(map(_OVER_RANGES.fullmatch, functions)))

    return _TOKEN.sub(replace, formula)


def _followed(area: str, rows: Rows, home: Rows, origin: Origin, is_summed: bool) -> str:
    """Return a cell's reference to an area among `rows`. `home` has the rows of its own sheet."""
    start, end = _ends(area)
    own = home.repeats.get(origin.row)
    is_one_cell = ":" not in area
    if own and rows is home:
        here = rows.first(origin.row) + origin.copy
        is_above = start.number == origin.row - 1 and start.column.lstrip("$") == origin.column
        if is_one_cell and is_above and not start.is_fixed:  # a running total or a counter
            return start.at(here - 1)
        is_whole_column = start == end and not is_one_cell  # as in B5/SUM(B5:B5)
        if end.number == origin.row and not end.is_fixed and not is_whole_column:
            is_beside = start.number == origin.row and not start.is_fixed
            return _area(start.at(here if is_beside else rows.first(start.number)), end.at(here))
    if is_one_cell and not is_summed and start.number in rows.repeats:
        if not own or own.over != rows.repeats[start.number].over:
            raise InputError(
                said(
                    "It uses {area} alone, but that row is repeated. Use SUM({area}), MAX({area})"
                    " or their like, which take in every copy.",
                    area=area,
                )
            )
        return start.at(rows.first(start.number) + origin.copy)
    stretched = rows.stretched(area)
    return stretched if is_one_cell or ":" in stretched else f"{stretched}:{stretched}"


def copied(formula: str, source: str, target: str) -> str:
    """Return a formula as Excel would copy it from one cell to another."""
    (row, column), (to_row, to_column) = xl_cell_to_rowcol(source), xl_cell_to_rowcol(target)

    def shifted(end: _End) -> str:
        letters, digits = end
        if letters and not letters.startswith("$"):
            letters = xl_col_to_name(xl_cell_to_rowcol(f"{letters}1")[1] + to_column - column)
        if digits and not end.is_fixed:
            digits = str(end.number + to_row - row)
        return letters + digits

    def replace(token: re.Match[str]) -> str:
        if not token["area"]:
            return token[0]
        ends = _ends(token["area"])[: token["area"].count(":") + 1]
        return (token["sheet"] or "") + ":".join(map(shifted, ends))

    return _TOKEN.sub(replace, formula)


def _ends(area: str) -> tuple[_End, _End]:
    ends = [_End(*_END.findall(part)[0]) for part in area.split(":")]
    return ends[0], ends[-1]


def _area(start: str, end: str) -> str:
    return start if start == end and not start.lstrip("$").isdigit() else f"{start}:{end}"
