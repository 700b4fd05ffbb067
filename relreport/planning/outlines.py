"""Small copies of a network, each with one more device, that give the same effects as the whole.

An *outline* keeps only the vertices that have a device, and those where the ways to the ties part.
Any other vertex is in the zone of its *home*, the nearest kept vertex above it.
"""

from dataclasses import replace

import numpy as np

from relreport.network import columns, trees
from relreport.network.effects import FaultTracer
from relreport.network.model import Devices, Loads, Network
from relreport.network.trees import Ints


class Outline:
    def __init__(self, network: Network) -> None:
        self.network, ends, ties, loads = network, network.ends, network.ties, network.loads
        self.tracer = tracer = FaultTracer(network, with_maintenance=False)
        self.ties = columns.take(ties, np.argsort(ties.near, kind="stable"))
        ties_below = trees.subtree_sums(ends, ties.near, np.ones(len(ties.near)))
        self.has_tie = ties_below > 0
        self.kw_below = trees.subtree_sums(ends, loads.vertex, loads.average_kw)
        zones = tracer.zones
        is_kept = self.has_tie & (ties_below != ties_below[network.parents])
        is_kept[zones.vertex] = True
        self.kept, self.kept_before = np.flatnonzero(is_kept), np.append(0, np.cumsum(is_kept))
        self.home = trees.nearest_marked(network.parents, is_kept)

        # By zone, the nearest device that always clears a fault.
        is_sure = tracer.heads.is_protective & (tracer.success == 1)
        self.sure = trees.nearest_marked(zones.parent, is_sure)
        recloser = tracer.recloser[self.sure]
        highest = np.where(tracer.heads.saves_fuses[recloser], recloser, self.sure)
        above, last = highest[zones.of_vertex[network.parents]], tracer.last_protector
        # By vertex, the top of all that matters to a device there. With a tie below it, it may
        # help with faults anywhere on its tree.
        is_wide = self.has_tie | (above == 0)
        self.top = zones.vertex[np.where(is_wide, last[zones.of_vertex], above)]

    def within_reach(self, vertices: Ints, at: Ints) -> tuple[Ints, Ints]:
        """Return the range of the sorted `vertices` that matters to a device at each of `at`."""
        top = self.top[at]
        return vertices.searchsorted(top), vertices.searchsorted(self.network.ends[top])

    def position(self, at: Ints) -> list[Ints]:
        """Return keys that are equal for vertices where a new device gives the same outline."""
        first, stop = self.kept_before[at], self.kept_before[self.network.ends[at]]
        keys = [self.home[at] * 2 + self.has_tie[at], first * (stop > first), stop - first]
        if np.isfinite(self.ties.capacity_kw).any():
            keys.append(self.kw_below[at] * self.has_tie[at])
        return keys


class Copies:
    """An outline for each of some new devices, all joined at vertex 0 into one network."""

    def __init__(self, outline: Outline, new: Devices) -> None:
        self._outline, self._at = outline, new.vertex
        whole, at, each = outline.network, new.vertex, np.arange(len(new.vertex))
        first, stop = outline.within_reach(outline.kept, at)
        self._is_added = outline.home[at] != at
        sizes = stop - first + self._is_added
        self._shift = np.cumsum(sizes) - sizes + 1 - first
        self.new = self.find(each, at)  # the vertex of each copy's new device
        self.stands_for = np.zeros(sizes.sum() + 1, np.intp)  # by vertex, that of the whole network
        copy, row = trees.expand_ranges(first, stop)
        self.stands_for[self.find(copy, outline.kept[row])] = outline.kept[row]
        self.stands_for[self.new] = at
        copy, own = each.repeat(sizes), self.stands_for[1:]
        parents = np.append(0, self._home(copy, whole.parents[own]))
        ends = np.append(len(own) + 1, self.find(copy, whole.ends[own]))

        copy, row = trees.expand_ranges(*outline.within_reach(outline.ties.near, at))
        ties = columns.take(outline.ties, row)
        self.network = replace(
            whole,
            parents=parents,
            ends=ends,
            devices=self._devices(new),
            loads=self._loads(parents),
            ties=ties._replace(near=self._home(copy, ties.near), far=self._home(copy, ties.far)),
        )

    def find(self, copy: Ints, vertex: Ints) -> Ints:
        """Return the first vertex of each copy that stands for this vertex or for a later one."""
        is_after = self._is_added[copy] & (vertex > self._at[copy])
        return np.asarray(self._shift[copy] + self._outline.kept_before[vertex] + is_after)

    def _home(self, copy: Ints, vertex: Ints) -> Ints:
        """Return each vertex's home in a copy, or 0 if it is outside the copy."""
        outline, at = self._outline, self._at[copy]
        home, ends = outline.home[vertex], outline.network.ends
        home = np.where(trees.in_subtree(ends, vertex, at), np.maximum(home, at), home)
        return np.where(trees.in_subtree(ends, vertex, outline.top[at]), self.find(copy, home), 0)

    def _devices(self, new: Devices) -> Devices:
        old = self._outline.network.devices
        rows = np.full(len(self._outline.home), -1)
        rows[old.vertex] = np.arange(len(old.vertex))
        rows = rows[self.stands_for]
        rows[self.new] = len(old.vertex) + np.arange(len(self.new))  # it replaces an old one
        vertex = np.flatnonzero(rows >= 0)
        return columns.take(columns.concatenate(old, new), rows[vertex])._replace(vertex=vertex)

    def _loads(self, parents: Ints) -> Loads:
        """Return loads that put the same demand below each vertex as the whole network has."""
        below = self._outline.kw_below[self.stands_for]
        own = below - np.bincount(parents[1:], below[1:], len(below))
        own[0], unused = 0, np.zeros(len(below), np.intp)
        return Loads(np.arange(len(below)), unused, unused, np.zeros(len(below)), own)
