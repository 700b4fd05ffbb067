"""Reading the archive again by today's rules, in place of those that each file was stored by."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

from relreport.base.errors import InputError, warn
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.database import Row
from relreport.domain.fields import DURATION, field_names
from relreport.domain.reading import ReadOptions
from relreport.intake.reading_plan import Plan, plan_reading
from relreport.intake.refusals import Unreadable
from relreport.intake.staging import stage
from relreport.warehouse import deliveries, ingest, migrations, ordering, precedents, replay
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse


def reread(warehouse: Warehouse, only: Collection[int] | None = None) -> int:
    """Store the files in effect again, in order of arrival, and count those that are now read or
    merged otherwise. Call it inside `deciding`.

    Args:
        only: The files to read by today's rules, if not all.
    """
    in_effect = {each.file_id for each in deliveries.in_effect(warehouse.files())}
    replay.bring_to(warehouse, [])
    done: set[int] = set()
    changed = 0
    for earlier in deliveries.ever(warehouse.entries(*deliveries.ACTIONS)):
        if earlier.file_id not in in_effect:
            continue
        done.add(earlier.file_id)
        if only is not None and earlier.file_id not in only:
            continue
        try:
            delivery = _stored_anew(warehouse, earlier, done, keeps_rules=only is not None)
        except InputError as error:
            warn(
                [
                    said(
                        "{label} stays as it was read, since today it would be refused: {error}",
                        label=earlier.label,
                        error=error,
                    )
                ]
            )
            continue
        if delivery != earlier:
            warehouse.record("ingest", delivery=delivery.model_dump(mode="json"), is_reread=True)
            changed += 1
    replay.bring_to(warehouse, deliveries.in_effect(warehouse.files()))
    return changed


def _stored_anew(
    warehouse: Warehouse, earlier: Delivery, among: set[int], keeps_rules: bool
) -> Delivery:
    """Keep what was chosen for the file, and take the rest from today's rules and its source's style.

    With `keeps_rules`, it is only read anew, and is merged by the rules that it had.
    """
    reading, plan = earlier.reading, _plan(warehouse, earlier)
    update: Row = {"reading": plan.reading_over(reading)}
    if not keeps_rules:
        update["format"] = migrations.latest_format()
        if reading.kind == "outages" and not earlier.style and not earlier.is_of_single_rows:
            update |= warehouse.settings.source(earlier.source).model_dump()
    draft = earlier.model_copy(update=update)
    # Format 1 never looked at substations, so its files have decided nothing about them.
    before = [f for f in warehouse.files() if f.file_id in among and f.file_id != earlier.file_id]
    deciding = [f for f in before if f.reading.format > 1 and "substation" in f.reading.columns]
    known = precedents.known(warehouse, deciding, earlier.source)
    if reading.format > 1 and not reading.keeps_earlier_columns and "substation" in reading.columns:
        known = replace(known, by_substation=known.by_substation or reading.by_substation)
    known = replace(
        known,
        attributes=known.attributes | set(map(phrase, reading.attributes)),
        has_logs_in_kva=any(each.reading.kva_stands_in for each in before),
    )
    context = replace(replay.context_for(warehouse, draft), known=known)
    staged = stage(warehouse.db, plan.sheet, draft.reading, context, plan.options, plan.notes)
    delivery = ingest.accepted(warehouse, draft, plan, staged)
    # What was chosen is given now, so the doubts about choosing it stand as they were.
    if delivery.reading == reading and all(note in earlier.notes for note in delivery.notes):
        delivery = delivery.model_copy(update={"notes": earlier.notes})
    return ordering.place(warehouse, delivery, staged.notes, among)


def _plan(warehouse: Warehouse, delivery: Delivery) -> Plan:
    """Choose a file's columns by today's rules and the remembered options, or failing that, keep those it has."""
    reading = delivery.reading
    path = warehouse.archive.fetch(delivery.sha256, delivery.name)
    chosen = reading.model_dump(include=set(ReadOptions.model_fields))
    unread = {
        name: ""
        for answer in warehouse.answers().values()
        if answer["rule"] == "duration_disagrees"
        for file_id, changes in answer["effects"][answer["choice"]].get("files", {}).items()
        if int(file_id) == delivery.file_id
        for name, column in changes.get("reading", {}).get("columns", {}).items()
        if column is None
    }
    units = {name: column for name, column in reading.columns.items() if name in DURATION.units}
    layouts = warehouse.settings.layouts
    plan = partial(plan_reading, warehouse.db, path, layouts=layouts, name=delivery.name)
    with suppress(Unreadable):
        return plan(ReadOptions(map=unread | units, **chosen))
    columns = {n: c for n, c in reading.columns.items() if n in field_names(reading.kind)}
    return plan(ReadOptions(map=unread | columns, **chosen))
