"""What the headers and the scenarios' names in a table of predictions say."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cache, lru_cache
from itertools import product
from typing import Literal, NamedTuple

from relreport.base.names import fold
from relreport.intake import headers, wordings

Standing = Literal["existing", "proposal", "unknown"]
_TIMES_A_YEAR = {
    "month": 12,
    "quarter": 4,
    "semester": 2,
    "week": 365.25 / 7,
    "day": 365.25,
    "year": 1,
}
_MINUTES = {"hours": 60, "minutes": 1, "seconds": 1 / 60}
_YEAR = r"(?:19|20)\d\d"
_NUMBERS = {
    "three tres": 3,
    "five cinco": 5,
    "six seis": 6,
    "ten diez dez": 10,
    "twelve doce doze": 12,
}
PART_MONTHS = {"quarter": 3, "semester": 6}


class Heading(NamedTuple):
    """A header that names an index, such as "SAIDI Proposed 2027 (h/yr)"."""

    field: str  # saifi, maifi, saidi or caidi
    is_of_load_point: bool  # it is called as a load point's is, such as λ or U
    minutes: float | None  # in its unit, for a time
    customers: float  # that it is per
    times_a_year: float | None  # that its span of time occurs
    period: str
    label: str  # what is left, which may name a scenario
    is_predicted: bool  # it says so
    is_other: bool  # it is history, a target, a difference or the like
    doubt: Literal["cumulative", "span"] | None  # why the time that a value covers is unknown


class _Words:
    """A text's words, from which those that are understood are taken away."""

    def __init__(self, text: str) -> None:
        text = text[:200].replace("λ", " lambda ").replace("Δ", " delta ").replace("/", " per ")
        text = re.sub(
            r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=(?:sa|ca|ma)i[fd]i))(?=[A-Za-z]{2})", " ", text
        )
        self.written = re.findall(r"(?:[^\W\d_]|[\u0300-\u036f])+|\d+", text)

    def take(self, pattern: str) -> str:
        """Take away every match, and return the first."""
        text = " ".join(map(fold, self.written))
        found = list(re.finditer(rf"\b(?:{pattern})\b", text))
        for each in reversed(found):
            first = text.count(" ", 0, each.start())
            del self.written[first : first + each[0].count(" ") + 1]
        return found[0][0] if found else ""


@cache
def _pattern(topic: str, name: str) -> str:
    return "|".join(wordings.vocabulary("predictions")[topic][name])


def names_column(header: str, field: str) -> bool:
    """Whether a header is one of the names for a field, under [columns]."""
    return bool(_Words(header).take(f"^(?:{_pattern('columns', field)})$"))


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading | None:
    """Take a header apart, if it names an index."""
    for topic in ("indices", "load_point_indices"):
        for index in wordings.vocabulary("predictions")[topic]:
            words = _Words(header)
            if name := words.take(_pattern(topic, index)):
                found = described(header, index, words)._replace(
                    is_of_load_point=topic != "indices"
                )
                unit = _MINUTES.get(name.split()[-1]) or (60 if name in ("dec", "dic") else None)
                counts_events = index == "maifi" and name.endswith("e")  # MAIFIe is another index
                return found._replace(
                    minutes=found.minutes or unit, is_other=found.is_other or counts_events
                )
    for index in wordings.vocabulary("predictions")["sums"]:
        words = _Words(header)
        each = rf"(per|por) (1 ?0{{2,3}}|(connected )?({_pattern('words', 'customers')}))"
        if words.take(_pattern("sums", index)) and _Words(header).take(each):
            found = described(header, index, words)
            return found._replace(minutes=found.minutes or (1 if index == "saidi" else None))
    return None


def described(header: str, index: str, rest: _Words | None = None) -> Heading:
    """Take apart the header of a column that is known to hold an index."""
    words = rest or _Words(header)

    def take(name: str) -> str:
        return words.take(_pattern("words", name))

    is_other = bool(take("not_predicted")) or headers.is_percentage(header)
    many = words.take(
        rf"(1 ?0{{2,3}}|cien|cem|hundred) ({_pattern('words', 'customers')})|(per|por) 1 ?0{{2,3}}"
    )
    is_cumulative = bool(take("cumulative"))
    years = _take_later_years(words)
    period = _period(words, header)
    is_rolling = bool(take("rolling"))
    months = _take_span(words) or (12 if is_rolling else 0)
    is_average, is_total = (bool((months or years) and take(n)) for n in ("average", "total"))
    months = months or (12 * years if is_total else 0)
    times = next((number for name, number in _TIMES_A_YEAR.items() if take(name)), None)
    if months and not times:
        if is_average and months % 12 == 0:
            times = 1
        elif months == 12 or (is_total and not is_average):
            times = 12 / months
    units = [size for name, size in _MINUTES.items() if index in ("saidi", "caidi") and take(name)]
    is_predicted = bool(take("predicted"))
    for pattern in (_pattern("words", "customers"), _pattern("words", "filler")):
        words.take(pattern)
    edge = _pattern("words", "edge")
    words.take(f"^(?:{edge})(?! nothing)|(?<!with )(?<!per )(?:{edge})$")
    return Heading(
        index,
        False,
        units[0] if len(units) == 1 else None,
        1000 if "000" in many else 100 if many else 1,
        times,
        period,
        " ".join(words.written),
        is_predicted,
        is_other,
        "cumulative"
        if is_cumulative and months != 12
        else "span"
        if months and not times
        else None,
    )


