"""Reading a table that has a schema, through the same readers as the logs."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, quoted, require_choice, suggestion
from relreport.base.messages import joined, said, said_of
from relreport.base.names import phrase
from relreport.base.table_schemas import Column, Findings, Schema, typed
from relreport.database import Database
from relreport.domain.fields import Content, Field
from relreport.domain.reading import READING_FORMAT, ReadOptions, TableReading
from relreport.domain.row_rules import RULES
from relreport.intake import headers, limits, wordings
from relreport.intake.cells import Cells
from relreport.intake.formats import open_sheets
from relreport.intake.formats.sheet import Row, Sheet, cell_text

TableLike = str | os.PathLike[str] | pd.DataFrame
_CONTENTS: dict[str, Content] = {
    "name": "text",
    "word": "text",
    "flag": "flag",
    "count": "count",
    "number": "number",
    "date": "when",
}
_SIGNS = {"": "", "money": "(?:US|R|MX)?[$€£]", "share": "%"}


def read_table(
    source: TableLike,
    name: str,
    schema: Schema,
    vocabulary: str,
    findings: Findings,
    options: ReadOptions | None = None,
) -> pd.DataFrame:
    """Read one table from a file or a frame, and check its cells.

    The result is indexed by line, and has every column of the schema, typed, with its defaults.
    Bad cells go into `findings`, so that the caller's own checks are reported with them:

        findings = Findings("The price list")
        prices = read_table(path, "prices", {"item": Column("name", True)}, "planning", findings)
        findings.add_repeats("prices", prices, ["item"])
        findings.raise_any()  # and then tell the user `findings.warnings`

    Args:
        name: What messages call the table. Of several sheets that fit, the one so named is read.
        vocabulary: A file of `vocabulary/`, less ".toml". Its optional [tables], [columns] and
            [words] list the other names of the table, its columns and the words in its cells.
        options: Its `map`, `sheet`, `date_order`, `decimal` and `encoding` apply.

    Raises:
        InputError: The file cannot be opened, is ambiguous, or lacks a needed column.
    """
    with scratch_database() as db:
        reader = TableReader(db, name, schema, vocabulary, options or ReadOptions(), findings)
        if isinstance(source, pd.DataFrame):
            given = reader.read(said("The table {name}", name=name), [_FrameSheet(source)])
        else:
            given = reader.read(os.fspath(source), filled_sheets(db, Path(source), reader.options))
    table = typed(name, given, schema, findings)
    if any(column.is_needed and label not in given for label, column in schema.items()):
        findings.problems += findings.warnings  # they say which columns were found instead
        findings.raise_any()
    return table


@contextmanager
def scratch_database() -> Iterator[Database]:
    with tempfile.TemporaryDirectory() as folder, closing(Database(None, Path(folder))) as db:
        yield db


def filled_sheets(db: Database, path: Path, options: ReadOptions) -> list[Sheet]:
    if not path.is_file():
        raise InputError(said("There is no file {path}. Name a CSV file or a workbook.", path=path))
    try:
        limits.require_file_size(path)
        return [sheet for sheet in open_sheets(db, path, options.encoding) if sheet.head]
    except InputError as error:
        raise InputError(said("{place} cannot be read: {error}", place=path, error=error)) from None


def meaning(vocabulary: str, topic: str, text: str) -> str | None:
    """Return the one of a vocabulary's "tables" or "words" that a text stands for."""
    names, squeezed = _names(vocabulary, topic), _squeezed(text)
    return next((name for name in names if squeezed in names[name]), None)


@cache
def _names(vocabulary: str, topic: str) -> dict[str, set[str]]:
    names = wordings.vocabulary(vocabulary).get(topic, {})
    return {name: set(map(_squeezed, (name, *others))) for name, others in names.items()}


def _squeezed(text: str) -> str:
    return phrase(text).replace(" ", "")


class _FrameSheet(Sheet):
    separator = ","

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame.reset_index(drop=frame.index.name in (None, *frame.columns))

    def rows(self) -> Iterator[Row]:
        yield Row(1, [str(label) for label in self.frame.columns])
        cells = self.frame.astype(object).where(self.frame.notna(), None)
        for line, row in enumerate(cells.to_dict("split")["data"], 2):
            yield Row(line, [cell_text(cell) for cell in row])


