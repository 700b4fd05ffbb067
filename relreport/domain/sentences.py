"""Notes and questions are kept as a rule with its values. This module words them in a language.

A text in `phrasing/` fills in its values as `str.format` does, with these forms:

    {name:quoted}          users' text, or a list of it, in quotation marks
    {lines:lines}          "line 5", or "lines 2, 3 and 40 more"; the value has `first` and `count`
    {months:months}        a list of months, as ranges
    {minutes:number}       a whole number with the language's mark for thousands
    {saidi:figure}         a number with two decimals
    {wordings:ranked}      pairs of a user's text and its number, as "Tree" (1,200)
    {count:row is|rows are}  the number, then the singular or the plural
"""

import string
import tomllib
from collections.abc import Mapping
from datetime import date
from functools import cache, partial, reduce
from importlib.resources import files
from operator import getitem
from typing import Any, NamedTuple

from relreport.base.errors import quoted
from relreport.base.languages import is_singular, number_text
from relreport.base.messages import Message, worded
from relreport.base.months import describe_months

_MOST_NAMED = 5


class Note(NamedTuple):
    """Something to say about a file or the workspace. Its values are fit for JSON."""

    rule: str
    values: dict[str, Any]  # `form` chooses among a rule's sentences

    @property
    def form(self) -> str:
        return str(self.values.get("form", self.rule))

    @property
    def has_text(self) -> bool:
        """Whether it is said. One that is not only waits to become a question."""
        return self.form in texts("en")["notes"]

    @property
    def is_remark(self) -> bool:
        """Whether it is only said, and is not also asked as a question."""
        return not is_question(self.form)

    def text(self) -> str:
        return phrased("notes", self.form, self.values)


@cache
def texts(language: str) -> dict[str, Any]:
    path = files("relreport.domain").joinpath(f"phrasing/{language}.toml")
    return tomllib.loads(path.read_text(encoding="utf-8"))


def sentence(language: str, section: str, name: str, values: Mapping[str, Any]) -> str:
    """Fill in a text. `section` may be dotted, as in TOML."""
    found = reduce(getitem, section.split("."), texts(language))
    return _Filler(language).vformat(found[name], (), values)


def phrased(section: str, name: str, values: Mapping[str, Any]) -> Message:
    """Return a text of `phrasing/` as a message, which can be said in any language later."""
    return worded(partial(sentence, section=section, name=name, values=values))


def is_question(rule: str) -> bool:
    return rule in texts("en")["questions"]


class _Filler(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language, self.words = language, texts(language)["words"]

    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec.split("|"):
            case ["quoted"]:
                names = value if isinstance(value, list) else [value]
                return quoted(names[:_MOST_NAMED]) + self._more(len(names) - _MOST_NAMED)
            case ["lines"]:
                listed = ", ".join(map(str, value["first"]))
                word = self.words["line" if value["count"] == 1 else "lines"]
                return f"{word} {listed}{self._more(value['count'] - len(value['first']))}"
            case ["months"]:
                return describe_months([date.fromisoformat(month) for month in value])
            case ["number"]:
                return self._number(value)
            case ["figure"]:
                return self._number(value, 2)
            case ["ranked"]:
                return ", ".join(
                    f"{quoted([text])} ({self._number(number)})" for text, number in value
                )
            case [one, several]:
                return (
                    f"{self._number(value)} {one if is_singular(value, self.language) else several}"
                )
        return format(value, format_spec)

    def _number(self, value: float, decimals: int = 0) -> str:
        return number_text(value, decimals, self.language)

    def _more(self, count: int) -> str:
        return f" {self.words['more'].format(count=self._number(count))}" if count > 0 else ""
