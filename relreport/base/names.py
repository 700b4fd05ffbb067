"""How names are compared, so that two spellings of one name count as the same."""

import re
import unicodedata


def fold(text: str) -> str:
    """Lower-case the text and take off accents and invisible marks."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).casefold()


def name_key(name: str) -> str:
    """Identify a feeder or zone whatever its case, accents and spacing.

    Punctuation stays, and so does a space between digits: "1 12" and "11 2" are two feeders.
    """
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(fold(name).split()))


def phrase(text: str) -> str:
    """Reduce a header or a wording to its words, without punctuation."""
    return " ".join(re.findall(r"[^\W_]+", fold(text)))
