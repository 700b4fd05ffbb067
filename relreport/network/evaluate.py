"""The expected yearly interruptions of each load point, and what each component contributes."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from relreport.network import columns, trees
from relreport.network.effects import FaultTracer, Threshold
from relreport.network.model import ALL_PHASES, Components, Network
from relreport.network.restoration import EVERY_LOAD, is_among
from relreport.network.trees import Floats, Ints

HOURS_A_YEAR = 8760
SUMMED = ("saifi", "saidi_minutes", "maifi", "tiu_minutes")  # `Yearly`'s fields, per customer
# Returns what an interruption adds to some sums, given its hours and those of the repair.
Amounts = Callable[[Floats, Floats], Sequence[Floats]]


class Yearly(NamedTuple):
    """Expected amounts in a year, either for each load point or summed over customers."""

    interruptions: Floats
    minutes: Floats
    momentaries: Floats
    all_minutes: Floats  # momentary interruptions included


def per_occurrence(threshold: Threshold, hours: Floats, repair_hours: Floats) -> Yearly:
    """Return what one interruption does to a load, given its duration and that of the repair."""
    is_sustained = threshold.sustains(hours)
    minutes = hours * 60
    # A momentary takes no time if a temporary fault causes it.
    takes_time = is_sustained | ~np.isnan(repair_hours)
    return Yearly(
        is_sustained.astype(float),
        np.where(is_sustained, minutes, 0),
        (~is_sustained).astype(float),
        np.where(takes_time, minutes, 0),
    )


def chance_over(
    threshold: Threshold, limit: float, sigma: float | None, hours: Floats, repair_hours: Floats
) -> Floats:
    """Return the chance that an interruption is sustained and lasts longer than `limit` hours.

    Switching takes its stated time. A repair takes the threshold plus an exponential time, or a
    lognormal one whose logarithm has the deviation `sigma`, as it does in a simulation.
    """
    from scipy.special import ndtr  # SciPy is slow to import

    is_sustained, least = threshold.sustains(hours), threshold.minutes / 60
    chance = (is_sustained & (hours > limit + 1e-9)).astype(float)
    if sigma != 0 and limit > least:
        varies = is_sustained & (hours == repair_hours)
        ratio = (limit - least) / np.maximum(hours[varies] - least, 1e-9)
        chance[varies] = ndtr(-np.log(ratio) / sigma - sigma / 2) if sigma else np.exp(-ratio)
    return chance


def load_points(network: Network, threshold: Threshold, with_maintenance: bool = False) -> Yearly:
    """Return each load point's expected interruptions in a year."""
    return Yearly(*by_load(network, partial(per_occurrence, threshold), with_maintenance))


def by_load(network: Network, amounts: Amounts, with_maintenance: bool) -> Floats:
    """Return the yearly sum of each of the amounts, for each load point.

    With the loads sorted by phasing and then in the tree's order, an effect reaches a range of each
    phasing. Its amounts are added at the start of that range and subtracted at its end, so that a
    cumulative sum gives every load's total.
    """
    tracer, loads, size = FaultTracer(network, with_maintenance), network.loads, len(network.ends)
    keys = loads.phases * size + loads.vertex
    order = keys.argsort()
    keys, phasings = keys[order], np.bincount(loads.phases).nonzero()[0]
    heads = tracer.zones.vertex  # only an open circuit has an effect elsewhere
    tops = np.arange(size) if network.components.open_rate.any() else heads
    sums = np.zeros((_count(amounts), len(phasings), len(tops)))
    for _, cases, effects in tracer.in_blocks(_merged(tracer)):
        rates = effects.rates(cases) * is_among(phasings[:, None], effects.reaches)
        top = effects.vertex if len(tops) == size else tracer.zones.of_vertex[effects.vertex]
        cell = (top + np.arange(len(phasings))[:, None] * len(tops)).ravel()
        each = amounts(effects.hours, cases.hours[effects.case])
        for total, amount in zip(sums, each, strict=True):
            np.add.at(total.reshape(-1), cell, (rates * amount).ravel())
    edges = np.concatenate([tops, network.ends[tops]]) + phasings[:, None] * size
    signed = np.concatenate([sums, -sums], axis=2).reshape(len(sums), -1)
    differences = sum_by_group(keys.searchsorted(edges.ravel()), signed, len(keys) + 1)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    totals: Floats = differences.cumsum(axis=1).take(place, axis=1)
    totals[totals < 1e-11] = 0  # rounding error from adding and subtracting
    if len((supply := network.supply).rate):
        by_source = by_supply_outage(network, amounts, with_maintenance) @ supply.reaches
        totals += by_source[:, supply.load_sources]
    return totals


