"""Turning sections that are drawn toward their source, so that each runs away from it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from relreport.base.errors import quoted
from relreport.base.messages import said, said_of
from relreport.base.table_schemas import Findings

_PROTECTIVE = ("breaker", "recloser", "fuse")  # the likeliest at a source comes first
_OTHER_END = {"from": "to", "to": "from"}


class _Branch(NamedTuple):
    """A section, as seen from one of its nodes."""

    row: int
    far_node: str
    feeder: str
    is_forward: bool
    protection: int | None  # the rank of the device that protects what lies beyond the node
    is_exposed: bool  # it can fail, with no protective device on this side of it


Branches = dict[str, list[_Branch]]


def orient(
    tables: dict[str, pd.DataFrame],
    can_fail: "pd.Series[bool]",
    stated: set[str],
    findings: Findings,
) -> None:
    """Turn the tables' sections. A part with a loop, or whose source cannot be told, stays as drawn.

    A device stays at the node where its `end` puts it. One with no `end` is on the source's side.
    """
    sections, devices = tables["sections"], tables["devices"]
    loaded = set(tables["loads"]["node"])
    is_broken = sections[["section", "from_node", "to_node"]].isna().any(axis=None)
    if is_broken or not (stated or _needs_a_look(sections, devices, loaded)):
        return
    branches = _branches(sections, devices, can_fail)
    tied = {*tables["ties"]["node_a"], *tables["ties"]["node_b"]}
    turned: list[int] = []
    found = []
    for nodes in _groups(branches, branches, lambda _: True):
        if sum(len(branches[node]) for node in nodes) != 2 * (len(nodes) - 1):
            continue
        named = [node for node in nodes if node in stated]
        if named[1:]:
            findings.problems.append(
                said(
                    "sections join the sources {named}. List a normally open section under ties.",
                    named=quoted(named),
                )
            )
        elif source := named[0] if named else _source(nodes, branches, loaded, tied):
            backward = _backward_rows(source, branches)
            turned += backward
            found += [source] if backward and not named else []
    ends = ["from_node", "to_node"]
    lines = sections.index[turned]
    sections.loc[lines, ends] = sections.loc[lines, ends[::-1]].to_numpy(copy=True)
    is_turned = devices["section"].isin(sections.loc[lines, "section"])
    devices["end"] = devices["end"].mask(is_turned, devices["end"].map(_OTHER_END))
    if found:
        findings.warnings.append(
            said_of(
                "sections: turned {count:,} section to run from {found}, by the protection there.",
                "sections: turned {count:,} sections to run from {found}, by the protection there.",
                len(turned),
                found=quoted(found, 8),
            )
            + " "
            + said("If a source is elsewhere, name its node in a table sources.")
        )


def _needs_a_look(sections: pd.DataFrame, devices: pd.DataFrame, loaded: set[str]) -> bool:
    """Whether the sections are anything but trees that each start at a breaker."""
    tops = sections[~sections["from_node"].isin(sections["to_node"])]
    breakers = devices["section"][(devices["kind"] == "breaker") & (devices["end"] != "to")]
    is_usual = tops["section"].isin(breakers) & ~tops["from_node"].isin(loaded)
    return bool(sections["to_node"].duplicated().any() or not is_usual.all())


def _branches(
    sections: pd.DataFrame, devices: pd.DataFrame, can_fail: "pd.Series[bool]"
) -> Branches:
    on_section = defaultdict(list)
    for section, kind, end in devices[["section", "kind", "end"]].to_numpy():
        if kind in _PROTECTIVE:
            on_section[section].append((_PROTECTIVE.index(kind), end))
    branches: Branches = defaultdict(list)
    rows = sections[["section", "feeder", "from_node", "to_node"]].to_numpy()
    for row, ((section, feeder, start, end), fails) in enumerate(zip(rows, can_fail, strict=True)):
        own = on_section.get(section, [])
        rank = min((rank for rank, _ in own), default=None)
        for node, far, far_end in ((start, end, "to"), (end, start, "from")):
            is_exposed = fails and all(place == far_end for _, place in own)
            branches[node].append(_Branch(row, far, feeder, far_end == "to", rank, is_exposed))
    return branches


def _groups(
    nodes: Iterable[str], branches: Branches, joins: Callable[[_Branch], bool]
) -> list[list[str]]:
    """Divide nodes into the groups that certain branches join."""
    seen: set[str] = set()
    groups = []
    for first in (node for node in nodes if node not in seen):
        group = [first]
        seen.add(first)
        for node in group:
            further = {b.far_node: None for b in branches[node] if joins(b)}
            group += [each for each in further if each not in seen]
            seen.update(further)
        groups.append(group)
    return groups


def _source(nodes: list[str], branches: Branches, loaded: set[str], tied: set[str]) -> str | None:
    """Return the node of a tree from which everything that can fail is protected, if one stands out."""

    def exits(bus: list[str]) -> list[_Branch]:
        return [b for node in bus for b in branches[node] if b.protection is not None]

    def is_mid_feeder(bus: list[str]) -> bool:
        return len(exits(bus)) > 1 and len({b.feeder for b in exits(bus)}) == 1

    best = min((b.protection or 0 for b in exits(nodes)), default=None)
    zones = _groups(nodes, branches, lambda branch: branch.protection is None)
    safe = [z for z in zones if not any(b.is_exposed for node in z for b in branches[node])]
    buses = [zone for zone in safe if any(b.protection == best for b in exits(zone))]
    buses = [bus for bus in buses if loaded.isdisjoint(bus)] or buses
    buses = [bus for bus in buses if not is_mid_feeder(bus)] or buses
    tops = [node for node in nodes if all(b.is_forward for b in branches[node])]
    if len(tops) == 1 and any(tops[0] in zone for zone in safe):
        # It works as drawn, and stays so unless its only breaker would feed nothing at all.
        breakers = {b.row for b in exits(nodes) if b.protection == 0}
        is_dead_end = len(buses) == 1 and len(exits(buses[0])) == 1 and len(breakers) == 1
        if not is_dead_end or tops[0] in buses[0] or (loaded | tied).intersection(buses[0]):
            return tops[0]
    if len(buses) != 1:
        return None
    # Within a busbar, the source is at a free end.
    return min(buses[0], key=lambda n: (bool(exits([n])), len(branches[n]) > 1, n not in tops))


def _backward_rows(source: str, branches: Branches) -> list[int]:
    backward, stack = [], [(source, -1)]
    while stack:
        node, arrived_by = stack.pop()
        onward = [branch for branch in branches[node] if branch.row != arrived_by]
        backward += [branch.row for branch in onward if not branch.is_forward]
        stack += [(branch.far_node, branch.row) for branch in onward]
    return backward
