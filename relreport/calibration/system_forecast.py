"""Forecasts for a whole system or zone, from its own monthly values. See docs/validation.md."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from relreport.calibration.lognormal import NOTHING, YEARLY_WEIGHT, Lognormal
from relreport.network.trees import Floats

# How much a system's yearly SAIDI varies by chance, by its customers: the standard deviation of its
# logarithm. These are the high / low ratios of 5, 2.4 and 1.6 seen across EIA-861's returns.
_CUSTOMERS, _DEVIATIONS = (10_000, 45_000, 300_000), (0.49, 0.266, 0.143)
_DRIFT = (
    0.17**2
)  # besides, the level itself moves between years, with weather, upkeep and reporting
_MOST_VARIANCE = 2  # of a logarithm
_PRIOR_MONTHS, _PRIOR_YEARS = 6, 3  # the weight of those figures, beside the system's own history


def forecast(
    monthly: "pd.Series[float]",
    customers: float,
    months: Sequence[date],
    spread: "pd.Series[float] | None" = None,
) -> Lognormal:
    """Return the distribution of an index's total over `months`.

    Args:
        monthly: The index in each complete month so far, by the month's first day.
        spread: The same for other months, as twelfths of a year's total. They bear on the level alone.
    """
    known = monthly if spread is None else pd.concat([monthly, spread])
    if not len(months) or not known.any():
        return NOTHING
    history, whole_years = _by_age(known)
    weights, seasons = YEARLY_WEIGHT ** history["age"].to_numpy(), _seasons(_by_age(monthly)[1])
    seen = weights.sum() ** 2 / (weights**2).sum()  # in months of equal weight
    level = weights @ history["value"].to_numpy() / (weights @ seasons[history["month"] - 1])

    typical = np.interp(np.log(customers), np.log(_CUSTOMERS), _DEVIATIONS) ** 2
    own = ((monthly / known.mean() - 1) ** 2).sum()
    noise = (own + _PRIOR_MONTHS * 12 * typical) / (len(monthly) - 1 + _PRIOR_MONTHS)
    drift = _drift(whole_years.groupby("age")["value"].sum().to_numpy(), noise / 12)
    to_come = min(noise / len(months), _MOST_VARIANCE) + drift
    of_level = min(noise / seen, _MOST_VARIANCE) + drift * min(12 / seen, 1)
    mean = level * seasons[[month.month - 1 for month in months]].sum()
    # The mean of few months is likelier to be too low than too high, as it may lack a large outage.
    return Lognormal(mean, np.log(mean) + min(of_level - to_come, 0) / 2, to_come + of_level)


def share_of_year(monthly: "pd.Series[float]", months: Sequence[date]) -> float:
    """Return the share of a year's index that usually falls in these months."""
    seasons = _seasons(_by_age(monthly.dropna())[1])
    return float(seasons[[month.month - 1 for month in months]].sum() / 12)


def _by_age(monthly: "pd.Series[float]") -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each month's `value`, calendar `month` and `age` in years; and those of whole years."""
    numbers = np.array([month.year * 12 + month.month - 1 for month in monthly.index], int)
    age = (numbers.max(initial=0) - numbers) // 12
    history = pd.DataFrame(
        {"age": age, "month": numbers % 12 + 1, "value": monthly.to_numpy(float)}
    )
    return history, history[history.groupby("age")["value"].transform("size") == 12]


def _seasons(whole_years: pd.DataFrame) -> Floats:
    """Return each calendar month's value over the mean month's, blended with years that have no seasons."""
    means = whole_years.groupby("age")["value"].transform("mean")
    ratios = (whole_years["value"] / means).dropna()
    sums = np.bincount(whole_years["month"][ratios.index] - 1, ratios, 12)
    return np.asarray((sums + _PRIOR_YEARS) / (len(ratios) / 12 + _PRIOR_YEARS))


def _drift(totals: Floats, chance: float) -> float:
    """Return the variance between years that `chance` does not explain, or the usual one if more."""
    if not totals.any():
        return _DRIFT
    freedom = len(totals) - 1
    unexplained = ((totals / totals.mean() - 1) ** 2).sum() - freedom * chance
    return float(max((unexplained + _PRIOR_YEARS * _DRIFT) / (freedom + _PRIOR_YEARS), _DRIFT))
