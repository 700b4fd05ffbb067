"""The workbook's sheets of outages: Excel tables, ready to pivot.

XlsxWriter holds every cell of a table in memory. So it writes each sheet with one sample row, and
that row is then replaced, inside the finished file, by rows that DuckDB streams as XML.
"""

import re
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

from relreport.database import Database, literal
from relreport.filing.outage_rows import reading
from relreport.filing.tables import Filing

ROWS_A_SHEET = 1_048_575  # Excel's limit, less the header
_UNFIT_FOR_XML = r"[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]"
_ALWAYS = ("outage_id", "feeder", "start", "end", "duration_minutes", "customers_affected")


class _Column(NamedTuple):
    header: str
    value: str  # as SQL
    form: str = "@"  # Excel's number format; "@" is text
    width: int = 16


class OutageSheets:
    def __init__(self, db: Database, path: Path, filing: Filing) -> None:
        self.db, self.source, self.filing = db, reading(path), filing
        self.counts = db.row(f"select count(columns(*)) from {self.source}")
        self.firsts = range(0, self.counts["line"], ROWS_A_SHEET)
        self.parts: dict[
            str, int
        ] = {}  # each sheet's and table's name in the file, with its first row
        self.columns = self._columns()

    def add_to(self, book: Any) -> None:
        """Add the sheets, each with its header and its sample row."""
        wrapped = book.add_format({"text_wrap": True, "valign": "top", "bold": True})
        styles = [book.add_format({"num_format": each.form}) for each in self.columns]
        for number, first in enumerate(self.firsts, start=1):
            title = self.filing.words("outages.sheet") + (f" {number}" if first else "")
            sheet = book.add_worksheet(title)
            headers = [{"header": each.header, "header_format": wrapped} for each in self.columns]
            options = {"name": title.replace(" ", "_"), "style": "Table Style Light 1"}
            sheet.add_table(0, 0, 1, len(headers) - 1, options | {"columns": headers})
            for at, (column, style) in enumerate(zip(self.columns, styles, strict=True)):
                sheet.set_column(at, at, column.width)
                sheet.write_number(1, at, 0, style)
            sheet.set_row(0, 48)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            self.parts[f"xl/worksheets/sheet{len(book.worksheets())}.xml"] = first
            self.parts[f"xl/tables/table{number}.xml"] = first

    def fill(self, path: Path) -> None:
        """Put the outages in place of the sample rows of the saved workbook."""
        filled = path.with_suffix(".filled")
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(filled, "w") as new:
            for part in old.infolist():
                if (first := self.parts.get(part.filename)) is None:
                    new.writestr(part, old.read(part))
                    continue
                count = min(ROWS_A_SHEET, self.counts["line"] - first)
                text = re.sub(
                    r'( ref="A1:[A-Z]+)2"', rf'\g<1>{count + 1}"', old.read(part).decode()
                )
                sample = re.search(r'<row r="2".*?</row>', text)
                if sample is None:
                    new.writestr(part, text)
                    continue
                is_huge = count * len(self.columns) > 5_000_000
                with new.open(part, "w", force_zip64=is_huge) as stream:
                    stream.write(text[: sample.start()].encode())
                    self._write_rows(stream, first, count, re.findall(r' s="(\d+)"', sample[0]))
                    stream.write(text[sample.end() :].encode())
        filled.replace(path)

    def _write_rows(self, stream: IO[bytes], first: int, count: int, styles: list[str]) -> None:
        cells = ", ".join(map(_as_xml, self.columns, styles))
        result = self.db.run(
            f"select concat({cells}) from {self.source} limit {count} offset {first}"
        )
        number = 2
        while rows := result.fetchmany(2000):
            lines = (f'<row r="{at}">{row}</row>' for at, (row,) in enumerate(rows, number))
            stream.write("".join(lines).encode())
            number += len(rows)

    def _columns(self) -> list[_Column]:
        """List the columns in order, without those that the log leaves empty."""
        words, content = self.filing.words, self.filing.content
        moment = f"{words('formats.excel_date')} hh:mm"

        def own(name: str, form: str = "@", value: str = "", width: int = 16) -> list[_Column]:
            column = _Column(words(f"outages.{name}"), value or f'"{name}"', form, width)
            return [column] if name in _ALWAYS or self.counts.get(name) else []

        def worded(name: str, texts: dict[str, str], width: int = 16) -> list[_Column]:
            cases = " ".join(f"when {literal(k)} then {literal(v)}" for k, v in texts.items())
            value = f'case "{name}"::varchar {cases} else "{name}"::varchar end'
            return own(name, "@", value, width)

        def share(index: str) -> list[_Column]:
            header = words("outages.adds_to", index=words.heading(index))
            value = f"{index} * {words.scale(index)!r}::double"
            return [_Column(header, value, "0.00000")] if self.counts[index] else []

        yes_no = {"true": words("outages.yes"), "false": words("outages.no")}
        rules = {name: words.rule(name) for name in words.texts["rules"]}
        recorded = content["recorded"]
        columns = [
            *own("outage_id"),
            *own("feeder", width=20),
            *own("zone", width=20),
            *own("substation"),
            *own("start", moment, width=18),
            *own("end", moment, width=18),
            *own("duration_minutes", "#,##0.0"),
            *own("customers_affected", "#,##0"),
            *worded("counted", words.texts["counted"], 18),
            *worded("left_out_by", rules, 24),
            *own("customers_interrupted", "#,##0"),
            *own("customer_minutes", "#,##0"),
            *own("counted_customers", "#,##0"),
            *own("counted_minutes", "#,##0"),
            *share("saidi_minutes"),
            *share("saifi"),
            *(worded("planned", yes_no) if recorded["planned"] else []),
            *worded("major_event_day", yes_no),
            *worded("exclusion", rules, 24),
            *(worded("cause_class", words.texts["causes"]) if recorded["causes"] else []),
            *own("cause", width=30),
            *own("operations", "#,##0"),
            *own("kva", "#,##0.0"),
            *(column for name in ("section", "equipment", "phases") for column in own(name)),
            *(_Column(header, alias) for alias, header in content["attributes"].items()),
            *worded("state", words.texts["states"]),
            *own("source"),
            *own("file", width=24),
            *own("line", "0"),
        ]
        return _with_unique_headers(columns)


