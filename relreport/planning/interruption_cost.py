"""What a wait does to the loads below a vertex, in the four measures by which plans are judged."""

from typing import NamedTuple

import numpy as np

from relreport.network import trees
from relreport.network.effects import Threshold, effects
from relreport.network.model import ALL_PHASES, Network
from relreport.network.trees import Floats, Ints
from relreport.planning.damage import Curve

# The first axis of every array of measures. The indices are summed over customers, not divided.
MEASURES = ("saifi", "saidi_minutes", "maifi", "interruption_cost")
COST = MEASURES.index("interruption_cost")


class Valuation(NamedTuple):
    weights: Floats  # by load: a row of customers, then one of kW for each curve
    curves: list[Curve]
    threshold: Threshold

    def of(self, weights: Floats, hours: Floats | float) -> Floats:
        """Return the measures of one wait for each column of weights. A reclosure's is NaN hours."""
        waits = np.where(np.isnan(hours), 0, hours)
        is_sustained, customers = self.threshold.sustains(waits), weights[0]
        measures = np.zeros((len(MEASURES), len(customers)))
        measures[0] = customers * is_sustained
        measures[1] = measures[0] * (waits * 60)
        measures[2] = customers - measures[0]
        for kw, curve in zip(weights[1:], self.curves, strict=True):
            measures[COST] += kw * curve.at(waits, is_sustained)
        return measures


class Worth:
    """Serves a network, and any number of copies of it that follow one another below vertex 0."""

    def __init__(self, network: Network, valuation: Valuation) -> None:
        self.valuation, self.size, loads = valuation, len(network.ends) - 1, network.loads
        self.below = np.zeros((len(valuation.weights), (ALL_PHASES + 1) * self.size))
        for phases in {*network.components.phases.tolist(), ALL_PHASES}:
            for below, weights in zip(self.below, valuation.weights, strict=True):
                on_phases = weights * ((loads.phases & phases) > 0)
                sums = trees.gathered(network.ends, loads.vertex, on_phases)
                below[phases * self.size :][: self.size] = sums[1:]

    def reached(self, vertex: Ints, phases: Ints | int = ALL_PHASES) -> Floats:
        """Return the weights of the loads below each vertex that have one of these phases."""
        return self.below.take(phases * self.size + (vertex - 1) % self.size, axis=1)

    def of_components(self, network: Network) -> Floats:
        """Return each component's part in the yearly measures."""
        cases, cuts = effects(network)
        rates = cases.rate[cuts.case] * cuts.share * np.append(network.ties.success, 1)[cuts.tie]
        each = self.valuation.of(self.reached(cuts.vertex, cases.phases[cuts.case]), cuts.hours)
        return summed(cases.component[cuts.case], each * rates, len(network.components.vertex))


def summed(groups: Ints, measures: Floats, count: int) -> Floats:
    return np.array([np.bincount(groups, row, count) for row in measures], float)
