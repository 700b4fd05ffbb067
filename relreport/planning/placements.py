"""The effect of adding one device, for many candidate positions at once.

Each candidate is tried by the ordinary rules, on its own *outline* of its tree: a copy that has only
the vertices with a device, those where the ways to the ties part, and its own. Components that fail
alike are one, and only those whose faults the candidate can change are traced.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from relreport.network import columns, trees
from relreport.network.effects import FaultTracer
from relreport.network.evaluate import sum_by_group
from relreport.network.model import ALL_PHASES, Components, Devices, Loads, Network
from relreport.network.restoration import EVERY_LOAD
from relreport.network.trees import Bools, Floats, Ints
from relreport.planning.interruption_cost import MEASURES, CostModel

_RATES = ("permanent_rate", "temporary_rate", "open_rate")
_PERMANENT, _TEMPORARY, _OPEN = range(len(_RATES))
_BATCH = 200_000  # vertices and groups of faults in the outlines that are made together


def changes(network: Network, costs: CostModel, new: Devices, faults: Components) -> Floats:
    """Return the change in the measures that each new device would make alone.

    Each device is at a section's body, and `faults` has its own failure rates. None may replace its
    feeder's only protective device with a switch.
    """
    outline, found = _Outline(network, costs), []
    batch = np.cumsum(outline.sizes(new.vertex)) // _BATCH
    for rows in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
        found.append(outline.changes(columns.take(new, rows), columns.take(faults, rows)))
    return np.hstack(found)


def work(network: Network, costs: CostModel, new: Devices) -> float:
    """Return about how long `changes` takes, in the units of `pareto`."""
    outline = _Outline(network, costs)
    traced = sum(
        len(outline.changed_groups(columns.take(new, slice(first, first + 100)))[0])
        for first in range(0, len(new.vertex), 100)
    )
    return float(0.6 * len(network.ends) + 0.15 * outline.sizes(new.vertex).sum() + traced)


class _Outline:
    def __init__(self, network: Network, costs: CostModel) -> None:
        self.network, self.costs = network, costs
        ends, ties, loads = network.ends, network.ties, network.loads
        self.tracer = tracer = FaultTracer(network, with_maintenance=False)
        self.ties_below = trees.subtree_sums(ends, ties.near, np.ones(len(ties.near)))
        self.kw_below = trees.subtree_sums(ends, loads.vertex, loads.average_kw)
        is_kept = (self.ties_below > 0) & (self.ties_below != self.ties_below[network.parents])
        is_kept[tracer.zones.vertex] = True
        self.kept = np.flatnonzero(is_kept)
        self.home = trees.nearest_marked(network.parents, is_kept)  # by vertex
        self.top = tracer.zones.vertex[tracer.last_protector][tracer.zones.of_vertex]  # of its tree
        self.ties = columns.take(ties, np.argsort(ties.near, kind="stable"))
        self._group_faults()

    def _group_faults(self) -> None:
        """Group the faults of one kind, home, phases and repair time. Groups are sorted by home."""
        network, parts, tracer = self.network, self.network.components, self.tracer
        rates = np.array([getattr(parts, name) for name in _RATES])
        rates[_OPEN] *= self.ties_below[parts.vertex] > 0  # else no device makes a difference
        kind, part = np.nonzero(rates)
        vertex, phases = parts.vertex[part], parts.phases[part]
        keys = (self.home[vertex] * len(_RATES) + kind) * (ALL_PHASES + 1) + phases
        repair = np.where(kind == _TEMPORARY, 0, parts.repair_hours[part])
        order = np.lexsort((vertex, repair, keys))
        is_first = (np.diff(keys[order], prepend=-1) != 0) | (
            np.diff(repair[order], prepend=0) != 0
        )
        self.members = (np.cumsum(is_first) - 1) * len(network.ends) + vertex[order]
        self.rate_before = np.append(0, np.cumsum(rates[kind, part][order]))
        self.rate = np.bincount(np.cumsum(is_first) - 1, rates[kind, part][order]).astype(float)
        first = order[is_first]
        self.kind, self.groups = kind[first], columns.take(parts, part[first])
        self.groups = self.groups._replace(vertex=self.home[self.groups.vertex])

        everything, whole = np.arange(len(first)), np.arange(len(network.ends))
        once = self._faults(everything, self.groups.vertex, np.ones(len(first)))
        self.before = self._measures(replace(network, components=once), whole)
        # The vertex below which a device may matter to each group: a fault goes no further than a
        # device that always clears it, unless a recloser above that one saves fuses.
        zones, zone = tracer.zones, tracer.zones.of_vertex[self.groups.vertex]
        is_sure = tracer.heads.is_protective & (tracer.success == 1)
        sure = trees.nearest_marked(zones.parent, is_sure)[zone]
        highest = np.choose(self.kind, [sure, tracer.recloser[sure], np.zeros_like(sure)])
        self.highest = zones.vertex[highest]

    def _faults(self, group: Ints, vertex: Ints, rate: Floats) -> Components:
        rates: dict[str, Any] = {
            name: rate * (self.kind[group] == kind) for kind, name in enumerate(_RATES)
        }
        return columns.take(self.groups, group)._replace(vertex=vertex, **rates)

    def _measures(self, network: Network, stands_for: Ints) -> Floats:
        """Return each component's measures. For an open circuit, only what its transfers save."""
        measures, parts = self.costs.by_component(network, stands_for), network.components
        if len(broken := np.flatnonzero(parts.open_rate)):
            measures[:, broken] -= self._unswitched(columns.take(parts, broken), stands_for)
        return measures

    def _unswitched(self, parts: Components, stands_for: Ints | None = None) -> Floats:
        """Return the measures of these components' open circuits, if there were no ties."""
        vertex = parts.vertex if stands_for is None else stands_for[parts.vertex]
        everyone = np.full(len(vertex), EVERY_LOAD)
        return parts.open_rate * self.costs.of_interrupting(vertex, everyone, parts.repair_hours)

    def _in_tree(self, vertices: Ints, at: Ints) -> tuple[Ints, Ints]:
        """Return the range of the sorted `vertices` that is in the same tree as each of `at`."""
        top = self.top[at]
        return vertices.searchsorted(top), vertices.searchsorted(self.network.ends[top])

    def sizes(self, at: Ints) -> Ints:
        """Return the number of vertices and groups in the outline for a device at each vertex."""
        ranges = [self._in_tree(vertices, at) for vertices in (self.kept, self.groups.vertex)]
        return np.asarray(sum(stop - first for first, stop in ranges))

    def changed_groups(self, new: Devices) -> tuple[Ints, Ints, Floats, Bools]:
        """List each new device with the faults that it may change, and their rate.

        The last array says whether those are the faults of the device's home that lie below it.
        """
        ends, at, homes = self.network.ends, new.vertex, self.groups.vertex
        has_tie = self.ties_below[at] > 0  # else only faults below it can change
        first, stop = self._in_tree(homes, at)
        # Below the device are some faults of its home, and then whole groups.
        own, group = trees.expand_ranges(*(homes.searchsorted(self.home[at], s) for s in _SIDES))
        offset = group * len(ends)
        below = self.rate_before[self.members.searchsorted(offset + ends[at[own]])]
        below -= self.rate_before[self.members.searchsorted(offset + at[own])]
        whole, other = trees.expand_ranges(
            np.where(has_tie, first, homes.searchsorted(at, "right")),
            np.where(has_tie, stop, homes.searchsorted(ends[at])),
        )
        is_apart = homes[other] != self.home[at[whole]]
        whole, other = whole[is_apart], other[is_apart]
        rest = (self.rate[group] - below) * (has_tie & (at != self.home[at]))[own]
        copy, group = np.concatenate([own, own, whole]), np.concatenate([group, group, other])
        rate = np.concatenate([below, rest, self.rate[other]])
        is_own = np.arange(len(copy)) < len(own)

        is_below = is_own | trees.in_subtree(ends, homes[group], at[copy])
        may_clear = new.is_protective | (at == self.home[at])
        matters = (rate > 0) & trees.in_subtree(ends, at[copy], self.highest[group])
        matters &= (self.kind[group] != _TEMPORARY) | (is_below & may_clear[copy])
        return copy[matters], group[matters], rate[matters], is_own[matters]

    def changes(self, new: Devices, faults: Components) -> Floats:
        """Return the change in the measures that each new device would make alone."""
        network, count, at = self.network, len(new.vertex), new.vertex
        copies = _Copies(self, at)
        copy, group, rate, is_own = self.changed_groups(new)
        vertex = np.where(is_own, copies.new[copy], copies.find(copy, self.groups.vertex[group]))
        failing = np.flatnonzero(np.any([getattr(faults, name) for name in _RATES], axis=0))
        added = columns.take(faults._replace(vertex=copies.new), failing)
        parts = columns.concatenate(self._faults(group, vertex, rate), added)

        owner, row = trees.expand_ranges(*self._in_tree(network.devices.vertex, at))
        old = columns.take(network.devices, row)
        old = old._replace(vertex=copies.find(owner, old.vertex))
        devices = columns.concatenate(old, new._replace(vertex=copies.new))
        rows = np.full(len(copies.ends), -1)
        rows[old.vertex] = np.arange(len(row))
        rows[copies.new] = len(row) + np.arange(count)  # a new device replaces an old one

        owner, row = trees.expand_ranges(*self._in_tree(self.ties.near, at))
        ties = columns.take(self.ties, row)
        ties = ties._replace(near=copies.home(owner, ties.near), far=copies.home(owner, ties.far))
        outline = replace(
            network,
            parents=copies.parents,
            ends=copies.ends,
            devices=columns.take(devices, rows[rows >= 0]),
            components=parts,
            loads=copies.loads(),
            ties=ties,
        )
        after = self._measures(outline, copies.stands_for)
        after[:, : len(copy)] -= self.before.take(group, axis=1) * rate
        after[:, len(copy) :] += self._unswitched(added, copies.stands_for)
        return sum_by_group(np.concatenate([copy, failing]), after, count).reshape(
            len(MEASURES), -1
        )


