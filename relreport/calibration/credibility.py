"""Each feeder's expected indices: its own history, drawn toward the model by how little there is.

This is Bühlmann-Straub credibility on factors, with `dispersion` turning an index into a count.
"""

import numpy as np
import pandas as pd

from relreport.calibration.evidence import FEEDER_SPREAD, FEEDER_SPREAD_WEIGHT, Evidence, weights

_SYSTEM_SPREAD = 0.7  # how wrong a model may be for the whole system, as a share


def expected(evidence: Evidence, exact: bool = False) -> pd.DataFrame:
    """Return feeder, index, `expected` per year and `credibility`.

    Where the evidence has no prediction, the average of all feeders stands in for the model.
    """
    of = {
        str(index): _with_prior(rows)
        for index, rows in evidence.feeders.set_index("feeder").groupby("index")
    }
    has_network = "outages" in of and "by_rate" in of["outages"]
    guides = _guides(of) if has_network and not exact else None
    found: dict[str, pd.DataFrame] = {}
    for index in (name for name in ("saifi", "maifi", "saidi_minutes") if name in of):
        own = of[index]
        if exact:
            factor, weight = own["observed"] / own["prior"], pd.Series(1.0, own.index)
        else:
            factor, weight = _factors(index, own, found, guides)
        found[index] = own.assign(factor=factor.where(own["prior"] > 0, 1), credibility=weight)
    if not found:
        return pd.DataFrame(columns=["feeder", "index", "expected", "credibility"])
    rows = pd.concat(found.values()).reset_index()
    rows["expected"] = rows["factor"] * rows["prior"] * 12 / rows["months"]
    return rows[["feeder", "index", "expected", "credibility"]]


def _with_prior(rows: pd.DataFrame) -> pd.DataFrame:
    years, served = rows["months"] / 12, weights(rows)
    average = (served * rows["observed"]).sum() / (served * years).sum()
    is_disproved = (rows["per_year"] == 0) & (rows["observed"] > 0)  # no factor can mend a zero
    per_year = rows["per_year"].mask(is_disproved).fillna(average)
    return rows.assign(prior=per_year * years, served=served)


def _guides(of: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return what a network's three factors, fitted to each feeder's events, do to its indices."""
    from relreport.calibration.feeder_factors import fitted  # SciPy is slow to import

    return fitted({index: rows.assign(level=_system_factor(rows)) for index, rows in of.items()})


def _factors(
    index: str, own: pd.DataFrame, found: dict[str, pd.DataFrame], guides: pd.DataFrame | None
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Return factors on the prior that add up to the system's, and the weight of own history."""
    guide, basis, dispersion, spread = (
        pd.Series(1.0, own.index),
        own["prior"],
        own["dispersion"],
        FEEDER_SPREAD,
    )
    if guides is not None:  # what is left is how wrong the network's very shape is
        guide, spread = guides[index].reindex(own.index).fillna(1), spread / 2
        basis = basis * guide
    elif index == "saidi_minutes" and "saifi" in found:
        # What is left after frequency is duration, judged on the interruptions that there were.
        frequency = found["saifi"].reindex(own.index)
        expected_count = frequency["prior"].where(frequency["prior"] > 0)
        guide = frequency["factor"].fillna(1)
        basis = basis * (frequency["observed"] / expected_count).fillna(1)
        dispersion = (
            (dispersion - frequency["dispersion"] * own["prior"] / expected_count)
            .clip(lower=dispersion / 3)
            .fillna(dispersion)
        )
    relative, weight = _shrunk(own["observed"], basis, dispersion, spread)
    if guides is not None:
        weight = 1 - (1 - weight) * (1 - guides["credibility"].reindex(own.index).fillna(0))
    factor = guide * relative
    total = (own["served"] * own["prior"]).sum()
    balanced = (own["served"] * own["prior"] * factor).sum()
    start = _system_factor(found["saifi"]) if index == "saidi_minutes" and "saifi" in found else 1
    if start != 1 and not own["observed"].any():  # no repair has been seen
        return factor * start * total / balanced, weight
    return factor * (_system_factor(own, start) * total / balanced if balanced else 1), weight


def _system_factor(own: pd.DataFrame, start: float = 1) -> float:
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
    usual_spread: float,
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Return each ratio of observed to basis, relative to the common one and drawn toward 1."""
    is_known = (basis > 0) & (dispersion > 0)
    seen, count = (
        (observed / dispersion).where(is_known, 0),
        (basis / dispersion).where(is_known, 0),
    )
    if not seen.sum():
        return pd.Series(1.0, basis.index), count * 0
    count = count * seen.sum() / count.sum()
    gap = (seen / count - 1).where(is_known, 0)
    variance = usual_spread**2
    for _ in range(20):  # the spread between feeders, by moments, with the usual one as a start
        weight = count * variance / (count * variance + 1)
        beyond_chance = (weight**2 * (gap**2 - 1 / count.where(is_known))).sum()
        pooled = (beyond_chance + FEEDER_SPREAD_WEIGHT * usual_spread**2) / (
            (weight**2).sum() + FEEDER_SPREAD_WEIGHT
        )
        variance = float(np.clip(pooled, 0.05**2, 4))
    return 1 + weight * gap, weight
