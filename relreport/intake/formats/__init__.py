"""Open a file as sheets of text cells. The format is recognized by content, not by name."""

import tempfile
import zipfile
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.database import Database
from relreport.intake import limits
from relreport.intake.formats import compression, markup, records, spreadsheets
from relreport.intake.formats.delimited import DelimitedSheet
from relreport.intake.formats.sheet import Sheet
from relreport.intake.formats.text import as_utf8

# Formats are recognized by their first bytes.
_XLS = b"\xd0\xcf\x11\xe0"
_ZIP_OR_GZIP = (b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")
_NOT_TABLES = {
    b"%PDF": said("a PDF"),
    b"\x89PNG": said("a picture"),
    b"\xff\xd8\xff": said("a picture"),
    b"SQLite format": said("a database"),
    b"7z\xbc\xaf": said("a 7-Zip archive"),
    b"Rar!": said("a RAR archive"),
}


def open_sheets(db: Database, path: Path, encoding: str | None, depth: int = 0) -> list[Sheet]:
    """Open a file's tables: a workbook's sheets, a zip's files, or the one table of a CSV."""
    if path.stat().st_size == 0:
        raise InputError(said("the file is empty. Export it again."))
    with path.open("rb") as stream:
        magic = stream.read(16)
    is_zip = magic.startswith(b"PK") and zipfile.is_zipfile(path)
    if magic.startswith(_XLS) or (is_zip and compression.is_workbook(path)):
        return spreadsheets.open_workbook(path, Path(tempfile.mkdtemp(dir=db.scratch)))
    if magic.startswith(b"PAR1"):
        return [records.ParquetSheet(db, path)]
    if magic.startswith(_ZIP_OR_GZIP):
        if depth >= 2:
            raise InputError(said("it holds archives within archives. Unpack it first."))
        return _unpacked_sheets(db, path, encoding, depth)
    for start, what in _NOT_TABLES.items():
        if magic.startswith(start):
            raise InputError(
                said("it is {what}, not a table. Export the data as CSV or xlsx.", what=what)
            )

    text = as_utf8(path, encoding, db.scratch)
    opening = text.opening()
    if markup.looks_like_markup(opening):
        return markup.open_markup(text)
    if records.looks_like_json(opening):
        return records.open_json(text)
    return [DelimitedSheet(text)]


def _unpacked_sheets(db: Database, path: Path, encoding: str | None, depth: int) -> list[Sheet]:
    members = compression.unpack(path, db.scratch)
    if len(members) == 1:
        return open_sheets(db, members[0][1], encoding, depth + 1)
    sheets: list[Sheet] = []
    for name, member in members:
        try:
            inner = open_sheets(db, member, encoding, depth + 1)
        except InputError as error:
            raise InputError(said("{name} in the zip: {error}", name=name, error=error)) from None
        for sheet in inner:
            sheet.name = f"{name}/{sheet.name}" if sheet.name else name
        sheets += inner
        if len(sheets) > limits.SHEETS:
            raise InputError(
                said("it holds over {most} sheets. Unpack it first.", most=limits.SHEETS)
            )
    return sheets
