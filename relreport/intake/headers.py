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
    needs: str
    may: str
    look: str | None = None
    rank: int = 1

    def accepts(self, words: tuple[frozenset[str], ...], unknown_words: int = 0) -> bool:
        """Whether a name's words supply every idea that the rule needs, and no other than it allows."""
        needs = [set(need.split("|")) for need in self.needs.split()]
        allowed = set(self.may.split()).union(*needs, {"ignored"})
        return (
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


def mentions(name: str, idea: str) -> bool:
    return any(idea in ideas for ideas in _ideas_in(name))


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
            ideas[word] = ideas.get(word, frozenset()) | {idea}
    return ideas


@lru_cache(maxsize=4096)
def _ideas_in(name: str) -> tuple[frozenset[str], ...]:
    """Return the ideas that each word of a name can stand for. An unknown word has none."""
    if len(name) > 80 or is_percentage(name):
        return ()
    known = _dictionary()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"#|N[°º]", " number ", name))
    words = phrase(spaced).split()
    ideas: list[frozenset[str]] = []
    while words:
        size = next((n for n in (3, 2) if "_".join(words[:n]) in known), 1)
        word, words = "_".join(words[:size]), words[size:]
        ideas += [known.get(part, frozenset()) for part in _split_into_words(word) or (word,)]
    return tuple(ideas)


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
