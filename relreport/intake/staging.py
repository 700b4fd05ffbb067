"""Staging a file: every row typed and given one state, in temporary tables.

It leaves `staged_<kind>`, whose usable rows have no `rule`, and `set_aside_rows` for the others.
An outage log also leaves `odd_outages`, which holds every row with a rule, a warning, an origin or
no end; `alike_rows`; and `duplicate_lines`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from relreport.base.errors import InputError, quoted
from relreport.database import Database, literal
from relreport.domain.reading import Kind, Reading, ReadOptions
from relreport.domain.row_rules import RULES
from relreport.intake import outages
from relreport.intake.cells import Cells, Slot
from relreport.intake.formats.sheet import Sheet

_SLOTS: dict[Kind, dict[str, Slot]] = {
    "outages": outages.SLOTS,
    "customers": {
        "feeder": Slot("text", ("feeder",)),
        "month": Slot("when", ("month", "year")),
        "customers_served": Slot("count", ("customers_served",)),
        "kva_served": Slot("count", ("kva_served",)),
        "substation": Slot("text", ("substation",)),
        "zone": Slot("text", ("zone",)),
    },
    "predictions": {
        "feeder": Slot("text", ("feeder",)),
        "saifi": Slot("number", ("saifi",)),
        "maifi": Slot("number", ("maifi",)),
        "saidi": Slot("number", ("saidi_minutes", "saidi_hours")),
        "model": Slot("text", ("model",)),
    },
}


@dataclass(frozen=True)
class Context:
    """What, beside the file, shapes its rows."""

    timezone: str | None
    feeder_key: Callable[[str], str]
    covers: tuple[date, date] | None = None


@dataclass(frozen=True)
class Staged:
    reading: Reading  # with what the values settled
    notes: list[tuple[str, str]]  # (rule, message)


def stage(
    db: Database, sheet: Sheet, reading: Reading, context: Context, options: ReadOptions | None
) -> Staged:
    """Stage a sheet. Without options the reading is final, as when the journal is replayed."""
    cells = Cells(db, sheet, reading, _SLOTS[reading.kind])
    cells.look_up_feeders(context.feeder_key)
    notes = cells.look_up_dates(options.date_order if options else None)
    cells.look_up_numbers(options.map if options else reading.columns)
    if reading.kind == "outages":
        notes += outages.settle_columns(cells, options) if options else []
        notes += outages.stage(cells, context.timezone, context.covers)
    else:
        per_unit = 60 if "saidi_minutes" not in reading.columns else 1
        model = f"staging/staged_{reading.kind}"
        db.build(model, minutes_per_saidi_unit=per_unit, local_zone=context.timezone)
    _skip_non_rows(cells)
    if reading.kind == "outages":
        _find_duplicates(cells)
    _list_set_aside(cells)
    notes += _totals_that_disagree(db) + _joined_counts(db) if reading.kind == "customers" else []
    return Staged(cells.reading, notes)


def skip_lines(db: Database, model: str, rule: str) -> None:
    """Skip the lines of a staged log that a model selects."""
    db.build(model, name="skipped_lines")
    db.run("update odd_outages set rule = $rule where line in (from skipped_lines)", rule=rule)
    db.run("delete from set_aside_rows where line in (from skipped_lines)")
    db.run(
        "insert into set_aside_rows (line, state, rule) select line, 'skipped', $rule from skipped_lines",
        rule=rule,
    )


def _ruled(kind: Kind) -> str:
    """Name the table that holds every staged row which has a rule."""
    return "odd_outages" if kind == "outages" else f"staged_{kind}"


def _find_duplicates(cells: Cells[Reading]) -> None:
    db = cells.db
    db.find_close_keys(
        "repeated_likenesses", "select likeness_of(s) from staged_outages as s where rule is null"
    )
    db.build("staging/alike_rows")
    db.run(
        """create or replace temp table twin_lines as
        select line from alike_rows qualify count(*) over (partition by likeness, start_instant) > 1"""
    )
    twins = "from twin_lines anti join odd_outages using (line)"
    if db.value(f"select count(*) {twins}"):  # plain so far, but they may get a rule
        db.insert("odd_lines", twins)
        db.insert(
            "odd_outages", f"select * exclude (is_plain) from plain_outages where line in ({twins})"
        )
        cells.narrow_to("from odd_lines")
    db.build("staging/duplicate_lines")
    if cells.reading.drop_duplicates:
        db.run(
            """update odd_outages set rule = 'duplicate' where line in (from duplicate_lines);
            delete from alike_rows where line in (from duplicate_lines)"""
        )


def _skip_non_rows(cells: Cells[Reading]) -> None:
    """Tell totals, footnotes and repeated headers from rows that are merely bad."""
    db, kind = cells.db, cells.reading.kind
    is_log = kind == "outages"
    values = "customers_affected" if is_log else "null"
    names = "coalesce(f.outage_id, f.feeder, f.customer_id, f.start)" if is_log else "f.feeder"
    db.run(
        f"""create or replace temp table unreadable as
        select line, s.value is not null as has_values, {names} is not null as has_names
        from (select line, {values} as value from {_ruled(kind)} where is_unreadable and rule != 'listed_only') as s
        join fields as f using (line)"""
    )
    if db.value("select count(*) from unreadable"):
        db.build(
            "staging/non_rows",
            header=[name.lower() for name in cells.reading.header],
            totals_by_label=is_log,
            note_cells=2 if is_log else 1,
        )
        _require_one_header(cells)
        db.run(
            f"""update {_ruled(kind)} as staged set rule = non_rows.rule
            from non_rows where non_rows.line = staged.line;
            delete from {_ruled(kind)} where rule = 'blank'"""
        )


def _require_one_header(cells: Cells[Reading]) -> None:
    """Two exports pasted together may have their columns in different orders."""
    header = [name.lower() for name in cells.reading.header]
    for line, names in cells.db.run(
        """select min(line), cells from cell_lists semi join (from non_rows where rule = 'repeated_header') using (line)
        group by cells order by 1"""
    ).fetchall():
        if any(
            n and n.lower() != own and n.lower() in header
            for n, own in zip(names, header, strict=True)
        ):
            raise InputError(
                f"line {line} is a header with its columns in another order. Split the file there."
            )


def _totals_that_disagree(db: Database) -> list[tuple[str, str]]:
    row = db.row(
        """select
            sum(customers_served) filter (rule is null) as feeders,
            max(customers_served) filter (rule = 'totals') as total,
            count(*) filter (rule = 'totals') = 1 and count(distinct month) <= 1 as is_plain
        from staged_customers"""
    )
    if (
        not row["is_plain"]
        or None in (row["total"], row["feeders"])
        or row["total"] == row["feeders"]
    ):
        return []
    text = (
        f"Its total of {row['total']:,.0f} was skipped, and its feeders add up to {row['feeders']:,.0f}."
        " To use the total for the system, leave its feeder blank."
    )
    return [("counts_disagree", text)]


def _joined_counts(db: Database) -> list[tuple[str, str]]:
    names = db.column(
        "select distinct feeder from staged_customers where rule = 'joined' and customers_served > 0 order by 1"
    )
    text = (
        f"Under [feeder_aliases], its counts for {quoted(names, 5)} were added to another feeder's."
        " If both names count the same customers, give the old one 0 and ingest the table again."
    )
    return [("joined_counts", text)] if names else []


def _list_set_aside(cells: Cells[Reading]) -> None:
    """Create `set_aside_rows`, with the cells at fault in the user's own column names."""
    db, kind = cells.db, cells.reading.kind
    found = "s.rule"
    if kind == "outages":
        found = "coalesce(s.rule, if(s.duration_minutes is null, 'open', null))"
    rules = db.column(f"select distinct {found} from {_ruled(kind)} as s where {found} is not null")
    db.run(
        """create or replace temp table set_aside_rows (line integer, state varchar, rule varchar,
            column_name varchar, value varchar, fields json)"""
    )
    for name in rules:
        rule = RULES[name]
        slots = [s for s in rule.cells if s in cells.slots and cells.field_in(s)]
        columns = ", ".join(str(cells.column_in(slot)) for slot in slots)
        texts = ", ".join(f'as_typed(f."{slot}")' for slot in slots)
        value = f"concat_ws(', ', {texts})" if slots else "array_to_string(cells, ', ')"
        fields = _as_fields(cells) if kind == "outages" and rule.state != "skipped" else "null"
        db.run(
            f"""insert into set_aside_rows
            select line, '{rule.state}', '{name}', nullif({literal(columns)}, ''), left({value}, 300), {fields}
            from {_ruled(kind)} as s join fields as f using (line)
            {"" if slots else "join cell_lists using (line)"}
            where {found} = '{name}'"""
        )


