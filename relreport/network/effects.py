"""What each fault does: who goes off, and for how long. docs/network.md gives the rules.

A *case* is one kind of fault on one component, cleared by one device. Its effect is a few *cuts*,
each of which says "everything below this vertex waits so long". A cut with a negative share takes
back part of a wider one, so no fault needs a search of the tree.
"""

from typing import Any, NamedTuple

import numpy as np

from relreport.network import trees
from relreport.network.model import ALL_PHASES, Components, Devices, Network
from relreport.network.trees import Bools, Floats, Ints

PERMANENT, TEMPORARY, OPEN, MAINTENANCE, SUPPLY = range(5)
_NEGLIGIBLE = 1e-14  # the chance that a whole chain of devices fails, below which it is dropped


class Threshold(NamedTuple):
    """Where sustained interruptions begin."""

    minutes: float = 5.0
    is_sustained: bool = False  # one of exactly that length

    def sustains(self, hours: Floats) -> Bools:
        margin = -0.005 if self.is_sustained else 0.005  # of a second, as for logs
        return hours > (self.minutes * 60 + margin) / 3600


class Cases(NamedTuple):
    component: Ints
    kind: Ints
    rate: Floats
    hours: Floats  # of the repair or the work; NaN for a temporary fault
    phases: Ints  # a load is affected if it has one of these


class Cuts(NamedTuple):
    case: Ints
    vertex: Ints
    hours: Floats  # NaN for a reclosure, which takes no time
    share: Floats
    tie: Ints  # the cut applies only if this tie works; -1 for always


class Zones(NamedTuple):
    """The parts between devices. Zone k lies below device k - 1; zone 0 holds the sources."""

    of_vertex: Ints
    vertex: Ints
    parent: Ints


def zones_of(network: Network) -> Zones:
    heads = np.concatenate([[0], network.devices.vertex])
    numbers = np.zeros(len(network.parents), np.intp)
    numbers[heads] = np.arange(len(heads))
    of_vertex = numbers[trees.nearest_marked(network.parents, numbers > 0)]
    return Zones(of_vertex, heads, of_vertex[network.parents[heads]])


def effects(network: Network, with_maintenance: bool = False) -> tuple[Cases, Cuts]:
    """Trace the network's own components. `network.supply` adds its outages to any total."""
    return Tracer(network, with_maintenance).trace(slice(None))


