"""Validation: test whether each observed index is consistent with its prediction.

See docs/validation.md.
"""

import numpy as np
import pandas as pd

from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.calibration.gamma import FEWEST_DAYS, Gamma
from relreport.calibration.models import COMPARED, by_feeder
from relreport.network.trees import Bools, Floats

FALSE_DISCOVERY_RATE = 0.05
COLUMNS = [
    *("feeder", "index", "predicted", "observed", "low", "high", "verdict", "p_value"),
    *("ratio", "through", "frequency_ratio", "duration_ratio", "months"),
]
# The standard deviation of the true rate between years, as a share of that rate.
_PRIOR_DRIFT, _LEAST_DRIFT = 0.1, 0.05


def discoveries(p_values: Floats) -> Bools:
    """Return which tests reject the model, by the Benjamini-Hochberg procedure."""
    ordered = np.sort(p_values)
    allowed = FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
    return np.asarray(p_values <= ordered[ordered <= allowed].max(initial=-1))


def compare(evidence: Evidence) -> pd.DataFrame:
    """Return a two-sided test of the model for each feeder and index, with its verdict."""
    rows = evidence.rows[evidence.rows["index"].isin([*COMPARED, "outages"])].copy()
    mean, observed = rows["predicted"], rows["observed"]
    # Use the feeder's own dispersion if it is larger, so that one storm day does not count as many.
    dispersion = np.fmax(rows["dispersion"], rows["squares"] / observed)
    # A feeder that has been spared large outages looks too steady, so all feeders set a floor.
    days = rows["days"].clip(lower=mean / rows["size"] / 2)
    dispersion = np.fmax(dispersion, rows["pooled_dispersion_ratio"] * mean / days)
    years = (rows["months"] / 12).clip(lower=1)
    between_years = _drift_between_years(evidence)[rows.index] ** 2 / years
    distribution = Gamma(mean, mean * dispersion + between_years * mean**2)
    rows["low"], rows["high"] = distribution.interval(rows["size"])

    half = np.where(rows["index"] == "outages", 0.5, 0)  # the continuity correction for a count
    chance_of_zero = np.exp(-mean / rows["size"])
    # A single outage day, however large, is no more surprising than having any at all.
    least_above = np.where(rows["days"] <= 1, 1 - chance_of_zero, 0)
    above = np.maximum(distribution.above(observed - half), least_above)
    above = np.where(mean > 0, above, rows["days"] < 2)
    # A major event day may be one ordinary, large outage, which the model does predict.
    below = np.fmax(distribution.below(observed + rows["set_aside"] + half), chance_of_zero)
    rows["p_value"] = np.where(
        (mean == 0) & (observed == 0), 1, np.minimum(2 * np.minimum(above, below), 1)
    )

    tested = rows["p_value"].notna()
    is_rejected = pd.Series(False, rows.index)
    is_rejected[tested] = discoveries(rows.loc[tested, "p_value"].to_numpy(float))
    rows["verdict"] = np.select(
        [
            is_rejected & (observed > mean),
            is_rejected,
            ~tested | (mean / rows["size"] < FEWEST_DAYS),
        ],
        ["too_low", "too_high", "not_enough_history"],
        "consistent",
    )
    rows["ratio"] = observed / mean.where(mean > 0)
    return _with_direction(rows)[COLUMNS].reset_index(drop=True)


def _drift_between_years(evidence: Evidence) -> "pd.Series[float]":
    """Estimate how much each row's true rate varies between years, as a share of its mean.

    Sampling noise is subtracted. The feeders' estimates are pooled for each index, and the noisier
    ones weigh less.
    """
    years = evidence.years
    groups = years.groupby(KEYS)
    totals = groups[["observed", "months"]].transform("sum")
    expected = totals["observed"] * years["months"] / totals["months"]
    parts = {
        "residuals": (years["observed"] - expected) ** 2,
        "chance": years["squares"],
        "scale": expected**2,
    }
    sums = pd.DataFrame(parts).groupby([years[key] for key in KEYS]).sum()
    freedom = groups.size() - 1
    noise = sums["chance"] / sums["scale"]
    estimate = sums["residuals"] / (sums["scale"] * freedom / (freedom + 1)) - noise
    weight = (freedom / (noise + _PRIOR_DRIFT**2) ** 2).where(np.isfinite(estimate), 0)
    pools = [sums.index.get_level_values("feeder") == SYSTEM, sums.index.get_level_values("index")]
    prior_weight = 1 / _PRIOR_DRIFT**4  # the weight of one year with no sampling noise
    weighted, weights = (w.groupby(pools).transform("sum") for w in (weight * estimate, weight))
    pooled = (weighted + prior_weight * _PRIOR_DRIFT**2) / (weights + prior_weight)
    spread = np.sqrt(pooled.clip(lower=_LEAST_DRIFT**2)).rename("spread")
    return evidence.rows.join(spread, on=KEYS)["spread"]


def _with_direction(rows: pd.DataFrame) -> pd.DataFrame:
    """Split each feeder's error in SAIDI into a frequency ratio and a duration ratio."""
    ratios = by_feeder(rows, "ratio")
    is_saidi = rows["index"] == "saidi_minutes"
    frequency = rows["feeder"].map(ratios["saifi"]).where(is_saidi)
    duration = rows["ratio"] / frequency.where(frequency > 0)
    frequency_error, duration_error = (
        np.abs(np.log(each.clip(lower=1e-9))).fillna(0) for each in (frequency, duration)
    )
    through = np.select(
        [~is_saidi | (frequency_error > 2 * duration_error), duration_error > 2 * frequency_error],
        ["frequency", "duration"],
        "both",
    )
    has_direction = rows["verdict"].str.startswith("too") & (frequency.notna() | ~is_saidi)
    return rows.assign(
        frequency_ratio=frequency,
        duration_ratio=duration,
        through=pd.Series(through, rows.index).where(has_direction),
    )
