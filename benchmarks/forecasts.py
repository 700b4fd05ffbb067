"""The feeders' forecasts and the system's outlook on real logs: python benchmarks/forecasts.py"""

from dataclasses import replace

import numpy as np
import pandas as pd
import real_logs
from real_logs import Utility

from relreport.calibration import backtest, forecast, system_forecast
from relreport.calibration.evidence import KEYS, SYSTEM

INDICES = ["saifi", "saidi_minutes"]
OUTLOOK_MONTHS = (3, 6, 9)


def years_ahead(utility: Utility, most_years: int) -> pd.DataFrame:
    """Backtest each year but the first, from at most so many years before it."""
    rows = pd.concat(
        backtest.from_evidence(
            utility.evidence(max(year - most_years, utility.years[0]), year - 1),
            utility.evidence(year, year),
        ).assign(year=year)
        for year in utility.years[1:]
    )
    return rows[rows["index"].isin(INDICES)].reset_index(drop=True)


def feeder_outlooks(utility: Utility) -> pd.DataFrame:
    """Say whether the rest of each year lay in each town's interval, from March, June and September."""
    found = []
    for year in utility.years[1:]:
        for month in OUTLOOK_MONTHS:
            fitted = forecast.fit(utility.evidence(utility.years[0], f"{year}-{month:02}"))
            bounds = forecast.forecast(fitted, 1 - month / 12).summary()
            rest = utility.evidence(f"{year}-{month + 1:02}", year).rows.set_index(KEYS)["observed"]
            held = (
                fitted[KEYS].join(rest, on=KEYS)["observed"].between(bounds["low"], bounds["high"])
            )
            found.append(fitted[KEYS].assign(month=month, held=held))
    rows = pd.concat(found)
    return rows[rows["index"].isin(INDICES) & (rows["feeder"] != SYSTEM)]


def system_outlooks(utility: Utility) -> pd.DataFrame:
    """Say whether each year ended in the system's interval, from March, June and September."""
    customers, years = utility.customers.sum(), utility.years
    months = pd.date_range(f"{years[0]}-01", f"{years[-1]}-12", freq="MS")
    days = utility.amounts[~utility.is_major].groupby("day")[INDICES].sum()
    monthly = days.resample("MS").sum().reindex(months, fill_value=0) / customers
    found = []
    for index, year, month in ((i, y, m) for i in INDICES for y in years for m in OUTLOOK_MONTHS):
        past = monthly[index][: f"{year}-{month}"]
        rest = monthly[index][f"{year}-{month + 1}" : f"{year}-12"]
        bounds = system_forecast.forecast(past, customers, list(rest.index)).summary()
        so_far = past[str(year)].sum()
        found.append(
            {
                "first_year": year == years[0],
                "month": month,
                "held": bounds["low"] <= rest.sum() <= bounds["high"],
                "high_over_low": (so_far + bounds["high"]) / (so_far + bounds["low"]),
            }
        )
    return pd.DataFrame(found)


def main() -> None:
    large, small = real_logs.national_grid(), real_logs.fitchburg()
    stormy = replace(large, given_threshold=np.inf)
    for name, utility in {
        "National Grid": large,
        "Fitchburg": small,
        "With storms": stormy,
    }.items():
        for most_years in (10, 1):
            scores = backtest.scores(years_ahead(utility, most_years))
            print(f"\n{name}, from at most {most_years} years\n{scores.round(3).to_string()}")
        print(feeder_outlooks(utility).groupby("month")["held"].mean().round(3).to_string())
    groups = {
        "National Grid and Fitchburg": [large, small],
        **{
            f"{towns} of National Grid's towns": real_logs.parts_of(large, towns)
            for towns in (40, 10, 3)
        },
        "Both, with storms": [stormy, replace(small, given_threshold=np.inf)],
    }
    for name, utilities in groups.items():
        rows = pd.concat(map(system_outlooks, utilities)).groupby(["first_year", "month"])
        summary = rows.agg({"held": ["size", "mean"], "high_over_low": "median"})
        print(f"\nThe system's outlook: {name}\n{summary.round(2).to_string()}")


if __name__ == "__main__":
    main()
