"""Tables that report writers save under the name ".xls": web pages, and Excel's XML of 2003.

A row's line is its number in its table, as Excel shows it.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from html import unescape
from xml.parsers import expat

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.intake import limits
from relreport.intake.formats.sheet import (
    NO_VALUE,
    ErrorText,
    ListedSheet,
    Row,
    Sheet,
    cell_text,
    require_sane_width,
)
from relreport.intake.formats.text import Text

_BREAK = "\0"  # no text file holds one
_SAVE_IT = said("Open it in Excel and save it as xlsx.")
# No alternative can fail after reading far, so a damaged page takes no longer than a sound one.
_TAG = re.compile(
    r"<!--.*?(?:-->|\Z)|<(script|style)\b.*?(?:</\1|\Z)[^<>]*>?|<(/?)([a-z!?][\w:]*+)([^<>]*+)>",
    re.DOTALL | re.IGNORECASE,
)


def looks_like_markup(opening: str) -> bool:
    return bool(
        re.match(
            r"<(!|\?xml|html|table|head|body|meta|style|div|workbook|h\d|p\b)",
            opening,
            re.IGNORECASE,
        )
    )


def open_markup(text: Text) -> list[Sheet]:
    if text.path.stat().st_size > limits.MARKUP_BYTES:
        raise InputError(
            said(
                "a web page or XML may take {most} MB. Export it as CSV or xlsx.",
                most=limits.MARKUP_BYTES // 2**20,
            )
        )
    document = text.path.read_text(encoding="utf-8-sig").lstrip()
    is_xml = re.search(r"<(\w+:)?Workbook\b", document[:4096])
    grids = _XmlReader().read(document) if is_xml else _html_tables(document)
    if not grids:
        raise InputError(
            said(
                "it is a web page or XML with no table in it, whatever its name. {save_it}",
                save_it=_SAVE_IT,
            )
        )
    sheets: list[Sheet] = []
    for number, grid in enumerate(grids, 1):
        sheet = ListedSheet(grid.rows)
        sheet.name = grid.name or (f"table {number}" if grids[1:] else None)
        sheet.description = "Excel's XML of 2003" if is_xml else f"a web page in {text.encoding}"
        sheet.encoding, sheet.is_from_1904 = (
            text.encoding,
            bool(is_xml) and "Date1904" in document[:65536],
        )
        sheets.append(sheet)
    return sheets


class _Grid:
    """A table's rows, built a cell at a time. Cells may span columns and rows."""

    def __init__(self, earlier: list["_Grid"], name: str | None = None) -> None:
        if len(earlier) >= limits.SHEETS:
            raise InputError(
                said("it has over {most} tables. {save_it}", most=limits.SHEETS, save_it=_SAVE_IT)
            )
        self.name = name
        self.rows: list[Row] = []
        self.size: int = earlier[-1].size if earlier else 0  # the cells of the document so far
        self.spans: dict[int, tuple[int, str]] = {}  # column -> (its last line, its text)

    def start_row(self, line: int | None = None) -> None:
        line = max(line or 0, self.rows[-1].line + 1 if self.rows else 1)
        self.spans = {column: held for column, held in self.spans.items() if held[0] >= line}
        self.rows.append(
            Row(line, [], None, tuple((c, text) for c, (_, text) in self.spans.items()))
        )
        self._grow(1 + len(self.spans))

    def add(self, text: str, columns: int, rows: int, column: int | None = None) -> None:
        if not self.rows:
            self.start_row()
        line, cells = self.rows[-1][:2]
        at = max(len(cells), column or 0)
        while column is None and at in self.spans:
            at += 1
        require_sane_width(at + columns)
        self._grow(at + columns - len(cells))
        cells += [""] * (at - len(cells)) + [text] + [""] * (columns - 1)
        if rows > 1:
            self.spans |= {at + n: (line + rows - 1, "" if n else text) for n in range(columns)}

    def _grow(self, cells: int) -> None:
        self.size += cells
        if self.size > limits.MARKUP_CELLS:
            raise InputError(
                said(
                    "it has over {most:,} cells. Export it as CSV or xlsx.",
                    most=limits.MARKUP_CELLS,
                )
            )


