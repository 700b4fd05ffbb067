"""A fleet's ageing as tables: the fit, the years ahead, and when each unit needs action."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from relreport.assets import register, renewal, weibull
from relreport.assets.register import FAILED, IN_SERVICE, STATES
from relreport.assets.schema import HOURS_A_YEAR

_FURTHEST_ACTION = 200  # years ahead
_BAND = 5  # years of age


@dataclass(frozen=True)
class Fleet:
    """A checked register, as it stood at the end of the day `as_of`."""

    units: pd.DataFrame
    as_of: pd.Period
    records_from: pd.Period | None
    horizon_years: int
    max_rate: float  # the hazard beyond which a unit needs action
    repair_hours: float  # NaN if not known
    shape: float | None
    confidence: float

    @cached_property
    def now(self) -> float:
        return float(register.span(self.as_of).end)

    @cached_property
    def lives(self) -> pd.DataFrame:
        start = register.span(self.records_from).start if self.records_from else -math.inf
        return register.lives(self.units, self.now, start)

    @cached_property
    def observed(self) -> pd.DataFrame:
        return register.observed(self.lives)

    @cached_property
    def fit(self) -> weibull.Fit:
        return weibull.fit(self.observed, self.confidence, self.shape)

    def count(self, state: str) -> int:
        return int((self.lives["state"] == state).sum())

    def summary(self) -> pd.DataFrame:
        fit, failures = self.fit, self.count(FAILED)
        exposure = float((self.observed["age"] - self.observed["entry"]).sum())
        tail = (1 - self.confidence) / 2
        counts = (
            failures,
            special.gammaincinv(failures, tail) if failures else 0,
            special.gammaincinv(failures + 1, 1 - tail),
        )
        shapes = [curve.shape for curve in fit.boundary if not self.shape] or [math.nan]
        row = {
            "as_of": str(self.as_of),
            "records_from": self.records_from and str(self.records_from),
            "units": len(self.lives),
            **{state: self.count(state) for state in STATES},
            "unit_years": exposure,
            **_with_bounds("observed_rate", np.array(counts) / (exposure or math.nan)),
            "shape": fit.best.shape if fit.best else self.shape or math.nan,
            "shape_low": math.nan if fit.is_open[0] else min(shapes),
            "shape_high": math.nan if fit.is_open[1] else max(shapes),
            **_with_bounds("scale_years", _finite(fit.interval(lambda curve: curve.scale))),
            **_with_bounds("mean_life_years", _finite(fit.interval(lambda curve: curve.mean_life))),
            "max_rate": self.max_rate,
            **_with_bounds("action_age_years", _finite(self._action_ages)),
            "confidence": self.confidence,
        }
        return pd.DataFrame([row])

    def years(self) -> pd.DataFrame:
        """Return a row for each calendar year ahead, starting with the rest of this one."""
        years = math.floor(self.now) + np.arange(self.horizon_years)
        edges = np.append(0, years + 1 - self.now)
        ages = self.lives.loc[self.lives["state"] == IN_SERVICE, "age"].to_numpy(float)

        def yearly(curve: weibull.Weibull) -> Any:
            return np.diff(renewal.failures_by(curve, ages, edges))

        found = np.zeros((3, 2, len(years)))
        if len(ages):
            found = np.array([each + found[0] for each in self.fit.interval(yearly)])
        first, every = found[0, 0], found[:, 1]
        rates = every / np.diff(edges) / (len(ages) or math.nan)
        rows = {
            "year": years,
            "months_covered": np.diff(edges) * 12,
            "units": len(ages),
            **_with_bounds("expected_failures", every),
            **_with_bounds("failure_rate", rates),
            **_with_bounds("availability", self._availability(rates[[0, 2, 1]])),
            "first_failures": first,
            "survivors": len(ages) - first.cumsum(),
            "shape": self.fit.best.shape if self.fit.best else math.nan,
            "scale_years": self.fit.best.scale if self.fit.best else math.nan,
        }
        return pd.DataFrame(rows)

    def by_unit(self) -> pd.DataFrame:
        """Return every unit of the register, those in service first and the most urgent on top."""
        lives, curve = self.lives, self.fit.best
        age = lives["age"].where(lives["state"] == IN_SERVICE)
        unknown = age * math.nan
        rate = curve.hazard(age) if curve else unknown
        ahead = curve.hazard_between(age, age + 1) if curve else unknown
        waits = [(limit - age).clip(lower=0) for limit in self._action_ages]
        is_overdue = rate > self.max_rate  # possible even if the rate does not rise
        waits[:2] = [wait.mask(is_overdue, 0) for wait in waits[:2]]
        due = [np.floor(self.now + wait.where(wait < _FURTHEST_ACTION)) for wait in waits]
        rows = pd.DataFrame(
            {
                "unit": lives["unit"],
                "state": lives["state"],
                "installed": lives["installed"].map(str),
                "age_years": lives["age"],
                "failure_rate": rate,
                "availability": self._availability(rate),
                "chance_in_a_year": -np.expm1(-ahead),
                **_with_bounds("action_year", [pd.Series(year).astype("Int64") for year in due]),
                "is_overdue": is_overdue.astype("boolean").mask(rate.isna()),
                "line": lives.index,
            }
        )
        order = age.sort_values(ascending=bool(curve and curve.shape < 1), kind="stable").index
        return rows.loc[order].reset_index(drop=True)

    def actions(self) -> pd.DataFrame:
        """Count the units in service by the year in which they need action, if they survive."""
        units = self.by_unit().loc[lambda rows: rows["state"] == IN_SERVICE]
        groups = units.groupby("action_year", dropna=False)
        rows = pd.DataFrame(
            {
                "units": groups.size(),
                "overdue": groups["is_overdue"].sum(min_count=1),
                "cumulative_units": groups.size().cumsum(),
            }
        )
        return rows.reset_index()

    def ages(self) -> pd.DataFrame:
        """Return the observed and the fitted failures in each band of age."""
        lives, curve = self.observed, self.fit.best
        # Bands are of ages to the nearest year, so that whole years do not fall on their edges.
        firsts = np.arange(0, lives["age"].max() + 0.501, _BAND).astype(int)
        edges = np.append(firsts, firsts[-1] + _BAND).clip(0.5) - 0.5
        entry, age = (
            lives[name].to_numpy(float)[:, None].clip(edges[:-1], edges[1:])
            for name in ("entry", "age")
        )
        exposure = (age - entry).sum(axis=0)
        failures = np.histogram(lives.loc[lives["state"] == FAILED, "age"], edges)[0]
        expected = curve.hazard_between(entry, age).sum(axis=0) if curve else math.nan
        divisor = np.where(exposure > 0, exposure, math.nan)
        return pd.DataFrame(
            {
                "from_age": firsts,
                "to_age": firsts + _BAND - 1,
                "unit_years": exposure,
                "failures": failures,
                "expected_failures": expected,
                "observed_rate": failures / divisor,
                "fitted_rate": expected / divisor,
            }
        )

    @cached_property
    def _action_ages(self) -> tuple[float, float, float]:
        return self.fit.interval(lambda curve: curve.age_at(self.max_rate))

    def _availability(self, rate: Any) -> Any:
        return 1 / (1 + rate * self.repair_hours / HOURS_A_YEAR)


def _with_bounds(name: str, interval: Any) -> dict[str, Any]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))


def _finite(years: tuple[float, float, float]) -> list[float]:
    """Replace ages that are never reached with NaN."""
    return [each if each < 1e6 else math.nan for each in years]
