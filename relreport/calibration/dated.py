"""Predictions for particular years and months, as the yearly rate that holds from each month on."""

from datetime import date

import pandas as pd

from relreport.base.messages import said
from relreport.base.months import add_months, describe_months, parse_period

_MONTHS = {"month": 1, "quarter": 3, "semester": 6, "year": 12}


def with_spans(rows: pd.DataFrame, year_starts_in_month: int) -> pd.DataFrame:
    """Give stored predictions their `first` month, and the one `after` their last."""
    spans = {
        (day, grain): _span(day, grain, year_starts_in_month)
        for day, grain in rows[["first_day", "grain"]].dropna().drop_duplicates().to_numpy()
    }
    own = [spans.get(key) for key in zip(rows["first_day"], rows["grain"], strict=True)]
    return rows.assign(
        first=pd.Series([span and span[0] for span in own], rows.index, object),
        after=pd.Series([span and span[1] for span in own], rows.index, object),
    )


def _span(day: date, grain: str, year_starts_in_month: int) -> tuple[date, date]:
    """Return a period's first month and the one after it. Quarters count from the reporting year's start."""
    first = date(day.year, day.month, 1)
    if grain != "month":
        first = add_months(parse_period(str(day.year), year_starts_in_month).first, day.month - 1)
    return first, add_months(first, _MONTHS[grain])


def _with_parts_as_months(rows: pd.DataFrame) -> pd.DataFrame:
    """Give each month of a semester or a quarter a row. Of a month's rows, the last is the finest."""
    parts = [
        own.assign(grain="month", first=[add_months(first, later) for first in own["first"]])
        for grain in ("semester", "quarter")
        if len(own := rows[rows["grain"] == grain])
        for later in range(_MONTHS[grain])
    ]
    others = rows[~rows["grain"].isin(["semester", "quarter"])]
    return pd.concat([*parts, *([others] if len(others) else [])], ignore_index=True)


def rates(rows: pd.DataFrame) -> pd.DataFrame:
    """Return `Model.dated`, given rows of feeder, index, per_year, grain, first and after.

    A month has its own prediction, else that of its year or an earlier one, else the undated one,
    else the first year's, else the average of the months that have one.
    """
    rows = _with_parts_as_months(rows)
    starts = {*rows["first"].dropna(), *rows["after"].dropna()}
    months = [add_months(min(starts), -1), *sorted(starts)]
    undated = rows["grain"].isna()
    rows = rows.assign(first=rows["first"].mask(undated, months[0]), grain=rows["grain"].fillna(""))
    keys = pd.MultiIndex.from_frame(rows[["feeder", "index"]].drop_duplicates())

    def by_month(*grains: str) -> pd.DataFrame:
        own = rows[rows["grain"].isin(grains)].sort_values("grain", kind="stable")
        latest = own.groupby(["first", "feeder", "index"])["per_year"].last()
        return latest.unstack(["feeder", "index"]).reindex(index=months, columns=keys)

    monthly = by_month("month")
    table = monthly.fillna(by_month("", "year").ffill().bfill()).fillna(monthly.mean())
    changes = table.where(table != table.shift()).rename_axis("month")
    found = changes.melt(value_name="per_year", ignore_index=False).dropna().reset_index()
    return found[["feeder", "index", "month", "per_year"]]


def holding(dated: pd.DataFrame, month: date) -> pd.DataFrame:
    """Return each feeder's and index's rate for one month."""
    so_far = dated[(dated["month"] <= month) | ~dated.duplicated(["feeder", "index"])]
    latest = so_far.drop_duplicates(["feeder", "index"], keep="last")
    return latest.drop(columns="month").reset_index(drop=True)


def stand_ins(rows: pd.DataFrame, history: list[date]) -> tuple[list[str], bool]:
    """Say which months of history have a later or another month's prediction, and if all have."""
    rows = _with_parts_as_months(rows)
    lacking: dict[date, set[str]] = {}
    for feeder, own in rows[["feeder", "grain", "first"]].drop_duplicates().groupby("feeder"):
        pairs = list(zip(own["grain"], own["first"], strict=True))
        since = min(
            (first or date.min for grain, first in pairs if grain != "month"), default=date.max
        )
        months = {first for _, first in pairs}
        for month in (month for month in history if month < since and month not in months):
            lacking.setdefault(month, set()).add(str(feeder))
    if not lacking:
        return [], False
    feeders = rows["feeder"].nunique()
    is_of_all = all(len(each) == feeders for each in lacking.values())
    has_years = (rows["grain"] == "year").any()
    stand_in = (
        said("that for a later year") if has_years else said("the average of the predicted months")
    )
    span = describe_months(sorted(lacking))
    found = (
        said(
            "The model has no prediction for {months}, so {stand_in} stands in.",
            months=span,
            stand_in=stand_in,
        )
        if is_of_all
        else said(
            "The model has no prediction of some feeders for {months}, so {stand_in} stands in.",
            months=span,
            stand_in=stand_in,
        )
    )
    remedy = said("Add those to the table, or leave them out of `validate` with --from and --to.")
    return [found + " " + remedy], len(lacking) == len(history) and is_of_all
