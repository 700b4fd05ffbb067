"""The gamma distribution, as an approximation to a compound Poisson sum of outage days.

SciPy is slow to import, and `import scipy` puts off loading `scipy.special` until it is used.
`scipy.stats` is avoided, since it would add a second to every run.
"""

from typing import Any

import numpy as np
import scipy

from relreport.network.trees import Floats

FEWEST_DAYS = 3  # if fewer outage days are expected, a total of zero is no surprise


class Gamma:
    """An array of gamma distributions, given by their means and variances."""

    def __init__(self, mean: Any, variance: Any) -> None:
        self.mean = mean
        mean = np.maximum(np.asarray(mean, float), 1e-12)
        variance = np.maximum(np.asarray(variance, float), 1e-30)
        self.shape, self.scale = mean**2 / variance, variance / mean

    def quantile(self, probability: Any) -> Floats:
        return np.asarray(scipy.special.gammaincinv(self.shape, probability) * self.scale)

    def interval(self, size: Any) -> tuple[Floats, Floats]:
        """Return the central 90% interval of a sum of outage days whose mean size is `size`."""
        low = np.where(self.mean / size < FEWEST_DAYS, 0, self.quantile(0.05))
        return low, self.quantile(0.95)

    def below(self, value: Any) -> Floats:
        return np.asarray(scipy.special.gammainc(self.shape, self._scaled(value)))

    def above(self, value: Any) -> Floats:
        return np.asarray(scipy.special.gammaincc(self.shape, self._scaled(value)))

    def _scaled(self, value: Any) -> Floats:
        return np.asarray(np.maximum(np.asarray(value, float), 0) / self.scale)
