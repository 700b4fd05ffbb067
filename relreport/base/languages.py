"""The languages of pages and filings, and how Babel writes their numbers and chooses their plurals."""

from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Literal, get_args

if TYPE_CHECKING:  # most commands print nothing that needs it
    from babel import Locale

Language = Literal["en", "es", "pt"]
LANGUAGES: tuple[str, ...] = get_args(Language)
LOCALES = {"en": "en", "es": "es", "pt": "pt_BR"}


@cache
def locale_of(language: str) -> "Locale":
    from babel import Locale

    return Locale.parse(LOCALES[language])


def decimal_mark_of(language: str) -> str:
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(locale_of(language))


def percent_sign_of(language: str) -> str:
    """Return what follows the digits of a percentage, which in Spanish starts with a space."""
    return str(locale_of(language).percent_formats[None].suffix[0])


def number_text(value: float, decimals: int, language: str, grouped: bool = True) -> str:
    """Write a number with a language's marks for thousands and decimals.

    The exact binary value is rounded, as the command line and the site's scripts do.
    """
    from babel.numbers import format_decimal

    rounded = Decimal(f"{value:z.{decimals}f}")
    if not rounded.is_finite() or rounded.adjusted() > 15:  # beyond Babel's precision
        return f"{value:g}"
    pattern = "#,##0." + "0" * decimals if decimals else "#,##0"
    return format_decimal(rounded, pattern, locale_of(language), group_separator=grouped)


def is_singular(count: float, language: str) -> bool:
    """Whether a count takes the singular, as 0 does in Portuguese."""
    return bool(locale_of(language).plural_form(count) == "one")
