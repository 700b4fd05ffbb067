"""Fit a Weibull distribution to censored and left-truncated lives, by maximum likelihood."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from relreport.assets.block import Floats

SHAPES = (0.05, 50.0)  # if the likelihood still rises at these limits, there is no fit
_BOUNDARY_SHAPES = 41


class Weibull(NamedTuple):
    """A Weibull life, whose cumulative hazard is exp(level) × (age / pivot) ^ shape."""

    shape: float
    level: float
    pivot: float

    @property
    def scale(self) -> float:
        return self.pivot * math.exp(min(-self.level / self.shape, 600))

    @property
    def mean_life(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def cumulative_hazard(self, age: Any) -> Any:
        return math.exp(self.level) * (age / self.pivot) ** self.shape

    def hazard_between(self, first: Any, last: Any) -> Any:
        return self.cumulative_hazard(last) - self.cumulative_hazard(first)

    def hazard(self, age: Any) -> Any:
        return self.shape * self.cumulative_hazard(age) / age

    def age_at(self, hazard: float) -> float:
        """Return the age at which a rising hazard passes this one; inf if it does not rise."""
        if self.shape <= 1 or self.level == -math.inf:
            return math.inf
        log_ratio = math.log(hazard / self.hazard(self.pivot)) / (self.shape - 1)
        return self.pivot * math.exp(min(log_ratio, 600))


class Fit(NamedTuple):
    """The best curve, and curves around the boundary of its likelihood-ratio confidence region.

    A figure's confidence interval runs between its extremes on that boundary.
    """

    best: Weibull | None
    boundary: list[Weibull]
    log_likelihood: float = math.nan
    is_open: tuple[bool, bool] = (False, False)  # whether the shape is unbounded below, and above

    def interval(self, figure: Callable[[Weibull], Any]) -> tuple[Any, Any, Any]:
        """Return a figure's estimate, lower bound and upper bound; NaN where undetermined."""
        if not self.boundary:
            return math.nan, math.nan, math.nan
        values = np.array([figure(curve) for curve in self.boundary], float)
        best = figure(self.best) if self.best else math.nan
        if any(self.is_open):
            return best, math.nan, math.nan
        return best, np.fmin(values.min(axis=0), best), np.fmax(values.max(axis=0), best)


class _Likelihood:
    """The log-likelihood at a fixed shape, as a function of the level."""

    def __init__(self, lives: pd.DataFrame, shape: float, pivot: float) -> None:
        def powers(ages: "pd.Series[float]") -> Floats:
            return np.asarray((ages.to_numpy(float) / pivot) ** shape)

        survived = lives["earliest"].fillna(lives["age"])
        self.exposure = max(float((powers(survived) - powers(lives["entry"])).sum()), 1e-200)
        spans = powers(lives["latest"].dropna()) - powers(lives["earliest"].dropna())
        self.spans = np.maximum(spans, 1e-300)

    def at(self, level: float) -> float:
        rate = math.exp(min(level, 600))
        chances = np.maximum(-np.expm1(-rate * self.spans), 1e-320)
        return float(np.log(chances).sum() - rate * self.exposure)

    def best_level(self) -> float:
        most = math.log(len(self.spans) / self.exposure)
        least = math.log(len(self.spans) / (self.exposure + self.spans.sum()))
        return _argmax(self.at, least - 0.01, most + 0.01)

    def level_at(self, height: float, side: int) -> float:
        best, reach = self.best_level(), 1.0
        if self.at(best) <= height:
            return best
        while self.at(best + side * reach) > height:
            reach *= 2
        return float(optimize.brentq(lambda x: self.at(x) - height, best, best + side * reach))


def _argmax(function: Callable[[float], float], low: float, high: float) -> float:
    found = optimize.minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-9}
    )
    return float(found.x)


def fit(lives: pd.DataFrame, confidence: float | None, shape: float | None = None) -> Fit:
    """Fit to the columns `entry`, `age`, `earliest` and `latest` of register.lives.

    A fit needs two failures, or one if the shape is given. With a shape and no failure there is no
    best curve, and the bounds run from zero hazard to the most that a Poisson count of 0 allows.

    Args:
        confidence: The level of the intervals, or None to skip them.
    """
    failures, pivot = int(lives["latest"].count()), max(float(lives["age"].max()), 1)
    if failures < 2 and shape is None:
        return Fit(None, [])
    if shape and not failures:
        most = -math.log((1 - (confidence or 0)) / 2) / _Likelihood(lives, shape, pivot).exposure
        return Fit(None, [Weibull(shape, level, pivot) for level in (-math.inf, math.log(most))])

    def profile(log_shape: float) -> float:
        likelihood = _Likelihood(lives, math.exp(log_shape), pivot)
        return likelihood.at(likelihood.best_level())

    limits = np.log(SHAPES)
    peak = math.log(shape) if shape else _argmax(profile, *limits)
    top = profile(peak)
    if shape is None and max(map(profile, limits)) > top - 1e-6:
        return Fit(None, [], top)
    level = _Likelihood(lives, math.exp(peak), pivot).best_level()
    best = Weibull(shape or math.exp(peak), level, pivot)
    if confidence is None:
        return Fit(best, [], top)
    height = top - special.chdtri(1, 1 - confidence) / 2
    shapes, is_open = [best.shape], (False, False)
    if shape is None:
        is_open = profile(limits[0]) > height, profile(limits[1]) > height
        low, high = (
            limit if has_no_end else optimize.brentq(lambda x: profile(x) - height, peak, limit)
            for limit, has_no_end in zip(limits, is_open, strict=True)
        )
        # The shapes are closer together where the boundary bends.
        turns = np.linspace(0, math.pi, _BOUNDARY_SHAPES)
        shapes = np.exp(low + (high - low) * (1 - np.cos(turns)) / 2).tolist()
    boundary = []
    for each in shapes:
        likelihood = _Likelihood(lives, each, pivot)
        boundary += [Weibull(each, likelihood.level_at(height, side), pivot) for side in (-1, 1)]
    return Fit(best, boundary, top, is_open)
