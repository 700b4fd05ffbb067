"""A network's expected indices, for each group of load points or of components."""

from typing import Any

import numpy as np
import pandas as pd

from relreport.network import evaluate
from relreport.network.effects import Threshold
from relreport.network.evaluate import SUMMED
from relreport.network.model import Network

GROUPS = ("system", "feeder", "load-point", "section", "class", "phase")
_SUMS = ["customers_interrupted", "customer_minutes", "momentaries", "all_minutes"]
_COLUMNS = [
    *("customers_served", "customers_interrupted", "customer_minutes", "saifi", "saidi_minutes"),
    *("caidi_minutes", "maifi", "tiu_minutes", "asai", "ens_kwh", "interruption_cost"),
]


def predict(
    network: Network,
    by: str,
    threshold: Threshold,
    scope: str = "unplanned",
    cost_per_kwh: float | None = None,
    demand: str = "average",
) -> pd.DataFrame:
    """Return yearly indices. For a section or a class, they are its contribution to the system's."""
    kw = network.tables["loads"][f"{demand}_kw"].to_numpy(float)
    rows_of = _of_components if by in ("section", "class") else _of_loads
    rows = rows_of(network, by, threshold, scope == "all", kw)
    rows["caidi_minutes"] = rows["saidi_minutes"] / rows["saifi"].where(rows["saifi"] > 0)
    rows["asai"] = 1 - rows["saidi_minutes"] / (60 * evaluate.HOURS_A_YEAR)
    rows["interruption_cost"] = rows["ens_kwh"] * (np.nan if cost_per_kwh is None else cost_per_kwh)
    name = by.replace("-", "_")
    further = [column for column in rows if column not in (name, *_COLUMNS, *_SUMS)]
    return rows[[name, *_COLUMNS, *further]].assign(scope=scope).reset_index(drop=True)


def _of_loads(
    network: Network, by: str, threshold: Threshold, with_maintenance: bool, kw: Any
) -> pd.DataFrame:
    loads, yearly = network.loads, evaluate.load_points(network, threshold, with_maintenance)
    points = pd.DataFrame(
        {
            "load_point": network.tables["loads"]["load_point"].to_numpy(),
            "feeder": np.array(network.feeders, object)[loads.feeder],
            "customers_served": loads.customers,
            **{name: amount * loads.customers for name, amount in zip(_SUMS, yearly, strict=True)},
            **dict(zip(SUMMED, yearly, strict=True)),
            "ens_kwh": kw * yearly.minutes / 60,
        }
    )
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


def _of_components(
    network: Network, by: str, threshold: Threshold, with_maintenance: bool, kw: Any
) -> pd.DataFrame:
    components = network.components
    yearly = evaluate.contributions(network, threshold, network.loads.customers, with_maintenance)
    by_kw = evaluate.contributions(network, threshold, np.nan_to_num(kw), with_maintenance)
    rows = network.component_names().assign(
        **dict(zip(_SUMS, yearly, strict=True)),
        ens_kwh=np.nan if np.isnan(kw).any() else by_kw.minutes / 60,
        permanent_faults=components.permanent_rate + components.open_rate,
        temporary_faults=components.temporary_rate,
    )
    if network.supply.names:
        rows = pd.concat([rows, _of_supply(network, threshold, with_maintenance, kw)])
    keys = ["section", "feeder"] if by == "section" else ["class"]
    rows = rows.groupby(keys, sort=False, dropna=False).sum(numeric_only=True, skipna=False)
    rows = _with_ratios(rows.assign(customers_served=network.loads.customers.sum()))
    return rows.reset_index().sort_values("customer_minutes", ascending=False, kind="stable")


def _of_supply(
    network: Network, threshold: Threshold, with_maintenance: bool, kw: Any
) -> pd.DataFrame:
    """Return a row for each loss of supply, as a section of the class `supply` with no feeder."""
    supply, yearly = network.supply, evaluate.supply_outages(network, threshold, with_maintenance)
    customers = supply.sum_over_loads(network.loads.customers)
    rows = pd.DataFrame(
        {
            "section": supply.names,
            "feeder": None,
            "class": "supply",
            **{name: amount * customers for name, amount in zip(_SUMS, yearly, strict=True)},
            "ens_kwh": supply.sum_over_loads(kw) * yearly.minutes / 60,
            "permanent_faults": supply.rate * ~supply.is_planned,
            "temporary_faults": 0.0,
        }
    )
    return rows.iloc[supply.in_scope(with_maintenance)]


def _with_ratios(sums: pd.DataFrame) -> pd.DataFrame:
    served = sums["customers_served"].where(sums["customers_served"] > 0)
    ratios = {index: sums[total] / served for index, total in zip(SUMMED, _SUMS, strict=True)}
    return sums.assign(**ratios)
