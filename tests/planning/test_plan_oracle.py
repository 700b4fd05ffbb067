"""Plans on seeded random networks, compared with the brute-force oracle on edited tables."""

import itertools
import pickle
import random

import brute_force
import numpy as np
import pandas as pd
import pytest

from relreport import plan, predict, read_network
from relreport.base.exports import records
from relreport.base.table_schemas import typed
from relreport.network import effects
from relreport.planning import placements, search
from relreport.studies import planning

INDICES = ["saifi", "saidi_minutes", "maifi"]
MEASURES = [*INDICES, "interruption_cost"]
PRICE = 3
# Costs per kW, by hours. Homes have no row at 0, and industry's last row is short of the repairs.
DAMAGE = {"homes": {0.5: 1, 2: 9, 40: 100}, "industry": {0: 2, 0.04: 5, 1: 20, 3: 26}}
DAMAGE_TABLE = pd.DataFrame(
    [(sector, hours, cost) for sector, curve in DAMAGE.items() for hours, cost in curve.items()],
    columns=["sector", "duration_hours", "cost_per_kw"],
)


@pytest.fixture(autouse=True)
def _frames_read_quickly(monkeypatch):
    """Skip the slow table reader: these frames are typed already, and test_plan.py covers it."""

    def read_table(frame, name, schema, _vocabulary, findings, _options):
        return typed(name, frame.reset_index(drop=True), schema, findings)

    monkeypatch.setattr(planning, "read_table", read_table)


def network_of(seed):
    tables = (brute_force.tied_network if seed % 4 in (1, 2) else brute_force.random_network)(seed)
    tables["loads"]["sector"] = np.resize(list(DAMAGE), len(tables["loads"]))
    tables["classes"].loc[3] = ["device", 0.02, 0.05, 5, 0.01, 0, 0]
    return tables


def changed(tables, actions):
    """Return the tables edited to include these actions, which are rows of a plan's result."""
    rows = {name: records(table) for name, table in tables.items()}
    for n, action in enumerate(actions):
        kind, section = action["action"], action.get("section")
        hours, chance = action.get("switch_hours"), action.get("success_probability")
        if kind == "automate":
            tie = next(row for row in rows["ties"] if row["tie"] == action["tie"])
            tie["switch_hours"] = hours or 0
            tie["success_probability"] = tie["success_probability"] if chance is None else chance
        elif kind == "trim":
            for row in (row for row in rows["sections"] if row["section"] in section.split(", ")):
                was = dict(next(c for c in rows["classes"] if c["class"] == row["class"]))
                for rate in ("permanent_rate", "temporary_rate", "open_rate"):
                    was[rate] *= 1 - action["reduction"]
                row["class"] = was["class"] = f"trimmed {n} on {row['section']}"
                rows["classes"].append(was)
        else:
            rows["devices"] = [
                row for row in rows["devices"] if (row["section"], row["end"]) != (section, "from")
            ]
            rows["devices"].append(
                {
                    "section": section,
                    "end": "from",
                    "kind": kind,
                    "switch_hours": float(kind != "recloser") if hours is None else hours,
                    "success_probability": 1 if chance is None else chance,
                    "recloses": True,
                    "fuse_saving": bool(action.get("fuse_saving")),
                }
            )
            if action.get("class"):
                rows["equipment"].append({"section": section, "class": action["class"], "count": 1})
    return {name: pd.DataFrame(rows[name], columns=tables[name].columns) for name in tables}


def by_brute_force(tables):
    loads, found = tables["loads"], brute_force.load_points(tables)
    each = np.array([found[name][:3] for name in loads["load_point"]])
    indices = loads["customers"].to_numpy() @ each / loads["customers"].sum()
    return [*indices, PRICE * loads["average_kw"].to_numpy() @ each[:, 1] / 60]


