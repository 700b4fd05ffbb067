"""Forecasts of each feeder's coming months, with intervals. See docs/validation.md.

A feeder's yearly index is lognormal. Its level is a blend of the feeder's own years with a
regression over all feeders, on their customers, their outage days and the model's predictions.
"""

from typing import Any

import numpy as np
import pandas as pd

from relreport.calibration.evidence import SYSTEM, Evidence
from relreport.calibration.lognormal import YEARLY_WEIGHT, Lognormal
from relreport.calibration.models import COMPARED
from relreport.network.trees import Bools, Floats

WITH_STORMS = (
    "Major events count here, and no method foresees them. A feeder's SAIDI will end outside its"
    " interval far more often than one time in ten."
)
_SHIFT = 0.02  # of the mean index; added before taking logarithms, since a year may have no outage
_SHORTEST_YEAR = 9  # months; a shorter first or last year is joined to its neighbour
# The variance of a year's logarithm is k / (outage days + 5), and at most 2.
_EXTRA_DAYS, _MOST_VARIANCE = 5, 2
# Before years can be compared, k follows from how uneven the days are: their mean square over their
# squared mean. The unevenness of real logs has the weight of some days, and that k of some years.
_K_PER_UNEVENNESS, _PRIOR_K_YEARS = 2.25, 10
_USUAL_UNEVENNESS, _USUAL_UNEVENNESS_DAYS = 9, 50
# The regression's prior slopes, on the logarithms of customers, of outage days and of the prediction.
_SLOPES_WITHOUT_MODEL, _SLOPES_WITH_MODEL, _SLOPE_VARIANCE = (
    (-0.5, 0.7, 0),
    (-0.25, 0.35, 0.5),
    0.3**2,
)
# The variance of the feeders' levels around the regression.
_PRIOR_BETWEEN, _PRIOR_BETWEEN_WEIGHT, _LEAST_BETWEEN = 0.05, 2, 0.02
_COMMON_VARIANCE = 0.1**2  # of what all feeders share in one year
_ROUNDS = 20


def fit(evidence: Evidence) -> pd.DataFrame:
    """Return the evidence's rows with what `forecast` needs. The system is fitted as a lone feeder."""
    rows = evidence.rows[evidence.rows["index"].isin(COMPARED)]
    groups = rows.groupby([rows["feeder"] == SYSTEM, "index"], sort=False)
    return pd.concat([_fit_index(group, evidence.years) for _, group in groups]).sort_index()


def forecast(fitted: pd.DataFrame, share: Any) -> Lognormal:
    """Return the distribution of each row's index over that share of a year."""
    k, days, share = fitted["k"], fitted["days_a_year"], np.maximum(share, 1e-12)
    in_a_year, in_share = _chance_variance(k, days), _chance_variance(k, days * share)
    return Lognormal(
        (fitted["expected"] * share).where(fitted["expected"] * share > 1e-9, 0),
        fitted["centre"] + np.log(share) - (in_share - in_a_year) / 2,
        fitted["level_variance"] + in_share,
        fitted["shift"] * share,
    )


def _chance_variance(k: Any, days: Any) -> Any:
    return np.minimum(k / (days + _EXTRA_DAYS), _MOST_VARIANCE)


def _fit_index(rows: pd.DataFrame, years: pd.DataFrame) -> pd.DataFrame:
    """Fit one index, either for all feeders or for the system."""
    years = years[(years["index"] == rows["index"].iloc[0]) & years["feeder"].isin(rows["feeder"])]
    rates, shares = _by_year(years, rows["feeder"])
    customers = rows["customers_served"].to_numpy(float)
    days = (rows["days"] * 12 / rows["months"]).to_numpy(float)
    predicted = rows["per_year"].where(rows["per_year"] > 0)
    weights = shares * YEARLY_WEIGHT ** np.arange(rates.shape[1])[::-1]
    weights /= weights.sum(axis=1, keepdims=True)
    total = customers @ (weights * rates).sum(axis=1)
    if not total:  # with no outage at all, only a model has anything to say
        rates = np.broadcast_to(predicted.fillna(0).to_numpy(float)[:, None], rates.shape)
        total = customers @ rates[:, 0]
    shift = max(_SHIFT * total / customers.sum(), 1e-12)

    logs, is_seen = np.log(rates + shift), shares > 0
    of_year = _shared_by_year(logs, is_seen)
    own, exposure = logs - of_year, shares * days[:, None]
    k = _fitted_k(own, exposure, is_seen, _unevenness(years))
    noise = (weights**2 * _chance_variance(k, exposure)).sum(axis=1)
    regressors = np.log(
        np.column_stack([customers, days + 1, predicted.fillna(predicted.mean()).fillna(1) + shift])
    )
    slopes = _SLOPES_WITH_MODEL if predicted.notna().any() else _SLOPES_WITHOUT_MODEL
    level, error = _blended((weights * own).sum(axis=1), noise, regressors, np.array(slopes))

    common = weights.mean(axis=0)
    centre = common @ of_year + level
    level_variance = error + _COMMON_VARIANCE * (1 + common @ common)
    means = np.exp(centre + (level_variance + _chance_variance(k, days)) / 2) - shift
    means = np.maximum(means, shift / 10)
    scale = total / (customers @ means)
    if rows["months"].max() < 12:  # a short span's logarithms are too low for a year's
        centre += np.log(max(scale, 1e-12))
    return rows.assign(
        expected=means * scale,
        centre=np.minimum(centre, np.log(means * scale + shift)),  # no median is above its mean
        level_variance=level_variance,
        shift=shift,
        k=k,
        days_a_year=days,
    )


