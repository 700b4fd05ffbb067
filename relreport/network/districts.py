"""Splits a network into *districts*: groups of whole feeders that can be evaluated on their own.

A fault reaches only the loads below its own source section. Since faults happen one at a time, a
tie to another district acts as an outside supply.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relreport.network.model import Network
from relreport.network.trees import Bools, Ints


class District(NamedTuple):
    network: Network  # without tables; feeders keep the numbers that they have in the whole network
    feeders: Ints
    components: Bools  # which of the whole network's components are in the district


def split(network: Network, min_sections: int) -> list[District]:
    """Split the network between source sections, wherever no feeder has sections on both sides."""
    parts, count = network.components, len(network.ends)
    part_feeders = network.section_feeders[parts.section]
    feeder_ends = np.zeros(len(network.feeders), np.intp)
    np.maximum.at(feeder_ends, part_feeders, parts.vertex)
    reach = np.zeros(count, np.intp)
    reach[parts.vertex] = feeder_ends[part_feeders]
    reach = np.maximum.accumulate(reach)
    edges = [1]
    for top in np.flatnonzero(network.parents == 0)[1:].tolist():
        if reach[top - 1] < top and min(top - edges[-1], count - top) >= 2 * min_sections:
            edges.append(top)
    spans = zip(edges, [*edges[1:], count], strict=True)
    return [_district(network, first, end) for first, end in spans]


def _district(network: Network, first: int, end: int) -> District:
    has_device, has_component, has_tie = (
        (vertex >= first) & (vertex < end)
        for vertex in (network.devices.vertex, network.components.vertex, network.ties.near)
    )
    sections, section = np.unique(network.components.section[has_component], return_inverse=True)
    feeders = np.unique(network.section_feeders[sections])
    has_load = np.isin(network.loads.feeder, feeders)
    vertices = np.append(0, np.arange(first, end))
    part = network.extract(vertices, has_device, has_component, has_load, has_tie)
    part = replace(
        part,
        section_feeders=network.section_feeders[sections],
        components=part.components._replace(section=section),
        supply=network.supply._replace(load_sources=network.supply.load_sources[has_load]),
    )
    return District(part, feeders, has_component)
