"""One block of a diagram: like units, of which some number must work. Each has its own repair."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from relreport.assets.schema import HOURS_A_YEAR

Floats = NDArray[np.float64]


class Weather(NamedTuple):
    """The mean lengths of two seasons, or of two kinds of weather, that take turns."""

    normal_hours: float
    adverse_hours: float

    def mean(self, normal: float, adverse: float) -> float:
        return (self.normal_hours * normal + self.adverse_hours * adverse) / sum(self)


class Down(NamedTuple):
    """The chance that a block is down, and the rate per hour at which it then comes back."""

    chance: Floats
    recovery: Floats


@dataclass(frozen=True)
class Block:
    """Rates are per unit and year; `rate` is the mean over the seasons. NaN is not known."""

    name: str
    rate: float
    normal_rate: float
    adverse_rate: float
    repair_hours: float
    reliability: float = math.nan  # of a unit, where that is given in place of rates
    units: int = 1
    needed: int = 1
    standby: bool = False
    waits_for_weather: bool = False
    maintenance_rate: float = 0
    maintenance_hours: float = math.nan
    active_rate: float = 0
    switch_hours: float = math.nan
    is_breaker: bool = False

    @property
    def spares(self) -> int:
        return self.units - self.needed

    @property
    def can_go_out(self) -> bool:
        return self.reliability < 1 or self.rate > 0 or self.maintenance_rate > 0

    @property
    def running(self) -> Floats:
        """How many units run, and so can fail, when 0, 1, 2... are out."""
        sound = np.arange(self.units, -1, -1.0)
        return np.minimum(sound, self.needed) if self.standby else sound

    def unreliability(self, years: Floats) -> Floats:
        """Return the chance of having failed by each time, if nothing is repaired."""
        if math.isnan(self.reliability):
            hazard = self.rate * years
        else:
            hazard = np.full(len(years), -math.log(max(self.reliability, 1e-300)))
        if self.standby:  # a Poisson count of failures uses up the spares
            return np.asarray(special.pdtrc(self.spares, self.needed * hazard))
        return np.asarray(special.bdtrc(self.spares, self.units, -np.expm1(-hazard)))

    def transitions(self, rate: float, is_repaired: bool = True) -> Floats:
        """Return the rates per hour between the states in which 0, 1, 2... units are out."""
        failures = self.running[:-1] * rate / HOURS_A_YEAR
        repairs = np.arange(1, self.units + 1) / self.repair_hours * is_repaired
        return np.diag(failures, 1) + np.diag(repairs, -1)

    @cached_property
    def steady(self) -> Down:
        """In the long run."""
        ratios = self.running[:-1] / np.arange(1, self.units + 1) * self._out_per_up
        logs = np.append(0, np.cumsum(np.log(np.maximum(ratios, 1e-300))))
        return self._down(special.softmax(logs) if self.rate else np.eye(self.units + 1)[0])

    def after(self, hours: Floats) -> Down:
        """At these times after one at which every unit worked."""
        if self.standby and self.rate:
            moves = self.transitions(self.rate)
            generator = moves - np.diag(moves.sum(axis=1))
            return self._down(linalg.expm(generator * hours[:, None, None])[:, 0].clip(0, 1))
        ratio, out = self._out_per_up, np.arange(self.units + 1)
        each = -np.expm1(-(1 + ratio) * hours[:, None] / self.repair_hours) * ratio / (1 + ratio)
        return self._down(
            special.binom(self.units, out) * each**out * (1 - each) ** (self.units - out)
        )

    @property
    def _out_per_up(self) -> float:
        return self.rate * self.repair_hours / HOURS_A_YEAR

    def _down(self, by_units_out: Floats) -> Down:
        first = self.spares + 1  # only from there does one repair bring the block back
        chance = by_units_out[..., first:].sum(axis=-1)
        share = np.divide(
            by_units_out[..., first], chance, out=np.ones(np.shape(chance)), where=chance > 0
        )
        return Down(chance, share * first / self.repair_hours)
