"""The class and the exclusion of each wording. The user's word outranks the rulebook's, and that ours."""

from typing import NamedTuple

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.database import Row
from relreport.domain.rulebook import CAUSE_CLASSES, Rulebook
from relreport.domain.settings import FILE_NAME
from relreport.intake import wordings
from relreport.warehouse.store import Warehouse

# The classes of cause whose wording may also give each of these exclusions.
_OF_CLASSES = {
    "load_shedding": (None, "supply", "planned"),
    "loss_of_supply": (None, "supply", "planned"),
}


class Cause(NamedTuple):
    cause: str
    cause_class: str | None
    exclusion: str | None
    description: str | None


def answered(warehouse: Warehouse) -> dict[str, dict[str, str]]:
    """Return what answers say that wordings mean, for "causes" and for "exclusions"."""
    return {
        "causes": {each["wording"]: each["cause_class"] for each in warehouse.effects("causes")},
        "exclusions": {each["wording"]: each["code"] for each in warehouse.effects("exclusions")},
    }


def _own_exclusions(warehouse: Warehouse, given: dict[str, dict[str, str]]) -> dict[str, str]:
    """Return the exclusion that the user gave each wording, in an answer or, above that, the settings."""
    aliases = warehouse.settings.exclusion_aliases
    if problem := warehouse.rules.unknown_code(
        "exclusion_aliases", set(aliases.values()) - {"none"}
    ):
        raise InputError(
            said("{origin} cannot be used:", origin=warehouse.root / FILE_NAME) + "\n  " + problem
        )
    return wordings.by_phrase(given["exclusions"] | aliases)


def _rulebooks_exclusions(rules: Rulebook) -> dict[str, str]:
    """Return the exclusion of each of the rulebook's wordings. Its own codes and their names are such."""
    own = {
        text: code
        for code, name in rules.own_exclusions.items()
        for text in (code, *([name] if isinstance(name, str) else name.values()))
    }
    return wordings.by_phrase(own | rules.exclusion_aliases)


def causes(warehouse: Warehouse, rows: list[Row]) -> list[Cause]:
    """Class the rows of facts/cause_classes."""
    given = answered(warehouse)
    own = wordings.by_phrase(warehouse.settings.cause_aliases)
    class_names = {
        text: name
        for name, texts in warehouse.rules.cause_names.items()
        for text in ([texts] if isinstance(texts, str) else texts.values())
    }
    own_classes = {name: name for name in warehouse.rules.cause_names if name not in CAUSE_CLASSES}
    of_rulebook = wordings.by_phrase(own_classes | class_names | warehouse.rules.cause_aliases)
    excluded = _own_exclusions(warehouse, given)
    excluded_by_rulebook = {  # a regulator's number for an exclusion says nothing in a cause
        text: code
        for text, code in _rulebooks_exclusions(warehouse.rules).items()
        if not text.isdecimal() and code != "none"
    }

    def classed(row: Row) -> Cause:
        text = row["cause"]
        meaning = row["description"] or text
        found = (
            wordings.aliased(text, own)
            or given["causes"].get(text)
            or _class_called(row["named_class"])
            or wordings.aliased(meaning, own, of_rulebook)
            or wordings.classify(meaning, "causes")
        )
        exclusion = wordings.classify(meaning, "exclusions")
        if found not in _OF_CLASSES.get(exclusion or "", [found]):
            exclusion = None
        exclusion = (
            wordings.aliased(text, excluded)
            or wordings.aliased(meaning, excluded_by_rulebook)
            or exclusion
        )
        # A wording that gives an exclusion is understood, though it may be of no class.
        return Cause(text, found or (exclusion and "unknown"), exclusion, row["description"])

    return list(map(classed, rows))


def _class_called(name: str | None) -> str | None:
    """Return the class that a table of codes names: one of ours in any words, or else the utility's own."""
    plain = phrase(name or "").replace(" ", "_")
    return (
        plain
        if plain in CAUSE_CLASSES
        else name and (wordings.classify(name, "causes") or name[:60])
    )


def exclusions(warehouse: Warehouse, texts: list[str]) -> list[tuple[str, str | None, bool]]:
    """Return each wording, its code, and whether it is one that the rulebook lists."""
    own = _own_exclusions(warehouse, answered(warehouse))
    of_rulebook = _rulebooks_exclusions(warehouse.rules)
    return [
        (
            text,
            wordings.exclusion(text, own, of_rulebook),
            bool(wordings.aliased(text, of_rulebook, is_code=True)),
        )
        for text in texts
    ]
