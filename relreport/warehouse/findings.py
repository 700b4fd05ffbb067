"""What is wrong or suspect in the data: rows set aside, warnings about rows, and notes."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import pandas as pd

from relreport.base.messages import Message
from relreport.database import Row
from relreport.domain.row_rules import RULES
from relreport.domain.rulebook import Rulebook
from relreport.domain.sentences import Note, is_question, phrased, texts
from relreport.warehouse.store import Warehouse


class FileNote(NamedTuple):
    file_id: int
    file: str
    note: Note


def quality(
    warehouse: Warehouse, states: Sequence[str], questions: Sequence[Row], settled: list[str]
) -> pd.DataFrame:
    """List findings with their rows in standard fields, ready to be corrected and ingested.

    Args:
        questions: The `rule` and `message` of the open questions. Those that are about no row are listed too.
        settled: The warnings to leave out, as marts/findings takes them.
    """
    frame = warehouse.db.frame("marts/quality", states=list(states), settled=settled)
    frame["reason"] = frame["rule"].map(
        {name: f"{rule.finding}. {remedy(name)}".strip() for name, rule in RULES.items()}
    )
    if "warning" not in states:
        return frame
    general = [(file, note.rule, note.text()) for _, file, note in notes(warehouse)]
    general += [
        (each["values"].get("file"), each["rule"], each["message"])
        for each in questions
        if each["rule"] not in set(frame["rule"]) and each["rule"] not in texts("en")["notes"]
    ]
    listed = pd.DataFrame(general, columns=["file", "rule", "reason"]).assign(row_state="warning")
    return pd.concat([frame, listed], ignore_index=True).astype({"line": "Int64"})


def remedy(rule: str) -> Message:
    """Say what to do about a finding."""
    asking = phrased("words", "see_review", {}) if is_question(rule) else Message()
    return RULES[rule].remedy or asking


def grouped(warehouse: Warehouse, file_ids: Sequence[int] | None = None) -> list[Row]:
    """Summarise findings by file and rule: all of them, or those that these files raised."""
    return warehouse.db.rows("marts/finding_groups", file_ids=file_ids, settled=[])


def first_warned(warehouse: Warehouse, most: int) -> list[Row]:
    """Return the first rows of each warning that each file has raised, or that a feeder's name has."""
    rows = warehouse.db.rows("review/first_warned", settled=[], most=most)
    return [row | json.loads(row["fields"]) for row in rows]


def file_notes(warehouse: Warehouse, with_questions: bool = False) -> list[FileNote]:
    """Return the notes about whole files, less those that a later reading has outdated."""
    found = []
    for row in warehouse.db.rows(
        """select file_id, name, rule, "values", delivery -> 'reading' as reading
        from file_notes join files using (file_id) order by position, rule, "values\""""
    ):
        note, reading = Note(row["rule"], json.loads(row["values"])), json.loads(row["reading"])
        is_outdated = {
            "unread_column": note.values.get("field") in reading["columns"],
            "second_count": reading["columns"].get("customers_affected") != note.values.get("read"),
            "totals_or_model": reading["kind"] != "predictions",
            "counts_or_model": reading["kind"] != "predictions",
            "model_or_totals": reading["kind"] != "totals",
            "earlier_columns": not reading.get("keeps_earlier_columns"),
        }.get(note.form)
        if not is_outdated and (with_questions or note.has_text):
            found.append(FileNote(row["file_id"], row["name"], note))
    return found


def notes(warehouse: Warehouse) -> list[tuple[int | None, str | None, Note]]:
    """Return the notes about whole files, then those about the workspace, which have no file."""
    return [*file_notes(warehouse), *((None, None, note) for note in workspace_notes(warehouse))]


def workspace_notes(
    warehouse: Warehouse, first: date = date.min, last: date = date.max
) -> list[Note]:
    """Return the notes about the months from first to last, and about the whole workspace."""
    found = warehouse.db.rows("marts/workspace_doubts", first_month=first, last_month=last)
    return [note for doubts in found for note in _notes_of(doubts, warehouse.rules)]


def _notes_of(doubts: Row, rules: Rulebook) -> Iterator[Note]:
    for rule, column in (
        ("partial_months", "partial_months"),
        ("uncovered_months", "uncovered_months"),
        ("no_counts", "uncounted_months"),
    ):
        if doubts[column]:
            yield Note(rule, {"months": [str(month) for month in doubts[column]]})
    if months := doubts["disagreeing_counts"]:
        last = months[-1]
        values = {"month": f"{last['month']:%Y-%m}", "count": len(months)}
        values |= {"customers": last["customers"], "other": last["other"]}
        forms = {"system": "log_disagrees", "feeder": "feeders_disagree"}
        form = (
            "setting_disagrees"
            if last["is_setting"]
            else forms.get(last["level"], "zones_disagree")
        )
        yield Note("counts_disagree", values | {"form": form})
    unmarked: list[str] = [
        code for code in rules.exclusions if code not in (doubts["exclusions_seen"] or [])
    ]
    if doubts["marks_exclusions"]:  # the log has a column for them, and these have not occurred
        unmarked = []
    if rules.planned_weight < 1 and not doubts["marks_planned"]:
        unmarked.append("planned")
    if unmarked:
        yield Note("no_marks", {"rules": rules.name, "marks": ", ".join(unmarked)})
    if doubts["logged_zones"]:
        yield Note("counts_in_log", {"count": doubts["logged_zones"]})
    if doubts["vanished_places"]:
        yield Note(
            "counts_disagree", {"form": "vanished_places", "places": doubts["vanished_places"]}
        )
    if doubts["uncounted_zones"]:
        yield Note("uncounted_zones", {"zones": doubts["uncounted_zones"]})
    if doubts["idle_exclusions"]:
        yield Note("idle_exclusions", {"outages": doubts["idle_exclusions"]})
