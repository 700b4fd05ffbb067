"""What a column's values look like, as evidence for what its name suggests."""

import re
from collections import Counter
from collections.abc import Sequence

from relreport.base.names import fold, phrase
from relreport.intake import headers, wordings

_BLANKS = {"", "null", "none", "nan", "nat", "n/a", "#n/a", "na", "n/d", "nd", "-", "--", "\\n"}
# An error value, or what a database writes for no date.
_NO_VALUE = re.compile(
    r"#.*|(0000-00-00|0001-01-01|1753-01-01|9999-12-31|0?1/0?1/0001|(12/31|31/12)/9999).*"
)
_CLOCK = (
    r"\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?\s*m\.?|h|hs|hrs\.?)?|\d{1,2}\s*[ap]\.?\s*m\.?"
)
_DATE = (
    r"([a-z-]+[.,]?\s+)?(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
    r"|\d{1,4}(st|nd|rd|th)?[-/ ]?(de )?[a-z]{3,10}\.?[-/, ]*(del? )?\d{2,4}"
    r"|[a-z]{3,10}\.?[- ]\d{1,2}(st|nd|rd|th)?,?[- ]\d{2,4})"
)
_SHAPES = {
    "time": rf"((1899-12-3[01]|1900-01-01|1970-01-01|12/30/1899|30/12/1899)[ t])?({_CLOCK})\s*(z|[+-][\d:]+)?",
    "date": rf"{_DATE}([ t]0?0:00(:00(\.0+)?)?(z|\+00(:00)?)?| 12:00(:00)? am)?|(19|20)\d{{6}}",
    "stamp": rf"{_DATE}\D.*\d.*|(19|20)\d{{6}}[ t]?\d{{4}}(\d\d)?z?",
    "number": r"[-+]?[\d.,' ]*\d[.,]?(e[-+]?\d+)?",
    "span": r"-?\d+:\d\d(:\d\d([.,]\d+)?)?|p[\dt].*|\d[\d.,]*\s*[dhms].*|\d+[. ]\d\d?:\d\d:\d\d",
}
_PATTERNS = {shape: re.compile(pattern) for shape, pattern in _SHAPES.items()}


class ColumnProfile:
    """The shapes of a column's first values: numbers, dates, times, spans of time or text."""

    def __init__(self, cells: Sequence[str]) -> None:
        texts = (" ".join(fold(cell[:80]).split()) for cell in cells)
        # One for each row, and "" for a blank.
        self.cells = [
            "" if text in _BLANKS or _NO_VALUE.fullmatch(text) else text for text in texts
        ]
        self.values = [text for text in self.cells if text]
        self.shapes = Counter(shape_of(value) for value in self.values)

    def fits(self, look: str | None) -> bool:
        """Whether the values could have the `look` that a header rule expects.

        An empty column could be anything.
        """
        if look is None or (not self.values and "-" not in look and look != "index"):
            return True
        match look.partition("-"):
            case ("when", _, _):
                return self.when is not None
            case ("number", _, _):
                return self._mostly("number")
            case ("serial", _, _):  # an account's number, as against a number of accounts
                numbers = (v for v in self.values if shape_of(v) == "number")
                return all(
                    len(v) >= 6 and not re.search(r"e[-+]?0?[0-4]$|[.,]00?$", v) for v in numbers
                )
            case ("count", _, _):
                return self._mostly("number") and not self.fits("serial")
            case ("span", _, _):
                return self._mostly("number", "span", "time")
            case ("text", _, _):
                return not self._mostly("number")
            case ("code", _, _):  # identifiers are short, hold digits and seldom repeat
                coded = [v for v in self.values if re.fullmatch(r"\S*\d\S*", v)]
                return self._mostly("number", "text", "span") and 3 * len(set(coded)) > len(
                    self.values
                )
            case ("yes", _, _):
                return self._most([wordings.yes_or_no(value) is not None for value in self.values])
            case ("any", _, _):
                return bool(self.values)
            case ("index", _, _):  # such as FEC, which is also short for a date
                return self._most(
                    [bool(re.fullmatch(r"\d{1,3}[.,]\d{1,3}", v)) for v in self.values]
                )
            case ("planned", "-", "only"):  # a lone P could as well be "primary"
                said = set(map(phrase, self.values))
                return bool(said - {"p"}) and all(wordings.says(v, "planned_only") for v in said)
            case ("customer", "-", _):
                return bool(self.values) and self._most(
                    list(map(is_class_of_customers, self.values))
                )
            case ("cancelled", "-", _):  # a few tickets are, among the closed ones
                return any(wordings.named_flag(value, "cancelled") for value in self.values)
            case (topic, "", _):
                return self._most([wordings.flag(v, topic) is not None for v in self.values])
            case (topic, _, _):
                named = [wordings.named_flag(v, topic) is not None for v in self.values]
                return bool(named) and sum(named) >= 0.9 * len(named)

    @property
    def when(self) -> str | None:
        """Say whether the column holds a "stamp", a "date" or a "time", if any of them."""
        if any(wordings.says(value, "no_end") for value in self.values):
            return ColumnProfile([v for v in self.values if not wordings.says(v, "no_end")]).when
        if self._mostly("stamp", "date"):
            return "stamp" if self.shapes["stamp"] else "date"
        if self._mostly("time"):
            return "time"
        for when, pattern in (
            ("date", r"[2-6]\d{4}"),  # spreadsheet serial numbers
            ("stamp", r"[2-6]\d{4}([.,]\d+)?|1\d{9}(\d{3})?"),  # those, or Unix time
            ("time", r"0([.,]\d{4,})?|0[.,](25|5|75|[1368][27]5)"),  # fractions of a day
            ("time", r"([01]\d|2[0-4])[0-5]\d"),  # 0930
        ):
            matches = [bool(re.fullmatch(pattern, value)) for value in self.values]
            if matches and (all(matches) or (when != "date" and sum(matches) > 0.8 * len(matches))):
                return when
        return None

    def _mostly(self, *shapes: str) -> bool:
        return bool(self.values) and 2 * sum(self.shapes[s] for s in shapes) >= len(self.values)

    @staticmethod
    def _most(answers: list[bool]) -> bool:
        return 2 * sum(answers) >= len(answers)


def is_class_of_customers(label: str) -> bool:
    stem, ways = headers.as_part(label)
    return bool(ways - {"by_number", "by_rest"}) and (
        not stem or headers.is_only(stem, "customers|customer")
    )


def shape_of(value: str) -> str:
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(value)), "text")
