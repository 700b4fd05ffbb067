"""Forecasts of a feeder's coming months, with intervals. See docs/validation.md."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from relreport.calibration import credibility
from relreport.calibration.evidence import KEYS, LEAST_VARIANCE, SYSTEM, Evidence
from relreport.calibration.gamma import FEWEST_DAYS, Gamma
from relreport.calibration.models import COMPARED

Z90 = 1.6448536269514722  # 90% of a normal distribution lies within this many deviations
_PRIOR_LAW = np.array([0.15**2, 1.0])  # a and b of the variance law; see `fit`
_PRIOR_WEIGHT = 3  # in degrees of freedom
_PRIOR_BETWEEN = 0.5**2  # the variance of log factors between feeders


def fit(evidence: Evidence) -> pd.DataFrame:
    """Return the distribution of a year's index, by feeder and index, for `forecast`.

    The index is lognormal. Its logarithm has the variance a + b × c, where c is the feeder's
    sampling noise. a and b are fitted to how much all feeders varied from year to year.
    """
    expected = credibility.expected(evidence).drop(columns="credibility")
    rows = evidence.rows[evidence.rows["index"].isin(COMPARED)].merge(expected, how="left", on=KEYS)
    rows["expected"] = rows["expected"].astype(float).fillna(rows["observed"] * 12 / rows["months"])
    pooled = rows["pooled_dispersion_ratio"] * rows["expected"] * rows["months"] / 12
    rows["dispersion"] = (pooled / rows["days"].clip(lower=1)).fillna(rows["dispersion"])
    groups = rows.groupby([rows["feeder"] == SYSTEM, "index"], sort=False)
    return pd.concat([_fit_index(group, evidence.years) for _, group in groups]).sort_index()


def forecast(fitted: pd.DataFrame, share: Any) -> pd.DataFrame:
    """Return `predicted` (the mean), `median`, `low` and `high`, for that share of a year."""
    mean, log_median, deviation, is_sparse = _lognormal(fitted, share)
    gamma = _gamma(fitted, mean)
    low, high = gamma.interval(fitted["size"])
    sparse = {"median": gamma.quantile(0.5), "low": low, "high": high}
    rows = fitted[KEYS].assign(predicted=mean)
    for name, z in {"median": 0, "low": -Z90, "high": Z90}.items():
        lognormal = np.exp(log_median + z * deviation)
        rows[name] = np.where(mean > 0, np.where(is_sparse, sparse[name], lognormal), 0)
    return rows


def chance_above(fitted: pd.DataFrame, share: Any, limit: Any) -> Any:
    """Return the probability that the index exceeds `limit` over that share of a year."""
    mean, log_median, deviation, is_sparse = _lognormal(fitted, share)
    log_limit = np.log(np.maximum(np.asarray(limit), 1e-300))
    lognormal = scipy.special.ndtr((log_median - log_limit) / deviation)
    chance = np.where(is_sparse, _gamma(fitted, mean).above(limit), lognormal)
    return np.where(limit < 0, 1, np.where(mean > 0, chance, 0 * limit))


def log_rates(rates: "pd.Series[float]") -> "pd.Series[float]":
    """Return the logarithms of yearly rates, flooring them at the positive ones' 2nd percentile.

    The floor is for years with no outages, which have no logarithm.
    """
    floored = rates.clip(lower=float(rates[rates > 0].quantile(0.02)))
    return pd.Series(np.log(floored.where(floored > 0)))


def _sampling_variance(dispersion: Any, mean: Any) -> Any:
    """Return the variance that sampling noise alone gives an index's logarithm."""
    return np.log1p(dispersion / np.maximum(mean, 1e-12))


