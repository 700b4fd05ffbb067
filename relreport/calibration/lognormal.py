"""The distribution that every forecast has: a lognormal one, moved down so that it reaches zero."""

from typing import Any, NamedTuple

import numpy as np
import scipy

Z90 = 1.6448536269514722  # 90% of a normal distribution lies within this many deviations
YEARLY_WEIGHT = 0.7  # in a forecast, each year of history weighs this much of the year after it


class Lognormal(NamedTuple):
    """ln(value + `shift`) is normal. Each field is a number or an array. A zero mean is certain."""

    mean: Any
    centre: Any
    variance: Any
    shift: Any = 0.0

    def summary(self) -> dict[str, Any]:
        """Return `predicted` (the mean), `median`, and the 90% interval from `low` to `high`."""
        found = {"predicted": self.mean}
        for name, z in {"median": 0, "low": -Z90, "high": Z90}.items():
            value = np.exp(self.centre + z * np.sqrt(self.variance)) - self.shift
            found[name] = np.where(self.mean > 0, np.maximum(value, 0), 0)
        return found | {"median": np.minimum(found["median"], self.mean)}  # but for rounding, it is

    def chance_above(self, limit: Any) -> Any:
        log_limit = np.log(np.maximum(limit + self.shift, 1e-300))
        chance = scipy.special.ndtr((self.centre - log_limit) / np.sqrt(self.variance))
        return np.where(limit < 0, 1, np.where(self.mean > 0, chance, 0 * limit))


NOTHING = Lognormal(0.0, 0.0, 1.0)
