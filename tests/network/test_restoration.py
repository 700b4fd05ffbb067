"""Restoration in stages, on a line small enough to work out by hand, and on random networks."""

import math

import brute_force
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import NETWORKS, by, one

from relreport import InputError, plan, predict, read_network, simulate
from relreport.network.effects import Threshold
from relreport.network.sizes import PARTS, outage_sizes

TIE = ["node_a", "switch_hours", "success_probability", "capacity_kw", "phases"]


def line(hours, *ties, **rates):
    """Return a line S-A-B-C-D whose devices take these hours, with 100 kW at each node.

    Only the first section fails: once a year, for 4 hours. A one-phase lateral leads from D to E.
    """
    nodes = list("ABCDE")
    tables = {
        "sections": {
            "section": nodes,
            "feeder": "F",
            "from_node": list("SABCD"),
            "to_node": nodes,
            "length_km": [1, 0, 0, 0, 0],
            "class": "line",
            "phases": ["ABC"] * 4 + ["A"],
        },
        "classes": [{"class": "line", "permanent_rate": 1, "repair_hours": 4} | rates],
        "devices": {
            "section": nodes[:4],
            "kind": ["breaker"] + ["switch"] * 3,
            "switch_hours": hours,
        },
        "loads": {"load_point": nodes, "node": nodes, "customers": 10, "average_kw": 100},
        "ties": [{"tie": n} | dict(zip(TIE, tie, strict=False)) for n, tie in enumerate(ties)],
    }
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if len(rows)}


def hours_off(network, **options):
    return (predict(network, "load-point", **options)["saidi_minutes"] / 60).tolist()


@pytest.mark.parametrize(
    ("hours", "ties", "expected"),
    [
        pytest.param([0, 2, 1, 0.5], [("D", 0)], [4, 2, 1, 0.5, 0.5], id="each stage adds loads"),
        pytest.param([3, 1, 1, 1], [("D", 1)], [4, 1, 1, 1, 1], id="the breaker is open already"),
        pytest.param([0, 9, 9, 1], [("D", 1)], [4, 4, 4, 1, 1], id="the repair comes first"),
        # From 1 hour the tie carries all of D and E. At 2 it could carry half of B to E.
        pytest.param([0, 2, 2, 1], [("D", 0, 1, 200)], [4, 3, 3, 1, 1], id="a share is kept"),
        # Half are back at 1 hour, 0.4 more at 2, and a tenth wait 4.
        pytest.param(
            [0, 1, 1, 1], [("D", 1, 0.5), ("C", 2, 0.9)], [4, *[1.7] * 4], id="a later tie adds"
        ),
        # The second tie's 0.8 beats the first one's 100 kW of 400.
        pytest.param(
            [0, 1, 1, 1], [("D", 0, 1, 100), ("C", 1, 0.8)], [4, *[1.6] * 4], id="the best tie"
        ),
        pytest.param([0, 1, 1, 1], [("D", 1, 1, None, "A")], [4, 4, 4, 4, 1], id="one phase"),
    ],
)
def test_waits_by_hand(hours, ties, expected):
    assert hours_off(line(hours, *ties)) == pytest.approx(expected)


def test_an_open_circuit_returns_in_stages_and_maintenance_is_switched_beforehand():
    broken = line([0, 2, 1, 0.5], ("D", 0), permanent_rate=0, open_rate=1)
    assert hours_off(broken) == pytest.approx([4, 2, 1, 0.5, 0.5])
    planned = {"permanent_rate": 0, "maintenance_rate": 1, "maintenance_hours": 8}
    maintained = line([0, 20, 1, 0.5], ("D", 12, 1, 300), **planned)
    assert hours_off(maintained, scope="all") == pytest.approx([8, 2, 2, 2, 2])  # 300 kW of 400


@pytest.mark.parametrize(
    ("table", "hours", "action"),
    [
        ("ties", [1], {"action": "automate", "tie": "T"}),
        ("devices", [0, 1, 1], {"action": "sectionalizer", "section": "s3"}),
    ],
)
def test_automation_beyond_a_manual_switch_is_worth_its_hour(table, hours, action):
    """One fault a year keeps 2,000 kW off for an hour, at 5 a kWh."""
    tables = {path.stem: pd.read_csv(path) for path in (NETWORKS / "loop-scheme").glob("*.csv")}
    tables[table]["switch_hours"] = hours
    del tables["expected"]
    row = one(plan(tables, actions=pd.DataFrame([action | {"cost": 1000}]), cost_per_kwh=5))
    assert (row["yearly_benefit"], row["saifi"]) == pytest.approx((10_000, 0))


