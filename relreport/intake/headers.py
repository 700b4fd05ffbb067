"""Which fields a column's name could stand for, by the rules of vocabulary/headers.toml."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from relreport.base.names import fold, phrase
from relreport.domain.fields import Kind, field_names
from relreport.intake.wordings import vocabulary


@dataclass(frozen=True)
class Rule:
    field: str
    needs: str = ""
    may: str = ""
    look: str | None = None
    unless: str | None = None
    rank: int = 1

    def accepts(self, words: tuple[frozenset[str], ...], unknown_words: int = 0) -> bool:
        """Whether a name's words supply every idea that the rule needs, and no other than it allows."""
        needs = [set(need.split("|")) for need in self.needs.split()]
        allowed = set(self.may.split()).union(*needs, {"ignored"})
        return not needs or (
            sum(not ideas for ideas in words) <= unknown_words
            and all(ideas & allowed for ideas in words if ideas)
            and all(any(ideas & need for ideas in words) for need in needs)
        )


@lru_cache(maxsize=4096)
def rules_for(name: str, kind: Kind, unknown_words: int = 0) -> list[Rule]:
    words = _ideas_in(name)
    return [rule for rule in _rules(kind) if rule.accepts(words, unknown_words)]


def own_field(name: str, kind: Kind) -> str | None:
    """Return the field whose own name this is, whatever its case and punctuation."""
    words = "" if is_percentage(name) else phrase(name).replace(" ", "")
    return next((field for field in field_names(kind) if field.replace("_", "") == words), None)


def is_percentage(name: str) -> bool:
    """Whether a column's name says that it holds percentages, which no field does."""
    return re.search(r"[%‰]|per ?cent|porcent|por ?cien?to|\bpct\b", fold(name)) is not None


def mentions(name: str, *wanted: str) -> bool:
    """Whether any word of a name stands for any of these ideas."""
    return any(not ideas.isdisjoint(wanted) for ideas in _ideas_in(name))


def is_only(name: str, needs: str, may: str = "") -> bool:
    """Whether a name has the ideas that it `needs`, and no word but those that it `may` have."""
    return Rule("", needs, may).accepts(_ideas_in(name))


def as_part(name: str) -> tuple[str, frozenset[str]]:
    """Split the name of a column that may count one part of the customers, such as CI_RURAL.

    Returns the name without the words for the part, and the ways of dividing that those belong to.
    A trailing letter or small number is the way "by_number".
    """
    stem: list[str] = []
    ways: set[str] = set()
    for word, ideas in _words_in(name):
        found = {idea for idea in ideas if idea.startswith("by_")}
        if stem and not found and re.fullmatch(r"\d\d?|[a-z]", word) and "ignored" not in ideas:
            found = {"by_number"}
        if found and stem[-1:] in (["non"], ["no"], ["nao"]):  # "non-residential" is a class too
            stem.pop()
        ways |= found
        stem += [] if found else [word.replace("_", " ")]
    return " ".join(stem), frozenset(ways)


def is_row_counter(name: str) -> bool:
    """Whether the column only numbers the rows, and so does not tell two rows apart."""
    counter = Rule("", needs="row|number", may="")
    return counter.accepts(tuple(ideas for ideas in _ideas_in(re.sub(r"\d", "", name))))


@cache
def _rules(kind: Kind) -> list[Rule]:
    return [Rule(**rule) for rule in vocabulary("headers")["rules"][kind]]


@cache
def _dictionary() -> dict[str, frozenset[str]]:
    headers = vocabulary("headers")
    ideas: dict[str, frozenset[str]] = {}
    for idea, words in (headers["ideas"] | {"ignored": headers["ignored"]}).items():
        for word in words.split():
            # A header in capitals runs a long phrase's words together.
            for form in {word, word.replace("_", "") if len(word) > 12 else word}:
                ideas[form] = ideas.get(form, frozenset()) | {idea}
    return ideas


@lru_cache(maxsize=4096)
def _ideas_in(name: str) -> tuple[frozenset[str], ...]:
    """Return the ideas that each word of a name can stand for. An unknown word has none."""
    return tuple(ideas for _, ideas in _words_in(name))


@lru_cache(maxsize=4096)
def _words_in(name: str) -> tuple[tuple[str, frozenset[str]], ...]:
    if len(name) > 80 or is_percentage(name):
        return ()
    known = _dictionary()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"#|N[°º]", " number ", name))
    spaced = re.sub(
        r"\bIs(?=[A-Z])|\bN[or](?=[A-Z][a-z])|(?<=[A-Za-z]{3})(?=\d\d?$)", r"\g<0> ", spaced
    )
    # EST after a time is the zone. In front, or written as a word, it is short for "estimated".
    spaced = re.sub(
        r"^\W*(?i:est)(?![a-z])|(?<![A-Za-z])Est(?![a-z])|\best\.", " estimated ", spaced
    )
    words = phrase(spaced).split()
    found: list[tuple[str, frozenset[str]]] = []
    while words:
        size = next((n for n in (3, 2) if "_".join(words[:n]) in known), 1)
        word, words = "_".join(words[:size]), words[size:]
        found += [
            (part, known.get(part, frozenset())) for part in _split_into_words(word) or (word,)
        ]
    return tuple(found)


@lru_cache(maxsize=4096)
def _split_into_words(word: str) -> tuple[str, ...] | None:
    """Split "fechainicio" into known words. Of two-letter words only a few may start it."""
    known = _dictionary()
    if word in known:
        return (word,)
    for size in range(len(word) - 2, 1, -1):
        first, rest = word[:size], word[size:]
        if (
            first in known
            and (size > 2 or first in ("id", "dt", "de"))
            and (tail := _split_into_words(rest))
        ):
            return (first, *tail)
    return None
