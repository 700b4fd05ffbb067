"""Making the stored rows agree with a list of files, by reading from the archive those that need it.

This one mechanism serves for a new file, a retraction, a superseding or an older file, a file read
with other options, an answer, a renamed feeder, a new time zone, and a rebuild.
"""

import json
import logging
from collections.abc import Sequence

from relreport.base.errors import InputError, RelreportError, each_of, warn
from relreport.base.messages import said
from relreport.database import Row
from relreport.domain.sentences import Note
from relreport.intake.context import Context
from relreport.intake.reading_plan import reopen
from relreport.intake.staging import Staged, stage
from relreport.warehouse import findings, merging
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.differences import Differences
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")


def context_for(warehouse: Warehouse, delivery: Delivery) -> Context:
    timezone, feeders = warehouse.settings.timezone, warehouse.feeders
    return Context(timezone, feeders, delivery.days, delivery.is_cut_by_end, delivery.as_of)


def read_again(warehouse: Warehouse, delivery: Delivery) -> Staged:
    """Stage a file from the archive, exactly as the ledger says that it is read."""
    log.debug("Reading %s again from the archive", delivery.name)
    path = warehouse.archive.fetch(delivery.sha256, delivery.name)
    try:
        sheet = reopen(warehouse.db, path, delivery.reading)
        return stage(warehouse.db, sheet, delivery.reading, context_for(warehouse, delivery), None)
    except InputError as error:
        raise RelreportError(
            said("{label} cannot be read again: {error}", label=delivery.label, error=error)
        ) from None


def bring_to(
    warehouse: Warehouse, wanted: Sequence[Delivery], staged: tuple[int, list[Note]] | None = None
) -> None:
    """Make the wanted files the stored ones, in their order.

    Args:
        staged: The number of a wanted file that is staged just now, and its notes.
    """
    db = warehouse.db
    texts = db.column("select delivery from files order by position")
    stored = [Delivery.model_validate_json(text) for text in texts]
    shape, earlier_shape = shape_of_rows(warehouse), warehouse.meta("rows_shaped_by")
    if stored == list(wanted) and shape == earlier_shape:
        return
    is_reshaped = shape != earlier_shape
    before = _row_counts(warehouse) if earlier_shape and stored == list(wanted) else None
    stale = _reshape(warehouse, earlier_shape, stored) if is_reshaped else set()
    warehouse.set_meta("rows_shaped_by", shape)
    _walk(warehouse, stored, wanted, _unmoved(stored, wanted, stale), staged)
    if before:
        warn(_what_moved(before, _row_counts(warehouse)))


def _unmoved(stored: list[Delivery], wanted: Sequence[Delivery], stale: set[int]) -> list[int]:
    """List the stored files that are wanted as they are, and in the order that they have."""
    places = {each.file_id: at for at, each in enumerate(stored)}
    unmoved: list[int] = []
    for delivery in wanted:
        at = places.get(delivery.file_id, -1)
        is_in_order = at > (places[unmoved[-1]] if unmoved else -1)
        if is_in_order and stored[at] == delivery and delivery.file_id not in stale:
            unmoved.append(delivery.file_id)
    return unmoved


def _walk(
    warehouse: Warehouse,
    stored: list[Delivery],
    wanted: Sequence[Delivery],
    waiting: list[int],
    staged: tuple[int, list[Note]] | None,
) -> None:
    """Merge the wanted files that are not `waiting`, and those of them that this affects."""
    db, differences = warehouse.db, Differences(warehouse.db)
    old_order = [each.file_id for each in stored]
    dropped = sorted(set(old_order) - set(waiting))
    for file_id in old_order[: old_order.index(waiting[-1])] if waiting else []:
        if file_id in dropped:
            differences.remember(file_id)
    _delete(warehouse, dropped)
    order = [each.file_id for each in wanted]
    if order[: len(waiting)] != waiting or old_order[: len(waiting)] != waiting:
        db.run("update files set position = list_position($order, file_id) - 1", order=order)

    for position, delivery in enumerate(wanted):
        file_id = delivery.file_id
        if waiting and file_id == waiting[0]:
            while (passed := old_order.pop(0)) != file_id:
                differences.pass_old(passed)
            is_affected = differences.affects(file_id, waiting)
            waiting.pop(0)
            if not is_affected and not (
                differences.has_new_origins and delivery.merged_as == "fixes"
            ):
                continue
            if waiting:
                differences.remember(file_id)
                differences.pass_old(file_id)
            _delete(warehouse, [file_id])
        is_staged = staged is not None and staged[0] == file_id
        notes = staged[1] if staged and is_staged else read_again(warehouse, delivery).notes
        staged = None
        merging.merge(db, delivery, position, notes, warehouse.settings.timezone)
        if waiting:
            differences.pass_new(file_id)


def _delete(warehouse: Warehouse, file_ids: list[int]) -> None:
    if file_ids:
        listed = ", ".join(map(str, file_ids))
        deletions = (f"delete from {table} where file_id in ({listed})" for table in merging.TABLES)
        warehouse.db.run("; ".join(deletions))


def shape_of_rows(warehouse: Warehouse) -> str:
    """Describe the settings and renamings that decide what a file's cells are stored as."""
    feeders = warehouse.feeders
    parts = [warehouse.settings.timezone, feeders.aliases, feeders.dated]
    return json.dumps(parts, sort_keys=True, default=str)


def _reshape(warehouse: Warehouse, earlier_shape: str | None, stored: list[Delivery]) -> set[int]:
    """Return the files to read again for a new shape. A feeder that only gains a name is changed in place."""
    db, feeders = warehouse.db, warehouse.feeders
    zone, aliases, dated = json.loads(earlier_shape or '["", {}, []]')
    is_only_joined = all(feeders.key(old) == feeders.key(new) for old, new in aliases.items())
    if zone != warehouse.settings.timezone or dated or feeders.dated or not is_only_joined:
        return {each.file_id for each in stored}
    pairs = [(old, feeders.key(old)) for old in feeders.aliases if old not in aliases]
    db.load("new_keys", {"old_key": "varchar", "new_key": "varchar"}, pairs)
    stale = set(db.column("replay/joined_files"))
    for table in merging.ROW_TABLES:
        for file_id in db.column(
            f"select distinct file_id from {table} where feeder_key in (select old_key from new_keys)"
        ):
            merging.stamp(db, file_id)
        db.run(f"update {table} set feeder_key = new_key from new_keys where feeder_key = old_key")
    return stale


def _row_counts(warehouse: Warehouse) -> Row:
    notes = {f"{each.file}: " + each.note.text() for each in findings.file_notes(warehouse)}
    return {"notes": notes} | warehouse.db.row(
        """select (select count(*) from delivered_outages) as stored,
            (select count(*) from current_set_aside where state = 'rejected') as rejected,
            (select coalesce(sum(customers_served), 0)::bigint from current_customers) as served"""
    )


def _what_moved(before: Row, after: Row) -> list[str]:
    """Say what a new time zone or alias changed, since any command may be the one to apply it."""
    names = {
        "stored": said("the outage rows"),
        "rejected": said("the rejected rows"),
        "served": said("the customers counted"),
    }
    moves = [
        said("{what} from {before:,} to {after:,}", what=name, before=before[key], after=after[key])
        for key, name in names.items()
        if before[key] != after[key]
    ]
    new_notes = sorted(after["notes"] - before["notes"])
    if not moves:
        return new_notes
    text = said(
        "The new time zone or feeder name takes {moves}. `relreport status` shows which files replace or reject rows.",
        moves=each_of(moves),
    )
    return [text, *new_notes]
