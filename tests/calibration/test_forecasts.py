"""Backtests, the outlook and the status of targets, on histories simple enough to work out by hand."""

from datetime import date

import pandas as pd
import pytest
from steady import HEADER, daily
from support import NETWORKS, by, log, one, write

from relreport import InputError
from relreport.calibration import system_forecast


@pytest.fixture
def steady(ws):
    """A feeder with one outage a day and one with two, from 2022 to June 2025, and no model."""
    rows = daily("AB", date(2022, 1, 1), 1277) + daily("B", date(2022, 1, 1), 1277, minutes=30)
    write(
        ws.path / "relreport.toml",
        'targets = [{ index = "saifi", limit = 20 }, { index = "saifi", limit = 99, feeder = "A" }]\n'
        "[major_events]\ndays = []",
    )
    ws.ingest(
        write("n.csv", "feeder,customers\nA,100\nB,100"), log("log.csv", *rows, header=HEADER)
    )
    return ws


def test_a_backtest_learns_from_earlier_years_only(steady):
    before = steady.backtest(2024)
    saifi = before.query("feeder == 'A' and index == 'saifi'")
    expected = {
        "uncalibrated": 54.75,
        "last_year": 36.5,
        "exact": 36.5,
        "pooled_lognormal": 36.5,
        "calibrated": 36.5,
    }
    assert by(saifi, "method", "predicted") == pytest.approx(expected, rel=0.03)
    assert set(saifi["observed"]) == {36.6}
    ours = by(before.query("method == 'calibrated' and index == 'saifi'"), "feeder", "predicted")
    assert (ours["A"] + ours["B"]) / 2 == pytest.approx(ours["system"])
    steady.ingest(
        log("more.csv", *daily("A", date(2024, 1, 1), 500, minutes=45), header=HEADER), replace=True
    )
    pd.testing.assert_frame_equal(
        steady.backtest(2024).drop(columns="observed"), before.drop(columns="observed")
    )
    with pytest.raises(InputError, match="before 2022"):
        steady.backtest(2022)


def test_a_feeder_predicted_at_zero_does_not_affect_the_others(steady):
    steady.ingest(write("model.csv", "feeder,saifi\nA,0\nB,73"))
    fitted = steady.calibrate()
    assert by(fitted, "feeder", "saifi") == pytest.approx({"A": 0, "B": 73}, rel=0.02)
    assert 'predicted as zero: "A"' in " ".join(fitted.attrs["notes"])
    rest = steady.outlook().query("index == 'saifi'")
    assert by(rest, "feeder", "predicted")["A"] == pytest.approx(36.5, rel=0.03)


def test_a_retired_feeder_is_not_forecast(steady):
    steady.ingest(write("model.csv", "feeder,saifi\nA,36.5\nB,73"))
    steady.ingest(write("gone.csv", "feeder,month,customers\nB,2025-04,0"))
    row = one(steady.outlook().query("index == 'saifi' and feeder == 'B'"))
    assert row["predicted"] == row["high"] == row["year_to_date"] == 18
    steady.ingest(write("earlier.csv", "feeder,month,customers\nB,2023-01,0"))
    rows = steady.backtest(2024).query("index == 'saifi' and method == 'calibrated'")
    assert by(rows, "feeder", "predicted") == pytest.approx({"A": 36.5, "system": 36.5}, rel=0.03)


def test_one_month_gives_a_rough_outlook_and_no_outages_leave_durations_alone(ws):
    ws.ingest(
        log("quiet.csv"),
        write("n.csv", "feeder,customers\nF1,30000"),
        covers="2024",
        network=NETWORKS / "four-loads-4",
    )
    assert "3,000 customers in the network and 30,000" in " ".join(ws.validate().attrs["notes"])
    fitted = one(ws.calibrate())
    assert (fitted["frequency_factor"] < 1, fitted["duration_factor"]) == (True, pytest.approx(1))
    ws.retract("quiet.csv")
    ws.ingest(log("log.csv", *daily(["F1"], date(2024, 3, 1), 3), header=HEADER))
    rows = ws.outlook()
    assert (rows["median"] <= rows["predicted"]).all()
    assert "under a year" in rows.attrs["notes"][0]


def test_the_outlook_adds_the_rest_of_the_year(steady):
    found = steady.outlook().query("index == 'saifi'").set_index("feeder")
    assert found["year_to_date"].tolist() == pytest.approx([27.15, 18.1, 36.2])
    assert found["predicted"].tolist() == pytest.approx([54.75, 36.5, 73], rel=0.02)
    assert (
        (found["year_to_date"] < found["low"])
        & (found["low"] < found["predicted"])
        & (found["predicted"] < found["high"])
    ).all()
    assert found["chance_past_limit"].tolist() == pytest.approx(
        [1, 0, float("nan")], abs=1e-3, nan_ok=True
    )
    over = steady.outlook("2024-12").query("index == 'saifi'")
    assert over["low"].tolist() == over["high"].tolist() == over["year_to_date"].tolist()


