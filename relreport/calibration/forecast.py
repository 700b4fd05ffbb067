"""Forecasts of a feeder's coming months, with intervals. See docs/validation.md."""

from typing import Any

import numpy as np
import pandas as pd

from relreport.calibration import compare, credibility
from relreport.calibration.evidence import KEYS, SYSTEM, Evidence

Z90 = 1.6448536269514722
FORECAST = ["saifi", "saidi_minutes", "maifi"]
_USUAL = np.array([0.15**2, 1.0])  # a and b below, before any evidence
_USUAL_WEIGHT = 3  # as so many pairs of years
_USUAL_BETWEEN = 0.5**2  # the variance of feeders' log factors


def outlines(evidence: Evidence) -> pd.DataFrame:
    """Return, for each feeder and index, what `forecast` needs to know of a typical year.

    A year's logarithm has the variance a + b × c, where c is what chance alone would give the
    feeder. a and b are fitted to how all feeders differed between their own years.
    """
    rows = evidence.rows[evidence.rows["index"].isin(FORECAST)]
    rows = rows.merge(
        credibility.expected(evidence).drop(columns="credibility"), how="left", on=KEYS
    )
    rows["expected"] = rows["expected"].astype(float).fillna(rows["observed"] * 12 / rows["months"])
    by_days = (
        rows["unevenness"] * rows["expected"] * rows["months"] / 12 / rows["days"].clip(lower=1)
    )
    rows["dispersion"] = by_days.fillna(rows["dispersion"])
    groups = rows.groupby([rows["feeder"] == SYSTEM, "index"], sort=False)
    return pd.concat([_outline(group, evidence.years) for _, group in groups]).sort_index()


def forecast(outline: pd.DataFrame, share: Any) -> pd.DataFrame:
    """Return `predicted` (the mean), `median`, `low` and `high`, for that share of a year."""
    mean, log_median, deviation, is_sparse = _shape(outline, share)
    variance = _sparse_variance(outline, mean)
    low, high = compare.interval(mean, variance, outline["size"])
    sparse = {"median": compare.chance(mean, variance).quantile(0.5), "low": low, "high": high}
    usual = {"median": 0, "low": -Z90, "high": Z90}
    bounds = {
        name: np.where(
            mean > 0, np.where(is_sparse, sparse[name], np.exp(log_median + z * deviation)), 0
        )
        for name, z in usual.items()
    }
    return outline[KEYS].assign(predicted=mean, **bounds)


def chance_above(outline: pd.DataFrame, share: Any, limit: Any) -> Any:
    from scipy.special import ndtr

    mean, log_median, deviation, is_sparse = _shape(outline, share)
    usual = ndtr((log_median - np.log(np.maximum(np.asarray(limit), 1e-300))) / deviation)
    sparse = compare.chance(mean, _sparse_variance(outline, mean)).above(limit)
    return np.where(limit < 0, 1, np.where(mean > 0, np.where(is_sparse, sparse, usual), 0 * limit))


def floor_of(rates: "pd.Series[float]") -> float:
    """A year with nothing has no logarithm, so it counts as the 2nd percentile of the others."""
    return float(rates[rates > 0].quantile(0.02))


def _by_chance(dispersion: Any, mean: Any) -> Any:
    return np.log1p(dispersion / np.maximum(mean, 1e-12))


def _shape(outline: pd.DataFrame, share: Any) -> tuple[Any, Any, Any, Any]:
    mean = outline["expected"] * share
    extra = np.maximum(outline["b"], 1) * (
        _by_chance(outline["dispersion"], mean)
        - _by_chance(outline["dispersion"], outline["expected"])
    )
    log_median = outline["log_median"] + np.log(np.maximum(share, 1e-12)) - extra / 2
    is_sparse = (
        ~(mean / outline["size"] >= 3) | log_median.isna()
    )  # too often nothing, for logarithms
    variance, log_mean = (
        outline["variance"] + outline["doubt"] + extra,
        np.log(mean.clip(lower=1e-300)),
    )
    # A median is never above the mean, and a few months' logarithm says less than the mean does.
    log_median = log_median.clip(upper=log_mean).where(
        outline["months"] >= 12, log_mean - variance / 2
    )
    return mean, log_median, np.sqrt(variance), is_sparse


