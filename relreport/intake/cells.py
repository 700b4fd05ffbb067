"""From a sheet's cells to the `fields` view, and the lookups that type its dates and numbers."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Generic, TypeVar

from relreport.base.messages import said
from relreport.base.months import add_months
from relreport.base.names import name_key, phrase
from relreport.database import Database, literal
from relreport.domain.feeder_names import FeederNames
from relreport.domain.fields import Content, Field
from relreport.domain.reading import DateOrder, Reading, TableReading, parts_of
from relreport.domain.sentences import Note
from relreport.intake import headers, wordings
from relreport.intake.formats.sheet import CellRequest, Sheet
from relreport.intake.refusals import Problem, Remedy, Unreadable, map_option, mapping

_PLAIN = {"when": "stamp", "count": "number", "number": "number"}
_SYSTEM = {"system", "sistema", "whole system", "all feeders", "total system", "system total"}
_VARYING = ("end", "end_time", "duration", "customer_minutes", "modified")
# A date and time, not in ISO.
_OTHER_STAMP = re.compile(r"^(?!\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?!.*M$)).{5,12}\d \d\d?:")
_SHORT_UNDER_ROWS = 5_000
_PLUS = " + "  # between the texts of numbers that are added up
_MEANINGS = {
    "day-first": said("the day comes first"),
    "month-first": said("the month comes first"),
    "year-first": said("the year comes first"),
}
R = TypeVar("R", bound=TableReading)


class Cells(Generic[R]):
    """One file's cells, in temporary tables of the database."""

    def __init__(self, db: Database, sheet: Sheet, reading: R, fields: Iterable[Field]) -> None:
        self.db, self.sheet, self.reading = db, sheet, reading
        self.fields = {field.name: field for field in fields}
        db.built.clear()
        self._orders = ["day_first", "month_first", "year_first"]  # of a regional date
        db.run("staging/macros")
        stamps, numbers = self._holding("when"), self._holding("count", "number")
        keep_zone, shows_errors = reading.source_timezone is None, reading.format > 1
        width = len(reading.header)
        body = [row.cells for row in sheet.head if row.line > reading.header_line]
        self._in_iso = {
            n for n in stamps if not any(_OTHER_STAMP.search(row[n]) for row in body if row[n:])
        }
        request = CellRequest(
            reading.header_line, width, stamps, numbers, keep_zone, shows_errors, self._in_iso
        )
        sheet.load(db, request)
        db.run("create or replace temp view cells as from all_cells")
        self.is_short = db.value("select count(*) from all_cells") < _SHORT_UNDER_ROWS
        self._is_narrowed = False
        self._stored_query = ""  # the one that made `stored_fields`
        self._create_views()

    def _holding(self, *contents: Content) -> set[int]:
        return {
            self.reading.header.index(part)
            for field in self.fields.values()
            if field.content in contents
            for name, column in self.reading.columns.items()
            if name in field.header_names
            for part in parts_of(column, self.reading.header)
        }

    def narrow_to(self, lines: str) -> None:
        """Keep only the lines that a query selects in `cells`, `fields` and `cell_lists`."""
        self.db.run(
            f"""create or replace temp table kept_cells as from all_cells where line in ({lines});
            create or replace temp view cells as from kept_cells"""
        )
        self._is_narrowed = True
        self._create_views()

    def name_of(self, field: str) -> str | None:
        """Return which of a field's names this file's column is read under, if it has one."""
        return next((f for f in self.fields[field].header_names if f in self.reading.columns), None)

    def column_of(self, field: str) -> str | None:
        return self.reading.columns.get(self.name_of(field) or "")

    def cell(self, name: str) -> str:
        """Return SQL, over `cells`, for the trimmed text of the column that is read under a name."""
        parts = [f"c{index}" for index in self._indices(name)]
        if len(parts) < 2:
            return parts[0] if parts else "null::varchar"
        field = next(each for each in self.fields.values() if name in each.header_names)
        between = _PLUS if field.is_number else " " if field.content == "when" else field.joined_by
        texts = ", ".join(f"unless_empty({part})" for part in parts)
        return f"nullif(concat_ws({literal(between)}, {texts}), '')"

    def _indices(self, name: str) -> list[int]:
        header = self.reading.header
        return [header.index(part) for part in parts_of(self.reading.columns.get(name, ""), header)]

    def change(self, **changes: object) -> None:
        """Change the reading, once the values have shown more than the header did."""
        self.reading = self.reading.model_copy(update=changes)
        self._create_views()

    def _create_views(self) -> None:
        reading = self.reading
        selected = ", ".join(column for name in self.fields for column in self._selected(name))
        read = [field for name, field in self.fields.items() if self.name_of(name)]
        texts = [f'"{field.name}"' for field in read if field.content in ("text", "id")]
        errors = " or ".join(f"is_error({text})" for text in texts if reading.format > 1) or "false"
        changed = {name: sql for field in read for name, sql in self._blanked(field)}
        blanked = ", ".join(f'{sql} as "{name}"' for name, sql in changed.items())
        query = f"""select * {f"replace ({blanked})" if blanked else ""}, {errors} as has_error_text
            from (select line, flaw, {selected} from """
        # A short file's fields are stored, since planning each query on them would take longer than reading them.
        own = every_row = f"{query} all_cells) as written"
        if self._is_narrowed:
            own = f"{query} cells) as written"
        elif self.is_short:
            if own != self._stored_query:
                self.db.run(f"create or replace temp table stored_fields as {own}")
                self._stored_query = own
            own = every_row = "from stored_fields"
        self.db.run(
            f"create or replace temp view fields as {own}; create or replace temp view all_fields as {every_row}"
        )
        read_columns = reading.read_columns
        every = [f"c{index}" for index in range(len(reading.header))]
        compared = {
            name: cell
            for cell, name in zip(every, reading.header, strict=True)
            if name in read_columns or not headers.is_row_counter(name)
        }
        # Without the cells in which a row that is sent twice may differ from itself.
        varying = {self.column_of(name) for name in _VARYING if name in self.fields}
        steady = [
            cell if name in read_columns else f"unless_date({cell})"
            for name, cell in compared.items()
            if name not in varying
        ]
        self.db.run(
            f"""create or replace temp view cell_lists as
            select line, [{", ".join(every)}] as cells, [{", ".join(compared.values())}] as compared_cells,
                [{", ".join(steady)}] as steady_cells
            from cells"""
        )

    def _blanked(self, field: Field) -> Iterator[tuple[str, str]]:
        """Yield a field's columns in which some texts mean nothing, each with SQL that empties those."""
        name, is_log = field.name, "start" in self.fields
        text = f'written."{name}"'
        if self.reading.format == 1:
            yield from [(name, f"unless_blank({text})")] if field.content != "text" else []
        elif is_log and name in ("end", "end_time", "duration"):
            words = literal(wordings.cell_pattern("no_end"))
            is_none = f"case when {text} >= 'A' then says({text}, {words}) end"
            if name != "duration":
                is_none += ' or is_no_date(written."end")'
                yield f"{name}_plain", f"if({is_none}, null, {name}_plain)"
            yield name, f"if({is_none}, null, unless_empty({text}))"
        else:
            kept = text if field.content == "text" else f"unless_empty({text})"
            is_label = is_log and field.content in ("text", "id")
            yield name, f"if(is_error({text}), null, {kept})" if is_label else kept

    def _selected(self, name: str) -> Iterator[str]:
        """Yield SQL for a field's text, and for a date or a number its value as NAME_plain.

        A time also has NAME_plain_offset [minutes from UTC].
        """
        content = self.fields[name].content
        cell = as_written = self.cell(self.name_of(name) or "")
        if "year" in self.fields[name].other_names and "year" in self.reading.columns:
            year = self.cell("year")
            cell = f"if(regexp_matches({cell}, '\\d{{4}}'), {cell}, nullif(concat_ws(' ', {cell}, {year}), ''))"
        if name == "duration" and re.search(r"(?i)h[.,]mm", self.column_of(name) or ""):
            cell = f"hours_point_minutes({cell})"
        if name == "feeder" and isinstance(self.reading, Reading) and self.name_of(name):
            cell = self._feeder(cell, self.reading)
        if sign := self.fields[name].sign:
            gap = r"[\s\p{Z}]*"
            cell = rf"regexp_replace({cell}, '^(?:{sign}){gap}(\d.*)$|^(.*\d){gap}(?:{sign})$', '\1\2')"
        yield f'{f"unguarded({cell})" if content in ("text", "id") else cell} as "{name}"'
        if kind := _PLAIN.get(content):
            value, offset = f"plain_{kind}({cell})", "null::integer"
            indices = self._indices(self.name_of(name) or "")
            if indices[1:] and kind == "number":
                value = " + ".join(f"if(c{n} is null, 0, number{n})" for n in indices)
                value = f"if({cell} is null, null, {value})"
            elif len(indices) == 1 and cell == as_written:
                is_regional = content == "when" and indices[0] not in self._in_iso
                kinds = [kind, *self._orders] if is_regional else [kind]
                value = f"coalesce({', '.join(each + cell[1:] for each in kinds)})"
                offset = f"offset{cell[1:]}"
            yield f'{value} as "{name}_plain"'
            if content == "when":
                yield f'{offset} as "{name}_plain_offset"'

    def _feeder(self, cell: str, reading: Reading) -> str:
        """Return SQL for a row's feeder: within its substation, or as chosen among several."""
        if reading.by_substation and self.name_of("substation"):
            cell = f"within_substation(unless_blank({self.cell('substation')}), {cell})"
        chosen = [
            f"when {literal(text)} then {literal(one)}"
            for text, one in reading.feeder_lists.items()
            if one
        ]
        return f"case {cell} {' '.join(chosen)} else {cell} end" if chosen else cell

    def _text_of(self, name: str) -> str:
        """Return SQL, over `fields`, for a field's text, or for each of the texts that it adds up."""
        is_sum = self.fields[name].is_number and self._indices(self.name_of(name) or "")[1:]
        return f"""unnest(string_split("{name}", '{_PLUS}'))""" if is_sum else f'"{name}"'

    def _texts(self, view: str, contents: tuple[Content, ...], unless: str) -> None:
        """Create a view of the texts that need parsing: in such fields, and failing the macro `unless`."""
        parts = ["select '' as field, false as is_count, '' as text where false"]
        parts += [
            f"""select '{name}', {field.content == "count"}, {self._text_of(name)} from fields
            where "{name}_plain" is null and not {unless}("{name}")"""
            for name, field in self.fields.items()
            if field.content in contents and self.name_of(name)
        ]
        self.db.run(f"create or replace temp view {view} as {' union all '.join(parts)}")

    def look_up_feeders(self, feeders: FeederNames) -> None:
        """Create `feeder_names`, and the macro `key_on` for names that have changed hands."""
        names = self.db.column("select distinct feeder from fields where feeder is not null")
        lists = self.reading.feeder_lists if isinstance(self.reading, Reading) else {}
        keys = {
            name: None if lists.get(name) == "" else feeders.key(name, date.max) for name in names
        }
        self.db.load(
            "feeder_names",
            dict.fromkeys(("feeder", "feeder_key", "key_before_aliases"), "varchar")
            | {"is_system": "boolean"},
            [(name, keys[name], name_key(name), phrase(name) in _SYSTEM) for name in names],
        )
        earlier = [
            f"when name = {literal(name)} and coalesce(day < '{month}', true) then {literal(key)}"
            for month, _, _ in feeders.dated
            for name in names
            if keys[name] not in (None, key := feeders.key(name, add_months(month, -1)))
        ]
        chosen = f"case {' '.join(earlier)} else latest_key end" if earlier else "latest_key"
        self.db.run(f"create or replace temp macro key_on(name, latest_key, day) as {chosen}")

    def look_up_dates(self, remembered: DateOrder | None) -> list[Note]:
        """Create `stamps`, settling the order of day and month. Returns notes for the user."""
        db = self.db
        calendar = wordings.vocabulary("calendar")
        words = dict.fromkeys(calendar["fillers"].split(), 0)
        words |= {w: n for n, names in enumerate(calendar["months"], 1) for w in names.split()}
        db.load("date_words", {"word": "varchar", "month": "integer"}, words.items())
        db.load(
            "zone_words",
            {"word": "varchar", "offset_minutes": "integer"},
            calendar["zones"].items(),
        )
        self._texts("stamp_texts", ("when",), "is_plain_stamp")
        db.build(
            "staging/stamp_parts", is_from_1904=self.sheet.is_from_1904 and self.reading.format > 1
        )
        order, notes = self.reading.date_order, []
        if order is None:
            order = self._date_order(remembered)
            if order and remembered not in (None, order):
                notes.append(Note("date_order", {"order": order, "earlier": remembered}))
            self.reading = self.reading.model_copy(update={"date_order": order})
        db.build("staging/stamps", date_order=order)
        self._orders = [(order or "day-first").replace("-", "_")]
        self._create_views()
        return notes

    def _date_order(self, remembered: DateOrder | None) -> DateOrder | None:
        dated = [
            indices[0]
            for name, field in self.fields.items()
            if field.content == "when"
            and len(indices := self._indices(self.name_of(name) or "")) == 1
        ]
        parts = [
            "select '' as text, null::timestamp as day_first, day_first as month_first, day_first as year_first"
        ]
        parts += [
            f"select c{n}, day_first{n}, month_first{n}, year_first{n} from cells" for n in dated
        ]
        self.db.run(f"create or replace temp view regional_stamps as {' union all '.join(parts)}")
        seen = self.db.row("staging/date_evidence")
        day, month = seen["only_day_first"], seen["only_month_first"]
        if seen["example"] is None:
            return None
        if remembered == "year-first":
            return remembered
        if seen["could_be_year_first"]:
            raise _unknown_order(
                said(
                    "{place} may have its year first or last. Give --year-first, --day-first or"
                    " --month-first.",
                    place=self._place(seen["example"]),
                ),
                "year-first",
                "day-first",
                "month-first",
            )
        # One slip among many dates that agree is a bad row, not a second convention.
        shown: DateOrder | None = (
            "day-first" if day > 20 * month else "month-first" if month > 20 * day else None
        )
        if shown:
            return shown
        if day and month:
            raise _unknown_order(
                said(
                    "its dates are in two orders: {place} has the day first, and {other_place} the"
                    " month. Correct them, or give --day-first or --month-first to set aside the"
                    " rows that do not fit.",
                    place=self._place(seen["day_first_example"]),
                    other_place=self._place(seen["month_first_example"]),
                )
            )
        if seen["ambiguous_example"] and remembered is None:
            raise _unknown_order(
                said(
                    "{place} can be read day first or month first, and no date in the file settles"
                    " it. Give --day-first or --month-first.",
                    place=self._place(seen["ambiguous_example"]),
                ),
                "day-first",
                "month-first",
            )
        return remembered

    def look_up_numbers(self, chosen: Mapping[str, str]) -> None:
        """Create `numbers`, settling each column's decimal mark. `chosen` is the user's --map."""
        db = self.db
        self._texts("number_texts", ("count", "number"), "is_plain_number")
        db.build("staging/number_parts")
        doubtful = db.rows(
            """select field, is_count, min(text) as example from number_parts
            where with_point != with_comma group by all"""
        )
        marks = [(row["field"], self._decimal_mark(**row)) for row in doubtful]
        db.load("decimal_marks", {"field": "varchar", "mark": "varchar"}, marks)

        in_minutes = "duration" in self.fields and self.name_of("duration") == "duration_minutes"
        column = self.reading.columns.get("duration_minutes", "")
        pair = db.value(
            r"""select min(text) from number_parts
            where field = 'duration' and regexp_full_match(text, '\d+:\d\d')"""
        )
        is_settled = "duration_minutes" in chosen or headers.mentions(column, "seconds")
        if in_minutes and pair and not is_settled:
            text = said(
                "{place} may be hours and minutes, or minutes and seconds. Give {option} for"
                " the first, or {other_option} for the second.",
                place=self._place(pair),
                option=map_option("duration_hours", column),
                other_option=map_option("duration_minutes", column),
            )
            hours = mapping("duration_hours", column, said("they are hours and minutes"))
            minutes = mapping("duration_minutes", column, said("they are minutes and seconds"))
            raise Unreadable(Problem(text, (hours, minutes)))
        db.build("staging/numbers", pairs_are_minutes=in_minutes)
        for name in self.fields:
            if self._text_of(name) != f'"{name}"':
                sums = f'select distinct "{name}" as text from fields where "{name}_plain" is null'
                db.run(f"create or replace temp view sum_texts as {sums}")
                db.insert("numbers", "staging/summed_numbers", field=name, plus=_PLUS)

    def _decimal_mark(self, field: str, is_count: bool, example: str) -> str | None:
        """Settle what "1.234" means in a column. None means that any mark separates thousands."""
        if self.reading.decimal:
            return self.reading.decimal
        if is_count:  # 3.000 is three thousand, unless the column also holds 1200.000 or 0.500
            return self._only_mark([field], r"[-+]?(0|\d{4,})[.,]\d{3}")
        fields = [name for name, each in self.fields.items() if each.is_number]
        mark = self._only_mark([field], ".*") or self._only_mark(fields, ".*")
        thousands = self.db.column(
            "select distinct regexp_extract(text, '[.,]') from number_parts"
            " where is_count and with_point != with_comma"
        )
        if mark is None and len(thousands) == 1:
            mark = "," if thousands == ["."] else "."
        if mark is None and self.sheet.separator == "," and "," not in example:
            mark = "."
        if mark is None:
            text = said(
                '{place} may have a decimal mark or a thousands separator. Give --decimal "."'
                ' or --decimal "," to say which the decimal mark is.',
                place=self._place(example),
            )
            marks = (
                Remedy({"decimal": each}, said('the decimal mark is "{each}"', each=each))
                for each in ",."
            )
            raise Unreadable(Problem(text, tuple(marks)))
        return mark

    def _only_mark(self, fields: list[str], pattern: str) -> str | None:
        """Return the decimal mark that the unambiguous numbers in these fields all use."""
        texts = " union all ".join(
            f"select {self._text_of(field)} as text from fields" for field in fields
        )
        marks = self.db.column(
            f"""select distinct if(is_plain_number(text) or with_comma is null, '.', ',')
            from ({texts}) left join (select distinct text, with_point, with_comma from number_parts) using (text)
            where regexp_matches(text, '[.,]') and not contains(text, 'e') and regexp_full_match(text, $pattern)
                and (is_plain_number(text) or (with_point is null) != (with_comma is null))""",
            pattern=pattern,
        )
        return marks[0] if len(marks) == 1 else None

    def _place(self, text: str) -> str:
        """Describe where a text first stands: '"01/02/2025" (line 2, column "Start")'."""
        found = self.db.row(
            f"""select line, list_position(cells, {literal(text)}) as position from cell_lists
            order by position is null, line limit 1"""
        )
        if found["position"] is None:
            return f'"{text}"'
        column = self.reading.header[found["position"] - 1]
        return said(
            '"{text}" (line {line}, column "{column}")',
            text=text,
            line=found["line"],
            column=column,
        )


def _unknown_order(text: str, *orders: DateOrder) -> Unreadable:
    remedies = (Remedy({"date_order": each}, _MEANINGS[each]) for each in orders)
    return Unreadable(Problem(text, tuple(remedies)))
