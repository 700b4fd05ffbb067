"""A network cut into districts: whole feeders whose indices depend on no other district's rates.

A fault reaches only what lies below its own source section. A tie to another district is as good as
an outside supply, since faults come one at a time.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from relreport.network.model import Network
from relreport.network.trees import Bools, Ints


class District(NamedTuple):
    network: Network  # for evaluating only: it has no tables, and keeps the whole's feeder numbers
    feeders: Ints
    components: Bools  # which of the whole's it has


def split(network: Network, least_sections: int) -> list[District]:
    """Cut between source sections, wherever no feeder lies on both sides."""
    parts, count = network.components, len(network.ends)
    part_feeders = network.section_feeders[parts.section]
    feeder_ends = np.zeros(len(network.feeders), np.intp)
    np.maximum.at(feeder_ends, part_feeders, parts.vertex)
    reach = np.zeros(count, np.intp)
    reach[parts.vertex] = feeder_ends[part_feeders]
    reach = np.maximum.accumulate(reach)
    edges = [1]
    for top in np.flatnonzero(network.parents == 0)[1:].tolist():
        if reach[top - 1] < top and min(top - edges[-1], count - top) >= 2 * least_sections:
            edges.append(top)
    spans = zip(edges, [*edges[1:], count], strict=True)
    return [_between(network, first, end) for first, end in spans]


def _between(network: Network, first: int, end: int) -> District:
    def inside(vertex: Ints) -> Bools:
        return (vertex >= first) & (vertex < end)

    def local(vertex: Ints) -> Ints:
        return (vertex - first + 1) * inside(vertex)

    def within(columns: Any, rows: Bools, *places: str) -> Any:
        part = type(columns)(*(column[rows] for column in columns))
        return part._replace(**{name: local(getattr(part, name)) for name in places})

    has_part = inside(network.components.vertex)
    components = within(network.components, has_part, "vertex")
    sections, section = np.unique(components.section, return_inverse=True)
    feeders = np.unique(network.section_feeders[sections])
    has_load = np.isin(network.loads.feeder, feeders)
    own = replace(
        network,
        tables={},
        warnings=[],
        section_feeders=network.section_feeders[sections],
        parents=np.append(0, local(network.parents[first:end])),
        ends=np.append(end, network.ends[first:end]) - first + 1,
        devices=within(network.devices, inside(network.devices.vertex), "vertex"),
        components=components._replace(section=section),
        loads=within(network.loads, has_load, "vertex"),
        ties=within(network.ties, inside(network.ties.near), "near", "far"),
        supply=network.supply._replace(load_sources=network.supply.load_sources[has_load]),
    )
    return District(own, feeders, has_part)
