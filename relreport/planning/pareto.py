"""Searches one subnetwork for the Pareto frontier of cost and reliability.

The search is limited by counting units of *work*, not by a clock, so that the same input gives the
same plan on any machine. A unit takes about half a microsecond.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relreport.network import columns, trees
from relreport.network.trees import Floats, Ints
from relreport.planning.placements import Placements
from relreport.planning.subnetworks import ActionSet, Evaluator, Subnetwork, set_totals

_MAX_STARTING_TIES = 4


class Criteria(NamedTuple):
    """How a set of actions is scored on its two axes, *cost* and *objective*. Lower is better."""

    measure: int  # the objective is the change in this measure
    yearly_cost_weight: float  # the cost is the one-off cost plus this many yearly costs
    budget: float = np.inf
    objective_has_yearly_cost: bool = False


class Frontier(NamedTuple):
    """The non-dominated sets of actions, by rising cost and falling objective."""

    cost: Floats
    objective: Floats
    sets: list[ActionSet]
    baseline: float  # the measure with no action
    tolerance: float  # objectives closer than this are equal
    greedy_set: ActionSet | None = None  # where the greedy search goes on from; None once it ends
    proven_below: float = 0  # every set that costs less than this was evaluated


def with_margin(budget: float) -> float:
    """Return the budget, raised just enough that rounding error cannot exceed it."""
    return budget * (1 + 1e-12) + 1e-9


def nondominated(cost: Floats, objective: Floats, tolerance: float) -> Ints:
    """Return the indices of the Pareto-optimal points, by cost. Of equal points, the first is kept."""
    order = np.lexsort((np.round(objective / tolerance), np.round(cost, 5)))
    best_before = np.minimum.accumulate(np.append(np.inf, objective[order][:-1]))
    return order[objective[order] < best_before - tolerance]


def search_greedily(
    subnetwork: Subnetwork, frontier: Frontier | None, steps: int, criteria: Criteria, work: float
) -> Frontier:
    """Extend the frontier's `greedy_set` `steps` times by the action of most gain for its cost."""
    search = _Search(subnetwork, criteria, frontier)
    sets: list[ActionSet] = [search.frontier.greedy_set or ()]
    if frontier is None:
        # An automated tie and a quick device may gain only together, so also start from ties.
        ties = [tie for tie in search.evaluator.ties.tolist() if search.cost[tie] <= search.budget]
        sets += [(tie,) for tie in ties[:_MAX_STARTING_TIES]]
    for _ in range(steps):
        gains = search.extend(sets)
        best = (gains / np.maximum(search.cost, 1e-9)).argmax(axis=1).tolist()
        longer = [
            tuple(sorted((*each, action)))
            for each, action, gain in zip(sets, best, gains, strict=True)
            if gain[action] > 0
        ]
        sets = list(dict.fromkeys(longer))
        if not sets or search.work > work:
            return search.frontier._replace(greedy_set=None)
    return search.frontier._replace(greedy_set=sets[0])


def refine(
    subnetwork: Subnetwork,
    frontier: Frontier,
    plan_cost: float,
    max_cost: float,
    criteria: Criteria,
    work: float,
) -> Frontier:
    """Try every set up to `max_cost`. If there are too many, search locally near `plan_cost`."""
    search = _Search(subnetwork, criteria, frontier)
    proven_below = search.try_all(min(with_margin(max_cost), search.budget), work)
    if proven_below <= max_cost:
        search.search_locally(plan_cost, work / 4)
    elif proven_below < search.budget:  # the plan is proven; try to prove the rest of the frontier
        proven_below = max(proven_below, search.try_all(search.budget, work / 4))
    return search.frontier._replace(proven_below=proven_below)