def test_the_status_of_a_target_follows_the_outlook(steady):
    """SAIFI runs at 54.75 a year for the system and 36.5 for A; SAIDI, and so TIU, at 2,737.5."""
    steady.ingest(write("zones.csv", "feeder,zone,customers\nA,East,100\nB,West,100"))
    write(
        steady.path / "relreport.toml",
        """targets = [
            { index = "saifi", limit = 55.5 },
            { index = "saidi_minutes", limit = 4000 },
            { index = "tiu_minutes", limit = 2780 },
            { index = "caidi_minutes", limit = 51 },
            { index = "saifi", limit = 37, feeder = "a" },
            { index = "saifi", limit = 110, feeder = "B" },
            { index = "tiu_minutes", limit = 2220, feeder = "A" },
            { index = "saifi", limit = 37, zone = "east" },
            { index = "saifi", limit = 110, zone = "West" },
        ]
        [major_events]
        days = []""",
    )
    found = steady.targets().set_index(["name", "index"])
    assert (found["projected"] < found["limit"]).all()
    assert set(found.index[found["status"] == "at_risk"]) == {
        *((name, "saifi") for name in ("system", "A", "East")),
        *((name, "tiu_minutes") for name in ("system", "A")),
    }
    assert set(found["status"]) == {"at_risk", "on_course"}
    ahead = steady.outlook().dropna(subset="limit").set_index(["feeder", "index"])
    shared = ["predicted", "low", "high", "chance_past_limit"]
    assert len(ahead) == 4
    assert found.loc[ahead.index, shared].to_numpy() == pytest.approx(ahead[shared].to_numpy())
    assert steady.targets("2024-12")["chance_past_limit"].isna().all()


def test_the_outlook_knows_the_seasons_and_so_does_the_status(ws):
    """Each year has 90 outages, all in its first quarter: at that pace a year would have 360."""
    rows = [each for year in range(2013, 2026) for each in daily("A", date(year, 1, 1), 90)]
    settings = 'targets = [{ index = "saifi", limit = 0.3 }]\n[major_events]\ndays = []'
    write(ws.path / "relreport.toml", settings)
    ws.ingest(log("log.csv", *rows, header=HEADER), covers="2013..2025-03", customers=10_000)
    found = one(ws.targets())
    assert (found["projected"], found["status"]) == (pytest.approx(0.36), "on_course")
    # Twelve such years are blended with three that have no seasons: 3/15 × 3/4 of a year is to come.
    assert found["predicted"] == pytest.approx(0.09 * (1 + 3 / 15 * 3 / 4), rel=0.01)


def test_an_interval_and_a_chance_are_of_one_distribution():
    months = [date(2024, month, 1) for month in range(1, 13)]
    history = pd.Series([3.0, 9, 4, 20, 6, 5, 8, 7], months[:8])
    rest = system_forecast.forecast(history, 50_000, months[8:])
    figures = rest.summary()
    assert figures["predicted"] == pytest.approx(62 / 8 * 4)
    chances = [rest.chance_above(figures[name]) for name in ("low", "median", "high")]
    assert chances == pytest.approx([0.95, 0.5, 0.05])
    assert system_forecast.forecast(history * 0, 50_000, months[8:]).chance_above(1) == 0


def test_places_with_months_missing_or_retired_are_projected_over_their_own(ws):
    """From April each feeder has a SAIFI of 0.1 a day. Totals give the system's first quarter."""
    write(
        ws.path / "relreport.toml",
        """targets = [
            { index = "saifi", limit = 30, feeder = "A" },
            { index = "saifi", limit = 30, zone = "West" },
        ]
        [major_events]
        days = []""",
    )
    totals = "month,customers_served,saifi\n" + "".join(f"2025-0{n},200,3\n" for n in (1, 2, 3))
    rows = [*daily("A", date(2025, 4, 1), 91), *daily("B", date(2025, 4, 1), 30)]
    counts = "feeder,zone,month,customers\nA,East,2025-01,100\nB,West,2025-01,100\nB,West,2025-05,0"
    ws.ingest(
        write("n.csv", counts), log("log.csv", *rows, header=HEADER), write("totals.csv", totals)
    )
    found = ws.targets()
    assert by(found, "name", "projected") == pytest.approx({"A": 9.1 * 4, "West": 3})
    assert by(found, "name", "status") == {"A": "at_risk", "West": "on_course"}
    assert by(found, "name", "predicted")["West"] == pytest.approx(3)
    assert "No file covers" in ws.targets("2026-03").attrs["notes"][0]


def test_a_year_that_began_before_the_log_has_one_outlook(ws):
    settings = 'targets = [{ index = "saifi", limit = 38 }]\n[major_events]\ndays = []'
    write(ws.path / "relreport.toml", settings)
    ws.ingest(log("log.csv", *daily("A", date(2025, 7, 1), 184), header=HEADER), customers=100)
    found, ahead = one(ws.targets()), one(ws.outlook().query("index == 'saifi'"))
    assert (found["projected"], found["status"]) == (pytest.approx(36.8), "at_risk")
    assert found["chance_past_limit"] == ahead["chance_past_limit"]


def test_yearly_totals_set_the_outlooks_level(ws):
    totals = write(
        "totals.csv",
        "year,customers_served,saifi,saidi_minutes\n"
        + "".join(f"{year},100,120,7200\n" for year in (2022, 2023, 2024)),
    )
    write(ws.path / "relreport.toml", "[major_events]\ndays = []")
    ws.ingest(
        totals, log("log.csv", *daily("A", date(2025, 1, 1), 59), header=HEADER), customers=100
    )
    ahead = ws.outlook()
    # The months weigh 1 for twelve, 0.7 for twelve, 0.49 for twelve and 0.343 for two.
    weights = 12 * (1 + 0.7 + 0.49) + 2 * 0.343
    level = (5.9 + 10 * (weights - 2)) / weights
    assert one(ahead.query("index == 'saifi'"))["predicted"] == pytest.approx(5.9 + 10 * level)
    assert not ahead.attrs["notes"]
