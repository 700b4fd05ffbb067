"""Which days an export stands for, judged from the days of its rows. docs/accounting.md has the rules."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from relreport.base.months import last_day

SEVERAL_DAYS = 3
_DAY = timedelta(days=1)


class Span(NamedTuple):
    first: date
    last: date


class Evidence(NamedTuple):
    """A row of merge/day_evidence."""

    day: date
    support: float
    absent: int


class Presence(NamedTuple):
    """A row of merge/day_presence."""

    day: date
    unchanged: int
    listed: int
    lacking: int


def window_bulk(days: Sequence[date], arrival: date) -> Span:
    """Return the span of a window's sorted days, less a few that lie far from the rest or in the future."""
    days = [day for day in days if day <= arrival + _DAY] or days
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    far = min(max(14, 6 * median(gaps or [0])), 60)
    groups = [[days[0]]]
    for gap, day in zip(gaps, days[1:], strict=True):
        if gap > far:
            groups.append([])
        groups[-1].append(day)
    largest = max(reversed(groups), key=len)
    kept = [each for each in groups if each is largest or len(each) > max(2, len(days) / 5)]
    return Span(kept[0][0], kept[-1][-1])


def window_coverage(days: Sequence[date], bulk: Span) -> Span:
    """Return the days that a window may be taken to cover, since quiet days leave no rows."""
    inside = [day for day in days if bulk.first <= day <= bulk.last]
    longest = max(((later - earlier).days for earlier, later in pairwise(inside)), default=0)
    slack = timedelta(days=max(7, 2 * longest) if len(inside) >= 10 else 31)
    return Span(bulk.first - slack, bulk.last + slack)


def reached(evidence: Sequence[Evidence], style: str) -> Span | None:
    """Return the part of an export's bulk that the stored rows bear out.

    A ticket that was left open can lie just outside the export's span. It gives itself away by the
    stored outages between it and the rest, which the export lacks. So an end of the bulk is dropped
    where it has rows on only a few days, and lacks more outages than it has.
    """
    is_window = style == "window"
    unit: Callable[[Evidence], date] = lambda row: row.day if is_window else row.day.replace(day=1)  # noqa: E731
    units = [list(rows) for _, rows in groupby(evidence, unit)]
    listed = [at for at, rows in enumerate(units) if any(row.support for row in rows)]
    if not listed:
        return None
    if is_window:
        core = listed[len(listed) // 2]
    else:
        core = max(reversed(listed), key=lambda at: sum(row.support for row in units[at]))
    first = _farthest(units[core::-1], is_window)[0].day
    last = _farthest(units[core:], is_window)[0].day
    return Span(first, last) if is_window else Span(first.replace(day=1), last_day(last))


def _farthest(units: list[list[Evidence]], is_window: bool) -> list[Evidence]:
    """Walk outward from the first unit, and return the last one that the export reaches."""
    most_stray_days = 2 if is_window else 5
    days_beyond = sum(row.support >= 1 for rows in units[1:] for row in rows)
    farthest, score = units[0], 0.0
    for rows in units[1:]:
        support, absent = sum(row.support for row in rows), sum(row.absent for row in rows)
        score += support - (0 if is_window else absent)  # a window's edge day may be cut short
        if support and (score > 0 or days_beyond > most_stray_days):
            farthest, score = rows, 0.0
        score -= absent if is_window else 0
        days_beyond -= sum(row.support >= 1 for row in rows)
    return farthest


def whole_days(span: Span, style: str) -> Span | None:
    """Return the days that an export is the whole truth for: not a window's edge days."""
    inner = Span(span.first + _DAY, span.last - _DAY) if style == "window" else span
    return inner if inner.first <= inner.last else None


def compared_days(
    presence: Sequence[Presence], evidence: Sequence[Evidence], bulk: Span, span: Span
) -> Span:
    """Widen the span that an export has `reached` by the ends of its bulk that were a close call."""

    def is_close(first: date, last: date) -> bool:
        own = sum(row.support >= 1 for row in evidence if first <= row.day <= last)
        return own > 0 and _days_lacking(presence, first, last) <= 2 * own

    return Span(
        bulk.first if is_close(bulk.first, span.first - _DAY) else span.first,
        bulk.last if is_close(span.last + _DAY, bulk.last) else span.last,
    )


def repeated_days(presence: Sequence[Presence], bulk: Span) -> Span | None:
    """With no style, return the days that a file seems to export again whole, if it does.

    It does if it repeats stored rows, has rows on at least half of the days between its first and
    its last, and does not lack far more than it has. If some day of it is wholly unchanged, the
    outages just before and after it count among its neighbours too.
    """
    listed = [row for row in presence if row.listed and bulk.first <= row.day <= bulk.last]
    unchanged = sum(row.unchanged for row in listed)
    if not unchanged:
        return None
    first, last = listed[0].day, listed[-1].day
    has_too_few = sum(row.lacking - row.listed for row in listed) > 5 * (unchanged - 1)
    if has_too_few or _days_lacking(presence, first, last) > len(listed):
        return None
    if not unchanged_days(listed):
        return Span(first, last)
    before = [row.day for row in presence if bulk.first <= row.day < first]
    after = [row.day for row in presence if row.day > last]
    if len(before) < SEVERAL_DAYS:
        first = bulk.first
    if _days_lacking(presence, last, bulk.last) <= max(len(listed), SEVERAL_DAYS):
        last = max(bulk.last, *after) if len(after) == 1 else bulk.last
    return Span(first, last)


def unchanged_days(presence: Sequence[Presence]) -> int:
    return sum(0 < row.unchanged == row.listed for row in presence)


def lacks_several_days(presence: Sequence[Presence], span: Span) -> tuple[bool, bool]:
    """Tell whether a file lacks several days' stored rows before its first row, and after its last."""
    listed = [row.day for row in presence if row.listed and span.first <= row.day <= span.last]
    if not listed:
        return False, False
    return (
        _days_lacking(presence, span.first, listed[0]) >= SEVERAL_DAYS,
        _days_lacking(presence, listed[-1], span.last) >= SEVERAL_DAYS,
    )


def _days_lacking(presence: Sequence[Presence], first: date, last: date) -> int:
    return sum(not row.listed for row in presence if first <= row.day <= last)
