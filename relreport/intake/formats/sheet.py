"""The base class of a file's tables, and how their cells are loaded into DuckDB as text."""

import csv
import math
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.database import Database, literal_path
from relreport.intake import limits

NO_VALUE = "#NO VALUE!"  # stands for a formula that was saved without its value


class Row(NamedTuple):
    line: int
    cells: list[str]
    flaw: str | None = None  # the name of a rule that the row's structure breaks
    merged: tuple[tuple[int, str], ...] = ()  # (column, text) of cells merged down from above


class NumericText(str):
    """The text of a cell that was stored as a number, so its point is a decimal point."""


class ErrorText(str):
    """The text of a workbook's cell that holds an error value, or a formula with no value."""


@dataclass(frozen=True)
class CellRequest:
    """Which cells to load from a sheet, and which of them to parse while loading.

    Column N is loaded as the text cN. Where its cells have a common form, they are also parsed into
    numberN; into stampN and offsetN for a time whose order is not in doubt; or into day_firstN,
    month_firstN and year_firstN.
    """

    header_line: int
    width: int
    stamps: Set[int]  # the columns that may hold dates and times
    # The columns that may hold numbers. There a NumericText is given an exponent, so that its
    # point is never taken for a thousands separator.
    numbers: Set[int]
    keep_zone: bool  # whether to honour a time zone stored with a whole column, as in Parquet
    shows_errors: bool  # else an ErrorText is a blank
    # The columns in which no other form of date with time is worth trying.
    in_iso: Set[int] = frozenset()

    def typed_query(self, query: str) -> str:
        """Return SQL that trims the cells of `query`, and adds the parsed columns."""
        cells = ", ".join(f"trimmed({name}) as {name}" for name in text_columns(self.width))
        plain = [self._as_time(n) for n in sorted(self.stamps)]
        plain += [f", plain_number(c{index}) as number{index}" for index in sorted(self.numbers)]
        typed = f"select *{''.join(plain)} from (select * replace ({cells}) from ({query}))"
        return f"select columns(lambda name: not regexp_matches(name, '^(tail|slashed)')) from ({typed})"

    def _as_time(self, n: int) -> str:
        whole = (
            f"plain_stamp(c{n})"
            if n in self.in_iso
            else f"coalesce(plain_stamp(c{n}), worded_stamp(c{n}))"
        )
        regional = f"""case when is_regional_stamp(c{n}) then with_slashes(c{n}) end as slashed{n},
            regional_stamp(slashed{n}, '%d/%m') as day_first{n},
            regional_stamp(slashed{n}, '%m/%d') as month_first{n},
            case when has_short_year(slashed{n}) then stamp_after(slashed{n}, '%y/%m/%d') end as year_first{n}"""
        if n in self.in_iso:
            regional = ", ".join(
                f"null::timestamp as {part}_first{n}" for part in ("day", "month", "year")
            )
        return f""", case when is_long_stamp(c{n}) then offset_text(c{n}) end as tail{n},
            case when tail{n} is null then {whole}
                else try_cast(left(c{n}, strlen(c{n}) - strlen(tail{n})) as timestamp) end as stamp{n},
            case when stamp{n} is not null then offset_minutes(tail{n}) end as offset{n}, {regional}"""

    def store(self, db: Database, query: str) -> None:
        db.run(
            f"""create or replace temp table cell_store as {self.typed_query(query)};
            create or replace temp view all_cells as from cell_store"""
        )


class Sheet:
    name: str | None = None
    encoding: str | None = None
    separator: str | None = None
    description = ""
    is_from_1904 = False  # whether serial dates count from then, as in workbooks from old Macs

    def rows(self) -> Iterator[Row]:
        raise NotImplementedError

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not empty."""
        rows = list(islice((row for row in self.rows() if any(row.cells)), limits.HEAD_ROWS))
        require_sane_width(max((len(row.cells) for row in rows), default=0))
        return rows

    def body(self, header_line: int, width: int) -> Iterator[Row]:
        return (row for row in self.rows() if row.line > header_line and any(row.cells))

    def load(self, db: Database, request: CellRequest) -> None:
        """Create `all_cells`: the line, the flaw and the cells of each row after the header."""
        header_line, width, numbers = request.header_line, request.width, request.numbers
        path = db.scratch / "cells.csv"
        with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL)
            for line, cells, flaw, merged in self.body(header_line, width):
                cells = cells[:width] + [""] * (width - len(cells))
                if not request.shows_errors:
                    cells = ["" if isinstance(cell, ErrorText) else cell for cell in cells]
                for index, text in merged:
                    if index < width and index not in numbers:  # a count must not be repeated
                        cells[index] = text
                for index in numbers:
                    if isinstance(cells[index], NumericText) and "e" not in cells[index]:
                        cells[index] += "e0"
                writer.writerow([line, flaw or "", *cells])
        columns = {"line": "integer", "flaw": "varchar"} | text_columns(width)
        request.store(
            db,
            f"""from read_csv({literal_path(path)},
                auto_detect = false, header = false, delim = ',', quote = '"', escape = '"',
                new_line = '\\n', max_line_size = {8 * limits.LINE_CHARACTERS}, columns = {columns})""",
        )
        path.unlink()


class ListedSheet(Sheet):
    """A sheet whose rows are at hand."""

    def __init__(self, rows: Iterable[Row], like: Sheet | None = None) -> None:
        self.listed = list(rows)
        if like:
            self.separator, self.is_from_1904 = like.separator, like.is_from_1904

    def rows(self) -> Iterator[Row]:
        return iter(self.listed)


def text_columns(width: int) -> dict[str, str]:
    return {f"c{index}": "varchar" for index in range(width)}


def require_sane_width(columns: int) -> None:
    if columns > limits.COLUMNS:
        raise InputError(
            said("it has over {most:,} columns. Export only the table itself.", most=limits.COLUMNS)
        )


def cell_text(value: object) -> str:
    """Return a typed cell as the text that a clean CSV would hold."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float() if math.isnan(value):
            return ""
        case float():
            return str(int(value)) if value.is_integer() else NumericText(repr(value))
        case datetime() if value.year <= 1900:  # a spreadsheet's duration, formatted as a time
            return cell_text(value - datetime(1899, 12, 31 if value < datetime(1900, 3, 1) else 30))
        case datetime():
            return _to_second(value).isoformat(sep=" ")
        case date() if value.year <= 1900:
            return cell_text(datetime.combine(value, time()))
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(abs(value.total_seconds()), 2), 60)
            sign = "-" if value < timedelta() else ""
            text = f"{sign}{int(minutes) // 60}:{int(minutes) % 60:02}:{seconds:05.2f}"
            return text.removesuffix(".00")
        case _:
            return str(value).strip()[: limits.LINE_CHARACTERS]


def _to_second(moment: datetime) -> datetime:
    """Round to a whole second where spreadsheet arithmetic missed it by milliseconds."""
    if moment.microsecond >= 990_000 and moment.year < 9999:
        return moment.replace(microsecond=0) + timedelta(seconds=1)
    return moment.replace(microsecond=0) if moment.microsecond <= 10_000 else moment
