"""Whether a staged file may be stored, and its findings in words."""

import json
from collections.abc import Iterable

from relreport.base.errors import InputError, counted
from relreport.database import Database, Row
from relreport.domain.reading import Reading
from relreport.domain.row_rules import RULES
from relreport.domain.sentences import is_question
from relreport.intake import offers
from relreport.intake.columns import Profiles
from relreport.intake.prediction_words import names_column
from relreport.intake.refusals import Problem, Remedy, Unreadable
from relreport.intake.staging import row_count

MOST_REJECTED = 0.2
_FIELD_AT_FAULT = {
    **dict.fromkeys(("no_start", "bad_start"), "start"),
    **dict.fromkeys(("bad_end", "end_before_start", "endless"), "end"),
    **dict.fromkeys(("no_customers", "bad_customers"), "customers_affected"),
    **dict.fromkeys(("no_served", "bad_served"), "customers_served"),
    "bad_month": "month",
}


class TooManyRejected(Unreadable):
    """A file is refused for its share of bad rows."""


def set_aside(db: Database) -> list[Row]:
    return db.rows("staging/set_aside_groups")


def require_usable(
    db: Database, reading: Reading, most_rejected: float, has_covers: bool, unread: Profiles
) -> int:
    """Refuse a staged file that is empty or has too many bad rows, else count its rows.

    Args:
        most_rejected: The share of bad rows that is allowed.
        unread: The columns that could be offered in place of one that fails.
    """
    kind, count = reading.kind, row_count(reading.kind)
    is_fix = reading.is_of_single_rows
    seen = db.row(
        f"""select coalesce({count}, 0) as rows,
            coalesce({count} filter (rule is null or rule in ('duplicate', 'cancelled', 'inactive')), 0) as usable
        from staged_{kind}"""
    )
    bad = [group for group in set_aside(db) if group["state"] == "rejected"]
    rejected = sum(group["rows"] for group in bad)
    data_rows = seen["usable"] + rejected
    if not data_rows and not (has_covers or is_fix):
        hint = "If there were no outages, say which months it stands for: --covers 2025-03."
        raise InputError(
            f"it has a header but no rows. {hint if kind == 'outages' else ''}".strip()
        )
    if rejected <= most_rejected * data_rows or (is_fix and most_rejected):
        return int(seen["rows"])
    limit = f"over {most_rejected:.0%}" if most_rejected else "--strict allows none"
    lines = [f"{rejected:,} of {counted(data_rows, 'row')} are bad ({limit}), so none was stored."]
    lines += describe(bad)
    remedies: list[Remedy] = []
    name = _FIELD_AT_FAULT.get(bad[0]["rule"], "")
    column = reading.columns.get(name) or reading.columns.get(f"{name}_date")
    if column and 2 * bad[0]["rows"] > data_rows:
        doubt = (
            f'"{column}" was read as {name}, but fails on most rows, so it may be the wrong column.'
        )
        lines[0] = f"{doubt} Name another with --map {name}=COLUMN.\n  {lines[0]}"
        remedies = list(offers.for_field(name, unread))
    elif bad[0]["rule"] == "conflicting" and kind == "customers":
        name = "customer_class" if "feeder" in reading.columns else "feeder"
        remedies = list(offers.for_field(name, unread))
    elif bad[0]["rule"] == "conflicting" and kind == "predictions":
        names = ["model", "section"] if "section" not in reading.columns else ["model"]
        remedies = [each for name in names for each in offers.for_field(name, unread)]
    elif bad[0]["rule"] == "no_weight" and "customers_served" not in reading.columns:
        own = {c: profile for c, profile in unread.items() if not names_column(c, "others")}
        remedies = list(offers.for_field("customers_served", own))
    if most_rejected and seen["usable"] and not remedies:
        lines.append(
            "  To store the good rows now, and correct the others later, give --accept-rejects."
        )
        remedies.append(Remedy({"accept_rejects": True}))
    raise TooManyRejected(Problem("\n".join(lines), tuple(remedies)))


def describe(groups: Iterable[Row], own_file: str | None = None) -> list[str]:
    """Describe each group of findings: what was found, where, and the remedy.

    A warning gets one line, and none if it is asked as a question.
    """
    lines = []
    for group in groups:
        rule = RULES[group["rule"]]
        where = ", ".join(map(str, group["lines"]))
        if more := group["rows"] - len(group["lines"]):
            where += f" and {more:,} more"
        where = f"lines {where}" if group["rows"] > 1 else f"line {where}"
        if own_file and group["file"] != own_file:
            where += f" of {group['file']}"
        if rule.state != "warning":
            lines.append(f"  {rule.state}: {rule.finding} ({where})")
            lines += [f"    {detail}" for detail in (_example(group), rule.remedy) if detail]
        elif not is_question(rule.name):
            lines.append(f"  note: {rule.finding} ({where})")
    return lines


def _example(group: Row) -> str:
    fields = json.loads(group["fields"] or "{}")
    outage = f", outage {fields['outage_id']}" if fields.get("outage_id") else ""
    if group["value"] == "":
        return f"Line {group['lines'][0]}{outage}: nothing in {group['column_name']}."
    if group["value"] is not None:
        column = f" in {group['column_name']}" if group["column_name"] else ""
        return f'Line {group["lines"][0]}{outage}: found "{group["value"][:120]}"{column}.'
    shown = ("feeder", "start", "duration_minutes", "customers_affected")
    facts = ", ".join(f"{name} {fields[name]}" for name in shown if fields.get(name))
    return facts and f"Line {group['lines'][0]}{outage}: {facts}."
