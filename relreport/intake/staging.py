"""Staging a file: every row typed and given one state, in temporary tables.

It leaves `staged_<kind>`, whose usable rows have no `rule`, and `set_aside_rows` for the others.
An outage log also leaves `fully_checked_outages`, which holds every row with a rule, a warning, an origin or
no end; `alike_rows`; and `duplicate_lines`.
"""

from dataclasses import dataclass
from datetime import datetime

from relreport.base.errors import InputError
from relreport.database import Database, Row
from relreport.domain.fields import FIELDS, SAIDI, Kind
from relreport.domain.reading import Reading, ReadOptions
from relreport.domain.row_rules import RULES
from relreport.domain.sentences import Note
from relreport.intake import headers, outages
from relreport.intake.cells import Cells
from relreport.intake.context import Context
from relreport.intake.formats.sheet import Sheet


@dataclass(frozen=True)
class Staged:
    reading: Reading  # with what the values settled
    notes: list[Note]
    modified_at: datetime | None = None  # the latest of a log's modification times


def stage(
    db: Database, sheet: Sheet, reading: Reading, context: Context, options: ReadOptions | None
) -> Staged:
    """Stage a sheet. Without options the reading is final, as when the journal is replayed."""
    cells = Cells(db, sheet, reading, FIELDS[reading.kind])
    cells.look_up_feeders(context.feeders)
    notes = cells.look_up_dates(options.date_order if options else None)
    cells.look_up_numbers(options.map if options else reading.columns)
    if reading.kind == "outages":
        notes += outages.settle_columns(cells, options) if options else []
        notes += outages.stage(cells, context)
    elif reading.kind == "customers":
        db.build("staging/staged_customers", local_zone=context.timezone, as_of=context.as_of)
    elif reading.kind == "totals":
        _stage_totals(cells)
    else:
        per_unit = SAIDI.units.get(cells.name_of("saidi") or "", 1)
        db.build("staging/staged_predictions", minutes_per_saidi_unit=per_unit)
    _skip_filler_lines(cells)
    if reading.kind == "outages":
        _find_duplicates(cells)
    _list_set_aside(cells)
    if reading.kind == "customers":
        notes += _notes_on_counts(db)
    modified_at = outages.last_modified(cells) if reading.kind == "outages" else None
    return Staged(cells.reading, notes, modified_at)


def _stage_totals(cells: Cells[Reading]) -> None:
    sizes: Row = {
        f"minutes_per_{field.name}_unit": field.units.get(cells.name_of(field.name) or "", 1)
        for field in FIELDS["totals"]
        if field.units
    }
    is_yearly = cells.name_of("period") == "year"
    is_monthly = headers.mentions(cells.column_of("period") or "", "month")
    cells.db.build("staging/staged_totals", is_yearly=is_yearly, is_monthly=is_monthly, **sizes)


def _table_with_rules(kind: Kind) -> str:
    """Name the table that holds every staged row which has a rule."""
    return "fully_checked_outages" if kind == "outages" else f"staged_{kind}"


def _find_duplicates(cells: Cells[Reading]) -> None:
    """Create `duplicate_lines`, and skip those lines if the user asked for that."""
    db = cells.db
    db.find_close_keys(
        "repeated_likenesses", "select likeness_of(s) from staged_outages as s where rule is null"
    )
    db.build("staging/twin_lines")
    twins = "from twin_lines anti join fully_checked_outages using (line)"
    if db.value(f"select count(*) {twins}"):  # plain so far, but they may get a rule
        db.insert("fully_checked_lines", twins)
        db.insert(
            "fully_checked_outages",
            f"select * exclude (is_plain) from plain_outages where line in ({twins})",
        )
        cells.narrow_to("from fully_checked_lines")
    db.build("staging/duplicate_lines")
    if cells.reading.drop_duplicates:
        db.run(
            """update fully_checked_outages set rule = 'duplicate'
            where line in (select line from duplicate_lines where is_exact or $near)""",
            near=cells.reading.drop_near_duplicates,
        )


def _skip_filler_lines(cells: Cells[Reading]) -> None:
    """Tell totals, footnotes and repeated headers from rows that are merely bad."""
    db, kind = cells.db, cells.reading.kind
    is_log, table = kind == "outages", _table_with_rules(kind)
    values = "staged.customers_affected" if is_log else "null"
    names = "coalesce(f.outage_id, f.feeder, f.customer_id, f.start)" if is_log else "f.feeder"
    if not db.value(
        f"""create or replace temp table unreadable as
        select line, {values} is not null as has_values, {names} is not null as has_names
        from {table} as staged join fields as f using (line) where is_unreadable and rule != 'listed_only'"""
    ):
        return
    header = [name.lower() for name in cells.reading.header]
    db.build(
        "staging/filler_lines", header=header, totals_by_label=is_log, note_cells=2 if is_log else 1
    )
    _require_one_header(db, header)
    db.run(
        f"""update {table} as staged set rule = filler.rule from filler_lines as filler where filler.line = staged.line;
        delete from {table} where rule = 'blank'"""
    )


def _require_one_header(db: Database, header: list[str]) -> None:
    """Refuse two exports that were pasted together with their columns in different orders."""
    for line, names in db.run(
        """select min(line), cells from cell_lists join filler_lines using (line)
        where rule = 'repeated_header' group by cells order by 1"""
    ).fetchall():
        if any(
            n and n.lower() != own and n.lower() in header
            for n, own in zip(names, header, strict=True)
        ):
            raise InputError(
                f"line {line} is a header with its columns in another order. Split the file there."
            )


def _notes_on_counts(db: Database) -> list[Note]:
    """Warn of a totals row that is not the feeders' sum, and of counts that an alias adds up."""
    notes = [
        Note("counts_disagree", {"form": "skipped_total", **row})
        for row in db.rows("staging/count_totals")
    ]
    if names := db.column(
        "select distinct feeder from staged_customers where rule = 'joined' and customers_served > 0 order by 1"
    ):
        notes.append(Note("joined_counts", {"feeders": names}))
    return notes


def _list_set_aside(cells: Cells[Reading]) -> None:
    """Create `set_aside_rows`, having told SQL which of this file's cells each rule shows."""
    db, kind = cells.db, cells.reading.kind
    if kind == "outages":
        db.build("staging/unusable_outages", name="unusable_rows")
    else:
        db.run(
            f"create or replace temp view unusable_rows as select line, rule, null::json as fields from staged_{kind}"
        )
    shown = []
    for rule in RULES.values():
        fields = [name for name in rule.cells if name in cells.fields and cells.name_of(name)]
        columns = ", ".join(str(cells.column_of(name)) for name in fields)
        shown.append((rule.name, rule.state, " ".join(fields) or None, columns or None))
    db.load(
        "rule_cells",
        dict.fromkeys(("rule", "state", "shown_fields", "column_name"), "varchar"),
        shown,
    )
    db.build("staging/set_aside_rows")
