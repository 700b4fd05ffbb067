"""Validation and calibration, on histories simple enough to work out by hand."""

from datetime import date, timedelta
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from scipy import stats
from steady import HEADER, daily
from support import NETWORKS, by, log, one, write

from relreport import InputError, calibrate, predict, simulate
from relreport.warehouse import store


@pytest.fixture
def stored(ws):
    """Half a year in which four feeders each lose a tenth of their customers for an hour, 180 times."""
    counts = write("n.csv", "feeder,customers_served\nA,100\nB,100\nC,100\nD,100\nQuiet,100")
    model = "feeder,saifi,saidi_hours,maifi\na,36,36,1\nb,12,12,1\nc,36,108,1\nQuiet,0.01,0.01,1\nGhost,1,1,1"
    write(ws.path / "relreport.toml", "[major_events]\ndays = []")
    ws.ingest(
        counts,
        log("log.csv", *daily("ABCD", date(2025, 1, 1), 180), header=HEADER),
        write("model.csv", model),
    )
    return ws


def test_verdicts_give_the_direction_ratio_and_source_of_an_error(cli, stored):
    found = stored.validate()
    saidi = found[found["index"] == "saidi_minutes"]
    verdicts = {"A": "consistent", "B": "too_low", "C": "too_high", "Quiet": "not_enough_history"}
    assert verdicts.items() <= by(saidi, "feeder", "verdict").items()
    assert [by(saidi, "feeder", "through")[name] for name in "ABC"] == [
        None,
        "frequency",
        "duration",
    ]
    assert [by(saidi, "feeder", "ratio")[name] for name in "BC"] == pytest.approx([3, 1 / 3])
    exact = one(saidi[saidi["feeder"] == "A"])
    assert exact["low"] < exact["predicted"] == exact["observed"] == 1080 < exact["high"]
    system = one(saidi[saidi["feeder"] == "system"])  # the four with both history and a prediction
    assert (system["predicted"], system["observed"]) == pytest.approx(
        ((36 + 12 + 108 + 0.01) * 30 / 4, 810)
    )
    assert "maifi" not in set(found["index"])
    assert all(
        part in " ".join(found.attrs["notes"]) for part in ('"Ghost"', '"D"', "no momentary")
    )

    checked = cli("validate", "--junit", "report.xml", "--format", "json")
    assert (checked.status, cli("run").status) == (3, 0)
    suite = ElementTree.parse("report.xml").find("testsuite")
    failed = {
        (case.get("classname"), case.get("name"))
        for case in suite
        if case.find("failure") is not None
    }
    assert failed == {
        (row["feeder"], row["index"]) for row in checked.json if row["verdict"].startswith("too")
    }
    assert (int(suite.get("tests")), int(suite.get("failures"))) == (len(found), len(failed))


def test_many_outages_on_one_day_count_as_one_piece_of_evidence(ws):
    rows = [*daily("A", date(2025, 1, 1), 300), *["A,2025-12-01 10:00,60,10"] * 300]
    files = (
        write("n.csv", "feeder,customers\nA,1000"),
        write("model.csv", "feeder,saifi,saidi_minutes\nA,3,180"),
    )
    write(ws.path / "relreport.toml", "[major_events]\ndays = []")
    ws.ingest(*files, log("log.csv", *rows, header=HEADER), covers="2025")
    assert "too_low" not in set(ws.validate()["verdict"])


def test_factors_are_shrunk_unless_exact_and_add_up(stored):
    exact = stored.calibrate(exact=True, out="fitted").set_index("feeder")
    assert exact.loc[["A", "B", "C"], "frequency_factor"].tolist() == pytest.approx([1, 3, 1])
    assert exact.loc["C", "duration_factor"] == pytest.approx(1 / 3)
    assert by(pd.read_csv("fitted/predictions.csv"), "feeder", "saidi_minutes")[
        "B"
    ] == pytest.approx(2160)
    shrunk = stored.calibrate().set_index("feeder")
    assert 2 < shrunk.loc["B", "frequency_factor"] < 3
    assert shrunk.loc["Quiet", "credibility"] < 0.05 < 0.9 < shrunk.loc["A", "credibility"]
    assert shrunk["saifi"].drop("Ghost").sum() == pytest.approx(108, rel=0.01)
    assert shrunk.loc["Ghost", "frequency_factor"] == 1


@pytest.mark.slow
def test_versions_are_judged_listed_compared_and_rolled_back(stored):
    assert "Adopted: fitted without 2025-05..2025-06" in stored.calibrate().attrs["notes"][1]
    assert "Nothing has changed" in stored.calibrate().attrs["notes"][0]
    with pytest.raises(InputError, match="a fit is no validation"):
        stored.validate(calibrated=True)
    stored.ingest(log("later.csv", *daily("ABC", date(2025, 7, 1), 90), header=HEADER))
    later = stored.validate(calibrated=True)
    assert (set(later["months"]), later["verdict"].str.startswith("too").any()) == ({3}, False)

    assert "Not adopted" in stored.calibrate(max_factor=1.1).attrs["notes"][1]
    assert by(stored.parameters(), "version", "in_force") == {0: False, 1: True, 2: False}
    moved = stored.parameters(compare=(0, 2)).query("feeder == 'B' and parameter == 'saifi'")
    assert (one(moved)["first"], one(moved)["second"]) == pytest.approx((12, 13.2))
    stored.parameters(adopt=0, export=1, out="first")
    stored.rebuild()
    assert by(stored.parameters(), "version", "in_force") == {0: True, 1: False, 2: False}
    assert Path("first/factors.csv").exists()


