"""A filing as a workbook: one sheet a table, with real numbers, dates and charts."""

from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any

import xlsxwriter

from relreport.domain.language import DASH
from relreport.filing.layout import Layout
from relreport.filing.outage_sheets import OutageSheets
from relreport.filing.release_layout import ReleaseLayout
from relreport.filing.tables import Cell, Number, Table, Unrecorded

_INK, _MUTED, _BAND = "#1F4E79", "#9DB2C6", "#E9EFF5"


def write_workbook(
    layout: Layout | ReleaseLayout, outages: OutageSheets | None, path: Path
) -> None:
    # All text goes through write_string, so it never becomes a formula or a link.
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        prepared = datetime.fromisoformat(layout.content["prepared_at"])
        book.set_properties(
            {"title": layout.title, "subject": layout.subtitle[:250], "created": prepared}
        )
        writer = _Writer(book, layout)
        for table in layout.tables():
            writer.add_sheet(table)
        if outages:
            outages.add_to(book)
    if outages:
        outages.fill(path)


class _Writer:
    def __init__(self, book: Any, layout: Layout | ReleaseLayout) -> None:
        self.book, self.layout = book, layout
        self.style = cache(lambda **properties: book.add_format({"valign": "top", **properties}))

    def add_sheet(self, table: Table) -> None:
        layout = self.layout
        sheet = self.book.add_worksheet(table.sheet)
        widths = self._widths(table)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        is_first = table.key == "summary"
        title = layout.title if is_first else table.title
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=14, font_color=_INK))
        paragraphs = [" ".join([f"{layout.subtitle} · {layout.status}.", *layout.cautions])]
        paragraphs += [layout.answer, table.note] if is_first else [table.note]
        top = self._paragraphs(sheet, 1, paragraphs, widths) + 1

        for column, label in enumerate(table.header):
            is_number = any(isinstance(row[column], Number) for row in table.rows)
            heading = self.style(
                bold=True,
                bg_color=_BAND,
                bottom=1,
                text_wrap=True,
                valign="bottom",
                align="right" if is_number else "left",
                indent=0 if is_number else 1,
            )
            sheet.write_string(top, column, label, heading)
        lines = max(
            -(-len(label) // (width - 3)) for label, width in zip(table.header, widths, strict=True)
        )
        sheet.set_row(top, 15 * lines + 2)
        for at, row in enumerate(table.rows, start=top + 1):
            for column, cell in enumerate(row):
                self._write(sheet, at, column, cell)
        bottom = top + max(len(table.rows), 1)
        if not table.rows:
            sheet.write_string(bottom, 0, layout.words("filing.empty"))
        elif table.key in ("feeders", "zones", "largest"):
            sheet.autofilter(top, 0, bottom, len(widths) - 1)
        if is_first:
            self._paragraphs(sheet, bottom + 2, [*self._first_page(), *layout.definitions], widths)
        if any(
            getattr(row[column], "value", None) for row in table.rows for column in table.charted
        ):
            sheet.insert_chart(bottom + 2, 0, self._chart(table, top, bottom))
        sheet.freeze_panes(top + 1, 0)
        sheet.repeat_rows(top)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 1 if table.charted else 0)

    def _first_page(self) -> list[str]:
        """Return what the PDF's first page says after its opening sentences, and the commentary."""
        if not isinstance(layout := self.layout, Layout):
            return []
        said = [f"{part.title}. {' '.join(part.sentences)}" for part in layout.parts[1:]]
        title = [f"{layout.words('front.commentary')}:"] if layout.commentary else []
        return [*said, *title, *layout.commentary]

    def _paragraphs(self, sheet: Any, row: int, texts: list[str], widths: list[int]) -> int:
        last = max(len(widths) - 1, 5)
        room = sum(widths) + 8 * (last + 1 - len(widths))
        wrapped = self.style(text_wrap=True, font_color="#444444")
        for text in filter(None, texts):
            sheet.merge_range(row, 0, row, last, "", wrapped)
            sheet.write_string(row, 0, text, wrapped)
            sheet.set_row(row, 15 * (len(text) // room + 1))
            row += 1
        return row

    def _write(self, sheet: Any, row: int, column: int, cell: Cell) -> None:
        if isinstance(cell, Number) and cell.value is not None:
            digits = "#,##0." + "0" * cell.decimals if cell.decimals else "#,##0"
            if cell.percent:
                digits += "%"
            sheet.write_number(row, column, cell.value, self.style(num_format=digits))
        elif isinstance(cell, Number):
            lacking = (
                self.layout.words("terms.not_recorded") if isinstance(cell, Unrecorded) else DASH
            )
            sheet.write_string(row, column, lacking, self.style(align="right"))
        elif isinstance(cell, date):
            pattern = self.layout.words("formats.excel_date")
            if isinstance(cell, datetime):
                pattern += " hh:mm"
            style = self.style(num_format=pattern, align="left", indent=1)
            sheet.write_datetime(row, column, cell, style)
        elif cell != "":
            text = self.style(num_format="@", text_wrap=True, align="left", indent=1)
            sheet.write_string(row, column, DASH if cell is None else cell[:32000], text)

    def _widths(self, table: Table) -> list[int]:
        def needed(cell: Cell) -> int:
            return len(cell) if isinstance(cell, str) else 16 if isinstance(cell, date) else 11

        widths = []
        for column, label in enumerate(table.header):
            longest = max(*map(len, label.split()), 6, *(needed(row[column]) for row in table.rows))
            widths.append(min(60, 4 + longest))
        return widths

    def _chart(self, table: Table, top: int, bottom: int) -> Any:
        is_ranking = table.key != "trend"
        chart = self.book.add_chart({"type": "bar" if is_ranking else "column"})
        for column, colour in zip(table.charted, (_INK, _MUTED), strict=False):
            chart.add_series(
                {
                    "name": [table.sheet, top, column],
                    "categories": [table.sheet, top + 1, 0, bottom, 0],
                    "values": [table.sheet, top + 1, column, bottom, column],
                    "fill": {"color": colour},
                    "gap": 60,
                }
            )
        scope = self.layout.words("scope_names.reportable").lower()
        # XlsxWriter takes a title with "!" for a cell reference, and rulebooks name their indices.
        title = f"{table.title}: {table.header[table.charted[0]]}, {scope}".replace("!", "")
        chart.set_title({"name": title, "name_font": {"size": 11}})
        values = {"min": 0, "major_gridlines": {"visible": True, "line": {"color": "#DDDDDD"}}}
        chart.set_x_axis(values | {"label_position": "high"} if is_ranking else {})
        chart.set_y_axis({"reverse": True} if is_ranking else values)
        chart.set_legend({"none": True} if is_ranking else {"position": "bottom"})
        chart.set_size({"width": 760, "height": 320})
        return chart
