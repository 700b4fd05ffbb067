"""How the year will end: what has happened, and a forecast of the rest."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.exports import noted
from relreport.base.months import add_months, year_start
from relreport.calibration import evidence, forecast
from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.calibration.models import Model
from relreport.history import indices, targets
from relreport.warehouse.store import Warehouse

_EVEN_YEARS = 3  # seasons are drawn toward an even year, as if so many such years had been seen
COLUMNS = [
    *(
        "feeder",
        "index",
        "year",
        "months_covered",
        "year_to_date",
        "predicted",
        "median",
        "low",
        "high",
    ),
    *("limit", "chance_past_limit", "scope"),
]


def outlook(warehouse: Warehouse, model: Model | None, through: date) -> pd.DataFrame:
    """Forecast the reportable year from its complete months through the given one, and all before."""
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
    """Forecast the system and the feeders. Those that are not `serving` have nothing to come."""
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    so_far = past.years[past.years["year"] == opening.year].set_index(KEYS)
    outline = forecast.outlines(past).join(so_far["observed"].rename("year_to_date"), on=KEYS)
    if len(so_far):  # without feeders that have retired
        outline = outline.dropna(subset="year_to_date")
    done = [month for month in past.months if month >= opening]
    to_come = [m for m in (add_months(opening, n) for n in range(12)) if m not in done]
    share = outline["index"].map(_seasonal_shares(warehouse, opening, to_come))
    share = share.where(outline["feeder"].isin([*serving, SYSTEM]), 0)
    so_far_value = outline["year_to_date"].fillna(0)

    rows = forecast.forecast(outline, share)
    bounds = ["predicted", "median", "low", "high"]
    rows[bounds] = rows[bounds].add(so_far_value, axis="index")
    limits = targets.targets(warehouse, through).query("level != 'zone'")
    limit = rows.join(limits.set_index(["name", "index"])["limit"], on=KEYS)["limit"].astype(float)
    chance = forecast.chance_above(outline, share, limit - so_far_value)
    rows = rows.assign(
        year=opening.year,
        months_covered=len(done),
        year_to_date=so_far_value,
        limit=limit,
        chance_past_limit=np.where(limit.notna(), chance, np.nan),
        scope="reportable",
    )
    rows = rows.sort_values(
        "feeder", key=lambda names: names != SYSTEM, kind="stable", ignore_index=True
    )
    caution = "There is under a year of history, so this knows nothing of the seasons and is rough."
    return noted(rows[COLUMNS], [caution] * (len(past.months) < 12))


def _seasonal_shares(warehouse: Warehouse, opening: date, months: list[date]) -> dict[str, float]:
    """Return the share of a year's index that falls in these months, from the system's whole years."""
    history = indices.indices(
        warehouse, "system", scope="reportable", end=f"{add_months(opening, -1):%Y-%m}"
    )
    history = history[(history["months_covered"] > 0) & ~history["partial"]]
    starts = [date.fromisoformat(f"{period}-01") for period in history["period"]]
    history = history.assign(
        year=[year_start(month, opening.month) for month in starts],
        is_to_come=np.isin([month.month for month in starts], [month.month for month in months]),
    )
    whole = history[history.groupby("year")["year"].transform("size") == 12]
    found = {}
    for index in forecast.FORECAST:
        shares = (whole[index] * whole["is_to_come"]).groupby(whole["year"]).sum() / whole.groupby(
            "year"
        )[index].sum()
        found[index] = (shares.sum() + _EVEN_YEARS * len(months) / 12) / (
            shares.count() + _EVEN_YEARS
        )
    return found
