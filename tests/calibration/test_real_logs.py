"""A few runs of the studies in benchmarks/real_weeks.py and benchmarks/forecasts.py."""

from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from support import ROOT, real

from relreport.calibration import backtest

pytestmark = pytest.mark.slow
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "benchmarks")
    real_logs, real_weeks, forecasts = map(import_module, ("real_logs", "real_weeks", "forecasts"))


@pytest.fixture(scope="module")
def national_grid():
    return real_logs.national_grid(real("massachusetts"))


@pytest.fixture(scope="module")
def fitchburg():
    return real_logs.fitchburg(real("massachusetts"))


@pytest.fixture(scope="module")
def made_up():
    """Forty towns, in which one outage in fifty takes out a whole circuit. It needs no public data."""
    random, count = np.random.default_rng(1), 8000
    customers = pd.Series(random.lognormal(8, 1, 40).round(), [f"T{n}" for n in range(40)])
    minutes = pd.to_timedelta(random.integers(4 * 365 * 24 * 60, size=count), "min")
    outages = {
        "feeder": random.choice(customers.index, count, p=customers**0.5 / (customers**0.5).sum()),
        "start": pd.Timestamp(2015, 1, 1) + minutes,
        "minutes": random.lognormal(4.3, 0.8, count).round(),
        "customers": np.ceil(
            random.lognormal(np.where(random.random(count) < 0.02, 7.3, 2.5), 0.7)
        ),
    }
    return real_logs.Utility(pd.DataFrame(outages), customers, range(2015, 2019))


@pytest.mark.parametrize("name", ["national_grid", "fitchburg", "made_up"])
def test_on_weeks_drawn_at_random_a_true_model_passes_and_a_wrong_one_fails(request, name):
    utility = request.getfixturevalue(name)
    failed = pd.DataFrame(real_weeks.run(utility, seed) for seed in range(4)).mean()
    assert failed["true model fails"] == 0
    assert failed[["halved model fails", "doubled model fails"]].mean() >= 7 / 8
    assert failed["doubled last year fails"] >= 3 / 4


def test_a_workspace_gives_the_verdicts_of_the_study(fitchburg, tmp_path):
    """The study sums its days with pandas, and so is an oracle for the product's SQL."""
    history, model = real_weeks.drawn(fitchburg, 1), real_weeks.true_model(fitchburg) * 2
    ws = history.workspace(tmp_path / "weeks")
    ws.ingest(model.reset_index())
    ours = ws.validate().set_index(["feeder", "index"]).sort_index()
    theirs = real_weeks.verdicts(history, model).set_index(["feeder", "index"]).sort_index()
    assert ours["verdict"].tolist() == theirs["verdict"].tolist()
    figures = ["observed", "p_value", "latest_p_value", "ratio_high"]
    assert ours[figures].to_numpy() == pytest.approx(theirs[figures].to_numpy(), rel=1e-3)


@pytest.mark.parametrize("most_years", [1, 3])
def test_the_towns_forecasts_hold_and_beat_simpler_ones(national_grid, most_years):
    scores = backtest.scores(forecasts.years_ahead(national_grid, most_years))
    ours, others = (scores[(scores["method"] == "calibrated") == each] for each in (True, False))
    assert ours["coverage"].between(0.87, 0.93).all()
    for name in ("error", "interval_score"):
        assert (ours.set_index("index")[name] < others.groupby("index")[name].min()).all()


def test_the_systems_outlook_holds_from_march_june_and_september(national_grid, fitchburg):
    rows = pd.concat(map(forecasts.system_outlooks, [national_grid, fitchburg]))
    assert (rows.query("not first_year").groupby("month")["held"].mean() >= 0.85).all()
