"""A checked network, as arrays over one tree.

Each section gives two vertices: its body, then its `to` node. A device sits just above a vertex: the
body for the `from` end, the node for the `to` end. Vertex 0 stands for every source.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import suggestion
from relreport.base.table_schemas import Findings
from relreport.network import supply, trees
from relreport.network.checks import Tables, cleaned
from relreport.network.supply import Supply
from relreport.network.trees import Bools, Floats, Ints

ALL_PHASES = 0b111


class Devices(NamedTuple):
    vertex: Ints
    is_protective: Bools
    fuse_phases: Ints  # 0 for other devices
    recloses: Bools
    saves_fuses: Bools
    switch_hours: Floats
    success: Floats


class Components(NamedTuple):
    """What can fail: each section's line, then each row of equipment. Rates are per year."""

    section: Ints  # a row of the table
    class_: Ints
    vertex: Ints
    phases: Ints  # one bit each
    is_equipment: Bools
    exposure: Floats  # kilometres or units
    permanent_rate: Floats
    temporary_rate: Floats
    open_rate: Floats
    maintenance_rate: Floats
    repair_hours: Floats
    maintenance_hours: Floats


class Loads(NamedTuple):
    vertex: Ints
    feeder: Ints
    phases: Ints
    customers: Floats
    average_kw: Floats


class Ties(NamedTuple):
    """Each tie in both directions, quickest first."""

    near: Ints
    far: Ints
    switch_hours: Floats
    success: Floats
    capacity_kw: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Network:
    """A checked network, from `read_network`. Only `tables`, `feeders` and `warnings` are public."""

    tables: Tables
    warnings: list[str]
    feeders: list[str]
    section_feeders: Ints
    parents: Ints
    ends: Ints
    devices: Devices
    components: Components
    loads: Loads
    ties: Ties
    supply: Supply

    def __repr__(self) -> str:
        return f"<Network of {len(self.feeders)} feeders and {len(self.section_feeders)} sections>"

    def scaled(self, frequency: Any = 1, momentary: Any = 1, duration: Any = 1) -> "Network":
        """Multiply permanent rates, temporary rates and repair times, for all or each component."""
        parts = self.components
        parts = parts._replace(
            permanent_rate=parts.permanent_rate * frequency,
            temporary_rate=parts.temporary_rate * momentary,
            repair_hours=parts.repair_hours * duration,
        )
        return replace(self, components=parts)

    def without_switching(self) -> "Network":
        """Keep permanent faults only, with everyone below the clearing device awaiting the repair."""
        parts = self.components
        nothing = np.zeros(len(parts.vertex))
        return replace(
            self,
            devices=self.devices._replace(switch_hours=np.full(len(self.devices.vertex), np.inf)),
            components=parts._replace(
                temporary_rate=nothing, open_rate=nothing, phases=np.full(len(nothing), ALL_PHASES)
            ),
            ties=Ties(*(column[:0] for column in self.ties)),  # type: ignore[arg-type]
        )


def build(given: Mapping[str, pd.DataFrame], problems: list[str] | None = None) -> Network:
    """Check and order a network, or raise one InputError that lists every problem."""
    findings = Findings(problems=list(problems or []))
    tables = cleaned(given, findings)
    sections = tables["sections"].dropna(subset=["section", "feeder", "from_node", "to_node"])
    sections, body, parents, ends = _ordered(sections.drop_duplicates("section"), findings)
    if sections.empty:
        findings.raise_any()
    at_section = pd.Series(body, sections["section"])
    phases = _phases(sections, body, parents, findings)
    devices = _devices(tables["devices"], at_section, phases)
    is_protected = _is_protected(parents, devices)
    _check_protection(tables, sections[~is_protected[body]], findings)
    _doubt_feeder_names(tables, sections, is_protected[parents[body]], findings)
    sources = list(sections["from_node"][parents[body] == 0].unique())
    outages = supply.outages_of(tables.get("supply"), sources, findings)
    findings.raise_any()

    at_node = pd.Series(body + 1, sections["to_node"])
    section_feeders, feeders = pd.factorize(sections["feeder"])
    feeder_of = dict(zip(sections["from_node"][::-1], section_feeders[::-1], strict=True))
    feeder_of |= dict(zip(sections["to_node"], section_feeders, strict=True))
    loads = tables["loads"]
    load_vertices = _vertices(loads["node"], at_node)
    tops = trees.nearest_marked(parents, parents == 0)[load_vertices]
    load_sources = (
        pd.Series(tops, loads.index)
        .map(pd.Series(sections["from_node"].to_numpy(), body))
        .where(tops > 0, loads["node"])
    )
    return Network(
        tables,
        findings.warnings,
        list(feeders),
        section_feeders,
        parents,
        ends,
        devices,
        _components(tables, body, phases),
        Loads(
            load_vertices,
            loads["node"].map(feeder_of).to_numpy(np.intp),
            phases[load_vertices],
            loads["customers"].to_numpy(float),
            loads["average_kw"].to_numpy(float),
        ),
        _ties(tables["ties"], at_node),
        supply.arranged(outages, sources, pd.Index(sources).get_indexer(pd.Index(load_sources))),
    )


