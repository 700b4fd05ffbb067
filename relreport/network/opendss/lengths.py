"""The unit of each line's length, which a script can give in several places."""

import re
from collections.abc import Iterator
from pathlib import Path

from relreport.network.opendss.assumptions import Assumptions
from relreport.network.opendss.child import Json
from relreport.network.opendss.topology import is_switch

_KM = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
_SWITCH_LENGTH = 0.001  # what switch=yes sets
_COMMENT = re.compile(r"^/\*(?s:.*?)\*/|(?:!|//).*", re.MULTILINE)
_CONTINUATION = re.compile(r"\n\s*(?:~|more\b|m\s)", re.IGNORECASE)
_REDIRECT = re.compile(r"""\s*(?:redirect|compile)\s+["'(\[]?(.+?)["')\]]?\s*""", re.IGNORECASE)
_LINE = re.compile(r"""\s*(?:new|edit)\s+(?:object\s*=\s*)?(["']?)line\.(.+?)\1\s(.*)""")


class Lengths:
    """Converts the lengths of a circuit's lines to kilometres."""

    def __init__(self, script: Path, circuit: Json, assumptions: Assumptions) -> None:
        self.script, self.circuit, self.assumptions = script, circuit, assumptions
        self.written: dict[str, str] | None = None

    def km(self, line: Json) -> float:
        length, unit = float(line["length"]), line["units"]
        if unit in _KM or (is_switch(line) and length <= _SWITCH_LENGTH):
            return length * _KM.get(unit, 1)
        if unit := self._written_unit(line):
            self.assumptions.add("unit_of_script", line["id"], unit)
        elif unit := self._implied_unit(line):
            self.assumptions.add("unit_of_impedance", line["id"], unit)
        elif length > _SWITCH_LENGTH:
            self.assumptions.add("no_unit", line["id"])
        return length * _KM[unit or "km"]

    def _implied_unit(self, line: Json) -> str | None:
        """Return the unit in which OpenDSS takes the length when it computes the impedance."""
        if line["geometry"] or line["spacing"]:
            return "m"  # their own `units` are those of the conductors' positions
        unit = self.circuit["line_codes"].get(line["linecode"].lower(), {}).get("units")
        return unit if unit in _KM else None

    def _written_unit(self, line: Json) -> str | None:
        if self.written is None:
            self.written = _written_units(self.script, self.circuit["encoding"])
        return self.written.get(line["name"].lower())


def _written_units(script: Path, encoding: str) -> dict[str, str]:
    """Return the lines' units in the script's text. OpenDSS forgets them at r1=, rmatrix= or like=."""
    units: dict[str, str] = {}
    for command in _commands(script.resolve(), encoding, set()):
        if line := _LINE.match(command.lower()):
            for key, value in re.findall(r"""\b(units?|like)\s*=\s*["']?([^\s"',]+)""", line[3]):
                unit = units.get(value) if key == "like" else _unit_named(value)
                units |= {line[2]: unit} if unit else {}
    return units


def _unit_named(word: str) -> str | None:
    """Return the unit that a word stands for. OpenDSS reads only its first two letters."""
    return "m" if word[:2] == "me" else next((unit for unit in _KM if unit[:2] == word[:2]), None)


def _commands(file: Path, encoding: str, seen: set[Path]) -> Iterator[str]:
    """Yield the commands of a script and of those that it runs, each on one line."""
    if file in seen or not file.is_file():
        return
    seen.add(file)
    text = file.read_text(encoding=encoding, errors="replace").removeprefix("\ufeff")
    for command in _CONTINUATION.sub(" ", _COMMENT.sub("", text)).splitlines():
        if redirect := _REDIRECT.fullmatch(command):
            other = file.parent / redirect[1].replace("\\", "/")
            yield from _commands(other.resolve(), encoding, seen)
        else:
            yield command
