"""One block of a diagram: identical units, k of which must work, each with its own crew."""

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
    """The mean durations of normal and adverse weather, or of two seasons, which alternate."""

    normal_hours: float
    adverse_hours: float

    def mean(self, normal: float, adverse: float) -> float:
        return (self.normal_hours * normal + self.adverse_hours * adverse) / sum(self)


class Down(NamedTuple):
    """The probability that a block is down, and its hourly rate of recovery when it is."""

    chance: Floats
    recovery: Floats


@dataclass(frozen=True)
class Block:
    """A block's parameters; NaN is unknown. Rates are per unit and year.

    `rate` is the failure rate averaged over normal and adverse weather.
    """

    name: str
    rate: float
    normal_rate: float
    adverse_rate: float
    repair_hours: float
    reliability: float = math.nan  # of one unit, if the table gives that instead of rates
    units: int = 1
    needed: int = 1
    standby: bool = False
    waits_for_weather: bool = False
    maintenance_rate: float = 0
    maintenance_hours: float = math.nan
    active_rate: float = 0
    switch_hours: float = math.nan
    breaker: bool = False

    @property
    def spares(self) -> int:
        return self.units - self.needed

    @property
    def can_go_out(self) -> bool:
        return self.reliability < 1 or self.rate > 0 or self.maintenance_rate > 0

    @property
    def running(self) -> Floats:
        """The number of units that are running, and so can fail, when 0, 1, 2... are out."""
        working = np.arange(self.units, -1, -1.0)
        return np.minimum(working, self.needed) if self.standby else working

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
        crews = np.arange(1, self.units + 1) if is_repaired else np.zeros(self.units)
        repairs = crews / self.repair_hours
        return np.diag(failures, 1) + np.diag(repairs, -1)

    @cached_property
    def steady(self) -> Down:
        """The block's unavailability and recovery rate in the steady state."""
        ratios = self.running[:-1] / np.arange(1, self.units + 1) * self._down_to_up_ratio
        logs = np.append(0, np.cumsum(np.log(np.maximum(ratios, 1e-300))))
        return self._down(special.softmax(logs) if self.rate else np.eye(self.units + 1)[0])

    def after(self, hours: Floats) -> Down:
        """Return the unavailability and recovery rate `hours` after all units were working."""
        if self.standby and self.rate:
            moves = self.transitions(self.rate)
            generator = moves - np.diag(moves.sum(axis=1))
            return self._down(linalg.expm(generator * hours[:, None, None])[:, 0].clip(0, 1))
        ratio, out = self._down_to_up_ratio, np.arange(self.units + 1)
        each = -np.expm1(-(1 + ratio) * hours[:, None] / self.repair_hours) * ratio / (1 + ratio)
        binomial = special.binom(self.units, out) * each**out * (1 - each) ** (self.units - out)
        return self._down(binomial)

    @property
    def _down_to_up_ratio(self) -> float:
        return self.rate * self.repair_hours / HOURS_A_YEAR

    def _down(self, by_units_out: Floats) -> Down:
        first = self.spares + 1  # the only down state that one repair ends
        chance = by_units_out[..., first:].sum(axis=-1)
        share = np.divide(
            by_units_out[..., first], chance, out=np.ones(np.shape(chance)), where=chance > 0
        )
        return Down(chance, share * first / self.repair_hours)