def _as_fields(cells: Cells[Reading]) -> str:
    """Return SQL for a rejected row in standard fields and forms, ready to be corrected.

    What could not be read stays as it was written.
    """

    def moment(side: str) -> str:
        offset = f"s.{side}_offset::integer"
        suffix = f"printf('%s%02d:%02d', if({offset} < 0, '-', '+'), abs({offset}) // 60, abs({offset}) % 60)"
        return f"""coalesce(s.{side}_clock::varchar || coalesce({suffix}, ''),
            nullif(concat_ws(' ', f."{side}", f.{side}_time), ''))"""

    def number(value: str, slot: str) -> str:
        # Four decimals or none, so that the text cannot be taken for thousands.
        text = f"if({value} = round({value}), printf('%.0f', {value}), printf('%.6f', {value}))"
        return f"coalesce({text}, as_typed(f.{slot}))"

    fields = {
        **{name: f"f.{name}" for name in ("outage_id", "row_id", "feeder", "customer_id")},
        "start": moment("start"),
        "end": moment("end"),
        "duration_minutes": number("s.stated_minutes", "duration"),
        "customers_affected": number("s.customers_affected", "customers_affected"),
        "customer_minutes": number("s.stated_customer_minutes", "customer_minutes"),
        "operations": number("s.operations", "operations"),
        "kva": number("s.kva", "kva"),
        "momentary": "s.is_momentary::varchar",
        "planned": "s.is_planned::varchar",
        **{name: f"s.{name}" for name in ("cause", "exclusion", "section", "equipment", "phases")},
    }
    return f"json_object({', '.join(f'{name!r}, {value}' for name, value in fields.items())})"
