"""Whether what happened is within what chance allows, given the prediction. See docs/validation.md."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.calibration.models import COMPARED
from relreport.network.trees import Bools, Floats

if TYPE_CHECKING:
    from relreport.calibration.gamma import Gamma

FALSE_DISCOVERY_RATE = 0.05
COLUMNS = [
    *("feeder", "index", "predicted", "observed", "low", "high", "verdict", "p_value"),
    *("ratio", "through", "frequency_ratio", "duration_ratio", "months"),
]
_USUAL_DRIFT, _LEAST_DRIFT = 0.1, 0.05  # of the true rate between years, as a share of it
_FEWEST_DAYS = 3  # with fewer expected, even none at all is no surprise


def chance(mean: Any, variance: Any) -> "Gamma":
    from relreport.calibration.gamma import Gamma  # SciPy is slow to import

    return Gamma(mean, variance)


def interval(mean: Any, variance: Any, size: Any) -> tuple[Any, Any]:
    """Return the central 90% of a sum of days of the given mean size."""
    distribution = chance(mean, variance)
    low = np.where(mean / size < _FEWEST_DAYS, 0, distribution.quantile(0.05))
    return low, distribution.quantile(0.95)


def discoveries(p_values: Floats) -> Bools:
    """Say which tests fail, holding false discoveries to their rate (Benjamini-Hochberg)."""
    ordered = np.sort(p_values)
    allowed = FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
    return np.asarray(p_values <= ordered[ordered <= allowed].max(initial=-1))


def compare(evidence: Evidence) -> pd.DataFrame:
    rows = evidence.rows[evidence.rows["index"].isin([*COMPARED, "outages"])].copy()
    mean, observed = rows["predicted"], rows["observed"]
    # One storm day must not pass for evidence of many, so a feeder's own lumps count if larger.
    dispersion = np.fmax(rows["dispersion"], rows["squares"] / observed)
    # Nor must a feeder that has been spared its large outages pass for a steady one.
    dispersion = np.fmax(
        dispersion, rows["unevenness"] * mean / rows["days"].clip(lower=mean / rows["size"] / 2)
    )
    years = (rows["months"] / 12).clip(lower=1)
    between_years = spread_between_years(evidence)[rows.index] ** 2 / years
    variance = mean * dispersion + between_years * mean**2
    rows["low"], rows["high"] = interval(mean, variance, rows["size"])

    half = 0.5 * (rows["index"] == "outages")  # a count is whole
    distribution, of_nothing = chance(mean, variance), np.exp(-mean / rows["size"])
    above = distribution.above(observed - half)
    above = np.where(
        mean > 0, np.maximum(above, (1 - of_nothing) * (rows["days"] <= 1)), rows["days"] < 2
    )
    # A major event day may be one ordinary, large outage, which the model does predict.
    below = np.fmax(distribution.below(observed + rows["set_aside"] + half), of_nothing)
    rows["p_value"] = np.where(
        (mean == 0) & (observed == 0), 1, np.minimum(2 * np.minimum(above, below), 1)
    )

    tested = rows["p_value"].notna()
    is_off = pd.Series(False, rows.index)
    is_off[tested] = discoveries(rows.loc[tested, "p_value"].to_numpy(float))
    rows["verdict"] = np.select(
        [is_off & (observed > mean), is_off, ~tested | (mean / rows["size"] < _FEWEST_DAYS)],
        ["too_low", "too_high", "not_enough_history"],
        "consistent",
    )
    rows["ratio"] = observed / mean.where(mean > 0)
    return _with_direction(rows)[COLUMNS].reset_index(drop=True)


def spread_between_years(evidence: Evidence) -> "pd.Series[float]":
    """Estimate, for each row, how far yearly rates stray beyond chance, as a share of their mean.

    Feeders pool their evidence for each index, the less lumpy ones with more weight.
    """
    years = evidence.years
    groups = years.groupby(KEYS)
    expected = (
        groups["observed"].transform("sum") * years["months"] / groups["months"].transform("sum")
    )
    parts = {
        "gaps": (years["observed"] - expected) ** 2,
        "chance": years["squares"],
        "scale": expected**2,
    }
    sums = pd.DataFrame(parts).groupby([years[key] for key in KEYS]).sum()
    freedom = groups.size() - 1
    noise = sums["chance"] / sums["scale"]
    estimate = sums["gaps"] / (sums["scale"] * freedom / (freedom + 1)) - noise
    weight = (freedom / (noise + _USUAL_DRIFT**2) ** 2).where(np.isfinite(estimate), 0)
    pools = [sums.index.get_level_values("feeder") == SYSTEM, sums.index.get_level_values("index")]
    usual = 1 / _USUAL_DRIFT**4  # the weight of one year free of chance
    pooled = ((weight * estimate).groupby(pools).transform("sum") + usual * _USUAL_DRIFT**2) / (
        weight.groupby(pools).transform("sum") + usual
    )
    spread = np.sqrt(pooled.clip(lower=_LEAST_DRIFT**2)).rename("spread")
    return evidence.rows.join(spread, on=KEYS)["spread"]


def _with_direction(rows: pd.DataFrame) -> pd.DataFrame:
    """Split each feeder's error in SAIDI into how often and how long."""
    ratios = rows.pivot(index="feeder", columns="index", values="ratio").reindex(
        columns=["saifi", "saidi_minutes"]
    )
    is_saidi = rows["index"] == "saidi_minutes"
    frequency = rows["feeder"].map(ratios["saifi"]).where(is_saidi)
    duration = rows["ratio"] / frequency.where(frequency > 0)
    often, long = (
        np.abs(np.log(each.clip(lower=1e-9))).fillna(0) for each in (frequency, duration)
    )
    through = np.select(
        [~is_saidi | (often > 2 * long), long > 2 * often], ["frequency", "duration"], "both"
    )
    is_told = rows["verdict"].str.startswith("too") & (frequency.notna() | ~is_saidi)
    return rows.assign(
        frequency_ratio=frequency,
        duration_ratio=duration,
        through=pd.Series(through, rows.index).where(is_told),
    )
