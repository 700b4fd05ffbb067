"""What history says of each feeder and index, beside a model's prediction for the same months."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from relreport.base.errors import quoted
from relreport.calibration.kept_history import yearly_history
from relreport.calibration.models import UNWEIGHTED, Model
from relreport.warehouse.store import Warehouse

SYSTEM = "system"
KEYS = ["feeder", "index"]
FEEDER_SPREAD = 0.4  # how much true factors usually differ between feeders, as a share
FEEDER_SPREAD_WEIGHT = 4  # that belief counts as so many feeders with ample history
_POOLED_DAYS = 10  # a feeder's lumpiness starts from this many typical days of all feeders


@dataclass(frozen=True)
class Evidence:
    """Complete months of history, by feeder and index. The feeder "system" is all of them together.

    `years` has a row for each reporting year too, and `rows` the whole span. In both, `observed`
    is the index over `months`, `days` counts the days that add to it, and `squares` sums the
    squares of what they add. `rows` also has the model's `per_year` and its `predicted` for those
    months; `size`, a typical day's addition; and `dispersion`, such that chance alone gives the index a
    variance of its mean times that. Where no network gives the dispersion, `unevenness` is the usual ratio
    of dispersion to size among all feeders, which does not depend on one feeder's luck.
    """

    years: pd.DataFrame
    rows: pd.DataFrame
    months: list[date]
    outages: "pd.Series[float]"  # by feeder

    @property
    def feeders(self) -> pd.DataFrame:
        return self.rows[self.rows["feeder"] != SYSTEM]


def gather(
    warehouse: Warehouse,
    model: Model | None,
    scope: str = "normalized",
    first: date = date.min,
    last: date = date.max,
    modelled_only: bool = True,
) -> Evidence:
    db = warehouse.db
    listed: Any = (
        []
        if model is None
        else model.rows.drop_duplicates("feeder")[["feeder", "customers"]].values
    )
    modelled = [
        (warehouse.settings.feeder_key(name), name, None if pd.isna(n) else n) for name, n in listed
    ]
    db.load(
        "modelled", {"feeder_key": "varchar", "feeder": "varchar", "customers": "double"}, modelled
    )
    modelled_only = modelled_only and model is not None
    db.build("marts/studied", first_month=first, last_month=last, modelled_only=modelled_only)
    sums = yearly_history(warehouse, scope).fillna({"feeder": SYSTEM})
    months = db.column("select distinct month from studied order by month")
    return _from_sums(warehouse, sums, months, model, modelled_only)


def of_system(
    warehouse: Warehouse, scope: str, first: date = date.min, last: date = date.max
) -> Evidence:
    """Return what `gather` says of the system with no model, without going through the feeders."""
    db = warehouse.db
    sums = db.frame("marts/system_history", scope=scope, first_month=first, last_month=last)
    months = db.column(
        """select month from system_months where is_covered and not is_partial
        and customers_served > 0 and month between $first and $last order by month""",
        first=first,
        last=last,
    )
    return _from_sums(warehouse, sums, months, None, False)


def _from_sums(
    warehouse: Warehouse,
    sums: pd.DataFrame,
    months: list[date],
    model: Model | None,
    modelled_only: bool,
) -> Evidence:
    if not warehouse.db.value("select sum(momentary_interruptions) from day_sums"):
        sums = sums[~sums["index"].isin(["maifi", "momentaries"])].copy()
    sums["customer_months"] = sums["customers_served"] * sums["months"]
    whole = (
        sums.drop(columns=["year", "customers_served"])
        .groupby(KEYS, sort=False)
        .sum()
        .reset_index()
    )
    rows = _per_customer(whole.assign(customers_served=whole["customer_months"] / whole["months"]))
    rows = _with_predictions(rows, model, modelled_only)
    outages = whole[whole["index"] == "outages"].set_index("feeder")["total"]
    return Evidence(_per_customer(sums).merge(rows[KEYS]), _with_dispersion(rows), months, outages)


def remarks(warehouse: Warehouse, model: Model, evidence: Evidence) -> list[str]:
    """Say what could not be compared."""
    db, notes = warehouse.db, []
    predicted = set(model.rows["feeder"])
    if unseen := sorted(predicted - set(evidence.rows["feeder"])):
        notes.append(f"Predicted, but without history or a customer count: {quoted(unseen, 8)}.")
    if unmodelled := sorted(set(db.column("select feeder from feeders")) - predicted):
        notes.append(f"In the history, but not predicted: {quoted(unmodelled, 8)}.")
    if "maifi" in set(model.rows["index"]) - set(evidence.rows["index"]):
        notes.append("The log records no momentary interruptions, so MAIFI is not compared.")
    if db.value("select count(feeder_key) from studied anti join counts using (feeder_key)"):
        notes.append("The network's customers stand in for feeders that have no customer count.")
    counts = evidence.feeders.merge(model.rows[[*KEYS, "customers"]]).drop_duplicates("feeder")
    for row in (
        counts[~(counts["customers"] / counts["customers_served"]).fillna(1).between(0.8, 1.25)]
        .head(3)
        .itertuples()
    ):
        notes.append(
            f'warning: feeder "{row.feeder}" has {row.customers:,.0f} customers in the network and'
            f" {row.customers_served:,.0f} in the counts. If either is wrong, so are its verdicts and factors."
        )
    return notes


def weights(rows: pd.DataFrame) -> "pd.Series[float]":
    """Return what turns a feeder's figure into its part of the system's sum."""
    return rows["customers_served"].where(~rows["index"].isin(UNWEIGHTED), 1.0)


def _per_customer(sums: pd.DataFrame) -> pd.DataFrame:
    served = weights(sums)
    return sums.assign(
        observed=sums["total"] / served,
        squares=sums["squares"] / served**2,
        set_aside=sums["set_aside"] / served,
    ).drop(columns=["total", "customer_months"])


def _with_predictions(rows: pd.DataFrame, model: Model | None, modelled_only: bool) -> pd.DataFrame:
    if model is None:
        return rows.assign(per_year=np.nan, predicted=np.nan, events=np.nan, dispersion=np.nan)
    rows = rows.merge(model.rows.drop(columns="customers"), how="left", on=KEYS)
    is_system = rows["feeder"] == SYSTEM
    rows["predicted"] = rows["per_year"] * rows["months"] / 12
    if not modelled_only:
        return rows
    # The system has a prediction for an index only if every one of its feeders has.
    feeders, served = rows[~is_system], weights(rows)
    part = feeders["predicted"] * served[~is_system]
    totals = part.groupby(feeders["index"]).sum(skipna=False)
    squares = (
        (part * (feeders["dispersion"] * served[~is_system]).where(part > 0, 0))
        .groupby(feeders["index"])
        .sum(skipna=False)
    )
    index = rows.loc[is_system, "index"]
    rows.loc[is_system, "predicted"] = index.map(totals) / served[is_system]
    rows.loc[is_system, "per_year"] = rows["predicted"] * 12 / rows["months"]
    rows.loc[is_system, "dispersion"] = index.map(squares / totals) / served[is_system]
    rows.loc[is_system, "events"] = index.map(feeders.groupby("index")["events"].sum(min_count=1))
    return rows.dropna(subset="predicted").reset_index(drop=True)


def _with_dispersion(rows: pd.DataFrame) -> pd.DataFrame:
    """Take lumps and sizes from the network, else from the feeder's days and those of all feeders."""
    sums = ["days", "observed", "squares"]
    pooled = rows.groupby([rows["feeder"] == SYSTEM, "index"])[sums].transform("sum")
    blend = rows[sums] + pooled.div(pooled["days"], axis="index") * _POOLED_DAYS
    unevenness = rows["squares"] * rows["days"] / rows["observed"] ** 2
    usual = (unevenness * rows["days"]).groupby(
        [rows["feeder"] == SYSTEM, rows["index"]]
    ).transform("sum") / pooled["days"]
    return rows.assign(
        dispersion=rows["dispersion"].fillna(blend["squares"] / blend["observed"]),
        unevenness=usual.where(rows["dispersion"].isna()),
        size=(rows["per_year"] / rows["events"]).fillna(blend["observed"] / blend["days"]),
    )
