"""The fields of each kind of input table, each declared once.

Matching headers, typing cells, checking a POST, storing a row, telling a correction from a repeat,
listing rows and grouping them all follow from these declarations.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Kind = Literal["outages", "customers", "predictions", "totals", "causes"]
# An "id" is text in which "n/a" and the like mean an empty cell. In a "count", 3.000 is three
# thousand. A "when" is a date, a time or both.
Content = Literal["text", "id", "flag", "when", "count", "number"]


@dataclass(frozen=True)
class Field:
    """One thing that a table's row can say."""

    name: str
    content: Content
    # Further names that a column may be read under. For a flag, the name of its opposite.
    other_names: tuple[str, ...] = ()
    # For a quantity with several units: the name for each, with its size in the first one's unit.
    units: Mapping[str, float] = dataclasses.field(default_factory=dict)
    most: float = 1e12  # a number must be from 0 to this
    sign: str = ""  # a pattern for what may stand before or after a number, such as "%"
    # The stored columns, if the staging SQL works them out. By default the value is stored as read.
    stored_as: tuple[str, ...] | None = None
    # The stored columns that tell a changed row from a repeated one. By default all of them do.
    identified_by: tuple[str, ...] | None = None
    is_key: bool = False  # a later row with the same keys replaces a count or a prediction
    is_group: bool = False  # `indices --by` takes it
    is_descriptive: bool = False  # no file is refused because two columns could hold it
    joined_by: str = " - "  # what stands between the texts of columns that are mapped as A+B

    @property
    def names(self) -> tuple[str, ...]:
        """The names that `--map` and a POST take. The first is the one that we write."""
        return tuple(self.units) or (self.name, *self.other_names)

    @property
    def header_names(self) -> tuple[str, ...]:
        """The names that a header can be matched to, which includes one with no unit."""
        return tuple(dict.fromkeys([*self.names, self.name]))

    @property
    def is_number(self) -> bool:
        return self.content in ("count", "number")

    @property
    def columns(self) -> tuple[str, ...]:
        if self.stored_as is not None:
            return self.stored_as
        return (f"is_{self.name}" if self.content == "flag" else self.name,)


FEEDER = Field(
    "feeder",
    "text",
    stored_as=("feeder", "feeder_key"),
    identified_by=("feeder_key",),
    is_key=True,
    joined_by="/",
)
# Where `feeder` is a code, the name that goes with it.
_FEEDER_NAME = Field("feeder_name", "text", stored_as=(), is_descriptive=True)
# It only names the feeder.
_ITS_SUBSTATION = Field("substation", "id", stored_as=(), is_descriptive=True)
DURATION = Field(
    "duration",
    "number",
    units={
        "duration_minutes": 1.0,
        "duration_seconds": 1 / 60,
        "duration_hours": 60.0,
        "duration_days": 1440.0,
    },
    most=1e9,
    stored_as=("duration_minutes", "has_duration"),
    identified_by=("duration_minutes",),
)
CUSTOMER_MINUTES = Field(
    "customer_minutes",
    "number",
    units={"customer_minutes": 1.0, "customer_hours": 60.0},
    most=1e13,
    stored_as=("stated_customer_minutes",),
)


def _time_index(name: str) -> Field:
    units = {f"{name}_minutes": 1.0, f"{name}_hours": 60.0}
    return Field(name, "number", units=units, most=366 * 1440, stored_as=(f"{name}_minutes",))


SAIDI = _time_index("saidi")
PREDICTED_A_YEAR = (Field("saifi", "number", most=1e4), Field("maifi", "number", most=1e4), SAIDI)
# With SAIFI, CAIDI stands in for SAIDI.
PREDICTED = (*PREDICTED_A_YEAR, dataclasses.replace(_time_index("caidi"), stored_as=()))

# What an outage's row says, in the order in which `quality` lists it.
OUTAGE_FIELDS = (
    Field("outage_id", "id", stored_as=("outage_id",)),
    FEEDER,
    Field("start", "when", ("start_date",), stored_as=("start_local", "start_instant")),
    Field("end", "when", ("end_date",), stored_as=()),
    DURATION,
    Field(
        "customers_affected", "count", most=1e9, stored_as=("customers_affected", "lacks_customers")
    ),
    CUSTOMER_MINUTES,
    Field("customer_id", "id", stored_as=("customer_id",)),
    Field("momentary", "flag", ("sustained",)),
    Field("operations", "count", most=1000),
    Field("planned", "flag", ("unplanned",)),
    Field("cause", "text"),
    Field("exclusion", "id", stored_as=("exclusion",)),
    Field("kva", "number", most=1e12),
    Field("section", "id", is_descriptive=True),
    Field("equipment", "text", is_descriptive=True, is_group=True),
    Field("phases", "text", is_descriptive=True, is_group=True),
    Field("row_id", "id"),
    Field("status", "text", stored_as=(), is_descriptive=True),
    Field("substation", "id", is_descriptive=True),
    Field("zone", "id", is_descriptive=True),
    Field("zone_code", "id", is_descriptive=True),
    Field("reportable", "flag", ("not_reportable",), is_descriptive=True),
    Field("major_event", "flag", ("not_major_event",), is_descriptive=True),
    Field("reinterruption", "flag", is_descriptive=True),
)
# A row that `quality` lists carries these two, so that its corrected copy takes its place.
FIX_FIELDS = ("row_state", "origin")

