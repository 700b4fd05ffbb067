"""A checked network, held as arrays over one tree.

Each section has two vertices: its *body* (the line itself), then its `to` node. Vertex 0 stands for
all the sources. A device sits just above a vertex: above the body if it is at the section's `from`
end, and above the node if it is at the `to` end.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import suggestion
from relreport.base.messages import said
from relreport.base.table_schemas import Findings
from relreport.network import columns, own_values, trees
from relreport.network.checks import Tables, can_fail, checked_tables
from relreport.network.supply import Supply, supply_of
from relreport.network.trees import Bools, Floats, Ints

ALL_PHASES = 0b111


class Devices(NamedTuple):
    vertex: Ints
    is_protective: Bools
    fuse_phases: Ints  # 0 for other devices
    recloses: Bools
    saves_fuses: Bools
    switch_hours: Floats
    success: Floats  # the probability that it clears a fault


class Components(NamedTuple):
    """Everything that can fail: each section's line, then each row of equipment. Rates are yearly."""

    section: Ints  # its row in `sections`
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
    """Each tie twice, once for each direction, quickest first. `far` supplies `near`."""

    near: Ints
    far: Ints
    switch_hours: Floats
    success: Floats
    capacity_kw: Floats
    phases: Ints  # those that the tie and both of its nodes have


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

    def component_names(self) -> pd.DataFrame:
        """Return the names of each component's section, feeder and class."""
        sections = self.tables["sections"][["section", "feeder"]].iloc[self.components.section]
        classes = self.tables["classes"]["class"].to_numpy()[self.components.class_]
        return sections.assign(**{"class": classes}).reset_index(drop=True).infer_objects()

    def scaled(self, frequency: Any = 1, momentary: Any = 1, duration: Any = 1) -> "Network":
        """Multiply permanent rates, temporary rates and repair times, by a number or by an array."""
        components = self.components
        components = components._replace(
            permanent_rate=components.permanent_rate * frequency,
            temporary_rate=components.temporary_rate * momentary,
            repair_hours=components.repair_hours * duration,
        )
        return replace(self, components=components)

    def without_switching(self) -> "Network":
        """Keep only permanent faults, and make all below the clearing device await the repair."""
        zeros = np.zeros(len(self.components.vertex))
        components = self.components._replace(
            temporary_rate=zeros, open_rate=zeros, phases=np.full(len(zeros), ALL_PHASES)
        )
        devices = self.devices._replace(switch_hours=np.full(len(self.devices.vertex), np.inf))
        no_ties = columns.take(self.ties, slice(0))
        return replace(self, devices=devices, components=components, ties=no_ties)

    def extract(
        self, vertices: Ints, devices: Any, components: Any, loads: Any, ties: Any
    ) -> "Network":
        """Return a network without tables, made of these sorted vertices and these rows of each part.

        The vertices are 0 and some whole subtrees. Any other vertex becomes the source, vertex 0.
        """

        def part(table: Any, rows: Any, *vertex_columns: str) -> Any:
            table = columns.take(table, rows)
            return table._replace(
                **{name: renumber(vertices, getattr(table, name)) for name in vertex_columns}
            )

        return replace(
            self,
            tables={},
            warnings=[],
            parents=renumber(vertices, self.parents[vertices]),
            ends=np.searchsorted(vertices, self.ends[vertices]),
            devices=part(self.devices, devices, "vertex"),
            components=part(self.components, components, "vertex"),
            loads=part(self.loads, loads, "vertex"),
            ties=part(self.ties, ties, "near", "far"),
        )


def renumber(kept: Ints, vertex: Ints) -> Ints:
    """Return each vertex's position among the sorted `kept` vertices, or 0 if it is not there."""
    position = np.searchsorted(kept, vertex)
    return np.where(kept.take(position, mode="clip") == vertex, position, 0)


def first_protection(parents: Ints, devices: Devices) -> Ints:
    """Return, for each vertex, the topmost protective device at or above it, or 0 if it has none."""
    is_marked = np.zeros(len(parents), bool)
    is_marked[devices.vertex[devices.is_protective]] = True
    is_marked &= trees.nearest_marked(parents, is_marked)[parents] == 0
    return trees.nearest_marked(parents, is_marked)


