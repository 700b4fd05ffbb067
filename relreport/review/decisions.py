"""Recording the analyst's word: voiding, amending, adding and excluding outages, and renaming feeders."""

from collections.abc import Mapping
from datetime import date, timedelta

import pandas as pd

from relreport.base.errors import InputError, indented, require_choice
from relreport.base.messages import joined, said, said_of
from relreport.base.months import parse_period
from relreport.base.names import name_key
from relreport.database import Row, sql
from relreport.domain.row_rules import RULES
from relreport.domain.rulebook import EXCLUSIONS
from relreport.review.naming import Naming, named_rows
from relreport.review.outages import described, impersonal
from relreport.warehouse import facts, outage_text, rulings
from relreport.warehouse.store import Warehouse

# The fields in which an outage's steps differ.
_OF_ONE_STEP = {
    "end",
    "duration_minutes",
    "customers_affected",
    "customer_minutes",
    "customer_id",
    "kva",
}
_SHOWN = ["outage_id", "feeder", "start", "customers_affected", "duration_minutes"]
_ORIGIN = ["source", "file", "line"]


def exclude(warehouse: Warehouse, naming: Naming, code: str, reason: str) -> pd.DataFrame:
    """Record an exclusion ("none" lifts one), and return the rows that it marks."""
    require_choice("--as", code, (*EXCLUSIONS, *warehouse.rules.own_exclusions, "none"))
    if not reason.strip():
        raise InputError(said("Say why, with --reason. It is printed in the filing."))
    rows, keys = named_rows(warehouse, naming)
    is_for_a_day = naming.outage_id is None and ":" not in (naming.start or "")
    if not is_for_a_day:  # which holds for whatever starts then, now or later
        keys = _followed(warehouse, rows, keys)
    with warehouse.deciding():
        warehouse.record("exclude", **keys, exclusion=code, reason=reason.strip())
    return pd.DataFrame(rows).assign(exclusion=code)[[*_SHOWN, "exclusion", *_ORIGIN]]


def void(warehouse: Warehouse, naming: Naming, lift: bool, reason: str) -> pd.DataFrame:
    """Record that an outage did not happen, or lift that. Returns its rows."""
    rows, keys = _one_outage(warehouse, naming)
    if lift:
        return _lift(warehouse, "void", rows, reason)
    if all(row["state"] == "void" for row in rows):
        raise InputError(said("That outage is void already. To count it again, add --lift."))
    return _decide(warehouse, "void", **keys, reason=reason)


def amend(
    warehouse: Warehouse, naming: Naming, values: Mapping[str, object], lift: bool, reason: str
) -> pd.DataFrame:
    """Record new values for some of an outage's fields, or lift all that were. Returns its rows."""
    if bool(values) == lift:
        raise InputError(said("Give either --set FIELD=VALUE or --lift."))
    rows, keys = _one_outage(warehouse, naming)
    if lift:
        return _lift(warehouse, "amend", rows, reason)
    changes = _checked(values)
    if "outage_id" in changes:
        raise InputError(
            said("An outage keeps its id. To give it another, void it and add it again.")
        )
    starts = {row["start"] for row in rows}
    if rows[1:] and (_OF_ONE_STEP & changes.keys() or ("start" in changes and len(starts) > 1)):
        raise InputError(
            said(
                "That outage has {count} rows. Choose one with --step:{steps}",
                count=len(rows),
                steps=_steps(rows),
            )
        )
    return _decide(warehouse, "amend", **keys, set=changes, reason=reason)


def add(warehouse: Warehouse, values: Mapping[str, object], reason: str) -> pd.DataFrame:
    """Record an outage, or a step of one, that no export has. Returns its row."""
    row = {name: value for name, value in _checked(values).items() if value is not None}
    if "start" not in row:
        raise InputError(said('Say when it started, with --set "start=2025-03-04 14:30".'))
    if row["start"][:10] > f"{warehouse.now() + timedelta(days=1):%Y-%m-%d}":
        raise InputError(
            said("{start} is in the future. Correct the start.", start=row["start"][:10])
        )
    for each in rulings.resolve(warehouse).rows.values():
        if (
            each.source == rulings.ADDED
            and not each.is_void
            and each.text == row | {"outage_id": row.get("outage_id", each.text["outage_id"])}
        ):
            raise InputError(
                said(
                    "That was added already, as {outage_id}. If there were two alike, give this one"
                    " an id of its own with --set outage_id=ID.",
                    outage_id=each.text["outage_id"],
                )
            )
    row.setdefault("outage_id", f"A{len(warehouse.entries('add')) + 1}")
    return _decide(warehouse, "add", set=row, reason=reason)


