"""Merging a staged file into the stored rows. The rules are in docs/accounting.md."""

from relreport.database import Database, sql
from relreport.domain.fields import FIELDS, identifying_columns, stored_columns
from relreport.warehouse.deliveries import Delivery

# Every table that holds something of a file, under its file_id.
TABLES = (
    *("outage_rows", "customer_rows", "prediction_rows", "set_aside", "coverage"),
    *("replacements", "shadows", "row_warnings", "file_notes", "files"),
)


def merge(db: Database, delivery: Delivery, notes: list[tuple[str, str]]) -> None:
    """Store the staged file, after all the files that are in effect."""
    kind, file_id = delivery.reading.kind, delivery.file_id
    db.built.clear()
    if kind == "outages":
        added = _merge_outages(db, delivery)
        rows = db.value("select coalesce(sum(rows), 0) from staged_days")
    else:
        added = _merge_figures(db, delivery)
        rows = db.value(f"select count(*) from staged_{kind}")
    replaced = db.insert(
        "replacements",
        """select $file_id as file_id, file_id as old_file_id, line as old_line from matched
        except select $file_id, old_file_id, old_line from unchanged""",
        file_id=file_id,
    )
    # Read with other options, the same lines may say something else. This stamp tells the facts so.
    db.run("insert or replace into meta values ('stored ' || $id, uuid())", id=file_id)
    for rule, message in dict.fromkeys([*delivery.notes, *notes]):
        db.run("insert into file_notes values ($id, $r, $m)", id=file_id, r=rule, m=message)
    db.insert(
        "files",
        "merge/file_entry",
        **delivery.model_dump(include={"file_id", "name", "sha256", "source", "arrived_at"}),
        kind=kind,
        rows_only=delivery.rows_only,
        delivery=delivery.model_dump_json(),
        rows=rows,
        added=added,
        replaced=replaced,
    )


def _merge_outages(db: Database, delivery: Delivery) -> int:
    """Merge an outage log, and return how many rows it added."""
    first_month, last_month = delivery.covers or (None, None)
    db.build(
        "merge/delivery",
        "merge/file_months",
        **delivery.model_dump(include={"file_id", "source", "arrived_at", "replace"}),
        rows_only=delivery.rows_only,
        origin_prefix=f"F{delivery.file_id}-{delivery.sha256[:6]}-L",
        first_month=first_month,
        last_month=last_month,
    )
    # A file without row ids can repeat a posted row that has one, and that row keeps its id.
    has_row_ids = delivery.rows_only or "row_id" in delivery.reading.columns
    row_id = "r.row_id" if has_row_ids else "null::varchar"
    db.run(f"create or replace temp macro content_of(r) as content_with_id(r, {row_id})")
    if delivery.rows_only:
        db.run("merge/skip_outdated_fixes")

    # Everything is decided against the stored rows as they were, before any is added.
    db.build("merge/candidate_rows", "merge/completed_by_fix")
    db.build(f"merge/matched_by_{'row' if delivery.rows_only else 'outage'}", name="matched")
    db.build(
        "merge/unchanged",
        "merge/rows_awaiting_correction",
        "merge/settled_rejects",
        "merge/swapped_lines",
    )
    db.insert(
        "unchanged",
        "select line, old_file_id, old_line from completed_by_fix anti join unchanged using (line)",
    )
    db.insert("row_warnings", "merge/own_warnings")
    if db.value("select exists (from outage_rows)"):
        days = db.row(
            "select min(day) as first_day, max(day) as last_day from staged_days where is_usable"
        )
        db.insert("row_warnings", "merge/merge_warnings", **days)

    added = _add_rows(db, "outage_rows", delivery, "source")
    db.insert("set_aside", "from arriving_aside anti join unchanged using (line)")
    db.insert("shadows", "from rows_awaiting_correction")
    db.run(
        "insert into replacements select $id, file_id, line from settled_rejects",
        id=delivery.file_id,
    )
    db.insert("coverage", "merge/arriving_coverage")
    return added


def _merge_figures(db: Database, delivery: Delivery) -> int:
    """Merge customer counts or predictions, in which a row replaces the stored one with its keys."""
    kind, file_id = delivery.reading.kind, delivery.file_id
    key = f"hash({', '.join(identifying_columns(*(f for f in FIELDS[kind] if f.is_key)))})"
    content = f"hash({', '.join(identifying_columns(*FIELDS[kind]))}) as content"
    db.run(
        f"create or replace temp view arriving as select *, {content} from staged_{kind} where rule is null"
    )
    db.run(
        f"""create or replace temp table matched as select file_id, line, {content}
        from current_{kind} where $replace or {key} in (select {key} from arriving)""",
        replace=delivery.replace,
    )
    db.create(sql.model("merge/unchanged"))
    db.insert(
        "replacements",
        "merge/settled_figures",
        file_id=file_id,
        kind=kind,
        replace=delivery.replace,
    )
    db.insert(
        "set_aside",
        f"""select $file_id as file_id, $source as source, set_aside_rows.*, feeder_key
        from set_aside_rows join staged_{kind} using (line)""",
        file_id=file_id,
        source=delivery.source,
    )
    return _add_rows(db, f"{kind.removesuffix('s')}_rows", delivery)


def _add_rows(db: Database, table: str, delivery: Delivery, *other_columns: str) -> int:
    """Store the arriving rows that do not repeat a stored one, and count them."""
    columns = ", ".join(
        f'"{each}"' for each in (*other_columns, *stored_columns(delivery.reading.kind))
    )
    return db.insert(
        table,
        f"select $file_id as file_id, line, {columns} from arriving anti join unchanged using (line)",
        file_id=delivery.file_id,
    )
