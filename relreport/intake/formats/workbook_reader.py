"""The child process of `spreadsheets`. It writes each sheet's rows to a file, with pickle.

calamine gives an error value, and a formula with no value, as a blank, and does not say whether
serial dates count from 1904. So those are looked up in the file itself.
"""

import pickle
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

# By line and column, an error's text, or "" for a formula with no value.
Errors = dict[int, dict[int, str]]
_SUSPECT = re.compile(
    rb"""t=["']e["']|(?:f>|<(?:\w+:)?f\b[^<>]*/>)\s*(?:</(?:\w+:)?c>|<(?:\w+:)?v\s*/>|<(?:\w+:)?v></)"""
)


class Hidden(NamedTuple):
    errors: dict[str, Errors]  # by sheet
    is_from_1904: bool


def read(path: Path, folder: Path, most_cells: int, most_sheets: int) -> None:
    with path.open("rb") as source:
        workbook = CalamineWorkbook.from_filelike(source)
    names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if len(names) > most_sheets:
        raise ValueError(f"it has over {most_sheets} sheets")
    hidden = Hidden({}, False)
    with suppress(
        Exception
    ):  # a flaw that calamine gets past must not make a stored file unreadable
        hidden = _hidden_in_xlsx(path) if zipfile.is_zipfile(path) else _hidden_in_xls(path)
    for index, name in enumerate(names):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.height * sheet.width > most_cells:
            raise ValueError(f"sheet {name} spans over {most_cells:,} cells")
        numbered: Iterable[tuple[int, list[Any]]] = enumerate(
            sheet.iter_rows() if sheet.height else [], start=1
        )
        if hidden.is_from_1904:
            numbered = ((line, list(map(_unless_a_duration, row))) for line, row in numbered)
        rows = _with_merges(numbered, sheet, hidden.errors.get(name, {}))
        with (folder / str(index)).open("wb") as stream:
            while batch := list(islice(rows, 1000)):
                pickle.dump(batch, stream)
            pickle.dump([], stream)
    (folder / "names").write_bytes(pickle.dumps((names, hidden.is_from_1904)))


def _unless_a_duration(value: object) -> object:
    """In a workbook from 1904, a duration of over a day comes as a date in that year."""
    if isinstance(value, date) and value.year == 1904:
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return moment - datetime(1904, 1, 1)
    return value


def _hidden_in_xlsx(path: Path) -> Hidden:
    with zipfile.ZipFile(path) as archive:
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
            return Hidden({}, False)
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {
            link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/")
            for link in links
        }
        errors = {}
        for sheet in book.iterfind(".//{*}sheet"):
            part = parts.get(next((v for k, v in sheet.items() if k.endswith("}id")), None))
            if part in archive.namelist():
                with archive.open(part) as stream:
                    if _may_have_errors(stream):
                        stream.seek(0)
                        errors[sheet.get("name", "")] = _errors_in(stream)
    return Hidden(errors, any(each.get("date1904") in ("1", "true") for each in book))


def _may_have_errors(stream: IO[bytes]) -> bool:
    before = b""
    while chunk := stream.read(2**22):
        if _SUSPECT.search(before + chunk):
            return True
        before = chunk[-1000:]
    return False


def _errors_in(stream: IO[bytes]) -> Errors:
    errors: Errors = defaultdict(dict)
    line = 0
    for _, row in ElementTree.iterparse(stream):
        if not row.tag.endswith("}row"):
            continue
        line, column = int(row.get("r") or line + 1), 0
        for cell in row:
            letters = re.sub(r"\d", "", cell.get("r", ""))
            column = (
                sum(26**n * (ord(c) - 64) for n, c in enumerate(reversed(letters))) or column + 1
            )
            value = cell.findtext("{*}v")
            # An empty text is a value: it is what =IF(A1="", "", ...) gives.
            is_empty_text = cell.get("t") in ("str", "inlineStr") and (
                value is not None or len(cell) > 1
            )
            if cell.get("t") == "e" or (
                cell.find("{*}f") is not None and not value and not is_empty_text
            ):
                errors[line][column - 1] = value or ""
        row.clear()
    return errors


def _hidden_in_xls(path: Path) -> Hidden:
    import xlrd

    book = xlrd.open_workbook(
        path, logfile=sys.stderr, on_demand=True, ragged_rows=True, ignore_workbook_corruption=True
    )
    errors: dict[str, Errors] = {}
    for sheet in book.sheets():
        found = errors.setdefault(sheet.name, defaultdict(dict))
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    found[row + 1][column] = xlrd.error_text_from_code.get(
                        sheet.cell_value(row, column), "#N/A"
                    )
    return Hidden(errors, book.datemode == 1)


def _with_merges(
    numbered: Iterable[tuple[int, list[Any]]], sheet: CalamineSheet, errors: Errors
) -> Iterator[Any]:
    """Yield each non-empty row: its line, its cells, the cells merged down into it, and its errors."""
    offset = sheet.start[1] if sheet.start else 0
    starting = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
        starting[top + 1].append((column - offset, bottom + 1))
    reaching: dict[int, tuple[int, Any]] = {}
    for line, row in numbered:
        reaching = {column: held for column, held in reaching.items() if held[0] >= line}
        if any(cell != "" for cell in row):
            above = {column: value for column, (_, value) in reaching.items()}
            yield (
                line,
                row,
                above,
                {c - offset: text for c, text in errors.get(line, {}).items() if c >= offset},
            )
        reaching |= {c: (last, row[c]) for c, last in starting.get(line, ()) if 0 <= c < len(row)}


def main() -> None:
    path, folder, memory, most_cells, most_sheets = sys.argv[1:]
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # macOS may refuse; the limit on cells still holds
            resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    try:
        read(Path(path), Path(folder), int(most_cells), int(most_sheets))
    except BaseException as error:  # a Rust panic is not an Exception
        prefix = "disk: " if isinstance(error, OSError) and error.errno is not None else ""
        sys.stdout.buffer.write(f"{prefix}{error}"[:200].encode(errors="replace"))
        sys.exit(1)


if __name__ == "__main__":
    main()
