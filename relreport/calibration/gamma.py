"""The gamma distribution that stands in for a compound Poisson sum.

It calls `scipy.special`, since importing `scipy.stats` would add a second to every run.
"""

from typing import Any

import numpy as np
from scipy import special

from relreport.network.trees import Floats


class Gamma:
    """One distribution for each mean and variance."""

    def __init__(self, mean: Any, variance: Any) -> None:
        mean = np.maximum(np.asarray(mean, float), 1e-12)
        variance = np.maximum(np.asarray(variance, float), 1e-30)
        self.shape, self.scale = mean**2 / variance, variance / mean

    def quantile(self, share: float) -> Floats:
        return np.asarray(special.gammaincinv(self.shape, share) * self.scale)

    def below(self, value: Any) -> Floats:
        return np.asarray(special.gammainc(self.shape, self._scaled(value)))

    def above(self, value: Any) -> Floats:
        return np.asarray(special.gammaincc(self.shape, self._scaled(value)))

    def _scaled(self, value: Any) -> Floats:
        return np.asarray(np.maximum(np.asarray(value, float), 0) / self.scale)
