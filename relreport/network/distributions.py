"""What simulated years add up to: each index's distribution, and where the faults fell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.network.effects import MAINTENANCE, TEMPORARY, zones_of
from relreport.network.evaluate import HOURS_A_YEAR
from relreport.network.simulation import Batch, Simulation
from relreport.network.trees import Floats

SUMMED = ("saifi", "saidi_minutes", "maifi", "tiu_minutes")
INDICES = ("saifi", "saidi_minutes", "caidi_minutes", "maifi", "tiu_minutes", "asai")
_KEPT_VALUES = 5_000_000  # feeder-years kept for percentiles, which bounds the memory
_MINUTES_A_YEAR = 60 * HOURS_A_YEAR


class Share(NamedTuple):
    """What a block of the years adds to the tally of them all."""

    first_year: int
    sums: list[Floats]
    kept: Floats


class IndexTally:
    """Means, errors and chances come from every year; percentiles from the first, which are kept."""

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
        self.beyond = {index: np.zeros(groups) for index in limits}

    def add(self, batch: Batch) -> None:
        sums = self.simulation.sums(batch)
        values = np.concatenate([sums, sums.sum(axis=1, keepdims=True)], axis=1)
        values /= self.served[:, None]
        self.totals += values.sum(axis=2)
        self.squares += np.einsum("igy,igy->ig", values, values)
        self.products += np.einsum("gy,gy->g", values[0], values[1])
        self._keep(batch.first_year, values)
        for index, limit in self.limits.items():
            yearly = _derived(index, values)
            self.beyond[index] += (yearly < limit if index == "asai" else yearly > limit).sum(
                axis=1
            )

    def share(self) -> Share:
        sums = [self.totals, self.squares, self.products, *self.beyond.values()]
        return Share(self.first_year, sums, self.kept)

    def absorb(self, share: Share) -> None:
        for own, more in zip(self.share().sums, share.sums, strict=True):
            own += more
        self._keep(share.first_year, share.kept)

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
            residual = (
                self.squares[1] - 2 * caidi * self.products + caidi**2 * self.squares[0]
            ) / years
            caidi_error = np.sqrt(np.maximum(residual, 0) / (years - 1)) / means[0]
        found = {
            "caidi_minutes": (
                caidi,
                caidi_error,
                _percentiles(_derived("caidi_minutes", self.kept)),
            )
        }
        for at, name in enumerate(SUMMED):
            is_saidi = name == "tiu_minutes" and np.array_equal(self.kept[at], self.kept[1])
            percentiles = found["saidi_minutes"][2] if is_saidi else _percentiles(self.kept[at])
            found[name] = (means[at], errors[at], percentiles)
        mean, error, percentiles = (each / _MINUTES_A_YEAR for each in found["saidi_minutes"])
        found["asai"] = (1 - mean, error, 1 - percentiles[::-1])
        frames = [
            pd.DataFrame(
                {
                    "feeder": self.names,
                    "index": index,
                    "mean": found[index][0],
                    **dict(zip(("p05", "p50", "p95"), found[index][2], strict=True)),
                    "standard_error": found[index][1] if years > 1 else np.nan,
                    "limit": self.limits.get(index, np.nan),
                    "chance_past_limit": self.beyond.get(index, np.nan) / years + 0 * self.served,
                }
            )
            for index in INDICES
        ]
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def _derived(index: str, values: Floats) -> Floats:
    if index == "caidi_minutes":
        caidi: Floats = values[1] / np.where(values[0] > 1e-12, values[0], np.nan)
        return caidi
    chosen: Floats = (
        1 - values[1] / _MINUTES_A_YEAR if index == "asai" else values[SUMMED.index(index)]
    )
    return chosen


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
        event = np.concatenate([np.arange(len(batch.case)), batch.transfer_event])
        outcome = np.concatenate([batch.case, batch.transfer_outcome])
        minutes = self.fixed[outcome] + self.waiting[outcome] * batch.repair_minutes[event]
        self.minutes += np.bincount(batch.case[event], minutes, len(self.minutes))
        self.counts += np.bincount(batch.case, minlength=len(self.counts))

    def share(self) -> Share:
        return Share(self.first_year, [self.counts, self.minutes], np.zeros(0))

    def absorb(self, share: Share) -> None:
        self.counts += share.sums[0]
        self.minutes += share.sums[1]

    def table(self) -> pd.DataFrame:
        network, cases = self.simulation.network, self.simulation.cases
        parts, sections = network.components, network.tables["sections"]
        names = sections["section"].to_numpy()[parts.section]
        if self.by == "zone":
            zones = zones_of(network)
            heads = zones.vertex[zones.of_vertex[parts.vertex]]
            bodies = dict(zip(parts.vertex[: len(sections)], sections["section"], strict=True))
            names = np.array(
                [bodies.get(head) or f"{bodies.get(head - 1)} (to end)" for head in heads], object
            )
        rows = pd.DataFrame(
            {
                self.by: self.simulation.of_cases(names, network.supply.names),
                "feeder": self.simulation.of_cases(
                    sections["feeder"].to_numpy()[parts.section], None
                ),
                "permanent_faults": self.counts * ~np.isin(cases.kind, [TEMPORARY, MAINTENANCE]),
                "temporary_faults": self.counts * (cases.kind == TEMPORARY),
                "customer_minutes": self.minutes,
            }
        )
        rows = rows.groupby([self.by, "feeder"], dropna=False).sum() / self.years
        rows["saidi_minutes"] = rows["customer_minutes"] / (
            self.simulation.customers.sum() or np.nan
        )
        return rows.sort_values("permanent_faults", ascending=False, kind="stable").reset_index()