def _vertices(names: "pd.Series[Any]", vertex_of: "pd.Series[Any]") -> Ints:
    return names.map(vertex_of).fillna(0).to_numpy(np.intp)


def _ordered(sections: pd.DataFrame, findings: Findings) -> tuple[pd.DataFrame, Ints, Ints, Ints]:
    """Return the sections that a source reaches, each one's body, and the tree's parents and ends."""
    is_second = sections.duplicated("to_node")
    findings.add(
        "sections",
        sections[is_second],
        lambda row: (
            f'node "{row["to_node"]}" is fed twice, which makes a loop. List a normally'
            " open section under ties, and write each other one from its source's side."
        ),
    )
    sections = sections[~is_second]
    feeding = pd.Index(sections["to_node"]).get_indexer(pd.Index(sections["from_node"]))
    children: list[list[int]] = [[] for _ in range(len(sections) + 1)]
    for row, parent in reversed(list(enumerate(feeding.tolist()))):
        children[parent].append(row)
    body = np.zeros(len(sections), np.intp)
    parents, waiting = [0], children[-1]
    while waiting:
        row = waiting.pop()
        body[row] = len(parents)
        parents += [body[feeding[row]] + 1 if feeding[row] >= 0 else 0, len(parents)]
        waiting += children[row]
    ends = list(range(1, len(parents) + 1))
    for vertex in range(len(parents) - 1, 0, -1):
        ends[parents[vertex]] = max(ends[parents[vertex]], ends[vertex])
    findings.add(
        "sections",
        sections[body == 0],
        lambda row: (
            f'"{row["section"]}" is in or below a loop that no source feeds. Check its nodes.'
        ),
    )
    _check_islands(sections, feeding < 0, np.array(ends)[body] - body, findings)
    return sections[body > 0], body[body > 0], np.array(parents), np.array(ends)


def _check_islands(sections: pd.DataFrame, is_top: Bools, sizes: Ints, findings: Findings) -> None:
    """A feeder has one source: that of its largest part. Any other is a misspelt or missing link."""
    tops = sections.assign(size=sizes)[is_top].sort_values("size", ascending=False, kind="stable")
    source = tops.groupby("feeder")["from_node"].transform("first")
    findings.add(
        "sections",
        tops[tops["from_node"] != source].sort_index(),
        lambda row: (
            f'"{row["section"]}" starts an island: no section leads to "{row["from_node"]}", and'
            f" its feeder has another source.{suggestion(row['from_node'], sections['to_node'])}"
        ),
    )


def _devices(table: pd.DataFrame, at_section: "pd.Series[Any]", phases: Ints) -> Devices:
    table = table[table["section"].isin(at_section.index)]
    table = table.assign(vertex=_vertices(table["section"], at_section) + (table["end"] == "to"))
    table = table.drop_duplicates("vertex").sort_values("vertex")
    recloses = table["kind"].isin(["breaker", "recloser"]) & table["recloses"]
    return Devices(
        table["vertex"].to_numpy(np.intp),
        (table["kind"] != "switch").to_numpy(bool),
        (table["kind"] == "fuse").to_numpy(bool) * phases[table["vertex"].to_numpy(np.intp)],
        recloses.to_numpy(bool),
        (recloses & table["fuse_saving"]).to_numpy(bool),
        table["switch_hours"].to_numpy(float),
        table["success_probability"].to_numpy(float),
    )


