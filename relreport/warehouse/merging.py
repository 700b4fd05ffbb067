"""Merging a staged file into the stored rows, in its place among the files."""

import json
from datetime import date

from relreport.database import Database, Row, sql
from relreport.domain.fields import FIELDS, identifying_columns, stored_columns
from relreport.domain.sentences import Note
from relreport.intake.staging import SUMMED_KINDS, row_count
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.log_merging import LogMerge

# Every table that holds something of a file, under its file_id.
ROW_TABLES = (
    "outage_rows",
    "customer_rows",
    "prediction_rows",
    "total_rows",
    "set_aside",
    "log_counts",
)
TABLES = (
    *ROW_TABLES,
    *("cause_rows", "row_attributes"),
    *("coverage", "replacements", "repeats", "shadows", "row_warnings", "file_notes", "files"),
)


def merge(
    db: Database, delivery: Delivery, position: int, notes: list[Note], timezone: str | None
) -> None:
    """Store the staged file, against the rows as the files before its position left them."""
    kind, file_id = delivery.reading.kind, delivery.file_id
    db.built.clear()
    db.build("merge/earlier_set_aside", "merge/stored_outages", position=position)
    is_log = kind == "outages"
    found = LogMerge(db, delivery, timezone).run() if is_log else _merge_figures(db, delivery)
    columns = ", ".join(f'"{each}"' for each in stored_columns(kind))
    added = db.insert(
        f"{kind.removesuffix('s')}_rows",
        f"""select $file_id as file_id, line, {columns} {", source" if is_log else ""}
        from arriving anti join unchanged using (line)""",
        file_id=file_id,
    )
    repeats = "select $file_id as file_id, * from unchanged"
    if kind in SUMMED_KINDS:
        repeats += " join (select line, lines from arriving) using (line)"
        added = db.value(
            "select coalesce(sum(lines), 0) from arriving anti join unchanged using (line)"
        )
    db.insert("repeats", repeats, file_id=file_id)
    if delivery.reading.counts_of:
        db.insert("log_counts", "merge/log_counts", file_id=file_id)
    if delivery.reading.attributes:
        db.insert(
            "row_attributes",
            "select $file_id as file_id, * from staged_attributes",
            file_id=file_id,
        )
    stamp(db, file_id)
    told = {(rule, json.dumps(values)) for rule, values in [*delivery.lasting_notes, *notes]}
    for rule, values in sorted(told):
        db.run("insert into file_notes values ($id, $r, $v)", id=file_id, r=rule, v=values)
    states = db.row("merge/file_entry", file_id=file_id)
    entry = delivery.model_dump(include={"file_id", "name", "sha256", "source", "arrived_at"})
    entry |= found | states
    entry |= {
        "position": position,
        "kind": kind,
        "rows_only": delivery.rows_only,
        "style": delivery.merged_as,
        "is_cut_by_end": delivery.is_cut_by_end,
        "exported_at": delivery.dated_at,
        "delivery": delivery.model_dump_json(),
        "accepted": added - states["open"],
    }
    db.insert("files", f"select {', '.join(f'${name} as {name}' for name in entry)}", **entry)


def stamp(db: Database, file_id: int) -> None:
    """Tell the facts that a file's lines may now say something else."""
    db.run("insert or replace into meta values ('stored ' || $id, uuid())", id=file_id)


def _merge_figures(db: Database, delivery: Delivery) -> Row:
    """Merge counts, predictions or totals, in which a row replaces the stored one with its keys."""
    kind, file_id = delivery.reading.kind, delivery.file_id
    keys = identifying_columns(*(field for field in FIELDS[kind] if field.is_key))
    if kind == "customers":
        keys.append("customers_served is null")  # kVA alone take the place of no count of customers
    key = f"hash({', '.join(keys)})"
    is_same = f"{key} = stored.key"
    if kind == "predictions":  # an undated one replaces every period, and any other those within it
        is_same += """ and (arriving.first_day is null
            or date_diff('month', arriving.first_day, stored.first_day)
                between 0 and months_in(arriving.grain) - months_in(stored.grain))"""
    content = f"hash({', '.join(identifying_columns(*FIELDS[kind]))}) as content"
    db.run(
        f"create or replace temp view arriving as select *, {content} from staged_{kind} where rule is null"
    )
    db.run(
        f"""create or replace temp table matched as
        select file_id, line, {content}, (select min(line) from arriving where {is_same}) as by_line
        from (select *, {key} as key from {kind.removesuffix("s")}_rows) as stored
        semi join earlier_files using (file_id) anti join earlier_replacements using (file_id, line)
        where $replace or by_line is not null""",
        replace=delivery.replace,
    )
    db.create(sql.model("merge/unchanged"))
    replaced = db.insert("replacements", "merge/replaced_figures", file_id=file_id)
    settings = {"file_id": file_id, "kind": kind, "replace": delivery.replace}
    db.insert("replacements", "merge/settled_figures", **settings)
    lines_a_month = delivery.reading.lines_a_month
    db.insert(
        "set_aside",
        f"""select $file_id as file_id, $source as source, set_aside_rows.*, feeder_key
        from set_aside_rows
        join (select line % {lines_a_month} as line, min(feeder_key) as feeder_key from staged_{kind} group by 1)
            using (line)""",
        file_id=file_id,
        source=delivery.source,
    )
    months = db.column("select distinct month from arriving") if kind == "customers" else []
    if delivery.replace or not months or None in months:
        months = [date.min, date.max]
    return {
        "rows": db.value(f"select coalesce({row_count(kind)}, 0) from staged_{kind}"),
        "replaced": replaced,
        "removed": db.value("select count(*) from matched where by_line is null"),
        "first_compared_day": min(months),
        "last_compared_day": max(months),
    }