def _with_unique_headers(columns: list[_Column]) -> list[_Column]:
    """Make each header one that an Excel table takes: short, on one line, and unlike the others."""
    found: dict[str, _Column] = {}
    for column in columns:
        plain = " ".join("".join(c if c.isprintable() else " " for c in column.header).split())[
            :200
        ]
        header, number = plain, 1
        while header.casefold() in found or not header:
            number += 1
            header = f"{plain} ({number})"
        found[header.casefold()] = column._replace(header=header)
    return list(found.values())


def _as_xml(column: _Column, style: str) -> str:
    """Return SQL for a cell. Text is an inline string, which is never a formula."""
    value = column.value
    if column.form == "@":
        value = f"regexp_replace(left(({value})::varchar, 16000), '{_UNFIT_FOR_XML}', ' ', 'g')"
        value = rf"regexp_replace({value}, '_(x[0-9A-Fa-f]{{4}}_)', '_x005F_\1', 'g')"
        for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
            value = f"replace({value}, '{sign}', '{entity}')"
        opening, closing = ' t="inlineStr"><is><t xml:space="preserve">', "</t></is>"
    else:
        if "hh:mm" in column.form:
            value = f"epoch({value}) / 86400 + 25569"  # Excel's days
        opening, closing = "><v>", "</v>"
    return (
        f"""coalesce('<c s="{style}"{opening}' || ({value})::varchar || '{closing}</c>', '<c/>')"""
    )
