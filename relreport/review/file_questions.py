"""Questions about a whole file: whether it is older than another."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from relreport.database import Row
from relreport.review.questions import Question, file_effects, id_of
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
    for file_id, rule, other in warehouse.db.run("review/order_doubts").fetchall():
        if file_id not in asked:
            values = ordering.order_values(warehouse, file_id, rule, other)
            yield from _about_order(warehouse, files, files[file_id], rule, values)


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
