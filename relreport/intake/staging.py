"""Staging a file: every row typed and given one state, in temporary tables.

It leaves `staged_<kind>`, whose usable rows have no `rule`, and `set_aside_rows` for the others.
An outage log also leaves `fully_checked_outages`, which holds every row with a rule, a warning, an origin or
no end; `alike_rows`; `duplicate_lines`; and `staged_attributes`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.database import Database, Row
from relreport.domain.fields import FIELDS, PREDICTED, Kind
from relreport.domain.reading import Reading, ReadOptions, parts_of
from relreport.domain.row_rules import RULES
from relreport.domain.sentences import Note
from relreport.intake import (
    attributes,
    count_shapes,
    feeder_identity,
    headers,
    outages,
    prediction_shapes,
    prediction_words,
    wordings,
)
from relreport.intake.cells import Cells
from relreport.intake.context import Context, Known
from relreport.intake.formats.sheet import Sheet

SUMMED_KINDS = ("customers", "predictions")  # one of their rows may stand for several lines


@dataclass(frozen=True)
class Staged:
    reading: Reading  # with what the values settled
    notes: list[Note]
    modified_at: datetime | None = None  # the latest of a log's modification times
    feeder_codes: dict[str, str] = field(default_factory=dict)  # the name that goes with each code
    asked_for_feeders: bool = False  # whether `Known.feeders` had a say


def stage(
    db: Database,
    sheet: Sheet,
    reading: Reading,
    context: Context,
    options: ReadOptions | None,
    doubts: Sequence[Note] = (),
) -> Staged:
    """Stage a sheet. Without options the reading is final, as when the journal is replayed.

    Args:
        doubts: The notes from its first rows. Those that the whole file does not dispel lead the result's.
    """
    planned, kind = reading, reading.kind
    if kind == "customers":
        sheet, reading = count_shapes.reshaped(sheet, reading, context.as_of)
    elif kind == "predictions":
        sheet, reading = prediction_shapes.reshaped(sheet, reading)
    cells = Cells(db, sheet, reading, FIELDS[kind])
    notes, asked_for_feeders = [], False
    if kind != "causes":
        notes += feeder_identity.settle_substations(cells, context.known)
        cells.look_up_feeders(context.feeders)
    if options and kind == "outages" and feeder_identity.settle_lists(cells, context.known):
        asked_for_feeders = True
        cells.look_up_feeders(context.feeders)
    notes += cells.look_up_dates(options.date_order if options else None)
    cells.look_up_numbers(options.map if options else reading.columns)
    if kind == "outages":
        notes += _settle_log(cells, options, context.known) if options else []
        notes += outages.stage(cells, context)
        attributes.stage(cells)
    else:
        _stage_table(cells, context)
    if kind != "causes":
        _skip_filler_lines(cells)
    if kind == "outages":
        _find_duplicates(cells)
    _list_set_aside(cells)
    settled = cells.reading
    if kind == "customers":
        notes += _notes_on_counts(db)
    if kind in SUMMED_KINDS:
        settled = settled.model_copy(update={"header": planned.header, "columns": planned.columns})
    modified_at = outages.last_modified(cells) if kind == "outages" else None
    codes = (
        feeder_identity.names_of_codes(cells)
        if options and "feeder_name" in settled.columns
        else {}
    )
    standing = [note for note in doubts if not _is_dispelled(db, settled, note)]
    return Staged(settled, standing + notes, modified_at, codes, asked_for_feeders)


def row_count(kind: Kind) -> str:
    """Return SQL that counts the rows of the file which some rows of `staged_<kind>` stand for."""
    return "sum(lines)" if kind in SUMMED_KINDS else "count(*)"


def _is_dispelled(db: Database, reading: Reading, doubt: Note) -> bool:
    """Whether a doubt is of a second count that is always zero, or the same as the customers affected."""
    if doubt.form != "second_count":
        return False
    cell = f"c{reading.header.index(doubt.values['column'])}"
    read = parts_of(reading.columns.get("customers_affected", ""), reading.header)
    same = f"c{reading.header.index(read[0])}" if len(read) == 1 else "''"
    return not db.value(
        f"select count(*) from all_cells where regexp_matches({cell}, '[1-9]') and {cell} is distinct from {same}"
    )


def _settle_log(cells: Cells[Reading], options: ReadOptions, known: Known) -> list[Note]:
    notes = outages.settle_columns(cells, options)
    attributes.settle(cells, options, known)
    columns = cells.reading.columns.keys()
    is_in_kva = "kva" in columns and columns.isdisjoint(["customers_affected", "customer_id"])
    if is_in_kva or (known.has_logs_in_kva and cells.reading.is_of_single_rows):
        cells.change(kva_stands_in=True)
    if is_in_kva and not known.has_logs_in_kva:
        notes.append(Note("column_doubt", {"form": "kva_alone", "column": cells.column_of("kva")}))
    return notes


def _stage_table(cells: Cells[Reading], context: Context) -> None:
    db, reading = cells.db, cells.reading
    if reading.kind == "customers":
        db.build(
            "staging/staged_customers",
            local_zone=context.timezone,
            as_of=context.as_of,
            format=reading.format,
            has_kva_alone=reading.columns.keys().isdisjoint(["customers_served", "customer_id"]),
            whole=wordings.cell_pattern("whole_system"),
            inactive=wordings.cell_pattern("inactive"),
        )
    elif reading.kind == "totals":
        _stage_totals(cells)
    elif reading.kind == "causes":
        db.build("staging/staged_causes")
    else:
        _stage_predictions(cells)


def _stage_predictions(cells: Cells[Reading]) -> None:
    columns = {"set_number": "integer", "set_model": "varchar"}
    columns |= {
        f"{f.name}_{part}": "double" for f in PREDICTED for part in ("size", "times_a_year")
    }
    rows = []
    for number, figures in prediction_shapes.figure_sets(cells.reading).items():
        row: list[object] = [number, max(each.model for each in figures.values()) or None]
        for own in (figures.get(each.name) for each in PREDICTED):
            row += [own.size, own.times_a_year] if own else [None, None]
        rows.append(row)
    cells.db.load("figure_sets", columns, rows)
    grain = prediction_words.part_named_by(cells.column_of("period") or "")
    periods = cells.db.column("select distinct period from fields where period is not null")
    cells.db.load(
        "year_parts",
        {"period": "varchar", "part_grain": "varchar", "part_day": "date"},
        [(each, *part) for each in periods if (part := prediction_words.part_of_year(each, grain))],
    )
    cells.db.build(
        "staging/staged_predictions",
        **_unread(cells.reading),
        scenario=cells.reading.scenario,
        has_parts=grain is not None,
        lines_a_month=cells.reading.lines_a_month,
        format=cells.reading.format,
        has_sections="section" in cells.reading.columns,
        is_yearly=cells.name_of("period") == "year",
        is_monthly=bool(re.search("month|mes", (cells.column_of("period") or "").lower())),
    )


def _stage_totals(cells: Cells[Reading]) -> None:
    sizes: Row = {
        f"minutes_per_{field.name}_unit": field.units.get(cells.name_of(field.name) or "", 1)
        for field in FIELDS["totals"]
        if field.units
    }
    is_yearly = cells.name_of("period") == "year"
    is_monthly = headers.mentions(cells.column_of("period") or "", "month")
    settings = sizes | _unread(cells.reading)
    cells.db.build("staging/staged_totals", is_yearly=is_yearly, is_monthly=is_monthly, **settings)


def _unread(reading: Reading) -> Row:
    """Return the numbers of the unread columns, and whether a row that differs in them is no repeat."""
    read = {*reading.read_columns, *(figure.column for figure in reading.figures)}
    return {
        "unread": [at for at, column in enumerate(reading.header, 1) if column not in read],
        "compares_unread": reading.format > 1 and not reading.drop_duplicates,
    }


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
                said(
                    "line {line} is a header with its columns in another order. Split the file there.",
                    line=line,
                )
            )


def _notes_on_counts(db: Database) -> list[Note]:
    """Warn of a totals row that is not the feeders' sum, and of counts that an alias adds up."""
    notes = [
        Note("counts_disagree", {"form": "skipped_total", **row})
        for row in db.rows("staging/count_totals")
    ]
    notes += [
        Note("counts_disagree", {"form": "unlabelled_total", **row})
        for row in db.rows("staging/unlabelled_total")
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
    db.build("staging/set_aside_rows", lines_a_month=cells.reading.lines_a_month)
