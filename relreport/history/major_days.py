"""Major event days, and the worksheet behind their threshold."""

import pandas as pd

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.months import describe_months
from relreport.base.names import name_key
from relreport.database import Row
from relreport.warehouse.store import Warehouse

_UNITS = {
    "saidi_minutes": "SAIDI minutes",
    "customer_minutes": "customer-minutes",
    "outages": "unplanned outages",
}


def major_days(warehouse: Warehouse, year: int | None) -> pd.DataFrame:
    """List the major event days. Where the log's marks decide, also list those that only our method finds."""
    _require_year(warehouse, year)
    return warehouse.db.frame(
        """select day as date, saidi_minutes,
            if(measured_in = 'saidi_minutes', threshold, null) as threshold_minutes,
            customer_minutes, measured_in, measure, threshold, is_provisional as provisional, earlier_totals,
            nullif(event_zone, '') as zone, is_major as major, by_log, by_method
        from judged_days where $year is null or year = $year order by day, lower(strip_accents(event_zone))""",
        year=year,
    )


def worksheet(warehouse: Warehouse, year: int | None) -> pd.DataFrame:
    """List the days that a threshold is drawn from, as the data stands now."""
    _require_year(warehouse, year)
    return warehouse.db.frame(
        """select threshold_days.year, day as date, measured_in, threshold_days.measure,
            case when major_method = '2.5-beta' then ln(threshold_days.measure) end as logarithm, earlier_totals,
            nullif(event_zone, '') as zone
        from threshold_days join system_days using (event_zone, day), rules
        where $year is null or threshold_days.year = $year
        order by lower(strip_accents(event_zone)), threshold_days.year, day""",
        year=year,
    )


def describe_thresholds(warehouse: Warehouse, year: int | None) -> list[str]:
    rows = warehouse.db.rows(
        """select * exclude (month), list(month order by month) as months from thresholds
        where $year is null or year = $year group by all order by months""",
        year=year,
    )
    rows.sort(key=lambda row: name_key(row["event_zone"]))
    unnamed = "In no zone, " if any(row["event_zone"] for row in rows) else ""
    notes = [
        (f"{row['event_zone']}, " if row["event_zone"] else unnamed)
        + f"{describe_months(row['months'])}: {_in_words(row)}"
        for row in rows
    ]
    if warehouse.rules.judged_by == "zone" and rows and not unnamed:
        notes.append(
            "The rulebook judges each zone, but none is named, so the system is judged as one."
            " Ingest a table of feeder, zone and customers_served."
        )
    notes += _about_marks(warehouse, year)
    if warehouse.db.value("select count(*) from threshold_days semi join total_days using (day)"):
        notes.append("Some of those days come from earlier totals; --worksheet marks them.")
    if warehouse.db.value("select count(*) from system_days where measure is null"):
        notes.append("A threshold in SAIDI minutes needs a customer count. Give --customers N.")
    return notes


def _about_marks(warehouse: Warehouse, year: int | None) -> list[str]:
    """Say where the log's marks decide, and how far our method agrees with them."""
    chosen = "by_log is not null and ($year is null or year = $year)"
    months = warehouse.db.column(
        f"select distinct month from system_days where {chosen} order by 1", year=year
    )
    if not months:
        return []
    days = warehouse.db.row(
        f"""select count(*) filter (by_log and by_method) as agreed, count(*) filter (not by_method) as logs,
            count(*) filter (not by_log) as ours
        from judged_days where {chosen}""",
        year=year,
    )
    return [
        f"The log's own marks decide in {describe_months(months)}, and our method is only a check."
        f" Days that both find: {days['agreed']:,}; only the log: {days['logs']:,}; only our method: {days['ours']:,}."
    ]


def _in_words(row: Row) -> str:
    unit, method = _UNITS[row["measured_in"]], row["method"]
    if method in ("none", "given-days"):
        return "the rulebook has no major event days." if method == "none" else "days as given."
    if method == "given-threshold":
        given = row["threshold"]
        return f"threshold {given:g} {unit}, as given." if given else "no threshold is given."
    filed = " As filed." if row["is_as_filed"] else ""
    if row["threshold"] is None:
        return (
            f"no threshold, so our method finds no major day, as under 30 days have outages.{filed}"
        )
    mean, deviation = f"{row['mean']:.5f}", f"{row['deviation']:.5f}"
    formula = f"{mean} + {row['multiplier']:g} × {deviation}"
    if method == "2.5-beta":
        formula = f"exp({formula})"
    provisional = (
        " Provisional: there is under a year of earlier history." if row["is_provisional"] else ""
    )
    return (
        f"threshold {row['threshold']:,.5f} {unit} = {formula}, from {row['days_used']:,} days,"
        f" {row['first_day']} to {row['last_day']}.{provisional}{filed}"
    )


def _require_year(warehouse: Warehouse, year: int | None) -> None:
    years = warehouse.db.column(
        "select distinct year from calendar where is_covered or has_totals order by 1"
    )
    if year is not None and year not in years:
        covered = ", ".join(map(str, years)) or said("none")
        raise InputError(
            said(
                "No file covers the reporting year {year}. Those covered are: {covered}.",
                year=year,
                covered=covered,
            )
        )
