"""A block diagram's results as tables: its summary, its ranked cut sets, and its components."""

import math

import numpy as np
import pandas as pd

from relreport.assets import overlaps
from relreport.assets.block import Floats
from relreport.assets.conditioning import FAILS, UNKNOWN, WORKS
from relreport.assets.diagram import Diagram
from relreport.assets.outages import FORCED, PLANNED, Event, Outages
from relreport.assets.schema import HOURS_A_YEAR
from relreport.base.messages import said

_NAMED = 20  # the summary names this many cut sets


class DiagramResults:
    def __init__(
        self, diagram: Diagram, found: Outages, with_maintenance: bool, mission_hours: float
    ) -> None:
        self.diagram, self.found, self.structure = diagram, found, found.structure
        self.with_maintenance, self.mission_hours = with_maintenance, mission_hours
        self.is_exact = found.structure.order == math.inf
        self.failing = self._failing(np.array([mission_hours / HOURS_A_YEAR]))[:, 0]
        events = pd.DataFrame(found.events, columns=list(Event._fields))
        self.all_events = events.astype({"rate": float, "hours": float})
        self.events = self.all_events[(events["kind"] != PLANNED) | with_maintenance]
        # If the search stopped before any cut set, sums would wrongly say that nothing fails.
        self.has_sums = found.order == math.inf or bool((events["kind"] == FORCED).any())

    def notes(self) -> list[str]:
        notes = list(self.found.notes)
        if not self.is_exact:
            notes.append(
                said(
                    "The diagram is too meshed for an exact answer. Its reliability lies between"
                    " reliability_low and reliability_high."
                )
            )
        if not self.has_sums:
            notes.append(
                said("No cut set is that small, so what rests on the cut sets is undefined.")
            )
        elif not self.found.events:
            notes.append(said("The load is never lost: a path to it has nothing that fails."))
        return notes

    def cuts(self) -> pd.DataFrame:
        """Return the cut sets, ranked by outage hours, or failing that by rate or probability."""
        events = self.events
        chances = pd.Series([self.failing[list(cut)].prod() for cut in events["cut"]], events.index)
        rows = pd.DataFrame(
            {
                "cut_set": events["name"],
                "order": events["cut"].map(len).astype(int),
                "kind": events["kind"],
                "probability": chances.where(events["kind"] == FORCED).astype(float),
                "failure_rate": events["rate"],
                "repair_hours": events["hours"],
                "outage_hours": events["rate"] * events["hours"],
            }
        )
        measures = ("outage_hours", "failure_rate", "probability")
        weight = rows[next((m for m in measures if rows[m].notna().all()), "probability")]
        rows["share"] = weight / (weight.sum() or math.nan)
        ranked = _largest_first(rows, weight)
        return ranked.assign(rank=ranked.index + 1)[["rank", *rows]]

    def summary(self, over_hours: float) -> pd.DataFrame:
        events, has_rates = self.events, self.diagram.has_rates
        fails, works, unknown = (
            float(self.structure.chance(outcome, self.failing[:, None])[0])
            for outcome in (FAILS, WORKS, UNKNOWN)
        )
        cuts = self.cuts().loc[lambda rows: rows["kind"] == FORCED]
        more = f"; and {len(cuts) - _NAMED:,} more" if len(cuts) > _NAMED else ""
        rate, hours = self._sum(events["rate"]), self._sum(events["rate"] * events["hours"])
        long = self._sum(events["rate"] * np.exp(-over_hours / events["hours"]))
        divisor = rate or math.nan
        row = {
            "reliability": works if self.is_exact else math.nan,
            "unreliability": fails if self.is_exact else math.nan,
            "reliability_low": works,
            "reliability_high": min(works + unknown, 1),
            "approximate_unreliability": cuts["probability"].sum() if self.has_sums else math.nan,
            "mission_hours": self.mission_hours if has_rates else math.nan,
            "mtbf_years": self._mtbf_years(),
            "failure_rate": rate,
            "exact_failure_rate": self.found.exact_rate if self._is_simple() else math.nan,
            "rate_with_maintenance": self._sum(self.all_events["rate"]),
            "repair_hours": hours / divisor,
            "outage_hours": hours,
            "availability": self._availability(),
            "point_availability": self._point_availability(),
            "mtbf_repaired_years": 1 / divisor,
            "over_hours": over_hours if has_rates else math.nan,
            "chance_over": long / divisor,
            "yearly_chance_over": -math.expm1(-long),
            "cut_sets": "; ".join(cuts["cut_set"][:_NAMED]) + more,
            "cut_set_count": len(cuts),
            "max_order": self.found.order if self.found.order < math.inf else math.nan,
            "scope": "all" if self.with_maintenance else "unplanned",
        }
        return pd.DataFrame([row])

    def components(self) -> pd.DataFrame:
        """Return each block's own figures, and the share of the cut sets that include it."""
        blocks, cuts = self.diagram.blocks, self.cuts()
        members = dict(zip(self.events["name"], self.events["cut"], strict=True))
        shares = np.zeros(len(blocks)) if self.has_sums else np.full(len(blocks), np.nan)
        for name, share in zip(cuts["cut_set"], cuts["share"].fillna(0), strict=True):
            shares[list(members[name])] += share
        alone = pd.DataFrame(
            [overlaps.forced([block], self.diagram.weather) for block in blocks], dtype=float
        )
        if not self.diagram.has_rates:
            alone[:] = math.nan
        rows = pd.DataFrame(
            {
                "component": [block.name for block in blocks],
                "reliability": 1 - self.failing,
                "failure_rate": alone["rate"],
                "repair_hours": alone["hours"].where(alone["rate"] > 0),
                "availability": 1 / (1 + alone["rate"] * alone["hours"] / HOURS_A_YEAR),
                "importance": self.structure.importance(self.failing) if self.is_exact else np.nan,
                "share": shares,
            }
        )
        return _largest_first(rows, rows["share"])

    def _failing(self, years: Floats) -> Floats:
        return np.array([block.unreliability(years) for block in self.diagram.blocks])

    def _sum(self, values: "pd.Series[float]") -> float:
        is_defined = self.has_sums and self.diagram.has_rates
        return float(values.sum(skipna=False)) if is_defined else math.nan

    def _is_simple(self) -> bool:
        """Whether all outages are forced ones, from independent failures at constant rates."""
        return not self.diagram.weather and bool((self.events["kind"] == FORCED).all())

    def _availability(self) -> float:
        """Exact for forced outages at constant rates; other outages are taken to be in series."""
        events, exact = self.events, 1.0
        if not self.diagram.has_rates:
            return math.nan
        if self.is_exact and not self.diagram.weather:
            chances = np.array([[block.steady.chance] for block in self.diagram.blocks])
            exact = float(self.structure.chance(WORKS, chances)[0])
            events = events[events["kind"] != FORCED]
        elif not self.has_sums:
            return math.nan
        ratios = (events["rate"] * events["hours"]).to_numpy(float) / HOURS_A_YEAR
        return exact * math.exp(-np.log1p(ratios).sum())

    def _point_availability(self) -> float:
        blocks = self.diagram.blocks
        is_timed = not any(math.isnan(block.repair_hours) for block in blocks)
        if not (self.diagram.has_rates and self.is_exact and is_timed and self._is_simple()):
            return math.nan
        chances = np.array([block.after(np.array([self.mission_hours])).chance for block in blocks])
        return float(self.structure.chance(WORKS, chances)[0])

    def _mtbf_years(self) -> float:
        """Return the mean time to failure: reliability, integrated in steps of log time."""
        rates = np.array([block.rate for block in self.diagram.blocks])
        lasts = self.structure.chance(WORKS, (rates[:, None] > 0).astype(float))[0]
        if not (self.diagram.has_rates and self.is_exact) or lasts:
            return math.nan
        step, first, last = 0.08, 1e-14 / rates.sum(), 300 / rates[rates > 0].min()
        years = np.exp(np.arange(math.log(first), math.log(last), step))
        return float(self.structure.chance(WORKS, self._failing(years)) @ years * step)


def _largest_first(rows: pd.DataFrame, weight: "pd.Series[float]") -> pd.DataFrame:
    """Sort at single precision, so that rounding errors do not reorder equal rows."""
    order = weight.astype("float32").sort_values(ascending=False, kind="stable").index
    return rows.loc[order].reset_index(drop=True)
