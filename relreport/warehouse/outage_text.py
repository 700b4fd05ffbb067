"""An outage row in standard fields, as an analyst reads and changes it."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from relreport.database import Row
from relreport.domain.fields import OUTAGE_FIELDS

# The name of each field that is stored, with its column.
_STORED = {field.names[0]: field.columns[0] for field in OUTAGE_FIELDS if field.columns}
NAMES = [*_STORED, "end"]
_BEHIND_MINUTES = {"start", "end", "duration_minutes", "customers_affected"}


def text_of(row: Row) -> Row:
    """Return a stored row's values that are not empty, fit for JSON."""
    text = {name: row[column] for name, column in _STORED.items()}
    text["start"] = row["start_local"].isoformat()
    if not row["has_duration"]:
        del text["duration_minutes"]
    if row["lacks_customers"]:
        del text["customers_affected"]
    return {name: value for name, value in text.items() if value is not None}


def end_of(text: Mapping[str, Any], timezone: str | None) -> str | None:
    """Return the clock time at which a row ends, if it has ended."""
    if text.get("end") or text.get("duration_minutes") is None:
        return text.get("end")
    zone = ZoneInfo(timezone) if timezone else UTC
    start = datetime.fromisoformat(text["start"])
    instant = start.replace(tzinfo=start.tzinfo or zone).astimezone(UTC)
    end = instant + timedelta(seconds=round(text["duration_minutes"] * 60, 3))
    return end.astimezone(zone).replace(tzinfo=None).isoformat()


def amended(text: Row, changes: Mapping[str, Any], timezone: str | None, has_end: bool) -> Row:
    """Return a row with some fields changed, and without what followed from their old values.

    Args:
        has_end: The log gave an end, which then stays when only the start is changed.
    """
    row = dict(text)
    if "start" in changes and has_end and row.get("duration_minutes") is not None:
        row["end"] = end_of(row, timezone)
        del row["duration_minutes"]
    for given, outdated in (("end", "duration_minutes"), ("duration_minutes", "end")):
        if given in changes:
            row.pop(outdated, None)
    if not _BEHIND_MINUTES.isdisjoint(changes):
        row.pop("customer_minutes", None)
    return {name: value for name, value in (row | dict(changes)).items() if value is not None}


def says(text: Row, changes: Mapping[str, Any], timezone: str | None) -> bool:
    """Tell whether a row already has these values."""
    values = text | {"end": end_of(text, timezone)}
    return all(values.get(name) == value for name, value in changes.items())
