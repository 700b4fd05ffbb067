"""A user's workbook as the XML parts that it is made of.

Libraries that load and save a workbook drop what they do not model, such as shapes, text boxes and
controls. Here a part that is not edited keeps its bytes.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from datetime import date
from pathlib import Path
from xml.dom import minidom
from xml.dom.minidom import Document, Element, Text
from xml.parsers.expat import ExpatError

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from relreport.base.errors import InputError, os_reason
from relreport.base.messages import said
from relreport.filing.form_references import copied

_MOST_BYTES = 200 * 2**20
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_GENERAL, _TEXT, _SHORT_DATE = "0", "49", "14"  # Excel's own number formats


class Package:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._parts = _unpacked(path)
        self._documents: dict[str, Document] = {}
        self._date_styles: dict[str, str] = {}
        books = self.related("", "officeDocument")
        if not books or not books[0].endswith(".xml") or not find(self.xml(books[0]), "sheet"):
            raise _not_a_form(path)
        self.book = books[0]

    def xml(self, part: str) -> Document:
        """Return a part for editing. What is changed in it is saved."""
        if part not in self._documents:
            try:
                self._documents[part] = minidom.parseString(self._parts[part])
            except (KeyError, ExpatError):
                raise _not_a_form(self.name) from None
        return self._documents[part]

    def edit_text(
        self, part: str, pattern: bytes, change: Callable[[re.Match[bytes]], bytes]
    ) -> None:
        """Edit a part that may not be well-formed XML."""
        self._parts[part] = re.sub(pattern, change, self._parts[part])

    def related(self, part: str, kind: str) -> list[str]:
        """List the parts of one kind that a part points to."""
        return [target for _, its_kind, target in self._links(part) if its_kind == kind]

    def sheets(self) -> dict[str, str]:
        """Return each sheet's part, by the sheet's name."""
        targets = {link: target for link, _, target in self._links(self.book)}
        return {
            sheet.getAttribute("name"): targets[link]
            for sheet in find(self.xml(self.book), "sheet")
            for name, link in sheet.attributes.items()
            if name.endswith(":id") and link in targets
        }

    def shared_strings(self) -> list[Element]:
        parts = self.related(self.book, "sharedStrings")
        return find(self.xml(parts[0]), "si") if parts else []

    def write_date(self, cell: Element, day: date) -> None:
        """Write a date as Excel's number of days, with a date's format if the cell has none."""
        settings = find(self.xml(self.book), "workbookPr")
        is_1904 = settings and settings[0].getAttribute("date1904") in ("1", "true")
        write_number(cell, (day - (date(1904, 1, 1) if is_1904 else date(1899, 12, 30))).days)
        style = cell.getAttribute("s") or "0"
        if style not in self._date_styles:
            self._date_styles[style] = self._with_date_format(style)
        cell.setAttribute("s", self._date_styles[style])

    def _with_date_format(self, style: str) -> str:
        for part in self.related(self.book, "styles"):
            for listed in find(self.xml(part), "cellXfs"):
                styles = find(listed, "xf")
                if styles[int(style)].getAttribute("numFmtId") in ("", *self._plain_formats(part)):
                    dated = listed.appendChild(clone(styles[int(style)]))
                    dated.setAttribute("numFmtId", _SHORT_DATE)
                    dated.setAttribute("applyNumberFormat", "1")
                    listed.setAttribute("count", str(len(styles) + 1))
                    return str(len(styles))
        return style

    def _plain_formats(self, styles: str) -> list[str]:
        """List the formats General and Text, which LibreOffice gives numbers of its own."""
        own = find(self.xml(styles), "numFmt")
        plain = [each for each in own if each.getAttribute("formatCode") in ("General", "@")]
        return [_GENERAL, _TEXT, *(each.getAttribute("numFmtId") for each in plain)]

    def ask_for_recalculation(self) -> None:
        """Have the formulas worked out on opening, and drop Excel's record of their order."""
        root = find(self.xml(self.book), "workbook")[0]
        if not find(root, "calcPr"):
            earlier = find(root, "sheets", "functionGroups", "externalReferences", "definedNames")
            replace(earlier[-1], [clone(earlier[-1]), new(root, "calcPr")])
        find(root, "calcPr")[0].setAttribute("fullCalcOnLoad", "1")
        for chain in self.related(self.book, "calcChain"):
            del self._parts[chain]
        for part in ("[Content_Types].xml", _links_of(self.book)):
            for entry in find(self.xml(part), "Override", "Relationship"):
                if "calcChain" in entry.getAttribute("ContentType") + entry.getAttribute("Type"):
                    remove(entry)

    def saved(self) -> bytes:
        """Return the workbook, with nothing in it that depends on the time or the machine."""
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as archive:
            for part, data in self._parts.items():
                entry = zipfile.ZipInfo(part)
                entry.create_system = 0
                edited = self._documents.get(part)
                content = edited.toxml("UTF-8", standalone=True) if edited else data
                archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
        return out.getvalue()

    def _links(self, part: str) -> list[tuple[str, str, str]]:
        """List the id, kind and target of each of a part's links to other parts."""
        if _links_of(part) not in self._parts:
            return []
        links = []
        for link in find(self.xml(_links_of(part)), "Relationship"):
            path = posixpath.join(posixpath.dirname(part), link.getAttribute("Target"))
            if (target := posixpath.normpath(path).lstrip("/")) in self._parts:
                kind = link.getAttribute("Type").rpartition("/")[2]
                links.append((link.getAttribute("Id"), kind, target))
        return links


