"""Putting a file in its place among those of its source, so that an older export never undoes a newer."""

from relreport.database import Row
from relreport.domain.sentences import Note
from relreport.warehouse import deliveries, replay, spans
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse

# The doubts about a file's age, of which these say that it is assumed to be the older one.
ASSUMED_OLDER = ("reverted", "ends_early", "inside_window")


def place(
    warehouse: Warehouse, delivery: Delivery, notes: list[Note], among: set[int] | None = None
) -> Delivery:
    """Merge a staged file as the newest, then move it before any file that proves newer.

    Returns the delivery as it is to be journalled. `among` limits the other files to these.
    """
    entries = warehouse.entries(*deliveries.ACTIONS)

    def store(draft: Delivery, staged: tuple[int, list[Note]] | None = None) -> Delivery:
        entry = {"action": "ingest", "delivery": draft.model_dump()}
        files = deliveries.in_effect(deliveries.not_retracted([*entries, entry]))
        wanted = [each for each in files if among is None or each.file_id in among]
        replay.bring_to(warehouse, wanted, staged)
        return draft

    store(delivery, (delivery.file_id, notes))
    is_placed = delivery.replace or delivery.supersedes or delivery.older_than or delivery.pulled
    if is_placed or delivery.is_of_single_rows or delivery.format == 1:
        return delivery
    *earlier, own = warehouse.db.rows(
        """select * exclude (delivery) from files semi join (from files where file_id = $id) as own
        on (own.source, own.kind) = (files.source, files.kind) and files.position <= own.position
        order by position""",
        id=delivery.file_id,
    )
    newer = next((each for each in earlier if _is_dated_later(each, own)), None)
    if newer and not delivery.exported_at and not own["accepted"] + own["open"] + own["skipped"]:
        # A deletion leaves no modification time, so a file that only lacks rows may well be newer.
        delivery, newer = store(delivery.model_copy(update={"modified_at": None})), None
        own["exported_at"] = None
    doubt = None
    if not newer and own["style"] == "window":
        newer = next((each for each in earlier if _ends_later(each, own)), None)
        is_inside = newer and newer["first_day"] < own["first_day"]
        if is_inside and own["accepted"] + own["open"] + own["removed"]:
            doubt = "inside_window"
    if not newer:
        doubt, newer = _signs_of_age(warehouse, delivery, earlier)
    if not newer:
        return delivery
    told = list(delivery.notes)
    if doubt:
        told.append((doubt, order_values(warehouse, delivery.file_id, doubt, newer["file_id"])))
    return store(delivery.model_copy(update={"older_than": newer["file_id"], "notes": tuple(told)}))


def _is_dated_later(other: Row, own: Row) -> bool:
    """Whether the times of export show that another file is newer. No export holds later outages."""
    if not own["exported_at"]:
        return False
    if other["exported_at"]:
        return bool(other["exported_at"] > own["exported_at"])
    return bool(other["last_moment"] and other["last_moment"].date() > own["exported_at"].date())


def _ends_later(other: Row, own: Row) -> bool:
    is_dated = own["exported_at"] and other["exported_at"]
    has_days = other["last_day"] and own["last_day"] and other["style"] == "window"
    return bool(has_days and not is_dated and other["last_day"] > own["last_day"])


def _signs_of_age(
    warehouse: Warehouse, delivery: Delivery, earlier: list[Row]
) -> tuple[str | None, Row | None]:
    signs = dict(
        warehouse.db.run(
            """select distinct other_file_id, rule from row_warnings
            where file_id = $id and list_contains($rules, rule)""",
            id=delivery.file_id,
            rules=list(ASSUMED_OLDER),
        ).fetchall()
    )
    newer = next((each for each in earlier if each["file_id"] in signs), None)
    if newer is None:
        return None, None
    # An export that runs several days beyond the latest whole one is newer, though it undoes a correction.
    is_whole = newer["first_compared_day"] is not None or newer["style"] == "changes"
    later_days = warehouse.db.value(
        "review/later_days", file_id=delivery.file_id, other=newer["file_id"]
    )
    if is_whole and later_days >= spans.SEVERAL_DAYS:
        return None, None
    return signs[newer["file_id"]], newer


def order_values(warehouse: Warehouse, file_id: int, rule: str, other_file_id: int) -> Row:
    """Describe what a file changes when it is taken for the newer one."""
    row = warehouse.db.row("review/order_stake", file_id=file_id, rule=rule)
    lines = {"first": row.pop("lines") or [], "count": row.pop("line_count")}
    days = {name: str(row.pop(name)) for name in ("first_day", "last_day")}
    return row | days | {"lines": lines, "other_file_id": other_file_id}
