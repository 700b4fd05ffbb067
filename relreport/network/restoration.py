"""Restoration in stages: how long each load waits for the switching that follows a fault.

At each stage only the devices and ties that work within its time exist. The stages are not tried
one by one, since a network may have hundreds. Only a device that is quicker than all those between
it and the fault ever bounds the fault's zone, so the search steps from one such device to the next.

A device is known by the number of the zone below it, as in `effects.Zones`. A load's *phasing* is
its phases as a number from 1 to 7, and a set of phasings has one bit for each.
"""

from typing import NamedTuple

import numpy as np

from relreport.network import columns, trees
from relreport.network.model import ALL_PHASES, Network
from relreport.network.trees import Bools, Floats, Ints

_PHASINGS = range(ALL_PHASES + 1)
# By some phases: the set of phasings that have one of them, and the set that need no others.
SHARING_A_PHASE = np.array([sum(1 << p for p in _PHASINGS if p & some) for some in _PHASINGS])
_WITHIN = [sum(1 << p for p in _PHASINGS[1:] if not p & ~some) for some in _PHASINGS]
EVERY_LOAD = _WITHIN[ALL_PHASES]


class Waits(NamedTuple):
    """Rows that say "this share of every load below this vertex waits this long", and add up.

    The fields are those of `effects.Effects`. A wait for the repair is infinite.
    """

    fault: Ints
    vertex: Ints
    hours: Floats
    share: Floats
    reaches: Ints
    tie: Ints
    island: Ints
    level: Floats


class _Offers(NamedTuple):
    """What each tie could bring back of each island that it is in at some stage."""

    fault: Ints
    tie: Ints
    device: Ints  # at the top of the island
    outermost: Ints  # the device at the top of the tie's island at the last stage
    hours: Floats  # the first stage at which the tie can feed the island
    otherwise: Floats  # the island's wait with no tie


def is_among(phases: Ints | int, phasings: Ints | int) -> Bools:
    """Return whether a load with these phases is in a set of phasings."""
    return np.asarray((phasings >> phases) & 1, bool)


