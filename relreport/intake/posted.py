"""Rows that arrive as JSON objects: checked at once, and written in standard fields."""

import hashlib
import json
import re
import tempfile
import threading
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import pydantic
from pydantic import BeforeValidator, ValidationError

from relreport.base.errors import InputError, each_of, suggestion
from relreport.base.messages import said
from relreport.base.validation import in_our_words
from relreport.database import Database, Row
from relreport.domain.fields import OUTAGE_FIELDS, Field, field_called, field_names
from relreport.domain.reading import Layout, parts_of, same_header
from relreport.domain.row_rules import RULES
from relreport.intake import wordings
from relreport.intake.column_profile import ColumnProfile
from relreport.intake.columns import match_columns
from relreport.intake.formats.sheet import cell_text

_NO_DAYS, _NO_YEARS = (date(1900, 1, 1), date(1970, 1, 1)), (2099, 2999)  # as in `is_no_date`
_ONE_AT_A_TIME = threading.Lock()
# What release 0.1 digested, in its order. This never changes: a later field counts where it is filled.
_FIRST_FIELDS = (
    *("start", "end", "outage_id", "row_id", "feeder", "customer_id", "customers_affected"),
    *("duration_minutes", "customer_minutes", "operations", "kva", "momentary", "planned"),
    *("cause", "exclusion", "section", "equipment", "phases", "as_posted"),
)
_SEND_A_NUMBER = said("may have a thousands separator; send it as a JSON number")


class MalformedRows(InputError):
    """A POST has bad rows. Each of `problems` gives its `row` (from 0), `field` and `problem`."""

    def __init__(self, problems: list[Row]) -> None:
        super().__init__(
            said("Some rows are malformed, so none was stored. Correct them and post again.")
        )
        self.problems = problems


def _moment(value: object) -> object:
    if not isinstance(value, str) or not re.match(
        r"(19|[2-8]\d)\d\d-\d\d-\d\d[T ]\d\d:\d\d", value
    ):
        raise ValueError(
            said("should be written as 2025-03-04T14:30:00, with or without an offset")
        )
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
        raise ValueError(said("should be a number"))
    return value


def _count(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value.strip()):
        raise ValueError(_SEND_A_NUMBER)
    return _amount(value)


def _type_of(field: Field, name: str) -> Any:
    """Return the type, with its limits, of a value that is posted under one of a field's names."""
    if field.content == "when":
        return Annotated[datetime, BeforeValidator(_moment)]
    if field.content == "flag":
        return Annotated[bool, _flag(field.name, negated=name != field.name)]
    if field.is_number:
        reader = BeforeValidator(_count if field.content == "count" else _amount)
        return Annotated[float, pydantic.Field(ge=0, le=field.most, allow_inf_nan=False), reader]
    text = pydantic.Field(max_length=1000, pattern=r"^[^\x00]*$")
    return Annotated[str, BeforeValidator(_text), text]


_TYPES: dict[str, Any] = {
    name: (_type_of(field, name), ...) if name == "start" else (_type_of(field, name) | None, None)
    for field in OUTAGE_FIELDS
    for name in field.names
}
_Posted = pydantic.create_model("_Posted", **_TYPES)


def _standard(posted: Row) -> Row:
    """Return a row with each field under its first name and in its first unit."""
    row = {}
    for field in OUTAGE_FIELDS:
        given = {name: posted[name] for name in field.names if posted[name] is not None}
        name, value = next(iter(given.items()), (field.name, None))
        if field.units and value is not None:
            value *= field.units[name]
        elif field.content == "flag" and name != field.name:
            value = not value
        row[field.names[0]] = value
    return row


def checked_values(given: Mapping[str, object]) -> Row:
    """Check values that a person gives for some fields. An empty one is None, which clears its field."""
    for name in given.keys() - _TYPES.keys():
        raise InputError(
            said(
                '--set: there is no field "{name}".{hint} Choose from: {choices}.',
                name=name,
                hint=suggestion(name, _TYPES),
                choices=", ".join(_TYPES),
            )
        )
    filled = {
        name: value.isoformat() if isinstance(value, datetime) else value
        for name, value in given.items()
        if value not in (None, "")
    }
    try:
        values = _standard(
            _Posted(**{"start": "2000-01-01 00:00"} | filled).model_dump(mode="json")
        )
    except ValidationError as error:
        problem = error.errors()[0]
        name, text = str(problem["loc"][0]), in_our_words(problem)
        if text == _SEND_A_NUMBER:
            text = said("may have a thousands separator; write it without")
        raise InputError(
            said(
                '--set {name}="{value}": it {problem}.', name=name, value=given[name], problem=text
            )
        ) from None
    return {
        field.names[0]: values[field.names[0]] if filled.keys() & field.names else None
        for field in OUTAGE_FIELDS
        if given.keys() & field.names
    }


