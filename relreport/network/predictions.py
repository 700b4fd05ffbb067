"""A network's expected indices, for each group of load points or of components."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relreport.network import evaluate
from relreport.network.checks import first_spelling
from relreport.network.effects import Threshold
from relreport.network.evaluate import SUMMED
from relreport.network.model import Network
from relreport.network.trees import Floats

GROUPS = ("system", "feeder", "load-point", "section", "class", "cause", "phase")
NO_CAUSE, SUPPLY_CAUSE, PLANNED_CAUSE = "Not stated", "Loss of supply", "Planned maintenance"
_SUMS = ["customers_interrupted", "customer_minutes", "momentaries", "all_minutes", "long_ones"]
_RATIOS = [*SUMMED, "saifi_over"]  # each of _SUMS, per customer
_COLUMNS = [
    *("customers_served", "customers_interrupted", "customer_minutes", "saifi", "saidi_minutes"),
    *("caidi_minutes", "maifi", "tiu_minutes", "asai", "ens_kwh", "interruption_cost"),
]


class _Counting(NamedTuple):
    threshold: Threshold
    with_maintenance: bool
    over_hours: float | None
    repair_sigma: float | None

    def amounts(self, hours: Floats, repair_hours: Floats) -> Sequence[Floats]:
        """Return what one interruption of one customer adds to each of _SUMS."""
        long_ones = np.zeros(len(hours))
        if self.over_hours is not None:
            long_ones = evaluate.chance_over(
                self.threshold, self.over_hours, self.repair_sigma, hours, repair_hours
            )
        return [*evaluate.per_occurrence(self.threshold, hours, repair_hours), long_ones]


def predict(
    network: Network,
    by: str,
    threshold: Threshold,
    scope: str = "unplanned",
    cost_per_kwh: float | None = None,
    demand: str = "average",
    over_hours: float | None = None,
    repair_sigma: float | None = None,
) -> pd.DataFrame:
    """Return yearly indices. Those of a section, class or cause are its part of the system's."""
    kw = network.tables["loads"][f"{demand}_kw"].to_numpy(float)
    rows_of = _of_components if by in ("section", "class", "cause") else _of_loads
    rows = rows_of(network, by, _Counting(threshold, scope == "all", over_hours, repair_sigma), kw)
    rows["caidi_minutes"] = rows["saidi_minutes"] / rows["saifi"].where(rows["saifi"] > 0)
    rows["asai"] = 1 - rows["saidi_minutes"] / (60 * evaluate.HOURS_A_YEAR)
    rows["interruption_cost"] = rows["ens_kwh"] * (np.nan if cost_per_kwh is None else cost_per_kwh)
    name = by.replace("-", "_")
    further = [column for column in rows if column not in (name, *_COLUMNS, *_SUMS, *_RATIOS)]
    table = rows[[name, *_COLUMNS, *further]].assign(scope=scope)
    if over_hours is not None:
        table = table.assign(over_hours=float(over_hours), saifi_over=rows["saifi_over"].array)
    return table.reset_index(drop=True)


def class_causes(network: Network) -> "pd.Series[Any]":
    """Return the cause that each component's class names, if any."""
    causes = network.tables["classes"]["cause"].reset_index(drop=True)
    named = first_spelling(causes.dropna()).astype(object)
    return named.reindex(network.components.class_).reset_index(drop=True)


