"""The choices that settle how a file is read."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from relreport.base.validation import Model, TimeZone
from relreport.domain.fields import Kind

DateOrder = Literal["day-first", "month-first", "year-first"]


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not an encoding. Try utf-8, cp1252 or cp850.') from None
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


class Layout(ReadOptions):
    """The choices remembered for files with one header."""

    header: list[str]


class TableReading(Model):
    """Where a table's header is, and how its cells are written."""

    header: list[str]
    header_line: int  # the last line of the header; rows start after it
    columns: dict[str, str]  # field -> column
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    source_timezone: str | None = None


class Reading(TableReading):
    """Exactly how a file is read. The journal keeps it, so that a rebuild guesses nothing."""

    kind: Kind
    sheet: str | None
    encoding: str | None
    drop_duplicates: bool = False
    # Whether rows that differ only in an extract date, or in seconds of the end, are dropped too.
    drop_near_duplicates: bool = False

    @property
    def end_fields(self) -> list[str]:
        """The names under which it reads when an outage ended, if it does."""
        return [name for name in ("end", "end_date", "end_time") if name in self.columns]
