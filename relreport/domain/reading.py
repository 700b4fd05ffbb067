"""The choices that settle how a file is read."""

import codecs
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.base.validation import Model, TimeZone
from relreport.domain.fields import FIX_FIELDS, Kind

DateOrder = Literal["day-first", "month-first", "year-first"]
Place = Literal["system", "zone", "substation", "feeder"]
READING_FORMAT = 2
# A table with a column a month is read as a row a cell. The cells of its Nth month get their line
# plus N times this, so that each has a line of its own. So do those of a table's Nth scenario.
LINES_A_MONTH = 1_000_000


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(
            said('"{name}" is not an encoding. Try utf-8, cp1252 or cp850.', name=name)
        ) from None
    return codecs.lookup(name).name


class ReadOptions(Model):
    """What the user has settled. Whatever is None is worked out from the file."""

    kind: Kind | None = None
    map: dict[str, str] = Field(default_factory=dict)  # field -> column; "" maps nothing
    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    source_timezone: TimeZone | None = None
    drop_duplicates: bool | None = None
    keep: list[str] = Field(default_factory=list)  # columns to keep as attributes, come what may
    drop: list[str] = Field(default_factory=list)
    counts_of: Place | None = None  # whose customers a log's column of customers served counts


class Layout(ReadOptions):
    """The choices remembered for files with one header."""

    header: list[str]


class TableReading(Model):
    """Where a table's header is, and how its cells are written."""

    header: list[str]
    header_line: int  # the last line of the header; rows start after it
    columns: dict[str, str]  # field -> column, or several as A+B
    # The stored format by whose rules cells are read. Format 1 takes an error value for a blank, a
    # placeholder for a date, a "no" under an exclusion for a blank, and serial dates as from 1900.
    format: int = 1
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    source_timezone: str | None = None

    @property
    def read_columns(self) -> set[str]:
        return {part for column in self.columns.values() for part in parts_of(column, self.header)}


class Figure(Model):
    """A column of predictions, with what its header says."""

    column: str
    index: str
    size: float = 1  # its unit, in interruptions or minutes for each customer
    times_a_year: float | None = None  # 12 for "per month"; None if the header names no span
    model: str = ""
    period: str = ""


class Reading(TableReading):
    """Exactly how a file is read. The journal keeps it, so that a rebuild guesses nothing."""

    kind: Kind
    sheet: str | None
    encoding: str | None
    drop_duplicates: bool = False
    # Whether rows that differ only in an extract date, or in seconds of the end, are dropped too.
    drop_near_duplicates: bool = False
    attributes: list[str] = Field(default_factory=list)  # the other columns that are kept
    # Whether feeders are named SUBSTATION/NAME. In a plan, None leaves it to the file's rows.
    by_substation: bool | None = False
    # The cells that name several feeders, each with the feeder that it counts under, or "".
    feeder_lists: dict[str, str] = Field(default_factory=dict)
    counts_of: Place | None = None
    # Whether customer-minutes that equal their row's duration are taken for that duration.
    minutes_may_be_durations: bool = False
    # If set, a row's customer-minutes are its own share of SAIDI times this.
    minutes_per_share: float | None = None
    keeps_earlier_columns: bool = False  # it is read as format 1 read files with its header
    # A table of counts with a column a month: each such column, with its month as text.
    month_columns: dict[str, str] = Field(default_factory=dict)
    # A pivot table with all its labels in one column: the field of each level, the outermost first.
    nesting: list[str] = Field(default_factory=list)
    # The columns in which a blank repeats the label above.
    filled_down: list[str] = Field(default_factory=list)
    # The columns of a table of predictions. With none, those in `columns` are as their fields say.
    figures: list[Figure] = Field(default_factory=list)
    scenario: str = ""  # of the predictions that name none
    kva_stands_in: bool = False  # whether a row may give kVA in place of customers

    @property
    def is_of_single_rows(self) -> bool:
        """Whether the file holds fixes or posted rows, to which no export style applies."""
        return any(field in self.columns for field in FIX_FIELDS)

    @property
    def lines_a_month(self) -> int:
        """What to divide a staged line by, so that the remainder is the file's own line."""
        has_sets = len({(figure.model, figure.period) for figure in self.figures}) > 1
        return LINES_A_MONTH if self.month_columns or has_sets else 2**31

    @property
    def end_fields(self) -> list[str]:
        """The names under which it reads when an outage ended, if it does."""
        return [name for name in ("end", "end_date", "end_time") if name in self.columns]


def parts_of(column: str, header: Sequence[str]) -> list[str]:
    """Split A+B into the header's columns, whatever their case and punctuation.

    A column that really has such a name wins. Returns nothing if any part names no column.
    """
    if column in header:
        return [column]
    pieces = column.split("+")
    for size in range(1, min(len(pieces), 5)):  # a part's own name may hold a plus
        first = _named("+".join(pieces[:size]).strip(), header)
        if first and (rest := parts_of("+".join(pieces[size:]).strip(), header)):
            return first + rest
    return _named(column, header)


def _named(column: str, header: Sequence[str]) -> list[str]:
    alike = [name for name in header if column and phrase(name) == phrase(column)]
    return [column] if column in header else alike if len(alike) == 1 else []


def same_header(one: Sequence[str], other: Sequence[str]) -> bool:
    return sorted(map(phrase, one)) == sorted(map(phrase, other))