@pytest.mark.parametrize("seed", range(6))
def test_a_simulated_log_has_only_possible_steps(seed):
    tables = brute_force.tied_network(seed)
    network = read_network(tables)
    drawn = simulate(network, 150, seed, scope="all", log_file="log.csv")
    log = pd.read_csv("log.csv", parse_dates=["start", "end"], date_format="ISO8601")
    assert (log["customers_affected"] > 0).all()
    assert not (log["end"] < log["start"]).any()
    served = by(predict(network), "feeder", "customers_served")
    off = log.groupby(["outage_id", "feeder"], as_index=False)["customers_affected"].sum()
    assert (off["customers_affected"] <= off["feeder"].map(served) + 1e-6).all()
    # No negative step was dropped, or the log would hold more than the simulation counted.
    means = by(drawn.query("feeder == 'system'"), "index", "mean")
    assert log["customers_affected"].sum() / sum(served.values()) / 150 == pytest.approx(
        means["saifi"] + means["maifi"]
    )


@pytest.mark.parametrize("seed", range(4))
def test_outage_sizes_add_up_to_the_prediction(seed):
    network = read_network(brute_force.tied_network(seed))
    sizes = outage_sizes(network, Threshold()).set_index(["index", "feeder"])[PARTS].sum(axis=1)
    for index in ("saifi", "saidi_minutes", "maifi"):
        assert sizes[index].to_dict() == pytest.approx(by(predict(network), "feeder", index))


def test_a_loop_scheme_leaves_outages_only_when_its_tie_fails():
    tables = line([0, 0, 1, 1], ("D", 0, 0.9), ("C", 1, 1))
    tables["loads"] = tables["loads"][1:]
    events = by(outage_sizes(read_network(tables), Threshold()), "index", "events")
    assert (events["outages"], events["momentaries"]) == pytest.approx((0.1, 0.9))
    simulate(tables, 100, log_file="log.csv")
    log = pd.read_csv("log.csv")
    assert (set(log["customers_affected"]), set(log["momentary"])) == ({40}, {True, False})


def test_the_rate_of_long_interruptions():
    """A waits for the repair, of 5 minutes and a random 235. B waits 2 hours, and the rest 1."""
    network = read_network(line([0, 2, 1, 1], ("D", 0)))

    def over(group, hours, **options):
        return predict(network, group, over_hours=hours, **options)["saifi_over"].tolist()

    repair = math.exp(-55 / 235)
    assert over("load-point", 1) == pytest.approx([repair, 1, 0, 0, 0])
    for group in ("system", "feeder", "class"):
        assert over(group, 1) == pytest.approx([(repair + 1) / 5])
    assert over("system", 0) == pytest.approx([1])
    assert (over("system", 3.9, repair_sigma=0), over("system", 4, repair_sigma=0)) == ([0.2], [0])
    lognormal = stats.lognorm(0.5, scale=235 * math.exp(-0.125))
    assert over("system", 6, repair_sigma=0.5) == pytest.approx([lognormal.sf(355) / 5])
    with pytest.raises(InputError, match="--over-hours"):
        over("system", -1)
    with pytest.raises(InputError, match="Give --over-hours too"):
        over("system", None, repair_sigma=1)


def with_causes():
    """Return the line with no tie, where every sustained interruption reaches every customer."""
    tables = line([0, 1, 1, 1], cause="Árboles", maintenance_rate=0.5, maintenance_hours=2)
    more = {"class": ["arm", "pole"], "permanent_rate": [0.2, 0.3], "repair_hours": 1}
    more = pd.DataFrame(more).assign(cause=["ÁRBOLES", None])
    supply = {"component": "Line", "from_node": "source", "to_node": "S", "failure_rate": 0.4}
    return tables | {
        "classes": pd.concat([tables["classes"], more], ignore_index=True),
        "equipment": pd.DataFrame({"section": "A", "class": ["arm", "pole"], "count": 1}),
        "supply": pd.DataFrame([supply | {"repair_hours": 5}]),
    }


def test_causes_add_up_to_the_system(caplog):
    network = read_network(with_causes())
    unplanned = {"Árboles": 1.2, "Not stated": 0.3, "Loss of supply": 0.4}
    for scope, expected in (("unplanned", {}), ("all", {"Planned maintenance": 0.5})):
        rows, system = (
            predict(network, group, scope, over_hours=2) for group in ("cause", "system")
        )
        assert by(rows, "cause", "saifi") == pytest.approx(unplanned | expected)
        sums = ["saidi_minutes", "ens_kwh", "saifi_over"]
        np.testing.assert_allclose(rows[sums].sum(), system[sums].sum())
    assert "names a cause" not in caplog.text
    assert one(predict(line([0, 1, 1, 1]), "cause"))["cause"] == "Not stated"
    assert "no class in use names a cause" in caplog.text


def test_a_simulated_log_has_its_classes_causes():
    simulate(with_causes(), 60, scope="all", log_file="log.csv")
    assert set(pd.read_csv("log.csv").groupby(["equipment", "cause"]).groups) == {
        ("line", "Árboles"),
        ("arm", "Árboles"),
        ("line", "Planned maintenance"),
        ("pole", "Equipment failure"),
        ("supply: Line", "Loss of supply"),
    }