def checked_rows(body: bytes, layouts: Sequence[Layout], has_timezone: bool) -> list[Row]:
    """Return the rows in standard fields, each with its text `as_posted`."""
    try:
        rows = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(
            said("The body is not JSON ({error}). Post a list of row objects.", error=error)
        ) from None
    if not isinstance(rows, list):
        raise InputError(said("The body must be a JSON list of row objects, even for one row."))
    found, typed = [], []
    problems: list[Row] = []
    named: dict[str, int] = {}
    columns: dict[tuple[str, ...], dict[str, str]] = {}
    for number, row in enumerate(rows):
        try:
            if not isinstance(row, dict):
                raise InputError(said("it is not an object."))
            filled = {key: value for key, value in row.items() if value not in (None, "")}
            if (keys := tuple(filled)) not in columns:
                columns[keys] = _columns(filled, list(row), layouts)
            posted = _Posted(**_fields(filled, columns[keys]))
            if posted.start.date() in _NO_DAYS or posted.start.year in _NO_YEARS:
                raise InputError(
                    said("its start is a placeholder for a missing date. Send the true start.")
                )
            standard = _standard(posted.model_dump(mode="json"))
            elapsed = _elapsed_minutes(posted.start, posted.end, has_timezone)
            typed.append((number, elapsed, *standard.values()))
            if (row_id := standard["row_id"]) and named.setdefault(row_id, number) != number:
                raise InputError(
                    said(
                        "row {named} has the same row_id. Send only the later one.",
                        named=named[row_id],
                    )
                )
            found.append(standard | {"as_posted": json.dumps(row)[:10_000]})
        except InputError as error:
            problems.append({"row": number, "field": None, "problem": str(error)})
        except ValidationError as error:
            for each in error.errors():
                field = str(each["loc"][0])
                text = each["msg"].removeprefix("Value error, ")
                problems.append(
                    {"row": number, "field": columns[keys].get(field, field), "problem": text}
                )
    if problems := problems + _broken_rules(typed):
        raise MalformedRows(sorted(problems, key=lambda problem: problem["row"])[:1000])
    return found


def _columns(row: Row, header: list[str], layouts: Sequence[Layout]) -> dict[str, str]:
    """Match keys as a file's header is, with the choices remembered for such a header."""
    names = [name for name in header if name != "row_id"]
    layout = next((each for each in layouts if same_header(each.header, names)), None)
    chosen = {
        field: column
        for field, column in (layout.map if layout else {}).items()
        if not column or parts_of(column, list(row))
    }
    chosen |= {name: name for name in row if name in field_names("outages")}
    match = match_columns(
        "outages", {name: ColumnProfile([cell_text(value)]) for name, value in row.items()}, chosen
    )
    for field, rivals in match.ambiguous.items():
        raise InputError(
            said(
                "{names} could each be {field}. Call the right one {field}.",
                names=each_of(rivals),
                field=field,
            )
        )
    if "duration" in match.columns and "end" not in match.columns:
        raise InputError(
            said(
                "{duration} names no unit. Call it duration_minutes, or the like.",
                duration=match.columns["duration"],
            )
        )
    return match.columns


def _value(row: Row, name: str, column: str) -> object:
    """Return a key's value, or those of several keys added up or joined."""
    values = [row[key] for key in parts_of(column, list(row))]
    if len(values) == 1:
        return values[0]
    if field_called("outages", name).is_number and all(
        type(each) in (int, float) for each in values
    ):
        return sum(values)
    return field_called("outages", name).joined_by.join(map(cell_text, values))


def _fields(row: Row, columns: dict[str, str]) -> Row:
    fields = {field: _value(row, field, column) for field, column in columns.items()}
    for side in ("start", "end"):
        day, time = fields.pop(f"{side}_date", None), fields.pop(f"{side}_time", None)
        if side not in fields and (day or time):
            fields[side] = f"{str(day)[:10]} {time}" if day and time else day or time
    return fields


def _elapsed_minutes(start: datetime, end: datetime | None, has_timezone: bool) -> float | None:
    """Return the longest that an outage can have lasted, if the two times can be compared."""
    if end is None or (end.tzinfo is None) != (start.tzinfo is None):
        return None
    clocks_may_go_back = has_timezone and start.tzinfo is None and start.hour < 4
    return (end - start).total_seconds() / 60 + (60 if clocks_may_go_back else 0)


def _broken_rules(rows: list[tuple[Any, ...]]) -> list[Row]:
    """Apply the rules that refuse a POST to rows of: number, elapsed minutes, and each field."""
    columns = {"number": "integer", "elapsed_minutes": "double"}
    columns |= {field.name: "double" if field.is_number else "varchar" for field in OUTAGE_FIELDS}
    with _ONE_AT_A_TIME:
        _database().load("posted_rows", columns, rows)
        broken = _database().run("staging/refused_posts").fetchall()
    return [
        {"row": row, "field": None, "problem": f"{RULES[rule].finding}."} for row, rule in broken
    ]


@cache
def _database() -> Database:
    """Return a database in memory. It is kept, since connecting takes longer than checking."""
    return Database(None, Path(tempfile.gettempdir()))


def fingerprint(rows: list[Row]) -> str:
    """Return a digest of checked rows that no later release changes, so that receipts keep their ids."""
    lasting = [
        {name: row[name] for name in _FIRST_FIELDS}
        | {name: value for name, value in sorted(row.items()) if value is not None}
        for row in rows
    ]
    return hashlib.sha256(json.dumps(lasting).encode()).hexdigest()
