"""The year-end outlook: the year to date, plus a forecast of the remaining months."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.exports import noted
from relreport.base.messages import said
from relreport.base.months import add_months, year_start
from relreport.base.names import name_key
from relreport.calibration import evidence, forecast, system_forecast
from relreport.calibration.evidence import KEYS, SYSTEM
from relreport.calibration.lognormal import Lognormal
from relreport.calibration.models import COMPARED, Model
from relreport.history import indices, limits
from relreport.warehouse.store import Warehouse

FORECAST = [*COMPARED, "tiu_minutes"]  # the indices that have an outlook
COLUMNS = [
    *("feeder", "index", "year", "months_covered", "year_to_date"),
    *("predicted", "median", "low", "high", "limit", "chance_past_limit", "scope"),
]


def outlook(warehouse: Warehouse, model: Model | None, through: date) -> pd.DataFrame:
    """Forecast the year's reportable indices from all complete months up to `through`."""
    has_momentaries = evidence.has_momentaries(warehouse)
    wanted = sorted(index for index in COMPARED if has_momentaries or index != "maifi")
    parts = [of_places(warehouse, SYSTEM, through, wanted), of_feeders(warehouse, model, through)]
    if not (parts := [part for part in parts if len(part)]):
        raise InputError(
            said("An outlook needs a complete month and a customer count. Ingest those first.")
        )
    rows, notes = pd.concat(parts, ignore_index=True), []
    if rows["is_rough"].any():
        notes.append(
            "There is under a year of history, so this forecast is rough and ignores the seasons."
        )
    if rows["earlier_totals"].any():
        notes.append("The year to date includes earlier totals.")
    if evidence.has_storms(warehouse, "reportable") and (rows["feeder"] != SYSTEM).any():
        notes.append(forecast.WITH_STORMS)
    return noted(rows[COLUMNS], notes)


def of_places(
    warehouse: Warehouse,
    level: str,
    through: date,
    wanted: Sequence[str],
    keys: Collection[str] = (SYSTEM,),
) -> pd.DataFrame:
    """Forecast the system, or some zones or feeders, each from its own months alone.

    The column `feeder` holds the place's name.
    """
    if not wanted:
        return pd.DataFrame()
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    span = [indices.window("ytd", opening, through)]
    to_date = indices.sums(warehouse, level, span, "reportable", complete_only=True)
    limit_of = _limits(warehouse, level, opening.year)
    logged = warehouse.db.column(
        "select month from calendar where is_covered and not is_partial and month <= $through order by 1",
        through=through,
    )
    spread = _yearly_totals(warehouse, level, opening)
    rows = []
    for name, months in monthly(warehouse, level, through).groupby(level):
        if (key := name_key(str(name))) not in keys:
            continue
        is_retired = bool(logged) and months.index[-1] < logged[-1]
        for index in wanted:
            history = months[index].dropna()
            if history.empty:
                continue
            done = history[history.index >= opening]
            # The year to date is a ratio of sums, and so a little apart from the sum of its months.
            own = to_date[(to_date[level] == name) & (to_date["months_covered"] == len(done))]
            so_far = next(iter(own[index].dropna()), done.sum())
            absent = set(logged).difference(months.index)  # the place did not exist yet
            to_come = [] if is_retired else _to_come(opening, {*done.index, *absent})
            earlier = spread.loc[spread[level] == name, index].dropna()
            earlier = earlier[~earlier.index.isin(history.index)]
            customers = months["customers_served"].fillna(1).max()
            rest = system_forecast.forecast(history, customers, to_come, earlier)
            rows.append(
                {"feeder": name, "index": index, "months_covered": len(done)}
                | _year_end(so_far, rest, limit_of.get((key, index), np.nan))
                | {"is_rough": len(history) + len(earlier) < 12}
                | {"earlier_totals": months["earlier_totals"][done.index].any()}
            )
    return pd.DataFrame(rows).assign(year=opening.year, scope="reportable")