def _number(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,7}", text) else default


def _html_tables(document: str) -> list[_Grid]:
    """Read each table of a page. One inside another's cell is a table of its own."""
    grids: list[_Grid] = []
    open_grids: list[_Grid] = []
    texts: list[str] = []
    spans: tuple[int, int] | None = None  # of the cell that is open
    for text, name, attributes in _html_pieces(document):
        if spans:
            texts.append(text)
        if name in ("br", "p", "div", "li"):
            texts.append(_BREAK)
        elif name.lstrip("/") in ("table", "tr", "td", "th"):
            if spans:
                open_grids[-1].add(_html_value(texts), *spans)
            texts, spans = [], None
            if name == "table":
                grids.append(_Grid(grids))
                open_grids.append(grids[-1])
            elif open_grids and name == "/table":
                open_grids.pop()
            elif open_grids and name == "tr":
                open_grids[-1].start_row()
            elif open_grids and name in ("td", "th"):
                given = dict(re.findall(r"""(col|row)span\s?=\s?["']?(\d+)""", attributes.lower()))
                spans = max(1, _number(given.get("col"), 1)), _number(given.get("row"), 1)
    if open_grids:
        raise InputError(
            said("its table is never closed, so it may be cut short. Export it again.")
        )
    return [grid for grid in grids if any(any(row.cells) for row in grid.rows)]


def _html_value(texts: list[str]) -> str:
    lines = (" ".join(unescape(line).split()) for line in "".join(texts).split(_BREAK))
    return cell_text("\n".join(filter(None, lines)))


def _html_pieces(document: str) -> Iterator[tuple[str, str, str]]:
    """Yield, for each tag: the text before it, its name, and its attributes."""
    at = 0
    for tag in _TAG.finditer(document):
        yield document[at : tag.start()], f"{tag[2]}{tag[3]}".lower(), tag[4] or ""
        at = tag.end()


class _XmlReader:
    def __init__(self) -> None:
        self.grids: list[_Grid] = []
        self.cell: dict[str, str] | None = None  # its attributes, and those of its data
        self.texts: list[str] = []
        self.is_in_data = self.is_in_comment = False

    def read(self, document: str) -> list[_Grid]:
        parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._refuse
        try:
            parser.Parse(document, True)
        except expat.ExpatError as error:
            raise InputError(
                said("its XML is damaged ({error}). {save_it}", error=error, save_it=_SAVE_IT)
            ) from None
        return self.grids

    def _refuse(self, *_: object) -> None:
        raise InputError(
            said(
                "its XML declares entities, which no spreadsheet does. {save_it}", save_it=_SAVE_IT
            )
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        given = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        match tag.rpartition(":")[2]:
            case "Worksheet":
                self.grids.append(_Grid(self.grids, given.get("Name")))
            case "Row" if self.grids:
                self.grids[-1].start_row(_number(given.get("Index"), 0))
            case "Cell" if self.grids:
                self.cell, self.texts = given, []
            case "Comment":
                self.is_in_comment = True
            case "Data" if self.cell is not None and not self.is_in_comment:
                self.cell, self.is_in_data = self.cell | {"Type": given.get("Type", "")}, True

    def _text(self, text: str) -> None:
        if self.is_in_data:
            self.texts.append(text)

    def _end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        self.is_in_data &= name != "Data"
        self.is_in_comment &= name != "Comment"
        if name == "Cell" and (cell := self.cell) is not None:
            columns, rows = (1 + _number(cell.get(f"Merge{way}"), 0) for way in ("Across", "Down"))
            column = _number(cell.get("Index"), 0) - 1 if "Index" in cell else None
            self.grids[-1].add(_xml_value("".join(self.texts).strip(), cell), columns, rows, column)
            self.cell = None


def _xml_value(text: str, cell: dict[str, str]) -> str:
    with suppress(ValueError, OverflowError):
        match cell.get("Type"):
            case None if "Formula" in cell:
                return ErrorText(NO_VALUE)
            case "Number":
                return cell_text(float(text))
            case "DateTime":
                moment = datetime.fromisoformat(text).replace(tzinfo=None)
                return cell_text(moment.time() if text.startswith("1899-12-31") else moment)
    return cell_text(text)
