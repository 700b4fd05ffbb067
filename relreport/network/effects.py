"""Failure modes and effects: which loads each fault interrupts, and for how long.

A *case* is one kind of fault on one component, cleared by one device. Each case has a few
*effects*, which say "every load below this vertex is off for this long". An effect with a negative
share cancels part of a wider one, so no fault needs a search of the tree. docs/network.md gives
the rules.
"""

from typing import NamedTuple

import numpy as np

from relreport.network import columns, trees
from relreport.network.model import ALL_PHASES, Network
from relreport.network.trees import Bools, Floats, Ints

PERMANENT, TEMPORARY, OPEN, MAINTENANCE, SUPPLY = range(5)
_NEGLIGIBLE = 1e-14  # backup devices are ignored once the chance of needing them is below this


class Threshold(NamedTuple):
    """The duration that divides momentary from sustained interruptions."""

    minutes: float = 5.0
    is_sustained: bool = False  # whether an interruption of exactly that duration is sustained

    def sustains(self, hours: Floats) -> Bools:
        margin = -0.005 if self.is_sustained else 0.005  # seconds; the same as for outage logs
        return hours > (self.minutes * 60 + margin) / 3600


class Cases(NamedTuple):
    component: Ints
    kind: Ints
    rate: Floats
    hours: Floats  # of the repair or the work; NaN for a temporary fault
    phases: Ints  # a load is affected if it has one of these


class Effects(NamedTuple):
    case: Ints
    vertex: Ints
    hours: Floats  # NaN for a reclosure, which takes no time
    share: Floats
    tie: Ints  # the effect applies only if this tie works; -1 if it always applies

    def tie_success(self, network: Network) -> Floats:
        """Return the probability that each effect's tie works, or 1 if it needs none."""
        return np.append(network.ties.success, 1).take(self.tie)

    def rates(self, network: Network, cases: Cases) -> Floats:
        """Return how often each effect happens in a year, times its share."""
        return cases.rate[self.case] * self.share * self.tie_success(network)


class Zones(NamedTuple):
    """The parts of a network between devices. Zone k is below device k - 1; zone 0 has the sources."""

    of_vertex: Ints
    vertex: Ints
    parent: Ints


def zones_of(network: Network) -> Zones:
    heads = np.concatenate([[0], network.devices.vertex])
    numbers = np.zeros(len(network.parents), np.intp)
    numbers[heads] = np.arange(len(heads))
    of_vertex = numbers[trees.nearest_marked(network.parents, numbers > 0)]
    return Zones(of_vertex, heads, of_vertex[network.parents[heads]])


def trace_faults(network: Network, with_maintenance: bool = False) -> tuple[Cases, Effects]:
    """Return the cases and effects of all components. Losses of supply are not among them."""
    return FaultTracer(network, with_maintenance).trace(slice(None))