def _take_later_years(words: _Words) -> int:
    """Leave only the first year of a range such as 2025-2029, and count its years."""
    found = re.search(rf"\b({_YEAR}) ((?:to |a |al )?({_YEAR}))\b", " ".join(words.written))
    if not found or found[3] <= found[1]:
        return 0
    words.take(found[2])
    count = int(found[3]) - int(found[1]) + 1
    return count if count > 2 else 0  # 2025-2026 is one fiscal year


def _take_span(words: _Words) -> int:
    """Take away a span such as "5 years", and return its months."""
    for unit, size in (("years", 12), ("months", 1)):
        if found := words.take(f"({_pattern('words', 'number')}) ({_pattern('words', unit)})"):
            number = found.split()[0]
            named = (n for names, n in _NUMBERS.items() if number in names.split())
            return size * (next(named, 0) or int(number))
    return 0


def _take_part(words: _Words, grains: Iterable[str] = PART_MONTHS) -> tuple[str, int] | None:
    """Take away a quarter or a semester, such as Q1 or "2º semestre". Return which, and its number."""
    numbers = wordings.vocabulary("predictions")["parts"]["numbers"]
    for order, grain in product(("({0}) ({1})", "({1}) ({0})"), grains):
        for number, written in enumerate(numbers[: 12 // PART_MONTHS[grain]], 1):
            if words.take(order.format(_pattern("parts", grain), written)):
                return grain, number
    return None


def part_named_by(header: str) -> str | None:
    """Return "quarter" or "semester", if a column holds those."""
    return next((grain for grain in PART_MONTHS if names_column(header, grain)), None)


def part_of_year(text: str, grain: str | None) -> tuple[str, date] | None:
    """Read a quarter or a semester of a year. Return which, and its first day in a calendar year.

    Args:
        grain: What the column's header says that it holds, so that a bare number serves.
    """
    words = _Words(text)
    year = words.take(_YEAR)
    words.take("fy|de|del|of|per")
    bare = _Words(" ".join([grain or "", *words.written]))
    for each in (words, bare):
        if year and (part := _take_part(each)) and not each.written:
            return part[0], date(int(year), PART_MONTHS[part[0]] * (part[1] - 1) + 1, 1)
    return None


def _period(words: _Words, header: str) -> str:
    """Take away a year or a part of one. Return it as 2025, 2025-03 or 2025-Q1, or without a year."""
    # H is also for hours, and S for seconds or a scenario.
    has_semester = re.search(
        r"(?i)sem|half|(?<![a-z])h[12]|[12]h|s[12]\W*\d{4}|\d{4}\W*s[12]", header
    )
    if part := _take_part(words, PART_MONTHS if has_semester else ["quarter"]):
        year = words.take(f"(?:fy )?{_YEAR}")[-4:]
        return f"{year}-{part[0][0].upper()}{part[1]}".lstrip("-")
    months = "|".join(" ".join(wordings.vocabulary("calendar")["months"]).split())
    number = "0[1-9]|1[0-2]"
    found = words.take(
        rf"(?:{months})(?: de| per)? (?:{_YEAR}|\d\d)|{_YEAR}(?: per)? (?:{months}|{number})"
        rf"|(?:{number})(?: per)? {_YEAR}|(?:fy )?{_YEAR}|(?:{months})(?= per|$)"
    )
    parts = [part for part in found.split() if part not in ("de", "per", "fy")]
    if len(parts) < 2:
        return "".join(parts)
    month, year = parts[::-1] if re.fullmatch(_YEAR, parts[0]) else parts
    return f"{year if year[2:] else f'20{year}'}-{wordings.month_number(month) or int(month):02}"


def standing(scenario: str) -> Standing:
    """Tell by its name whether a scenario is the existing system."""
    words = _Words(scenario)
    is_future = any(re.fullmatch(_YEAR, w) and int(w) > date.today().year for w in words.written)
    is_existing = words.take(_pattern("scenarios", "existing")) or not scenario
    if words.take(_pattern("scenarios", "proposal")):
        return "proposal"
    words.take(_pattern("scenarios", "neutral"))
    return "existing" if is_existing and not words.written and not is_future else "unknown"


def says_predicted(name: str) -> bool:
    """Whether a table's title or name calls it predictions."""
    return bool(
        _Words(name).take(f"{_pattern('words', 'predicted')}|{_pattern('words', 'predictions')}")
    )


def scenario_of(names: list[str], sheet: str, sheets: list[str]) -> str:
    """Return the scenario of a table that names none, if it is a proposal or one sheet of a study.

    Args:
        names: The table's titles, and the names of its sheet and its file.
        sheets: Those of its workbook that hold predictions, of which one may be the existing system.
    """
    is_study = len(sheets) > 1 and "existing" in map(standing, sheets)
    proposals = (name for name in names if standing(name) == "proposal")
    return sheet if is_study else next(proposals, "")