def damage_by_brute_force(tables):
    """Return the yearly interruption cost under DAMAGE.

    A piecewise-linear curve is its first value plus a term slope change × max(wait - t, 0) for
    each knot t. A year's sum of max(wait - t, 0) is the total time of the waits longer than t,
    less t times their count.
    """
    loads, total = tables["loads"], 0
    always = brute_force.load_points(tables, -1)
    for sector, points in DAMAGE.items():
        hours, costs = np.array(list(({0: 0} | points).items())).T
        bends = np.diff(np.diff(costs) / np.diff(hours), prepend=0)
        own = records(loads[loads["sector"] == sector])
        for load in own:
            count, _, momentaries, *_ = always[load["load_point"]]
            total += load["average_kw"] * costs[0] * (count + momentaries)
        for knot, bend in zip(hours, bends, strict=False):
            over = brute_force.load_points(tables, knot)
            for load in own:
                count, minutes, *_ = over[load["load_point"]]
                total += load["average_kw"] * bend * (minutes / 60 - knot * count)
    return total


def everywhere(tables):
    sections = list(tables["sections"]["section"])
    rows = [
        {"action": "recloser"},
        {"action": "recloser", "fuse_saving": True, "success_probability": 0.8, "class": "device"},
        {"action": "recloser", "switch_hours": 2, "success_probability": 0},
        {"action": "fuse"},
        {"action": "fuse", "switch_hours": 0.05, "success_probability": 0.6, "class": "device"},
        {"action": "switch"},
        {"action": "switch", "switch_hours": 0, "class": "device"},
        {"action": "trim", "section": ";".join(sections[:3]), "reduction": 0.4},
    ]
    if len(tables["ties"]):
        rows += [{"action": "automate"}, {"action": "automate", "success_probability": 0.5}]
    return pd.DataFrame(rows).assign(cost=100)