def rename(warehouse: Warehouse, old: str, new: str, month: str | None, reason: str) -> Row:
    """Record that a feeder goes by another name, from a month or always."""
    since = parse_period(month, warehouse.rules.year_starts_in_month).first if month else None
    if not name_key(new):
        raise InputError(said("The new name is empty. Give the feeder's present name."))
    feeders, key = warehouse.feeders, name_key(old)
    is_former_name = feeders.key(old) != key
    if key == name_key(new) and not is_former_name:
        raise InputError(said('"{old}" and "{new}" count as one name already.', old=old, new=new))
    if not is_former_name:
        warehouse.known_feeder(old)
    details = {"old": old.strip(), "new": new.strip(), "from": since and since.isoformat()}
    with warehouse.deciding():
        warehouse.record("rename", **details, reason=reason)
        facts.refresh(warehouse)
    return details


def in_period(warehouse: Warehouse, first: date, last: date) -> pd.DataFrame:
    """List the voids, amendments and additions that hold for outages of some months, as logged or as amended."""
    ruled = rulings.resolve(warehouse)
    by_number = {entry["entry"]: entry for entry in [*ruled.standing, *warehouse.entries("answer")]}
    listed = {}
    for row in ruled.rows.values():
        for entry in map(by_number.__getitem__, row.entries):
            months = {text["start"][:7] for text in [row.text, *entry.get("seen", [])]}
            if any(f"{first:%Y-%m}" <= month <= f"{last:%Y-%m}" for month in months):
                names = row.text.get("outage_id"), row.text.get("feeder"), row.text["start"]
                action = entry["action"].replace("answer", "void" if row.is_void else "amend")
                changes = impersonal(entry["set"]) if entry["action"] == "amend" else {}
                listed[entry["entry"], names] = (
                    *names,
                    action,
                    described(changes) or None,
                    changes,
                    entry["user"],
                    entry["reason"],
                )
    columns = ["outage_id", "feeder", "start", "decision", "change", "values", "user", "reason"]
    return pd.DataFrame(listed.values(), columns=columns).sort_values("start", kind="stable")


def _checked(values: Mapping[str, object]) -> Row:
    from relreport.intake.posted import checked_values  # the readers are slow to import

    changes = checked_values(values)
    if "status" in changes:
        raise InputError(said("A status is not kept. If it was no outage, use `relreport void`."))
    return changes


def _one_outage(warehouse: Warehouse, naming: Naming) -> tuple[list[Row], Row]:
    """Return the rows of the one outage or step that is named, and the keys that follow it."""
    rows, keys = named_rows(warehouse, naming)
    chosen = rows
    if naming.step is not None:
        if not 1 <= naming.step <= len(rows):
            raise InputError(
                said(
                    "There is no step {step}. Choose from:{steps}",
                    step=naming.step,
                    steps=_steps(rows),
                )
            )
        chosen = [rows[naming.step - 1]]
    if naming.outage_id is None:
        first, *others = dict.fromkeys(map(_outage_of, chosen))
        if others:
            raise InputError(
                said(
                    "That names {count} outages. Give an id, or the time in --start with --feeder,"
                    " or choose a row with --step:{steps}",
                    count=len(others) + 1,
                    steps=_steps(rows),
                )
            )
        rows = [row for row in rows if _outage_of(row) == first]
        names = {name: chosen[0][name] for name in ("outage_id", "feeder", "source")}
        start = chosen[0]["start"]
        last = start + timedelta(microseconds=1)
        keys = names | {"first_start": start.isoformat(), "last_start": last.isoformat()}
    keys = _followed(warehouse, rows, keys)
    if len(chosen) < len(rows):
        place = [chosen[0]["file_id"], chosen[0]["line"]]
        if place[0]:
            query = "from outage_rows where file_id = $file_id and line = $line"
            stored = warehouse.db.row(query, file_id=place[0], line=place[1])
            keys["row"] = outage_text.text_of(stored)
        else:
            keys["lines"] = [place]
    return chosen, keys


