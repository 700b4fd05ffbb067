"""The words, numbers and dates of pages and filings, in one language."""

import math
import tomllib
from collections.abc import Mapping
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from typing import Any

from relreport.base.languages import decimal_mark_of, locale_of, number_text
from relreport.base.months import parse_period
from relreport.domain.indices import INDICES
from relreport.domain.rulebook import Label, Name, Rulebook

DASH = "–"
# The decimals of quantities that are printed beside the indices.
_OTHER_DECIMALS = {
    "outages": 1,
    "customers_served": 0,
    "customers_interrupted": 0,
    "customer_minutes": 0,
}


@cache
def catalogue(language: str, package: str = "relreport.domain") -> dict[str, Any]:
    path = files(package).joinpath(f"locale/{language}.toml")
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def _formats(language: str) -> dict[str, Any]:
    """Return Babel's formats, as texts that the site's scripts can fill in too."""
    locale = locale_of(language)
    months, percent = locale.months["format"], locale.percent_formats[None]
    return {
        "decimal_mark": decimal_mark_of(language),
        "percent": f"{percent.prefix[0]}{{number}}{percent.suffix[0]}",
        "month": locale.datetime_skeletons["yMMMM"].format % {"MMMM": "{month}", "y": "{year}"},
        "months": [months["wide"][number] for number in range(1, 13)],
        "short_months": [months["abbreviated"][number] for number in range(1, 13)],
    }


def name_in(language: str, name: Name) -> str:
    """Choose a rulebook's name for something in a language, else in the first that it gives."""
    return name if isinstance(name, str) else name.get(language, next(iter(name.values())))


