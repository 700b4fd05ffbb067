"""Where the next pull of a database source starts. docs/databases.md explains the overlap.

A watermark is part of its pull's ledger entry, so it moves when the rows are stored and only then.
"""

import heapq
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.warehouse.deliveries import Delivery, Mark, Pulled

FIRST_OVERLAP_ROWS = 1_000
_TIMES = ("day", "time", "instant", "time text")


def unbroken(files: Sequence[Delivery], source: str, query: str) -> list[Pulled]:
    """Return the pulls of a query, from the last whole one for as long as each follows the one before.

    So the next pull also fetches the rows of any that was retracted.
    """
    pulls: list[Pulled] = []
    last = None
    for each in files:
        if each.source == source and each.pulled and each.pulled.follows in (None, last):
            pulls = pulls if each.pulled.follows else []
            pulls.append(each.pulled)
            last = each.sha256
    return pulls if pulls and pulls[-1].query == query else []


def next_since(pulls: Sequence[Pulled], overlap: timedelta) -> Mark | None:
    """Return :since for the pull after these, or None if it has to fetch everything."""
    if not pulls or not (mark := pulls[-1].watermark):
        return None
    if mark.kind in _TIMES:
        return _earlier(mark, overlap)
    # A transaction that commits after the last pull has taken its version since this earlier one.
    settled = (each for each in reversed(pulls) if each.at <= pulls[-1].at - overlap)
    return next((each.watermark for each in settled), pulls[0].floor)


def value_of(mark: Mark) -> Any:
    """Return a mark as the type that the database gave."""
    match mark.kind:
        case "day":
            return date.fromisoformat(mark.text)
        case "time" | "instant":
            return datetime.fromisoformat(mark.text)
        case "number":
            return int(mark.text) if mark.text.lstrip("-").isdecimal() else float(mark.text)
        case "bytes":
            return bytes.fromhex(mark.text)
    return mark.text


def _earlier(mark: Mark, overlap: timedelta) -> Mark:
    moment = datetime.fromisoformat(mark.text)
    if moment.year > 1900:  # else it is a placeholder, and nothing comes before it
        moment -= overlap
    if len(mark.text) == len("2025-03-14"):
        return Mark(kind=mark.kind, text=str(moment.date()))
    # A text is compared as text, so it keeps its T or its space.
    return Mark(kind=mark.kind, text=moment.isoformat(mark.text[10], "seconds"))


class Highest:
    """Finds the highest values of the `changed` column as its rows go by.

    Times in the future are passed over, since one mistyped year would hide every later change.
    """

    def __init__(self, column: str, utility_now: datetime, earlier: Mark | None) -> None:
        self.column, self.earlier, self.blanks = column, earlier, 0
        self.now = datetime.now(UTC)
        # A time with no zone may be in UTC or by the utility's clock.
        self.clock_now = min(utility_now + timedelta(seconds=1), self.now.replace(tzinfo=None))
        self.kind: Any = None
        self.values: list[Any] = []  # a heap

    def see(self, value: object) -> None:
        if value is None or value == "":
            self.blanks += 1
            return
        kind, comparable, moment = _sorted_as(value)
        if kind is None or self.kind not in (None, kind):
            raise InputError(
                said(
                    'The column "{column}" cannot tell which rows changed last. For `changed`, choose a'
                    " column of times, dates or rising numbers, or convert this one in the query.",
                    column=self.column,
                )
            )
        self.kind = kind
        if moment is None or moment <= (self.now if moment.tzinfo else self.clock_now):
            is_full = len(self.values) == FIRST_OVERLAP_ROWS
            (heapq.heappushpop if is_full else heapq.heappush)(self.values, comparable)

    @property
    def watermark(self) -> Mark | None:
        values = list(self.values)
        if self.earlier and self.earlier.kind == self.kind:
            values.append(_sorted_as(value_of(self.earlier))[1])
        return self._mark(max(values)) if values else self.earlier

    @property
    def floor(self) -> Mark | None:
        return self._mark(self.values[0]) if len(self.values) == FIRST_OVERLAP_ROWS else None

    def _mark(self, value: Any) -> Mark:
        return Mark(kind=self.kind, text=value.hex() if self.kind == "bytes" else str(value))


def _sorted_as(value: object) -> tuple[str | None, Any, datetime | None]:
    """Return a value's kind, if it has one that sorts; what it is compared by; and its time, if any."""
    match value:
        case datetime() if value.tzinfo:
            in_utc = value if value.year in (1, 9999) else value.astimezone(UTC)
            return "instant", in_utc, value
        case datetime():
            return "time", value, value
        case date():
            return "day", value, datetime.combine(value, time())
        case bool():
            pass
        case int() | Decimal() | float() if math.isfinite(value):
            return "number", int(value) if value == int(value) else float(value), None
        case bytes():
            return "bytes", value, None
        case str() if re.match(r"\d{4}-\d\d-\d\d", value):
            with suppress(ValueError):
                return "time text", value, datetime.fromisoformat(value)
            return "time text", value, datetime.max  # such as 0000-00-00
        case str() if re.match(r"\d{8}|\d{4}\D\d\d\D\d\d", value):
            return "text", value, None
    return None, None, None
