"""The kinds of input table, their fields, and the choices that settle how a file is read."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from relreport.base.validation import Model, TimeZone

Kind = Literal["outages", "customers", "predictions"]
DateOrder = Literal["day-first", "month-first", "year-first"]

MINUTES_PER_UNIT = {
    "duration_minutes": 1.0,
    "duration_seconds": 1 / 60,
    "duration_hours": 60.0,
    "duration_days": 1440.0,
}
# A row that was listed by `quality` carries these, so that its corrected copy takes its place.
FIX_FIELDS = ("row_state", "origin")

FIELDS: dict[Kind, tuple[str, ...]] = {
    "outages": (
        *("outage_id", "row_id", "feeder", "customer_id"),
        *("start", "start_date", "start_time", "end", "end_date", "end_time"),
        *MINUTES_PER_UNIT,
        *("customers_affected", "customer_minutes", "customer_hours", "kva", "operations"),
        *("momentary", "sustained", "planned", "unplanned"),
        *("cause", "exclusion", "section", "equipment", "phases"),
        *FIX_FIELDS,
    ),
    "customers": (
        *("feeder", "month", "year", "customers_served"),
        *("kva_served", "substation", "zone"),
    ),
    "predictions": ("feeder", "saifi", "maifi", "saidi_minutes", "saidi_hours", "model"),
}
# A table needs one field of each group.
NEEDED: dict[Kind, tuple[tuple[str, ...], ...]] = {
    "outages": (
        ("start", "start_date"),
        ("customers_affected", "customer_id"),
        (
            *("end", "end_date", "end_time", *MINUTES_PER_UNIT, "duration"),
            *("customer_minutes", "customer_hours", "momentary", "sustained"),
        ),
    ),
    "customers": (("customers_served",),),
    "predictions": (("feeder",), ("saifi", "maifi", "saidi_minutes", "saidi_hours", "saidi")),
}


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
