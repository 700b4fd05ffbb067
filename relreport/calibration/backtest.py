"""Forecasting a year that has already happened, from the years before it."""

from datetime import date

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.months import add_months
from relreport.calibration import compare, evidence, forecast
from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.calibration.models import Model
from relreport.warehouse.store import Warehouse

METHODS = ("uncalibrated", "last_year", "exact", "pooled_lognormal", "calibrated")
COLUMNS = [
    "feeder",
    "index",
    "method",
    "predicted",
    "low",
    "high",
    "observed",
    "median",
    "earlier_outages",
    "months",
]


def backtest(warehouse: Warehouse, model: Model | None, year: int, scope: str) -> pd.DataFrame:
    if not 1900 <= year <= 8999:
        raise InputError("--holdout is a reporting year, such as 2024.")
    opening = date(year, warehouse.rules.year_starts_in_month, 1)
    past = evidence.gather(warehouse, model, scope, last=add_months(opening, -1))
    if past.rows.empty and model:  # the model's feeders have no history, but the system may
        return backtest(warehouse, None, year, scope)
    held = evidence.gather(warehouse, model, scope, opening, add_months(opening, 11))
    if past.rows.empty or held.rows.empty:
        side = "before" if past.rows.empty else "in"
        raise InputError(
            f"There is no complete month with a customer count {side} {year}. A backtest needs both;"
            " `relreport status` shows what is covered."
        )
    return from_evidence(past, held, model)


def from_evidence(past: Evidence, held: Evidence, model: Model | None = None) -> pd.DataFrame:
    names = {"observed": "outcome", "months": "held", "customers_served": "held_customers"}
    outcome = held.rows[[*KEYS, *names]].rename(columns=names)
    outline = forecast.outlines(past).merge(outcome, on=KEYS)
    share = outline["held"] / 12
    found = {
        name: _by_chance(outline, rate * share)
        for name, rate in _simple_rates(outline, past).items()
    }
    found["pooled_lognormal"] = _pooled_lognormal(outline, past).mul(share, axis="index")
    found["calibrated"] = _adding_up(forecast.forecast(outline, share), outline, model).drop(
        columns=KEYS
    )
    common = outline[KEYS].assign(
        observed=outline["outcome"],
        earlier_outages=outline["feeder"].map(past.outages),
        months=outline["held"],
    )
    rows = pd.concat([common.join(found[method]).assign(method=method) for method in METHODS])
    return rows.dropna(subset="predicted").sort_index(kind="stable").reset_index(drop=True)[COLUMNS]


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    """Score each method over the feeders, or on the system if there are none."""
    feeders = rows[rows["feeder"] != SYSTEM]
    rows = feeders if len(feeders) else rows
    each = rows.assign(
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
    )
    return (
        table.replace(np.inf, np.nan)
        .reset_index()
        .sort_values("index", kind="stable", ignore_index=True)
    )


def _simple_rates(outline: pd.DataFrame, past: Evidence) -> dict[str, "pd.Series[float]"]:
    own = outline["observed"] * 12 / outline["months"]
    system = own[outline["feeder"] == SYSTEM].set_axis(
        outline.loc[outline["feeder"] == SYSTEM, "index"]
    )
    latest = past.years.sort_values("year").groupby(KEYS).last()
    return {
        "uncalibrated": outline["per_year"].fillna(outline["index"].map(system)),
        "last_year": outline.join(
            (latest["observed"] * 12 / latest["months"]).rename("last"), on=KEYS
        )["last"],
        "exact": own,
    }


def _by_chance(outline: pd.DataFrame, mean: "pd.Series[float]") -> pd.DataFrame:
    """Give a plain forecast the interval of a compound Poisson sum, as if its mean were known."""
    low, high = compare.interval(mean, mean * outline["dispersion"], outline["size"])
    return pd.DataFrame({"predicted": mean, "median": mean, "low": low, "high": high * (mean > 0)})


def _pooled_lognormal(outline: pd.DataFrame, past: Evidence) -> pd.DataFrame:
    """The baseline: mean logarithms shrunk by credibility, with one yearly variance for all."""
    found = []
    for index, rows in outline[outline["feeder"] != SYSTEM].groupby("index"):
        years = past.years[(past.years["index"] == index) & (past.years["feeder"] != SYSTEM)]
        rates = years["observed"] * 12 / years["months"]
        logs = np.log(rates.clip(lower=forecast.floor_of(rates)).where(lambda r: r > 0)).groupby(
            years["feeder"]
        )
        within, count, means = logs.var().mean(), logs.size(), logs.mean()
        between = max(means.var() - (within / count).mean(), 1e-6)
        weight = between / (between + within / count)
        centre = rows["feeder"].map(means.mean() + weight * (means - means.mean()))
        variance = rows["feeder"].map(within + (1 - weight) * between)
        reach = forecast.Z90 * np.sqrt(variance)
        logs_of = {
            "predicted": centre + variance / 2,
            "median": centre,
            "low": centre - reach,
            "high": centre + reach,
        }
        found.append(pd.DataFrame(logs_of).apply(np.exp))
    empty = pd.DataFrame(np.nan, outline.index, ["predicted", "median", "low", "high"])
    return pd.concat(found).reindex(outline.index) if found else empty


def _adding_up(rows: pd.DataFrame, outline: pd.DataFrame, model: Model | None) -> pd.DataFrame:
    """With a model, the system is its feeders, and so is its expected value."""
    is_system = rows["feeder"] == SYSTEM
    if model is not None:
        served, index = outline["held_customers"][~is_system], rows["index"]
        yearly = (rows["predicted"] * served).groupby(index).sum() / (
            outline["held"] * served
        ).groupby(index).sum()
        rows.loc[is_system, "predicted"] = index.map(yearly) * outline["held"]
    return rows