class Restoration:
    def __init__(self, network: Network, vertex: Ints, parent: Ints, hours: Floats) -> None:
        """Take each zone's top vertex, its parent zone, and the switching time of its device."""
        self.network, self.vertex, self.hours = network, vertex, hours
        self.end = network.ends[vertex]
        self.quicker = trees.nearest_lower(parent, hours)
        ties = network.ties
        self.ties = ties.near.argsort(kind="stable")  # so that those below a device are a range
        self.first_tie, self.stop_tie = ties.near[self.ties].searchsorted([vertex, self.end])
        self.first_tie[0] = self.stop_tie[0] = 0
        self.quickest_tie = ties.switch_hours.min(initial=np.inf)
        if self.stop_tie.any():
            self._lay_out_paths()

    def _lay_out_paths(self) -> None:
        """List the devices on the way down to each tie, one tie after another, from position 1."""
        device, at = trees.expand_ranges(self.first_tie, self.stop_tie)
        order = at.argsort(kind="stable")
        self.path, at = np.concatenate([[0], device[order]]), np.concatenate([[-1], at[order]])
        self.path_tie = np.concatenate([at, [-1]])
        following = np.where(self.path_tie[1:] == at, np.arange(1, len(at) + 1), 0)
        self.next_quicker = trees.nearest_lower(following, self.hours[self.path])
        size = len(self.network.ends) + 1
        self.path_firsts = at * size + self.vertex[self.path]  # both are sorted
        self.path_ends = at * size - self.end[self.path]
        self.demand_kw = None
        if np.isfinite(self.network.ties.capacity_kw).any():
            loads = self.network.loads
            self.demand_kw = trees.subtree_sums(self.network.ends, loads.vertex, loads.average_kw)

    def waits(self, zone: Ints, opened: Ints) -> Waits:
        """Return the waits of all loads below the `opened` device, for a fault in each zone."""
        alike, example = columns.group_rows(zone * len(self.vertex) + opened)
        zone, opened = zone[example], opened[example]
        waits, widest = self._from_the_source(zone, opened)
        fault, at = trees.expand_ranges(self.first_tie[widest], self.stop_tie[widest])
        if len(fault):
            offers = self._offers(fault, at, zone[fault], opened[fault])
            waits = columns.concatenate(waits, self._through_ties(offers))
        if len(example) == len(alike):
            return waits
        sizes = np.bincount(waits.fault, minlength=len(example))
        stops = sizes.cumsum()
        fault, row = trees.expand_ranges((stops - sizes)[alike], stops[alike])
        return columns.take(waits, waits.fault.argsort(kind="stable")[row])._replace(fault=fault)

    def _from_the_source(self, zone: Ints, opened: Ints) -> tuple[Waits, Ints]:
        """Return the waits with no tie, and the top of each fault's zone when ties start to work."""
        fault, top, wait = np.arange(len(zone)), zone, np.full(len(zone), np.inf)
        off, cancelled, widest = [(fault, top, wait)], [], zone.copy()
        while len(inner := (top != opened[fault]).nonzero()[0]):
            fault, top = fault[inner], top[inner]
            wait = self.hours[top]
            cancelled.append((fault, top, wait))
            top = np.maximum(self.quicker[top], opened[fault])
            off.append((fault, top, wait))
            is_late = wait > self.quickest_tie
            widest[fault[is_late]] = top[is_late]
        fault, top, wait = map(np.concatenate, zip(*off, *cancelled, strict=True))
        share, no_tie = np.ones(len(fault)), np.full(len(fault), -1)
        share[sum(len(rows[0]) for rows in off) :] = -1
        reaches, level = np.full(len(fault), EVERY_LOAD), np.zeros(len(fault))
        return Waits(fault, self.vertex[top], wait, share, reaches, no_tie, no_tie, level), widest

    def _back_at(self, vertex: Ints, zone: Ints, opened: Ints) -> Floats:
        """Return the first stage at which each vertex is neither in a fault's zone nor below it."""
        hours = np.where((vertex >= self.vertex[opened]) & (vertex < self.end[opened]), np.inf, 0)
        row = hours.nonzero()[0]
        top = zone[row]
        while len(row):
            own = vertex[row]
            is_outside = (own < self.vertex[top]) | (own >= self.end[top])
            row, top = row[is_outside], top[is_outside]
            hours[row] = self.hours[top]
            top = self.quicker[top]
        return hours

    def _offers(self, fault: Ints, at: Ints, zone: Ints, opened: Ints) -> _Offers:
        """Return the offers for these pairs of a fault and a position in `self.ties`."""
        ties, tie = self.network.ties, self.ties[at]
        ready = np.maximum(ties.switch_hours[tie], self._back_at(ties.far[tie], zone, opened))
        otherwise = self._back_at(ties.near[tie], zone, opened)
        # The first device on the way to the tie that does not have the fault below it.
        offset, faulted = at * (len(self.network.ends) + 1), self.vertex[zone]
        first = np.minimum(
            self.path_firsts.searchsorted(offset + faulted, "right"),
            self.path_ends.searchsorted(offset - faulted),
        )
        pair = ((self.path_tie[first] == at) & (ready < otherwise)).nonzero()[0]
        step, until = first[pair], otherwise[pair]
        found = [(pair[:0], step[:0], until[:0])]
        while len(pair):  # a device is the top of the island until a nearer one works
            device = self.path[step]
            hours = self.hours[device]
            start = np.maximum(hours, ready[pair])
            is_in_time = start < until
            found.append((pair[is_in_time], device[is_in_time], start[is_in_time]))
            step, until = self.next_quicker[step], np.minimum(until, hours)
            goes_on = (step > 0) & (ready[pair] < until)
            pair, step, until = pair[goes_on], step[goes_on], until[goes_on]
        pair, device, start = map(np.concatenate, zip(*found, strict=True))
        outermost = self.path[first[pair]]
        return _Offers(fault[pair], tie[pair], device, outermost, start, otherwise[pair])

    def _through_ties(self, offers: _Offers) -> Waits:
        """Return the changes that ties make to the waits.

        Each load has its share from the first offer, and from a later one only what that adds. So
        an offer takes its share out of the later offers for its loads, then out of their last wait.
        """
        offers, share, reaches, offset = self._worth_taking(offers)
        # A tree whose root is the wait with no tie. An island's offers come before a wider one's.
        later = trees.enclosing(
            np.concatenate([[0], offset + self.vertex[offers.device]]),
            np.concatenate(
                [[offset.max(initial=0) + self.end[0]], offset + self.end[offers.device]]
            ),
        )
        shares, hours = np.concatenate([[1], share]), np.concatenate([[0], offers.hours])
        larger = trees.nearest_lower(later, -shares)
        row, step, taken = np.arange(len(share)), later[1:], np.zeros(len(share))
        found = [(row, offers.hours, share, taken)]
        while len(row):
            level = np.minimum(share[row], shares[step])
            replaced = np.where(step, hours[step], offers.otherwise[row])
            found.append((row, replaced, taken - level, taken))
            is_short = level < share[row]
            row, step, taken = row[is_short], larger[step[is_short]], level[is_short]
        row, hours, share, level = map(np.concatenate, zip(*found, strict=True))
        vertex, island = self.vertex[offers.device[row]], self.vertex[offers.outermost[row]]
        fault, tie = offers.fault[row], offers.tie[row]
        return Waits(fault, vertex, hours, share, reaches[row], tie, island, level)

    def _worth_taking(self, offers: _Offers) -> tuple[_Offers, Floats, Ints, Ints]:
        """List each offer for each group of phasings for which it beats the island's earlier ones.

        Returns those offers, their shares and phasings, and an offset for vertices that sets each
        fault and group apart. They are sorted by that offset and by island, and then latest first.
        """
        ties = self.network.ties
        groups, carries = _carried_alike(ties.phases)
        row, group = carries[offers.tie].nonzero()
        tie, device = offers.tie[row], offers.device[row]
        share = ties.success[tie]
        if self.demand_kw is not None:
            capacity, demand = ties.capacity_kw[tie], self.demand_kw[self.vertex[device]]
            share *= np.divide(capacity, demand, out=np.ones(len(row)), where=capacity < demand)
        offset = (offers.fault[row] * len(groups) + group) * self.end[0]
        island = offset + self.vertex[device]
        order = np.lexsort((-share, offers.hours[row], -island))
        # A complex number sorts by its real part first, so this is a running maximum by island.
        best = np.maximum.accumulate((1j * share - island)[order])
        order = order[best != np.concatenate([[np.nan], best[:-1]])][::-1]
        return columns.take(offers, row[order]), share[order], groups[group[order]], offset[order]


def _carried_alike(tie_phases: Ints) -> tuple[Ints, Bools]:
    """Group the phasings that the same ties carry. Return the groups, and which each tie carries."""
    groups = [EVERY_LOAD]
    for phases in np.bincount(tie_phases).nonzero()[0].tolist():
        within = _WITHIN[phases]
        groups = [part for group in groups for part in (group & within, group & ~within) if part]
    sets = np.array(groups)
    return sets, (np.array(_WITHIN)[tie_phases, None] & sets) > 0
