"""The effect of adding one device, for all candidate positions at once, in a few tree passes.

A new device at vertex v changes three groups of faults. Each change is a sum along tree paths:

- *lower* faults, in zones below v, that no device below v clears: another device now clears them;
- its *own* faults, between v and the next devices: they get a new zone, with new islands and ties;
- the *rest* of the zone above v: everything below v becomes one island for them.

The rules are those of `network.effects`, rearranged to give the difference directly. Tests check
that the two agree.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relreport.network import trees
from relreport.network.effects import FaultTracer, carried_shares
from relreport.network.evaluate import sum_by_group
from relreport.network.model import ALL_PHASES, Components, Devices, Network
from relreport.network.trees import Floats, Ints
from relreport.planning.interruption_cost import MEASURES, CostModel


class _Islands(NamedTuple):
    vertex: Ints
    head: Ints  # the top of the faulted zone
    tie: Ints
    switch_hours: Floats  # the longest of the zone's, the island's and the tie's
    carried: Floats  # the share of load restored, times the probability that the tie works


def changes(network: Network, costs: CostModel, new: Devices, faults: Components) -> Floats:
    """Return the change in the measures that each new device would make alone.

    Each device is at a section's body, and `faults` has its own failure rates. None may replace its
    feeder's only protective device with a switch.
    """
    placements = _Placements(network, costs, new)
    parts, total = network.components, np.zeros((len(MEASURES), len(new.vertex)))
    for (repair, phases), rates, added in _groups(
        parts, faults, "permanent_rate", "repair_hours", "phases"
    ):
        total += placements.permanent(rates, added, repair, int(phases))
    for (phases,), rates, added in _groups(parts, faults, "temporary_rate", "phases"):
        total += placements.temporary(rates, added, int(phases))
    for (repair,), rates, added in _groups(parts, faults, "open_rate", "repair_hours"):
        total += placements.open(rates, added, repair)
    return total


def passes(parts: Components) -> int:
    """Return about how many times `changes` goes over the tree."""
    kinds = len(np.unique(parts.repair_hours + 1j * parts.phases))
    return kinds * (2 if parts.open_rate.any() else 1) + 1


def _groups(
    old: Components, new: Components, *fields: str
) -> Iterator[tuple[tuple[float, ...], Floats, Floats]]:
    """Group the components' rates, the first of `fields`, by the other fields.

    Yields each group's key, then the old and the new components' rates, with 0 outside the group.
    """
    rates, *keys = (np.append(getattr(old, name), getattr(new, name)) for name in fields)
    count, left = len(old.vertex), rates > 0
    while left.any():
        key = tuple(float(column[left.argmax()]) for column in keys)
        chosen = np.all([column == value for column, value in zip(keys, key, strict=True)], axis=0)
        left &= ~chosen
        yield key, (rates * chosen)[:count], (rates * chosen)[count:]


class _Placements:
    def __init__(self, network: Network, costs: CostModel, new: Devices) -> None:
        self.network, self.costs, self.new, self.at = network, costs, new, new.vertex
        self.tracer = tracer = FaultTracer(network, with_maintenance=False)
        self.heads, self.tops = tracer.heads, tracer.zones.vertex
        self.over = network.parents[self.tops]  # by zone: the vertex just above it
        self.part_zones = tracer.zones.of_vertex[network.components.vertex]
        self.zone = tracer.zones.of_vertex[self.at]
        self.above = tracer.zones.of_vertex[network.parents[self.at]]

        zones = np.arange(len(self.tops))
        self.faulted, self.clearing, self.chance = tracer.split_by_clearing_device(
            zones, zones, np.ones(len(zones))
        )
        self.is_fuse = (self.heads.fuse_phases > 0).astype(float)
        self.fused = np.bincount(  # by zone: the chance that it is a fuse that clears a fault
            self.faulted, self.chance * self.is_fuse[self.clearing], len(self.tops)
        ).astype(float)
        success = np.where(tracer.protector[self.above] == 0, 1, new.success)
        self.works = np.where(new.is_protective, success, 0)
        self.is_new_fuse = (new.fuse_phases > 0).astype(float)
        self.new_fused = self.works * self.is_new_fuse + (1 - self.works) * self.fused[self.above]
        self.trips: dict[tuple[int, float], Floats] = {}

        islands, parents = tracer.islands, tracer.island_parents
        hours = np.maximum(self.heads.switch_hours[islands], self.heads.switch_hours[parents])
        self.old = self._islands(self.tops[islands], self.tops[parents], tracer.island_ties, hours)
        self._find_new_islands()

    def _find_new_islands(self) -> None:
        """Find the islands `below` each new device, and the `whole` island that it is the top of."""
        network, ties, zone_of = self.network, self.network.ties, self.tracer.zones.of_vertex
        tie, vertex, island = np.arange(len(ties.near)), ties.near, np.zeros_like(ties.near)
        climbed = [(tie[:0], vertex[:0], island[:0])]
        while len(tie):  # every tie climbs until its far end would be cut off too
            island = np.where(self.tops[zone_of[vertex]] == vertex, vertex, island)
            vertex = network.parents[vertex]
            is_fed = ~trees.in_subtree(network.ends, ties.far[tie], vertex)
            tie, vertex, island = tie[is_fed], vertex[is_fed], island[is_fed]
            climbed.append((tie, vertex, island))
        tie, vertex, island = map(np.concatenate, zip(*climbed, strict=True))

        quickest = np.full(len(zone_of), len(ties.near))
        faulted = self.tops[zone_of[network.parents[vertex]]]
        usable = ~trees.in_subtree(network.ends, ties.far[tie], faulted)
        np.minimum.at(quickest, vertex[usable], tie[usable])
        self.whole_of = of = np.flatnonzero(quickest[self.at] < len(ties.near))
        hours = np.maximum(self.new.switch_hours[of], self.heads.switch_hours[self.above[of]])
        self.whole = self._islands(
            self.at[of], self.tops[self.above[of]], quickest[self.at[of]], hours
        )

        order = np.flatnonzero(island)
        order = order[np.argsort(tie[order], kind="stable")]
        _, firsts = np.unique(vertex[order] * len(zone_of) + island[order], return_index=True)
        tie, vertex, island = (column[order[firsts]] for column in (tie, vertex, island))
        self.below_of, pair = trees.expand_ranges(
            np.searchsorted(vertex, self.at), np.searchsorted(vertex, self.at, "right")
        )
        hours = np.maximum(
            self.new.switch_hours[self.below_of], self.heads.switch_hours[zone_of[island[pair]]]
        )
        self.below = self._islands(island[pair], vertex[pair], tie[pair], hours)

    def _islands(self, vertex: Ints, head: Ints, tie: Ints, hours: Floats) -> _Islands:
        ties, share = self.network.ties, carried_shares(self.network, vertex, tie)
        hours = np.maximum(hours, ties.switch_hours[tie])
        return _Islands(vertex, head, tie, hours, share * ties.success[tie])

    def _path_sums(self, starts: Ints, stops: Ints, amounts: Floats) -> Floats:
        """Return, for each new device, the sum of the amounts whose path passes through it.

        Each amount's path leads up the tree from its start, and ends just below its stop.
        """
        vertices, signed = np.concatenate([starts, stops]), np.concatenate([amounts, -amounts])
        return trees.subtree_sums(self.network.ends, vertices, signed)[self.at]

    def _path_sums_by_measure(self, starts: Ints, stops: Ints, measures: Floats) -> Floats:
        if not len(starts):
            return np.zeros((len(MEASURES), 1))
        return np.array([self._path_sums(starts, stops, row) for row in measures])

    def _reached(self, vertex: Ints, phases: int, fused: Floats) -> Floats:
        """Return the weights interrupted below each vertex, if a fuse clears with chance `fused`."""
        weights = self.costs.weights_reached(vertex)
        if phases == ALL_PHASES:
            return weights
        return weights + fused * (self.costs.weights_reached(vertex, phases) - weights)

    def _saved(self, islands: _Islands, weights: Floats, repair: float) -> Floats:
        """Return the change in the measures that each island's transfer makes, for one fault."""
        if not len(islands.vertex):
            return np.zeros((len(MEASURES), 0))
        value, switched = self.costs.valuation.measures, np.minimum(islands.switch_hours, repair)
        return islands.carried * (value(weights, switched) - value(weights, repair))

    def _expected(self, by_device: Floats) -> Floats:
        """Average the measures of each clearing device's operation, for a fault in each zone."""
        weighted = by_device.take(self.clearing, axis=1) * self.chance
        return sum_by_group(self.faulted, weighted, len(self.tops))

    def _tripped(self, zone: Ints, phases: int, hours: Floats) -> Floats:
        """Return the measures of interrupting, for `hours`, all that a fault in each zone trips."""
        found = np.zeros((len(MEASURES), len(zone)))
        for wait in np.unique(hours).tolist():
            if (phases, wait) not in self.trips:
                weights = self._reached(self.tops, phases, self.is_fuse)
                measures = self.costs.valuation.measures(weights, wait)
                self.trips[phases, wait] = self._expected(measures)
            np.copyto(found, self.trips[phases, wait].take(zone, axis=1), where=hours == wait)
        return found

    def permanent(self, rates: Floats, added: Floats, repair: float, phases: int) -> Floats:
        """Return the change for permanent faults of one repair time, on one set of phases."""
        value, zones, old = self.costs.valuation.measures, np.arange(len(self.tops)), self.old
        islands_zone, count = self.tracer.island_parents, len(self.at)
        zone_rates = np.bincount(self.part_zones, rates, len(zones)).astype(float)
        switched = np.where(zone_rates > 0, np.minimum(self.heads.switch_hours, repair), 0)
        cleared_here = self._reached(self.at, phases, self.is_new_fuse)

        def newly_tripped(hours: Floats) -> Floats:
            backed_up = self._tripped(self.above, phases, hours)
            return backed_up + self.works * (value(cleared_here, hours) - backed_up)

        def awaited(fused: Floats) -> tuple[Floats, Floats]:
            """Return each zone's measures from switching to repair, and each transfer's part."""
            weights = self._reached(self.tops, phases, fused)
            saved = self._saved(old, self._reached(old.vertex, phases, fused[islands_zone]), repair)
            waits = value(weights, repair) - value(weights, switched)
            return waits + sum_by_group(islands_zone, saved, len(zones)), saved

        waits, saved = awaited(self.fused)
        before = self._tripped(zones, phases, switched) + waits
        weights = self._reached(self.at, phases, self.new_fused)
        hours = np.minimum(self.new.switch_hours, repair)
        below = self._reached(self.below.vertex, phases, self.new_fused[self.below_of])
        after = newly_tripped(hours) + value(weights, repair) - value(weights, hours)
        after += sum_by_group(self.below_of, self._saved(self.below, below, repair), count)
        own = self._path_sums(self.network.components.vertex, self.over[self.part_zones], rates)
        total = (own + added) * after - own * before.take(self.zone, axis=1)

        rest = zone_rates[self.above] - np.where(self.zone == self.above, own, 0)
        whole = self._reached(self.whole.vertex, phases, self.fused[self.above[self.whole_of]])
        total += rest * sum_by_group(self.whole_of, self._saved(self.whole, whole, repair), count)
        total -= rest * self._path_sums_by_measure(old.vertex, old.head, saved)

        lower = np.flatnonzero((self.faulted != self.clearing) & (zone_rates[self.faulted] > 0))
        faulted = self.faulted[lower]
        path = self.over[faulted], self.over[self.clearing[lower]]
        rising = zone_rates[faulted] * self.chance[lower]
        for wait in np.unique(switched[faulted]):
            hours = np.full(count, wait)
            change = newly_tripped(hours) - self._tripped(self.zone, phases, hours)
            total += self._path_sums(*path, rising * (switched[faulted] == wait)) * change
        if phases != ALL_PHASES and len(lower):
            by_fuse = awaited(np.ones(len(zones)))[0] - awaited(np.zeros(len(zones)))[0]
            spared = self._path_sums_by_measure(*path, rising * by_fuse.take(faulted, axis=1))
            total += (self.new_fused - self.fused[self.zone]) * spared
        return total

    def temporary(self, rates: Floats, added: Floats, phases: int) -> Floats:
        """Return the change for temporary faults on one set of phases."""
        value, heads, new = self.costs.valuation.measures, self.heads, self.new
        recloser, count = self.tracer.recloser, len(self.tops)
        momentary = value(self.costs.weights_reached(self.tops), np.nan)
        blown = value(self._reached(self.tops, phases, self.is_fuse), heads.switch_hours)
        is_saved, upstream = heads.saves_fuses[recloser], momentary.take(recloser, axis=1)
        outcome = np.where(heads.recloses | is_saved, upstream, blown)
        expected = self._expected(outcome)

        is_saved_now = np.where(new.recloses, new.saves_fuses, is_saved[self.above])
        new_momentary = value(self.costs.weights_reached(self.at), np.nan)
        new_momentary = np.where(new.recloses, new_momentary, upstream.take(self.above, axis=1))
        new_blown = value(self._reached(self.at, phases, self.is_new_fuse), new.switch_hours)
        after = self.works * np.where(new.recloses | is_saved_now, new_momentary, new_blown)
        after += (1 - self.works) * expected.take(self.above, axis=1)

        rising = np.bincount(self.part_zones, rates, count)[self.faulted] * self.chance
        cleared = np.bincount(self.clearing, rising, count).astype(float)
        arriving = trees.subtree_sums(
            self.network.ends,
            np.concatenate([self.network.components.vertex, self.over]),
            np.concatenate([rates, -cleared]),
        )[self.at]
        total: Floats = (arriving + added) * after - arriving * expected.take(self.zone, axis=1)

        # Whether a fuse below is saved now depends on the reclosing device that has become nearest.
        path, fusing = (self.over, self.over[recloser]), cleared * ~heads.recloses
        total -= self._path_sums_by_measure(*path, fusing * outcome)
        now_saved = self._path_sums(*path, fusing) * new_momentary
        now_blown = self._path_sums_by_measure(*path, fusing * blown)
        return total + np.where(is_saved_now, now_saved, now_blown)

    def open(self, rates: Floats, added: Floats, repair: float) -> Floats:
        """Return the change for open circuits of one repair time. Only their transfers differ."""
        network, count, size = self.network, len(self.at), len(self.network.ends) + 1
        vertex = network.components.vertex
        steps = np.bincount(vertex, rates, size) - np.bincount(network.ends[vertex], rates, size)
        over = np.cumsum(steps)[network.parents]  # the rate of all that lies above each vertex

        def saved(islands: _Islands) -> Floats:
            return self._saved(islands, self.costs.weights_reached(islands.vertex), repair)

        def yearly(islands: _Islands, more: Floats | float = 0) -> Floats:
            rates: Floats = over[islands.vertex] - over[islands.head] + more
            return saved(islands) * rates

        total = added * self.costs.valuation.measures(self.costs.weights_reached(self.at), repair)
        total += sum_by_group(self.below_of, yearly(self.below, added[self.below_of]), count)
        total += sum_by_group(self.whole_of, yearly(self.whole), count)
        old = self.old
        total -= self._path_sums_by_measure(old.vertex, old.head, yearly(old))
        # The path sums miss the islands of a zone whose own device is replaced.
        replaced = sum_by_group(self.tracer.island_parents, yearly(old), len(self.tops))
        total -= replaced.take(self.zone, axis=1) * (self.zone != self.above)
        return total
