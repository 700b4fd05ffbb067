"""The placeholders of a form, such as {{SAIDI, year to date, hours}}, and their values in a filing."""

import re
import tomllib
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from importlib.resources import files
from typing import NamedTuple

from relreport.base.errors import InputError, either, group_in_words, quoted, suggestion
from relreport.base.messages import joined, said
from relreport.base.months import add_months
from relreport.base.names import name_key, phrase
from relreport.database import Row
from relreport.domain.indices import INDICES, SUMS
from relreport.domain.language import DASH
from relreport.filing.tables import Filing, Number

PLACEHOLDER = re.compile(r"\{\{([^{}]*)\}\}")
Value = str | date | Number
Asked = dict[str, str]  # a placeholder's words, by their section of form_words.toml
Span = tuple[date, date]  # the first and last months

_WHOSE = {
    "system": said("the system"),
    "zone": said("a zone"),
    "feeder": said("a feeder"),
    "cause": said("a cause"),
}
_PART = re.compile(r'(?:["“][^"”]*["”]|[^,;])+')
_SUBJECTS = ("fact", "figure", "each")
_LEVELS = ("system", "zone", "feeder", "cause")
_YEAR = -1  # in place of decimals, since a year has no thousands separator
_OF_MOMENTARIES = {each.name for each in SUMS if each.is_of_momentaries}
_FACTORS = {
    "time": {"minutes": 1.0, "hours": 1 / 60},
    "frequency": {"per_customer": 1.0, "per_100_customers": 100.0},
    "share": {"percent": 100.0},
}


class Item(NamedTuple):
    """What one copy of a repeated row is about."""

    level: str
    name: str | None
    label: str
    month: date | None = None
    number: int = 1