def _of_loads(network: Network, by: str, counting: _Counting, kw: Any) -> pd.DataFrame:
    loads = network.loads
    yearly = evaluate.by_load(network, counting.amounts, counting.with_maintenance)
    points = pd.DataFrame(
        {
            "load_point": network.tables["loads"]["load_point"].to_numpy(),
            "feeder": np.array(network.feeders, object)[loads.feeder],
            "customers_served": loads.customers,
            **dict(zip(_SUMS, yearly * loads.customers, strict=True)),
            **dict(zip(_RATIOS, yearly, strict=True)),
        }
    )
    points["ens_kwh"] = kw * points["saidi_minutes"] / 60
    if by == "load-point":
        return points
    letters = np.array(["", "A", "B", "AB", "C", "AC", "BC", "ABC"])
    points = points.assign(system="system", phase=letters[loads.phases])
    groups = points.groupby(by, sort=by == "phase")
    rows = _with_ratios(groups[["customers_served", *_SUMS, "ens_kwh"]].sum(skipna=False))
    affected = points[(points["saifi"] > 0) & (points["customers_served"] > 0)]
    saifi = affected["saifi"]
    for index, values in (("saifi", saifi), ("caidi", affected["saidi_minutes"] / saifi)):
        worst = values.round(9).groupby(affected[by]).idxmax()
        rows[f"worst_by_{index}"] = worst.map(points["load_point"])
    return rows.reset_index()


def _of_components(network: Network, by: str, counting: _Counting, kw: Any) -> pd.DataFrame:
    rows = _contributions(network, counting, kw)
    if by == "cause" and counting.with_maintenance:  # planned work is a cause of its own
        unplanned = _contributions(network, counting._replace(with_maintenance=False), kw)
        sums = [*_SUMS, "ens_kwh", "permanent_faults", "temporary_faults"]
        planned = rows[sums].sub(unplanned[sums].reindex(rows.index, fill_value=0))
        planned = planned.mask(planned < 1e-9, 0).assign(cause=PLANNED_CAUSE)
        rows = pd.concat([unplanned, planned]) if planned[_SUMS].any(axis=None) else unplanned
    keys = ["section", "feeder"] if by == "section" else [by]
    rows = rows.groupby(keys, sort=False, dropna=False).sum(numeric_only=True, skipna=False)
    rows = _with_ratios(rows.assign(customers_served=network.loads.customers.sum()))
    return rows.reset_index().sort_values("customer_minutes", ascending=False, kind="stable")


def _contributions(network: Network, counting: _Counting, kw: Any) -> pd.DataFrame:
    """Return a row for each component, then one for each loss of supply."""
    components = network.components
    by_customers, by_kw = (
        evaluate.by_component(network, counting.amounts, weights, counting.with_maintenance)
        for weights in (network.loads.customers, np.nan_to_num(kw))
    )
    rows = network.component_names().assign(
        cause=class_causes(network).fillna(NO_CAUSE),
        **dict(zip(_SUMS, by_customers, strict=True)),
        ens_kwh=np.nan if np.isnan(kw).any() else by_kw[_SUMS.index("customer_minutes")] / 60,
        permanent_faults=components.permanent_rate + components.open_rate,
        temporary_faults=components.temporary_rate,
    )
    return pd.concat([rows, _of_supply(network, counting, kw)]) if network.supply.names else rows


def _of_supply(network: Network, counting: _Counting, kw: Any) -> pd.DataFrame:
    """Return a row for each loss of supply, as a section of the class `supply` with no feeder."""
    supply = network.supply
    yearly = evaluate.by_supply_outage(network, counting.amounts, counting.with_maintenance)
    rows = pd.DataFrame(
        {
            "section": supply.names,
            "feeder": None,
            "class": "supply",
            "cause": SUPPLY_CAUSE,
            **dict(
                zip(_SUMS, yearly * supply.sum_over_loads(network.loads.customers), strict=True)
            ),
            "ens_kwh": supply.sum_over_loads(kw) * yearly[_SUMS.index("customer_minutes")] / 60,
            "permanent_faults": supply.rate * ~supply.is_planned,
            "temporary_faults": 0.0,
        },
        len(network.components.vertex) + np.arange(len(supply.names)),
    )
    return rows.iloc[supply.in_scope(counting.with_maintenance)]


def _with_ratios(sums: pd.DataFrame) -> pd.DataFrame:
    served = sums["customers_served"].where(sums["customers_served"] > 0)
    ratios = {index: sums[total] / served for index, total in zip(_RATIOS, _SUMS, strict=True)}
    return sums.assign(**ratios)