def build(given: Mapping[str, pd.DataFrame], problems: list[str] | None = None) -> Network:
    """Check and order a network, or raise one InputError that lists every problem."""
    findings = Findings(problems=list(problems or []))
    tables = checked_tables(given, findings)
    sections = tables["sections"].dropna(subset=["section", "feeder", "from_node", "to_node"])
    sections, body, parents, ends = _build_tree(sections.drop_duplicates("section"), findings)
    if sections.empty:
        findings.raise_any()
    at_section = pd.Series(body, sections["section"])
    phases = _phases(sections, body, parents, findings)
    devices = _devices(tables["devices"], at_section, phases)
    is_protected = first_protection(parents, devices) > 0
    _check_protection(tables, sections[~is_protected[body]], findings)
    _warn_of_misspelt_feeders(tables, sections, is_protected[parents[body]], findings)
    sources = list(sections["from_node"][parents[body] == 0].unique())
    supply = supply_of(tables.get("supply"), sources, findings)
    findings.raise_any()

    at_node = pd.Series(body + 1, sections["to_node"])
    section_feeders, feeders = pd.factorize(sections["feeder"])
    feeder_of = dict(zip(sections["from_node"][::-1], section_feeders[::-1], strict=True))
    feeder_of |= dict(zip(sections["to_node"], section_feeders, strict=True))
    loads = tables["loads"]
    load_vertices = _vertices(loads["node"], at_node)
    tops = trees.nearest_marked(parents, parents == 0)[load_vertices]
    source_of_top = pd.Series(sections["from_node"].to_numpy(), body)
    load_sources = pd.Series(tops, loads.index).map(source_of_top).where(tops > 0, loads["node"])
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
        _ties(tables["ties"], at_node, phases),
        supply._replace(load_sources=pd.Index(sources).get_indexer(pd.Index(load_sources))),
    )


def _vertices(names: "pd.Series[Any]", vertex_of: "pd.Series[Any]") -> Ints:
    return names.map(vertex_of).fillna(0).to_numpy(np.intp)


def _build_tree(
    sections: pd.DataFrame, findings: Findings
) -> tuple[pd.DataFrame, Ints, Ints, Ints]:
    """Return the sections that a source reaches, their body vertices, and `parents` and `ends`."""
    is_second = sections.duplicated("to_node")
    findings.add(
        "sections",
        sections[is_second],
        lambda row: said(
            'node "{to_node}" is fed twice, which makes a loop. List a normally open'
            " section under ties. If sections are only drawn backward, name the source's"
            " node in a table sources.",
            to_node=row["to_node"],
        ),
    )
    sections = sections[~is_second]
    feeding = pd.Index(sections["to_node"]).get_indexer(pd.Index(sections["from_node"]))
    children: list[list[int]] = [[] for _ in range(len(sections) + 1)]
    for row, parent in reversed(list(enumerate(feeding.tolist()))):
        children[parent].append(row)
    body = np.zeros(len(sections), np.intp)
    parents, stack = [0], children[-1]
    while stack:
        row = stack.pop()
        body[row] = len(parents)
        parents += [body[feeding[row]] + 1 if feeding[row] >= 0 else 0, len(parents)]
        stack += children[row]
    ends = list(range(1, len(parents) + 1))
    for vertex in range(len(parents) - 1, 0, -1):
        ends[parents[vertex]] = max(ends[parents[vertex]], ends[vertex])
    findings.add(
        "sections",
        sections[body == 0],
        lambda row: said(
            '"{section}" is in or below a loop that no source feeds. Check its nodes.',
            section=row["section"],
        ),
    )
    _check_islands(sections, feeding < 0, np.array(ends)[body] - body, findings)
    return sections[body > 0], body[body > 0], np.array(parents), np.array(ends)