@dataclass
class TableReader:
    """Finds a table's columns, and types its cells. What cannot be typed stays as its text."""

    db: Database
    name: str
    schema: Schema
    vocabulary: str
    options: ReadOptions
    findings: Findings

    def __post_init__(self) -> None:
        others = _names(self.vocabulary, "columns")
        free = [label for label in self.schema if label not in self.options.map]
        self.labels = {other: label for label in free for other in others.get(label, ())}
        self.labels |= {_squeezed(label): label for label in free}
        for label, column in self.options.map.items():
            require_choice(said("--map's field"), label, self.schema)
            self.labels |= {_squeezed(column): label} if column else {}

    def read(self, place: str, sheets: list[Sheet]) -> pd.DataFrame:
        """Return the columns that were found, indexed by line."""
        try:
            return self._read(self._chosen(sheets))
        except InputError as error:
            raise InputError(
                said("{place} cannot be read: {error}", place=place, error=error)
            ) from None

    def header_of(self, sheet: Sheet) -> list[str]:
        return self._top(sheet).cells

    def label_of(self, cell: str) -> str | None:
        return self.labels.get(_squeezed(cell))

    def _known(self, row: Row) -> int:
        return len({_squeezed(cell) for cell in row.cells} & self.labels.keys())

    def _top(self, sheet: Sheet) -> Row:
        return max(sheet.head[:100], key=self._known)

    def _chosen(self, sheets: list[Sheet]) -> Sheet:
        if not any(sheet.head for sheet in sheets):
            raise InputError(said("it is empty. Export it again."))
        names, wanted = [sheet.name or "" for sheet in sheets], self.options.sheet
        if wanted is not None:
            fitting = [s for s in sheets if _squeezed(s.name or "") == _squeezed(wanted)]
            if not fitting:
                raise InputError(
                    said(
                        'it has no sheet "{wanted}". Choose from: {names}.',
                        wanted=wanted,
                        names=quoted(names),
                    )
                )
            return fitting[0]
        needed = {label for label, column in self.schema.items() if column.is_needed}
        fitting = [
            sheet
            for sheet in sheets
            if needed <= {self.labels.get(_squeezed(cell)) for cell in self._top(sheet).cells}
        ]
        named = [
            s for s in fitting if meaning(self.vocabulary, "tables", s.name or "") == self.name
        ]
        if len(named or fitting) > 1:
            raise InputError(
                said(
                    "the sheets {names} could each be the {name}. Name one with --sheet, or put"
                    " their rows on one.",
                    names=quoted(s.name for s in fitting),
                    name=self.name,
                )
            )
        return max(named or fitting or sheets, key=lambda sheet: self._known(self._top(sheet)))

    def _read(self, sheet: Sheet) -> pd.DataFrame:
        top = self._top(sheet)
        header = [
            f"{cell} ({at + 1})" if top.cells.count(cell) > 1 or not cell else cell
            for at, cell in enumerate(top.cells)
        ]
        columns = self._columns(top.cells, header)
        fields = [
            Field(label, _CONTENTS[column.holds], sign=_SIGNS[column.unit])
            for label, column in self.schema.items()
        ]
        reading = TableReading(
            header=header,
            header_line=top.line,
            columns=columns,
            format=READING_FORMAT,
            decimal=self.options.decimal,
            date_order=self.options.date_order,
        )
        cells = Cells(self.db, sheet, reading, fields)
        cells.look_up_numbers(columns)
        if any(self.schema[label].holds == "date" for label in columns):
            cells.look_up_dates(None)
        rows = self.db.frame("from fields order by line").set_index("line")
        rows = self._data_rows(rows, columns) if columns else rows[:0]
        for label in columns:
            rows[label] = self._typed(rows[label], label, self.schema[label])
        self._apply_units(rows, cells)
        return rows[list(columns)]

    def _apply_units(self, rows: pd.DataFrame, cells: Cells[TableReading]) -> None:
        """Divide percentages by 100, and refuse a mixture of currencies."""
        currencies: set[str] = set()
        for label, header in cells.reading.columns.items():
            unit = self.schema[label].unit
            signs = self._signs(rows, cells.cell(label), unit) if unit else {}
            if unit == "money":
                currencies.update(signs.values())
            percentages = list(signs) if unit == "share" else []
            if headers.is_percentage(header):
                _require_clear_percentages(header, rows[label].drop(percentages), unit == "share")
                percentages = list(rows.index)
            for line in percentages:
                if isinstance(percent := rows.at[line, label], float):
                    rows.at[line, label] = percent / 100
        if len(currencies) > 1:
            raise InputError(
                said(
                    "it mixes {names}. Give every cost in one currency.",
                    names=quoted(sorted(currencies)),
                )
            )

    def _signs(self, rows: pd.DataFrame, cell: str, unit: str) -> dict[int, str]:
        """Return, by line, the signs of a unit in a column's cells."""
        found = self.db.run(
            f"select line, regexp_extract({cell}, '{_SIGNS[unit]}') as sign from cells where sign != ''"
        )
        return {line: sign for line, sign in found.fetchall() if line in rows.index}

    def _columns(self, cells: list[str], header: list[str]) -> dict[str, str]:
        columns: dict[str, str] = {}
        for cell, column in zip(cells, header, strict=True):
            meant = self.labels.get(_squeezed(cell))
            if meant in columns:
                raise InputError(
                    said(
                        "{names} could each be {meant}. Remove one.",
                        names=quoted([columns[meant], column]),
                        meant=meant,
                    )
                )
            columns |= {meant: column} if meant else {}
        for label, column in self.options.map.items():
            if column and label not in columns:
                raise InputError(
                    said(
                        'it has no column "{column}". Choose from: {cells}.',
                        column=column,
                        cells=quoted(cells),
                    )
                )
        if unread := [cell for cell in cells if cell and _squeezed(cell) not in self.labels]:
            absent = self.schema.keys() - columns.keys()
            hints = joined("", dict.fromkeys(suggestion(cell, absent) for cell in unread))
            if hints:
                hints += " " + said("If its unit differs, convert it before renaming it.")
            text = said_of(
                "{name}: the column {unread} was not read.",
                "{name}: the columns {unread} were not read.",
                len(unread),
                name=self.name,
                unread=quoted(unread),
            )
            self.findings.warnings.append(text + hints)
        return columns

    def _data_rows(self, rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
        """Leave out repeated headers, totals and notes, and report rows of the wrong shape."""
        cells = rows[list(columns)]
        filled = cells.notna().sum(axis="columns")
        is_header = (cells == pd.Series(columns)).sum(axis="columns") > 1
        opening = cells.iloc[:, 0].astype(object).fillna("").astype(str)
        is_total = opening.str.fullmatch(r"(?i)(sub|grand )?total(es|s)?:?")
        is_note = (
            (filled == 1)
            & opening.str.contains(r"^[*#(]|: | \S+ ")
            & ~opening.str.contains(r"[,;\t].*[,;\t]")
        )
        is_data = (filled > 0) & ~(is_header | is_total | is_note)
        message = said("it was left out as a note or a total. If it is a row, fill it in.")
        self.findings.warn(self.name, rows[~is_data & ~is_header], message)
        self.findings.add(
            self.name,
            rows[is_data & rows["flaw"].isin(["extra_cells", "open_quote"])],
            lambda row: RULES[row["flaw"]].finding + ". " + RULES[row["flaw"]].remedy,
        )
        return rows[is_data].astype(object)

    def _typed(self, texts: "pd.Series[str]", label: str, column: Column) -> "pd.Series[str]":
        meanings: dict[str, object] = {}
        distinct = texts.dropna().unique()
        if column.holds in ("count", "number"):
            meanings = dict(
                self.db.run(
                    f"""select distinct "{label}", coalesce("{label}_plain", numbers.value)
                    from fields left join numbers on numbers.field = '{label}' and text = "{label}\""""
                ).fetchall()
            )
        elif column.holds == "date":
            found = self.db.run(
                f"""select distinct "{label}", coalesce("{label}_plain"::date, stamps.day), stamps.month
                from fields left join stamps on text = "{label}" where "{label}" is not null"""
            )
            meanings = {text: _period(text, day, month) for text, day, month in found.fetchall()}
            blanks = [t for t in distinct if meaning(self.vocabulary, "words", t) in column.words]
            texts = texts.mask(texts.isin(blanks))
        elif column.holds == "flag":
            meanings = {text: wordings.yes_or_no(text) for text in distinct}
        elif column.holds == "word":
            meanings = {text: meaning(self.vocabulary, "words", text) for text in distinct}
        values = [text if meanings.get(text) is None else meanings[text] for text in texts]
        return pd.Series(values, texts.index, object)


def _require_clear_percentages(header: str, unsigned: Iterable[object], is_share: bool) -> None:
    """A spreadsheet holds as 0.3 what it shows as 30%, so only a share over 1 settles the unit."""
    most = max((cell for cell in unsigned if isinstance(cell, float)), default=0)
    if most and not (is_share and most > 1 and "‰" not in header):
        raise InputError(
            said(
                '"{header}" names a percentage, which a spreadsheet may or may not have divided by'
                " 100. Take the unit out of the header and write plain numbers, such as 0.02 for"
                " 2%.",
                header=header,
            )
        )


def _period(text: str, day: date | None, month: date | None) -> pd.Period | None:
    if year := re.fullmatch(r"([12]\d{3})([.,]0+)?", text):
        return pd.Period(year[1], "Y")
    return pd.Period(day, "D") if day else pd.Period(month, "M") if month else None
