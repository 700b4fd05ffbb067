"""Backtesting: forecast a past year from the years before it, and score each method."""

from datetime import date

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.months import add_months
from relreport.calibration import evidence, forecast
from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.calibration.gamma import Gamma
from relreport.calibration.lognormal import Z90
from relreport.calibration.models import Model
from relreport.warehouse.store import Warehouse

METHODS = ("uncalibrated", "last_year", "exact", "pooled_lognormal", "calibrated")
_MISS_PENALTY = 20  # 2 / (1 - 90%): then the true 90% interval scores best
COLUMNS = [
    *("feeder", "index", "method", "predicted", "low", "high"),
    *("observed", "median", "earlier_outages", "months"),
]


def backtest(warehouse: Warehouse, model: Model | None, year: int, scope: str) -> pd.DataFrame:
    """Return each method's forecast of `year`, beside what was observed."""
    if not 1900 <= year <= 8999:
        raise InputError(said("--holdout is a reporting year, such as 2024."))
    opening = date(year, warehouse.rules.year_starts_in_month, 1)
    past = evidence.gather(warehouse, model, scope, last=add_months(opening, -1))
    if past.rows.empty and model:  # the model's feeders have no history, but the system may
        return backtest(warehouse, None, year, scope)
    held = evidence.gather(warehouse, model, scope, opening, add_months(opening, 11))
    if past.rows.empty or held.rows.empty:
        found = (
            said("There is no complete month with a customer count before {year}.", year=year)
            if past.rows.empty
            else said("There is no complete month with a customer count in {year}.", year=year)
        )
        raise InputError(
            found + " " + said("A backtest needs both; `relreport status` shows what is covered.")
        )
    return from_evidence(past, held, model)


def from_evidence(past: Evidence, held: Evidence, model: Model | None = None) -> pd.DataFrame:
    """Return each method's forecast of the held-out months, made from `past` alone."""
    names = {
        "observed": "outcome",
        "months": "held",
        "customers_served": "held_customers",
        "predicted": "held_prediction",
    }
    outcome = held.rows[[*KEYS, *names]].rename(columns=names)
    fitted = forecast.fit(past).merge(outcome, on=KEYS)
    pooled = fitted["pooled_dispersion_ratio"] * fitted["expected"] * fitted["months"] / 12
    fitted["dispersion"] = (pooled / fitted["days"].clip(lower=1)).fillna(fitted["dispersion"])
    share = fitted["held"] / 12
    baselines = _baseline_rates(fitted, past)
    found = {name: _with_interval(fitted, rate * share) for name, rate in baselines.items()}
    found["pooled_lognormal"] = _pooled_lognormal(fitted, past).mul(share, axis="index")
    calibrated = fitted[KEYS].assign(**forecast.forecast(fitted, share).summary())
    if model is not None:
        calibrated = _with_system_as_sum(calibrated, fitted)
    found["calibrated"] = calibrated.drop(columns=KEYS)
    common = fitted[KEYS].assign(
        observed=fitted["outcome"],
        earlier_outages=fitted["feeder"].map(past.outages),
        months=fitted["held"],
    )
    rows = pd.concat([common.join(found[method]).assign(method=method) for method in METHODS])
    return rows.dropna(subset="predicted").sort_index(kind="stable").reset_index(drop=True)[COLUMNS]


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    """Score each method over the feeders, or on the system if there are none."""
    feeders = rows[rows["feeder"] != SYSTEM]
    rows = feeders if len(feeders) else rows
    miss = (rows["observed"] - rows["observed"].clip(rows["low"], rows["high"])).abs()
    each = rows.assign(
        interval_score=rows["high"] - rows["low"] + _MISS_PENALTY * miss,
        error=(rows["predicted"] - rows["observed"]).abs(),
        error_of_median=(rows["median"] - rows["observed"]).abs(),
        coverage=rows["observed"].between(rows["low"], rows["high"]),
        width=rows["high"] - rows["low"],
        high_over_low=rows["high"] / rows["low"],
    )
    means = {name: (name, "mean") for name in ("error", "error_of_median", "coverage", "width")}
    groups = each.groupby(["index", "method"], sort=False)
    table = groups.agg(
        feeders=("feeder", "size"),
        months=("months", "max"),
        **means,
        high_over_low=("high_over_low", "median"),
        interval_score=("interval_score", "mean"),
    )
    table = table.replace(np.inf, np.nan).reset_index()
    return table.sort_values("index", kind="stable", ignore_index=True)


