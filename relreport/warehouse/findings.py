"""What is wrong or suspect in the data: rows set aside, warnings about rows, and notes."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from relreport.base.errors import counted, quoted
from relreport.base.months import describe_months
from relreport.database import Row, sql
from relreport.domain.row_rules import RULES
from relreport.intake import acceptance
from relreport.warehouse.store import Warehouse

_FIELDS = (
    *("outage_id", "feeder", "start", "end", "duration_minutes", "customers_affected"),
    *("customer_minutes", "customer_id", "momentary", "operations", "planned", "cause"),
    *("exclusion", "kva", "section", "equipment", "phases", "row_id"),
)


def quality(warehouse: Warehouse, states: Sequence[str]) -> pd.DataFrame:
    """List findings with their rows in standard fields, ready to be corrected and ingested."""
    fields = ", ".join(f"""fields ->> '{name}' as "{name}\"""" for name in _FIELDS)
    frame = warehouse.db.frame(
        f"""select state as row_state, file, line, rule, column_name as "column", value,
            null::varchar as reason, {fields}, saidi_minutes as effect_on_saidi, origin
        from ({sql.read("marts/findings")})
        where list_contains($states, state)
        order by list_position($states, state), position, line, rule""",
        states=list(states),
    )
    reasons = {name: f"{rule.en}. {rule.remedy}".strip() for name, rule in RULES.items()}
    frame["reason"] = frame["rule"].map(reasons)
    if "warning" not in states:
        return frame
    general = pd.DataFrame(
        [
            {"row_state": "warning", "file": n["file"], "rule": n["rule"], "reason": n["message"]}
            for n in notes(warehouse)
        ]
    )
    return pd.concat([frame, general], ignore_index=True).astype({"line": "Int64"})


def grouped(warehouse: Warehouse, file_ids: Sequence[int] | None = None) -> list[Row]:
    """Summarise findings by file and rule: all of them, or those that these files raised."""
    return warehouse.db.rows(
        f"""select
            raised_by, file, state, {acceptance.SUMMARY},
            sum(saidi_minutes) as saidi_minutes,
            ratio(sum(customer_minutes), (select sum(customer_minutes) from day_sums)) as share
        from ({sql.read("marts/findings")})
        where $ids is null or list_contains($ids::integer[], raised_by)
        group by raised_by, position, file, state, rule
        order by position, list_position(['rejected', 'open', 'warning'], state), rule""",
        ids=file_ids,
    )


def file_notes(warehouse: Warehouse) -> list[Row]:
    return warehouse.db.rows(
        """select file_id, name as file, rule, message
        from file_notes join files using (file_id) order by position, rule, message"""
    )


def notes(warehouse: Warehouse) -> list[Row]:
    """Return the warnings about whole files, then those about the workspace."""
    return file_notes(warehouse) + workspace_notes(warehouse)


def workspace_notes(
    warehouse: Warehouse, first: date = date.min, last: date = date.max
) -> list[Row]:
    warehouse.db.run(
        """create or replace temp table noted_months as
        select system_months.*, given_customers as customers
        from system_months, rules where month between $first and $last""",
        first=first,
        last=last,
    )
    if not warehouse.db.value("select count(*) from noted_months"):
        return []
    found = {**_about_months(warehouse), **_about_counts(warehouse), **_about_marks(warehouse)}
    return [{"file": None, "rule": rule, "message": text} for rule, text in found.items() if text]


def _months(warehouse: Warehouse, condition: str) -> str:
    query = f"select month from noted_months where {condition} order by month"
    return describe_months(warehouse.db.column(query))


def _about_months(warehouse: Warehouse) -> dict[str, str]:
    partial, uncovered = _months(warehouse, "is_partial"), _months(warehouse, "not is_covered")
    return {
        "partial_months": partial
        and f"Partial months: {partial}. Each had not ended when its data arrived, has only stray"
        " rows, or lacks a source. If one is whole, ingest its file again with --covers.",
        "uncovered_months": uncovered
        and f"No file covers {uncovered}, so there are no indices for then. If there were no"
        " outages, ingest a neighbouring file again with --covers.",
    }


def _about_counts(warehouse: Warehouse) -> dict[str, str]:
    uncounted = _months(warehouse, "is_covered and customers_served is null")
    rival = warehouse.db.rows(
        """select month, customers_served, count(*) over () as months,
            if(customers != customers_served, customers, feeders_customers) as other,
            if(customers != customers_served, 'the setting `customers`', 'the sum of the feeders') as name
        from noted_months
        where is_covered and (customers != customers_served or abs(feeders_customers - customers_served) > 0.5)
        order by month desc limit 1"""
    )
    vanished = warehouse.db.column("marts/vanished_feeders")
    return {
        "vanished_feeders": quoted(vanished, 5)
        and f"A later customer count adds feeders but leaves out {quoted(vanished, 5)}, whose earlier"
        " counts still add to the system. Retire each with a count of 0, or use [feeder_aliases].",
        "no_counts": uncounted
        and f"There is no customer count for {uncounted}, so SAIFI, SAIDI and the like are"
        " undefined. Give --customers N, or ingest a table of feeder and customers_served.",
        "counts_disagree": "".join(
            f"The system serves {row['customers_served']:,.0f} customers in {row['month']:%Y-%m},"
            f" but {row['name']} is {row['other']:,.0f}; they differ in"
            f" {counted(row['months'], 'month')}. The first is used for the system. Correct one."
            for row in rival
        ),
    }


def _about_marks(warehouse: Warehouse) -> dict[str, str]:
    db, rules = warehouse.db, warehouse.rules
    seen = db.column("select distinct exclusion from day_sums")
    unmarked: list[str] = [code for code in rules.exclusions if code not in seen]
    if rules.planned_weight < 1 and not db.value(
        """select exists (from day_sums where is_planned)
            or exists (from wordings where is_planned is not null)"""
    ):
        unmarked.append("planned work")
    unclassed = db.column(
        """select cause from wordings semi join (from cause_classes where cause_class is null) using (cause)
        where is_planned is not true group by cause order by sum(rows) desc, cause"""
    )
    idle = db.column(
        """select coalesce(outage_id, first_start::date::varchar) from marks
        where entry not in (select unnest(entries) from marked_rows) order by entry"""
    )
    return {
        "no_marks": ", ".join(unmarked)
        and f"The {rules.name} rulebook treats apart {', '.join(unmarked)}, but no row is marked so."
        " Add a column for it, or [exclusion_aliases] in relreport.toml, or use `relreport exclude`.",
        "unclassed_causes": quoted(unclassed, 5)
        and f"These causes count as unknown: {quoted(unclassed, 5)}."
        " Class them under [cause_aliases] in relreport.toml.",
        "idle_exclusions": quoted(idle, 5)
        and f"The exclusions recorded for {quoted(idle, 5)} no longer match a row. If the outage's"
        " date, id or time zone changed, run `relreport exclude` for it again.",
    }