class Placeholders:
    """Reads placeholders and looks up their values. A fault in one is an InputError."""

    def __init__(self, filing: Filing) -> None:
        self.filing = filing
        self.partial: dict[str, int] = {}  # the months covered, of each short span that was used
        self._words = {phrase(word): (word, *meant) for word, *meant in _vocabulary(filing)}
        self._windows: dict[str, Span] = {
            name: (date.fromisoformat(first), date.fromisoformat(last))
            for name, (first, last, _) in filing.content["windows"].items()
        }
        self._rows = dict(self._figure_rows())
        self._held = {(level, span, scope) for level, _, span, scope in self._rows}

    def read(self, text: str) -> Asked:
        """Return the meaning of what stands between a placeholder's braces."""
        asked: Asked = {}
        faults: list[str] = []
        for part in filter(str.strip, _PART.findall(text)):
            word, _, name = (each.strip() for each in part.partition(":"))
            if phrase(word) not in self._words:
                faults.append(
                    said('"{word}" is not known.{hint}', word=word, hint=self._hint(word))
                )
                continue
            _, kind, meaning = self._words[phrase(word)]
            if kind in asked or (kind in _SUBJECTS and asked.keys() & _SUBJECTS):
                faults.append(
                    said('"{word}" clashes with an earlier word. Keep one of them.', word=word)
                )
            elif kind == "place" and meaning != "system":
                if not name:
                    faults.append(said('"{word}" needs a name, as in "{word}: North".', word=word))
                asked["name"] = name.strip('"“”')
            elif name:
                faults.append(
                    said('"{word}" takes no name. Put commas between the words.', word=word)
                )
            asked[kind] = meaning
            if kind == "figure" and phrase(word).endswith(" minutes"):
                asked["named_unit"] = "minutes"
        if not faults and not asked.keys() & _SUBJECTS:
            faults.append(said("It names no figure. Add one, as in {{{{SAIDI, year to date}}}}."))
        if faults:
            raise InputError(joined(" ", faults))
        if "figure" not in asked and asked.keys() - {*_SUBJECTS, "window", "shift"}:
            raise InputError(said("A scope, a unit, a limit or a place goes only with a figure."))
        return asked

    def is_known(self, word: str) -> bool:
        return phrase(word) in self._words

    def items(self, asked: Asked) -> list[Item]:
        """List what a row is repeated for. There is always one, so that the row stays."""
        level, words = asked["each"], self.filing.words
        if level == "month":
            first, last = self._span(asked, None)
            months = [add_months(first, n) for n in range(_length((first, last)))]
            found = [Item("system", None, words.month(month), month) for month in months]
        elif asked.keys() & {"window", "shift"}:
            raise InputError(said("Say which months in the row's figures, not here."))
        else:
            found = [Item(level, name, self._label(level, name)) for name in self._names(level)]
        numbered = [item._replace(number=at) for at, item in enumerate(found, 1)]
        return numbered or [Item(level, None, DASH)]

    def value(self, asked: Asked, item: Item | None) -> Value:
        """Return a placeholder's value, in the copy of a repeated row that is about `item`."""
        if "each" in asked:
            return item.label if item else DASH
        span = self._span(asked, item)
        if "fact" in asked:
            return self._fact(asked["fact"], span, item)
        level, name = (item.level, item.name) if item else ("system", None)
        if "place" in asked:
            level = asked["place"]
            name = None if level == "system" else self._named(level, asked["name"])
        figure, factor = asked["figure"], self._factor(asked)
        if "side" in asked:
            value = self._limit(asked, level, name)
        else:
            row = self._row(level, name, span, asked.get("scope", "reportable"))
            value = row.get(figure)
            if not self._is_recorded(figure, row):
                return str(self.filing.words.texts["terms"].get("not_recorded", DASH))
        if figure == "months_covered":
            return Number(value or 0)
        if value is None:
            return DASH
        decimals, is_share = self.filing.words.style(figure)
        return Number(value * factor, decimals, is_share and "unit" not in asked)

    def _hint(self, word: str) -> str:
        first, _, rest = word.partition(" ")
        if rest and (known := self._words.get(phrase(first))):
            mark = ":" if known[1] == "place" else ","
            if mark == ":" or self.is_known(rest):
                return " " + said('Did you mean "{name}"?', name=f"{first}{mark} {rest}")
        return suggestion(word, (each[0] for each in self._words.values()))

    def _figure_rows(self) -> Iterator[tuple[tuple[str, str, Span, str], Row]]:
        """Yield the rows of every table of indices, under their level, name, months and scope."""
        for name, table in self.filing.content["tables"].items():
            level = table["columns"][0] if table["columns"] else None
            is_of_indices = {"period", "scope", "months_covered", "saifi"} <= {*table["columns"]}
            if level not in _LEVELS or not is_of_indices or name == "eia861":  # by other rules
                continue
            for row in self.filing.rows(name):
                span = self._windows.get(row["period"])
                if span is None and re.fullmatch(r"\d{4}-\d\d", row["period"]):
                    span = (date.fromisoformat(f"{row['period']}-01"),) * 2
                if span:
                    yield (level, _key(level, row[level]), span, row["scope"]), row

    def _names(self, level: str) -> list[str | None]:
        """List the period's places or causes, and then those that only other months have."""
        own = [row[level] for row in self.filing.rows(f"{level}s")]
        others = [row[level] for key, row in self._rows.items() if key[0] == level]
        names = {_key(level, name): name for name in [*own, *others]}
        return list(names.values())

    def _label(self, level: str, name: str | None) -> str:
        words = self.filing.words
        if not name:
            return words("terms.unnamed")
        return words.cause(name) if level == "cause" else name

    def _named(self, level: str, given: str) -> str:
        known = {self._label(level, name): name for name in self._names(level) if name}
        if level == "cause":  # one with no outages in the period is still a cause
            known |= {label: name for name, label in self.filing.words.texts["causes"].items()}
        for label, name in known.items():
            if name_key(given) in (name_key(label), name_key(name)):
                return name
        hint = suggestion(given, known) or " " + said(
            "It has {names}.", names=quoted(known, 8) or said("none")
        )
        raise InputError(
            said('The filing has no {group} "{name}".', group=group_in_words(level), name=given)
            + hint
        )

    def _span(self, asked: Asked, item: Item | None) -> Span:
        first, last = self._windows.get(asked.get("window", "period"), self._windows["period"])
        if item and item.month and "window" not in asked:
            first = last = item.month
        elif item and item.month and asked["window"] != "period":
            raise InputError(said("In a row for each month, a figure is that of the month alone."))
        back = -12 if "shift" in asked else 0
        return add_months(first, back), add_months(last, back)

    def _row(self, level: str, name: str | None, span: Span, scope: str) -> Row:
        """Return a row of figures, which is empty if no data covers its months."""
        months = self.filing.words.months(*span)
        is_covered = ("system", span, "reportable") in self._held
        if is_covered and (level, span, scope) not in self._held and self._names(level):
            whose = _WHOSE.get(level, level)
            raise InputError(
                said(
                    'The filing has no figures in the scope "{scope}" of {whose} for {months}. It'
                    " has other scopes for the system's own period, a year before for the system, and longer"
                    " spans for all but the causes.",
                    scope=scope,
                    whose=whose,
                    months=months,
                )
            )
        row = self._rows.get((level, _key(level, name), span, scope), {})
        if not row and level == "cause" and name and is_covered:
            system = self._rows["system", "", span, "reportable"]
            amounts = ("saifi", "saidi_minutes", "tiu_minutes", "maifi", "aci", "cid_minutes")
            return {each: None if system[each] is None else 0 for each in amounts}
        if level == "system" and row.get("partial"):
            self.partial[months] = row["months_covered"]
        return row

    def _limit(self, asked: Asked, level: str, name: str | None) -> float | None:
        if asked.keys() & {"window", "shift", "scope"}:
            raise InputError(
                said("A limit is that of the filing's year. Give it no months or scope.")
            )
        wanted = (level, _key(level, name), asked["figure"])
        for row in self.filing.rows("targets"):
            if (row["level"], _key(row["level"], row["name"]), row["index"]) == wanted:
                return float(row["limit"])
        return None

    def _is_recorded(self, figure: str, row: Row) -> bool:
        if figure not in INDICES:
            return True
        if "recorded" not in self.filing.content:  # release 0.1 froze zeros, and did not say why
            is_of_momentaries = INDICES[figure].numerator in _OF_MOMENTARIES
            return not is_of_momentaries or any(each.get(figure) for each in self._rows.values())
        # If the log does not tell the scope's outages apart, SAIFI is blank, and so is any index.
        return not {figure, "saifi"} & set(row.get("unrecorded", ()))

    def _factor(self, asked: Asked) -> float:
        figure, unit = asked["figure"], asked.get("unit", asked.get("named_unit"))
        if unit is None:
            return self.filing.words.scale(figure)
        factors = _FACTORS.get(_measure(figure), {})
        if unit not in factors:
            if not factors:
                raise InputError(said("That figure comes in no other unit."))
            choices = either(each.replace("_", " ") for each in factors)
            raise InputError(said("That figure comes in {choices}.", choices=choices))
        return factors[unit]

    def _fact(self, fact: str, span: Span, item: Item | None) -> Value:
        content, words = self.filing.content, self.filing.words
        if fact == "row_number" and not item:
            raise InputError(said("It goes only in a repeated row, as with {{{{each feeder}}}}."))
        is_own = span == self._windows["period"]
        period = words.period(content["period"]) if is_own else words.months(*span)
        facts: dict[str, Value] = {
            "utility": content["utility"] or DASH,
            "rulebook": words.rules.name,
            "period": period.removeprefix("el "),
            "year": Number(span[1].year, _YEAR),
            "month": Number(span[1].month),
            "first_day": span[0],
            "last_day": add_months(span[1], 1) - timedelta(days=1),
            "prepared_on": datetime.fromisoformat(content["prepared_at"]).date(),
            "revision": Number(content["revision"]) if content["revision"] else DASH,
            "commentary": content.get("commentary", ""),
            "prepared_by": content.get("presentation", {}).get("prepared_by", ""),
            "approved_by": content.get("presentation", {}).get("approved_by", ""),
            "row_number": Number(item.number if item else None),
        }
        return facts[fact]

    def text(self, value: Value) -> str:
        """Write a value for a cell that has other text around it."""
        if isinstance(value, Number):
            is_year = value.decimals == _YEAR
            return f"{value.value:.0f}" if is_year else self.filing.words.number(*value)
        return self.filing.words.day(value) if isinstance(value, date) else value


def _vocabulary(filing: Filing) -> Iterator[tuple[str, str, str]]:
    """Yield each word with its kind and meaning. A later word overrules an earlier one."""
    for index in INDICES.values():
        for name in (index.name, index.name.removesuffix("_minutes"), *index.other_names):
            yield name, "figure", index.name
    for name, label in filing.words.rules.labels.items():
        if label.name:
            yield label.name, "figure", name
    listed = files("relreport.filing").joinpath("form_words.toml").read_text(encoding="utf-8")
    for kind, meanings in tomllib.loads(listed).items():
        for meaning, words in meanings.items():
            yield from ((word, kind, meaning) for word in words)


def _measure(figure: str) -> str:
    if figure.endswith("_minutes"):
        return "time"
    if figure not in INDICES or INDICES[figure].denominator is None:
        return "count"
    return "share" if INDICES[figure].unit == "share" else "frequency"


def _key(level: str, name: str | None) -> str:
    return "" if level == "system" else name_key(name or "")


def _length(span: Span) -> int:
    return (span[1].year - span[0].year) * 12 + span[1].month - span[0].month + 1
