"""Reading the archive again by today's rules, in place of those that each file was stored by."""

from relreport.base.errors import InputError, warn
from relreport.domain.fields import field_names
from relreport.domain.reading import ReadOptions
from relreport.intake.reading_plan import plan_reading
from relreport.intake.staging import stage
from relreport.warehouse import deliveries, ingest, migrations, ordering, replay
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse


def reread(warehouse: Warehouse) -> int:
    """Store the files in effect again, in order of arrival, and count those that are now read or
    merged otherwise. Call it inside `deciding`."""
    in_effect = {each.file_id for each in deliveries.in_effect(warehouse.files())}
    replay.bring_to(warehouse, [])
    done: set[int] = set()
    changed = 0
    for earlier in deliveries.ever(warehouse.entries(*deliveries.ACTIONS)):
        if earlier.file_id not in in_effect:
            continue
        done.add(earlier.file_id)
        try:
            delivery = _stored_anew(warehouse, earlier, done)
        except InputError as error:
            warn(
                [f"{earlier.label} stays as it was read, since today it would be refused: {error}"]
            )
            continue
        if delivery != earlier:
            warehouse.record("ingest", delivery=delivery.model_dump(mode="json"), is_reread=True)
            changed += 1
    replay.bring_to(warehouse, deliveries.in_effect(warehouse.files()))
    return changed


def _stored_anew(warehouse: Warehouse, earlier: Delivery, among: set[int]) -> Delivery:
    """Keep what was chosen for the file, and take the rest from today's rules and its source's style."""
    db, reading = warehouse.db, earlier.reading
    options = ReadOptions(
        map=_as_options(warehouse, earlier),
        **reading.model_dump(include=set(ReadOptions.model_fields)),
    )
    path = warehouse.archive.fetch(earlier.sha256, earlier.name)
    plan = plan_reading(db, path, options, warehouse.settings.layouts)
    update = {"format": migrations.latest_format(), "reading": plan.reading}
    if reading.kind == "outages" and not earlier.style and not earlier.is_of_single_rows:
        update |= warehouse.settings.source(earlier.source).model_dump()
    draft = earlier.model_copy(update=update)
    staged = stage(
        db, plan.sheet, draft.reading, replay.context_for(warehouse, draft), plan.options
    )
    delivery = ingest.accepted(warehouse, draft, plan, staged)
    # Its columns were given, so the doubts about choosing them stand as they were.
    if earlier.format > 1 and all(note in earlier.notes for note in delivery.notes):
        delivery = delivery.model_copy(update={"notes": earlier.notes})
    return ordering.place(warehouse, delivery, staged.notes, among)


def _as_options(warehouse: Warehouse, delivery: Delivery) -> dict[str, str]:
    """Return a file's columns as --map, with those that an answer has left unread."""
    unread = {
        name: ""
        for answer in warehouse.answers().values()
        for file_id, changes in answer["effects"][answer["choice"]].get("files", {}).items()
        if int(file_id) == delivery.file_id
        for name, column in changes.get("reading", {}).get("columns", {}).items()
        if column is None
    }
    known = field_names(delivery.reading.kind)
    return {n: c for n, c in (unread | delivery.reading.columns).items() if n in known}
