"""The periods that a reader can choose, each with the same months of the year before."""

from datetime import date
from itertools import groupby
from typing import NamedTuple

from relreport.base.months import add_months
from relreport.history import indices
from relreport.warehouse.store import Warehouse

RECENT = "recent"  # the part for periods that span reporting years


class Period(NamedTuple):
    period: str
    kind: str  # latest, all, year, quarter or month; or ytd or before, which a reader cannot choose
    first_month: date
    last_month: date
    part: str
    before: str | None = None

    @property
    def window(self) -> indices.Window:
        return indices.window(self.period, self.first_month, self.last_month)


def periods(warehouse: Warehouse) -> list[Period]:
    if (latest := indices.latest_twelve(warehouse)) is None:
        return []
    calendar = warehouse.db.run(
        "select month, year, is_covered or has_totals from calendar order by 1"
    ).fetchall()
    covered = [month for month, _, is_covered in calendar if is_covered]
    found = [
        Period("latest", "latest", latest.first_month, latest.last_month, RECENT),
        Period("all", "all", covered[0], covered[-1], RECENT),
    ]
    for year, rows in groupby(calendar, lambda row: str(row[1])):
        months = {month: is_covered for month, _, is_covered in rows}
        found += [Period(f"{month:%Y-%m}", "month", month, month, year) for month in months]
        if own := [month for month, is_covered in months.items() if is_covered]:
            found.append(Period(year, "year", own[0], own[-1], year))
            found += [Period(f"ytd{month:%Y-%m}", "ytd", own[0], month, year) for month in own]
    years = {month: str(year) for month, year, _ in calendar}
    for label, quarter in groupby(covered, lambda month: f"{month.year}-Q{(month.month + 2) // 3}"):
        own = list(quarter)
        found.append(Period(label, "quarter", own[0], own[-1], years[own[-1]]))
    return _with_years_before(found, covered)


def _with_years_before(chosen: list[Period], covered: list[date]) -> list[Period]:
    known = {(p.kind, p.first_month, p.last_month): p.period for p in chosen}
    found = []
    for period in chosen:
        first, last = add_months(period.first_month, -12), add_months(period.last_month, -12)
        before = known.get((period.kind, first, last))
        if period.kind in ("all", "ytd") or not any(first <= month <= last for month in covered):
            before = None
        elif before is None:
            before = f"before{period.period}"
            found.append(Period(before, "before", first, last, period.part))
        found.append(period._replace(before=before))
    return found