def _unpacked(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise InputError(
                    said("{path} is too large for a form. Delete the sheets of data.", path=path)
                )
            return {name: archive.read(name) for name in archive.namelist()}
    except FileNotFoundError:
        raise InputError(said("There is no form at {path}. Check the path.", path=path)) from None
    except OSError as error:
        raise InputError(
            said(
                "{path} cannot be opened ({reason}). If Excel has it open, close it.",
                path=path,
                reason=os_reason(error),
            )
        ) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise _not_a_form(path) from None


def _links_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def spell_out(sheet: Document) -> None:
    """Give every row and cell its address, and every cell of a shared formula its own formula."""
    shared: dict[str, tuple[str, str]] = {}
    number = 0
    for row in rows_of(sheet):
        number, column = int(row.getAttribute("r") or number + 1), -1
        row.setAttribute("r", str(number))
        for cell in find(row, "c"):
            address = cell.getAttribute("r") or f"{xl_col_to_name(column + 1)}{number}"
            column = xl_cell_to_rowcol(address)[1]
            cell.setAttribute("r", address)
            for formula in find(cell, "f"):
                if formula.getAttribute("t") == "shared":
                    first = shared.setdefault(
                        formula.getAttribute("si"), (text_of(formula), address)
                    )
                    set_text(formula, copied(*first, address))
                    drop_attributes(formula, "t", "si", "ref")


def rows_of(sheet: Document) -> list[Element]:
    return [row for data in find(sheet, "sheetData") for row in find(data, "row")]


def write_number(cell: Element, number: float) -> None:
    clear_value(cell)
    set_text(cell.insertBefore(new(cell, "v"), cell.firstChild), repr(number))


def write_string(cell: Element, string: Element) -> list[Element]:
    """Give a cell its own copy of a string, which is never a formula. Returns the copy's runs."""
    parts = [clone(each) for each in string.childNodes if isinstance(each, Element)]
    clear_value(cell)
    cell.setAttribute("t", "inlineStr")
    inline = cell.insertBefore(new(cell, "is"), cell.firstChild)
    for part in parts:
        inline.appendChild(part)
    for element in find(inline):  # the shared strings may give their namespace another prefix
        element.tagName = element.nodeName = _tag(cell, element.tagName.rpartition(":")[2])
    return runs_of(inline)


def runs_of(string: Element) -> list[Element]:
    """List the pieces of a string, each of which may have its own font."""
    spoken = [each for guide in find(string, "rPh") for each in find(guide, "t")]
    return [each for each in find(string, "t") if each not in spoken]


def escaped(text: str) -> str:
    """Write the characters that XML cannot hold as Excel does."""
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def clear_value(cell: Element) -> None:
    for value in find(cell, "v", "is"):
        remove(value)
    drop_attributes(cell, "t")


def find(parent: Document | Element, *names: str) -> list[Element]:
    """List the descendants with any of these names, or with no names all, whatever their namespace."""
    found = parent.getElementsByTagName("*")
    return [each for each in found if not names or each.tagName.rpartition(":")[2] in names]


def new(beside: Element, name: str) -> Element:
    assert beside.ownerDocument is not None
    return beside.ownerDocument.createElementNS(beside.namespaceURI, _tag(beside, name))


def _tag(beside: Element, name: str) -> str:
    return f"{beside.prefix}:{name}" if beside.prefix else name


def clone(element: Element) -> Element:
    copy = element.cloneNode(True)
    assert copy is not None
    return copy


def replace(element: Element, others: list[Element]) -> None:
    parent = element.parentNode
    assert isinstance(parent, Element)
    for other in others:
        parent.insertBefore(other, element)
    parent.removeChild(element)


def remove(element: Element) -> None:
    replace(element, [])


def drop_attributes(element: Element, *names: str) -> None:
    for name in filter(element.hasAttribute, names):
        element.removeAttribute(name)


def text_of(element: Element) -> str:
    return "".join(node.data for node in element.childNodes if isinstance(node, Text))


def set_text(element: Element, text: str) -> None:
    assert element.ownerDocument is not None
    while element.firstChild:
        element.removeChild(element.firstChild)
    element.appendChild(element.ownerDocument.createTextNode(text))


def _not_a_form(path: object) -> InputError:
    return InputError(
        said(
            "{path} is not an Excel workbook that can be filled. Open it in Excel, remove any"
            " password, and save it as .xlsx.",
            path=path,
        )
    )