@pytest.mark.parametrize("seed", range(24))
def test_the_ranking_equals_evaluating_each_action(seed, monkeypatch):
    if seed < 2:  # imitate a network that is too large to take at once
        monkeypatch.setattr(placements, "_BATCH", 1000)
        monkeypatch.setattr(effects, "_FIRST_BLOCK", 10)
    tables = network_of(seed)
    network, actions = read_network(tables), everywhere(tables)
    options = {"damage": DAMAGE_TABLE} if seed % 2 else {"cost_per_kwh": PRICE}
    options["sustained_minutes"] = [5, 1, 45][seed % 3]
    ranked = plan(network, actions=actions, rank=True, **options)
    assert len(ranked) >= 7 * len(tables["sections"]) - 6
    alone = ranked[actions.columns.union(["tie"])].assign(alternative=range(len(ranked)))
    compared = plan(network, compare=alone, **options)
    np.testing.assert_allclose(ranked[MEASURES], compared[MEASURES][1:], rtol=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_single_actions_and_sets_equal_brute_force_on_edited_tables(seed):
    tables, chance = network_of(seed), random.Random(seed)
    network = read_network(tables)
    ranked = records(plan(network, actions=everywhere(tables), cost_per_kwh=PRICE, rank=True))
    for row in chance.sample(ranked, 4):
        assert [row[m] for m in MEASURES] == pytest.approx(by_brute_force(changed(tables, [row])))
    chosen = [
        *chance.sample(ranked, 6),
        *(r for r in ranked if r["action"] in ("trim", "automate")),
    ]
    chosen = list({row["section"] or row["tie"]: row for row in chosen}.values())
    table = pd.DataFrame(chosen)[everywhere(tables).columns.union(["tie"])].assign(alternative="A")
    edited = changed(tables, chosen)
    found = plan(network, compare=table, cost_per_kwh=PRICE)
    assert found.loc[0, MEASURES].tolist() == pytest.approx(by_brute_force(tables))
    assert found.loc[1, MEASURES].tolist() == pytest.approx(by_brute_force(edited))
    if seed < 4:
        cost = plan(network, compare=table, damage=DAMAGE_TABLE).loc[1, "interruption_cost"]
        assert cost == pytest.approx(damage_by_brute_force(edited))


def a_few_actions(tables, seed):
    chance = random.Random(seed)
    inner = [name for name in tables["sections"]["section"] if name[1:] != "0"]
    rows = [
        {"action": chance.choice(["recloser", "recloser", "fuse", "switch"]), "section": section}
        for section in chance.choices(inner, k=6)
    ]
    rows += [{"action": "automate", "tie": tie} for tie in tables["ties"]["tie"][:2]]
    rows += [{"action": "trim", "section": ", ".join(inner[:2]), "reduction": 0.5}]
    costs = [(chance.randrange(1, 3000), chance.choice([0, 0, 40])) for _ in rows]
    return pd.DataFrame(rows).join(pd.DataFrame(costs, columns=["cost", "yearly_cost"]))


def every_set(network, actions):
    """Evaluate every set with `compare`, which the test above checks against brute force."""
    rows = records(actions)
    sets = [
        chosen
        for size in range(1, len(rows) + 1)
        for chosen in itertools.combinations(rows, size)
        if len({row["section"] or row["tie"] for row in chosen}) == size
    ]
    table = [row | {"alternative": n} for n, chosen in enumerate(sets) for row in chosen]
    return plan(network, compare=pd.DataFrame(table), cost_per_kwh=PRICE)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_equals_exhaustive_enumeration(seed):
    tables = network_of(seed)
    network, actions = read_network(tables), a_few_actions(tables, seed)
    sets = every_set(network, actions)
    annuity = sum(1.1**-year for year in range(1, 21))

    def chosen(**question):
        found = plan(network, actions=actions, cost_per_kwh=PRICE, frontier=True, **question)
        assert set(found["search"]) == {"proven"}
        return found, found[found["chosen"]].iloc[0]

    assert chosen()[1]["total_cost"] == pytest.approx(sets["total_cost"].min())

    within = sets[sets["cost"] + sets["yearly_cost"] <= 4000]
    best = chosen(budget=4000)[1]
    assert best["cost"] + best["yearly_cost"] <= 4000
    assert best["yearly_benefit"] - best["yearly_cost"] == pytest.approx(
        (within["yearly_benefit"] - within["yearly_cost"]).max()
    )

    index = INDICES[seed % 3]
    level = (sets[index].iloc[0] + 2 * sets[index].min()) / 3
    spend = sets["cost"] + annuity * sets["yearly_cost"]
    frontier, best = chosen(target={index: level})
    assert best[index] <= level + 1e-9
    assert best["cost"] + annuity * best["yearly_cost"] == pytest.approx(
        spend[sets[index] <= level + 1e-9].min()
    )
    least = sets[index].groupby(spend.round(6)).min().cummin().round(9).drop_duplicates()
    assert frontier[index].tolist() == pytest.approx(least.tolist())


@pytest.mark.parametrize("seed", range(3))
def test_the_best_pair_of_all_positions_is_proven(seed):
    tables = network_of(seed)
    network, places = read_network(tables), tables["sections"]["section"]
    pairs = [
        {"alternative": " ".join(pair), "action": "recloser", "section": section, "cost": 1}
        for pair in itertools.combinations(places, 2)
        for section in pair
    ]
    best = plan(network, compare=pd.DataFrame(pairs), damage=DAMAGE_TABLE)["yearly_benefit"].max()
    steps = plan(network, {"recloser": 1}, damage=DAMAGE_TABLE, budget=2)
    assert (steps["yearly_benefit"].sum(), *set(steps["search"])) == (pytest.approx(best), "proven")


def copied(function, *columns):
    """Map as a cluster would, on copies of the function, its arguments and its results."""
    for arguments in zip(*columns, strict=True):
        work, given = pickle.loads(pickle.dumps((function, arguments)))
        yield pickle.loads(pickle.dumps(work(*given)))


@pytest.mark.parametrize("seed", [0, 5, 7])
def test_a_heuristic_plan_says_so_and_its_figures_are_exact(seed, monkeypatch):
    """Imitate a very large network: little effort, no joined feeders and no exact combining."""
    monkeypatch.setattr(search, "MAX_TREES", 1)
    monkeypatch.setattr(search, "_MAX_PAIRS", 0)
    tables = network_of(seed)
    network = read_network(tables)
    add = {"recloser": 900, "switch": 200} | ({"automate": 50} if len(tables["ties"]) else {})
    level = 0.9 * predict(network, "system")["saidi_minutes"].iloc[0]
    for question in ({"budget": 3100}, {"target": {"saidi": level}}):
        steps = plan(network, add, PRICE, effort=0.01, cluster=copied, **question)
        assert set(steps["search"]) == {"heuristic"}
        expected = by_brute_force(changed(tables, records(steps)))
        assert steps[MEASURES].iloc[-1].tolist() == pytest.approx(expected)
        assert steps["cost"].sum() <= 3100 if "budget" in question else expected[1] <= level