_SIDES: Any = ("left", "right")


class _Copies:
    """The vertices of an outline for each of some new devices, joined at vertex 0."""

    def __init__(self, outline: _Outline, at: Ints) -> None:
        self.outline, self.at = outline, at
        kept, ends = outline.kept, outline.network.ends
        first, stop = outline._in_tree(kept, at)
        self.is_added = outline.home[at] != at
        sizes = stop - first + self.is_added
        self.shift = np.cumsum(sizes) - sizes + 1 - first
        self.kept_before = np.append(0, np.cumsum(np.bincount(kept, minlength=len(ends))))
        self.new = self.find(np.arange(len(at)), at)
        copy, row = trees.expand_ranges(first, stop)
        self.stands_for = np.zeros(sizes.sum() + 1, np.intp)
        self.stands_for[self.find(copy, kept[row])] = kept[row]
        self.stands_for[self.new] = at
        copy, own = np.arange(len(at)).repeat(sizes), self.stands_for[1:]
        self.ends = np.append(len(own) + 1, self.find(copy, ends[own]))
        self.parents = np.append(0, self.home(copy, outline.network.parents[own]))

    def find(self, copy: Ints, vertex: Ints) -> Ints:
        """Return the first vertex of each copy that stands for this vertex or a later one."""
        is_after = self.is_added[copy] & (vertex > self.at[copy])
        return np.asarray(self.shift[copy] + self.kept_before[vertex] + is_after)

    def home(self, copy: Ints, vertex: Ints) -> Ints:
        """Return each vertex's nearest ancestor in a copy, itself included, or 0 outside its tree."""
        outline, at = self.outline, self.at[copy]
        home, ends = outline.home[vertex], outline.network.ends
        home = np.where(trees.in_subtree(ends, vertex, at), np.maximum(home, at), home)
        return np.where(trees.in_subtree(ends, vertex, outline.top[at]), self.find(copy, home), 0)

    def loads(self) -> Loads:
        """Return loads that give each vertex the demand that is below it in the whole network."""
        below = self.outline.kw_below[self.stands_for]
        own = below - np.bincount(self.parents[1:], below[1:], len(below))
        own[0], unused = 0, np.zeros(len(below), np.intp)
        return Loads(np.arange(len(below)), unused, unused, np.zeros(len(below)), own)
