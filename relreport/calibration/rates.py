"""Failure rates and repair times, estimated directly from the outage log."""

import numpy as np
import pandas as pd
import scipy

from relreport.base.errors import InputError, counted, group_in_words
from relreport.base.exports import noted
from relreport.base.messages import said
from relreport.base.names import name_key
from relreport.calibration import evidence
from relreport.calibration.lognormal import Z90
from relreport.calibration.models import Model
from relreport.warehouse.store import Warehouse

GROUPS = ("class", "section", "equipment", "cause", "season")
_SEASONS = np.array(["Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"])


def rates(warehouse: Warehouse, model: Model | None, by: str) -> pd.DataFrame:
    """Return each group's sustained fault rate and mean repair time, with 90% intervals."""
    network = model.network if model else None
    if by == "class" and network is None:
        raise InputError(
            said(
                "Rates by class need a network. Give `run` one with --network DIR, or use --by cause."
            )
        )
    if network is None or evidence.gather(warehouse, model).rows.empty:
        if network is not None and by == "class":
            raise InputError(
                said(
                    "The log has no history of the network's feeders. Name them alike, or use --by cause."
                )
            )
        network = None
        evidence.gather(warehouse, None)
    db = warehouse.db
    span = db.row("select min(month) as first_month, max(month) as last_month from studied")
    db.build("marts/studied_outages", scope="normalized", **span)
    faults = db.frame("marts/studied_faults")
    months = db.frame("select distinct feeder_key, month(month) as month, year from studied")
    if months.empty:
        raise InputError(
            said("Rates need a complete month and a customer count. Ingest those first.")
        )
    faults["season"] = _SEASONS[faults["month"] % 12 // 3]
    months["season"] = _SEASONS[months["month"] % 12 // 3]

    supply_losses = 0
    if network is None:
        parts = pd.DataFrame([{"feeder_key": None, "exposure": 1.0, "unit": "system"}])
        months = months[months["feeder_key"].isna()]
    else:
        parts = network.component_names()
        parts["feeder_key"] = parts["feeder"].map(warehouse.feeders.key)
        parts["exposure"] = network.components.exposure
        parts["unit"] = np.where(network.components.is_equipment, "unit", "km")
        faults = _with_class(faults, parts)
        if by != "cause":  # other groups are per km or unit of the network, which excludes supply
            is_supply = faults["class"].isna() & (faults["cause"] == "supply")
            faults, supply_losses = faults[~is_supply], faults["start_local"][is_supply].nunique()
    rows = _estimates(faults, _exposure(parts, months, by, faults), by)
    if supply_losses:
        rows.attrs["notes"].append(
            f"Left out {counted(supply_losses, 'loss of supply', 'losses of supply')}, which no part of"
            " the network caused. --by cause counts them."
        )
    return rows


def _with_class(faults: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """Give each fault the class that its equipment names, or else that of its section's line."""
    lines = parts[parts["unit"] == "km"]

    def matched(field: str, table: pd.DataFrame, key: str, value: str) -> "pd.Series[str]":
        known = dict(zip(table[key].map(name_key), table[value], strict=True))
        texts = faults[field]
        return texts.map({text: known.get(name_key(text)) for text in texts.dropna().unique()})

    named = matched("equipment", parts, "class", "class")
    on_line = matched("section", lines, "section", "class")
    section = matched("section", lines, "section", "section")
    return faults.assign(section=section, **{"class": named.where(named.notna(), on_line)})


def _exposure(
    parts: pd.DataFrame, months: pd.DataFrame, by: str, faults: pd.DataFrame
) -> pd.DataFrame:
    """Return each group's kilometre-years, unit-years or system-years."""
    keys = ["feeder_key", "season"] if by == "season" else ["feeder_key"]
    years = (months.groupby(keys, dropna=False).size() / 12).rename("years").reset_index()
    parts = parts if by == "class" else parts[parts["unit"] != "unit"]
    spans = parts.astype({"feeder_key": object}).merge(
        years.astype({"feeder_key": object}), on="feeder_key"
    )
    spans["exposure"] *= spans["years"]
    if by in spans:
        return spans.groupby(by).agg(exposure=("exposure", "sum"), unit=("unit", "first"))
    names = pd.Index(sorted(faults[by].dropna().unique()), name=by)
    return pd.DataFrame({"exposure": spans["exposure"].sum(), "unit": spans["unit"].iloc[0]}, names)


def _estimates(faults: pd.DataFrame, exposure: pd.DataFrame, by: str) -> pd.DataFrame:
    seen = faults.groupby(by)["hours"].agg(["size", "mean", "std"]).reindex(exposure.index)
    count, years = seen["size"].fillna(0), exposure["exposure"].where(exposure["exposure"] > 0)
    # The interval is for the logarithm of the mean. Under thirty repairs say little of their
    # spread, so their coefficient of variation is taken to be at least 1, as for exponential times.
    variation = seen["std"] / seen["mean"]
    variation = variation.where(count >= 30, np.fmax(variation, 1))
    margin = np.exp(Z90 * variation / np.sqrt(count))
    rows = pd.DataFrame(
        {
            "faults": count.astype(int),
            "exposure": years,
            "unit": exposure["unit"] + "-years",
            "rate": count / years,
            "rate_low": np.nan_to_num(scipy.special.gammaincinv(count, 0.05)) / years,
            "rate_high": scipy.special.gammaincinv(count + 1, 0.95) / years,
            "repair_hours": seen["mean"],
            "repair_low": seen["mean"] / margin,
            "repair_high": seen["mean"] * margin,
        }
    )
    unplaced = int((~faults[by].isin(exposure.index)).sum())
    if len(faults) and unplaced == len(faults):
        raise InputError(
            said(
                "The log names no {group} that is known. Ingest it with a section or"
                " equipment column, or use --by cause or --by season.",
                group=group_in_words(by),
            )
        )
    note = f"{unplaced:,} of {len(faults):,} faults name no known {by}, so these rates are too low."
    return noted(rows.reset_index().assign(scope="normalized"), [note] if unplaced else [])