def _lognormal(fitted: pd.DataFrame, share: Any) -> tuple[Any, Any, Any, Any]:
    """Return the mean, log median and log deviation over a share of a year, and `is_sparse`.

    A sparse row's total is too often zero to be lognormal, so it takes `_gamma` instead.
    """
    mean = fitted["expected"] * share
    in_share = _sampling_variance(fitted["dispersion"], mean)
    in_a_year = _sampling_variance(fitted["dispersion"], fitted["expected"])
    extra = np.maximum(fitted["b"], 1) * (in_share - in_a_year)
    log_median = fitted["log_median"] + np.log(np.maximum(share, 1e-12)) - extra / 2
    is_sparse = ~(mean / fitted["size"] >= FEWEST_DAYS) | log_median.isna()
    variance = fitted["variance"] + fitted["median_variance"] + extra
    # The median cannot exceed the mean. With under a year of history, derive it from the mean.
    log_mean, has_a_year = np.log(mean.clip(lower=1e-300)), fitted["months"] >= 12
    log_median = log_median.clip(upper=log_mean).where(has_a_year, log_mean - variance / 2)
    return mean, log_median, np.sqrt(variance), is_sparse


def _gamma(fitted: pd.DataFrame, mean: Any) -> Gamma:
    log_variance = (fitted["a"] + fitted["median_variance"]).fillna(_PRIOR_BETWEEN)
    return Gamma(mean, mean * fitted["dispersion"] + mean**2 * np.expm1(log_variance))


def _fit_index(rows: pd.DataFrame, all_years: pd.DataFrame) -> pd.DataFrame:
    """Fit one index's lognormal distribution, either for all feeders or for the system."""
    known = rows.set_index("feeder")
    years = all_years[all_years["index"] == rows["index"].iloc[0]]
    years = years[years["feeder"].isin(known.index)]
    feeder, share = years["feeder"], years["months"] / 12
    prior = known["per_year"].where(known["per_year"] > 0)
    centre = np.log(prior.fillna(prior.mean()).fillna(1))
    logs = log_rates(years["observed"] / share) - feeder.map(centre)

    in_a_year = _sampling_variance(known["dispersion"], known["expected"])
    in_each = _sampling_variance(
        feeder.map(known["dispersion"]), feeder.map(known["expected"]) * share
    )
    a, b = _variance_law(
        logs.groupby(feeder).var(), in_each.groupby(feeder).mean(), feeder.value_counts() - 1
    )
    logs = logs + b * (in_each - feeder.map(in_a_year)) / 2  # a short year's median is lower
    precision = 1 / (a + b * in_each)
    error = 1 / precision.groupby(feeder).sum()  # the variance of each estimated log median
    own = (logs * precision).groupby(feeder).sum(min_count=1) * error

    weight, common = pd.Series(1.0, own.index), 0.0
    if own.count() > 1:
        freedom = own.count() - 1
        seen = max(float(own.var() - error[own.notna()].mean()), 0)
        between = (freedom * seen + _PRIOR_WEIGHT * _PRIOR_BETWEEN) / (freedom + _PRIOR_WEIGHT)
        weight = between / (between + error)
        common = (weight * own).sum() / weight[own.notna()].sum()
        error = weight * error + (1 - weight) ** 2 * between / weight[own.notna()].sum()
    return rows.assign(
        a=a,
        b=b,
        # A few years can look steadier than sampling noise allows, so that noise sets a floor.
        variance=rows["feeder"].map(np.fmax(a + b * in_a_year, in_a_year.clip(upper=0.1))),
        median_variance=rows["feeder"].map(error).where(np.isfinite),
        log_median=rows["feeder"].map(centre + common + weight * (own - common)),
    )


def _variance_law(
    seen: "pd.Series[float]", noise: "pd.Series[float]", freedom: "pd.Series[int]"
) -> tuple[float, float]:
    """Fit seen = a + b × noise, with neither below zero, by weighted least squares."""
    points = pd.DataFrame({"seen": seen, "one": 1.0, "noise": noise, "freedom": freedom})
    points = points.dropna()
    typical = float(noise.median()) if noise.count() else 1.0
    design = np.vstack([points[["one", "noise"]].to_numpy(), [[1, typical / 4], [1, typical * 2]]])
    values = np.append(points["seen"], design[-2:] @ _PRIOR_LAW)
    counts = np.append(points["freedom"], [_PRIOR_WEIGHT / 2] * 2)
    law = _PRIOR_LAW
    for _ in range(5):  # reweight, because a larger variance is estimated with a larger error
        weights = np.sqrt(counts) / (design @ law)
        solved, _ = scipy.optimize.nnls(design * weights[:, None], values * weights)
        law = np.maximum(solved, [LEAST_VARIANCE, 0])
    return float(law[0]), float(law[1])