def _count(amounts: Amounts) -> int:
    return len(amounts(np.zeros(0), np.zeros(0)))


def _merged(tracer: FaultTracer) -> Components:
    """Return the network's components, with those whose faults have the same effects as one."""
    parts, zones = tracer.network.components, tracer.zones
    place = np.where(
        parts.open_rate > 0, len(zones.vertex) + parts.vertex, zones.of_vertex[parts.vertex]
    )
    hours = [parts.repair_hours]
    if tracer.with_maintenance:
        hours.append(parts.maintenance_hours)
    group, examples = columns.group_rows(place * (ALL_PHASES + 1) + parts.phases, *hours)
    rates = ["permanent_rate", "temporary_rate", "open_rate"]
    if tracer.with_maintenance:
        rates.append("maintenance_rate")
    sums: dict[str, Any] = {name: np.bincount(group, getattr(parts, name)) for name in rates}
    return columns.take(parts, examples)._replace(**sums)


def by_supply_outage(network: Network, amounts: Amounts, with_maintenance: bool) -> Floats:
    """Return what each outage of the supply does in a year to a load that it reaches."""
    supply = network.supply
    rate = supply.rate * (~supply.is_planned | with_maintenance)
    return np.asarray(np.array(amounts(supply.hours, supply.hours)) * rate)


def by_component(
    network: Network, amounts: Amounts, weights: Floats, with_maintenance: bool
) -> Floats:
    """Return the amounts that each component causes, as weighted sums over the load points.

    Together with `by_supply_outage`, they add up to the weighted sum of `by_load`.
    """
    below = LoadsBelow(network, weights[None])
    totals = np.zeros((_count(amounts), len(network.components.vertex)))
    for rows, cases, effects in FaultTracer(network, with_maintenance).in_blocks(
        network.components
    ):
        reached = below.weights(effects.vertex, effects.reaches)[0] * effects.rates(cases)
        each = (reached * amount for amount in amounts(effects.hours, cases.hours[effects.case]))
        block = totals[:, rows]
        block[:] = sum_by_group(cases.component[effects.case], each, block.shape[1])
    totals[totals < 1e-9] = 0
    return totals


class LoadsBelow:
    """Adds up the weights of the loads below any vertex, given as rows with a value for each load."""

    def __init__(self, network: Network, weights: Floats) -> None:
        self._ends, self._loads, self._weights = network.ends, network.loads, weights
        self._offsets = np.full(EVERY_LOAD + 1, -1)  # by set of phasings: where its sums start
        self._sums = np.zeros((len(weights), 0))

    def weights(self, vertex: Ints, phasings: Ints) -> Floats:
        """Return the total weights of the loads below each vertex that are in its set of phasings."""
        for new in np.unique(phasings[self._offsets[phasings] < 0]).tolist():
            counted = self._weights * is_among(self._loads.phases, new)
            sums = [trees.subtree_sums(self._ends, self._loads.vertex, row) for row in counted]
            self._offsets[new] = self._sums.shape[1]
            self._sums = np.hstack([self._sums, sums])
        return np.asarray(self._sums.take(self._offsets[phasings] + vertex, axis=1))


def sum_by_group(groups: Ints, values: Iterable[Floats], count: int) -> Floats:
    """Sum each row of `values` into `count` columns. `groups` says where each column goes."""
    return np.array([np.bincount(groups, row, count) for row in values], float)
