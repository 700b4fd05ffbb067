"""Refusals and reasons, which are written in English in the code and can be said in any language.

`said` and `said_of` mark a text for translation, and `locale/` has a gettext catalogue for each
language. A text fills in its values as `str.format` does. A number with a format, such as
`{rows:,}` or `{share:.0%}`, gets the language's marks, and a value that is a `Message` is translated too.
"""

import re
import string
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from relreport.base.languages import is_singular, number_text

if TYPE_CHECKING:
    from babel.messages import Catalog


class Phrase(NamedTuple):
    forms: tuple[str, ...]  # one text, or the singular and the plural that go with `count`
    values: Mapping[str, Any]

    def in_language(self, language: str) -> str:
        forms = self.forms
        if language != "en" and (entry := _catalogue(language).get(forms[0])):
            found = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string or ())
            forms = found if found and all(found) else forms
        is_one = len(forms) == 1 or _takes_singular(self.values["count"], language)
        return _Filler(language).vformat(forms[0 if is_one else 1], (), self.values)


class Message(str):
    """An English text that remembers its parts. `+` and `joined` keep them, and an f-string does not."""

    parts: tuple[Phrase | str, ...]

    def __new__(cls, *parts: Phrase | str) -> Self:
        flat = tuple(each for part in parts for each in getattr(part, "parts", [part]))
        message = super().__new__(cls, _in_language(flat, "en"))
        message.parts = flat
        return message

    def __getnewargs__(self) -> tuple[Phrase | str, ...]:  # type: ignore[override]
        return self.parts

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def said(text: str, /, **values: object) -> Message:
    return Message(Phrase((text,), values))


def said_of(one: str, several: str, /, count: float, **values: object) -> Message:
    """Return the singular or the plural text, as `count` asks."""
    return Message(Phrase((one, several), {"count": count, **values}))


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Join texts as `str.join` does, leaving out the empty ones."""
    parts = [part for text in texts if text for part in (separator, text)]
    return Message(*parts[1:])


def translated(text: str, language: str) -> str:
    """Say a message in a language. Any other text stays as it is."""
    return _in_language(text.parts, language) if isinstance(text, Message) else text


def _in_language(parts: Iterable[Phrase | str], language: str) -> str:
    return "".join(part if isinstance(part, str) else part.in_language(language) for part in parts)


def _takes_singular(count: float, language: str) -> bool:
    return count == 1 if language == "en" else is_singular(count, language)


@cache
def _catalogue(language: str) -> "Catalog":
    from babel.messages.pofile import read_po

    with files("relreport.base").joinpath(f"locale/{language}.po").open("rb") as stream:
        return read_po(stream)


class _Filler(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return translated(value, self.language)
        text = format(value, format_spec)
        number = re.fullmatch(r"(-?[\d,]+(?:\.(\d+))?)(%?)", text)
        if self.language == "en" or not number or not re.search(r"[,fg%]", format_spec):
            return text
        digits, decimals = float(number[1].replace(",", "")), len(number[2] or "")
        return number_text(digits, decimals, self.language, "," in format_spec) + number[3]
