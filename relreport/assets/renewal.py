"""The expected failures of a fleet in the years ahead, from the renewal equation."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from relreport.assets.block import Floats
from relreport.assets.weibull import Weibull

_STEPS_A_YEAR = 24


def failures_by(curve: Weibull, ages: Floats, years: Floats) -> Floats:
    """Return the cumulative expected failures at each of `years` from now, as two rows.

    The first counts only today's units. In the second, each failed unit is replaced by a new one,
    which may fail in turn.
    """
    steps = int(np.ceil(years.max() * _STEPS_A_YEAR))
    # Each unit is shared between the two steps of age that it lies between.
    whole, part = np.divmod(ages * _STEPS_A_YEAR, 1)
    counts = np.bincount(np.append(whole, whole + 1).astype(int), np.append(1 - part, part))
    hazards = curve.cumulative_hazard(np.arange(len(counts) + steps) / _STEPS_A_YEAR)
    ahead = sliding_window_view(hazards, steps + 1)[counts > 0]
    first = counts[counts > 0] @ -np.expm1(ahead[:, :1] - ahead)

    # A replacement comes in the middle of a step, and so fails 0, 1, 2... steps on.
    failed = -np.expm1(-curve.cumulative_hazard((np.arange(steps) + 0.5) / _STEPS_A_YEAR))
    lags, every = np.diff(failed, prepend=0), np.diff(first)
    for step in range(steps):
        every[step] = (every[step] + every[:step] @ lags[step:0:-1]) / max(1 - lags[0], 1e-9)
    times = np.arange(steps + 1) / _STEPS_A_YEAR
    return np.array([np.interp(years, times, row) for row in (first, np.append(0, every.cumsum()))])