def _outage_of(row: Row) -> tuple[object, ...]:
    return row["source"], row["outage_id"], row["feeder_key"], row["start"]


def _followed(warehouse: Warehouse, rows: list[Row], keys: Row) -> Row:
    """Add what lets a decision follow its outage: its lines, and what the source now says of it."""
    keys = keys | {"lines": [[row["file_id"], row["line"]] for row in rows]}
    versions = rulings.chosen_rows(warehouse, [keys | {"entry": 0, "action": "amend"}])[0]
    return keys | {"seen": [outage_text.text_of(row) for row in versions if row["is_current"]]}


def _steps(rows: list[Row], most: int = 20) -> str:
    def described(row: Row) -> str:
        minutes = row["duration_minutes"]
        customers = row["customers_affected"]
        amounts = [
            said("open")
            if minutes is None
            else said_of("{count:,.10g} minute", "{count:,.10g} minutes", minutes),
            said_of("{count:,.10g} customer", "{count:,.10g} customers", customers),
        ]
        place = " ".join(filter(None, (row["outage_id"], row["feeder"])))
        return joined(", ", [f"{row['step']}: {place} {row['start']:%Y-%m-%d %H:%M}", *amounts])

    lines = [described(row) for row in rows[:most]]
    if more := len(rows[most:]):
        lines.append(said_of("and {count:,} more row", "and {count:,} more rows", more))
    return indented(lines)


def _lift(warehouse: Warehouse, action: str, rows: list[Row], reason: str) -> pd.DataFrame:
    ruled = rulings.resolve(warehouse)
    places = [rulings.Place(row["file_id"], row["line"]) for row in rows]
    held = {
        number for place in places if place in ruled.rows for number in ruled.rows[place].entries
    }
    lifts = [e["entry"] for e in ruled.standing if e["action"] == action and e["entry"] in held]
    if not lifts:
        answered = [
            each["question"] for each in warehouse.entries("answer") if each["entry"] in held
        ]
        hint = (
            " "
            + said(
                "It follows the answer to {question}, which `review` can change.",
                question=answered[-1],
            )
            if answered
            else ""
        )
        raise InputError(
            said("No `{action}` holds for that outage.{hint}", action=action, hint=hint)
        )
    with warehouse.deciding():
        warehouse.record(action, lifts=lifts, reason=reason)
        facts.refresh(warehouse)
    return _rows_at(warehouse, places)


def _decide(warehouse: Warehouse, action: str, **details: object) -> pd.DataFrame:
    """Record a decision, unless it leaves a row that cannot be used. Returns the rows as they now are."""
    with warehouse.deciding():
        warehouse.record(action, **details)
        number = warehouse.last_entry
        ruled = rulings.apply(warehouse)
        places = ruled.places.get(number, [rulings.Place(0, number)])
        for place in ruled.refused.keys() & places:
            rule = RULES[ruled.refused[place]]
            raise InputError(
                said(
                    "That cannot be: {finding}. {remedy} Nothing was recorded.",
                    finding=rule.finding,
                    remedy=rule.remedy,
                )
            )
        facts.refresh(warehouse)
    return _rows_at(warehouse, places)


def _rows_at(warehouse: Warehouse, places: list[rulings.Place]) -> pd.DataFrame:
    warehouse.db.load("places", {"file_id": "integer", "line": "integer"}, places)
    listed = f"""select *, start_local as start from ({sql.read("marts/listed_outages")})
        semi join places using (file_id, line) order by start, duration_minutes"""
    return warehouse.db.frame(listed)[[*_SHOWN, "state", *_ORIGIN]]