FIELDS: dict[Kind, tuple[Field, ...]] = {
    "outages": (
        *OUTAGE_FIELDS,
        Field("start_time", "when", stored_as=()),  # where the time has a column of its own
        Field("end_time", "when", stored_as=()),
        Field("modified", "when", stored_as=(), is_descriptive=True),  # says which export is newer
        _FEEDER_NAME,
        # Of the row's zone, substation or feeder, or of the system. It is stored by place and month.
        Field("customers_served", "count", most=1e10, stored_as=(), is_descriptive=True),
        # The row's own share, which changes between exports without the outage changing.
        dataclasses.replace(
            SAIDI, stored_as=("stated_saidi",), identified_by=(), is_descriptive=True
        ),
        Field("row_state", "text", stored_as=()),
        Field("origin", "id", identified_by=()),
    ),
    "customers": (
        FEEDER,
        Field("month", "when", ("year",), is_key=True),
        Field("customers_served", "count", most=1e10),
        Field("kva_served", "count", most=1e12),
        Field("substation", "text"),
        Field("zone", "text"),
        Field("zone_code", "id", is_descriptive=True),
        _FEEDER_NAME,
        # The rows of one place add up if they differ in either of these.
        Field(
            "customer_class",
            "text",
            stored_as=("level", "lines", "parts"),
            identified_by=("parts",),
        ),
        Field("customer_id", "id", stored_as=()),
        Field("status", "text", stored_as=(), is_descriptive=True),
    ),
    "predictions": (
        FEEDER,
        _ITS_SUBSTATION,
        Field("model", "text", is_key=True, is_descriptive=True),
        Field("period", "when", ("month", "year"), stored_as=("first_day", "grain")),
        # A feeder's sections or load points become one row, weighted by their customers.
        Field("section", "id", stored_as=("lines",), identified_by=()),
        Field("customers_served", "count", most=1e10),
        *PREDICTED,
    ),
    "totals": (
        FEEDER,
        _ITS_SUBSTATION,
        Field("period", "when", ("year",), stored_as=("first_day", "grain"), is_key=True),
        Field("customers_served", "count", most=1e10),
        Field("customers_interrupted", "count", most=1e12),
        dataclasses.replace(CUSTOMER_MINUTES, stored_as=("customer_minutes",)),
        Field("saifi", "number", most=1e4),
        _time_index("saidi"),
        _time_index("caidi"),
        Field("maifi", "number", most=1e4),
        _time_index("tiu"),
    ),
    "causes": (
        Field("cause", "id", identified_by=("cause",), is_key=True),
        Field("description", "text", is_descriptive=True),
        Field("cause_class", "text"),
    ),
}
# A table needs at least one field of each of these groups.
_NEEDED: dict[Kind, tuple[tuple[str, ...], ...]] = {
    "outages": (
        ("start",),
        ("customers_affected", "customer_id", "kva"),
        ("end", "end_time", "duration", "customer_minutes", "momentary"),
    ),
    "customers": (("customers_served", "customer_id", "kva_served"),),
    "causes": (("cause",), ("cause_class", "description")),
    "predictions": (("feeder",), ("saifi", "maifi", "saidi")),
    "totals": (
        ("period",),
        ("saifi", "saidi", "maifi", "tiu", "customers_interrupted", "customer_minutes"),
    ),
}


def field_called(kind: Kind, name: str) -> Field:
    """Return the field that a column is read as, given any of its names."""
    return next(field for field in FIELDS[kind] if name in field.header_names)


def field_names(kind: Kind) -> list[str]:
    """List every name that `--map` takes for a kind of table."""
    return [name for field in FIELDS[kind] for name in field.names]


def needed_names(kind: Kind) -> list[list[str]]:
    """List groups of names. A table's header must supply one name of each group."""
    by_name = {field.name: field.header_names for field in FIELDS[kind]}
    return [[name for field in group for name in by_name[field]] for group in _NEEDED[kind]]


def stored_columns(kind: Kind) -> list[str]:
    return [column for field in FIELDS[kind] for column in field.columns]


def identifying_columns(*fields: Field) -> list[str]:
    """List the stored columns in which two rows must agree to say the same of these fields."""
    return [
        column
        for field in fields
        for column in (field.columns if field.identified_by is None else field.identified_by)
    ]


# The lists that the models of sql/ repeat over.
DURATION_UNITS = list(DURATION.units.values())
OUTAGE_NUMBERS = [field for field in FIELDS["outages"] if field.is_number]
CUSTOMER_NUMBERS = [field for field in FIELDS["customers"] if field.is_number]
PREDICTION_NUMBERS = [field for field in FIELDS["predictions"] if field.is_number]
PREDICTED_COLUMNS = [column for field in PREDICTED for column in field.columns]
TOTAL_NUMBERS = [field for field in FIELDS["totals"] if field.is_number]
_AS_READ = [field for field in OUTAGE_FIELDS if field.stored_as is None]
FLAGS_AS_READ = [field for field in _AS_READ if field.content == "flag"]
NUMBERS_AS_READ = [field for field in _AS_READ if field.is_number]
TEXTS_AS_READ = [field for field in _AS_READ if field.content in ("text", "id")]
LISTED_TEXTS = [
    each for each in TEXTS_AS_READ if each.name not in ("zone", "zone_code", "substation")
]
GROUP_FIELDS = [field for field in OUTAGE_FIELDS if field.is_group]
# Whether a row's id counts as content depends on the file that it is compared with.
CONTENT_COLUMNS = [each for each in identifying_columns(*FIELDS["outages"]) if each != "row_id"]
