"""Tallies of simulated years: each index's distribution, and where the faults happened."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.network.effects import MAINTENANCE, TEMPORARY, zones_of
from relreport.network.evaluate import HOURS_A_YEAR, SUMMED
from relreport.network.simulation import Batch, Simulation
from relreport.network.trees import Floats

INDICES = ("saifi", "saidi_minutes", "caidi_minutes", "maifi", "tiu_minutes", "asai")
_KEPT_VALUES = 5_000_000  # feeder-years kept for percentiles, which bounds the memory
_MINUTES_A_YEAR = 60 * HOURS_A_YEAR


class PartialTally(NamedTuple):
    """The totals of one block of years, small enough to send back from a worker."""

    first_year: int
    sums: list[Floats]
    kept: Floats


class IndexTally:
    """Each index's distribution, by feeder.

    Means, standard errors and chances use every year. Percentiles use only the first years, whose
    values are in `kept`, by index, feeder and year.
    """

    def __init__(
        self,
        simulation: Simulation,
        years: int,
        limits: Mapping[str, float],
        block: range | None = None,
    ) -> None:
        block = block or range(years)
        self.first_year = block.start
        self.simulation, self.years, self.limits = simulation, years, limits
        self.names = [*simulation.network.feeders, "system"]
        served = np.append(simulation.customers, simulation.customers.sum())
        self.served = np.where(served > 0, served, np.nan)
        groups = len(self.names)
        kept_years = range(block.start, min(block.stop, max(_KEPT_VALUES // groups, 200)))
        self.kept = np.empty((len(SUMMED), groups, len(kept_years)))
        self.totals, self.squares = np.zeros((2, len(SUMMED), groups))
        self.products = np.zeros(groups)  # of SAIFI and SAIDI
        self.years_past_limit = {index: np.zeros(groups) for index in limits}

    def add(self, batch: Batch) -> None:
        sums = self.simulation.sums(batch)
        values = np.concatenate([sums, sums.sum(axis=1, keepdims=True)], axis=1)
        values /= self.served[:, None]
        self.totals += values.sum(axis=2)
        self.squares += np.einsum("igy,igy->ig", values, values)
        self.products += np.einsum("gy,gy->g", values[0], values[1])
        self._keep(batch.first_year, values)
        for index, limit in self.limits.items():
            yearly = _yearly_values(index, values)
            is_past = yearly < limit if index == "asai" else yearly > limit
            self.years_past_limit[index] += is_past.sum(axis=1)

    def partial(self) -> PartialTally:
        sums = [self.totals, self.squares, self.products, *self.years_past_limit.values()]
        return PartialTally(self.first_year, sums, self.kept)

    def merge(self, partial: PartialTally) -> None:
        for own, more in zip(self.partial().sums, partial.sums, strict=True):
            own += more
        self._keep(partial.first_year, partial.kept)

    def _keep(self, first_year: int, values: Floats) -> None:
        at = first_year - self.first_year
        room = self.kept[:, :, at : at + values.shape[2]]
        room[:] = values[:, :, : room.shape[2]]

    def table(self) -> pd.DataFrame:
        years = self.years
        means = self.totals / years
        with np.errstate(invalid="ignore", divide="ignore"):
            errors = np.sqrt(np.maximum(self.squares / years - means**2, 0) / (years - 1))
            caidi = means[1] / means[0]
            residual = self.squares[1] - 2 * caidi * self.products + caidi**2 * self.squares[0]
            caidi_error = np.sqrt(np.maximum(residual / years, 0) / (years - 1)) / means[0]
        yearly_caidi = _yearly_values("caidi_minutes", self.kept)
        found = {"caidi_minutes": (caidi, caidi_error, _percentiles(yearly_caidi))}
        for at, name in enumerate(SUMMED):
            is_saidi = name == "tiu_minutes" and np.array_equal(self.kept[at], self.kept[1])
            percentiles = found["saidi_minutes"][2] if is_saidi else _percentiles(self.kept[at])
            found[name] = (means[at], errors[at], percentiles)
        mean, error, percentiles = (each / _MINUTES_A_YEAR for each in found["saidi_minutes"])
        found["asai"] = (1 - mean, error, 1 - percentiles[::-1])
        counted_years = np.where(np.isnan(self.served), np.nan, years)  # NaN without customers
        frames = [
            pd.DataFrame(
                {
                    "feeder": self.names,
                    "index": index,
                    "mean": found[index][0],
                    **dict(zip(("p05", "p50", "p95"), found[index][2], strict=True)),
                    "standard_error": found[index][1] if years > 1 else np.nan,
                    "limit": self.limits.get(index, np.nan),
                    "chance_past_limit": self.years_past_limit.get(index, np.nan) / counted_years,
                }
            )
            for index in INDICES
        ]
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def _yearly_values(index: str, values: Floats) -> Floats:
    """Return any index by feeder and year, given the values of those in SUMMED."""
    if index == "caidi_minutes":
        return np.asarray(values[1] / np.where(values[0] > 1e-12, values[0], np.nan))
    if index == "asai":
        return np.asarray(1 - values[1] / _MINUTES_A_YEAR)
    return np.asarray(values[SUMMED.index(index)])


def _percentiles(values: Floats) -> Floats:
    """Return the 5th, 50th and 95th percentile of each row's defined values."""
    found = np.full((3, len(values)), np.nan)
    for at, row in enumerate(values):
        zeros, rest = np.count_nonzero(row == 0), row[row > 0]  # most years are zero
        ranks = np.ceil(np.array([0.05, 0.5, 0.95]) * (zeros + len(rest))).astype(int) - 1 - zeros
        if zeros + len(rest):
            found[:, at] = 0
        if (ranks >= 0).any():
            rest.partition(ranks[ranks >= 0])
            found[ranks >= 0, at] = rest[ranks[ranks >= 0]]
    return found


