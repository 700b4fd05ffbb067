"""Refusals and reasons, which are written in English in the code and can be said in any language.

`said` and `said_of` mark a text for translation, and `locale/` has a gettext catalogue for each
language. A text fills in its values as `str.format` does. A number with a format, such as
`{rows:,}` or `{share:.0%}`, gets the language's marks. A value that is a `Message`, or an error
that was raised with one, is translated too.
"""

import re
import string
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from relreport.base.languages import LANGUAGES, is_singular, number_text, percent_sign_of

if TYPE_CHECKING:
    from babel.messages import Catalog

CATALOGUES = Path(__file__).with_name("locale")


class Phrase(NamedTuple):
    forms: tuple[str, ...]  # one text, or the singular and the plural that go with `count`
    values: Mapping[str, Any]

    def in_language(self, language: str) -> str:
        forms = self.forms
        if language != "en" and (entry := _catalogue(language).get(forms[0])) and not entry.fuzzy:
            found = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string or ())
            forms = found if found and all(found) else forms
        is_one = len(forms) == 1 or _takes_singular(self.values["count"], language)
        return _Filler(language).vformat(forms[0 if is_one else 1], (), self.values)


class _Wording(NamedTuple):
    in_language: Callable[[str], str]


Part = Phrase | _Wording


class Message(str):
    """An English text that remembers its parts.

    `+`, `joined`, `str` and pickling keep them. An f-string, `str.join` and JSON leave plain English.
    """

    parts: tuple[Part | str, ...]

    def __new__(cls, *parts: Part | str) -> Self:
        message = super().__new__(cls, _in_language(parts, "en"))
        message.parts = tuple(
            each for part in parts for each in (part.parts if isinstance(part, Message) else [part])
        )
        return message

    def __getnewargs__(self) -> tuple[Part | str, ...]:  # type: ignore[override]
        return self.parts

    def __str__(self) -> Self:
        """Stay a message, so that `str(error)` is the one that the error was raised with."""
        return self

    def __add__(self, other: str) -> "Message":
        return Message(self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Message":
        return Message(other, self) if isinstance(other, str) else NotImplemented


def said(text: str, /, **values: object) -> Message:
    return _message((text,), values)


def said_of(one: str, several: str, /, count: float, **values: object) -> Message:
    """Return the singular or the plural text, as `count` asks."""
    return _message((one, several), {"count": count, **values})


def worded(in_language: Callable[[str], str]) -> Message:
    """Return the message of a text that words itself in each language, as a question does."""
    return Message(_Wording(in_language))


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Join texts as `str.join` does, leaving out the empty ones."""
    parts = [part for text in texts if text for part in (separator, text)]
    return Message(*parts[1:])


def translated(text: str | BaseException, language: str) -> str:
    """Say a message, or an error, in a language. Any other text stays as it is."""
    text = str(text)
    return _in_language(text.parts, language) if isinstance(text, Message) else text


def in_each_language(text: str) -> dict[str, str]:
    """Say a message in every language, for a file that a page will show."""
    return {language: translated(text, language) for language in LANGUAGES}


def _message(forms: tuple[str, ...], values: dict[str, object]) -> Message:
    # An error would keep its traceback alive, and may not survive pickling.
    kept = {k: str(v) if isinstance(v, BaseException) else v for k, v in values.items()}
    return Message(Phrase(forms, kept))


def _in_language(parts: Iterable[Part | str], language: str) -> str:
    return "".join(part if isinstance(part, str) else part.in_language(language) for part in parts)


def _takes_singular(count: float, language: str) -> bool:
    return count == 1 if language == "en" else is_singular(float(count), language)


@cache
def _catalogue(language: str) -> "Catalog":
    from babel.messages.pofile import read_po

    with (CATALOGUES / f"{language}.po").open("rb") as stream:
        return read_po(stream)


class _Filler(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if self.language != "en" and isinstance(value, Message):
            value = translated(value, self.language)
        text = format(value, format_spec)
        if self.language == "en" or not format_spec or not isinstance(value, Number):
            return text
        number = re.fullmatch(r"(-?[\d,]+(?:\.(\d+))?)(%?)", text)
        if not number or not re.search(r"[,fg%]", format_spec):
            return text
        digits, decimals = float(number[1].replace(",", "")), len(number[2] or "")
        sign = percent_sign_of(self.language) if number[3] else ""
        return number_text(digits, decimals, self.language, "," in format_spec) + sign
