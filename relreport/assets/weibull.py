"""A Weibull life, fitted by maximum likelihood to lives that are censored and truncated."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from relreport.assets.block import Floats

SHAPES = (0.05, 50.0)  # a likelihood that still rises out there settles no shape
_EDGE_SHAPES = 41


class Weibull(NamedTuple):
    """The hazard gathered by an age is exp(level) × (age / pivot) ^ shape."""

    shape: float
    level: float
    pivot: float

    @property
    def scale(self) -> float:
        return self.pivot * math.exp(min(-self.level / self.shape, 600))

    @property
    def mean_life(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def gathered(self, age: Any) -> Any:
        return math.exp(self.level) * (age / self.pivot) ** self.shape

    def hazard(self, age: Any) -> Any:
        return self.shape * self.gathered(age) / age

    def age_at(self, hazard: float) -> float:
        """Return the age at which a rising hazard passes this one; inf if it does not rise."""
        if self.shape <= 1 or self.level == -math.inf:
            return math.inf
        return self.pivot * math.exp(
            min(math.log(hazard / self.hazard(self.pivot)) / (self.shape - 1), 600)
        )


class Fit(NamedTuple):
    """`edge` goes round the likelihood-ratio region: a figure's extremes on it are its interval."""

    best: Weibull | None
    edge: list[Weibull]
    log_likelihood: float = math.nan
    is_open: tuple[bool, bool] = (False, False)  # the region has no least, or no greatest, shape

    def interval(self, figure: Callable[[Weibull], Any]) -> tuple[Any, Any, Any]:
        """Return a figure's best value, least and greatest. NaN is what the lives do not settle."""
        if not self.edge:
            return math.nan, math.nan, math.nan
        values = np.array([figure(curve) for curve in self.edge], float)
        best = figure(self.best) if self.best else math.nan
        if any(self.is_open):
            return best, math.nan, math.nan
        return best, np.fmin(values.min(axis=0), best), np.fmax(values.max(axis=0), best)


class _Likelihood:
    """Of one shape, as a function of the level."""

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
        return _highest(self.at, least - 0.01, most + 0.01)

    def level_at(self, height: float, side: int) -> float:
        best, reach = self.best_level(), 1.0
        if self.at(best) <= height:
            return best
        while self.at(best + side * reach) > height:
            reach *= 2
        return float(optimize.brentq(lambda x: self.at(x) - height, best, best + side * reach))


def _highest(function: Callable[[float], float], low: float, high: float) -> float:
    found = optimize.minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-9}
    )
    return float(found.x)


def fit(lives: pd.DataFrame, confidence: float | None, shape: float | None = None) -> Fit:
    """Fit to the columns `entry`, `age`, `earliest` and `latest` of register.lives.

    It takes two failures, or one if the shape is given. With a shape and no failure there is no
    best curve, and the edge runs from no hazard to the most that a Poisson count of 0 allows.

    Args:
        confidence: Of the intervals; None for no edge.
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
    peak = math.log(shape) if shape else _highest(profile, *limits)
    top = profile(peak)
    if shape is None and max(map(profile, limits)) > top - 1e-6:
        return Fit(None, [], top)
    best = Weibull(
        shape or math.exp(peak), _Likelihood(lives, math.exp(peak), pivot).best_level(), pivot
    )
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
        turns = np.linspace(0, math.pi, _EDGE_SHAPES)  # closer together where the edge bends
        shapes = np.exp(low + (high - low) * (1 - np.cos(turns)) / 2).tolist()
    edge = []
    for each in shapes:
        likelihood = _Likelihood(lives, each, pivot)
        edge += [Weibull(each, likelihood.level_at(height, side), pivot) for side in (-1, 1)]
    return Fit(best, edge, top, is_open)
