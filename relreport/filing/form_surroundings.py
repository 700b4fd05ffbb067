"""Moving what surrounds a form's cells, such as pictures and print areas, with its repeated rows."""

import re
from xml.dom.minidom import Document

from relreport.filing.form_package import Package, clone, find, replace, set_text, text_of
from relreport.filing.form_references import Rows, Sheets, at_first_copy, moved


def move(package: Package, sheets: Sheets) -> None:
    """Move everything but the cells."""
    for defined in find(package.xml(package.book), "definedName"):
        set_text(defined, moved(text_of(defined), sheets, ""))
    for cache in package.related(package.book, "pivotCacheDefinition"):
        for source in find(package.xml(cache), "worksheetSource"):
            if (rows := sheets.get(source.getAttribute("sheet").casefold())) is not None:
                source.setAttribute("ref", rows.stretched(source.getAttribute("ref")))
    for name, part in package.sheets().items():
        rows = sheets[name.casefold()]
        _move_in_sheet(package.xml(part), sheets, name)
        for kind in ("table", "comments", "threadedComment", "pivotTable"):
            for other in package.related(part, kind):
                _move_ranges(package.xml(other), rows)
        for drawing in package.related(part, "drawing"):
            _move_anchors(package.xml(drawing), rows)
            for chart in package.related(drawing, "chart"):
                for series in find(package.xml(chart), "f"):
                    set_text(series, moved(text_of(series), sheets, name))
        for notes in package.related(part, "vmlDrawing"):
            _move_notes(package, notes, rows)


def _move_in_sheet(sheet: Document, sheets: Sheets, name: str) -> None:
    rows = sheets[name.casefold()]
    _move_ranges(sheet, rows)
    _move_anchors(sheet, rows)
    for element in find(sheet, "mergeCell", "hyperlink"):
        areas = rows.each_copy(element.getAttribute("ref"))
        copies = [clone(element) for _ in areas]
        for copy, area in zip(copies, areas, strict=True):
            copy.setAttribute("ref", area)
            if target := copy.getAttribute("location"):
                copy.setAttribute("location", at_first_copy(target, sheets, name))
        replace(element, copies)
    for merged in find(sheet, "mergeCells"):
        merged.setAttribute("count", str(len(find(merged, "mergeCell"))))
    for breaks in find(sheet, "rowBreaks"):
        for each in find(breaks, "brk"):
            each.setAttribute("id", str(rows.last(int(each.getAttribute("id") or 0))))
    for rule in find(sheet, "cfRule", "dataValidation", "sparkline"):
        follow = moved if rule.getAttribute("type") == "list" else at_first_copy
        for formula in find(rule, "formula", "formula1", "formula2", "f"):
            if not find(formula):
                set_text(formula, follow(text_of(formula), sheets, name))
    for listed in find(sheet, "sqref"):
        set_text(listed, " ".join(map(rows.stretched, text_of(listed).split())))


def _move_ranges(document: Document, rows: Rows) -> None:
    for element in find(document):
        name = element.tagName.rpartition(":")[2]
        for attribute in ("ref", "sqref"):
            areas = element.getAttribute(attribute).split()
            if areas and name not in ("f", "mergeCell", "hyperlink", "selection"):
                areas = [rows.stretched(area) for area in areas]
                if name in ("comment", "threadedComment"):  # a note belongs to one cell
                    areas = [areas[0].partition(":")[0]]
                element.setAttribute(attribute, " ".join(areas))


def _move_anchors(document: Document, rows: Rows) -> None:
    """Move each picture, shape or chart with its top row, keeping its size. These count rows from 0."""
    for anchor in find(document, "twoCellAnchor", "oneCellAnchor", "anchor"):
        if corners := find(anchor, "row"):
            top = int(text_of(corners[0])) + 1
            for corner in corners:
                set_text(corner, str(int(text_of(corner)) + rows.first(top) - top))


def _move_notes(package: Package, part: str, rows: Rows) -> None:
    def cell(found: re.Match[bytes]) -> bytes:
        return found[1] + b"%d" % (rows.first(int(found[2]) + 1) - 1)

    def box(found: re.Match[bytes]) -> bytes:
        edges = [int(each) for each in found[2].split(b",")]
        added = rows.first(edges[2] + 1) - edges[2] - 1
        edges[2], edges[6] = edges[2] + added, edges[6] + added
        return found[1] + b", ".join(b"%d" % each for each in edges)

    package.edit_text(part, rb"(<\w+:Row>)(\d+)", cell)
    package.edit_text(part, rb"(<\w+:Anchor>)((?:\s*\d+\s*,){7}\s*\d+)", box)
