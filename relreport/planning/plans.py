"""A planning study and its tables: the ranking, the alternatives, the plan and the frontier."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.base.parallel import Mapper
from relreport.network.model import Network
from relreport.network.trees import Floats
from relreport.planning import search, subnetworks
from relreport.planning.actions import Actions, labels
from relreport.planning.interruption_cost import COST, MEASURES, CostModel, Valuation
from relreport.planning.pareto import Criteria
from relreport.planning.subnetworks import ActionSet, set_totals

INDICES = MEASURES[:COST]
_PLACE = ["action", "section", "tie", "feeder"]
_DETAILS = ["switch_hours", "success_probability", "fuse_saving", "class", "reduction", "line"]
_NOTHING = "do nothing"
_SEARCH = {True: "proven", False: "heuristic"}


def annuity(years: int, discount_rate: float) -> float:
    """Return the present value of 1 at the end of each year."""
    if discount_rate < 1e-12:
        return years
    return float(-np.expm1(-years * np.log1p(discount_rate)) / discount_rate)


class Study(NamedTuple):
    network: Network
    valuation: Valuation
    rows: pd.DataFrame  # one for each action
    actions: Actions
    annuity: float
    baseline: Floats  # the measures with no action
    mapper: Mapper = map

    @property
    def customers(self) -> float:
        return float(self.valuation.weights[0].sum())

    def split(self, numbers: Sequence[int], max_trees: int = 1) -> list[subnetworks.Subnetwork]:
        return subnetworks.split(self.network, self.valuation, self.actions, numbers, max_trees)

    def by_action(
        self, work: Callable[[subnetworks.Subnetwork], Floats], numbers: Sequence[int]
    ) -> Floats:
        """Apply `work` to these actions' subnetworks, and add up the changes by measure and action."""
        parts, total = self.split(numbers), np.zeros((len(MEASURES), len(self.rows)))
        for part, changes in zip(parts, self.mapper(work, parts), strict=True):
            total[:, part.numbers] += changes
        return total

    def costs(self, sets: Sequence[ActionSet]) -> Floats:
        """Return a row of the sets' costs, and a row of their yearly costs."""
        return set_totals(sets, self.actions.cost, self.actions.yearly_cost)


def baseline_measures(network: Network, valuation: Valuation) -> Floats:
    """Return the measures with no action. They include losses of supply, which no action changes."""
    supply, outages = network.supply, network.supply.in_scope(with_maintenance=False)
    reached = np.array([supply.sum_over_loads(weights) for weights in valuation.weights])
    totals: Floats = CostModel(network, valuation).by_component(network).sum(axis=1)
    totals += valuation.measures(reached, supply.hours)[:, outages] @ supply.rate[outages]
    return totals


def ranking(study: Study, measure: int) -> pd.DataFrame:
    """Return each action's figures when taken alone, the most gain for its present cost first."""
    numbers = range(len(study.rows))
    changes = study.by_action(subnetworks.each_alone, numbers)
    order = _by_gain_for_cost(study, numbers, changes, measure)
    figures = _figures(study, changes[:, order], *study.costs([(at,) for at in order]))
    return _with_actions(study, order, figures)


def comparison(study: Study) -> pd.DataFrame:
    """Return a row for doing nothing, then one for each named alternative."""
    groups = study.rows.groupby("alternative", sort=False).indices
    names = list(study.rows["alternative"].unique())
    table = set_figures(study, [(), *(tuple(map(int, groups[name])) for name in names)])
    table.insert(0, "alternative", [_NOTHING, *names])
    return table


def least_total_cost(study: Study) -> search.Goal:
    return search.Goal(Criteria(COST, study.annuity), price=study.annuity)


def within_budget(measure: int, budget: float) -> search.Goal:
    return search.Goal(Criteria(measure, 1, budget, objective_has_yearly_cost=measure == COST))


def for_target(study: Study, measure: int, target: float) -> search.Goal:
    change = target * study.customers - study.baseline[measure]
    margin = 1e-10 * (study.baseline[measure] + 1)
    return search.Goal(Criteria(measure, study.annuity), target=change + margin)


def solve(study: Study, goal: search.Goal, effort: float, with_frontier: bool) -> search.Solution:
    parts = study.split(range(len(study.rows)), search.MAX_TREES)
    return search.solve(parts, goal, effort, with_frontier, study.mapper)


