"""The year so far against its limits."""

from datetime import date

import pandas as pd

from relreport.base.exports import records
from relreport.base.months import year_start
from relreport.base.names import name_key
from relreport.history import indices
from relreport.warehouse.store import Warehouse

_COLUMNS = (
    *("level", "name", "index", "year", "through", "months_covered"),
    *("limit", "year_to_date", "projected", "status", "scope", "earlier_totals"),
)


def targets(warehouse: Warehouse, through: date) -> pd.DataFrame:
    """Compare reportable figures with their limits, from the year's start through a month."""
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    span = [indices.window("ytd", opening, through)]
    limits = _limits(warehouse, opening.year)
    actual = {
        (level, name_key(row[level] or "")): row
        for level in {level for level, _, _ in limits}
        for row in records(indices.sums(warehouse, level, span, "reportable"))
    }
    to_come, is_over = warehouse.db.run(
        """select 12 - count(*), count(*) filter (not is_partial) = 12 from calendar
        where (is_covered or has_totals) and month between $opening and $through""",
        opening=opening,
        through=through,
    ).fetchall()[0]
    rows = []
    for (level, key, index), (name, limit) in limits.items():
        row = actual.get((level, key), {})
        value, months = row.get(index), row.get("months_covered", 0)
        projected = value
        if value is not None and index != "caidi_minutes":
            projected = value * (months + to_come) / months
        status = _status(index, limit, value, projected, is_over)
        place = (level, row.get(level, name), index, opening.year, f"{through:%Y-%m}", months)
        rows.append(
            (*place, limit, value, projected, status, "reportable", bool(row.get("earlier_totals")))
        )
    return pd.DataFrame(rows, columns=list(_COLUMNS))


def _limits(warehouse: Warehouse, year: int) -> dict[tuple[str, str, str], tuple[str, float]]:
    """Return the limits in force. The user's outrank the rulebook's, and a dated one an undated one."""
    settings = warehouse.settings
    limits: dict[tuple[str, str, str], tuple[str, float]] = {
        ("system", "system", index): ("system", limit)
        for index, limit in warehouse.rules.limits.items()
    }
    for target in sorted(settings.targets, key=lambda target: target.year is not None):
        if target.year in (None, year):
            level = "feeder" if target.feeder else "zone" if target.zone else "system"
            name = target.feeder or target.zone or "system"
            key = warehouse.feeders.key(name) if target.feeder else name_key(name)
            limits[level, key, target.index] = (name, target.limit)
    return limits


def _status(
    index: str, limit: float, value: float | None, projected: float | None, is_over: bool
) -> str:
    if value is None or projected is None:
        return "no_data"
    if round(value, 9) > limit and (is_over or index != "caidi_minutes"):  # CAIDI can fall again
        return "exceeded"
    return "met" if is_over else "at_risk" if round(projected, 9) > limit else "on_course"
