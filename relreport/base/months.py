"""Months, spans of months and the periods that users name. A month is its first day."""

import re
from datetime import date, timedelta
from typing import Literal, NamedTuple

from relreport.base.errors import InputError
from relreport.base.messages import said


class Period(NamedTuple):
    label: str
    kind: Literal["month", "quarter", "semester", "year"]
    first: date
    last: date


def add_months(month: date, count: int) -> date:
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def last_day(month: date) -> date:
    return add_months(month, 1) - timedelta(days=1)


def year_start(month: date, starts_in: int) -> date:
    """Return the first month of the reporting year that holds the month."""
    return date(month.year - (month.month < starts_in), starts_in, 1)


def parse_period(text: str, year_starts_in: int = 1) -> Period:
    """Read 2025-03, 2025-Q1 or 2025-S1 (of the calendar), or 2025 (the reporting year that starts then)."""
    found = re.fullmatch(
        r"(19\d\d|[2-8]\d{3})(?:-(0?[1-9]|1[0-2])|-?Q([1-4])|-?S([12]))?",
        text.strip().upper(),
        re.ASCII,
    )
    if not found:
        raise InputError(
            said(
                '"{text}" is not a period. Write a month as 2025-03, a quarter as 2025-Q1, a'
                " semester as 2025-S1, or a year as 2025.",
                text=text,
            )
        )
    year = int(found[1])
    if found[2]:
        month = date(year, int(found[2]), 1)
        return Period(f"{month:%Y-%m}", "month", month, month)
    if found[3]:
        first = date(year, 3 * int(found[3]) - 2, 1)
        return Period(f"{year}-Q{found[3]}", "quarter", first, add_months(first, 2))
    if found[4]:
        first = date(year, 6 * int(found[4]) - 5, 1)
        return Period(f"{year}-S{found[4]}", "semester", first, add_months(first, 5))
    first = date(year, year_starts_in, 1)
    return Period(str(year), "year", first, add_months(first, 11))


def parse_span(text: str, year_starts_in: int = 1) -> tuple[date, date]:
    """Read 2024-01..2024-12, or one period, as its first and last month."""
    start, dots, end = text.partition("..")
    first = parse_period(start, year_starts_in).first
    last = parse_period(end if dots else start, year_starts_in).last
    if last < first:
        raise InputError(
            said('"{text}" ends before it starts. Write it as 2024-01..2024-12.', text=text)
        )
    return first, last


def parse_days(text: str, year_starts_in: int = 1) -> tuple[date, date]:
    """Read a span whose ends are periods or days, such as 2025-03-13..2025-04, as its first and last day."""

    def days_of(part: str) -> tuple[date, date]:
        if not re.fullmatch(r"(19|[2-8]\d)\d\d-\d\d-\d\d", part.strip(), re.ASCII):
            period = parse_period(part, year_starts_in)
            return period.first, last_day(period.last)
        try:
            day = date.fromisoformat(part.strip())
        except ValueError:
            raise InputError(
                said('"{part}" is not a day. Write it as 2025-03-04.', part=part)
            ) from None
        return day, day

    start, dots, end = text.partition("..")
    first, last = days_of(start)[0], days_of(end if dots else start)[1]
    if last < first:
        raise InputError(
            said('"{text}" ends before it starts. Write it as 2024-01..2024-12.', text=text)
        )
    return first, last


def describe_months(months: list[date]) -> str:
    """Write sorted months as ranges: 2024-01..2024-03, 2024-07."""
    runs: list[list[date]] = []
    for month in months:
        if runs and add_months(runs[-1][1], 1) == month:
            runs[-1][1] = month
        else:
            runs.append([month, month])
    return ", ".join(f"{a:%Y-%m}" if a == b else f"{a:%Y-%m}..{b:%Y-%m}" for a, b in runs)
