"""Finds the best set of actions for a whole network, by combining its subnetworks' frontiers.

A plan takes one point from each frontier. Those points' indices are its *picks*.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from relreport.base.errors import counted
from relreport.base.parallel import Mapper
from relreport.network.trees import Floats, Ints
from relreport.planning import pareto
from relreport.planning.pareto import Criteria, Frontier, with_margin
from relreport.planning.subnetworks import ActionSet, Subnetwork, by_set

log = logging.getLogger("relreport")
MAX_TREES = 4  # in one subnetwork
FRONTIER_ROWS = 100
_PROOF_WORK = 1.6e7  # shared among the subnetworks; `pareto` explains the unit
_MIN_PROOF_WORK = 4e4  # for each subnetwork, however many there are
_GREEDY_WORK = 1e7  # for each subnetwork, in one round
_MANY_ACTIONS = 2000  # with more than this, progress is logged
_MAX_PAIRS = 4e6  # of points, in combining the frontiers exactly


class Goal(NamedTuple):
    """What to minimize. By default it is the objective, within the criteria's budget."""

    criteria: Criteria
    target: float | None = None  # minimize the cost of bringing the objective down to this
    price: float | None = None  # minimize cost + price × objective


class Solution(NamedTuple):
    chosen: ActionSet
    is_proven: bool
    frontier: dict[ActionSet, bool]  # for each set, whether it is proven to be Pareto-optimal
    frontier_size: int  # before it was sampled down to FRONTIER_ROWS


class _Combined(NamedTuple):
    """The frontier of a whole network."""

    cost: Floats
    objective: Floats
    picks: Callable[[Ints], Ints]  # returns the picks behind the given points
    is_exact: bool


def solve(
    parts: list[Subnetwork], goal: Goal, effort: float, with_frontier: bool, mapper: Mapper
) -> Solution:
    """Search each subnetwork greedily, then exhaustively as far as `effort` allows."""
    frontiers = _search_greedily(parts, goal, effort, mapper)
    picks, _ = _best_picks(frontiers, goal, _MAX_PAIRS)
    work = effort * max(_PROOF_WORK / max(len(parts), 1), _MIN_PROOF_WORK)
    costs = [float(each.cost[pick]) for each, pick in zip(frontiers, picks, strict=True)]
    refine = partial(pareto.refine, criteria=goal.criteria, work=work)
    frontiers = list(mapper(refine, parts, frontiers, costs, _cost_bounds(frontiers, picks, goal)))
    picks, is_exact = _best_picks(frontiers, goal, _MAX_PAIRS)

    numbers = [number for part in parts for number in part.numbers.tolist()]
    is_independent = len(numbers) == len(set(numbers))  # no action is in two subnetworks
    is_exhausted = all(
        each.proven_below > bound or each.proven_below == np.inf
        for each, bound in zip(frontiers, _cost_bounds(frontiers, picks, goal), strict=True)
    )
    is_proven = is_independent and is_exact and is_exhausted
    chosen = _picked_actions(parts, frontiers, picks)
    if not is_independent and goal.target is not None:
        chosen = _meet_target(parts, frontiers, goal, mapper)
    if not with_frontier:
        return Solution(chosen, is_proven, {}, 0)

    budget = goal.criteria.budget
    whole = _combine_exactly(frontiers, budget, _MAX_PAIRS) or _combine_greedily(frontiers, budget)
    rows = np.unique(np.linspace(0, len(whole.cost) - 1, FRONTIER_ROWS).round().astype(np.intp))
    proven_below = min((each.proven_below for each in frontiers), default=np.inf)
    is_exact = is_independent and whole.is_exact
    sample = {
        _picked_actions(parts, frontiers, each): bool(is_exact and cost < proven_below)
        for each, cost in zip(whole.picks(rows), whole.cost[rows], strict=True)
    }
    return Solution(chosen, is_proven, sample, len(whole.cost))


