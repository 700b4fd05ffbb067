"""The expected yearly interruptions of each load point, and each component's part in them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from relreport.network import trees
from relreport.network.effects import Cases, Cuts, Threshold, Tracer, effects
from relreport.network.model import ALL_PHASES, Network
from relreport.network.trees import Floats

HOURS_A_YEAR = 8760
_BLOCK = 5000  # components at a time, so that the arrays stay in the cache


class Yearly(NamedTuple):
    """Expected amounts in a year, for each load point or summed over customers."""

    interruptions: Floats
    minutes: Floats
    momentaries: Floats
    all_minutes: Floats  # those of momentaries too


def amounts(cases: Cases, cuts: Cuts, threshold: Threshold) -> Yearly:
    """Return what one occurrence of each cut does to a load that it reaches."""
    is_sustained = threshold.sustains(cuts.hours)
    minutes = cuts.hours * 60
    takes_time = is_sustained | ~np.isnan(
        cases.hours[cuts.case]
    )  # a temporary fault's blink does not
    return Yearly(
        is_sustained.astype(float),
        np.where(is_sustained, minutes, 0),
        (~is_sustained).astype(float),
        np.where(takes_time, minutes, 0),
    )


def load_points(network: Network, threshold: Threshold, with_maintenance: bool = False) -> Yearly:
    """In the tree's order a cut reaches a range of loads: add at its start, and take off at its end."""
    tracer, loads = Tracer(network, with_maintenance), network.loads
    loads_before = np.cumsum(np.bincount(loads.vertex + 1, minlength=len(network.ends) + 1))
    shape = (len(Yearly._fields), len(loads.vertex) + 1)
    steps: dict[int, Floats] = defaultdict(lambda: np.zeros(shape))
    for first in range(0, len(network.components.vertex), _BLOCK):
        cases, cuts = tracer.trace(slice(first, first + _BLOCK))
        rates, phases = _rates(network, cases, cuts), cases.phases[cuts.case]
        weighted = [rates * amount for amount in amounts(cases, cuts, threshold)]
        starts, stops = loads_before[cuts.vertex], loads_before[network.ends[cuts.vertex]]
        masks = np.flatnonzero(np.bincount(cases.phases)).tolist()
        for mask in masks:
            chosen = np.flatnonzero(phases == mask) if masks[1:] else slice(None)
            for step, amount in zip(steps[mask], weighted, strict=True):
                np.add.at(step, starts[chosen], amount[chosen])
                np.subtract.at(step, stops[chosen], amount[chosen])
    totals = np.zeros(shape)[:, 1:]
    for mask, each in steps.items():
        totals += np.cumsum(each, axis=1).take(loads_before[loads.vertex], axis=1) * (
            (loads.phases & mask) > 0
        )
    totals[totals < 1e-11] = 0  # what adding and taking back leaves of nothing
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
    """Return each component's amounts, summed over the load points with these weights.

    With those of `supply_outages` they add up to the load points'.
    """
    cases, cuts = effects(network, with_maintenance)
    phases, reached = cases.phases[cuts.case], np.zeros(len(cuts.case))
    for mask in range(1, ALL_PHASES + 1):
        if (chosen := phases == mask).any():
            on_phases = weights * ((network.loads.phases & mask) > 0)
            reached[chosen] = trees.gathered(network.ends, network.loads.vertex, on_phases)[
                cuts.vertex[chosen]
            ]
    reached *= _rates(network, cases, cuts)
    component, count = cases.component[cuts.case], len(network.components.vertex)
    totals = np.array(
        [np.bincount(component, reached * each, count) for each in amounts(cases, cuts, threshold)],
        float,
    )
    totals[totals < 1e-9] = 0
    return Yearly(*totals)


def _rates(network: Network, cases: Cases, cuts: Cuts) -> Floats:
    chance: Floats = np.append(network.ties.success, 1)[cuts.tie]
    return cases.rate[cuts.case] * cuts.share * chance