def _sparse_variance(outline: pd.DataFrame, mean: Any) -> Any:
    return mean * outline["dispersion"] + mean**2 * np.expm1(
        (outline["a"] + outline["doubt"]).fillna(_USUAL_BETWEEN)
    )


def _outline(rows: pd.DataFrame, all_years: pd.DataFrame) -> pd.DataFrame:
    """Fit one index, for all feeders or for the system."""
    known = rows.set_index("feeder")
    years = all_years[
        (all_years["index"] == rows["index"].iloc[0]) & all_years["feeder"].isin(known.index)
    ]
    feeder, share = years["feeder"], years["months"] / 12
    rates = years["observed"] / share
    prior = known["per_year"].where(known["per_year"] > 0)
    centre = np.log(prior.fillna(prior.mean()).fillna(1))
    logs = np.log(rates.clip(lower=floor_of(rates)).where(lambda rate: rate > 0)) - feeder.map(
        centre
    )

    in_a_year = _by_chance(known["dispersion"], known["expected"])
    in_each = _by_chance(feeder.map(known["dispersion"]), feeder.map(known["expected"]) * share)
    a, b = _variance_law(
        logs.groupby(feeder).var(), in_each.groupby(feeder).mean(), feeder.value_counts() - 1
    )
    logs = logs + b * (in_each - feeder.map(in_a_year)) / 2  # a short year's median is lower
    precision = 1 / (a + b * in_each)
    doubt = 1 / precision.groupby(feeder).sum()
    own = (logs * precision).groupby(feeder).sum(min_count=1) * doubt

    weight, common = pd.Series(1.0, own.index), 0.0
    if own.count() > 1:
        freedom = own.count() - 1
        seen = max(float(own.var() - doubt[own.notna()].mean()), 0)
        between = (freedom * seen + _USUAL_WEIGHT * _USUAL_BETWEEN) / (freedom + _USUAL_WEIGHT)
        weight = between / (between + doubt)
        common = (weight * own).sum() / weight[own.notna()].sum()
        doubt = weight * doubt + (1 - weight) ** 2 * between / weight[own.notna()].sum()
    return rows.assign(
        a=a,
        b=b,
        # A few years can look steadier than chance allows.
        variance=rows["feeder"].map(np.fmax(a + b * in_a_year, in_a_year.clip(upper=0.1))),
        doubt=rows["feeder"].map(doubt).where(np.isfinite),
        log_median=rows["feeder"].map(centre + common + weight * (own - common)),
    )


def _variance_law(
    seen: "pd.Series[float]", by_chance: "pd.Series[float]", freedom: "pd.Series[int]"
) -> tuple[float, float]:
    """Fit seen = a + b × by_chance, with neither below zero, by weighted least squares."""
    from scipy.optimize import nnls

    points = pd.DataFrame(
        {"seen": seen, "one": 1.0, "chance": by_chance, "freedom": freedom}
    ).dropna()
    typical = float(by_chance.median()) if by_chance.count() else 1.0
    design = np.vstack([points[["one", "chance"]].to_numpy(), [[1, typical / 4], [1, typical * 2]]])
    values = np.append(points["seen"], design[-2:] @ _USUAL)
    counts = np.append(points["freedom"], [_USUAL_WEIGHT / 2] * 2)
    law = _USUAL
    for _ in range(5):  # a variance's own error grows with it
        weights = np.sqrt(counts) / (design @ law)
        law = np.maximum(nnls(design * weights[:, None], values * weights)[0], [0.05**2, 0])
    return float(law[0]), float(law[1])