def of_feeders(warehouse: Warehouse, model: Model | None, through: date) -> pd.DataFrame:
    """Forecast all feeders together. One that is retired has no further outages."""
    past = evidence.gather(warehouse, model, "reportable", last=through, modelled_only=False)
    if past.feeders.empty:
        return pd.DataFrame()
    serving = warehouse.db.column(
        "select feeder from studied where month = (select max(month) from studied)"
    )
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    so_far = past.years[past.years["year"] == opening.year].set_index(KEYS)
    fitted = forecast.fit(past).join(so_far["observed"].rename("year_to_date"), on=KEYS)
    fitted = fitted[fitted["feeder"] != SYSTEM]
    if len(so_far):  # leave out feeders that were retired before this year
        fitted = fitted.dropna(subset="year_to_date")

    done = [month for month in past.months if month >= opening]
    reported, totals = _earlier_totals(warehouse, opening, through)
    given = fitted.join(totals, on=KEYS)["reported"] if reported else fitted["expected"] * np.nan
    system = monthly(warehouse, SYSTEM, through)

    def share_after(known: list[date]) -> "pd.Series[float]":
        months = _to_come(opening, known)
        shares = {each: system_forecast.share_of_year(system[each], months) for each in COMPARED}
        return fitted["index"].map(shares)

    share = share_after(done).where(given.isna(), share_after([*done, *reported]))
    rest = forecast.forecast(fitted, share.where(fitted["feeder"].isin(serving), 0))
    limit_of = _limits(warehouse, "feeder", opening.year)
    limit = [limit_of.get((name_key(name), index), np.nan) for name, index in fitted[KEYS].values]
    return fitted[KEYS].assign(
        **_year_end(fitted["year_to_date"].fillna(0) + given.fillna(0), rest, np.array(limit)),
        year=opening.year,
        months_covered=len(done) + given.notna() * len(reported),
        scope="reportable",
        is_rough=len(past.months) < 12,
        earlier_totals=given.notna(),
    )


def last_years_errors(months: pd.DataFrame, this_year: date) -> pd.DataFrame:
    """Say how far last year was from our forecast, and from the year before it.

    Args:
        months: The system's rows of `monthly`.
        this_year: The first month of the present reporting year.
    """
    opening, rows = add_months(this_year, -12), []
    for index in COMPARED:
        history = months.loc[months.index < this_year, index].dropna()
        earlier, held = history[history.index < opening], history[history.index >= opening]
        if len(held) == 12 and len(earlier) >= 12:
            ours = system_forecast.forecast(earlier, 1, list(held.index)).mean
            rows.append((index, abs(ours - held.sum()), abs(earlier.tail(12).sum() - held.sum())))
    return pd.DataFrame(rows, columns=["index", "ours", "simple"])


def monthly(warehouse: Warehouse, level: str, through: date) -> pd.DataFrame:
    """Return the reportable indices of each complete month, earlier totals too, indexed by month."""
    rows = indices.indices(warehouse, level, scope="reportable", end=f"{through:%Y-%m}")
    rows = rows[(rows["months_covered"] > 0) & ~rows["partial"]]
    months = [date.fromisoformat(f"{period}-01") for period in rows["period"]]
    return rows.set_axis(pd.Index(months, dtype="object"))


def _yearly_totals(warehouse: Warehouse, level: str, opening: date) -> pd.DataFrame:
    """Return the earlier years that totals fill, with a twelfth of each index for each of their months."""
    years = warehouse.db.column(
        """select min(month) from calendar where has_totals and month < $opening
        group by year having count(*) = 12""",
        opening=opening,
    )
    if not years:
        return pd.DataFrame(columns=[level, *FORECAST], dtype=float)
    spans = [indices.window(str(first), first, add_months(first, 11)) for first in years]
    rows = indices.sums(warehouse, level, spans, "reportable")
    months = [
        [add_months(date.fromisoformat(each), n) for n in range(12)] for each in rows["period"]
    ]
    twelfths = rows[[level]].join(rows[FORECAST].astype(float) / 12)
    twelfths["month"] = pd.Series(months, dtype="object")
    return twelfths.explode("month").set_index("month")


def _limits(warehouse: Warehouse, level: str, year: int) -> dict[tuple[str, str], float]:
    own = (each for each in limits.in_force(warehouse, year) if each.level == level)
    return {(each.key, each.index_name): each.limit for each in own}


def _to_come(opening: date, known: Collection[date]) -> list[date]:
    return [month for month in (add_months(opening, n) for n in range(12)) if month not in known]


def _year_end(so_far: Any, rest: Lognormal, limit: Any) -> dict[str, Any]:
    """Return the outlook's figures, for one row or for arrays of rows."""
    figures = {name: so_far + value for name, value in rest.summary().items()}
    chance = rest.chance_above(limit - so_far) + 0 * limit  # NaN where there is no limit
    return {"year_to_date": so_far, **figures, "limit": limit, "chance_past_limit": chance}


def _earlier_totals(
    warehouse: Warehouse, opening: date, through: date
) -> "tuple[list[date], pd.Series[float]]":
    """Return the year's months that earlier totals fill, and each feeder's sums of indices over them."""
    query = "select month from calendar where has_totals and month between $first and $last"
    months = warehouse.db.column(query, first=opening, last=through)
    if not months:
        return [], pd.Series(dtype=float)
    spans = [indices.window(str(month), month, month) for month in months]
    rows = indices.sums(warehouse, "feeder", spans, "reportable")
    rows = rows.melt("feeder", list(COMPARED), var_name="index", value_name="reported")
    return months, rows.groupby(KEYS)["reported"].sum(min_count=len(months))
