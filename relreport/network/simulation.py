"""Monte Carlo simulation: years of random faults, drawn in batches of a bounded size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from relreport.network import columns, evaluate, trees
from relreport.network.effects import MAINTENANCE, SUPPLY, Cases, Effects, Threshold, trace_faults
from relreport.network.model import ALL_PHASES, Network
from relreport.network.restoration import is_among
from relreport.network.trees import Floats, Ints

_BATCH_EVENTS, _BATCH_CELLS = 2**15, 2**17


class Batch(NamedTuple):
    """The faults and other events drawn for some consecutive years.

    An *outcome* is either a case, or one of the `Transfers`.
    """

    first_year: int
    years: int
    year_bounds: Ints  # where each year's events start
    case: Ints  # by event
    repair_minutes: Floats  # by event
    transfer_event: Ints  # by successful transfer
    transfer_outcome: Ints

    def events_and_outcomes(self) -> tuple[Ints, Ints]:
        events = np.concatenate([np.arange(len(self.case)), self.transfer_event])
        return events, np.concatenate([self.case, self.transfer_outcome])


class Transfers(NamedTuple):
    """The ways in which each case's islands may be fed through ties that can fail, island by island.

    An island draws one number from 0 to 1, and its ties with a higher success probability work. So
    a transfer happens if the number is from `low` up to `high`.
    """

    case: Ints
    low: Floats
    high: Floats


def _by_outcome(network: Network, effects: Effects, cases: int) -> tuple[Transfers, Effects, Ints]:
    """Return the uncertain transfers, then the effects as they are when drawn, and their outcomes.

    A transfer has the part of each effect that lies from `low` to `high` on the loads' scale,
    stretched over the whole load. That keeps every mean, and restores no load twice.
    """
    success = np.append(network.ties.success, 1)[effects.tie]
    islands = effects.case * len(network.ends) + effects.island
    is_drawn = (effects.tie >= 0) & np.isin(islands, islands[(success > 0) & (success < 1)])
    sure, drawn = columns.take(effects, ~is_drawn), columns.take(effects, is_drawn)
    ends = np.unique((islands + 1j * success)[is_drawn & (success > 0)])  # by island, then success
    island, high = ends.real.astype(np.intp), ends.imag
    low = np.where(np.diff(island, prepend=-1), 0, np.roll(high, 1))
    row, transfer = trees.matches(island, islands[is_drawn])
    drawn = columns.take(drawn, row)
    start, stop = np.clip(
        [drawn.level, drawn.level + abs(drawn.share)], low[transfer], high[transfer]
    )
    drawn = drawn._replace(share=np.sign(drawn.share) * (stop - start) / (high - low)[transfer])
    transfers = Transfers(island // len(network.ends), low, high)
    return transfers, columns.concatenate(sure, drawn), np.append(sure.case, cases + transfer)


class Simulation:
    def __init__(
        self,
        network: Network,
        threshold: Threshold,
        with_maintenance: bool = False,
        repair_sigma: float | None = None,
    ) -> None:
        """Repair times are exponential, or lognormal if `repair_sigma` (of their log) is given."""
        self.network, self.threshold, self.repair_sigma = network, threshold, repair_sigma
        own, effects = trace_faults(network, with_maintenance)
        supply, outages = network.supply, network.supply.in_scope(with_maintenance)
        of_outages = Cases(
            len(network.components.vertex) + outages,  # numbered on from the components
            np.where(supply.is_planned[outages], MAINTENANCE, SUPPLY),
            supply.rate[outages],
            supply.hours[outages],
            np.full(len(outages), ALL_PHASES),
        )
        self.cases = columns.concatenate(own, of_outages)
        self.transfers, effects, outcome = _by_outcome(network, effects, len(self.cases.rate))
        self.outcomes = len(self.cases.rate) + len(self.transfers.case)
        steps = [self._steps(effects, outcome), self._supply_steps(outages, len(own.rate))]
        self.steps, loads = pd.concat(steps, ignore_index=True), network.loads
        self.customers = np.bincount(loads.feeder, loads.customers, len(network.feeders))
        by_events = _BATCH_EVENTS / (self.cases.rate.sum() + 1e-9)
        self.years_a_batch = max(1, int(min(by_events, _BATCH_CELLS / len(self.customers))))
        self._fixed, self._per_repair_minute = self._matrices()

    def per_case(self, of_components: Any, of_supply: Any) -> Any:
        """Return a value for each case, given one for each component and each loss of supply."""
        of_outages = np.broadcast_to(np.array(of_supply, object), len(self.network.supply.names))
        return np.concatenate([np.array(of_components, object), of_outages])[self.cases.component]

    def batches(self, years: int, seed: Any) -> Iterator[Batch]:
        random = np.random.default_rng(seed)
        rates = np.cumsum(self.cases.rate)
        total = rates[-1] if len(rates) else 0.0
        size = self.years_a_batch
        mean_excess = np.nan_to_num(np.maximum(self.cases.hours * 60 - self.threshold.minutes, 0))
        _, low, high = self.transfers
        edges = np.searchsorted(self.transfers.case, np.arange(len(rates) + 1))
        for first in range(0, years, size):
            counts = random.poisson(total, min(size, years - first))
            bounds = np.concatenate([[0], np.cumsum(counts)])
            case = np.searchsorted(rates[:-1], random.random(bounds[-1]) * total, "right")
            if (sigma := self.repair_sigma) is None:
                factor = random.standard_exponential(len(case))
            else:
                factor = random.lognormal(-(sigma**2) / 2, sigma, len(case))
            # A repair takes whole seconds, as in an outage log, and is always sustained.
            excess_seconds = np.maximum(np.rint(mean_excess[case] * factor * 60), 1)
            repair = self.threshold.minutes + excess_seconds / 60
            event = transfer = case[:0]
            if len(low):
                event, transfer = trees.expand_ranges(edges[case], edges[case + 1])
            is_next_island = low[transfer] == 0
            luck = random.random(is_next_island.sum())[np.cumsum(is_next_island) - 1]
            works = (low[transfer] <= luck) & (luck < high[transfer])
            yield Batch(
                first, len(counts), bounds, case, repair, event[works], len(rates) + transfer[works]
            )

    def sums(self, batch: Batch) -> Floats:
        """Return the four sums of `evaluate.Yearly`, by feeder and year."""
        parts = [(batch.case, batch.year_bounds, batch.repair_minutes)]
        if len(event := batch.transfer_event):
            bounds = np.searchsorted(event, batch.year_bounds)
            parts.append((batch.transfer_outcome, bounds, batch.repair_minutes[event]))
        feeders = len(self.customers)
        totals, shape = np.zeros((4, feeders, batch.years)), (batch.years, self.outcomes)
        for outcome, bounds, repair in parts:
            for weights, matrix, rows in (
                (np.ones(len(outcome)), self._fixed, np.s_[:]),
                (repair, self._per_repair_minute, np.s_[1::2]),  # both sums of minutes
            ):
                product = sparse.csr_array((weights, outcome, bounds), shape) @ matrix
                product = product.toarray() if sparse.issparse(product) else product
                totals[rows] += product.T.reshape(-1, feeders, batch.years)
        return np.maximum(totals, 0, out=totals)

    def _steps(self, effects: Effects, outcome: Ints) -> pd.DataFrame:
        """Return each outcome's restoration steps: its customers, by feeder and duration.

        A transfer has negative customers in the step that they would otherwise be in.
        """
        network, loads = self.network, self.network.loads
        order = np.argsort(loads.vertex, kind="stable")
        vertices, feeder = loads.vertex[order], loads.feeder[order]
        phasings, example = columns.group_rows(effects.reaches)
        running = np.zeros((len(example), len(order) + 1))
        is_reached = is_among(loads.phases[order], effects.reaches[example, None])
        running[:, 1:] = np.cumsum(loads.customers[order] * is_reached, axis=1)
        # In the tree's order an effect reaches a range of loads, made of runs of a single feeder.
        low = np.searchsorted(vertices, effects.vertex)
        high = np.searchsorted(vertices, network.ends[effects.vertex])
        runs = np.append(np.flatnonzero(np.diff(feeder, prepend=-1)), len(order))
        first_run = np.searchsorted(runs, low, "right") - 1
        stop_run = np.where(high > low, np.searchsorted(runs, high), first_run)
        effect, run = trees.expand_ranges(first_run, stop_run)
        mask = phasings[effect]
        reached = (
            running[mask, np.minimum(high[effect], runs[run + 1])]
            - running[mask, np.maximum(low[effect], runs[run])]
        )

        repair = self.cases.hours[effects.case]
        each = evaluate.per_occurrence(self.threshold, effects.hours, repair)
        awaits_repair = (effects.hours == repair) & (each.interruptions > 0)
        steps = pd.DataFrame(
            {
                "outcome": outcome[effect],
                "feeder": feeder[runs[run]],
                "is_sustained": each.interruptions[effect] > 0,
                "awaits_repair": awaits_repair[effect],
                "minutes": np.where(awaits_repair, 0, each.all_minutes)[effect],
                "customers": reached * effects.share[effect],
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
        """Return what each outcome adds to the feeders' sums: in any case, and per repair minute."""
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