class FaultTracer:
    """Works out a network's zones and ties once, then the effects of faults on any components."""

    def __init__(self, network: Network, with_maintenance: bool) -> None:
        self.network, self.with_maintenance = network, with_maintenance
        self.zones = zones = zones_of(network)
        self.heads = heads = columns.transform(  # the device atop each zone; zone 0 gets a dummy
            network.devices, lambda column: np.concatenate([np.zeros(1, column.dtype), column])
        )
        self.protector = trees.nearest_marked(zones.parent, heads.is_protective)
        self.backup = self.protector[zones.parent]
        self.success = np.where(self.backup == 0, 1, heads.success)  # the last device always works
        self.recloser = trees.nearest_marked(zones.parent, heads.recloses)
        self.islands, self.island_ties = _quickest_ties(network, zones)
        self.island_parents = zones.parent[self.islands]
        self.carried = carried_shares(network, zones.vertex[self.islands], self.island_ties)

    def trace(self, rows: slice) -> tuple[Cases, Effects]:
        """Return the cases and effects of these rows of components, which are numbered from 0."""
        self.components = components = columns.take(self.network.components, rows)
        self.cases: list[Cases] = []
        self.effects: list[Effects] = []
        self._add_permanent_faults()
        self._add_temporary_faults()
        self._add_without_tripping(OPEN, components.open_rate, components.repair_hours)
        if self.with_maintenance:
            rates, hours = components.maintenance_rate, components.maintenance_hours
            self._add_without_tripping(MAINTENANCE, rates, hours)
        return columns.concatenate(*self.cases), columns.concatenate(*self.effects)

    def _add_permanent_faults(self) -> None:
        component, clearing, rate = self._cleared(self.components.permanent_rate)
        zone = self.zones.of_vertex[self.components.vertex[component]]
        repair = self.components.repair_hours[component]
        case = self._add_cases(component, PERMANENT, rate, repair, self.heads.fuse_phases[clearing])
        self._add_effects(case, self.zones.vertex[zone], repair)
        beyond_zone = np.flatnonzero(clearing != zone)
        switched = np.minimum(self.heads.switch_hours[zone[beyond_zone]], repair[beyond_zone])
        self._add_effects(case[beyond_zone], self.zones.vertex[clearing[beyond_zone]], switched)
        self._add_effects(case[beyond_zone], self.zones.vertex[zone[beyond_zone]], switched, -1)
        self._add_transfers(case, self.zones.vertex[zone], repair)

    def _add_temporary_faults(self) -> None:
        heads = self.heads
        component, clearing, rate = self._cleared(self.components.temporary_rate)
        recloser = self.recloser[clearing]
        is_reclosed = (recloser == clearing) | heads.saves_fuses[recloser]
        fused = np.where(is_reclosed, 0, heads.fuse_phases[clearing])
        case = self._add_cases(component, TEMPORARY, rate, np.full(len(rate), np.nan), fused)
        top = self.zones.vertex[np.where(is_reclosed, recloser, clearing)]
        self._add_effects(case, top, np.where(is_reclosed, np.nan, heads.switch_hours[clearing]))

    def _add_without_tripping(self, kind: int, rates: Floats, hours: Floats) -> None:
        """Add open circuits or maintenance, neither of which trips a device."""
        component = np.flatnonzero(rates > 0)
        if not len(component):
            return
        top = self.components.vertex[component]
        if kind == MAINTENANCE:
            top = self.zones.vertex[self.zones.of_vertex[top]]
        no_fuse = np.zeros(len(component), np.intp)
        case = self._add_cases(component, kind, rates[component], hours[component], no_fuse)
        self._add_effects(case, top, hours[component])
        self._add_transfers(case, top, hours[component], is_planned=kind == MAINTENANCE)

    def _cleared(self, rates: Floats) -> tuple[Ints, Ints, Floats]:
        component = np.flatnonzero(rates > 0)
        zone = self.zones.of_vertex[self.components.vertex[component]]
        return self.split_by_clearing_device(component, zone, rates[component])

    def split_by_clearing_device(
        self, fault: Ints, zone: Ints, rate: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """List each fault with each device that may clear it, and the rate at which that happens."""
        device = self.protector[zone]
        success = self.success[device]
        found, uncleared = [(fault, device, rate * success)], 1 - success
        while len(failing := np.flatnonzero(uncleared > _NEGLIGIBLE)):
            fault, rate, uncleared = fault[failing], rate[failing], uncleared[failing]
            device = self.backup[device[failing]]
            found.append((fault, device, rate * uncleared * self.success[device]))
            uncleared = uncleared * (1 - self.success[device])
        faults, devices, rates = map(np.concatenate, zip(*found, strict=True))
        return faults, devices, rates

    def _add_cases(
        self, component: Ints, kind: int, rate: Floats, hours: Floats, fused: Ints
    ) -> Ints:
        """Add cases, and return their numbers. `fused` is the phases of a clearing fuse, else 0."""
        first = sum(len(cases.rate) for cases in self.cases)
        own = self.components.phases[component]
        phases = np.where(fused & ~own, own, ALL_PHASES)
        self.cases.append(Cases(component, np.full(len(rate), kind), rate, hours, phases))
        return np.arange(first, first + len(rate))

    def _add_effects(
        self,
        case: Ints,
        vertex: Ints,
        hours: Floats,
        share: Floats | float = 1,
        tie: Ints | int = -1,
    ) -> None:
        shares, ties = np.full(len(case), share, float), np.full(len(case), tie)
        self.effects.append(Effects(case, vertex, hours, shares, ties))

    def _add_transfers(
        self, case: Ints, top: Ints, repair: Floats, is_planned: bool = False
    ) -> None:
        """Restore the islands below each case's top vertex through their ties."""
        if not len(self.islands) or not len(case):
            return
        network, zones = self.network, self.zones
        zone = zones.of_vertex[top]
        row, at = trees.expand_ranges(
            np.searchsorted(self.island_parents, zone),
            np.searchsorted(self.island_parents, zone, "right"),
        )
        vertex = zones.vertex[self.islands[at]]
        is_off = trees.in_subtree(network.ends, vertex, top[row])
        row, at, vertex = row[is_off], at[is_off], vertex[is_off]
        island, tie, share = self.islands[at], self.island_ties[at], self.carried[at]
        self._add_effects(case[row], vertex, repair[row], -share, tie)
        if not is_planned:
            hours = np.maximum(self.heads.switch_hours[zone[row]], self.heads.switch_hours[island])
            hours = np.maximum(hours, network.ties.switch_hours[tie])
            self._add_effects(case[row], vertex, np.minimum(hours, repair[row]), share, tie)


def carried_shares(network: Network, islands: Ints, ties: Ints) -> Floats:
    """Return the share of each island's average load that its tie can carry."""
    capacity, shares = network.ties.capacity_kw[ties], np.ones(len(ties))
    if np.isinf(capacity).all():
        return shares
    loads = network.loads
    demand = trees.subtree_sums(network.ends, loads.vertex, loads.average_kw)[islands]
    return np.divide(capacity, demand, out=shares, where=capacity < demand)


def _quickest_ties(network: Network, zones: Zones) -> tuple[Ints, Ints]:
    """Return the *islands*, sorted by parent zone, and the quickest tie of each.

    An island is a zone, with all below it, that a tie can feed while its parent zone is out.
    """
    ties = network.ties
    best = np.full(len(zones.vertex), len(ties.near))
    tie, island = np.arange(len(ties.near)), zones.of_vertex[ties.near]
    while len(tie):  # every tie climbs until its far end would be cut off too
        faulted = zones.vertex[zones.parent[island]]
        is_fed = ~trees.in_subtree(network.ends, ties.far[tie], faulted)
        tie, island = tie[is_fed], island[is_fed]
        np.minimum.at(best, island, tie)
        island = zones.parent[island]
    islands = np.flatnonzero(best < len(ties.near))
    islands = islands[np.argsort(zones.parent[islands], kind="stable")]
    return islands, best[islands]
