"""What a span of outage days says about the true mean of an index.

An index is a sum of days of very different sizes. Fay and Feuer's gamma method bounds the mean of
such a sum. From below, it takes the days that were seen. From above, it adds one day as large as
the feeder can have, since the feeder may have been spared it. See docs/validation.md.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.calibration.evidence import KEYS, SYSTEM, weights
from relreport.calibration.gamma import Gamma
from relreport.network.trees import Floats

# The feeders' worst days are grouped by rank: the 1st, the 2nd, the 3rd and 4th, the 5th to 8th...
_RANKS = np.append(0, 2 ** np.arange(11))
_USUAL_CAIDI_MINUTES = 120  # for a model that gives SAIDI alone
_HALVINGS = 14
# The standard deviation of the true rate between years, as a share of that rate.
_PRIOR_DRIFT, _LEAST_DRIFT = 0.1, 0.05


class WorstDays(NamedTuple):
    """For each row, the sizes that its worst possible day may have, and the chance of each."""

    sizes: Floats
    chances: Floats


class TrueMeans:
    """The uncertain true means of some rows of evidence, each over its own months."""

    def __init__(self, rows: pd.DataFrame, drift: Floats, worst: WorstDays) -> None:
        """`drift` is the standard deviation of the true rate between years, as a share of it."""
        observed, squares, set_aside = (
            rows[name].to_numpy(float) for name in ("observed", "squares", "set_aside")
        )
        between_years = drift**2 / np.maximum(rows["months"].to_numpy(float) / 12, 1)
        self._seen = Gamma(observed, squares + between_years * observed**2)
        total = observed + set_aside
        variance = squares + between_years * total**2
        self._spared = Gamma(total[:, None] + worst.sizes, variance[:, None] + worst.sizes**2)
        self._chances = worst.chances

    def p_values(self, means: Floats) -> Floats:
        """Return the two-sided p-value of each row's having this true mean."""
        below = np.where(self._seen.mean > 0, self._seen.below(means), 1)
        return np.asarray(np.minimum(2 * np.minimum(below, self._above(means)), 1))

    def bounds(self, levels: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest mean whose p-value is above each row's level."""
        each = self._spared.quantile(1 - levels[:, None] / 2)
        low, high = each.min(axis=1), each.max(axis=1)
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            is_possible = self._above(middle) > levels / 2
            low, high = np.where(is_possible, middle, low), np.where(is_possible, high, middle)
        return np.where(self._seen.mean > 0, self._seen.quantile(levels / 2), 0), high

    def _above(self, means: Floats) -> Floats:
        return np.asarray((self._spared.above(means[:, None]) * self._chances).sum(axis=1))


def worst_days(rows: pd.DataFrame) -> WorstDays:
    """Return how large each row's worst day may be. `rows` are numbered from 0.

    It is equally likely to be like the worst day of any one feeder, or the loss of the whole feeder,
    and is no smaller than a day that the row has had. Days are compared in customers, not in shares
    of a feeder: a log may book an outage to one feeder though it reached beyond.
    """
    sizes, chances = np.zeros((2, len(rows), 1 + len(_RANKS)))
    served, is_feeder = weights(rows), rows["feeder"] != SYSTEM
    for index, own in rows.groupby("index"):
        at, feeders = own.index, own.index[is_feeder[own.index]]
        seen = (rows["largest"] * served)[feeders].to_numpy()
        seen = np.sort(seen[seen > 0])[::-1]
        ranks = np.minimum(_RANKS, len(seen))
        whole_feeder = served[at].clip(upper=served[feeders].max())  # for the system, its largest
        if index == "saidi_minutes":
            saifi = rows[rows["index"] == "saifi"].set_index("feeder")["predicted"]
            caidi = own["predicted"] / own["feeder"].map(saifi)
            whole_feeder *= caidi.where(caidi.between(0, np.inf, "neither"), _USUAL_CAIDI_MINUTES)
        sizes[at, 0], sizes[at, 1:] = whole_feeder, np.append(seen, 0)[ranks]
        chances[at] = np.append(1, np.diff(ranks, append=len(seen))) / (len(seen) + 1)
    sizes /= served.to_numpy()[:, None]
    return WorstDays(np.maximum(sizes, rows["largest"].to_numpy()[:, None]), chances)


def drift_between_years(rows: pd.DataFrame, years: pd.DataFrame) -> Floats:
    """Estimate from `years` how much each row's true rate varies between years, as a share of it.

    Sampling noise is subtracted. The feeders' estimates are pooled for each index, and the noisier
    ones weigh less.
    """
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
    return rows.join(spread, on=KEYS)["spread"].fillna(_PRIOR_DRIFT).to_numpy(float)
