"""The four *measures* by which plans are judged: SAIFI, SAIDI, MAIFI and interruption cost."""

from typing import NamedTuple

import numpy as np

from relreport.network.effects import Threshold, trace_faults
from relreport.network.evaluate import sum_by_group, weights_below
from relreport.network.model import ALL_PHASES, Network
from relreport.network.trees import Floats, Ints
from relreport.planning.damage import Curve

# The first axis of every array of measures. Indices are totals, not yet divided by customers.
MEASURES = ("saifi", "saidi_minutes", "maifi", "interruption_cost")
COST = MEASURES.index("interruption_cost")


class Valuation(NamedTuple):
    """The data that turns an interruption's duration into the four measures."""

    weights: Floats  # by load: a row of customers, then one of kW for each curve
    curves: list[Curve]
    threshold: Threshold

    def measures(self, weights: Floats, hours: Floats | float) -> Floats:
        """Return the measures of one interruption of each column of weights. NaN is a reclosure."""
        waits = np.where(np.isnan(hours), 0, hours)
        is_sustained, customers = self.threshold.sustains(waits), weights[0]
        measures = np.zeros((len(MEASURES), len(customers)))
        measures[0] = customers * is_sustained
        measures[1] = measures[0] * (waits * 60)
        measures[2] = customers - measures[0]
        for kw, curve in zip(weights[1:], self.curves, strict=True):
            measures[COST] += kw * curve.at(waits, is_sustained)
        return measures


class CostModel:
    """Computes the measures of a network, or of several copies of it joined at vertex 0."""

    def __init__(self, network: Network, valuation: Valuation) -> None:
        self.valuation, self.size = valuation, len(network.ends) - 1
        self.below = np.zeros((len(valuation.weights), (ALL_PHASES + 1) * self.size))
        for phases in {*network.components.phases.tolist(), ALL_PHASES}:
            for below, weights in zip(self.below, valuation.weights, strict=True):
                sums = weights_below(network, weights, phases)
                below[phases * self.size :][: self.size] = sums[1:]

    def weights_reached(self, vertex: Ints, phases: Ints | int = ALL_PHASES) -> Floats:
        """Return the weights of the loads below each vertex that have one of these phases."""
        return self.below.take(phases * self.size + (vertex - 1) % self.size, axis=1)

    def by_component(self, network: Network) -> Floats:
        """Return each component's contribution to the yearly measures."""
        cases, effects = trace_faults(network)
        weights = self.weights_reached(effects.vertex, cases.phases[effects.case])
        yearly = self.valuation.measures(weights, effects.hours) * effects.rates(network, cases)
        return sum_by_group(cases.component[effects.case], yearly, len(network.components.vertex))