class PlaceTally:
    """Faults and customer-minutes by section or by protection zone."""

    def __init__(self, simulation: Simulation, years: int, by: str, block: range) -> None:
        self.first_year = block.start
        self.simulation, self.years, self.by = simulation, years, by
        self.counts, self.minutes = np.zeros((2, len(simulation.cases.rate)))
        steps, size = simulation.steps, simulation.outcomes
        sustained = steps["customers"] * steps["is_sustained"]
        self.fixed = np.bincount(steps["outcome"], sustained * steps["minutes"], size)
        self.waiting = np.bincount(steps["outcome"], sustained * steps["awaits_repair"], size)

    def add(self, batch: Batch) -> None:
        event, outcome = batch.events_and_outcomes()
        minutes = self.fixed[outcome] + self.waiting[outcome] * batch.repair_minutes[event]
        self.minutes += np.bincount(batch.case[event], minutes, len(self.minutes))
        self.counts += np.bincount(batch.case, minlength=len(self.counts))

    def partial(self) -> PartialTally:
        return PartialTally(self.first_year, [self.counts, self.minutes], np.zeros(0))

    def merge(self, partial: PartialTally) -> None:
        self.counts += partial.sums[0]
        self.minutes += partial.sums[1]

    def table(self) -> pd.DataFrame:
        network, cases = self.simulation.network, self.simulation.cases
        names = network.component_names()
        places = list(names["section"])
        if self.by == "zone":
            zones, vertex = zones_of(network), network.components.vertex
            bodies = dict(zip(vertex, places, strict=True))
            heads = zones.vertex[zones.of_vertex[vertex]]
            places = [bodies.get(head) or f"{bodies.get(head - 1)} (to end)" for head in heads]
        rows = pd.DataFrame(
            {
                self.by: self.simulation.per_case(places, network.supply.names),
                "feeder": self.simulation.per_case(names["feeder"], None),
                "permanent_faults": self.counts * ~np.isin(cases.kind, [TEMPORARY, MAINTENANCE]),
                "temporary_faults": self.counts * (cases.kind == TEMPORARY),
                "customer_minutes": self.minutes,
            }
        )
        rows = rows.groupby([self.by, "feeder"], dropna=False).sum() / self.years
        served = self.simulation.customers.sum() or np.nan
        rows["saidi_minutes"] = rows["customer_minutes"] / served
        return rows.sort_values("permanent_faults", ascending=False, kind="stable").reset_index()
