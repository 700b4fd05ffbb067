"""A planning study's tables: single actions, named alternatives, the best set and the frontier."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.base.parallel import Mapper
from relreport.network.model import Network
from relreport.network.trees import Floats
from relreport.planning import search, subnetworks
from relreport.planning.actions import Actions, described
from relreport.planning.interruption_cost import COST, MEASURES, Valuation, Worth
from relreport.planning.pareto import Terms
from relreport.planning.subnetworks import Chosen

INDICES = MEASURES[:COST]
_PLACE = ["action", "section", "tie", "feeder"]
_DETAILS = ["switch_hours", "success_probability", "fuse_saving", "class", "reduction", "line"]
_NOTHING = "do nothing"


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
    base: Floats  # the measures with nothing done
    mapper: Mapper = map

    @property
    def customers(self) -> float:
        return float(self.valuation.weights[0].sum())

    def split(self, numbers: Sequence[int], most_trees: int = 1) -> list[subnetworks.Piece]:
        return subnetworks.split(self.network, self.valuation, self.actions, numbers, most_trees)


def base_measures(network: Network, valuation: Valuation) -> Floats:
    """No action changes the supply's interruptions, so they count only here."""
    supply, outages = network.supply, network.supply.in_scope(with_maintenance=False)
    reached = np.array([supply.reached(weights) for weights in valuation.weights])
    totals: Floats = Worth(network, valuation).of_components(network).sum(axis=1)
    totals += valuation.of(reached, supply.hours)[:, outages] @ supply.rate[outages]
    return totals


def ranking(study: Study, measure: int) -> pd.DataFrame:
    """Return each action alone, those that gain most for their cost over the years first."""
    numbers = range(len(study.rows))
    changes = subnetworks.by_action(
        subnetworks.each_alone, study.split(numbers), len(numbers), study.mapper
    )
    order = _by_merit(study, numbers, changes, measure)
    figures = _figures(study, changes[:, order], *_costs(study, [(at,) for at in order]))
    return _with_actions(study, order, figures)


def comparison(study: Study) -> pd.DataFrame:
    """Return doing nothing, then each named alternative as a whole."""
    groups = study.rows.groupby("alternative", sort=False).indices
    names = list(study.rows["alternative"].unique())
    table = _of_sets(study, [(), *(tuple(map(int, groups[name])) for name in names)])
    table.insert(0, "alternative", [_NOTHING, *names])
    return table


def least_total_cost(study: Study) -> search.Question:
    return search.Question(Terms(COST, study.annuity, False, np.inf), price=study.annuity)


def within_budget(measure: int, budget: float) -> search.Question:
    return search.Question(Terms(measure, 1, measure == COST, budget))


def for_target(study: Study, measure: int, target: float) -> search.Question:
    most = target * study.customers - study.base[measure]
    leeway = 1e-10 * (study.base[measure] + 1)
    return search.Question(Terms(measure, study.annuity, False, np.inf), most_harm=most + leeway)


def best(
    study: Study, question: search.Question, effort: float, with_frontier: bool
) -> search.Answer:
    every = study.split(range(len(study.rows)), search.MOST_TREES)
    return search.best(every, question, effort, with_frontier, study.mapper)


def whole(study: Study, chosen: Chosen) -> "pd.Series[float]":
    return _of_sets(study, [chosen]).iloc[0]


def steps(study: Study, answer: search.Answer, measure: int) -> pd.DataFrame:
    """Return a plan's actions in turn. Each one's change is on top of those before it."""
    count, chosen = len(study.rows), answer.chosen
    alone = subnetworks.by_action(subnetworks.each_alone, study.split(chosen), count, study.mapper)
    order = _by_merit(study, chosen, alone, measure)
    changes = subnetworks.by_action(
        subnetworks.each_in_turn, study.split(order), count, study.mapper
    )
    costs = _costs(study, [(at,) for at in order])
    figures = _figures(study, changes[:, order], *costs)
    so_far = _figures(study, changes[:, order].cumsum(axis=1), *np.cumsum(costs, axis=1))
    levels = [*MEASURES, "total_cost"]
    figures[levels] = so_far[levels]
    table = _with_actions(study, order, figures).assign(search=_verdict(answer.is_proven))
    table.insert(0, "step", range(1, len(table) + 1))
    return table


def frontier(study: Study, question: search.Question, answer: search.Answer) -> pd.DataFrame:
    """Return doing nothing, then the sets that nothing as cheap was found to beat."""
    proven = {(): True} | answer.frontier
    proven[answer.chosen] = answer.is_proven
    table = _of_sets(study, list(proven)).assign(
        search=[_verdict(each) for each in proven.values()],
        chosen=[each == answer.chosen for each in proven],
    )
    spend = table["cost"] + question.terms.upkeep_spent * table["yearly_cost"]
    return table.iloc[np.argsort(spend.to_numpy(), kind="stable")].reset_index(drop=True)


def _verdict(is_proven: bool) -> str:
    return "proven" if is_proven else "heuristic"


def _by_merit(study: Study, numbers: Sequence[int], changes: Floats, measure: int) -> list[int]:
    at = np.array(numbers, np.intp)
    gain = -changes[measure, at]
    present_cost = study.actions.cost[at] + study.annuity * study.actions.yearly_cost[at]
    merit = gain / np.maximum(present_cost, 1e-9)
    # In single precision, so that equals stay in the table's order.
    order: list[int] = at[np.argsort(-merit.astype(np.float32), kind="stable")].tolist()
    return order


def _costs(study: Study, sets: Sequence[Chosen]) -> Floats:
    """Return a row of the sets' costs, and one of their yearly costs."""
    rows = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
    numbers = np.array([number for each in sets for number in each], np.intp)
    both = (study.actions.cost, study.actions.yearly_cost)
    return np.array([np.bincount(rows, each[numbers], len(sets)) for each in both], float)


def _of_sets(study: Study, sets: Sequence[Chosen]) -> pd.DataFrame:
    used = sorted({number for each in sets for number in each})
    changes = subnetworks.by_set(study.split(used), sets, study.mapper)
    table, names = _figures(study, changes, *_costs(study, sets)), described(study.rows).tolist()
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
    """Without prices, or without customers, what rests on them is undefined."""
    customers = study.customers or np.nan
    scale = np.array([*[customers] * len(INDICES), 1 if study.valuation.curves else np.nan])
    after = study.base[:, None] + changes
    after = np.where(after < 1e-10 * study.base[:, None], 0, after) / scale[:, None]
    changes = changes / scale[:, None]
    benefit = 0 - changes[COST]
    net, outlay = benefit - yearly_cost, cost + yearly_cost
    present_cost = cost + study.annuity * yearly_cost
    return pd.DataFrame(
        {
            "yearly_benefit": benefit,
            "cost": cost,
            "yearly_cost": yearly_cost,
            "payback_months": 12 * cost / np.where(net > 0, net, np.nan),
            "benefit_cost_ratio": benefit / np.where(outlay > 0, outlay, np.nan),
            "present_cost": present_cost,
            "life_benefit_cost_ratio": study.annuity
            * benefit
            / np.where(outlay > 0, present_cost, np.nan),
            "net_present_value": study.annuity * net - cost,
            **{f"{index}_change": change for index, change in zip(INDICES, changes, strict=False)},
            **dict(zip(MEASURES, after, strict=True)),
            "total_cost": after[COST] + yearly_cost + cost / study.annuity,
        }
    )