class Tracer:
    """Works out a network's zones and ties once, then the effects of any of its components."""

    def __init__(self, network: Network, with_maintenance: bool) -> None:
        self.network, self.with_maintenance = network, with_maintenance
        self.zones = zones = zones_of(network)
        # With a first entry for zone 0, a device's arrays are those of the zone below it.
        columns: list[Any] = [
            np.concatenate([np.zeros(1, each.dtype), each]) for each in network.devices
        ]
        self.heads = heads = Devices(*columns)
        self.protector = trees.nearest_marked(zones.parent, heads.is_protective)
        self.backup = self.protector[zones.parent]
        self.success = np.where(self.backup == 0, 1, heads.success)  # the last device always works
        self.recloser = trees.nearest_marked(zones.parent, heads.recloses)
        self.islands, self.island_ties = _quickest_ties(network, zones)
        self.island_parents = zones.parent[self.islands]
        self.carried = _carried_shares(network, zones.vertex[self.islands], self.island_ties)

    def trace(self, components: slice) -> tuple[Cases, Cuts]:
        """Return the cases of these components, numbered from the first of them, and their cuts."""
        columns: list[Any] = [column[components] for column in self.network.components]
        self.parts = parts = Components(*columns)
        self.cases: list[Cases] = []
        self.cuts: list[Cuts] = []
        self._add_permanent_faults()
        self._add_temporary_faults()
        self._add_unnoticed(OPEN, parts.open_rate, parts.repair_hours)
        if self.with_maintenance:
            self._add_unnoticed(MAINTENANCE, parts.maintenance_rate, parts.maintenance_hours)
        return (
            Cases(*map(np.concatenate, zip(*self.cases, strict=True))),
            Cuts(*map(np.concatenate, zip(*self.cuts, strict=True))),
        )

    def _add_permanent_faults(self) -> None:
        component, clearing, rate = self._cleared(self.parts.permanent_rate)
        zone = self.zones.of_vertex[self.parts.vertex[component]]
        repair = self.parts.repair_hours[component]
        case = self._add_cases(component, PERMANENT, rate, repair, self.heads.fuse_phases[clearing])
        self._cut(case, self.zones.vertex[zone], repair)
        wider = np.flatnonzero(clearing != zone)
        switched = np.minimum(self.heads.switch_hours[zone[wider]], repair[wider])
        self._cut(case[wider], self.zones.vertex[clearing[wider]], switched)
        self._cut(case[wider], self.zones.vertex[zone[wider]], switched, -1)
        self._transfer(case, self.zones.vertex[zone], repair)

    def _add_temporary_faults(self) -> None:
        heads = self.heads
        component, clearing, rate = self._cleared(self.parts.temporary_rate)
        recloser = self.recloser[clearing]
        is_reclosed = (recloser == clearing) | heads.saves_fuses[recloser]
        fused = heads.fuse_phases[clearing] * ~is_reclosed
        case = self._add_cases(component, TEMPORARY, rate, np.full(len(rate), np.nan), fused)
        top = self.zones.vertex[np.where(is_reclosed, recloser, clearing)]
        self._cut(case, top, np.where(is_reclosed, np.nan, heads.switch_hours[clearing]))

    def _add_unnoticed(self, kind: int, rates: Floats, hours: Floats) -> None:
        """Add open circuits or maintenance, neither of which trips a device."""
        component = np.flatnonzero(rates > 0)
        if not len(component):
            return
        top = self.parts.vertex[component]
        if kind == MAINTENANCE:
            top = self.zones.vertex[self.zones.of_vertex[top]]
        nowhere = np.zeros(len(component), np.intp)
        case = self._add_cases(component, kind, rates[component], hours[component], nowhere)
        self._cut(case, top, hours[component])
        self._transfer(case, top, hours[component], is_beforehand=kind == MAINTENANCE)

    def _cleared(self, rates: Floats) -> tuple[Ints, Ints, Floats]:
        """Split each component's rate among the devices that may clear its faults."""
        component = np.flatnonzero(rates > 0)
        device = self.protector[self.zones.of_vertex[self.parts.vertex[component]]]
        rate, chance = rates[component], self.success[device]
        found = [(component, device, rate * chance)]
        left = 1 - chance
        while len(failing := np.flatnonzero(left > _NEGLIGIBLE)):
            component, rate, left = component[failing], rate[failing], left[failing]
            device = self.backup[device[failing]]
            found.append((component, device, rate * left * self.success[device]))
            left = left * (1 - self.success[device])
        components, devices, split = map(np.concatenate, zip(*found, strict=True))
        return components, devices, split

    def _add_cases(
        self, component: Ints, kind: int, rate: Floats, hours: Floats, fused: Ints
    ) -> Ints:
        """`fused` holds the phases of the fuse that clears each case, if one does."""
        first = sum(len(cases.rate) for cases in self.cases)
        own = self.parts.phases[component]
        phases = np.where(fused & ~own, own, ALL_PHASES)
        self.cases.append(Cases(component, np.full(len(rate), kind), rate, hours, phases))
        return np.arange(first, first + len(rate))

    def _cut(
        self,
        case: Ints,
        vertex: Ints,
        hours: Floats,
        share: Floats | float = 1,
        tie: Ints | int = -1,
    ) -> None:
        self.cuts.append(
            Cuts(case, vertex, hours, np.full(len(case), share, float), np.full(len(case), tie))
        )

    def _transfer(self, case: Ints, top: Ints, repair: Floats, is_beforehand: bool = False) -> None:
        """Let the islands below each case's top vertex return through their ties."""
        if not len(self.islands) or not len(case):
            return
        network, zones = self.network, self.zones
        zone = zones.of_vertex[top]
        row, at = trees.spread(
            np.searchsorted(self.island_parents, zone),
            np.searchsorted(self.island_parents, zone, "right"),
        )
        vertex = zones.vertex[self.islands[at]]
        is_off = (vertex >= top[row]) & (vertex < network.ends[top[row]])
        row, at, vertex = row[is_off], at[is_off], vertex[is_off]
        island, tie, share = self.islands[at], self.island_ties[at], self.carried[at]
        self._cut(case[row], vertex, repair[row], -share, tie)
        if not is_beforehand:
            hours = np.maximum(self.heads.switch_hours[zone[row]], self.heads.switch_hours[island])
            hours = np.maximum(hours, network.ties.switch_hours[tie])
            self._cut(case[row], vertex, np.minimum(hours, repair[row]), share, tie)


def _carried_shares(network: Network, islands: Ints, ties: Ints) -> Floats:
    capacity, shares = network.ties.capacity_kw[ties], np.ones(len(ties))
    if np.isinf(capacity).all():
        return shares
    demand = trees.gathered(network.ends, network.loads.vertex, network.loads.average_kw)[islands]
    return np.divide(capacity, demand, out=shares, where=capacity < demand)


def _quickest_ties(network: Network, zones: Zones) -> tuple[Ints, Ints]:
    """Return the zones that a tie can feed while their parent is out, by parent, and those ties."""
    ties = network.ties
    best = np.full(len(zones.vertex), len(ties.near))
    tie, island = np.arange(len(ties.near)), zones.of_vertex[ties.near]
    while len(tie):  # every tie climbs until its far end would be cut off too
        faulted = zones.vertex[zones.parent[island]]
        is_fed = (ties.far[tie] < faulted) | (ties.far[tie] >= network.ends[faulted])
        tie, island = tie[is_fed], island[is_fed]
        np.minimum.at(best, island, tie)
        island = zones.parent[island]
    islands = np.flatnonzero(best < len(ties.near))
    islands = islands[np.argsort(zones.parent[islands], kind="stable")]
    return islands, best[islands]
