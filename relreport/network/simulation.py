"""Monte Carlo: years of faults, drawn in batches of a bounded size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from relreport.network import evaluate, trees
from relreport.network.effects import MAINTENANCE, SUPPLY, Cases, Cuts, Threshold, effects
from relreport.network.model import ALL_PHASES, Network
from relreport.network.trees import Floats, Ints

_BATCH_EVENTS, _BATCH_CELLS = 2**15, 2**17


class Batch(NamedTuple):
    """Some years of events. An *outcome* is a case, or a transfer that worked in one."""

    first_year: int
    years: int
    year_bounds: Ints  # where each year's events start
    case: Ints
    repair_minutes: Floats
    transfer_event: Ints
    transfer_outcome: Ints


class Simulation:
    def __init__(
        self,
        network: Network,
        threshold: Threshold,
        with_maintenance: bool = False,
        repair_sigma: float | None = None,
    ) -> None:
        """Repairs are exponential, or lognormal with the given deviation of their logarithm."""
        self.network, self.threshold, self.repair_sigma = network, threshold, repair_sigma
        own, cuts = effects(network, with_maintenance)
        supply, outages = network.supply, network.supply.in_scope(with_maintenance)
        above = Cases(
            len(network.components.vertex) + outages,  # numbered on from the components
            np.where(supply.is_planned[outages], MAINTENANCE, SUPPLY),
            supply.rate[outages],
            supply.hours[outages],
            np.full(len(outages), ALL_PHASES),
        )
        columns: list[Any] = [np.concatenate(pair) for pair in zip(own, above, strict=True)]
        self.cases = Cases(*columns)
        count = len(self.cases.rate)
        chance = np.append(network.ties.success, 1)[cuts.tie]
        pairs, transfer = np.unique(
            np.column_stack([cuts.case, cuts.tie])[chance < 1], axis=0, return_inverse=True
        )
        self._transfer_bounds = np.searchsorted(pairs[:, 0], np.arange(count + 1))
        self._transfer_chance = network.ties.success[pairs[:, 1]]
        outcome = cuts.case.copy()
        outcome[chance < 1] = count + transfer
        self.outcomes = count + len(pairs)
        self.steps = pd.concat(
            [self._steps(cuts, outcome), self._supply_steps(outages, len(own.rate))],
            ignore_index=True,
        )
        self.customers = np.bincount(
            network.loads.feeder, network.loads.customers, len(network.feeders)
        )
        by_events = _BATCH_EVENTS / (self.cases.rate.sum() + 1e-9)
        self.years_a_batch = max(1, int(min(by_events, _BATCH_CELLS / len(self.customers))))
        self._fixed, self._per_repair_minute = self._matrices()

    def of_cases(self, of_components: Any, of_supply: Any) -> Any:
        """Return a value for each case, given those of the components and of the supply's outages."""
        above = np.broadcast_to(np.array(of_supply, object), len(self.network.supply.names))
        return np.concatenate([np.array(of_components, object), above])[self.cases.component]

    def batches(self, years: int, seed: Any) -> Iterator[Batch]:
        random = np.random.default_rng(seed)
        rates = np.cumsum(self.cases.rate)
        total = rates[-1] if len(rates) else 0.0
        size = self.years_a_batch
        beyond = np.nan_to_num(np.maximum(self.cases.hours * 60 - self.threshold.minutes, 0))
        for first in range(0, years, size):
            counts = random.poisson(total, min(size, years - first))
            bounds = np.concatenate([[0], np.cumsum(counts)])
            case = np.searchsorted(rates[:-1], random.random(bounds[-1]) * total, "right")
            if (sigma := self.repair_sigma) is None:
                luck = random.standard_exponential(len(case))
            else:
                luck = random.lognormal(-(sigma**2) / 2, sigma, len(case))
            # Whole seconds, as a log would have them, and never within the threshold.
            repair = self.threshold.minutes + np.maximum(np.rint(beyond[case] * luck * 60), 1) / 60
            event = transfer = case[:0]
            if len(self._transfer_chance):
                event, transfer = trees.spread(
                    self._transfer_bounds[case], self._transfer_bounds[case + 1]
                )
            works = random.random(len(event)) < self._transfer_chance[transfer]
            yield Batch(
                first, len(counts), bounds, case, repair, event[works], len(rates) + transfer[works]
            )

    def sums(self, batch: Batch) -> Floats:
        """Return the four sums of `evaluate.Yearly`, by feeder and year."""
        parts = [(batch.case, batch.year_bounds, batch.repair_minutes)]
        if len(event := batch.transfer_event):
            parts.append(
                (
                    batch.transfer_outcome,
                    np.searchsorted(event, batch.year_bounds),
                    batch.repair_minutes[event],
                )
            )
        feeders = len(self.customers)
        totals = np.zeros((4, feeders, batch.years))
        for outcome, bounds, repair in parts:
            for weights, matrix, rows in (
                (np.ones(len(outcome)), self._fixed, np.s_[:]),
                (repair, self._per_repair_minute, np.s_[1::2]),  # both sums of minutes
            ):
                happened = sparse.csr_array(
                    (weights, outcome, bounds), (batch.years, self.outcomes)
                )
                product = happened @ matrix
                product = product.toarray() if sparse.issparse(product) else product
                totals[rows] += product.T.reshape(-1, feeders, batch.years)
        return np.maximum(totals, 0, out=totals)

    def _steps(self, cuts: Cuts, outcome: Ints) -> pd.DataFrame:
        """Return each outcome's customers by feeder and wait. A transfer takes some back."""
        network, loads = self.network, self.network.loads
        order = np.argsort(loads.vertex, kind="stable")
        vertices, feeder = loads.vertex[order], loads.feeder[order]
        masks = np.arange(ALL_PHASES + 1)[:, None]
        running = np.zeros((len(masks), len(order) + 1))
        running[:, 1:] = np.cumsum(
            loads.customers[order] * ((loads.phases[order] & masks) > 0), axis=1
        )
        # In the tree's order the loads below a cut are a range, and each feeder's are a few runs.
        low, high = (
            np.searchsorted(vertices, edge) for edge in (cuts.vertex, network.ends[cuts.vertex])
        )
        runs = np.append(np.flatnonzero(np.diff(feeder, prepend=-1)), len(order))
        first_run = np.searchsorted(runs, low, "right") - 1
        cut, run = trees.spread(
            first_run, np.where(high > low, np.searchsorted(runs, high), first_run)
        )
        mask = self.cases.phases[cuts.case[cut]]
        reached = (
            running[mask, np.minimum(high[cut], runs[run + 1])]
            - running[mask, np.maximum(low[cut], runs[run])]
        )

        each = evaluate.amounts(self.cases, cuts, self.threshold)
        awaits_repair = (cuts.hours == self.cases.hours[cuts.case]) & (each.interruptions > 0)
        steps = pd.DataFrame(
            {
                "outcome": outcome[cut],
                "feeder": feeder[runs[run]],
                "is_sustained": each.interruptions[cut] > 0,
                "awaits_repair": awaits_repair[cut],
                "minutes": np.where(awaits_repair, 0, each.all_minutes)[cut],
                "customers": reached * cuts.share[cut],
            }
        )
        steps = steps.groupby(list(steps.columns[:-1])).sum().reset_index()
        return steps[steps["customers"].abs() > 1e-9]

    def _supply_steps(self, outages: Ints, first_case: int) -> pd.DataFrame:
        supply, loads = self.network.supply, self.network.loads
        below = sparse.csr_array(
            (loads.customers, (supply.load_sources, loads.feeder)),
            (supply.reaches.shape[1], len(self.network.feeders)),
        )
        reached = sparse.csr_array(supply.reaches[outages].astype(float)) @ below
        outage, feeder, customers = sparse.find(reached)
        hours = supply.hours[outages][outage]
        is_sustained = self.threshold.sustains(hours)
        return pd.DataFrame(
            {
                "outcome": first_case + outage,
                "feeder": feeder,
                "is_sustained": is_sustained,
                "awaits_repair": is_sustained,
                "minutes": np.where(is_sustained, 0, hours * 60),
                "customers": customers,
            }
        )

    def _matrices(self) -> tuple[Any, Any]:
        steps, feeders = self.steps, len(self.customers)
        customers, is_sustained = steps["customers"], steps["is_sustained"]
        minutes = customers * steps["minutes"]

        def matrix(*sums: "pd.Series[float]") -> Any:
            place = (steps["outcome"], steps["feeder"])
            blocks = [sparse.coo_array((each, place), (self.outcomes, feeders)) for each in sums]
            whole = sparse.hstack(blocks, format="csr")
            whole.eliminate_zeros()
            return whole.toarray() if feeders <= 8 else whole

        fixed = matrix(
            customers * is_sustained, minutes * is_sustained, customers * ~is_sustained, minutes
        )
        return fixed, matrix(customers * steps["awaits_repair"])
