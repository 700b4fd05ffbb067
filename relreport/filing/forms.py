"""Filling the regulator's own form: a workbook that the user has marked with placeholders."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import zip_longest
from pathlib import Path
from xml.dom.minidom import Element

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from relreport.base.errors import InputError, indented, warn
from relreport.base.messages import joined, said, said_of
from relreport.filing import form_package as xml
from relreport.filing import form_surroundings
from relreport.filing.form_package import Package, find, text_of
from relreport.filing.form_placeholders import PLACEHOLDER, Item, Placeholders, Value
from relreport.filing.form_references import Origin, Repeat, Rows, moved
from relreport.filing.tables import Filing, Number

_MOST_CHARACTERS = 32_767  # in one of Excel's cells


def filled(template: Path, filing: Filing) -> bytes:
    """Return the form with a filing's figures in place of its placeholders.

    Raises:
        InputError: The file is no workbook, or has no placeholders, or has faulty ones. The message
            names every faulty cell.
    """
    form = _Form(Package(template), Placeholders(filing))
    form.fill()
    if form.faults:
        opening = said_of(
            "{name} was not filled, since it has {count:,} fault.",
            "{name} was not filled, since it has {count:,} faults.",
            len(form.faults),
            name=template.name,
        )
        raise InputError(
            opening + indented(where + ": " + fault for where, fault in form.faults.items())
        )
    if not form.has_placeholders:
        raise InputError(
            said(
                "{name} has no placeholders. In each cell to be filled, write what goes there, such"
                " as {{{{SAIDI}}}} or {{{{SAIFI, year to date}}}}.",
                name=template.name,
            )
        )
    warn(
        said_of(
            "{name} has figures for {months}, of which the data covers only a part ({count:,} month).",
            "{name} has figures for {months}, of which the data covers only a part ({count:,}"
            " months).",
            covered,
            name=template.name,
            months=months,
        )
        for months, covered in form.placeholders.partial.items()
    )
    return form.package.saved()


class _Form:
    def __init__(self, package: Package, placeholders: Placeholders) -> None:
        self.package, self.placeholders = package, placeholders
        self.faults: dict[str, str] = {}
        self.has_placeholders = False
        self._strings = package.shared_strings()
        self._sheets = {name.casefold(): Rows() for name in package.sheets()}

    def fill(self) -> None:
        """Find the repeated rows of all sheets first, since a formula may point at any of them."""
        parts, rows = self.package.sheets(), []
        for sheet, part in parts.items():
            xml.spell_out(self.package.xml(part))
            self._check_outside_cells(sheet, part)
            rows += [
                (sheet, row, self._items(sheet, row)) for row in xml.rows_of(self.package.xml(part))
            ]
        for sheet, row, items in rows:
            copies = [xml.clone(row) for _ in items[1:]]
            for copy, item in zip_longest([row, *copies], items):
                self._fill_row(sheet, copy, item)
            if copies:
                xml.replace(row, [xml.clone(row), *copies])
        form_surroundings.move(self.package, self._sheets)
        self.package.ask_for_recalculation()

    @contextmanager
    def _noting(self, sheet: str, cell: Element, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults.setdefault(f"{sheet}!{cell.getAttribute('r')}, {what}", str(error))

    def _string(self, cell: Element) -> Element | None:
        if cell.getAttribute("t") == "s" and (values := find(cell, "v")):
            return self._strings[int(text_of(values[0]))]
        return next(iter(find(cell, "is")), None)

    def _text(self, cell: Element) -> str:
        string = self._string(cell)
        return "".join(map(text_of, xml.runs_of(string))) if string else ""

    def _items(self, sheet: str, row: Element) -> list[Item]:
        """Return what a row is repeated for, or nothing if it is an ordinary row."""
        items: list[Item] = []
        for cell in find(row, "c"):
            for mark in PLACEHOLDER.finditer(self._text(cell)):
                with self._noting(sheet, cell, mark[0]):
                    if "each" in (asked := self.placeholders.read(mark[1])):
                        if items and items != self.placeholders.items(asked):
                            raise InputError(
                                said("This row is already repeated for something else.")
                            )
                        items = self.placeholders.items(asked)
        if items:
            repeat = Repeat(len(items), items)
            self._sheets[sheet.casefold()].repeats[int(row.getAttribute("r"))] = repeat
        return items

    def _fill_row(self, sheet: str, row: Element, item: Item | None) -> None:
        number, copy = int(row.getAttribute("r")), item.number - 1 if item else 0
        rows = self._sheets[sheet.casefold()]
        row.setAttribute("r", str(rows.first(number) + copy))
        for cell in find(row, "c"):
            column = cell.getAttribute("r").rstrip("0123456789")
            for formula in find(cell, "f"):
                with self._noting(sheet, cell, f"={text_of(formula)}"):
                    if PLACEHOLDER.search(text_of(formula)):
                        raise InputError(
                            said("Put the placeholder in a cell of its own, and use that.")
                        )
                    origin = Origin(number, column, copy)
                    xml.set_text(formula, moved(text_of(formula), self._sheets, sheet, origin))
                if area := formula.getAttribute("ref"):  # of an array formula
                    formula.setAttribute("ref", rows.each_copy(area)[: copy + 1][-1])
                xml.clear_value(cell)  # it was worked out from the placeholders
            self._fill_cell(sheet, cell, item)
            cell.setAttribute("r", f"{column}{row.getAttribute('r')}")

    def _fill_cell(self, sheet: str, cell: Element, item: Item | None) -> None:
        string, text = self._string(cell), self._text(cell)
        if string is None:
            return
        with self._noting(sheet, cell, f'"{text[:60]}"'):
            self._check_braces(PLACEHOLDER.sub("", text))
        values: list[tuple[re.Match[str], Value]] = []
        for mark in PLACEHOLDER.finditer(text):
            self.has_placeholders = True
            with self._noting(sheet, cell, mark[0]):
                values.append(
                    (mark, self.placeholders.value(self.placeholders.read(mark[1]), item))
                )
        alone = values[0][1] if values and values[0][0][0] == text.strip() else None
        if isinstance(alone, Number) and alone.value is not None:
            xml.write_number(cell, alone.value)
        elif isinstance(alone, date):
            self.package.write_date(cell, alone)
        elif values:
            texts = [(mark, self.placeholders.text(value)) for mark, value in values]
            _substitute(xml.write_string(cell, string), texts)

    def _check_braces(self, rest: str) -> None:
        """Refuse what was meant as a placeholder, but has the wrong number of braces."""
        singles = re.findall(r"\{([^{},;:]*)[^{}]*\}", rest)
        if "{{" in rest or "}}" in rest or any(map(self.placeholders.is_known, singles)):
            raise InputError(
                said("A placeholder has two braces on each side, as in {{{{SAIDI}}}}.")
            )

    def _check_outside_cells(self, sheet: str, part: str) -> None:
        """Refuse placeholders where they would stay unfilled, or would break one of Excel's tables."""
        package = self.package
        margins = [each for both in find(package.xml(part), "headerFooter") for each in find(both)]
        texts: dict[str, list[str]] = {
            said("page header or footer"): [text_of(each) for each in margins]
        }
        texts[said("text box")] = [
            "".join(map(text_of, find(paragraph, "t")))
            for drawing in package.related(part, "drawing")
            for paragraph in find(package.xml(drawing), "p")
        ]
        for table in package.related(part, "table"):
            top, left = xl_cell_to_rowcol(find(package.xml(table))[0].getAttribute("ref"))
            for at, column in enumerate(find(package.xml(table), "tableColumn")):
                where: str = said("table heading {cell}", cell=xl_rowcol_to_cell(top, left + at))
                texts[where] = [column.getAttribute("name")]
        for where, found in texts.items():
            for mark in PLACEHOLDER.finditer("\n".join(found)):
                self.faults[joined(", ", [sheet, where, mark[0]])] = said(
                    "Move it to an ordinary cell."
                )


def _substitute(runs: list[Element], texts: list[tuple[re.Match[str], str]]) -> None:
    """Put each text in its placeholder's place, in the font in which the placeholder begins."""
    letters = [letter for run in runs for letter in text_of(run)]
    for mark, text in texts:
        room = (_MOST_CHARACTERS - len(letters)) // len(texts)
        letters[mark.start() : mark.end()] = [xml.escaped(text[:room]), *[""] * (len(mark[0]) - 1)]
    start = 0
    for run in runs:
        end = start + len(text_of(run))
        xml.set_text(run, "".join(letters[start:end]))
        run.setAttribute("xml:space", "preserve")
        start = end
