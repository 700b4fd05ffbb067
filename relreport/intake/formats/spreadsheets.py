"""Workbooks (xlsx, xls, ods), read by calamine in a child process.

calamine allocates a sheet's whole rectangle. One stray cell in a far corner, or a damaged length
field, makes it ask for more memory than exists, which aborts the process. If only a child process
dies, the user gets an error message.
"""

import pickle
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.intake import limits
from relreport.intake.formats import compression
from relreport.intake.formats.sheet import NO_VALUE, ErrorText, Row, Sheet, cell_text

_READER = Path(__file__).with_name("workbook_reader.py")


class WorkbookSheet(Sheet):
    description = "a workbook"

    def __init__(self, name: str, batches: Path, is_from_1904: bool) -> None:
        self.name, self.is_from_1904 = name, is_from_1904
        self.batches = batches

    def rows(self) -> Iterator[Row]:
        with self.batches.open("rb") as stream:
            while batch := pickle.load(stream):  # written by our own child process
                for line, values, merged, errors in batch:
                    above = tuple((column, cell_text(value)) for column, value in merged.items())
                    cells = [cell_text(value) for value in values]
                    for column, error in errors.items():
                        cells += [""] * (column + 1 - len(cells))
                        cells[column] = cells[column] or ErrorText(error or NO_VALUE)
                    yield Row(line, cells, None, above)


def open_workbook(path: Path, folder: Path) -> list[Sheet]:
    """Read every sheet into the given empty folder."""
    size = path.stat().st_size
    unpacked = size
    if zipfile.is_zipfile(path):
        with compression.reading_compressed(), zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    compression.require_sane_size(unpacked, size, limits.IN_MEMORY_BYTES)
    memory = 2**30 + 12 * unpacked
    arguments = [path, folder, memory, limits.SHEET_CELLS, limits.SHEETS]
    try:
        child = subprocess.run(
            [sys.executable, "-P", str(_READER), *map(str, arguments)],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            timeout=60 + unpacked / 2**20,
        )
        output = child.stdout.decode("utf-8", errors="replace").strip()
        failure = output if child.returncode else None
    except subprocess.TimeoutExpired:
        failure = said("reading it did not end")
    if failure is not None and failure.startswith("disk: "):
        raise OSError(failure.removeprefix("disk: "))
    if failure is not None:
        reason = failure or said("it needs more memory than its size explains")
        raise InputError(
            said(
                "the workbook cannot be read ({reason}). It may be damaged, have a password, or"
                " have stray cells far outside the table. Copy the table into a new workbook, or"
                " save it as CSV.",
                reason=reason,
            )
        )
    names, is_from_1904 = pickle.loads((folder / "names").read_bytes())
    return [
        WorkbookSheet(name, folder / str(index), is_from_1904) for index, name in enumerate(names)
    ]
