import math

import brute_force
import pandas as pd
import pytest
from scipy import stats
from support import NETWORKS, by, one, total

from relreport import predict, read_network, simulate

ONE_LINE = {
    "sections": pd.DataFrame(
        [
            {
                "section": "S",
                "feeder": "F",
                "from_node": "s",
                "to_node": "n",
                "length_km": 30,
                "class": "line",
            }
        ]
    ),
    "classes": pd.DataFrame([{"class": "line", "permanent_rate": 0.1, "repair_hours": 0.25}]),
    "devices": pd.DataFrame([{"section": "S", "kind": "breaker", "switch_hours": 1}]),
    "loads": pd.DataFrame([{"load_point": "L", "node": "n", "customers": 10}]),
}


@pytest.mark.parametrize("seed", range(10))
def test_means_agree_with_predict_within_their_errors(seed):
    random_network = brute_force.tied_network if seed % 3 else brute_force.random_network
    network = read_network(random_network(seed) if seed else NETWORKS / "rbts-bus6")
    scope = ["unplanned", "all"][seed % 2]
    drawn = simulate(network, 40_000, seed, scope=scope, repair_sigma=0.7 if seed > 4 else None)
    system = predict(network, "system", scope).rename(columns={"system": "feeder"})
    expected = pd.concat([predict(network, scope=scope), system]).set_index("feeder")
    for row in drawn.dropna(subset="mean").itertuples():
        assert row.mean == pytest.approx(
            expected.loc[row.feeder, row.index], abs=4 * row.standard_error + 1e-12
        )


def test_one_line_has_a_poisson_distribution_and_no_momentary_repairs():
    drawn = (
        simulate(ONE_LINE, 100_000, limits={"saifi": 5}).query("feeder == 'F'").set_index("index")
    )
    saifi = drawn.loc["saifi"]
    assert saifi[["p05", "p50", "p95"]].tolist() == [
        pytest.approx(0.5, abs=0.5),
        3,
        6,
    ]  # P(none) is 0.0498
    assert saifi["standard_error"] == pytest.approx(math.sqrt(3 / 100_000), rel=0.02)
    assert saifi["chance_past_limit"] == pytest.approx(stats.poisson(3).sf(5), abs=0.004)
    # A repair is 5 minutes and an exponential 10, so its mean square is 15² + 10².
    assert drawn.loc["saidi_minutes", "standard_error"] == pytest.approx(
        math.sqrt(3 * 325 / 100_000), rel=0.02
    )
    assert drawn.loc["maifi", "mean"] == 0


def test_a_seed_gives_the_same_years_with_or_without_a_log():
    network = read_network(NETWORKS / "every-device")
    first = simulate(network, 50, 7)
    pd.testing.assert_frame_equal(simulate(network, 50, 7, log_file="log.csv"), first)
    assert not simulate(network, 50, 8).equals(first)


def test_the_sections_and_zones_that_fail_most():
    network = read_network(NETWORKS / "four-loads-4")
    sections = simulate(network, 50_000, by="section")
    assert sections["section"].iloc[0] == "b"
    for column in ("permanent_faults", "saidi_minutes"):
        assert by(sections, "section", column) == pytest.approx(
            by(predict(network, "section"), "section", column), rel=0.08
        )
    zones = by(simulate(NETWORKS / "rbts-bus2-b", 50_000, by="zone"), "zone", "permanent_faults")
    assert (len(zones), zones["S1"]) == (
        4,
        pytest.approx(0.625, rel=0.03),
    )  # 8 km × 0.065 + 7 × 0.015


def test_ingesting_a_simulated_log_reproduces_the_simulations_indices(ws):
    network = brute_force.random_network(3)
    drawn = simulate(network, 60, 2, scope="all", log_file="log.csv")
    assert "--covers 1966..2025" in drawn.attrs["notes"][0]
    counts = ws.ingest("log.csv", "log-customers.csv", covers="1966..2025")
    assert counts["accepted"].tolist() == counts["rows"].tolist()
    for row in drawn.query("index != 'asai'").dropna(subset="mean").itertuples():
        found = (
            total(ws)
            if row.feeder == "system"
            else one(ws.indices(period="all", feeder=row.feeder))
        )
        assert found[row.index] / (1 if row.index == "caidi_minutes" else 60) == pytest.approx(
            row.mean, rel=1e-9
        )
    log = pd.read_csv("log.csv")
    assert log["outage_id"].duplicated().any()
    assert log["cause"].nunique() > 3