def steps(study: Study, solution: search.Solution, measure: int) -> pd.DataFrame:
    """Return a row for each action of the plan, with its change on top of the rows before it."""
    alone = study.by_action(subnetworks.each_alone, solution.chosen)
    order = _by_gain_for_cost(study, solution.chosen, alone, measure)
    changes = study.by_action(subnetworks.each_in_turn, order)
    costs = study.costs([(at,) for at in order])
    figures = _figures(study, changes[:, order], *costs)
    so_far = _figures(study, changes[:, order].cumsum(axis=1), *np.cumsum(costs, axis=1))
    levels = [*MEASURES, "total_cost"]
    figures[levels] = so_far[levels]
    table = _with_actions(study, order, figures).assign(search=_SEARCH[solution.is_proven])
    table.insert(0, "step", range(1, len(table) + 1))
    return table


def frontier(study: Study, goal: search.Goal, solution: search.Solution) -> pd.DataFrame:
    """Return the frontier's sets, with doing nothing and the plan, sorted by the search's cost.

    That cost is in the column `spend`, which saved studies keep.
    """
    proven = {(): True} | solution.frontier
    proven[solution.chosen] = solution.is_proven
    table = set_figures(study, list(proven)).assign(
        search=[_SEARCH[each] for each in proven.values()],
        chosen=[each == solution.chosen for each in proven],
    )
    table["spend"] = table["cost"] + goal.criteria.yearly_cost_weight * table["yearly_cost"]
    return table.sort_values("spend", kind="stable", ignore_index=True)


def _by_gain_for_cost(
    study: Study, numbers: Sequence[int], changes: Floats, measure: int
) -> list[int]:
    at = np.array(numbers, np.intp)
    gain = -changes[measure, at]
    present_cost = study.actions.cost[at] + study.annuity * study.actions.yearly_cost[at]
    merit = gain / np.maximum(present_cost, 1e-9)
    # Sorted in single precision, so that rounding error does not reorder equal actions.
    order: list[int] = at[np.argsort(-merit.astype(np.float32), kind="stable")].tolist()
    return order


def set_figures(study: Study, sets: Sequence[ActionSet]) -> pd.DataFrame:
    """Return a row of figures for each set of actions, evaluated as a whole."""
    used = sorted({number for each in sets for number in each})
    changes = subnetworks.by_set(study.split(used), sets, study.mapper)
    table, names = _figures(study, changes, *study.costs(sets)), labels(study.rows).tolist()
    table.insert(0, "actions", ["; ".join(names[at] for at in each) or _NOTHING for each in sets])
    table.insert(1, "action_count", [len(each) for each in sets])
    return table


def _with_actions(study: Study, order: list[int], figures: pd.DataFrame) -> pd.DataFrame:
    rows, devices = study.rows, study.actions.devices
    is_trim = rows["action"] == "trim"
    rows = rows.assign(
        switch_hours=np.where(is_trim, np.nan, devices.switch_hours),
        success_probability=np.where(is_trim, np.nan, devices.success),
        fuse_saving=rows["fuse_saving"].astype(object).where(rows["action"] == "recloser"),
        line=rows["line"].astype("Int64").where(rows["line"] > 0),
    )
    rows = rows.iloc[order].reset_index(drop=True)
    return pd.concat([rows[_PLACE], figures, rows[_DETAILS]], axis="columns")


def _figures(study: Study, changes: Floats, cost: Floats, yearly_cost: Floats) -> pd.DataFrame:
    """Return the financial figures and indices. Those that need absent prices or customers are NaN."""
    customers = study.customers or np.nan
    scale = np.array([*[customers] * len(INDICES), 1 if study.valuation.curves else np.nan])
    after = study.baseline[:, None] + changes
    after = np.where(after < 1e-10 * study.baseline[:, None], 0, after) / scale[:, None]
    changes = changes / scale[:, None]
    benefit = 0 - changes[COST]  # not a plain minus, which would give -0.0
    net, outlay = benefit - yearly_cost, cost + yearly_cost
    present_cost, present_benefit = cost + study.annuity * yearly_cost, study.annuity * benefit
    return pd.DataFrame(
        {
            "yearly_benefit": benefit,
            "cost": cost,
            "yearly_cost": yearly_cost,
            "payback_months": 12 * cost / np.where(net > 0, net, np.nan),
            "benefit_cost_ratio": benefit / np.where(outlay > 0, outlay, np.nan),
            "present_cost": present_cost,
            "life_benefit_cost_ratio": present_benefit / np.where(outlay > 0, present_cost, np.nan),
            "net_present_value": study.annuity * net - cost,
            **{f"{index}_change": change for index, change in zip(INDICES, changes, strict=False)},
            **dict(zip(MEASURES, after, strict=True)),
            "total_cost": after[COST] + yearly_cost + cost / study.annuity,
        }
    )
