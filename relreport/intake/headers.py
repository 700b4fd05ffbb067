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

    def accepts(self, words: tuple[frozenset[str], ...], strangers: int = 0) -> bool:
        """Whether the words supply every need, with at most so many that are not known at all."""
        needs = [set(need.split("|")) for need in self.needs.split()]
        allowed = set(self.may.split()).union(*needs, {"ignored"})
        return (
            sum(not ideas for ideas in words) <= strangers
            and all(ideas & allowed for ideas in words if ideas)
            and all(any(ideas & need for ideas in words) for need in needs)
        )


@lru_cache(maxsize=4096)
def rules_for(name: str, kind: Kind, strangers: int = 0) -> list[Rule]:
    words = _ideas_in(name)
    return [rule for rule in _rules(kind) if rule.accepts(words, strangers)]


def own_field(name: str, kind: Kind) -> str | None:
    """Return the field of which this is the very name, in any case and punctuation."""
    words = "" if is_percentage(name) else phrase(name).replace(" ", "")
    return next((field for field in field_names(kind) if field.replace("_", "") == words), None)


def is_percentage(name: str) -> bool:
    """Whether the name gives a unit that is lost with its punctuation, and is no field's."""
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
    """Return what each word of a name can mean; nothing, for a word that is not known."""
    if len(name) > 80 or is_percentage(name):
        return ()
    known = _dictionary()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"#|N[°º]", " number ", name))
    words = phrase(spaced).split()
    ideas: list[frozenset[str]] = []
    while words:
        size = next((n for n in (3, 2) if "_".join(words[:n]) in known), 1)
        word, words = "_".join(words[:size]), words[size:]
        ideas += [known.get(part, frozenset()) for part in _unglued(word) or (word,)]
    return tuple(ideas)


@lru_cache(maxsize=4096)
def _unglued(word: str) -> tuple[str, ...] | None:
    """Split "fechainicio" into known words. Short ones would split anything, so few count."""
    known = _dictionary()
    if word in known:
        return (word,)
    for size in range(len(word) - 2, 1, -1):
        first, rest = word[:size], word[size:]
        if (
            first in known
            and (size > 2 or first in ("id", "dt", "de"))
            and (tail := _unglued(rest))
        ):
            return (first, *tail)
    return None