def test_the_hash_of_a_calibrations_inputs_is_that_of_version_0_1(ws):
    """Otherwise a workspace would gain a parameter version merely by being upgraded."""
    first = date(2025, 1, 1)
    rows = [*daily(["F1"], first, 20), *daily(["F1"], first + timedelta(20), 10, minutes=1)]
    write(ws.path / "relreport.toml", "[major_events]\ndays = []")
    ws.ingest(
        log("log.csv", *rows, header=HEADER), covers="2025-01", network=NETWORKS / "four-loads-4"
    )
    ws.calibrate()
    with store.opened(ws.path) as warehouse:
        assert warehouse.entries("calibrate")[0]["made_from"].startswith("53167cb2f9993039")


def test_the_written_oaxaca_network_meets_its_targets(cli):
    targets = {"saifi": 1.9, "maifi": 1.7, "saidi_minutes": 225.6}
    options = [
        part for name, value in targets.items() for part in (f"--{name.replace('_', '-')}", value)
    ]
    ran = cli("calibrate", "--network", NETWORKS / "oaxaca-04010", *options, "--out", "fitted")
    assert (ran.status, "saifi_per_frequency 2.18" in ran.out) == (0, True)
    assert {name: one(predict("fitted"))[name] for name in targets} == pytest.approx(
        targets, abs=1e-6
    )
    first = one(pd.read_csv("fitted/parameters.csv").head(1))
    assert (first["before"], first["after"]) == pytest.approx((0.05, 0.05 * 1.9 / 2.18))


def test_the_rates_are_solved_together_where_fuses_couple_them():
    targets = {"saifi": 1.0, "maifi": 0.4, "saidi_minutes": 70}
    assert calibrate(NETWORKS / "every-device", **targets, out="fitted").attrs["missed"] == []
    assert {name: one(predict("fitted", "system"))[name] for name in targets} == pytest.approx(
        targets, abs=1e-6
    )


def test_lines_are_scaled_before_equipment_and_within_bounds(cli):
    network = NETWORKS / "rbts-bus2-a"
    assert set(calibrate(network, saifi=0.4)["class"]) == {"main", "lateral"}
    assert set(calibrate(network, saifi=0.4, move=["Main"])["class"]) == {"main"}
    further = calibrate(network, saidi_minutes=60)  # transformers alone give 180
    assert ("transformer" in set(further["class"]), further.attrs["missed"]) == (True, [])
    ran = cli("calibrate", "--network", network, "--saifi", 9, "--maifi", 1, "--format", "json")
    assert (ran.status, ran.err.count("out of reach")) == (3, 2)
    assert {row["factor"] for row in ran.json} == {10}


@pytest.fixture
def simulated(ws):
    """Eighty years of the four-load feeder, with laterals that fail twice as often as its tables say."""
    tables = {path.stem: pd.read_csv(path) for path in (NETWORKS / "four-loads-4").glob("*.csv")}
    tables["classes"]["permanent_rate"] = [0.1, 0.4]
    simulate(tables, 80, log_file="log.csv")
    write(ws.path / "relreport.toml", "[major_events]\ndays = []")
    ws.ingest("log.csv", covers="1946..2025", network=NETWORKS / "four-loads-4")
    return ws


@pytest.mark.slow
def test_a_stored_network_is_tested_and_fitted_with_its_own_customers(simulated):
    found = simulated.validate()
    count = one(found.query("feeder == 'F1' and index == 'outages'"))
    assert (count["predicted"], count["verdict"]) == (pytest.approx(2.2 * 80), "too_low")
    assert count["observed"] == pd.read_csv("log.csv")["outage_id"].nunique()
    assert "customers stand in" in " ".join(found.attrs["notes"])
    fitted = one(simulated.calibrate(exact=True, move=["lateral"], out="fitted"))
    observed = by(found.query("feeder == 'F1'"), "index", "observed")
    for index in ("saifi", "saidi_minutes"):
        assert one(predict("fitted"))[index] == pytest.approx(fitted[index]) == observed[index] / 80
    simulated.ingest(network=NETWORKS / "four-loads-4")
    simulated.ingest(network="fitted")
    assert sum("Network version" in note for note in simulated.status().attrs["notes"]) == 2
    assert simulated.check()["passed"].all()


def test_rates_from_the_log(simulated):
    found = simulated.rates().set_index("class")
    steps = pd.read_csv("log.csv", parse_dates=["start", "end"])
    steps["hours"] = (steps["end"] - steps["start"]) / pd.Timedelta(hours=1)
    outages = steps.sort_values("hours").drop_duplicates("outage_id", keep="last")
    for name, km, rate in (("main", 8, 0.1), ("lateral", 7, 0.4)):
        row, count = found.loc[name], (outages["equipment"] == name).sum()
        assert (row["faults"], row["exposure"]) == (count, km * 80)
        assert row["rate_high"] == pytest.approx(
            stats.chi2(2 * count + 2).ppf(0.95) / 2 / (km * 80)
        )
        assert row["rate"] == pytest.approx(rate, rel=0.25)
        assert row["repair_hours"] == pytest.approx(
            outages["hours"][outages["equipment"] == name].mean()
        )
        assert row["repair_low"] < row["repair_hours"] < row["repair_high"]
    for group, exposure in (("season", 15 * 20), ("cause", 15 * 80)):
        rows = simulated.rates(group)
        assert (rows["faults"].sum(), set(rows["exposure"])) == (len(outages), {exposure})
