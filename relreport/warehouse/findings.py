"""What is wrong or suspect in the data: rows set aside, warnings about rows, and notes."""

from collections.abc import Iterator, Sequence
from datetime import date

import pandas as pd

from relreport.base.errors import counted, quoted
from relreport.base.months import describe_months
from relreport.database import Row
from relreport.domain.row_rules import RULES
from relreport.domain.rulebook import Rulebook
from relreport.warehouse.store import Warehouse


def quality(warehouse: Warehouse, states: Sequence[str]) -> pd.DataFrame:
    """List findings with their rows in standard fields, ready to be corrected and ingested."""
    frame = warehouse.db.frame("marts/quality", states=list(states))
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
    return warehouse.db.rows("marts/finding_groups", file_ids=file_ids)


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
    """Return the warnings about the months from first to last, and about the whole workspace."""
    return [
        {"file": None, "rule": rule, "message": message}
        for doubts in warehouse.db.rows(
            "marts/workspace_doubts", first_month=first, last_month=last
        )
        for rule, message in (
            *_about_months(doubts),
            *_about_counts(doubts),
            *_about_marks(doubts, warehouse.rules),
        )
    ]


def _about_months(doubts: Row) -> Iterator[tuple[str, str]]:
    if months := doubts["partial_months"]:
        yield (
            "partial_months",
            (
                f"Partial months: {describe_months(months)}. Each had not ended when its data arrived, has only"
                " stray rows, or lacks a source. If one is whole, ingest its file again with --covers."
            ),
        )
    if months := doubts["uncovered_months"]:
        yield (
            "uncovered_months",
            (
                f"No file covers {describe_months(months)}, so there are no indices for then. If there were no"
                " outages, ingest a neighbouring file again with --covers."
            ),
        )


def _about_counts(doubts: Row) -> Iterator[tuple[str, str]]:
    if feeders := doubts["vanished_feeders"]:
        yield (
            "vanished_feeders",
            (
                f"A later customer count adds feeders but leaves out {quoted(feeders, 5)}, whose earlier"
                " counts still add to the system. Retire each with a count of 0, or use [feeder_aliases]."
            ),
        )
    if months := doubts["uncounted_months"]:
        yield (
            "no_counts",
            (
                f"There is no customer count for {describe_months(months)}, so SAIFI, SAIDI and the like are"
                " undefined. Give --customers N, or ingest a table of feeder and customers_served."
            ),
        )
    if months := doubts["disagreeing_counts"]:
        last = months[-1]
        other = "the setting `customers`" if last["is_setting"] else "the sum of the feeders"
        yield (
            "counts_disagree",
            (
                f"The system serves {last['customers']:,.0f} customers in {last['month']:%Y-%m},"
                f" but {other} is {last['other']:,.0f}; they differ in"
                f" {counted(len(months), 'month')}. The first is used for the system. Correct one."
            ),
        )


def _about_marks(doubts: Row, rules: Rulebook) -> Iterator[tuple[str, str]]:
    unmarked: list[str] = [
        code for code in rules.exclusions if code not in (doubts["exclusions_seen"] or [])
    ]
    if rules.planned_weight < 1 and not doubts["marks_planned"]:
        unmarked.append("planned work")
    if unmarked:
        yield (
            "no_marks",
            (
                f"The {rules.name} rulebook treats apart {', '.join(unmarked)}, but no row is marked so."
                " Add a column for it, or [exclusion_aliases] in relreport.toml, or use `relreport exclude`."
            ),
        )
    if causes := doubts["unclassed_causes"]:
        yield (
            "unclassed_causes",
            (
                f"These causes count as unknown: {quoted(causes, 5)}."
                " Class them under [cause_aliases] in relreport.toml."
            ),
        )
    if outages := doubts["idle_exclusions"]:
        yield (
            "idle_exclusions",
            (
                f"The exclusions recorded for {quoted(outages, 5)} no longer match a row. If the outage's"
                " date, id or time zone changed, run `relreport exclude` for it again."
            ),
        )
