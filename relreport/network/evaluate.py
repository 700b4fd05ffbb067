"""The expected yearly interruptions of each load point, and what each component contributes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from relreport.network import trees
from relreport.network.effects import Cases, Effects, FaultTracer, Threshold, trace_faults
from relreport.network.model import ALL_PHASES, Network
from relreport.network.trees import Floats, Ints

HOURS_A_YEAR = 8760
SUMMED = ("saifi", "saidi_minutes", "maifi", "tiu_minutes")  # `Yearly`'s fields, per customer
_BLOCK = 5000  # components at a time, so that the arrays stay in the cache


class Yearly(NamedTuple):
    """Expected amounts in a year, either for each load point or summed over customers."""

    interruptions: Floats
    minutes: Floats
    momentaries: Floats
    all_minutes: Floats  # momentary interruptions included


def per_occurrence(cases: Cases, effects: Effects, threshold: Threshold) -> Yearly:
    """Return what one occurrence of each effect does to a load that it reaches."""
    is_sustained = threshold.sustains(effects.hours)
    minutes = effects.hours * 60
    # A momentary takes no time if a temporary fault causes it.
    takes_time = is_sustained | ~np.isnan(cases.hours[effects.case])
    return Yearly(
        is_sustained.astype(float),
        np.where(is_sustained, minutes, 0),
        (~is_sustained).astype(float),
        np.where(takes_time, minutes, 0),
    )


def load_points(network: Network, threshold: Threshold, with_maintenance: bool = False) -> Yearly:
    """Return each load point's expected interruptions in a year.

    In the tree's order an effect reaches a range of loads. Its amounts are added at the start of
    that range and subtracted at its end, so that a cumulative sum gives every load's total.
    """
    tracer, loads = FaultTracer(network, with_maintenance), network.loads
    loads_before = np.cumsum(np.bincount(loads.vertex + 1, minlength=len(network.ends) + 1))
    shape = (len(Yearly._fields), len(loads.vertex) + 1)
    differences: dict[int, Floats] = defaultdict(lambda: np.zeros(shape))
    for first in range(0, len(network.components.vertex), _BLOCK):
        cases, effects = tracer.trace(slice(first, first + _BLOCK))
        rates, phases = effects.rates(network, cases), cases.phases[effects.case]
        weighted = [rates * amount for amount in per_occurrence(cases, effects, threshold)]
        starts, stops = loads_before[effects.vertex], loads_before[network.ends[effects.vertex]]
        masks = np.flatnonzero(np.bincount(cases.phases)).tolist()
        for mask in masks:
            chosen = np.flatnonzero(phases == mask) if len(masks) > 1 else slice(None)
            for difference, amount in zip(differences[mask], weighted, strict=True):
                np.add.at(difference, starts[chosen], amount[chosen])
                np.subtract.at(difference, stops[chosen], amount[chosen])
    totals = np.zeros(shape)[:, 1:]
    for mask, each in differences.items():
        has_phase = (loads.phases & mask) > 0
        totals += np.cumsum(each, axis=1).take(loads_before[loads.vertex], axis=1) * has_phase
    totals[totals < 1e-11] = 0  # rounding error from adding and subtracting
    if len((supply := network.supply).rate):
        by_source = np.array(supply_outages(network, threshold, with_maintenance)) @ supply.reaches
        totals += by_source[:, supply.load_sources]
    return Yearly(*totals)


def supply_outages(network: Network, threshold: Threshold, with_maintenance: bool) -> Yearly:
    """Return what each outage of the supply does in a year to a load that it reaches."""
    supply = network.supply
    rate = supply.rate * (~supply.is_planned | with_maintenance)
    sustained, minutes = rate * threshold.sustains(supply.hours), supply.hours * 60
    return Yearly(sustained, sustained * minutes, rate - sustained, rate * minutes)


def contributions(
    network: Network, threshold: Threshold, weights: Floats, with_maintenance: bool = False
) -> Yearly:
    """Return the amounts that each component causes, as weighted sums over the load points.

    Together with `supply_outages`, they add up to the weighted sum of `load_points`.
    """
    cases, effects = trace_faults(network, with_maintenance)
    phases, reached = cases.phases[effects.case], np.zeros(len(effects.case))
    for mask in range(1, ALL_PHASES + 1):
        if (chosen := phases == mask).any():
            reached[chosen] = weights_below(network, weights, mask)[effects.vertex[chosen]]
    reached *= effects.rates(network, cases)
    amounts = (reached * amount for amount in per_occurrence(cases, effects, threshold))
    totals = sum_by_group(cases.component[effects.case], amounts, len(network.components.vertex))
    totals[totals < 1e-9] = 0
    return Yearly(*totals)


def weights_below(network: Network, weights: Floats, phases: int) -> Floats:
    """Return, for each vertex, the total weight of the loads below it on any of these phases."""
    on_phases = weights * ((network.loads.phases & phases) > 0)
    return trees.subtree_sums(network.ends, network.loads.vertex, on_phases)


def sum_by_group(groups: Ints, values: Iterable[Floats], count: int) -> Floats:
    """Sum each row of `values` into `count` columns. `groups` says where each column goes."""
    return np.array([np.bincount(groups, row, count) for row in values], float)
