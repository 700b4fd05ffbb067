"""Each feeder's observed indices, beside a model's predictions for the same months."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from relreport.base.errors import as_warning, quoted
from relreport.base.messages import said
from relreport.calibration.kept_history import yearly_history
from relreport.calibration.models import UNWEIGHTED, Model
from relreport.warehouse.store import Warehouse

SYSTEM = "system"
KEYS = ["feeder", "index"]
FEEDER_SPREAD = 0.4  # the prior standard deviation of true factors between feeders, as a share
FEEDER_SPREAD_WEIGHT = 4  # that prior weighs as much as this many feeders with long histories
LEAST_VARIANCE = 0.05**2  # the floor under a fitted variance of factors, or of their logarithms
_TOO_QUIET_DAYS = 10  # where this many outage days are usual, none at all is no chance
_POOLED_DAYS = 10  # a feeder's own outage days are blended with this many average ones


@dataclass(frozen=True)
class Evidence:
    """Complete months of history, by feeder and index. The feeder "system" is all feeders together.

    `years` has a row for each reporting year, and `rows` one for the whole span. Both have:
        observed: The index over `months`.
        days, squares, largest: How many days add to the index, the sum of their squared
            additions, and the largest addition.
        set_aside: What would be added by each outage that is most of a major event day. It may be
            an ordinary outage, which the model does predict.

    `rows` also has:
        per_year, predicted: The model's present prediction for a year, and its total for `months`.
        size: The mean addition of one outage day.
        dispersion: The index's variance-to-mean ratio, from sampling noise alone.
        pooled_dispersion_ratio: Dispersion over size, averaged over all feeders so that one
            feeder's luck does not decide it. NaN where a network gives the dispersion.
    """

    years: pd.DataFrame
    rows: pd.DataFrame
    months: list[date]
    outages: "pd.Series[float]"  # the number of sustained outages, by feeder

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
    """Return the evidence from `first` to `last`, and list its months in the table `studied`.

    Args:
        modelled_only: Leave out the feeders that the model does not predict.
    """
    db = warehouse.db
    modelled = []
    if model is not None:
        for name, count in model.rows.drop_duplicates("feeder")[["feeder", "customers"]].values:
            key = warehouse.feeders.key(name)
            modelled.append((key, name, None if pd.isna(count) else count))
    columns = {"feeder_key": "varchar", "feeder": "varchar", "customers": "double"}
    db.load("modelled", columns, modelled)
    modelled_only = modelled_only and model is not None
    db.build("marts/studied", first_month=first, last_month=last, modelled_only=modelled_only)
    sums = yearly_history(warehouse, scope).fillna({"feeder": SYSTEM})
    months = db.column("select distinct month from studied order by month")
    if not has_momentaries(warehouse):
        sums = sums[~sums["index"].isin(["maifi", "momentaries"])]
    predictions = None if model is None else _predictions(warehouse, model)
    return from_sums(sums, months, predictions, modelled_only)


def _predictions(warehouse: Warehouse, model: Model) -> pd.DataFrame:
    """Return the model's rows, with `mean_per_year`: its mean rate over each feeder's studied months."""
    rows = model.rows.drop(columns="customers")
    if model.dated is None:
        return rows.assign(mean_per_year=rows["per_year"])
    with warehouse.db.viewing("dated_predictions", model.dated):
        means = warehouse.db.frame("marts/studied_predictions")
    rows = rows.merge(means.astype(dict.fromkeys(KEYS, str)), how="left", on=KEYS)
    return rows.fillna({"mean_per_year": rows["per_year"]})


def from_sums(
    sums: pd.DataFrame,
    months: list[date],
    predictions: pd.DataFrame | None = None,
    modelled_only: bool = False,
) -> Evidence:
    """Return the evidence in rows of `marts/yearly_history`, beside those of `_predictions`."""
    sums = sums.assign(customer_months=sums["customers_served"] * sums["months"])
    groups = sums.drop(columns=["year", "customers_served"]).groupby(KEYS, sort=False)
    whole = groups.sum().assign(largest=groups["largest"].max()).reset_index()
    rows = _per_customer(whole.assign(customers_served=whole["customer_months"] / whole["months"]))
    rows = _with_predictions(rows, predictions, modelled_only)
    outages = whole[whole["index"] == "outages"].set_index("feeder")["total"]
    return Evidence(_per_customer(sums).merge(rows[KEYS]), _with_dispersion(rows), months, outages)


def remarks(warehouse: Warehouse, model: Model, evidence: Evidence) -> list[str]:
    """Return notes on what could not be compared, and on customer counts that disagree."""
    db, notes = warehouse.db, list(model.notes)
    predicted = set(model.rows["feeder"])
    if unseen := sorted(predicted - set(evidence.rows["feeder"])):
        notes.append(
            said(
                "Predicted, but without history or a customer count: {unseen}.",
                unseen=quoted(unseen, 8),
            )
        )
    if unmodelled := sorted(set(db.column("select feeder from feeders")) - predicted):
        notes.append(
            said(
                "In the history, but not predicted: {unmodelled}.", unmodelled=quoted(unmodelled, 8)
            )
        )
    if "maifi" in set(model.rows["index"]) - set(evidence.rows["index"]):
        notes.append(said("The log records no momentary interruptions, so MAIFI is not compared."))
    if db.value("select count(feeder_key) from studied anti join counts using (feeder_key)"):
        notes.append(
            said("The network's customers stand in for feeders that have no customer count.")
        )
    if quiet := _quiet_at_either_end(evidence):
        notes.append(
            as_warning(
                said(
                    "{quiet} had no outage in the first or the last year, and many in another."
                    " If a feeder was added or retired, date its customer count, as with --as-of.",
                    quiet=quoted(quiet, 8),
                )
            )
        )
    counts = evidence.feeders.merge(model.rows[[*KEYS, "customers"]]).drop_duplicates("feeder")
    ratios = (counts["customers"] / counts["customers_served"]).fillna(1)
    for row in counts[~ratios.between(0.8, 1.25)].head(3).itertuples():
        notes.append(
            as_warning(
                said(
                    'feeder "{feeder}" has {customers:,.0f} customers in the network and'
                    " {customers_served:,.0f} in the counts. If either is wrong, so are its verdicts"
                    " and factors.",
                    feeder=row.feeder,
                    customers=row.customers,
                    customers_served=row.customers_served,
                )
            )
        )
    return notes


def _quiet_at_either_end(evidence: Evidence) -> list[str]:
    """List the feeders whose first or last year is too quiet for chance, beside their other years."""
    years = evidence.years[evidence.years["index"].isin(["saifi", "saidi_minutes"])]
    years = years[years["feeder"] != SYSTEM].drop_duplicates(["feeder", "year"])
    own = years["year"].groupby(years["feeder"])
    is_at_end = (years["year"] == own.transform("min")) | (years["year"] == own.transform("max"))
    busiest = (
        (years["days"] / years["months"].clip(lower=6)).groupby(years["feeder"]).transform("max")
    )
    is_quiet = (years["days"] == 0) & (busiest * years["months"] >= _TOO_QUIET_DAYS)
    return sorted(set(years["feeder"][is_at_end & is_quiet]))


def has_momentaries(warehouse: Warehouse) -> bool:
    return bool(warehouse.db.value("select sum(momentary_interruptions) from day_sums"))


def has_storms(warehouse: Warehouse, scope: str) -> bool:
    """Return whether a scope counts major event days."""
    rule = warehouse.rules.major_events
    return rule.method == "none" or not (
        scope == "normalized" or (scope == "reportable" and rule.excluded)
    )


def weights(rows: pd.DataFrame) -> "pd.Series[float]":
    """Return each row's weight in the system's total: its customers, or 1 for a plain count."""
    return rows["customers_served"].where(~rows["index"].isin(UNWEIGHTED), 1.0)


def _per_customer(sums: pd.DataFrame) -> pd.DataFrame:
    served = weights(sums)
    return sums.assign(
        observed=sums["total"] / served,
        squares=sums["squares"] / served**2,
        largest=sums["largest"] / served,
        set_aside=sums["set_aside"] / served,
    ).drop(columns=["total", "customer_months"])


def _with_predictions(
    rows: pd.DataFrame, predictions: pd.DataFrame | None, modelled_only: bool
) -> pd.DataFrame:
    if predictions is None:
        return rows.assign(per_year=np.nan, predicted=np.nan, events=np.nan, dispersion=np.nan)
    rows = rows.merge(predictions, how="left", on=KEYS)
    is_system = rows["feeder"] == SYSTEM
    rows["predicted"] = rows.pop("mean_per_year") * rows["months"] / 12
    if not modelled_only:
        return rows
    # The system has a prediction for an index only if every one of its feeders has.
    feeders, served = rows[~is_system], weights(rows)
    part = feeders["predicted"] * served[~is_system]
    totals = part.groupby(feeders["index"]).sum(skipna=False)
    variance = part * (feeders["dispersion"] * served[~is_system]).where(part > 0, 0)
    variances = variance.groupby(feeders["index"]).sum(skipna=False)
    index = rows.loc[is_system, "index"]
    rows.loc[is_system, "predicted"] = index.map(totals) / served[is_system]
    rows.loc[is_system, "per_year"] = rows["predicted"] * 12 / rows["months"]
    rows.loc[is_system, "dispersion"] = index.map(variances / totals) / served[is_system]
    rows.loc[is_system, "events"] = index.map(feeders.groupby("index")["events"].sum(min_count=1))
    return rows.dropna(subset="predicted").reset_index(drop=True)


def _with_dispersion(rows: pd.DataFrame) -> pd.DataFrame:
    """Add dispersion and size: from the network if there is one, else from the outage days."""
    sums = ["days", "observed", "squares"]
    pools = [rows["feeder"] == SYSTEM, rows["index"]]
    pooled = rows.groupby(pools)[sums].transform("sum")
    blend = rows[sums] + pooled.div(pooled["days"], axis="index") * _POOLED_DAYS
    own_ratio = rows["squares"] * rows["days"] / rows["observed"] ** 2
    pooled_ratio = (own_ratio * rows["days"]).groupby(pools).transform("sum") / pooled["days"]
    return rows.assign(
        dispersion=rows["dispersion"].fillna(blend["squares"] / blend["observed"]),
        pooled_dispersion_ratio=pooled_ratio.where(rows["dispersion"].isna()),
        size=(rows["per_year"] / rows["events"]).fillna(blend["observed"] / blend["days"]),
    )
