"""Following a feeder through its names: the aliases of the settings, and an analyst's renamings."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from relreport.base.messages import said
from relreport.base.names import name_key, phrase

BETWEEN_FEEDERS = re.compile(r"\s*[,;&+|\n]\s*|\s+(?:and|y|e)\s+")


class Renaming(NamedTuple):
    old: str
    new: str
    # The month from which the new name is used. The old one is then free for another feeder.
    since: date | None = None


@dataclass(frozen=True)
class FeederNames:
    aliases: Mapping[str, str] = field(default_factory=dict)  # a former name's key -> present name
    dated: tuple[tuple[date, str, str], ...] = ()  # (month, old name, new name), by month

    def key(self, name: str, day: date = date.min) -> str:
        """Identify the feeder that had this name on a day, or by default the first to have it."""
        key = self._undated_key(name)
        for month, old, new in self.dated:
            if day < month and key == self._undated_key(old):
                key, day = self._undated_key(new), month
        return key

    @property
    def present_names(self) -> dict[str, str]:
        """Map the key of each feeder that was renamed to its present name."""
        names = [*(new for _, _, new in self.dated), *self.aliases.values()]
        return {self._undated_key(name): name for name in names}

    def _undated_key(self, name: str) -> str:
        return name_key(self.aliases.get(name_key(name), name))


def feeder_names(
    aliases: Mapping[str, str],
    renamings: Iterable[Renaming] = (),
    codes: Iterable[tuple[str, str]] = (),
) -> FeederNames:
    """Apply the renamings in order, after the aliases. Renaming a feeder to itself undoes its renaming.

    Args:
        codes: Pairs of a code and the name that a file has beside it. An alias outranks them.
    """
    steps = {name_key(old): new for old, new in aliases.items() if name_key(old) != name_key(new)}
    for old, new in _names_of_codes(codes).items():
        if old not in steps and old not in map(name_key, _later_names(new, steps)):
            steps[old] = new
    dated: list[tuple[date, str, str]] = []
    for old, new, since in renamings:
        key = name_key(old)
        if key == name_key(new):
            steps.pop(key, None)
            dated = [each for each in dated if name_key(each[1]) != key]
        elif since:
            dated.append((since, old, new))
        else:
            if key in map(name_key, _later_names(new, steps)):  # it takes a former name again
                del steps[name_key(new)]
            steps[key] = new
    present = {key: _later_names(name, steps)[-1] for key, name in steps.items()}
    return FeederNames(present, tuple(sorted(dated)))


def _later_names(name: str, steps: Mapping[str, str]) -> list[str]:
    """List a name and those that followed it."""
    names = [name]
    while later := steps.get(name_key(names[-1])):
        if later in names:
            raise ValueError(
                said('"{name}" is renamed in a circle. Write "old" = "new" once.', name=name)
            )
        names.append(later)
    return names


def _names_of_codes(codes: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Map each code, and each name that it had, to its latest name. A name stays with its first code."""
    holders: dict[str, str] = {}
    latest: dict[str, str] = {}
    for code, name in codes:
        key = name_key(code)
        if holders.setdefault(key, key) == key == holders.setdefault(name_key(name), key):
            latest[key] = name
    return {key: latest[code] for key, code in holders.items() if code in latest}


def parts_of_list(text: str) -> list[str]:
    """Split a cell as if it named several feeders. Returns nothing if it cannot."""
    if re.fullmatch(
        r"(multiple|various|several|vari[oa]s|multiples|diversos)( \w+s)?",
        phrase(text.rpartition("/")[2]),
    ):
        return [text, text]
    parts = [part for part in BETWEEN_FEEDERS.split(text) if part]
    parts = parts if parts[1:] else [part.strip() for part in text.split("/") if part.strip()]
    return parts if parts[1:] else []