def _by_year(years: pd.DataFrame, feeders: "pd.Series[str]") -> tuple[Floats, Floats]:
    """Return the yearly rate, and the share of a year that it is from, by feeder and year."""
    lengths = years.groupby("year")["months"].max()
    long = lengths.index[lengths >= _SHORTEST_YEAR]
    year = years["year"].clip(long.min(), long.max()) if len(long) else 0 * years["year"]
    sums = years.groupby(["feeder", year])[["observed", "months"]].sum().unstack(fill_value=0)
    observed, months = (sums[name].loc[feeders].to_numpy(float) for name in ("observed", "months"))
    return observed * 12 / np.maximum(months, 1), months / 12


def _shared_by_year(logs: Floats, is_seen: Bools) -> Floats:
    """Return each year's mean logarithm, as if no feeder had been added or retired."""
    of_feeder = np.zeros((len(logs), 1))
    for _ in range(_ROUNDS):
        of_year: Floats = (logs - of_feeder).mean(axis=0, where=is_seen)
        of_feeder = (logs - of_year).mean(axis=1, where=is_seen, keepdims=True)
    return of_year


def _fitted_k(own: Floats, days: Floats, is_seen: Bools, unevenness: float) -> float:
    """Fit k to how much the feeders have varied between years, apart from what they shared."""
    means = own.mean(axis=1, where=is_seen, keepdims=True)
    squares = ((own - means) ** 2 * (days + _EXTRA_DAYS))[is_seen].sum()
    freedom = max(is_seen.sum() - sum(is_seen.shape) + 1, 0)
    prior = _K_PER_UNEVENNESS * unevenness
    return float((squares + prior * _PRIOR_K_YEARS) / (freedom + _PRIOR_K_YEARS))


def _unevenness(years: pd.DataFrame) -> float:
    days = years["days"]
    own = years["squares"] * days / years["observed"] ** 2
    usual = _USUAL_UNEVENNESS * _USUAL_UNEVENNESS_DAYS
    return float(((own * days).sum() + usual) / (days.sum() + _USUAL_UNEVENNESS_DAYS))


def _blended(
    own: Floats, noise: Floats, regressors: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """Shrink each feeder's own level toward the regression. Return the levels and their variances."""
    design = np.column_stack([np.ones(len(own)), regressors - regressors.mean(axis=0)])
    prior = np.append(0, slopes)
    precision = np.diag(np.append(0, np.full(len(slopes), 1 / _SLOPE_VARIANCE)))
    between = _PRIOR_BETWEEN
    for _ in range(_ROUNDS):
        weighted = design.T / (between + noise)
        covariance = np.linalg.inv(weighted @ design + precision)
        fitted = design @ covariance @ (weighted @ own + precision @ prior)
        credibility = between / (between + noise)
        excess = credibility**2 @ ((own - fitted) ** 2 - noise)
        pooled = (excess + _PRIOR_BETWEEN * _PRIOR_BETWEEN_WEIGHT) / (
            credibility @ credibility + _PRIOR_BETWEEN_WEIGHT
        )
        between = max(pooled, _LEAST_BETWEEN)
    of_regression = ((design @ covariance) * design).sum(axis=1)
    error = credibility * noise + (1 - credibility) ** 2 * of_regression
    return fitted + credibility * (own - fitted), error
