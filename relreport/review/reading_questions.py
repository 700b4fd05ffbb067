"""Questions about how files are read. Those about a column are asked once for all files with its header."""

import math
from collections.abc import Iterator
from datetime import date
from functools import partial

from relreport.base.names import phrase
from relreport.database import Row
from relreport.domain.fields import field_names
from relreport.domain.sentences import Note
from relreport.review.questions import (
    ALL_MONTHS,
    NO_MONTHS,
    Effect,
    Question,
    covered_months,
    file_effects,
    id_of,
)
from relreport.warehouse import findings
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse

_OF_A_HEADER = ("unread_column", "second_count", "earlier_columns")
_OTHER_KINDS = {"totals_or_model": "totals", "counts_or_model": "customers"}


def questions(warehouse: Warehouse, files: dict[int, Delivery]) -> Iterator[Question]:
    alike: dict[str, tuple[Note, list[Delivery]]] = {}
    for file_id, _, note in findings.file_notes(warehouse, with_questions=True):
        delivery, about = (
            files[file_id],
            (note.values.get("field"), phrase(note.values.get("column", ""))),
        )
        if note.form in _OF_A_HEADER:
            question = id_of(note.form, sorted(map(phrase, delivery.reading.header)), about)
            alike.setdefault(question, (note, []))[1].append(delivery)
        elif changes := _of_one_file(warehouse, delivery, note):
            by_choice = {choice: {file_id: {"reading": each}} for choice, each in changes.items()}
            yield Question(
                id_of(note.form, file_id, note.values.get("field"), note.values.get("column")),
                note.form,
                note.values | {"file": delivery.name},
                tuple(changes),
                partial(file_effects, [delivery], by_choice),
                delivery.source,
                NO_MONTHS if note.form == "model_or_totals" else _months_of(warehouse, [delivery]),
            )
    for question, (note, noted) in alike.items():
        effects = _of_a_header(noted[0], note, files)
        values = {name: value for name, value in note.values.items() if name != "telling"}
        yield Question(
            question,
            note.form,
            values | {"file": noted[0].name},
            tuple(effects),
            effects.copy,
            noted[0].source,
            _months_of(warehouse, noted),
            _at_stake(warehouse, note, noted),
        )
    yield from _own_shares(warehouse, files)


def _of_one_file(warehouse: Warehouse, delivery: Delivery, note: Note) -> dict[str, Row]:
    """Return the changes to a file's reading that a note leaves to choose from, if it is a question."""
    if note.form == "utc_converted":
        return {"utc": {}, "local": {"source_timezone": note.values["zone"]}}
    if kind := _OTHER_KINDS.get(note.form):
        columns = dict.fromkeys(delivery.reading.columns) | note.values["columns"]
        return {"model": {}, kind: {"kind": kind, "columns": columns}}
    if note.form == "model_or_totals" and warehouse.db.value(
        "review/logged_totals", file_id=delivery.file_id
    ):
        columns = dict.fromkeys(delivery.reading.columns) | note.values["columns"]
        as_model = {"kind": "predictions", "columns": columns, "figures": note.values["figures"]}
        return {"totals": {}, "model": as_model}
    return {}


def _of_a_header(delivery: Delivery, note: Note, files: dict[int, Delivery]) -> dict[str, Effect]:
    header = delivery.reading.header
    if note.form == "earlier_columns":
        unread = dict.fromkeys(field_names(delivery.reading.kind))
        own = [each for each in files.values() if each.is_among({"header": header})]
        as_now = {
            each.file_id: {
                "reading": each.reading.model_dump(
                    mode="json",
                    include={"format", "by_substation", "keeps_earlier_columns", "figures"},
                )
                | {"columns": unread | each.reading.columns}
            }
            for each in own
        }
        return {"earlier": {"files": as_now}, "today": {"reread": list(as_now)}}
    name, column, read = (note.values.get(key) for key in ("field", "column", "read"))
    columns = {"unread": read, "read": column} | ({"added": f"{read}+{column}"} if read else {})
    return {
        choice: {
            "alike": [{"header": header, "changes": {"reading": {"columns": {name: chosen}}}}],
            "layout": {"header": header, "map": {name: chosen or ""}},
        }
        for choice, chosen in columns.items()
    }


def _at_stake(warehouse: Warehouse, note: Note, noted: list[Delivery]) -> float | None:
    """Return the customer-minutes of the rows that an unread column marks."""
    if not note.values.get("telling"):
        return None
    minutes: float | None = warehouse.db.value(
        "review/marked_minutes",
        file_ids=[each.file_id for each in noted],
        name=note.values["column"],
        values=note.values["telling"],
    )
    return minutes


def _own_shares(warehouse: Warehouse, files: dict[int, Delivery]) -> Iterator[Question]:
    """Ask about each log whose own shares of SAIDI do not add up to ours."""
    units = {
        file_id: {"saidi_minutes": [1], "saidi_hours": [60], "saidi": [1, 60]}[name]
        for file_id, each in files.items()
        for name in ("saidi", "saidi_minutes", "saidi_hours")
        if each.reading.kind == "outages"
        and name in each.reading.columns
        and not each.reading.minutes_per_share
    }
    for row in warehouse.db.rows("review/own_shares") if units else []:
        if row["file_id"] not in units or row["is_by_place"]:
            continue
        delivery, served = files[row["file_id"]], row["served"]
        # A log may divide by a thousand customers in hours, or by sixty thousand in minutes.
        apart = row["behind"] / (served or row["behind"])
        _, unit = min((abs(math.log(apart / size)), size) for size in units[delivery.file_id])
        behind = (served or row["behind"] / unit) * unit
        theirs = row["shares"] * behind
        if any(
            abs(row[name] - theirs) <= 0.05 * theirs for name in ("minutes", "sustained_minutes")
        ):
            continue
        months = row["first_month"], row["last_month"]
        values = {
            "file": delivery.name,
            "ours": row["minutes"] / behind * unit,
            "theirs": row["shares"] * unit,
        }
        values["column"] = next(
            c for name, c in delivery.reading.columns.items() if name.startswith("saidi")
        )
        if row["is_steady"]:
            implied = round(row["behind"] / unit)
            rule, values = "own_count", values | {"implied": implied, "served": served}
            counted = {"feeder": None, "customers": implied, "is_mistake": False}
            each_month = [
                counted | {"month": str(month)}
                for month in covered_months(warehouse, delivery.file_id)
            ]
            effects: dict[str, Effect] = {"ours": {}, "theirs": {"counts": each_month}}
        else:
            changes = {
                "ours": {},
                "theirs": {delivery.file_id: {"reading": {"minutes_per_share": behind}}},
            }
            rule, effects = "own_saidi", file_effects([delivery], changes)
        stake = abs(row["minutes"] - theirs)
        yield Question(
            id_of(rule, delivery.file_id),
            rule,
            values,
            tuple(effects),
            effects.copy,
            delivery.source,
            months,
            stake,
        )


def _months_of(warehouse: Warehouse, files: list[Delivery]) -> tuple[date, date]:
    query = "select month from coverage where list_contains($ids, file_id)"
    months = warehouse.db.column(query, ids=[each.file_id for each in files])
    return (min(months), max(months)) if months else ALL_MONTHS