class _Search:
    def __init__(
        self, subnetwork: Subnetwork, criteria: Criteria, frontier: Frontier | None
    ) -> None:
        self.evaluator = evaluator = Evaluator(subnetwork)
        self.measure, self.budget = criteria.measure, with_margin(criteria.budget)
        cost, yearly = subnetwork.actions.cost, subnetwork.actions.yearly_cost
        self.cost = cost + criteria.yearly_cost_weight * yearly
        self.penalty = yearly if criteria.objective_has_yearly_cost else np.zeros(len(yearly))
        self.tolerance = float(evaluator.tolerance[self.measure])
        baseline = float(evaluator.baseline[self.measure])
        self.frontier = frontier or Frontier(
            np.zeros(1), np.zeros(1), [()], baseline, self.tolerance
        )
        self.work = 0.0
        self.work_of_call = 3000
        self.work_of_set = 4 + 0.6 * evaluator.size
        self.work_of_extending = 30 + self.work_of_set * (1 + len(evaluator.ties))
        if len(evaluator.devices):
            new = columns.take(subnetwork.actions, evaluator.devices)
            placements = Placements(subnetwork.network, evaluator.costs, new.devices, new.faults)
            self.work_of_extending += placements.work()

    def extend(self, sets: Sequence[ActionSet]) -> Floats:
        """Evaluate each set with each further action. Return the gains, or 0 where there is none."""
        gains = []
        for batch, changes, extended in self.evaluator.extensions(sets):
            self.work += self.work_of_call + len(batch) * self.work_of_extending
            cost, objective = self._record(batch, changes)
            costs, objectives = cost[:, None] + self.cost, extended[self.measure] + self.penalty
            objectives += (objective - changes[self.measure])[:, None]
            gain = objective[:, None] - objectives
            is_useful = (gain > self.tolerance) & (costs <= self.budget)
            row, action = np.nonzero(is_useful)
            costs, objectives = costs[row, action], objectives[row, action]
            best = nondominated(costs, objectives, self.tolerance)
            longer = [tuple(sorted((*batch[row[at]], int(action[at])))) for at in best]
            self._merge(costs[best], objectives[best], longer)
            gains.append(np.where(is_useful, gain, 0))
        return np.concatenate(gains)

    def _record(self, sets: Sequence[ActionSet], changes: Floats) -> tuple[Floats, Floats]:
        """Merge evaluated sets into the frontier, and return their costs and objectives."""
        cost, penalty = set_totals(sets, self.cost, self.penalty)
        objective = changes[self.measure] + penalty
        self._merge(cost, objective, sets)
        return cost, objective

    def _merge(self, cost: Floats, objective: Floats, sets: Sequence[ActionSet]) -> None:
        old, sets = self.frontier, [*self.frontier.sets, *sets]
        cost, objective = np.append(old.cost, cost), np.append(old.objective, objective)
        order = np.argsort([len(each) for each in sets], kind="stable")  # smaller sets win ties
        kept = order[nondominated(cost[order], objective[order], self.tolerance)]
        sets = [sets[at] for at in kept]
        self.frontier = old._replace(cost=cost[kept], objective=objective[kept], sets=sets)

    def try_all(self, max_cost: float, work: float) -> float:
        """Evaluate all sets of one action, then of two, and so on until the work runs out.

        Returns a cost below which every set was evaluated.
        """
        order = np.argsort(self.cost, kind="stable")
        prices = np.append(self.cost[order], np.inf)
        locations = self.evaluator.actions.location[order]
        level, cost, firsts = np.zeros((1, 0), np.intp), np.zeros(1), np.zeros(1, np.intp)
        proven_below, work_limit = np.inf, self.work + work
        while len(level):
            stops = np.maximum(np.searchsorted(prices[:-1], max_cost - cost, "right"), firsts)
            proven_below = min(proven_below, (cost + prices[stops]).min())
            parents, count = np.flatnonzero(stops > firsts), int((stops - firsts).sum())
            if not count:
                break
            cheapest = float((cost + prices[firsts]).min())
            one_by_one = count * self.work_of_set
            by_extending = len(parents) * self.work_of_extending
            if level.size and self.work + min(one_by_one, by_extending) > work_limit:
                return min(proven_below, cheapest)
            if by_extending < one_by_one:
                self.extend(list(map(tuple, np.sort(order[level[parents]]).tolist())))
                if self.work + count > work_limit and level.size:  # too many even to list
                    return min(proven_below, cheapest + float(prices[0]))
            parent, last = trees.expand_ranges(firsts, stops)
            is_free = (locations[level[parent]] != locations[last, None]).all(axis=1)
            parent, last = parent[is_free], last[is_free]
            level = np.column_stack([level[parent], last])
            cost, firsts = cost[parent] + prices[last], last + 1
            if by_extending >= one_by_one:
                sets = list(map(tuple, np.sort(order[level]).tolist()))
                self.work += self.work_of_call + one_by_one
                self._record(sets, self.evaluator.changes(sets))
        return float(proven_below)

    def search_locally(self, near_cost: float, work: float) -> None:
        """Add, drop or exchange one action in each set of the frontier, until nothing improves."""
        work_limit, done = self.work + work, set[ActionSet]()
        while (affordable := int((work_limit - self.work) / self.work_of_extending)) > 0:
            waiting: dict[ActionSet, None] = {}
            for at in np.argsort(np.abs(self.frontier.cost - near_cost), kind="stable"):
                whole = self.frontier.sets[at]
                near = [whole, *(whole[:n] + whole[n + 1 :] for n in range(len(whole)))]
                waiting |= {each: None for each in near if each not in done}
                if len(waiting) * self.work_of_extending > 4 * self.work_of_call:
                    break
            if not waiting:
                return
            sets = list(waiting)[:affordable]
            done.update(sets)
            self.extend(sets)
