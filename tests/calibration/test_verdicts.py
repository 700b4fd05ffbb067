"""What a verdict rests on: the system's own test, the latest twelve months, and earlier runs."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from steady import HEADER
from support import by, log, one, write

from relreport.calibration import compare
from relreport.calibration.gamma import Gamma
from relreport.calibration.true_means import TrueMeans, WorstDays


def test_the_gamma_and_benjamini_hochberg_match_scipy():
    ours, theirs = (
        Gamma([6.0], [12.0]),
        stats.gamma(3, scale=2),
    )  # mean 3 × 2, variance 3 × 2²
    assert ours.quantile(0.95) == pytest.approx(theirs.ppf(0.95))
    for value in (-0.5, 0, 4, 90):
        assert ours.above([value]) == pytest.approx(theirs.sf(value), rel=1e-9, abs=0)
        assert ours.below([value]) == pytest.approx(theirs.cdf(value), rel=1e-9, abs=0)
    for seed in range(50):
        p_values = np.random.default_rng(seed).random(12).round(2) ** 3
        found = p_values <= compare.rejection_level(p_values)
        assert (found == (stats.false_discovery_control(p_values) <= 0.05)).all()


@pytest.mark.parametrize(("days", "mean"), [(0, 6), (3, 9.5), (20, 11), (100, 120)])
def test_days_of_one_size_give_the_exact_poisson_test(days, mean):
    size = 0.25
    rows = pd.DataFrame(
        [{"observed": days * size, "squares": days * size**2, "set_aside": 0, "months": 12}]
    )
    means = TrueMeans(rows, np.zeros(1), WorstDays(np.array([[size]]), np.ones((1, 1))))
    counts = stats.poisson(mean)
    exact = 2 * min(counts.cdf(days), counts.sf(days - 1))
    assert means.p_values(np.array([mean * size])) == pytest.approx([exact])
    garwood = [stats.chi2(2 * days).ppf(0.025) if days else 0, stats.chi2(2 * days + 2).ppf(0.975)]
    assert np.ravel(means.bounds(np.array([0.05]))) == pytest.approx(np.array(garwood) / 2 * size)


def with_model(ws, rows, model, counts, **options):
    write(ws.path / "relreport.toml", "[major_events]\ndays = []")
    files = write("n.csv", f"feeder,customers\n{counts}"), write("model.csv", model)
    ws.ingest(*files, log("log.csv", *rows, header=HEADER), **options)


def every_week(feeder, year, minutes=60, customers=20, weekday=0):
    first = date(year, 1, 1 + weekday)
    return [f"{feeder},{first + timedelta(7 * n)} 10:00,{minutes},{customers}" for n in range(52)]


def test_the_system_fails_though_no_one_feeder_does(ws):
    """Sixty feeders each have 10 outages where 6 were predicted: common for one, not for all."""
    names = [f"F{n}" for n in range(60)]
    rows = [
        f"{name},{date(2025, 1, 1) + timedelta((6 * n + 37 * k) % 365)} 10:00,60,100"
        for n, name in enumerate(names)
        for k in range(10)
    ]
    model = "feeder,saifi\n" + "\n".join(f"{name},6" for name in names)
    with_model(ws, rows, model, "\n".join(f"{name},100" for name in names), covers="2025")
    found = ws.validate()
    assert by(found, "feeder", "verdict") == dict.fromkeys(names, "consistent") | {
        "system": "too_low"
    }
    assert "system: too low; SAIFI was 1.67 times the prediction" in found.attrs["notes"][1]


def test_a_feeder_that_was_spared_its_large_outage_does_not_fail(ws):
    """Both are predicted to lose everyone once a year. That A did not, in one year, shows nothing."""
    rows = [*every_week("A", 2025, customers=1), *every_week("B", 2025, customers=1)]
    rows.append("B,2025-06-02 10:00,60,1000")
    with_model(ws, rows, "feeder,saifi\nA,1.052\nB,1.052", "A,1000\nB,1000", covers="2025")
    found = ws.validate()
    assert set(found["verdict"]) == {"consistent"}
    assert ((found["ratio_low"] < 1) & (found["ratio_high"] > 2)).all()
    assert "could still be" in found.attrs["notes"][1]
    # The bounds are where the verdict turns.
    for share, verdict in ((0.97, "consistent"), (1.03, "too_high")):
        most = 1.052 * by(found, "feeder", "ratio_high")["A"] * share
        ws.ingest(write(f"{share}.csv", f"feeder,saifi\nA,{most}\nB,1.052"))
        assert by(ws.validate(), "feeder", "verdict")["A"] == verdict


@pytest.fixture
def drifting(ws):
    """SAIDI is 92, 91, 95, 93 and then 205, where 93 is predicted. SAIFI is 1.04 throughout."""
    saidi = dict(zip(range(2020, 2025), (92, 91, 95, 93, 205), strict=True))
    rows = [row for year, value in saidi.items() for row in every_week("A", year, value / 1.04)]
    model = "feeder,saifi,saidi_minutes\nA,1.04,93"
    with_model(ws, rows, model, "A,1000", covers="2020..2024")
    return ws


def test_the_latest_year_is_tested_beside_the_whole(drifting):
    found = drifting.validate()
    assert not found.duplicated(["feeder", "index"]).any()
    row = one(found.query("feeder == 'system' and index == 'saidi_minutes'"))
    assert (row["verdict"], row["whole_verdict"], row["through"]) == (
        "too_low",
        "consistent",
        "duration",
    )
    assert (row["ratio"], row["latest_ratio"]) == pytest.approx((576 / 465, 205 / 93), rel=1e-3)
    assert (row["months"], row["latest_months"]) == (60, 12)
    assert "2.20 times the prediction in the latest twelve months" in found.attrs["notes"][1]


def test_each_different_validation_is_kept(cli, drifting, caplog):
    assert drifting.validations().empty
    for to in ("2022", "2023", None, None):
        drifting.validate(to=to)
    drifting.rebuild()
    found = drifting.validations().query("index == 'saidi_minutes'")
    assert found[["run", "last_month", "verdict", "feeders_contradicted"]].to_numpy().tolist() == [
        [1, "2022-12", "consistent", 0],
        [2, "2023-12", "consistent", 0],
        [3, "2024-12", "too_low", 1],
    ]
    assert found["latest_observed"].tolist() == pytest.approx([95, 93, 205], rel=1e-3)
    listed = cli("validations", "--feeder", "a", "--format", "json").json
    assert ({row["feeder"] for row in listed}, len(listed)) == ({"A"}, 6)
    min((drifting.path / "validations").iterdir()).write_bytes(b"")
    assert set(drifting.validations()["run"]) == {2, 3}
    assert "is damaged" in caplog.text


def test_each_month_is_compared_with_the_prediction_that_held_for_it(ws):
    rows = [*every_week("A", 2023), *every_week("A", 2024, customers=60)]
    model = "feeder,year,saifi\nA,2023,1.04\nA,2024,3.12\nA,2030,0.1"
    with_model(ws, rows, model, "A,1000", covers="2023..2024")
    row = one(ws.validate().query("feeder == 'A'"))
    assert (row["predicted"], row["latest_predicted"]) == pytest.approx((4.16, 3.12))
    fitted = one(ws.calibrate())
    assert (fitted["frequency_factor"], fitted["saifi"]) == pytest.approx((1, 3.12))


def test_a_feeder_that_may_be_newer_than_its_count_is_pointed_out(ws):
    rows = [*every_week("A", 2023), *every_week("A", 2024), *every_week("B", 2024)]
    with_model(ws, rows, "feeder,saifi\nA,1.04\nB,1.04", "A,1000\nB,1000", covers="2023..2024")
    assert '"B" had no outage in the first or the last year' in " ".join(
        ws.validate().attrs["notes"]
    )
