"""Whether a staged file may be stored, and its findings in words."""

import json
from collections.abc import Iterable

from relreport.base.errors import InputError, counted
from relreport.database import Database, Row
from relreport.domain.row_rules import RULES
from relreport.domain.sentences import is_question

MOST_REJECTED = 0.2


def set_aside(db: Database) -> list[Row]:
    return db.rows("staging/set_aside_groups")


def require_usable(db: Database, kind: str, strict: bool, is_fix: bool, has_covers: bool) -> int:
    """Refuse a staged file that is empty or has too many bad rows, else count its rows."""
    seen = db.row(
        f"""select count(*) as rows, count(*) filter (rule is null or rule in ('duplicate', 'cancelled')) as usable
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
    if (strict and rejected) or (rejected > MOST_REJECTED * data_rows and not is_fix):
        limit = "--strict allows none" if strict else f"over {MOST_REJECTED:.0%}"
        opening = (
            f"{rejected:,} of {counted(data_rows, 'row')} are bad ({limit}), so none was stored."
        )
        raise InputError("\n".join([opening, *describe(bad)]))
    return int(seen["rows"])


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
            lines.append(f"  {rule.state}: {rule.en} ({where})")
            lines += [f"    {detail}" for detail in (_example(group), rule.remedy) if detail]
        elif not is_question(rule.name):
            lines.append(f"  note: {rule.en} ({where})")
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
