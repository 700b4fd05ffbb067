"""What a log's words mean: yes and no, planned, momentary, causes and exclusions."""

import re
import tomllib
from bisect import bisect
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from itertools import accumulate
from typing import Any

from relreport.base.names import phrase


@cache
def vocabulary(name: str) -> dict[str, Any]:
    path = files("relreport.intake").joinpath(f"vocabulary/{name}.toml")
    return tomllib.loads(path.read_text(encoding="utf-8"))


def month_number(word: str) -> int:
    """Return the number of the month that a folded word names, or 0."""
    names = vocabulary("calendar")["months"]
    return next((number for number, each in enumerate(names, 1) if word in each.split()), 0)


def yes_or_no(text: str) -> bool | None:
    flags = vocabulary("wordings")["flags"]
    words = phrase(text)
    return True if words in flags["yes"] else False if words in flags["no"] else None


def named_flag(text: str, topic: str, spell_out: bool = True) -> bool | None:
    """Read a cell that says "planned" or "momentary" (the topic), or the opposite, in words."""
    words = _spelt_out(text[:1000]) if spell_out else phrase(text)
    found = next((name for name, each in _patterns(topic).items() if each.search(words)), None)
    return None if found is None else found == "yes"


def flag(text: str, topic: str, negated: bool = False, spell_out: bool = True) -> bool | None:
    """Read a flag. Under a negated header, such as "Unplanned", a plain yes means no."""
    answer = yes_or_no("verdadero" if spell_out and phrase(text) == "v" else text)
    return named_flag(text, topic, spell_out) if answer is None else answer != negated


def says(text: str, topic: str) -> bool:
    """Whether a whole cell is one of the entries under [cells]."""
    return bool(re.fullmatch(cell_pattern(topic), phrase(text)))


def cell_pattern(topic: str) -> str:
    return "|".join(vocabulary("wordings")["cells"][topic])


def classify(text: str, topic: str) -> str | None:
    """Class a wording among the "causes" or the "exclusions".

    Its parts, as in "Third party - felled tree", are taken from the left: the first that names a
    class decides. Planned work counts wherever it stands. A [loose] word, such as "environment" or
    the name of a component, decides only if nothing else does.
    """
    parts = [_spelt_out(part) for part in re.split(r"[-–—:;/>|\\(]", text[:1000])]
    words = " ".join(filter(None, parts))
    if ignored := _patterns(topic).get("ignored"):
        words = ignored.sub(lambda found: "-" * len(found[0]), words)
    ends = list(accumulate(len(part) + 1 for part in parts if part))
    for patterns in (_patterns(topic), _patterns(f"loose_{topic}")):
        found = {name: match for name, each in patterns.items() if (match := each.search(words))}
        if "planned" in found:
            return "planned"
        if found:
            return min(found, key=lambda name: bisect(ends, found[name].start()))
    return None


def _spelt_out(text: str) -> str:
    """Reduce a text to its words, with CamelCase split and the usual abbreviations in full."""
    short = vocabulary("wordings")["abbreviations"]
    words = phrase(
        re.sub(r"(?<=[a-zà-ÿ]{2})(?=[A-ZÀ-Þ])|(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    ).split()
    return " ".join(short.get(word, word) for word in words)


def aliased(text: str, *aliases: Mapping[str, str], is_code: bool = False) -> str | None:
    """Look a wording up in each table of aliases in turn. They are keyed by `phrase`.

    The longest alias that it contains as whole words holds. Leading zeros do not matter in a code.
    With `is_code`, an alias that is a number counts only at the start, as in "3 - Emergency".
    """
    words = f" {phrase(text)} "
    for table in aliases:
        if (whole := table.get(words.strip(), table.get(_plain_code(words)))) is not None:
            return whole
        if own := [
            a
            for a in table
            if (words.startswith(f" {a} ") if a.isdecimal() and is_code else f" {a} " in words)
        ]:
            return table[max(own, key=len)]
    return None


def _plain_code(text: str) -> str:
    """Reduce a code to its words, and a number to its digits without leading zeros."""
    return re.sub(r"^0*(\d+)( 0)?$", r"\1", phrase(text))


def by_phrase(aliases: Mapping[str, str]) -> dict[str, str]:
    found = {phrase(text): name for text, name in aliases.items()}
    return {_plain_code(words): name for words, name in found.items()} | found


def exclusion(text: str, *aliases: Mapping[str, str]) -> str | None:
    """Say what a cell under an exclusion means: a code, "none", or None if it is not understood.

    A yes is stored after its header, as "Force majeure: Y", since the header says what it is a yes to.
    """
    header, _, answer = text.rpartition(": ")
    if header and yes_or_no(answer):
        own = aliased(answer, *aliases) or aliased(header, *aliases)
        return own or classify(header, "exclusions") or "not_reportable"
    if own := aliased(text, *aliases, is_code=True):
        return own
    if yes_or_no(text) is False or says(text, "no_exclusion"):
        return "none"
    return classify(text, "exclusions") or classify(text, "stated_exclusions")


@cache
def _patterns(topic: str) -> dict[str, re.Pattern[str]]:
    classes = vocabulary("wordings").get(topic, {})
    return {name: re.compile(rf"\b(?:{'|'.join(entries)})") for name, entries in classes.items()}