def _is_protected(parents: Ints, devices: Devices) -> Bools:
    """Say of each vertex whether a protective device stands at or above it."""
    is_protective = np.zeros(len(parents), bool)
    is_protective[devices.vertex[devices.is_protective]] = True
    return trees.nearest_marked(parents, is_protective) > 0


def _check_protection(tables: Tables, bare: pd.DataFrame, findings: Findings) -> None:
    """Only what cannot fail, such as a busbar, may stand above the first protective device."""
    classes, equipment = tables["classes"], tables["equipment"]
    sound = classes["class"][classes.filter(like="_rate").sum(axis="columns") == 0]
    can_fail = (bare["length_km"] != 0) & ~bare["class"].isin(sound)
    can_fail |= bare["section"].isin(equipment["section"][~equipment["class"].isin(sound)])
    findings.add(
        "sections",
        bare[can_fail].drop_duplicates("feeder"),
        lambda row: (
            f'no protective device clears a fault on "{row["section"]}". Give feeder'
            f' "{row["feeder"]}" a breaker, recloser or fuse at the from end of its first section.'
        ),
    )


def _doubt_feeder_names(
    tables: Tables, sections: pd.DataFrame, is_below_protection: Bools, findings: Findings
) -> None:
    """A feeder starts at a source, a busbar, a breaker or a recloser. Elsewhere it may be misspelt."""
    above = sections["from_node"].map(sections.set_index("to_node")["feeder"])
    heads = tables["devices"].query("kind in ('breaker', 'recloser')")["section"]
    findings.add(
        "sections",
        sections.assign(above=above)[
            is_below_protection & (above != sections["feeder"]) & ~sections["section"].isin(heads)
        ],
        lambda row: (
            f'"{row["section"]}" starts the feeder "{row["feeder"]}" in the middle of'
            f' "{row["above"]}", with no breaker or recloser. If they are one, name them alike.'
        ),
        is_warning=True,
    )


def _phases(sections: pd.DataFrame, body: Ints, parents: Ints, findings: Findings) -> Ints:
    """Return each vertex's phases. A section that names none has those of the one that feeds it."""
    bits = {
        text: sum(1 << "ABC".index(letter) for letter in text)
        for text in sections["phases"].dropna().unique()
    }
    named = np.zeros(len(parents), np.intp)
    named[0], named[body] = ALL_PHASES, sections["phases"].map(bits).fillna(0).to_numpy(np.intp)
    phases = named[trees.nearest_marked(parents, named > 0)]
    findings.add(
        "sections",
        sections[(phases[body] & ~phases[parents[body]]) > 0],
        lambda row: (
            f'"{row["section"]}" has phases {row["phases"]}, which the section that feeds it lacks.'
        ),
    )
    return phases


def _components(tables: Tables, body: Ints, phases: Ints) -> Components:
    sections, classes, equipment = tables["sections"], tables["classes"], tables["equipment"]
    parts = pd.concat([sections[["section", "class"]], equipment[["section", "class"]]])
    section = pd.Index(sections["section"]).get_indexer(pd.Index(parts["section"]))
    class_ = pd.Index(classes["class"]).get_indexer(pd.Index(parts["class"]))
    exposure = np.concatenate([sections["length_km"], equipment["count"]]).astype(float)

    def of_class(column: str) -> Floats:
        values: Floats = classes[column].to_numpy(float)[class_]
        return values

    return Components(
        section,
        class_,
        body[section],
        phases[body[section]],
        np.arange(len(parts)) >= len(sections),
        exposure,
        permanent_rate=of_class("permanent_rate") * exposure,
        temporary_rate=of_class("temporary_rate") * exposure,
        open_rate=of_class("open_rate") * exposure,
        maintenance_rate=of_class("maintenance_rate") * exposure,
        repair_hours=of_class("repair_hours"),
        maintenance_hours=of_class("maintenance_hours"),
    )


def _ties(table: pd.DataFrame, at_node: "pd.Series[Any]") -> Ties:
    table = table.sort_values("switch_hours", kind="stable")
    both = np.column_stack([_vertices(table[side], at_node) for side in ("node_a", "node_b")])
    return Ties(
        both.ravel(),
        both[:, ::-1].ravel(),
        table["switch_hours"].to_numpy(float).repeat(2),
        table["success_probability"].to_numpy(float).repeat(2),
        table["capacity_kw"].fillna(np.inf).to_numpy(float).repeat(2),
    )
