"""False alarms and power of `validate` on real weeks: python benchmarks/real_weeks.py [runs]

A history is three years of whole weeks, drawn at random from a real log, with a fixed major event
threshold. Each town's mean over all the log's weeks is then an exactly true model.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import real_logs
from real_logs import INDICES, Utility

from relreport.calibration.compare import compare, contradicted

YEARS, WEEKS = range(2018, 2021), 157
_WEEK = pd.Timedelta(weeks=1)


def _weeks(utility: Utility) -> "tuple[pd.Series[int], int]":
    """Return each outage's week, and how many whole weeks the log has."""
    first, end = (pd.Timestamp(year, 1, 1) for year in (utility.years.start, utility.years.stop))
    return (utility.outages["start"] - first) // _WEEK, (end - first) // _WEEK


def true_model(utility: Utility) -> pd.DataFrame:
    week, count = _weeks(utility)
    sums = utility.amounts[(week < count) & ~utility.is_major].groupby("feeder")[INDICES].sum()
    per_customer = sums.div(utility.customers, axis="index").fillna(0).rename_axis("feeder")
    return per_customer * 365.25 / (7 * count)


def drawn(utility: Utility, seed: int) -> Utility:
    week, count = _weeks(utility)
    chosen = pd.DataFrame({"week": np.random.default_rng(seed).integers(count, size=WEEKS)})
    rows = chosen.reset_index(names="place").merge(utility.outages.assign(week=week))
    moved = pd.Timestamp(YEARS[0], 1, 1) - pd.Timestamp(utility.years[0], 1, 1)
    rows["start"] += moved + (rows.pop("place") - rows.pop("week")) * _WEEK
    rows = rows[rows["start"].dt.year.isin(YEARS)]
    return Utility(rows, utility.customers, YEARS, utility.threshold)


def verdicts(history: Utility, model: pd.DataFrame) -> pd.DataFrame:
    return compare(*(history.evidence(first, YEARS[-1], model) for first in (YEARS[0], YEARS[-1])))


def _with_last_year_doubled(history: Utility) -> Utility:
    """Double the last year's SAIDI, by repeating each of its days half a year away."""
    last = history.outages[history.outages["start"].dt.year == YEARS[-1]]
    is_early = last["start"].dt.day_of_year <= 183
    again = last.assign(start=last["start"] + pd.to_timedelta(np.where(is_early, 183, -183), "D"))
    return replace(history, outages=pd.concat([history.outages, again], ignore_index=True))


def run(utility: Utility, seed: int) -> dict[str, float]:
    """Return whether each model fails on one history, and more about the verdicts."""
    history, truth = drawn(utility, seed), true_model(utility)
    true = verdicts(history, truth)
    found = {"true model fails": len(contradicted(true)) > 0}
    for name, factor in {"halved": 0.5, "doubled": 2}.items():
        off = contradicted(verdicts(history, truth * factor))
        found[f"{name} model fails"] = len(off) > 0
        found[f"{name}: towns named"] = off["feeder"].drop_duplicates().isin(
            truth.index
        ).sum() / len(truth)
    worse = verdicts(_with_last_year_doubled(history), truth)
    found["doubled last year fails"] = len(contradicted(worse)) > 0
    judged = true[true["verdict"] != "not_enough_history"]
    found["inside 90% interval"] = judged["observed"].between(judged["low"], judged["high"]).mean()
    return found


def main(runs: int) -> None:
    large = real_logs.national_grid()
    groups = {
        "National Grid": [large],
        "Fitchburg": [real_logs.fitchburg()],
        **{
            f"{towns} of National Grid's towns": real_logs.parts_of(large, towns)
            for towns in (40, 10)
        },
    }
    for name, utilities in groups.items():
        found = pd.DataFrame(run(utilities[seed % len(utilities)], seed) for seed in range(runs))
        print(f"{name}, {runs} runs\n{found.mean().round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
