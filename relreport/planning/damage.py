"""Customer damage functions: what an interruption costs each load, by kWh or by sector and duration."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, quoted, suggestion
from relreport.base.messages import said
from relreport.base.names import name_key
from relreport.base.table_schemas import Column, Findings
from relreport.network.trees import Bools, Floats

SCHEMA = {
    "sector": Column("name"),
    "duration_minutes": Column("number", most=525_600),
    "duration_hours": Column("number", most=8760),
    "cost_per_kw": Column("number", True, most=1e12, unit="money"),
}
_MAX_EXTRAPOLATION = 5  # a median repair this many times a curve's last duration gets a warning


class Curve(NamedTuple):
    """The cost per kW interrupted, by duration: linear between its points, and beyond the last."""

    hours: Floats
    cost_per_kw: Floats
    counts_momentaries: bool = True

    def at(self, hours: Floats, is_sustained: Bools) -> Floats:
        slope = np.diff(self.cost_per_kw[-2:])[0] / np.diff(self.hours[-2:])[0]
        beyond = np.maximum(hours - self.hours[-1], 0)
        cost: Floats = np.interp(hours, self.hours, self.cost_per_kw) + slope * beyond
        return cost if self.counts_momentaries else cost * is_sustained


class Prices(NamedTuple):
    curves: list[Curve]
    kw: Floats  # by curve and load; 0 where the load follows another curve


def unpriced(loads: pd.DataFrame) -> Prices:
    return Prices([], np.zeros((0, len(loads))))


def by_energy(loads: pd.DataFrame, is_counted: Bools, demand: str, cost_per_kwh: float) -> Prices:
    curve = Curve(np.array([0.0, 1.0]), np.array([0.0, cost_per_kwh]), counts_momentaries=False)
    return Prices([curve], _demand_kw(loads, is_counted, demand)[None])


def by_sector(
    loads: pd.DataFrame, is_counted: Bools, demand: str, table: pd.DataFrame, findings: Findings
) -> Prices:
    """Return the prices of a damage table. Rows with no sector apply to any sector not listed."""
    table = _checked(table, findings)
    keys, known = loads["sector"].fillna("").map(name_key), set(table["key"])
    names = list(table["sector"].dropna().unique())
    if "" not in known and known:
        unlisted = loads[is_counted & ~keys.isin(known)]
        for sector, rows in unlisted.groupby(loads["sector"].fillna("")):
            points, hint = quoted(rows["load_point"], 3), suggestion(str(sector), names)
            lack = (
                f'no rows for the sector "{sector}", of {points}.{hint} Add them'
                if sector
                else f"only rows that name a sector, and the loads {points} have none. Give them one"
            )
            findings.problems.append(
                f"damage has {lack}, or add rows with a blank sector for all other loads."
            )
    findings.raise_any()
    findings.warn(
        "damage",
        table[(table["key"] != "") & ~table["key"].isin(keys)].drop_duplicates("key").sort_index(),
        lambda row: (
            said(
                'no load has the sector "{sector}", so its rows are not used.', sector=row["sector"]
            )
            + suggestion(row["sector"], loads["sector"].dropna().unique())
        ),
    )
    keys, kw = keys.where(keys.isin(known), ""), _demand_kw(loads, is_counted, demand)
    used = [key for key in keys.unique() if key in known]
    curves = [_curve(table[table["key"] == key], findings) for key in used]
    return Prices(curves, np.array([kw * (keys == key).to_numpy() for key in used]))


def unit_warnings(prices: Prices, repair_hours: Floats) -> list[str]:
    """Warn if a curve ends far short of a usual repair, as when hours were entered as minutes."""
    last = min((curve.hours[-1] for curve in prices.curves), default=np.inf)
    usual = float(np.median(repair_hours))
    text = said(
        "damage has a sector that ends at {minutes:g} minutes, while a usual repair takes"
        " {hours:g} hours. Check the unit of its durations, or add longer ones.",
        minutes=last * 60,
        hours=usual,
    )
    return [text] if usual > _MAX_EXTRAPOLATION * last else []


def _checked(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    if table.empty:
        findings.problems.append("damage has no rows. Give a cost_per_kw for each duration.")
    ambiguous = table[table["duration_minutes"].isna() == table["duration_hours"].isna()]
    message = "it needs a number in one of duration_minutes and duration_hours."
    findings.add("damage", ambiguous, message)
    table = table.assign(
        key=table["sector"].fillna("").map(name_key),
        hours=table["duration_hours"].fillna(table["duration_minutes"] / 60).round(9),
    ).sort_values("hours", kind="stable")
    timed = table.dropna(subset="hours")
    is_repeat = timed.duplicated(["key", "hours"])
    message = "its sector and duration stand on an earlier line too. Keep one."
    findings.add("damage", timed[is_repeat].sort_index(), message)
    timed = timed[~is_repeat]
    falling = timed[timed.groupby("key")["cost_per_kw"].diff() < 0]
    message = (
        "cost_per_kw is {cost_per_kw:g}, less than for a shorter interruption. Give the cost of the"
        " whole interruption, not of each hour."
    )
    findings.add("damage", falling.sort_index(), message)
    instant = timed[timed.groupby("key")["hours"].transform("max") == 0]
    findings.add("damage", instant, "its sector has only the duration 0. Add a longer one.")
    return table


def _curve(rows: pd.DataFrame, findings: Findings) -> Curve:
    hours, costs = rows["hours"].to_numpy(float), rows["cost_per_kw"].to_numpy(float)
    if hours[0] == 0:
        return Curve(hours, costs)
    message = said("its sector has no duration of 0, so a reclosure costs it nothing.")
    findings.warn("damage", rows.head(1), message)
    return Curve(np.append(0, hours), np.append(0, costs))


def _demand_kw(loads: pd.DataFrame, is_counted: Bools, demand: str) -> Floats:
    kw = np.where(is_counted, loads[f"{demand}_kw"].to_numpy(float), 0)
    if np.isnan(kw).any():
        raise InputError(
            f"Costs need {demand}_kw on every load, and it is empty for"
            f" {quoted(loads['load_point'][np.isnan(kw)], 5)}. Fill it in, or give no prices and"
            " plan by an index, with --improve saidi."
        )
    return kw
