"""Whether a staged file may be stored, and its findings in words."""

import json
from collections.abc import Iterable

from relreport.base.errors import InputError, and_more
from relreport.base.messages import joined, said, said_of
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
_STATES = {
    "rejected": said("rejected"),
    "skipped": said("skipped"),
    "open": said("open"),
    "warning": said("note"),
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
        hint = said("If there were no outages, say which months it stands for: --covers 2025-03.")
        raise InputError(
            joined(" ", [said("it has a header but no rows."), hint if kind == "outages" else ""])
        )
    if rejected <= most_rejected * data_rows or (is_fix and most_rejected):
        return int(seen["rows"])
    limit = (
        said("over {most_rejected:.0%}", most_rejected=most_rejected)
        if most_rejected
        else said("--strict allows none")
    )
    lines: list[str] = [
        said_of(
            "{rejected:,} of {count:,} row is bad ({limit}), so none was stored.",
            "{rejected:,} of {count:,} rows are bad ({limit}), so none was stored.",
            data_rows,
            rejected=rejected,
            limit=limit,
        )
    ]
    lines += describe(bad)
    remedies: list[Remedy] = []
    name = _FIELD_AT_FAULT.get(bad[0]["rule"], "")
    column = reading.columns.get(name) or reading.columns.get(f"{name}_date")
    if column and 2 * bad[0]["rows"] > data_rows:
        doubt = said(
            '"{column}" was read as {name}, but fails on most rows, so it may be the wrong'
            " column. Name another with --map {name}=COLUMN.",
            column=column,
            name=name,
        )
        lines[0] = doubt + "\n  " + lines[0]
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
            "  "
            + said(
                "To store the good rows now, and correct the others later, give --accept-rejects."
            )
        )
        remedies.append(Remedy({"accept_rejects": True}))
    raise TooManyRejected(Problem(joined("\n", lines), tuple(remedies)))


def describe(groups: Iterable[Row], own_file: str | None = None) -> list[str]:
    """Describe each group of findings: what was found, where, and the remedy.

    A warning gets one line, and none if it is asked as a question.
    """
    lines: list[str] = []
    for group in groups:
        rule = RULES[group["rule"]]
        listed = and_more(", ".join(map(str, group["lines"])), group["rows"] - len(group["lines"]))
        where = said_of("line {listed}", "lines {listed}", group["rows"], listed=listed)
        if own_file and group["file"] != own_file:
            where = said("{lines} of {file}", lines=where, file=group["file"])
        opening = "  " + _STATES[rule.state] + ": " + rule.finding + " (" + where + ")"
        if rule.state != "warning":
            lines += [opening, *("    " + each for each in (_example(group), rule.remedy) if each)]
        elif not is_question(rule.name):
            lines.append(opening)
    return lines


def _example(group: Row) -> str:
    fields, line = json.loads(group["fields"] or "{}"), group["lines"][0]
    outage, column = fields.get("outage_id"), group["column_name"]
    place = (
        said("Line {line}, outage {outage}", line=line, outage=outage)
        if outage
        else said("Line {line}", line=line)
    )
    if group["value"] == "":
        return said("{place}: nothing in {column}.", place=place, column=column)
    if group["value"] is not None:
        value = group["value"][:120]
        return (
            said('{place}: found "{value}" in {column}.', place=place, value=value, column=column)
            if column
            else said('{place}: found "{value}".', place=place, value=value)
        )
    shown = ("feeder", "start", "duration_minutes", "customers_affected")
    facts = ", ".join(f"{name} {fields[name]}" for name in shown if fields.get(name))
    return facts and place + f": {facts}."
