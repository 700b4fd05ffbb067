"""The Python API for value-based planning. It needs no workspace."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from relreport.base.disk import PathLike
from relreport.base.errors import (
    InputError,
    counted,
    option_of,
    quoted,
    require_amounts,
    require_choice,
    suggestion,
    warn,
)
from relreport.base.exports import noted, records
from relreport.base.names import name_key
from relreport.base.table_schemas import Findings, typed
from relreport.base.validation import checked
from relreport.database import Row
from relreport.domain.reading import ReadOptions
from relreport.flows.cluster import Cluster, mapping
from relreport.intake.tables import TableLike, meaning, read_table
from relreport.network.effects import Threshold
from relreport.network.model import Network
from relreport.network.trees import Bools
from relreport.planning import damage as damage_functions
from relreport.planning import plans, search
from relreport.planning.actions import ALTERNATIVES, KINDS, Actions, expand
from relreport.planning.actions import SCHEMA as ACTION_SCHEMA
from relreport.planning.interruption_cost import COST, MEASURES, Valuation
from relreport.studies.networks import NetworkLike, read_network, threshold_of
from relreport.warehouse.saved_studies import Keeper, Record

_NAMES = {"saifi": "SAIFI", "saidi_minutes": "SAIDI", "maifi": "MAIFI"}
_ALONE = "Each row is one action alone. Actions interact, so do not add the rows up."


def plan(
    network: NetworkLike,
    add: Mapping[str, float] | None = None,
    cost_per_kwh: float | None = None,
    rank: bool = False,
    *,
    actions: TableLike | None = None,
    compare: TableLike | None = None,
    damage: TableLike | None = None,
    demand: str = "average",
    budget: float | None = None,
    target: Mapping[str, float] | None = None,
    improve: str | None = None,
    frontier: bool = False,
    feeders: Iterable[str] = (),
    years: int = 20,
    discount_rate: float = 0.1,
    effort: float = 1,
    sustained_minutes: float | Threshold | None = None,
    rules: PathLike | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    cluster: Cluster = None,
    keep: Keeper | None = None,
) -> pd.DataFrame:
    """Return the best plan's actions, or else a ranking, a comparison or the Pareto frontier.

    The best plan has the least total cost, or meets `target` at the least cost, or gains most
    within `budget`. If the plan misses its target, `attrs["missed"]` lists that index.

    Args:
        add: The kinds of action to try at every place, each with its cost.
        rank: Instead of a plan, return every action's figures when taken alone.
        actions: A table of further actions, each with its place and cost.
        compare: Instead of a plan, evaluate this table of named alternatives.
        damage: A table of costs by sector and duration, in place of `cost_per_kwh`.
        target: One index and its value, such as {"saidi": 200}.
        improve: What a budget or a ranking should lower: by default "cost", or without prices "saidi".
        frontier: Return the best set for each level of cost. The plan is one of them.
        feeders: Study only these, with their customers and their costs.
        effort: Multiplies the work that the search may do.
        cluster: "local" or a Dask scheduler's address, to study the feeders there.
        keep: Called with the whole study; a `Workspace` uses it to save the study.
    """
    require_choice("--demand", demand, ("average", "peak"))
    require_amounts(cost_per_kwh=cost_per_kwh, budget=budget, effort=effort)
    if not 0 <= discount_rate < 1 or not 1 <= years <= 200:
        raise InputError(
            "--discount-rate is a share below 1, such as 0.1 for 10%, and --years is from 1 to 200."
        )
    _require_one_of(cost_per_kwh=cost_per_kwh, damage=damage)
    is_priced = cost_per_kwh is not None or damage is not None
    _require_one_of(compare=compare, add=add or None)
    _require_one_of(compare=compare, actions=actions)
    if not add and actions is None and compare is None:
        raise InputError(
            "Say what may be done: --add recloser=COST, or a table with --actions or --compare."
        )
    _require_one_of(rank=rank, compare=compare, budget=budget, target=target or None)
    _require_one_of(rank=rank, compare=compare, frontier=frontier)
    if not (is_priced or rank or target) and compare is None and budget is None:
        raise InputError(
            "The least total cost needs --cost-per-kwh or --damage. Without prices, give --budget,"
            " --target or --rank."
        )
    if improve is not None and not rank and budget is None:
        raise InputError("--improve needs --budget or --rank. Add one of them, or leave it out.")
    measure, level = _measure_and_target(target or {}, improve, is_priced)

    options = checked(ReadOptions, {"decimal": decimal, "encoding": encoding}, "The options")
    network = read_network(network, decimal, encoding)
    is_studied = _studied_feeders(network, [feeders] if isinstance(feeders, str) else list(feeders))
    is_counted = is_studied[network.loads.feeder]
    prices, price_warnings = _prices(network, is_counted, demand, cost_per_kwh, damage, options)
    weights = np.vstack([network.loads.customers * is_counted, prices.kw])
    valuation = Valuation(weights, prices.curves, threshold_of(sustained_minutes, rules))
    rows, candidates, notes, warnings = _actions(
        network, add or {}, actions, compare, is_studied, options
    )
    baseline = plans.baseline_measures(network, valuation)
    annuity = plans.annuity(years, discount_rate)
    study = plans.Study(network, valuation, rows, candidates, annuity, baseline)
    if measure != COST and compare is None and not study.customers:
        raise InputError("The loads studied have no customers, and so no indices. Fill them in.")
    today = plans.set_figures(study, [()]).iloc[0]
    about = {
        "today": _as_row(today),
        "measure": MEASURES[measure],
        "feeders": [] if is_studied.all() else np.array(network.feeders)[is_studied].tolist(),
        "is_priced": is_priced,
        "cost_per_kwh": cost_per_kwh and float(cost_per_kwh),
        "demand": demand,
        "years": int(years),
        "discount_rate": float(discount_rate),
        "warnings": network.warnings + price_warnings + warnings,
    }
    with mapping(cluster) as mapper:
        study = study._replace(mapper=mapper)
        if compare is not None:
            table = _saved("alternatives", plans.comparison(study), about, keep)
        elif rank:
            table = noted(_saved("ranking", plans.ranking(study, measure), about, keep), [_ALONE])
        else:
            table = _best_plan(study, measure, level, budget, effort, frontier, about, keep)

    notes.append(f"Today: {_index_summary(today)}.")
    if is_priced or rows["yearly_cost"].any():
        prices_note = f"Costs are at {demand} demand. " if is_priced else ""
        period = f"{counted(years, 'year')} at {100 * discount_rate:g}%"
        notes.append(f"{prices_note}Present values are over {period}.")
    return noted(table, notes + table.attrs.get("notes", []))


def _saved(kind: str, table: pd.DataFrame, about: Row, keep: Keeper | None) -> pd.DataFrame:
    if keep:
        keep(Record(kind, about, {kind: table}))
    return table


def _best_plan(
    study: plans.Study,
    measure: int,
    level: float | None,
    budget: float | None,
    effort: float,
    frontier: bool,
    about: Row,
    keep: Keeper | None,
) -> pd.DataFrame:
    """Search for the best plan, and return its steps or the frontier, with a summary as notes."""
    if level is not None:
        goal = plans.for_target(study, measure, level)
        asked = f"Least cost for {_NAMES[MEASURES[measure]]} {level:g}"
    elif budget is not None:
        goal, asked = plans.within_budget(measure, budget), f"Most gain within {budget:,.2f}"
    else:
        goal, asked = plans.least_total_cost(study), "Least total cost"
    solution = plans.solve(study, goal, effort, frontier or keep is not None)
    result = plans.set_figures(study, [solution.chosen]).iloc[0]
    is_missed = level is not None and result[MEASURES[measure]] > level + 1e-9 * (level + 1)
    notes = _plan_notes(asked, result, solution, is_missed)
    if keep:
        _saved("ranking", plans.ranking(study, measure), about | {"is_with_plan": True}, keep)
        outcome = {
            "budget": budget and float(budget),
            "target": level and float(level),
            "result": _as_row(result),
            "is_proven": bool(solution.is_proven),
            "is_missed": bool(is_missed),
            "is_sampled": solution.frontier_size > search.FRONTIER_ROWS,
        }
        sets, steps = plans.frontier(study, goal, solution), plans.steps(study, solution, measure)
        keep(Record("plan", about | outcome, {"steps": steps, "frontier": sets}))
    if frontier:
        table = plans.frontier(study, goal, solution).drop(columns="spend")
        if solution.frontier_size > search.FRONTIER_ROWS:
            size = solution.frontier_size
            notes.append(f"The rows are a sample of the frontier's {size:,} sets.")
    else:
        table = plans.steps(study, solution, measure)
        if len(table) > 1:
            notes.append("Each row's gain is on top of the rows before it.")
    table.attrs["missed"] = [MEASURES[measure]] if is_missed else []
    return noted(table, notes)


def _require_one_of(**values: object) -> None:
    given = [option_of(name) for name, v in values.items() if v is not None and v is not False]
    if len(given) > 1:
        raise InputError(f"Give {given[0]} or {given[1]}, not both.")


def _measure_and_target(
    target: Mapping[str, float], improve: str | None, is_priced: bool
) -> tuple[int, float | None]:
    """Return the measure to lower, and the level that it must reach, if any."""
    measures = {"saifi": 0, "saidi": 1, "maifi": 2}
    if len(target) > 1:
        raise InputError(
            "Give one --target. The plan's rows show what it does to the other indices."
        )
    for name, level in target.items():
        require_choice("--target", index := name.lower().removesuffix("_minutes"), measures)
        require_amounts(target=level)
        return measures[index], level
    improve = (improve or ("cost" if is_priced else "saidi")).lower().removesuffix("_minutes")
    require_choice("--improve", improve, ("cost", *measures))
    if improve == "cost" and not is_priced:
        raise InputError("--improve cost needs --cost-per-kwh or --damage.")
    return measures.get(improve, COST), None


def _studied_feeders(network: Network, feeders: list[str]) -> Bools:
    keys = [name_key(name) for name in network.feeders]
    for name in (name for name in feeders if name_key(name) not in keys):
        hint = suggestion(name, network.feeders) or f" Choose from: {quoted(network.feeders)}."
        raise InputError(f'The network has no feeder "{name}".{hint}')
    return np.isin(keys, [name_key(name) for name in feeders] or keys)


def _prices(
    network: Network,
    is_counted: Bools,
    demand: str,
    cost_per_kwh: float | None,
    damage: TableLike | None,
    options: ReadOptions,
) -> tuple[damage_functions.Prices, list[str]]:
    """Return the prices, and the warnings that were given about them."""
    loads = network.tables["loads"]
    if cost_per_kwh is not None:
        return damage_functions.by_energy(loads, is_counted, demand, cost_per_kwh), []
    if damage is None:
        return damage_functions.unpriced(loads), []
    findings = Findings("The damage table")
    table = read_table(damage, "damage", damage_functions.SCHEMA, "planning", findings, options)
    prices = damage_functions.by_sector(loads, is_counted, demand, table, findings)
    findings.warnings += damage_functions.unit_warnings(prices, network.components.repair_hours)
    warn(findings.warnings)
    return prices, findings.warnings


def _actions(
    network: Network,
    add: Mapping[str, float],
    actions: TableLike | None,
    compare: TableLike | None,
    is_studied: Bools,
    options: ReadOptions,
) -> tuple[pd.DataFrame, Actions, list[str], list[str]]:
    """Return the actions' rows, the actions, notes, and the warnings that were given about them."""
    name, schema = "actions", ACTION_SCHEMA
    if compare is not None:
        name, schema, actions = "alternatives", ALTERNATIVES, compare
    findings, tables = Findings(f"The list of {name}"), []
    if add:
        kinds = [meaning("planning", "words", kind) or kind for kind in add]
        if len(set(kinds)) < len(kinds):
            raise InputError("--add names the same kind twice. Keep one.")
        for kind, cost in zip(kinds, add.values(), strict=True):
            if kind == "trim":
                raise InputError(
                    "Trimming needs its reduction. List it in a table, with --actions."
                )
            require_choice("--add", kind, (each for each in KINDS if each != "trim"))
            require_amounts(add=cost)
        given = pd.DataFrame({"action": kinds, "cost": list(add.values())})
        tables.append(typed(name, given, schema, findings).set_axis([0] * len(add)))
    if actions is not None:
        tables.append(read_table(actions, name, schema, "planning", findings, options))
        if tables[-1].empty:
            findings.problems.append(f"{name} has no rows. List an action and its cost on each.")
    table = pd.concat(tables).rename_axis("line")
    try:
        return *expand(network, table, name, is_studied, findings), findings.warnings
    finally:
        warn(findings.warnings)


