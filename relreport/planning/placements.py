"""What one new device would change, for every position at once, in a few passes over the tree.

A device at vertex v touches three sets of faults, and each is a sum along paths of the tree:

- those in *lower* zones that no device below v clears: only who clears them changes;
- its *own*, from v down to the next devices: they get a new zone, with its own islands and ties;
- the *rest* of the zone above v: what lies below v becomes one island.

These are the rules of `effects`, solved for the difference. The tests hold the two together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relreport.network import trees
from relreport.network.effects import Tracer
from relreport.network.model import ALL_PHASES, Components, Devices, Network
from relreport.network.trees import Floats, Ints
from relreport.planning.interruption_cost import MEASURES, Worth, summed


class _Islands(NamedTuple):
    vertex: Ints
    head: Ints  # the top of the faulted zone
    tie: Ints
    switch_hours: Floats  # the longest of the times that are known beforehand
    carried: Floats  # the share that returns, times the chance that the tie works


def changes(network: Network, worth: Worth, new: Devices, faults: Components) -> Floats:
    """Return the change in the measures that each new device would make alone.

    Each stands at a section's body, and `faults` has its own rates. None may take away the only
    protection of its feeder.
    """
    placing = _Placing(network, worth, new)
    parts, total = network.components, np.zeros((len(MEASURES), len(new.vertex)))
    for (repair, phases), rates, added in _groups(
        [(each.permanent_rate, each.repair_hours, each.phases) for each in (parts, faults)]
    ):
        total += placing.permanent(rates, added, repair, int(phases))
    for (phases,), rates, added in _groups(
        [(each.temporary_rate, each.phases) for each in (parts, faults)]
    ):
        total += placing.temporary(rates, added, int(phases))
    for (repair,), rates, added in _groups(
        [(each.open_rate, each.repair_hours) for each in (parts, faults)]
    ):
        total += placing.open(rates, added, repair)
    return total


def passes(parts: Components) -> int:
    """Return about how many times `changes` goes over the tree."""
    kinds = len(np.unique(parts.repair_hours + 1j * parts.phases))
    return kinds * (2 if parts.open_rate.any() else 1) + 1


def _groups(
    both: list[tuple[Floats | Ints, ...]],
) -> Iterator[tuple[tuple[float, ...], Floats, Floats]]:
    """Yield each distinct key, with the rates that have it among the old and the new components."""
    rates, *keys = (np.concatenate(pair) for pair in zip(*both, strict=True))
    count, left = len(both[0][0]), rates > 0
    while left.any():
        key = tuple(float(column[left.argmax()]) for column in keys)
        chosen = np.all([column == value for column, value in zip(keys, key, strict=True)], axis=0)
        left &= ~chosen
        yield key, (rates * chosen)[:count], (rates * chosen)[count:]


class _Placing:
    def __init__(self, network: Network, worth: Worth, new: Devices) -> None:
        self.network, self.worth, self.new, self.at = network, worth, new, new.vertex
        self.tracer = tracer = Tracer(network, with_maintenance=False)
        self.heads, self.tops = tracer.heads, tracer.zones.vertex
        self.over = network.parents[self.tops]  # by zone: the vertex just above it
        self.part_zones = tracer.zones.of_vertex[network.components.vertex]
        self.zone = tracer.zones.of_vertex[self.at]
        self.above = tracer.zones.of_vertex[network.parents[self.at]]

        self.faulted, self.clearing, self.chance = self._chains()
        self.is_fuse = (self.heads.fuse_phases > 0).astype(float)
        self.fused = np.bincount(  # by zone: the chance that it is a fuse that clears a fault
            self.faulted, self.chance * self.is_fuse[self.clearing], len(self.tops)
        ).astype(float)
        self.works = new.is_protective * np.where(tracer.protector[self.above] == 0, 1, new.success)
        self.is_new_fuse = (new.fuse_phases > 0).astype(float)
        self.new_fused = self.works * self.is_new_fuse + (1 - self.works) * self.fused[self.above]
        self.trips: dict[tuple[int, float], Floats] = {}

        loads, hours = network.loads, self.heads.switch_hours
        self.demand = trees.gathered(network.ends, loads.vertex, loads.average_kw)
        islands, parents = tracer.islands, tracer.island_parents
        self.old = self._islands(
            self.tops[islands],
            self.tops[parents],
            tracer.island_ties,
            np.maximum(hours[islands], hours[parents]),
        )
        self._find_new_islands()

    def _chains(self) -> tuple[Ints, Ints, Floats]:
        """List each zone with each device that may clear its faults, and the chance that it does."""
        tracer, zone = self.tracer, np.arange(len(self.tops))
        device, left, found = tracer.protector, np.ones(len(zone)), []
        while len(zone):
            found.append((zone, device, left * tracer.success[device]))
            left = left * (1 - tracer.success[device])
            failing = left > 1e-14
            zone, device, left = zone[failing], tracer.backup[device[failing]], left[failing]
        zones, devices, chances = map(np.concatenate, zip(*found, strict=True))
        return zones, devices, chances

    def _find_new_islands(self) -> None:
        """Find the islands `below` each new device, and the `whole` one that it heads itself."""
        network, ties, zone_of = self.network, self.network.ties, self.tracer.zones.of_vertex

        def is_fed(tie: Ints, faulted: Ints) -> trees.Bools:
            return (ties.far[tie] < faulted) | (ties.far[tie] >= network.ends[faulted])

        tie, vertex, island = np.arange(len(ties.near)), ties.near, np.zeros_like(ties.near)
        climbed = [(tie[:0], vertex[:0], island[:0])]
        while len(tie):  # every tie climbs until its far end would be cut off too
            island = np.where(self.tops[zone_of[vertex]] == vertex, vertex, island)
            vertex = network.parents[vertex]
            going = is_fed(tie, vertex)
            tie, vertex, island = tie[going], vertex[going], island[going]
            climbed.append((tie, vertex, island))
        tie, vertex, island = map(np.concatenate, zip(*climbed, strict=True))

        quickest = np.full(len(zone_of), len(ties.near))
        usable = is_fed(tie, self.tops[zone_of[network.parents[vertex]]])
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
        self.below_of, pair = trees.spread(
            np.searchsorted(vertex, self.at), np.searchsorted(vertex, self.at, "right")
        )
        hours = np.maximum(
            self.new.switch_hours[self.below_of], self.heads.switch_hours[zone_of[island[pair]]]
        )
        self.below = self._islands(island[pair], vertex[pair], tie[pair], hours)

    def _islands(self, vertex: Ints, head: Ints, tie: Ints, hours: Floats) -> _Islands:
        ties, demand = self.network.ties, self.demand[vertex]
        capacity = ties.capacity_kw[tie]
        share = np.divide(capacity, demand, out=np.ones(len(tie)), where=capacity < demand)
        hours = np.maximum(hours, ties.switch_hours[tie])
        return _Islands(vertex, head, tie, hours, share * ties.success[tie])

    def _along(self, starts: Ints, stops: Ints, amounts: Floats) -> Floats:
        """Sum, at each new device, the amounts whose way up from start to before stop passes it."""
        vertices, signed = np.concatenate([starts, stops]), np.concatenate([amounts, -amounts])
        return trees.gathered(self.network.ends, vertices, signed)[self.at]

    def _each_along(self, starts: Ints, stops: Ints, measures: Floats) -> Floats:
        if not len(starts):
            return np.zeros((len(MEASURES), 1))
        return np.array([self._along(starts, stops, row) for row in measures])

    def _reached(self, vertex: Ints, phases: int, fused: Floats) -> Floats:
        """Return the weights that go off, given the chance that only the faulted phases do."""
        weights = self.worth.reached(vertex)
        if phases == ALL_PHASES:
            return weights
        return weights + fused * (self.worth.reached(vertex, phases) - weights)

    def _saved(self, islands: _Islands, weights: Floats, repair: float) -> Floats:
        """Return what each island's transfer changes, for one fault."""
        if not len(islands.vertex):
            return np.zeros((len(MEASURES), 0))
        value, switched = self.worth.valuation.of, np.minimum(islands.switch_hours, repair)
        return islands.carried * (value(weights, switched) - value(weights, repair))

    def _tripped(self, zone: Ints, phases: int, hours: Floats) -> Floats:
        """Return the measures of all that a fault in each zone trips, if it stays off so long."""
        found = np.zeros((len(MEASURES), len(zone)))
        for wait in np.unique(hours).tolist():
            if (phases, wait) not in self.trips:
                weights = self._reached(self.tops, phases, self.is_fuse)
                each = self.worth.valuation.of(weights, wait).take(self.clearing, axis=1)
                self.trips[phases, wait] = summed(self.faulted, each * self.chance, len(self.tops))
            np.copyto(found, self.trips[phases, wait].take(zone, axis=1), where=hours == wait)
        return found

    def permanent(self, rates: Floats, added: Floats, repair: float, phases: int) -> Floats:
        """Return the change for permanent faults of one repair time, on one set of phases."""
        value, zones, old = self.worth.valuation.of, np.arange(len(self.tops)), self.old
        islands_zone, count = self.tracer.island_parents, len(self.at)
        zone_rates = np.bincount(self.part_zones, rates, len(zones)).astype(float)
        switched = np.where(zone_rates > 0, np.minimum(self.heads.switch_hours, repair), 0)
        cleared_here = self._reached(self.at, phases, self.is_new_fuse)

        def newly_tripped(hours: Floats) -> Floats:
            backed_up = self._tripped(self.above, phases, hours)
            return backed_up + self.works * (value(cleared_here, hours) - backed_up)

        def awaited(fused: Floats) -> tuple[Floats, Floats]:
            """Return each zone's wait beyond the switching, and its islands' transfers alone."""
            weights = self._reached(self.tops, phases, fused)
            saved = self._saved(old, self._reached(old.vertex, phases, fused[islands_zone]), repair)
            waits = value(weights, repair) - value(weights, switched)
            return waits + summed(islands_zone, saved, len(zones)), saved

        waits, saved = awaited(self.fused)
        before = self._tripped(zones, phases, switched) + waits
        weights = self._reached(self.at, phases, self.new_fused)
        hours = np.minimum(self.new.switch_hours, repair)
        below = self._reached(self.below.vertex, phases, self.new_fused[self.below_of])
        after = newly_tripped(hours) + value(weights, repair) - value(weights, hours)
        after += summed(self.below_of, self._saved(self.below, below, repair), count)
        own = self._along(self.network.components.vertex, self.over[self.part_zones], rates)
        total = (own + added) * after - own * before.take(self.zone, axis=1)

        rest = zone_rates[self.above] - own * (self.zone == self.above)
        whole = self._reached(self.whole.vertex, phases, self.fused[self.above[self.whole_of]])
        total += rest * summed(self.whole_of, self._saved(self.whole, whole, repair), count)
        total -= rest * self._each_along(old.vertex, old.head, saved)

        lower = np.flatnonzero((self.faulted != self.clearing) & (zone_rates[self.faulted] > 0))
        faulted = self.faulted[lower]
        path = self.over[faulted], self.over[self.clearing[lower]]
        rising = zone_rates[faulted] * self.chance[lower]
        for wait in np.unique(switched[faulted]):
            hours = np.full(count, wait)
            change = newly_tripped(hours) - self._tripped(self.zone, phases, hours)
            total += self._along(*path, rising * (switched[faulted] == wait)) * change
        if phases != ALL_PHASES and len(lower):
            by_fuse = awaited(np.ones(len(zones)))[0] - awaited(np.zeros(len(zones)))[0]
            spared = self._each_along(*path, rising * by_fuse.take(faulted, axis=1))
            total += (self.new_fused - self.fused[self.zone]) * spared
        return total

    def temporary(self, rates: Floats, added: Floats, phases: int) -> Floats:
        """Return the change for temporary faults on one set of phases."""
        value, heads, new = self.worth.valuation.of, self.heads, self.new
        recloser, count = self.tracer.recloser, len(self.tops)
        blink = value(self.worth.reached(self.tops), np.nan)
        blown = value(self._reached(self.tops, phases, self.is_fuse), heads.switch_hours)
        is_saved, upstream = heads.saves_fuses[recloser], blink.take(recloser, axis=1)
        outcome = np.where(heads.recloses | is_saved, upstream, blown)
        expected = summed(self.faulted, outcome.take(self.clearing, axis=1) * self.chance, count)

        is_saved_now = np.where(new.recloses, new.saves_fuses, is_saved[self.above])
        new_blink = value(self.worth.reached(self.at), np.nan)
        new_blink = np.where(new.recloses, new_blink, upstream.take(self.above, axis=1))
        new_blown = value(self._reached(self.at, phases, self.is_new_fuse), new.switch_hours)
        after = self.works * np.where(new.recloses | is_saved_now, new_blink, new_blown)
        after += (1 - self.works) * expected.take(self.above, axis=1)

        rising = np.bincount(self.part_zones, rates, count)[self.faulted] * self.chance
        cleared = np.bincount(self.clearing, rising, count).astype(float)
        arriving = trees.gathered(
            self.network.ends,
            np.concatenate([self.network.components.vertex, self.over]),
            np.concatenate([rates, -cleared]),
        )[self.at]
        total: Floats = (arriving + added) * after - arriving * expected.take(self.zone, axis=1)

        # A fuse below is saved, or no longer, by whichever reclosing device is now the nearest.
        path, fusing = (self.over, self.over[recloser]), cleared * ~heads.recloses
        total -= self._each_along(*path, fusing * outcome)
        now_saved = self._along(*path, fusing) * new_blink
        return total + np.where(is_saved_now, now_saved, self._each_along(*path, fusing * blown))

    def open(self, rates: Floats, added: Floats, repair: float) -> Floats:
        """Return the change for open circuits of one repair time. Only their transfers differ."""
        network, count, size = self.network, len(self.at), len(self.network.ends) + 1
        vertex = network.components.vertex
        steps = np.bincount(vertex, rates, size) - np.bincount(network.ends[vertex], rates, size)
        over = np.cumsum(steps)[network.parents]  # the rate of all that lies above each vertex

        def saved(islands: _Islands) -> Floats:
            return self._saved(islands, self.worth.reached(islands.vertex), repair)

        def yearly(islands: _Islands, more: Floats | float = 0) -> Floats:
            rates: Floats = over[islands.vertex] - over[islands.head] + more
            return saved(islands) * rates

        total = added * self.worth.valuation.of(self.worth.reached(self.at), repair)
        total += summed(self.below_of, yearly(self.below, added[self.below_of]), count)
        total += summed(self.whole_of, yearly(self.whole), count)
        old = self.old
        total -= self._each_along(old.vertex, old.head, yearly(old))
        # Where a device is replaced, the islands of its zone are not on such a path.
        replaced = summed(self.tracer.island_parents, yearly(old), len(self.tops))
        total -= replaced.take(self.zone, axis=1) * (self.zone != self.above)
        return total
