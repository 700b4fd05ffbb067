"""The year-end outlook: the year to date, plus a forecast of the remaining months."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.exports import noted
from relreport.base.months import add_months, year_start
from relreport.calibration import evidence, forecast
from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.calibration.models import COMPARED, Model
from relreport.history import indices, targets
from relreport.warehouse.store import Warehouse

_EVEN_YEARS = 3  # seasonal shares are blended with this many years that have no seasons
COLUMNS = [
    *("feeder", "index", "year", "months_covered", "year_to_date"),
    *("predicted", "median", "low", "high", "limit", "chance_past_limit", "scope"),
]


def outlook(warehouse: Warehouse, model: Model | None, through: date) -> pd.DataFrame:
    """Forecast the year's reportable indices from all complete months up to `through`."""
    past = evidence.gather(warehouse, model, "reportable", last=through, modelled_only=False)
    if past.rows.empty:
        raise InputError(
            "An outlook needs a complete month and a customer count. Ingest those first."
        )
    serving = warehouse.db.column(
        "select feeder from studied where month = (select max(month) from studied)"
    )
    return from_evidence(warehouse, past, through, serving)


def from_evidence(
    warehouse: Warehouse, past: Evidence, through: date, serving: Sequence[str] = ()
) -> pd.DataFrame:
    """Forecast the system and the feeders. A feeder not in `serving` has no further outages."""
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    so_far = past.years[past.years["year"] == opening.year].set_index(KEYS)
    fitted = forecast.fit(past).join(so_far["observed"].rename("year_to_date"), on=KEYS)
    if len(so_far):  # leave out feeders that were retired before this year
        fitted = fitted.dropna(subset="year_to_date")
    done = [month for month in past.months if month >= opening]
    to_come = [m for m in (add_months(opening, n) for n in range(12)) if m not in done]
    share = fitted["index"].map(_seasonal_shares(warehouse, opening, to_come))
    so_far_value, covered = fitted["year_to_date"].fillna(0), pd.Series(len(done), fitted.index)
    reported, totals = _earlier_totals(warehouse, opening, through)
    if reported:  # those months are known too, where the totals give the index
        given = fitted.join(totals, on=KEYS)["reported"]
        left = _seasonal_shares(warehouse, opening, [m for m in to_come if m not in reported])
        share = share.where(given.isna(), fitted["index"].map(left))
        so_far_value += given.fillna(0)
        covered += given.notna() * len(reported)
    share = share.where(fitted["feeder"].isin([*serving, SYSTEM]), 0)

    rows = forecast.forecast(fitted, share)
    bounds = ["predicted", "median", "low", "high"]
    rows[bounds] = rows[bounds].add(so_far_value, axis="index")
    limits = targets.targets(warehouse, through).query("level != 'zone'")
    limit = rows.join(limits.set_index(["name", "index"])["limit"], on=KEYS)["limit"].astype(float)
    chance = forecast.chance_above(fitted, share, limit - so_far_value)
    rows = rows.assign(
        year=opening.year,
        months_covered=covered,
        year_to_date=so_far_value,
        limit=limit,
        chance_past_limit=np.where(limit.notna(), chance, np.nan),
        scope="reportable",
    )
    rows = rows.sort_values(
        "feeder", key=lambda names: names != SYSTEM, kind="stable", ignore_index=True
    )
    caution = "There is under a year of history, so this forecast is rough and ignores the seasons."
    notes = [caution] if len(past.months) < 12 else []
    notes += ["The year to date includes earlier totals."] if reported else []
    return noted(rows[COLUMNS], notes)


def _earlier_totals(
    warehouse: Warehouse, opening: date, through: date
) -> "tuple[list[date], pd.Series[float]]":
    """Return the year's months that earlier totals fill, and each feeder's sums of indices over them."""
    query = "select month from calendar where has_totals and month between $first and $last"
    months = warehouse.db.column(query, first=opening, last=through)
    if not months:
        return [], pd.Series(dtype=float)
    spans = [indices.window(str(month), month, month) for month in months]
    rows = pd.concat(
        indices.sums(warehouse, by, spans, "reportable").rename(columns={by: "feeder"})
        for by in ("system", "feeder")
    ).melt("feeder", list(COMPARED), var_name="index", value_name="reported")
    return months, rows.groupby(KEYS)["reported"].sum(min_count=len(months))


def _seasonal_shares(warehouse: Warehouse, opening: date, months: list[date]) -> dict[str, float]:
    """Return the share of each index that falls in `months`, going by the system's whole years."""
    history = indices.indices(
        warehouse, "system", scope="reportable", end=f"{add_months(opening, -1):%Y-%m}"
    )
    history = history[
        (history["months_covered"] > 0) & ~history["partial"] & ~history["earlier_totals"]
    ]
    starts = [date.fromisoformat(f"{period}-01") for period in history["period"]]
    history = history.assign(
        year=[year_start(month, opening.month) for month in starts],
        is_to_come=np.isin([month.month for month in starts], [month.month for month in months]),
    )
    whole = history[history.groupby("year")["year"].transform("size") == 12]
    found = {}
    for index in COMPARED:
        to_come = whole[index].where(whole["is_to_come"], 0).groupby(whole["year"]).sum()
        shares = to_come / whole.groupby("year")[index].sum()
        even = _EVEN_YEARS * len(months) / 12
        found[index] = (shares.sum() + even) / (shares.count() + _EVEN_YEARS)
    return found