def _check_islands(sections: pd.DataFrame, is_top: Bools, sizes: Ints, findings: Findings) -> None:
    """Refuse a feeder with several sources. The source of its largest part is taken as right."""
    tops = sections.assign(size=sizes)[is_top].sort_values("size", ascending=False, kind="stable")
    source = tops.groupby("feeder")["from_node"].transform("first")
    findings.add(
        "sections",
        tops[tops["from_node"] != source].sort_index(),
        lambda row: said(
            '"{section}" starts an island: no section leads to "{from_node}", and its feeder'
            " has another source.{hint}",
            section=row["section"],
            from_node=row["from_node"],
            hint=suggestion(row["from_node"], sections["to_node"]),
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
        np.where(table["kind"] == "fuse", phases[table["vertex"].to_numpy(np.intp)], 0),
        recloses.to_numpy(bool),
        (recloses & table["fuse_saving"]).to_numpy(bool),
        table["switch_hours"].to_numpy(float),
        table["success_probability"].to_numpy(float),
    )


def _check_protection(tables: Tables, unprotected: pd.DataFrame, findings: Findings) -> None:
    """Refuse anything that can fail above the first protective device. A busbar may stand there."""
    failing = unprotected[can_fail(tables | {"sections": unprotected})]
    findings.add(
        "sections",
        failing.drop_duplicates("feeder"),
        lambda row: said(
            'no protective device clears a fault on "{section}". Give feeder "{feeder}" a'
            " breaker, recloser or fuse at the from end of its first section.",
            section=row["section"],
            feeder=row["feeder"],
        ),
    )


def _warn_of_misspelt_feeders(
    tables: Tables, sections: pd.DataFrame, is_below_protection: Bools, findings: Findings
) -> None:
    """Warn where the feeder's name changes, other than at a source, busbar, breaker or recloser."""
    above = sections["from_node"].map(sections.set_index("to_node")["feeder"])
    heads = tables["devices"].query("kind in ('breaker', 'recloser')")["section"]
    is_odd = is_below_protection & (above != sections["feeder"]) & ~sections["section"].isin(heads)
    findings.warn(
        "sections",
        sections.assign(above=above)[is_odd],
        lambda row: said(
            '"{section}" starts the feeder "{feeder}" in the middle of "{above}", with no'
            " breaker or recloser. If they are one, name them alike.",
            section=row["section"],
            feeder=row["feeder"],
            above=row["above"],
        ),
    )


def _phases(sections: pd.DataFrame, body: Ints, parents: Ints, findings: Findings) -> Ints:
    """Return each vertex's phases. A section that names none has those of the one that feeds it."""
    named = np.zeros(len(parents), np.intp)
    named[0], named[body] = ALL_PHASES, _phase_bits(sections["phases"], 0)
    phases = named[trees.nearest_marked(parents, named > 0)]
    has_extra_phase = (phases[body] & ~phases[parents[body]]) > 0
    findings.add(
        "sections",
        sections[has_extra_phase],
        lambda row: said(
            '"{section}" has phases {phases}, which the section that feeds it lacks.',
            section=row["section"],
            phases=row["phases"],
        ),
    )
    return phases


def _phase_bits(letters: "pd.Series[Any]", if_empty: int) -> Ints:
    bits = {
        text: sum(1 << "ABC".index(letter) for letter in text) for text in letters.dropna().unique()
    }
    return letters.map(bits).fillna(if_empty).to_numpy(np.intp)


def _components(tables: Tables, body: Ints, phases: Ints) -> Components:
    sections, classes, equipment = tables["sections"], tables["classes"], tables["equipment"]
    components = pd.concat([sections[["section", "class"]], equipment[["section", "class"]]])
    section = pd.Index(sections["section"]).get_indexer(pd.Index(components["section"]))
    class_ = pd.Index(classes["class"]).get_indexer(pd.Index(components["class"]))
    exposure = np.concatenate([sections["length_km"], equipment["count"]]).astype(float)

    def of_class(column: str) -> Floats:
        return np.asarray(classes[column].to_numpy(float)[class_])

    def own_or_else(column: str, values: Floats) -> Floats:
        own = np.append(own_values.stated(sections, column), np.full(len(equipment), np.nan))
        return np.where(np.isnan(own), values, own)

    return Components(
        section,
        class_,
        body[section],
        phases[body[section]],
        np.arange(len(components)) >= len(sections),
        exposure,
        permanent_rate=own_or_else("permanent_rate", of_class("permanent_rate") * exposure),
        temporary_rate=own_or_else("temporary_rate", of_class("temporary_rate") * exposure),
        open_rate=of_class("open_rate") * exposure,
        maintenance_rate=of_class("maintenance_rate") * exposure,
        repair_hours=own_or_else("repair_hours", of_class("repair_hours")),
        maintenance_hours=of_class("maintenance_hours"),
    )


def _ties(table: pd.DataFrame, at_node: "pd.Series[Any]", phases: Ints) -> Ties:
    table = table.sort_values("switch_hours", kind="stable")
    both = np.column_stack([_vertices(table[side], at_node) for side in ("node_a", "node_b")])
    carried = _phase_bits(table["phases"], ALL_PHASES) & phases[both[:, 0]] & phases[both[:, 1]]
    return Ties(
        both.ravel(),
        both[:, ::-1].ravel(),
        table["switch_hours"].to_numpy(float).repeat(2),
        table["success_probability"].to_numpy(float).repeat(2),
        table["capacity_kw"].fillna(np.inf).to_numpy(float).repeat(2),
        carried.repeat(2),
    )