def _search_greedily(
    parts: list[Subnetwork], goal: Goal, effort: float, mapper: Mapper
) -> list[Frontier]:
    """Search in rounds. A subnetwork goes on while the plan uses nearly its largest set so far."""
    found: dict[int, Frontier] = {}
    active, depth, work = list(range(len(parts))), 0, effort * _GREEDY_WORK
    while active:
        steps = max(3, depth // 2)
        depth += steps
        if sum(len(parts[at].numbers) for at in active) > _MANY_ACTIONS:
            log.debug("Trying up to %s actions in %s", depth, counted(len(active), "feeder group"))
        grow = partial(pareto.search_greedily, steps=steps, criteria=goal.criteria, work=work)
        grown = mapper(grow, [parts[at] for at in active], [found.get(at) for at in active])
        found |= zip(active, grown, strict=True)
        picks, _ = _best_picks(list(found.values()), goal, _MAX_PAIRS / 20)
        unfinished = (at for at in active if found[at].greedy_set)
        active = [at for at in unfinished if len(found[at].sets[picks[at]]) > 0.6 * depth]
    return list(found.values())


def _totals(frontiers: list[Frontier], picks: Ints) -> tuple[float, float]:
    """Return a plan's cost and objective."""
    points = list(zip(frontiers, picks, strict=True))
    cost = sum(float(each.cost[pick]) for each, pick in points)
    return cost, sum(float(each.objective[pick]) for each, pick in points)


def _cost_bounds(frontiers: list[Frontier], picks: Ints, goal: Goal) -> list[float]:
    """Return the most that each subnetwork's actions could cost in a better plan than this one."""
    if goal.price is not None:  # at best, a set brings the measure down to 0
        return [
            float(each.cost[pick] + goal.price * (each.objective[pick] + each.baseline))
            for each, pick in zip(frontiers, picks, strict=True)
        ]
    cost, objective = _totals(frontiers, picks)
    is_met = goal.target is not None and objective <= goal.target
    return [cost if is_met else goal.criteria.budget] * len(frontiers)


def _best_picks(frontiers: list[Frontier], goal: Goal, max_pairs: float) -> tuple[Ints, bool]:
    """Return the best plan's picks, and whether they are certainly the best of these frontiers."""
    if goal.price is not None:
        totals = (each.cost + goal.price * each.objective for each in frontiers)
        return np.array([total.argmin() for total in totals], np.intp), True

    def best_point(whole: _Combined) -> int:
        target = -np.inf if goal.target is None else goal.target
        return min(int((whole.objective > target).sum()), len(whole.objective) - 1)

    whole = _combine_greedily(frontiers, goal.criteria.budget)
    budget = goal.criteria.budget if goal.target is None else whole.cost[best_point(whole)]
    whole = _combine_exactly(frontiers, budget, max_pairs) or whole
    return whole.picks(np.array([best_point(whole)]))[0], whole.is_exact


def _combine_exactly(
    frontiers: list[Frontier], budget: float, max_pairs: float
) -> _Combined | None:
    """Return every non-dominated combination of points, or None if there are too many to try."""
    cost, objective, pairs, trail = np.zeros(1), np.zeros(1), 0, []
    tolerance = min((each.tolerance for each in frontiers), default=1)
    for frontier in frontiers:
        pairs += len(cost) * len(frontier.cost)
        if pairs > max_pairs:
            return None
        cost = np.add.outer(cost, frontier.cost).ravel()
        objective = np.add.outer(objective, frontier.objective).ravel()
        kept = np.flatnonzero(cost <= with_margin(budget))
        kept = kept[pareto.nondominated(cost[kept], objective[kept], tolerance)]
        cost, objective = cost[kept], objective[kept]
        trail.append(kept)

    def picks(rows: Ints) -> Ints:
        each = np.zeros((len(rows), len(frontiers)), np.intp)
        for at in reversed(range(len(frontiers))):
            rows, each[:, at] = np.divmod(trail[at][rows], len(frontiers[at].cost))
        return each

    return _Combined(cost, objective, picks, is_exact=True)


def _combine_greedily(frontiers: list[Frontier], budget: float) -> _Combined:
    """Step along the frontiers' convex hulls, always taking the most gain for its cost."""
    steps = sorted(
        (slope, at, point) for at, each in enumerate(frontiers) for slope, point in _hull(each)
    )
    now, moves = [0] * len(frontiers), []
    cost, objective = [0.0], [sum(float(each.objective[0]) for each in frontiers)]
    for _, at, point in steps:
        own = frontiers[at]
        left = with_margin(budget) - cost[-1] + own.cost[now[at]]
        point = min(point, int(np.searchsorted(own.cost, left, "right")) - 1)
        if point > now[at]:
            cost.append(cost[-1] + own.cost[point] - own.cost[now[at]])
            objective.append(objective[-1] + own.objective[point] - own.objective[now[at]])
            now[at] = point
            moves.append((at, point))
    moved, points = np.array(moves, np.intp).reshape(-1, 2).T

    def picks(rows: Ints) -> Ints:
        each = np.zeros((len(rows), len(frontiers)), np.intp)
        for picked, row in zip(each, rows, strict=True):
            np.maximum.at(picked, moved[:row], points[:row])
        return each

    return _Combined(np.array(cost), np.array(objective), picks, is_exact=False)


def _hull(frontier: Frontier) -> list[tuple[float, int]]:
    """Return the points of the lower convex hull, each with the slope that leads to it."""
    cost, objective, corners, point = frontier.cost, frontier.objective, [], 0
    while point < len(cost) - 1:
        slopes = (objective[point + 1 :] - objective[point]) / (cost[point + 1 :] - cost[point])
        point += 1 + int(slopes.argmin())
        corners.append((float(slopes.min()), point))
    return corners


def _picked_actions(parts: list[Subnetwork], frontiers: list[Frontier], picks: Ints) -> ActionSet:
    """Return a plan's actions. One that was picked in two subnetworks is listed once."""
    by_location = {
        part.actions.location[action]: int(part.numbers[action])
        for part, frontier, pick in zip(parts, frontiers, picks, strict=True)
        for action in frontier.sets[pick]
    }
    return tuple(sorted(by_location.values()))


def _meet_target(
    parts: list[Subnetwork], frontiers: list[Frontier], goal: Goal, mapper: Mapper
) -> ActionSet:
    """Aim lower until the target is met: an action picked in one subnetwork may worsen another."""
    assert goal.target is not None
    target = aim = goal.target
    for _ in range(5):
        picks, _ = _best_picks(frontiers, goal._replace(target=aim), _MAX_PAIRS)
        chosen = _picked_actions(parts, frontiers, picks)
        actual = by_set(parts, [chosen], mapper)[goal.criteria.measure, 0]
        if actual <= target:
            break
        _, expected = _totals(frontiers, picks)
        aim = expected - (actual - target)
    return chosen
