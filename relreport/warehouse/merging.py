"""Merging a staged file into the stored rows. The rules are in docs/accounting.md."""

from relreport.database import Database
from relreport.intake import staging
from relreport.warehouse.deliveries import Delivery

# Every table that holds something of a file, under its file_id.
TABLES = (
    *("outage_rows", "customer_rows", "prediction_rows", "set_aside", "coverage"),
    *("replacements", "shadows", "row_warnings", "file_notes", "files"),
)
_OUTAGE_COLUMNS = """line, source, origin, outage_id, row_id, feeder, feeder_key, customer_id,
    start_local, start_instant, duration_minutes, has_duration, customers_affected,
    stated_customer_minutes, is_momentary, operations, is_planned, cause, exclusion, kva, section,
    equipment, phases"""
_KEYS_AND_VALUES = {
    "customers": ("feeder_key, month", "customers_served, kva_served, substation, zone"),
    "predictions": ("feeder_key, model", "saifi, maifi, saidi_minutes"),
}


def merge(db: Database, delivery: Delivery, notes: list[tuple[str, str]]) -> None:
    """Store what `stage` left, after all the files that are in effect."""
    kind, file_id = delivery.reading.kind, delivery.file_id
    added = _merge_outages(db, delivery) if kind == "outages" else _merge_figures(db, delivery)
    replaced = db.insert(
        "replacements",
        """select $file_id as file_id, file_id as old_file_id, line as old_line from described
        except select $file_id, old_file_id, old_line from unchanged""",
        file_id=file_id,
    )
    # Read again, the same lines may say something else. The facts tell so by this stamp.
    db.run("insert or replace into meta values ('stored ' || $id, uuid())", id=file_id)
    for rule, message in dict.fromkeys([*delivery.notes, *notes]):
        db.run("insert into file_notes values ($id, $r, $m)", id=file_id, r=rule, m=message)
    rows = (
        "coalesce(sum(rows), 0) from staged_days"
        if kind == "outages"
        else f"count(*) from staged_{kind}"
    )
    db.insert(
        "files",
        f"""select
            (select count(*) from files) as position, $file_id as file_id, $name as name,
            $sha256 as sha256, $kind as kind, $source as source, $arrived_at as arrived_at,
            $rows_only as rows_only, $delivery as delivery,
            (select {rows}) as rows,
            count(*) filter (state = 'open') as open,
            $added - open as accepted,
            count(*) filter (state = 'rejected') as rejected,
            count(*) filter (state = 'skipped') as skipped,
            (select count(*) from unchanged) as already_stored,
            $replaced as replaced
        from set_aside where file_id = $file_id""",
        **delivery.model_dump(include={"file_id", "name", "sha256", "source", "arrived_at"}),
        kind=kind,
        rows_only=delivery.rows_only,
        delivery=delivery.model_dump_json(),
        added=added,
        replaced=replaced,
    )


def _merge_outages(db: Database, delivery: Delivery) -> int:
    _describe_delivery(db, delivery)
    # A file without row ids repeats a posted row that says the same, and leaves it its id.
    name = (
        "r.row_id"
        if delivery.rows_only or "row_id" in delivery.reading.columns
        else "null::varchar"
    )
    db.run(f"create or replace temp macro content_of(r) as content_named(r, {name})")
    if delivery.rows_only:
        staging.skip_lines(db, "staging/outdated_fixes", "outdated_fix")
    db.build("staging/arriving", "temp view")
    db.build("staging/arriving_aside")
    db.build("staging/nearby", "temp view")
    db.build("staging/still_open")
    model = "staging/described_rows" if delivery.rows_only else "staging/described_outages"
    db.build(model, name="described")
    db.build("staging/unchanged")
    db.insert(
        "unchanged",
        "select line, old_file_id, old_line from still_open anti join unchanged using (line)",
    )
    for model in ("arriving_shadows", "settled_rejects", "swapped_lines"):
        db.build(f"staging/{model}")
    db.insert("row_warnings", "staging/own_warnings")
    if db.value("select exists (from outage_rows)"):
        days = db.row(
            "select min(day) as first_day, max(day) as last_day from staged_days where is_usable"
        )
        db.insert("row_warnings", "staging/merge_warnings", **days)

    added = db.insert(
        "outage_rows",
        f"""select $file_id as file_id, {_OUTAGE_COLUMNS}
        from arriving anti join unchanged using (line)""",
        file_id=delivery.file_id,
    )
    db.insert("set_aside", "from arriving_aside anti join unchanged using (line)")
    db.insert("shadows", "from arriving_shadows")
    db.run(
        "insert into replacements select $file_id, file_id, line from settled_rejects",
        file_id=delivery.file_id,
    )
    db.insert("coverage", "staging/arriving_coverage")
    return added


def _describe_delivery(db: Database, delivery: Delivery) -> None:
    first, last = delivery.covers or (None, None)
    db.build("staging/staged_days")
    db.build("staging/file_months", first_month=first, last_month=last, arrived=delivery.arrived_at)
    db.run(
        """create or replace temp table delivery as select
            $file_id::integer as file_id, $source as source, $arrived_at as arrived_at,
            $replace as replaces, $rows_only as rows_only, $prefix as origin_prefix,
            $first is not null as has_covers,
            coalesce($first::date, min(day)) as first_day,
            coalesce(last_day($last::date), max(day)) as last_day
        from staged_days where is_usable""",
        **delivery.model_dump(include={"file_id", "source", "arrived_at", "replace"}),
        rows_only=delivery.rows_only,
        prefix=f"F{delivery.file_id}-{delivery.sha256[:6]}-L",
        first=first,
        last=last,
    )


def _merge_figures(db: Database, delivery: Delivery) -> int:
    """Merge customer counts or predictions: a row replaces the stored one with its key."""
    kind = delivery.reading.kind
    keys, values = _KEYS_AND_VALUES[kind]
    db.run(
        f"""create or replace temp view arriving as
        select line, feeder, {keys}, {values}, hash({keys}) as key, hash({keys}, {values}) as content
        from staged_{kind} where rule is null"""
    )
    db.run(
        f"""create or replace temp table described as
        select file_id, line, hash({keys}, {values}) as content from current_{kind}
        where $replace or hash({keys}) in (select key from arriving)""",
        replace=delivery.replace,
    )
    db.build("staging/unchanged")
    db.run(
        """insert into replacements
        select $file_id, file_id, line from current_set_aside
        where state = 'rejected' and file_id in (select file_id from files where kind = $kind)
            and ($replace or list_contains((select list(coalesce(feeder_key, '')) from arriving),
                coalesce(feeder_key, '')))""",
        file_id=delivery.file_id,
        kind=kind,
        replace=delivery.replace,
    )
    db.insert(
        "set_aside",
        f"""select $file_id as file_id, $source as source, set_aside_rows.*, feeder_key
        from set_aside_rows join staged_{kind} using (line)""",
        file_id=delivery.file_id,
        source=delivery.source,
    )
    return db.insert(
        f"{kind.removesuffix('s')}_rows",
        """select $file_id as file_id, arriving.* exclude (key, content)
        from arriving anti join unchanged using (line)""",
        file_id=delivery.file_id,
    )
