"""Each feeder's expected indices: a blend of its own history and the model's prediction.

This is Bühlmann-Straub credibility: the less history, the more the model weighs. Dividing an
index by its dispersion turns it into the equivalent count of events.
"""

import numpy as np
import pandas as pd

from relreport.calibration import evidence
from relreport.calibration.evidence import FEEDER_SPREAD, FEEDER_SPREAD_WEIGHT, LEAST_VARIANCE

_SYSTEM_SPREAD = 0.7  # the prior standard deviation of the model's system-wide error, as a share


def expected(history: evidence.Evidence, exact: bool = False) -> pd.DataFrame:
    """Return feeder, index, `expected` per year and `credibility`.

    Where the evidence has no prediction, the average of all feeders stands in for the model.
    """
    by_index = {
        str(index): _with_prior(rows)
        for index, rows in history.feeders.set_index("feeder").groupby("index")
    }
    has_network = "outages" in by_index and "by_rate" in by_index["outages"]
    network_factors = _network_factors(by_index) if has_network and not exact else None
    found: dict[str, pd.DataFrame] = {}
    for index in (name for name in ("saifi", "maifi", "saidi_minutes") if name in by_index):
        own = by_index[index]
        if exact:
            factor, weight = own["observed"] / own["prior"], pd.Series(1.0, own.index)
        else:
            factor, weight = _factors(index, own, found, network_factors)
        found[index] = own.assign(factor=factor.where(own["prior"] > 0, 1), credibility=weight)
    if not found:
        return pd.DataFrame(columns=["feeder", "index", "expected", "credibility"])
    rows = pd.concat(found.values()).reset_index()
    rows["expected"] = rows["factor"] * rows["present"]
    return rows[["feeder", "index", "expected", "credibility"]]


def _with_prior(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the prediction for the covered months (`prior`) and for a `present` year; and a weight."""
    years, served = rows["months"] / 12, evidence.weights(rows)
    average = (served * rows["observed"]).sum() / (served * years).sum()
    is_disproved = (rows["predicted"] == 0) & (rows["observed"] > 0)  # no factor can raise a zero
    prior = rows["predicted"].mask(is_disproved).fillna(average * years)
    present = rows["per_year"].mask(is_disproved).fillna(average)
    return rows.assign(prior=prior, present=present, served=served)


def _network_factors(by_index: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return each feeder's factor on each index, from fitting the network to its events."""
    from relreport.calibration.feeder_factors import fitted  # SciPy is slow to import

    return fitted(
        {index: rows.assign(level=_system_factor(rows)) for index, rows in by_index.items()}
    )


def _factors(
    index: str,
    own: pd.DataFrame,
    found: dict[str, pd.DataFrame],
    network_factors: pd.DataFrame | None,
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Return each feeder's factor on its prior, and its credibility.

    The factors are balanced so that the feeders add up to the system's expected index.
    """
    base_factor, basis = pd.Series(1.0, own.index), own["prior"]
    dispersion, spread = own["dispersion"], FEEDER_SPREAD
    follows_saifi = index == "saidi_minutes" and "saifi" in found
    if network_factors is not None:  # only errors in the layout remain, so halve the spread
        base_factor, spread = network_factors[index].reindex(own.index).fillna(1), spread / 2
        basis = basis * base_factor
    elif follows_saifi:
        # SAIFI has settled the frequency. Fit the duration, given the observed interruptions.
        frequency = found["saifi"].reindex(own.index)
        expected_count = frequency["prior"].where(frequency["prior"] > 0)
        base_factor = frequency["factor"].fillna(1)
        basis = basis * (frequency["observed"] / expected_count).fillna(1)
        from_frequency = frequency["dispersion"] * own["prior"] / expected_count
        dispersion = (dispersion - from_frequency).clip(lower=dispersion / 3).fillna(dispersion)
    relative, weight = _shrunk(own["observed"], basis, dispersion, spread)
    if network_factors is not None:
        weight = 1 - (1 - weight) * (
            1 - network_factors["credibility"].reindex(own.index).fillna(0)
        )
    factor = base_factor * relative
    total = (own["served"] * own["prior"]).sum()
    balanced = (own["served"] * own["prior"] * factor).sum()
    start = _system_factor(found["saifi"]) if follows_saifi else 1
    if start != 1 and not own["observed"].any():  # no repair has been seen
        return factor * start * total / balanced, weight
    return factor * (_system_factor(own, start) * total / balanced if balanced else 1), weight


def _system_factor(own: pd.DataFrame, start: float = 1) -> float:
    """Return the system's ratio of observed to predicted, shrunk toward `start`."""
    predicted, observed = ((own["served"] * own[column]).sum() for column in ("prior", "observed"))
    variance = (own["served"] ** 2 * own["prior"] * own["dispersion"]).sum()
    if not predicted or not variance:
        return start
    count = start * predicted**2 / variance
    weight = count / (count + _SYSTEM_SPREAD**-2)
    return float(weight * observed / predicted + (1 - weight) * start)


def _shrunk(
    observed: "pd.Series[float]",
    basis: "pd.Series[float]",
    dispersion: "pd.Series[float]",
    prior_spread: float,
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Return each feeder's observed / basis over the common ratio, shrunk to 1; and its weight."""
    is_known = (basis > 0) & (dispersion > 0)
    seen, count = ((each / dispersion).where(is_known, 0) for each in (observed, basis))
    if not seen.sum():
        return pd.Series(1.0, basis.index), count * 0
    count = count * seen.sum() / count.sum()
    deviation = (seen / count - 1).where(is_known, 0)
    variance = prior_spread**2
    for _ in range(20):  # estimate the variance between feeders, by the method of moments
        weight = count * variance / (count * variance + 1)
        excess = (weight**2 * (deviation**2 - 1 / count.where(is_known))).sum()
        pooled = (excess + FEEDER_SPREAD_WEIGHT * prior_spread**2) / (
            (weight**2).sum() + FEEDER_SPREAD_WEIGHT
        )
        variance = float(np.clip(pooled, LEAST_VARIANCE, 4))
    return 1 + weight * deviation, weight