class Words:
    """One language, with a rulebook's names and units for the indices."""

    def __init__(self, language: str, rules: Rulebook, *packages: str) -> None:
        """Each of the `packages` has texts of its own, which add to the shared ones."""
        self.language, self.rules = language, rules
        self.texts: dict[str, Any] = {}
        for package in ("relreport.domain", *packages):
            for name, section in catalogue(language, package).items():
                self.texts[name] = self.texts.get(name, {}) | section
        if rules.major_events.method == "critical-days":  # a text may have a wording for those
            for section in self.texts.values():
                section |= {
                    name: section[own] for name in section if (own := f"{name}_critical") in section
                }
        self.texts["formats"] |= self.formats()
        self.texts["rules"] |= self._in_language(rules.own_exclusions)
        self.texts["causes"] |= self._in_language(rules.cause_names)
        self.decimal_mark: str = rules.decimal_mark or self.texts["formats"]["decimal_mark"]

    def __call__(self, key: str, /, **values: object) -> str:
        section, name = key.split(".")
        return str(self.texts[section][name]).format(**values)

    def formats(self) -> dict[str, Any]:
        return _formats(self.language)

    def place(self, row: Mapping[str, Any]) -> str:
        """Name what a restated figure is of: a zone, a feeder or the system."""
        if row.get("zone"):
            return f"{self('terms.zone')} {row['zone']}"
        if row["feeder"] == "system":
            return self("terms.system")
        return str(row["feeder"] or self("terms.unnamed"))

    def cause(self, name: str) -> str:
        """Name a class of causes. One of the user's own is written as it is."""
        return str(self.texts["causes"].get(name, name))

    def number(self, value: float | None, decimals: int = 0, percent: bool = False) -> str:
        if value is None or math.isnan(value):
            return DASH
        text = self.digits(value * 100 if percent else value, decimals)
        return self("formats.percent", number=text) if percent else text

    def digits(self, value: float, decimals: int) -> str:
        """Write a number with the language's marks, unless the rulebook has another decimal mark."""
        is_own = self.decimal_mark == self.texts["formats"]["decimal_mark"]
        other = "es" if self.decimal_mark == "," else "en"
        return number_text(value, decimals, self.language if is_own else other)

    def day(self, day: date) -> str:
        text = f"{day.day} {self.month(day, short=True)}"
        return f"{text} {day:%H:%M}" if isinstance(day, datetime) else text

    def month(self, month: date, short: bool = False) -> str:
        name = self.texts["formats"]["short_months" if short else "months"][month.month - 1]
        if short:
            return f"{name} {month.year}"
        return self("formats.month", month=name, year=month.year)

    def months(self, first: date, last: date) -> str:
        if first == last:
            return self.month(first)
        return self("formats.span", first=self.month(first), last=self.month(last))

    def period(self, label: str) -> str:
        period = parse_period(label, self.rules.year_starts_in_month)
        if period.kind in ("quarter", "semester"):
            return self(f"formats.{period.kind}", number=label[-1], year=period.first.year)
        is_calendar_year = period.kind == "year" and period.first.month == 1
        return label if is_calendar_year else self.months(period.first, period.last)

    def period_name(self, label: str) -> str:
        """Name a period as a heading does: with no article, and a capital."""
        name = self.period(label).removeprefix(self("formats.article"))
        return name[0].upper() + name[1:]

    def name(self, index: str) -> str:
        return self._label(index).name or self(
            f"indices.{index}",
            index=self.name(index.replace("_contribution", "")) if "_contribution" in index else "",
            n=self.rules.cemi_interruptions,
            s=f"{self.rules.celid_single_hours:g}",
            t=f"{self.rules.celid_total_hours:g}",
        )

    def unit(self, index: str) -> str:
        unit = self._label(index).unit
        if not unit and index in INDICES and INDICES[index].unit == "minutes":
            return self("units.minutes")
        return self(f"units.{unit}") if unit else ""

    def heading(self, index: str) -> str:
        unit = self.unit(index)
        return f"{self.name(index)} ({unit})" if unit else self.name(index)

    def scale(self, index: str) -> float:
        """Return the factor that puts an index into the rulebook's unit."""
        return {"hours": 1 / 60, "per-100-customers": 100.0, None: 1.0}[self._label(index).unit]

    def style(self, index: str) -> tuple[int, bool]:
        """Return an index's decimals, and whether it is shown as a percentage."""
        if index not in INDICES:
            return _OTHER_DECIMALS.get(index, 2), False
        by_unit = {"hours": 3, "per-100-customers": 2, None: INDICES[index].decimals}
        return by_unit[self._label(index).unit], INDICES[index].unit == "share"

    def value(self, index: str, value: float | None) -> str:
        return self.number(None if value is None else value * self.scale(index), *self.style(index))

    def rule(self, name: str) -> str:
        is_critical = (
            name == "major_event_day" and self.rules.major_events.method == "critical-days"
        )
        # A decision or an answer may still name the code of an earlier rulebook.
        return (
            self("terms.critical_days") if is_critical else str(self.texts["rules"].get(name, name))
        )

    def scope(self, scope: str) -> str:
        """Say what a scope counts; for `reportable`, under this rulebook."""
        if scope != "reportable":
            return self(f"scopes.{scope}")
        rules = self.rules
        without = rules.excluded_codes
        if rules.planned_weight == 0:
            without.append("planned")
        has_days = (
            rules.major_events.method != "none"
            or rules.major_events.days
            or rules.major_events.threshold_minutes
        )
        without += ["major_event_day"] if rules.major_events.excluded and has_days else []
        parts = (
            [self("scopes.without", what=", ".join(self.rule(r).lower() for r in without))]
            if without
            else []
        )
        if 0 < rules.planned_weight < 1:
            parts.append(self("scopes.weighted", weight=self.number(rules.planned_weight, 0, True)))
        if not rules.count_reinterruptions:
            parts.append(self("scopes.once"))
        if rules.splits_minutes:
            parts.append(self("scopes.split"))
        if rules.sums_monthly_ratios:
            parts.append(self("scopes.summed"))
        return self(
            "scopes.reportable", rules=rules.name, what="; ".join(parts) or self("scopes.nothing")
        )

    def _in_language(self, names: Mapping[str, Name]) -> dict[str, str]:
        return {key: name_in(self.language, name) for key, name in names.items()}

    def _label(self, index: str) -> Label:
        labels = {str(name): label for name, label in self.rules.labels.items()}
        if index == "saidi_contribution_minutes":
            return Label(unit=labels.get("saidi_minutes", Label()).unit)
        return labels.get(index, Label())
