"""CSV and other delimited text, keeping the line number on which each row starts."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice

import duckdb
import numpy as np

from relreport.database import Database, literal, literal_path
from relreport.intake import limits
from relreport.intake.formats.sheet import CellRequest, Row, Sheet, text_columns
from relreport.intake.formats.text import Text

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DIRECT_FROM_BYTES = 2**20  # smaller files gain nothing from DuckDB's own reader


class DelimitedSheet(Sheet):
    separator: str

    def __init__(self, text: Text) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
        self.text = text
        self.encoding = text.encoding
        self.separator, self.usual_width = _separator([*islice(text.lines(), limits.HEAD_ROWS)])
        separated = _SEPARATORS.get(self.separator, f'"{self.separator}"')
        self.description = f"text in {text.encoding}, separated by {separated}"

    def rows(self) -> Iterator[Row]:
        return _parse(self.text.lines(), self.separator, self.usual_width)

    def body(self, header_line: int, width: int) -> Iterator[Row]:
        for row in super().body(header_line, width):
            count = len(row.cells)
            # Even an empty extra cell can mean that an unquoted "1,200" has shifted the others.
            if count > width and (count > self.usual_width or any(row.cells[width:])):
                row = row._replace(flaw=row.flaw or "extra_cells")
            elif count < min(width, self.usual_width):
                row = row._replace(flaw=row.flaw or "missing_cells")
            yield row

    def load(self, db: Database, request: CellRequest) -> None:
        if not self._load_directly(db, request):
            super().load(db, request)

    def _load_directly(self, db: Database, request: CellRequest) -> bool:
        """Load a large file with DuckDB's reader. Return False unless each line was one row."""
        if self.text.path.stat().st_size < _DIRECT_FROM_BYTES or request.width < 2:
            return False
        lines = self._count_plain_lines()
        if lines is None:
            return False
        # A parse error would abort the open transaction, so the reader skips bad lines instead.
        # The row count below shows whether it skipped any.
        rows = f"""from read_csv({literal_path(self.text.path)}, auto_detect = false, header = false,
            skip = {request.header_line}, delim = {literal(self.separator)}, quote = '"', escape = '"',
            compression = 'none', ignore_errors = true, columns = {text_columns(request.width)})"""
        # Parquet keeps the cells out of memory, and numbers the rows in their order.
        store = db.scratch / "cells.parquet"
        try:
            count = db.value(
                f"""copy ({request.typed_query(rows)}) to {literal(str(store))} (format parquet,
                    compression uncompressed, dictionary_size_limit 8000, write_bloom_filter false)"""
            )
        except duckdb.BinderException:
            return False
        db.run(
            f"""create or replace temp view all_cells as
            select (file_row_number + {request.header_line + 1})::integer as line, null::varchar as flaw,
                * exclude (file_row_number)
            from read_parquet({literal_path(store)}, file_row_number = true, hive_partitioning = false)"""
        )
        return bool(count == lines - request.header_line)

    def _count_plain_lines(self) -> int | None:
        """Count the lines, or return None where DuckDB would not read them as `rows` does."""
        feeds = returns = pairs = separators = 0
        last = b""
        with self.text.path.open("rb") as stream:
            while chunk := stream.read(2**18) + stream.readline(limits.LINE_CHARACTERS):
                if not chunk.endswith(b"\n") and stream.peek(1):
                    return None
                feeds += _count(chunk, "\n")
                if b"\r" in chunk:
                    returns += _count(chunk, "\r")
                    pairs += chunk.count(b"\r\n")
                if b'"' in chunk:
                    chunk = re.sub(rb'"[^"\n]*"', b"q", chunk)
                    if b'"' in chunk:
                        return None
                separators += _count(chunk, self.separator)
                last = chunk
        lines = feeds + (not last.endswith(b"\n"))
        one_kind_of_end = returns == pairs and pairs in (0, feeds)
        return lines if one_kind_of_end and separators == lines * (self.usual_width - 1) else None


def _count(chunk: bytes, character: str) -> int:
    if not character.isascii():
        return chunk.count(character.encode())
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(character)))  # much quicker


def _separator(lines: list[str]) -> tuple[str, int]:
    """Return the separator that gives the most rows the same width, and that width."""
    declared = re.fullmatch(r'"?sep=([^\w"\s]|\t)"?\W*', lines[0] if lines else "", re.IGNORECASE)

    def regularity(separator: str) -> tuple[int, int]:
        widths = Counter(len(row.cells) for row in _parse(lines, separator, 0) if any(row.cells))
        return max(((rows, width) for width, rows in widths.items() if width > 1), default=(0, 1))

    def score(separator: str) -> tuple[bool, int, int]:
        # The real separator splits the header into words, which a decimal comma does not.
        splits_words = any(
            sum(bool(re.search(r"[^\W\d]", cell)) for cell in line.split(separator)) > 1
            for line in lines[:50]
        )
        rows, width = regularity(separator)
        return splits_words, rows * min(width, 3), width

    separator = declared[1] if declared else max(_SEPARATORS, key=score)
    return separator, regularity(separator)[1]


def _parse(lines: Iterable[str], separator: str, width: int) -> Iterator[Row]:
    """Split lines into rows. A stray quote spoils only its own line, not those after it."""
    source = iter(lines)
    returned: deque[str] = deque()
    taken: list[str] = []

    def feed() -> Iterator[str]:
        while line := returned.popleft() if returned else next(source, ""):
            taken.append(line)
            if len(taken) > 200:
                raise csv.Error("a quote is never closed")
            yield line

    def start_reader() -> Iterator[list[str]]:
        return csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True)

    reader = start_reader()
    number = 1
    while True:
        taken.clear()
        flaw = None
        try:
            cells = next(reader)
            if len(taken) > 1 and _swallowed_rows(taken, separator, width):
                raise csv.Error("a quote is closed by a later row's")
        except StopIteration:
            return
        except csv.Error:
            returned.extendleft(reversed(taken[1:]))
            del taken[1:]
            line = taken[0].rstrip("\n")
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            flaw = "open_quote" if line.count('"') % 2 else None
            reader = start_reader()
        yield Row(number, [cell.strip() for cell in cells], flaw)
        number += len(taken)


def _swallowed_rows(lines: list[str], separator: str, width: int) -> bool:
    """Whether every line of a row that spans lines would be a full row by itself."""
    return width > 2 and all(line.count(separator) >= width - 1 for line in lines if line.strip())
