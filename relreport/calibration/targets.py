"""The year so far against its limits, with a status that follows the year-end outlook."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from relreport.base.exports import records
from relreport.base.months import year_start
from relreport.base.names import name_key
from relreport.calibration import models, outlook
from relreport.database import Row
from relreport.history import indices, limits
from relreport.warehouse.store import Warehouse

AT_RISK_FROM = 0.25  # the chance of ending the year past the limit
_OF_OUTLOOK = ("predicted", "low", "high", "chance_past_limit")
_COLUMNS = (
    *("level", "name", "index", "year", "through", "months_covered"),
    *("limit", "year_to_date", "projected", "status", "scope", "earlier_totals", *_OF_OUTLOOK),
)
_RATIO = "caidi_minutes"  # it does not add up over months, so it can fall again


class MonthsSoFar(NamedTuple):
    covered: int  # by a log or by earlier totals
    complete: int
    logged: int


def months_so_far(warehouse: Warehouse, through: date) -> MonthsSoFar:
    """Count the reporting year's months, from its start through one of them."""
    counts = warehouse.db.run(
        """select count(*), count(*) filter (not is_partial), count(*) filter (is_covered) from calendar
        where (is_covered or has_totals) and month between $opening and $through""",
        opening=year_start(through, warehouse.rules.year_starts_in_month),
        through=through,
    )
    return MonthsSoFar(*counts.fetchall()[0])


def targets(warehouse: Warehouse, through: date) -> pd.DataFrame:
    """Compare reportable figures with their limits, from the year's start through a month."""
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    span = [indices.window("ytd", opening, through)]
    in_force = limits.in_force(warehouse, opening.year)
    actual = {
        (level, name_key(row[level] or "")): row
        for level in {each.level for each in in_force}
        for row in records(indices.sums(warehouse, level, span, "reportable"))
    }
    covered, complete, logged = months_so_far(warehouse, through)
    outlooks = _outlooks(warehouse, in_force, through) if covered and complete < 12 else {}
    rows = []
    for level, key, name, index, limit in in_force:
        seen = actual.get((level, key), {})
        value, months = seen.get(index), seen.get("months_covered", 0)
        ahead = outlooks.get((level, key, index), {}) if value is not None else {}
        projected = value
        is_retired = ahead and ahead["high"] == ahead["year_to_date"] and complete == covered
        if value is not None and index != _RATIO and not is_retired:
            # Totals for the system leave their months unknown for a place that has none.
            unknown = 12 - (covered if seen["earlier_totals"] else logged)
            projected = value * (months + unknown) / months
        row = {name: ahead.get(name) for name in _OF_OUTLOOK} | {
            "level": level,
            "name": seen.get(level, name),
            "index": index,
            "year": opening.year,
            "through": f"{through:%Y-%m}",
            "months_covered": months,
            "limit": limit,
            "year_to_date": value,
            "projected": projected,
            "scope": "reportable",
            "earlier_totals": bool(seen.get("earlier_totals")),
        }
        rows.append(row | {"status": _status(row, complete == 12, complete < covered)})
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(dict.fromkeys(_OF_OUTLOOK, float))


def _outlooks(
    warehouse: Warehouse, in_force: list[limits.Limit], through: date
) -> dict[tuple[str, str, str], Row]:
    """Return the outlook of each limited place and index, by level, key and index."""
    found = {}
    for level in {each.level for each in in_force}:
        limited = {each.index_name for each in in_force if each.level == level}
        limited &= set(outlook.FORECAST)
        keys = {each.key for each in in_force if each.level == level}
        pooled = limited.intersection(models.COMPARED) if level == "feeder" else set()
        frames = [outlook.of_places(warehouse, level, through, sorted(limited - pooled), keys)]
        if pooled:
            frames.append(outlook.of_feeders(warehouse, models.load(warehouse), through))
        for row in (row for frame in frames for row in records(frame)):
            found[level, name_key(row["feeder"]), row["index"]] = row
    return found


def _status(row: Row, is_over: bool, has_partial_months: bool) -> str:
    value, limit, chance = row["year_to_date"], row["limit"], row["chance_past_limit"]
    if value is None:
        return "no_data"
    if round(value, 9) > limit and (is_over or row["index"] != _RATIO):
        return "exceeded"
    if is_over:
        return "met"
    if chance is not None and chance >= AT_RISK_FROM:
        return "at_risk"
    # The outlook knows nothing of what a partial month holds.
    goes_by_projection = chance is None or has_partial_months
    return "at_risk" if goes_by_projection and round(row["projected"], 9) > limit else "on_course"
