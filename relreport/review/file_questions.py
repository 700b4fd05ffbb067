"""Questions about a whole file: whether it is older than another, and how it is to be read."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from relreport.database import Row
from relreport.review.questions import ALL_MONTHS, Question, covered_months, file_effects, id_of
from relreport.warehouse import findings, ordering
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse


def questions(warehouse: Warehouse, files: dict[int, Delivery]) -> Iterator[Question]:
    asked = set()
    for file_id, _, note in findings.file_notes(warehouse, with_questions=True):
        delivery = files[file_id]
        if note.rule in ordering.ASSUMED_OLDER:
            asked.add(file_id)
            yield from _about_order(warehouse, files, delivery, note.rule, note.values)
        elif changes := _readings(delivery, note.form, note.values):
            by_choice = {choice: {file_id: {"reading": each}} for choice, each in changes.items()}
            yield Question(
                id_of(note.form, file_id, note.values.get("field"), note.values.get("column")),
                note.form,
                note.values | {"file": delivery.name},
                tuple(changes),
                partial(file_effects, [delivery], by_choice),
                delivery.source,
                _months_of(warehouse, file_id),
            )
    for file_id, rule, other in warehouse.db.run("review/order_doubts").fetchall():
        if file_id not in asked:
            values = ordering.order_values(warehouse, file_id, rule, other)
            yield from _about_order(warehouse, files, files[file_id], rule, values)


def _readings(delivery: Delivery, form: str, values: Row) -> dict[str, Row]:
    """Return the changes to a file's reading that a note leaves to choose from, if it is a question."""
    if form == "unread_column":
        return {"unread": {}, "read": {"columns": {values["field"]: values["column"]}}}
    if form == "utc_converted":
        return {"utc": {}, "local": {"source_timezone": values["zone"]}}
    if form == "totals_or_model":
        columns = dict.fromkeys(delivery.reading.columns) | values["columns"]
        return {"model": {}, "totals": {"kind": "totals", "columns": columns}}
    return {}


def _about_order(
    warehouse: Warehouse, files: dict[int, Delivery], delivery: Delivery, rule: str, values: Row
) -> Iterator[Question]:
    other = files.get(values["other_file_id"])
    first, last = (date.fromisoformat(values[name]) for name in ("first_day", "last_day"))
    is_overtaken = other and warehouse.db.value(
        """select count(*) from files where source = $source and file_id > $id
        and first_whole_day <= $first and last_whole_day >= $last
        and position > (select max(position) from files where file_id in ($id, $other))""",
        source=delivery.source,
        id=delivery.file_id,
        other=other.file_id,
        first=first,
        last=last,
    )
    if not other or is_overtaken:
        return
    changes: dict[str, dict[int, Row]] = {
        "older": {delivery.file_id: {"older_than": other.file_id}},
        "newer": {delivery.file_id: {"older_than": None}},
    }
    yield Question(
        id_of("order", delivery.file_id),
        rule,
        values | {"file": delivery.name, "other": other.name},
        ("older", "newer") if delivery.older_than else ("newer", "older"),
        partial(file_effects, [delivery], changes),
        delivery.source,
        (first.replace(day=1), last.replace(day=1)),
        values["customer_minutes"],
        delivery.file_id,
    )


def _months_of(warehouse: Warehouse, file_id: int) -> tuple[date, date]:
    months = covered_months(warehouse, file_id)
    return (min(months), max(months)) if months else ALL_MONTHS
