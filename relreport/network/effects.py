"""Failure modes and effects: which loads each fault interrupts, and for how long.

A *case* is one kind of fault on one component, cleared by one device. Each case has a few
*effects*, which say "every load below this vertex is off for this long". An effect with a negative
share cancels part of a wider one, so no fault needs a search of the tree. `restoration` works out
the switching, and docs/network.md gives the rules.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relreport.network import columns, trees
from relreport.network.model import ALL_PHASES, Components, Network
from relreport.network.restoration import SHARING_A_PHASE, Restoration, Waits
from relreport.network.trees import Bools, Floats, Ints

PERMANENT, TEMPORARY, OPEN, MAINTENANCE, SUPPLY = range(5)
_NEGLIGIBLE = 1e-14  # backup devices are ignored once the chance of needing them is below this
_FIRST_BLOCK = 5000  # components
_BLOCK_EFFECTS = 50_000  # later blocks aim at this many, so that the arrays stay in the cache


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
    share: Floats  # of each load, on average
    reaches: Ints  # the loads to which it applies, as a set of phasings
    tie: Ints  # the tie whose transfer it is part of, or -1
    island: Ints  # for a transfer, the top vertex of the largest island that the tie can be in
    level: Floats  # with each load as a scale from 0 to 1, where on it the share starts

    def rates(self, cases: Cases) -> Floats:
        """Return how often each effect happens in a year, times its share."""
        return cases.rate[self.case] * self.share


class Zones(NamedTuple):
    """The parts of a network between devices. Zone k is below device k - 1; zone 0 has the sources."""

    of_vertex: Ints
    vertex: Ints
    parent: Ints


def zones_of(network: Network) -> Zones:
    heads = np.concatenate([[0], network.devices.vertex])
    ends = network.ends[heads]
    parent = trees.enclosing(heads, ends)
    # In the order of vertices, a zone begins at its head, and its parent resumes at its end.
    edges = np.concatenate([ends[::-1], heads])
    order = edges.argsort(kind="stable")
    edges, zone = edges[order], np.concatenate([parent[::-1], np.arange(len(heads))])[order]
    return Zones(zone[:-1].repeat(edges[1:] - edges[:-1]), heads, parent)


def trace_faults(network: Network, with_maintenance: bool = False) -> tuple[Cases, Effects]:
    """Return the cases and effects of all components. Losses of supply are not among them."""
    return FaultTracer(network, with_maintenance).trace(network.components)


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
        self.restoration = Restoration(network, zones.vertex, zones.parent, heads.switch_hours)

    @cached_property
    def recloser(self) -> Ints:
        """By zone, the nearest reclosing device at or above it."""
        return trees.nearest_marked(self.zones.parent, self.heads.recloses)

    @cached_property
    def last_protector(self) -> Ints:
        """By zone, the topmost protective device at or above it."""
        is_last = self.heads.is_protective & (self.backup == 0)
        return trees.nearest_marked(self.zones.parent, is_last)

    @cached_property
    def _beforehand(self) -> Restoration:
        """The switching for planned work, in which no device or tie keeps anyone waiting."""
        ties, zones = self.network.ties, self.zones
        ready = replace(self.network, ties=ties._replace(switch_hours=np.zeros(len(ties.near))))
        return Restoration(ready, zones.vertex, zones.parent, np.zeros(len(zones.vertex)))

    def in_blocks(self, components: Components) -> Iterator[tuple[slice, Cases, Effects]]:
        """Trace some rows of components at a time, which bounds the memory."""
        first, size = 0, _FIRST_BLOCK
        while first < len(components.vertex):
            rows = slice(first, first + size)
            cases, effects = self.trace(columns.take(components, rows))
            yield rows, cases, effects
            first = rows.stop
            size = max(1, size * _BLOCK_EFFECTS // max(len(effects.case), _BLOCK_EFFECTS // 4))

    def trace(self, components: Components) -> tuple[Cases, Effects]:
        """Return the cases and effects of these components, which are numbered from 0."""
        self.components = components
        self.cases: list[Cases] = []
        self.effects: list[Effects] = []
        self._add_permanent_faults()
        if components.temporary_rate.any():
            self._add_temporary_faults()
        if components.open_rate.any():
            self._add_open_circuits()
        if self.with_maintenance:
            self._add_maintenance()
        return columns.concatenate(*self.cases), columns.concatenate(*self.effects)

    def _add_permanent_faults(self) -> None:
        component, clearing, rate = self._cleared(self.components.permanent_rate)
        repair = self.components.repair_hours[component]
        case = self._add_cases(component, PERMANENT, rate, repair, self.heads.fuse_phases[clearing])
        self._add_waits(case, self.restoration.waits(self._zone(component), clearing))

    def _add_temporary_faults(self) -> None:
        heads = self.heads
        component, clearing, rate = self._cleared(self.components.temporary_rate)
        recloser = self.recloser[clearing]
        is_reclosed = (recloser == clearing) | heads.saves_fuses[recloser]
        fused = np.where(is_reclosed, 0, heads.fuse_phases[clearing])
        case = self._add_cases(component, TEMPORARY, rate, np.full(len(rate), np.nan), fused)
        top = self.zones.vertex[np.where(is_reclosed, recloser, clearing)]
        self._add_effects(case, top, np.where(is_reclosed, np.nan, heads.switch_hours[clearing]))

    def _add_open_circuits(self) -> None:
        parts = self.components
        component = np.flatnonzero(parts.open_rate > 0)
        rate, repair = parts.open_rate[component], parts.repair_hours[component]
        case = self._add_cases(component, OPEN, rate, repair, 0)
        top, zone = parts.vertex[component], self._zone(component)
        self._add_effects(case, top, repair)
        waits = self.restoration.waits(zone, self.last_protector[zone])
        is_off = trees.in_subtree(self.network.ends, waits.island, top[waits.fault])
        self._add_waits(case, columns.take(waits, is_off & (waits.tie >= 0)))

    def _add_maintenance(self) -> None:
        parts = self.components
        component = np.flatnonzero(parts.maintenance_rate > 0)
        rate, hours = parts.maintenance_rate[component], parts.maintenance_hours[component]
        case, zone = self._add_cases(component, MAINTENANCE, rate, hours, 0), self._zone(component)
        waits = self._beforehand.waits(zone, zone)
        self._add_waits(case, columns.take(waits, waits.hours > 0))

    def _zone(self, component: Ints) -> Ints:
        return self.zones.of_vertex[self.components.vertex[component]]

    def _cleared(self, rates: Floats) -> tuple[Ints, Ints, Floats]:
        """List each component with each device that may clear its faults, and the rate of that."""
        fault = np.flatnonzero(rates > 0)
        rate, device = rates[fault], self.protector[self._zone(fault)]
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
        self, component: Ints, kind: int, rate: Floats, hours: Floats, fused: Ints | int
    ) -> Ints:
        """Add cases, and return their numbers. `fused` is the phases of a clearing fuse, else 0."""
        first = sum(len(cases.rate) for cases in self.cases)
        own = self.components.phases[component]
        phases = np.where(fused & ~own, own, ALL_PHASES)
        self.cases.append(Cases(component, np.full(len(rate), kind), rate, hours, phases))
        return np.arange(first, first + len(rate))

    def _add_effects(self, case: Ints, vertex: Ints, hours: Floats) -> None:
        """Give each of the latest cases one effect, on the whole of each load that it interrupts."""
        reaches, no_tie = SHARING_A_PHASE[self.cases[-1].phases], np.full(len(case), -1)
        share, level = np.ones(len(case)), np.zeros(len(case))
        self.effects.append(Effects(case, vertex, hours, share, reaches, no_tie, no_tie, level))

    def _add_waits(self, case: Ints, waits: Waits) -> None:
        """Give the latest cases these waits as effects. Nobody waits longer than the repair."""
        latest, fault = self.cases[-1], waits.fault
        hours = np.minimum(waits.hours, latest.hours[fault])
        reaches = waits.reaches & SHARING_A_PHASE[latest.phases][fault]
        self.effects.append(
            Effects(*waits)._replace(case=case[fault], hours=hours, reaches=reaches)
        )