def _baseline_rates(fitted: pd.DataFrame, past: Evidence) -> dict[str, "pd.Series[float]"]:
    own, is_system = fitted["observed"] * 12 / fitted["months"], fitted["feeder"] == SYSTEM
    system = own[is_system].set_axis(fitted.loc[is_system, "index"])
    latest = past.years.sort_values("year").groupby(KEYS).last()
    last_year = (latest["observed"] * 12 / latest["months"]).rename("last_year")
    return {
        "uncalibrated": (fitted["held_prediction"] * 12 / fitted["held"]).fillna(
            fitted["index"].map(system)
        ),
        "last_year": fitted.join(last_year, on=KEYS)["last_year"],
        "exact": own,
    }


def _with_interval(fitted: pd.DataFrame, mean: "pd.Series[float]") -> pd.DataFrame:
    """Give a point forecast the interval of a compound Poisson sum, as if its mean were known."""
    low, high = Gamma(mean, mean * fitted["dispersion"]).interval(fitted["size"])
    high[mean <= 0] *= 0  # NaN stays NaN
    return pd.DataFrame({"predicted": mean, "median": mean, "low": low, "high": high})


def _pooled_lognormal(fitted: pd.DataFrame, past: Evidence) -> pd.DataFrame:
    """Forecast from each feeder's mean logarithm, shrunk by credibility, with one variance."""
    found = []
    for index, rows in fitted[fitted["feeder"] != SYSTEM].groupby("index"):
        years = past.years[(past.years["index"] == index) & (past.years["feeder"] != SYSTEM)]
        logs = _log_rates(years["observed"] * 12 / years["months"]).groupby(years["feeder"])
        within, count, means = logs.var().mean(), logs.size(), logs.mean()
        between = max(means.var() - (within / count).mean(), 1e-6)
        weight = between / (between + within / count)
        centre = rows["feeder"].map(means.mean() + weight * (means - means.mean()))
        variance = rows["feeder"].map(within + (1 - weight) * between)
        margin = Z90 * np.sqrt(variance)
        logs_of = {
            "predicted": centre + variance / 2,
            "median": centre,
            "low": centre - margin,
            "high": centre + margin,
        }
        found.append(pd.DataFrame(logs_of).apply(np.exp))
    empty = pd.DataFrame(np.nan, fitted.index, ["predicted", "median", "low", "high"])
    return pd.concat(found).reindex(fitted.index) if found else empty


def _log_rates(rates: "pd.Series[float]") -> "pd.Series[float]":
    """Return the logarithms of yearly rates, flooring them at the positive ones' 2nd percentile.

    The floor is for years with no outages, which have no logarithm.
    """
    floored = rates.clip(lower=float(rates[rates > 0].quantile(0.02)))
    return pd.Series(np.log(floored.where(floored > 0)))


def _with_system_as_sum(rows: pd.DataFrame, fitted: pd.DataFrame) -> pd.DataFrame:
    """Replace the system's expected value with the customer-weighted mean of its feeders'."""
    is_system, index = rows["feeder"] == SYSTEM, rows["index"]
    served = fitted["held_customers"][~is_system]
    total = (rows["predicted"] * served).groupby(index).sum()
    customer_months = (fitted["held"] * served).groupby(index).sum()
    rows.loc[is_system, "predicted"] = index.map(total / customer_months) * fitted["held"]
    return rows
