"""Rows that arrive as JSON objects: checked at once, and written in standard fields."""

import json
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from relreport.base.errors import InputError
from relreport.domain.reading import FIELDS, Layout
from relreport.intake import wordings
from relreport.intake.column_profile import Look
from relreport.intake.columns import match_columns
from relreport.intake.formats.sheet import cell_text
from relreport.intake.reading_plan import same_header

Row = dict[str, Any]


class MalformedRows(InputError):
    """`problems` has the `row` (from 0), `field` and `problem` of each."""

    def __init__(self, problems: list[Row]) -> None:
        super().__init__(
            "Some rows are malformed, so none was stored. Correct them and post again."
        )
        self.problems = problems


def _moment(value: object) -> object:
    if not isinstance(value, str) or not re.match(
        r"(19|[2-8]\d)\d\d-\d\d-\d\d[T ]\d\d:\d\d", value
    ):
        raise ValueError("should be written as 2025-03-04T14:30:00, with or without an offset")
    return value


def _flag(topic: str, negated: bool = False) -> BeforeValidator:
    def read(value: object) -> object:
        answer = wordings.flag(cell_text(value), topic, negated)
        return value if answer is None else answer != negated

    return BeforeValidator(read)


def _text(value: object) -> object:
    return cell_text(value) if isinstance(value, int | float) else value


def _amount(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _count(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value.strip()):
        raise ValueError("may have a thousands separator; send it as a JSON number")
    return value


Text = Annotated[str, BeforeValidator(_text), Field(max_length=1000, pattern=r"^[^\x00]*$")]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Amount = Annotated[float, BeforeValidator(_amount), Field(ge=0, le=1e9)]


class _Posted(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    start: Moment
    end: Moment | None = None
    outage_id: Text | None = None
    row_id: Text | None = None
    feeder: Text | None = None
    customer_id: Text | None = None
    customers_affected: Annotated[Amount, BeforeValidator(_count)] | None = None
    duration_minutes: Amount | None = None
    duration_seconds: Amount | None = None
    duration_hours: Amount | None = None
    duration_days: Amount | None = None
    customer_minutes: Annotated[float, Field(ge=0, le=1e13)] | None = None
    customer_hours: Amount | None = None
    operations: Annotated[float, Field(ge=0, le=1000)] | None = None
    kva: Amount | None = None
    momentary: Annotated[bool, _flag("momentary")] | None = None
    sustained: Annotated[bool, _flag("momentary", negated=True)] | None = None
    planned: Annotated[bool, _flag("planned")] | None = None
    unplanned: Annotated[bool, _flag("planned", negated=True)] | None = None
    cause: Text | None = None
    exclusion: Text | None = None
    section: Text | None = None
    equipment: Text | None = None
    phases: Text | None = None

    def standard(self) -> Row:
        """Return the row with one field for each thing, so that any two rows fit one table."""
        spans = (
            (self.duration_minutes, 1),
            (self.duration_seconds, 1 / 60),
            (self.duration_hours, 60),
            (self.duration_days, 1440),
        )
        lost = (self.customer_minutes, 1), (self.customer_hours, 60)
        return self.model_dump(mode="json", exclude={*_FOLDED}) | {
            "duration_minutes": next(
                (value * unit for value, unit in spans if value is not None), None
            ),
            "customer_minutes": next(
                (value * unit for value, unit in lost if value is not None), None
            ),
            "momentary": self.momentary if self.sustained is None else not self.sustained,
            "planned": self.planned if self.unplanned is None else not self.unplanned,
        }


_FOLDED = (
    "duration_seconds",
    "duration_hours",
    "duration_days",
    "customer_hours",
    "sustained",
    "unplanned",
)


def checked_rows(body: bytes, layouts: Sequence[Layout], has_timezone: bool) -> list[Row]:
    """Return the rows in standard fields, each with its text `as_posted`."""
    try:
        rows = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The body is not JSON ({error}). Post a list of row objects.") from None
    if not isinstance(rows, list):
        raise InputError("The body must be a JSON list of row objects, even for one row.")
    found, problems = [], []
    named: dict[str, int] = {}
    columns: dict[tuple[str, ...], dict[str, str]] = {}
    for number, row in enumerate(rows):
        try:
            if not isinstance(row, dict):
                raise InputError("it is not an object.")
            filled = {key: value for key, value in row.items() if value not in (None, "")}
            if (keys := tuple(filled)) not in columns:
                columns[keys] = _columns(filled, list(row), layouts)
            posted = _Posted(**_fields(filled, columns[keys]))
            _require_sense(posted, has_timezone)
            if posted.row_id and named.setdefault(posted.row_id, number) != number:
                raise InputError(
                    f"row {named[posted.row_id]} has the same row_id. Send only the later one."
                )
            found.append(posted.standard() | {"as_posted": json.dumps(row)[:10_000]})
        except InputError as error:
            problems.append({"row": number, "field": None, "problem": str(error)})
        except ValidationError as error:
            for each in error.errors():
                field = str(each["loc"][0])
                text = each["msg"].removeprefix("Value error, ")
                problems.append(
                    {"row": number, "field": columns[keys].get(field, field), "problem": text}
                )
    if problems:
        raise MalformedRows(problems[:1000])
    return found


def _columns(row: Row, header: list[str], layouts: Sequence[Layout]) -> dict[str, str]:
    """Match keys as a file's header is, with the choices remembered for such a header."""
    names = [name for name in header if name != "row_id"]
    layout = next((each for each in layouts if same_header(each.header, names)), None)
    chosen = {
        field: column
        for field, column in (layout.map if layout else {}).items()
        if column in ("", *row)
    }
    chosen |= {name: name for name in row if name in FIELDS["outages"]}
    match = match_columns(
        "outages", {name: Look([cell_text(value)]) for name, value in row.items()}, chosen
    )
    for field, rivals in match.ambiguous.items():
        raise InputError(
            f"{' and '.join(rivals)} could each be {field}. Call the right one {field}."
        )
    if "duration" in match.columns and "end" not in match.columns:
        raise InputError(
            f"{match.columns['duration']} names no unit. Call it duration_minutes, or the like."
        )
    return match.columns


def _fields(row: Row, columns: dict[str, str]) -> Row:
    fields = {field: row[column] for field, column in columns.items()}
    for side in ("start", "end"):
        day, time = fields.pop(f"{side}_date", None), fields.pop(f"{side}_time", None)
        if side not in fields and (day or time):
            fields[side] = f"{str(day)[:10]} {time}" if day and time else day or time
    return fields


def _require_sense(row: _Posted, has_timezone: bool) -> None:
    if row.customers_affected is None and row.customer_id is None:
        raise InputError("it has neither customers_affected nor customer_id.")
    if row.end is None or (row.end.tzinfo is None) != (row.start.tzinfo is None):
        return
    # In a zone whose clocks go back, an end may read up to an hour before its start.
    leeway = 3600 if has_timezone and row.start.tzinfo is None and row.start.hour < 4 else 0
    if (row.start - row.end).total_seconds() > leeway:
        raise InputError("its end is before its start.")
