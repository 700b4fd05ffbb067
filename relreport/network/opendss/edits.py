"""A network's fault data as an OpenDSS script, which edits the circuit that it came from."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from relreport.base.errors import InputError, quoted
from relreport.base.exports import records
from relreport.base.names import name_key
from relreport.network.model import Network
from relreport.network.opendss.circuits import NO_FAULTS

# Between double quotes, only a double quote or the end of the line can end a name.
_ELEMENT = re.compile(
    r'(line|transformer|autotrans|reactor|capacitor)\.[^"\x00-\x1f\x7f\x85\u2028\u2029]+',
    re.IGNORECASE,
)
_HEADING = """\
! Calibrated fault data, written by relreport. Redirect this file after the circuit's master file.
! Each faultrate is per the line's own length unit. Devices, ties, loads and lengths are not changed.
"""


class Script(NamedTuple):
    content: bytes
    warnings: list[str]  # what it cannot carry


class _Faults(NamedTuple):
    """Yearly sums."""

    permanent: float = 0
    temporary: float = 0
    repair_hours: float = 0  # of the permanent faults

    def plus(self, other: "_Faults", share: float) -> "_Faults":
        return _Faults(*(own + share * more for own, more in zip(self, other, strict=True)))


def looks_imported(tables: Mapping[str, pd.DataFrame]) -> bool:
    """Return whether a network has the class that every import adds."""
    return "classes" in tables and NO_FAULTS in set(tables["classes"]["class"])


def script_of(network: Network) -> Script:
    """Return `Edit` commands that give each element its section's yearly faults and repair time.

    Raises:
        InputError: The table `opendss` has a row that an import cannot have written.
    """
    tables = network.tables
    elements = tables["opendss"]
    encoding = "latin-1" if elements["encoding"].notna().any() else "utf-8"
    _check(elements, encoding)
    is_known = elements["section"].isin(tables["sections"]["section"]) | elements["section"].isna()
    faults, lost = _faults_by_element(network, elements[is_known])
    commands = [
        _edit(row["element"], faults[row["element"]], row["length"] or 1)
        for row in records(elements[is_known])
        if row["length"] or row["class"] or any(faults[row["element"]])
    ]
    classes = tables["classes"]
    lost["The script has no open-circuit or maintenance rates, which OpenDSS lacks"] = list(
        classes["class"][classes["open_rate"] + classes["maintenance_rate"] > 0]
    )
    lost["The script leaves elements as they were, since their sections are gone or renamed"] = (
        list(elements["element"][~is_known])
    )
    warnings = [f"{text}: {quoted(names, 4)}." for text, names in lost.items() if names]
    if "supply" in tables:
        warnings.append("The script has no losses of supply, which OpenDSS lacks.")
    return Script((_HEADING + "".join(commands)).encode(encoding), warnings)


def _check(elements: pd.DataFrame, encoding: str) -> None:
    names = elements["element"]
    is_encodable = names.map(lambda name: name.encode(encoding, "ignore").decode(encoding) == name)
    is_line = names.str.lower().str.startswith("line.")
    is_sound = names.map(_ELEMENT.fullmatch).notna() & is_encodable & ~names.duplicated()
    is_sound &= is_line == elements["length"].notna()
    if not is_sound.all():
        shown = [" ".join(name.split()) for name in names[~is_sound]]
        raise InputError(
            f"the table opendss has rows that are not as an import writes them: {quoted(shown, 4)}."
        )


def _faults_by_element(
    network: Network, elements: pd.DataFrame
) -> tuple[dict[str, _Faults], dict[str, list[str]]]:
    """Share each component's faults among its elements. Also return the sections that lose by it."""
    owners: dict[tuple[str, str | None], list[str]] = defaultdict(list)
    first: dict[str, str] = {}
    for row in records(elements[elements["length"] != 0]):
        if row["class"] or row["length"]:
            owners[row["section"], row["class"] and name_key(row["class"])].append(row["element"])
        first.setdefault(row["section"], row["element"])
    parts = network.components
    components = network.component_names().assign(
        is_equipment=parts.is_equipment,
        permanent=parts.permanent_rate,
        temporary=parts.temporary_rate,
        repair_hours=parts.repair_hours,
    )

    faults: dict[str, _Faults] = defaultdict(_Faults)
    merged, absent = {}, {}
    for row in records(components):
        section, permanent, temporary = row["section"], row["permanent"], row["temporary"]
        if not permanent + temporary:
            continue
        if section not in first:
            absent[section] = True
            continue
        unit_class = name_key(row["class"]) if row["is_equipment"] else None
        if not (names := owners.get((section, unit_class))):
            names, merged[section] = [first[section]], True
        own = _Faults(permanent, temporary, permanent * row["repair_hours"])
        for name in names:
            faults[name] = faults[name].plus(own, 1 / len(names))
    return faults, {
        "The script lacks the faults of sections that are not in the circuit's metered zones": [
            *absent
        ],
        "The script adds the faults of equipment that the circuit lacks to its section's first"
        " element, with their mean repair time": [*merged],
    }


def _edit(element: str, faults: _Faults, length: float) -> str:
    total = faults.permanent + faults.temporary
    values = {"faultrate": total / length}
    if total:
        values["pctperm"] = 100 * faults.permanent / total
    if faults.permanent:
        values["repair"] = faults.repair_hours / faults.permanent
    return f'Edit "{element}" ' + " ".join(f"{k}={v:.12g}" for k, v in values.items()) + "\n"
