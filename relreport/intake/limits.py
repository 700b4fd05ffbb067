"""How large an input may be. Each limit is far above real use."""

from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.messages import said

FILE_BYTES = 8 * 2**30  # also once unpacked
IN_MEMORY_BYTES = 2**30  # a workbook once unpacked, or a JSON list: both are read whole
PACKING_RATIO = 250  # logs pack about 10 to 1; checked beyond UNCHECKED_BYTES
UNCHECKED_BYTES = 32 * 2**20
COLUMNS = 1_000
LINE_CHARACTERS = 1_000_000  # also for a row that spans lines
SHEET_CELLS = 60_000_000
SHEETS = 500  # or files in a zip
MARKUP_BYTES = 128 * 2**20  # a web page or an XML spreadsheet, which is read whole
MARKUP_CELLS = 10_000_000
BUNDLE_FILES = 5_000  # in a folder or a zip whose files are each ingested
PIVOT_ROWS = 100_000  # a longer table of counts is not searched for nested labels
ATTRIBUTES = 30  # kept of one log, unless more are asked for
ATTRIBUTE_VALUES = 5_000
HEAD_ROWS = 300  # rows looked at for the header and for what columns hold


def require_file_size(path: Path) -> None:
    if path.is_file() and path.stat().st_size > FILE_BYTES:
        raise InputError(
            said(
                "it is over {most} GB. Export it in parts, such as by year.",
                most=FILE_BYTES // 2**30,
            )
        )
