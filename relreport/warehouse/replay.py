"""Making the stored rows agree with a list of files, by reading them again from the archive.

This one mechanism serves for a retraction, a superseding file, a file read with other options,
a new time zone or feeder alias, and a rebuild.
"""

import json
import logging
from collections.abc import Sequence

from relreport.base.errors import InputError, RelreportError, warn
from relreport.database import Row
from relreport.intake.reading_plan import reopen
from relreport.intake.staging import Context, stage
from relreport.warehouse import findings, merging
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")


def context_for(warehouse: Warehouse, delivery: Delivery) -> Context:
    return Context(warehouse.settings.timezone, warehouse.settings.feeder_key, delivery.covers)


def bring_to(warehouse: Warehouse, wanted: Sequence[Delivery]) -> None:
    """Remove the stored files from the first one that differs from those wanted, and store the rest."""
    db, settings = warehouse.db, warehouse.settings
    settings_for_rows = json.dumps([settings.timezone, settings.renamed_feeders], sort_keys=True)
    stored = db.column("select delivery from files order by position")
    has_new_settings = warehouse.meta("rows_shaped_by") != settings_for_rows
    before = _row_counts(warehouse) if has_new_settings and len(stored) == len(wanted) else None
    agreeing = 0
    if not has_new_settings:
        for text, delivery in zip(stored, wanted, strict=False):
            if Delivery.model_validate_json(text) != delivery:
                break
            agreeing += 1
    if agreeing < len(stored):
        unwound = f"select file_id from files where position >= {agreeing}"
        for table in merging.TABLES:
            db.run(f"delete from {table} where file_id in ({unwound})")
    warehouse.set_meta("rows_shaped_by", settings_for_rows)
    for delivery in wanted[agreeing:]:
        log.debug("Reading %s again from the archive", delivery.name)
        path = warehouse.archive.fetch(delivery.sha256, delivery.name)
        try:
            sheet = reopen(db, path, delivery.reading)
            staged = stage(db, sheet, delivery.reading, context_for(warehouse, delivery), None)
        except InputError as error:
            raise RelreportError(f"{delivery.label} cannot be read again: {error}") from None
        merging.merge(db, delivery, staged.notes)
    if before:
        warn(_what_moved(before, _row_counts(warehouse)))


def _row_counts(warehouse: Warehouse) -> Row:
    notes = {f"{note['file']}: {note['message']}" for note in findings.file_notes(warehouse)}
    return {"notes": notes} | warehouse.db.row(
        """select (select count(*) from current_outages) as stored,
            (select count(*) from current_set_aside where state = 'rejected') as rejected,
            (select coalesce(sum(customers_served), 0)::bigint from current_customers) as served"""
    )


def _what_moved(before: Row, after: Row) -> list[str]:
    """Say what a new time zone or alias changed, since any command may be the one to apply it."""
    names = {"stored": "outage rows", "rejected": "rejected rows", "served": "customers counted"}
    moves = [
        f"the {name} from {before[key]:,} to {after[key]:,}"
        for key, name in names.items()
        if before[key] != after[key]
    ]
    text = (
        f"The new time zone or feeder alias takes {' and '.join(moves)}."
        " `relreport status` shows which files replace or reject rows."
    )
    new_notes = sorted(after["notes"] - before["notes"])
    return [text, *new_notes] if moves else new_notes
