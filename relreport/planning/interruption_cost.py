"""The four *measures* by which plans are judged: SAIFI, SAIDI, MAIFI and interruption cost."""

from typing import NamedTuple

import numpy as np

from relreport.network.effects import FaultTracer, Threshold
from relreport.network.evaluate import LoadsBelow, sum_by_group
from relreport.network.model import Network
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
        self.below = LoadsBelow(network, valuation.weights)

    def of_interrupting(self, vertex: Ints, phasings: Ints, hours: Floats) -> Floats:
        """Return the measures of one interruption of the loads of these phasings below a vertex."""
        weights = self.below.weights((vertex - 1) % self.size + 1, phasings)
        return self.valuation.measures(weights, hours)

    def by_component(self, network: Network) -> Floats:
        """Return each component's contribution to the yearly measures."""
        parts = network.components
        totals = np.zeros((len(MEASURES), len(parts.vertex)))
        for rows, cases, effects in FaultTracer(network, with_maintenance=False).in_blocks(parts):
            yearly = self.of_interrupting(effects.vertex, effects.reaches, effects.hours)
            yearly *= effects.rates(cases)
            block = totals[:, rows]
            block[:] = sum_by_group(cases.component[effects.case], yearly, block.shape[1])
        return totals