def _as_row(figures: "pd.Series[float]") -> Row:
    return records(pd.DataFrame([figures.drop("actions")]))[0]


def _index_summary(figures: "pd.Series[float]") -> str:
    texts = {
        "saifi": "SAIFI {:,.4f}",
        "saidi_minutes": "SAIDI {:,.2f} minutes",
        "maifi": "MAIFI {:,.4f}",
        "interruption_cost": "interruptions cost {:,.2f} a year",
    }
    known = [text.format(figures[name]) for name, text in texts.items() if pd.notna(figures[name])]
    return ", ".join(known) or "no customers"


def _plan_notes(
    asked: str, result: "pd.Series[float]", solution: search.Solution, is_missed: bool
) -> list[str]:
    if is_missed:
        reach = "is out of reach" if solution.is_proven else "was not reached"
        asked = f"{asked}: the target {reach}. Allow other actions, or ease it. The closest"
    notes = [f"{asked}: do nothing."]
    if solution.chosen:
        upkeep = f" and {result['yearly_cost']:,.2f} a year" if result["yearly_cost"] else ""
        found = f"{counted(len(solution.chosen), 'action')}, for {result['cost']:,.2f}{upkeep}"
        notes = [f"{asked}: {found}.", f"With the plan: {_index_summary(result)}."]
    if solution.chosen and pd.notna(result["yearly_benefit"]):
        months = result["payback_months"]
        payback = f"pays back in {months:,.1f} months" if pd.notna(months) else "never pays back"
        notes.append(
            f"It saves {result['yearly_benefit']:,.2f} a year, {payback}, and has a net present"
            f" value of {result['net_present_value']:,.2f}."
        )
    if solution.is_proven:
        return [*notes, "This is proven best among the actions given."]
    return [
        *notes,
        "This is heuristic: its figures are exact, but a better set may exist. For a proof, list"
        " fewer actions, name a --feeder, or raise --effort.",
    ]
