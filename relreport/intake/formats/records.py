"""Formats whose columns have names: JSON, JSON Lines and Parquet.

The header counts as line 0. A row's line is its position, or in JSON Lines its actual line.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import duckdb

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.database import Database, is_out_of_memory, literal_path
from relreport.intake import limits
from relreport.intake.formats.sheet import CellRequest, Row, Sheet, cell_text, require_sane_width
from relreport.intake.formats.text import Text

Numbered = Iterable[tuple[int, Any]]


class JsonSheet(Sheet):
    def __init__(self, name: str | None, text: Text, objects: Callable[[], Numbered]) -> None:
        self.name = name
        self.encoding = text.encoding
        self.description = f"JSON in {text.encoding}"
        self.objects = objects
        self.keys: dict[str, None] = {}
        for _, item in objects():
            self.keys |= dict.fromkeys(_flat(item) if isinstance(item, dict) else ())
            require_sane_width(len(self.keys))

    def rows(self) -> Iterator[Row]:
        yield Row(0, [cell_text(key) for key in self.keys])
        for line, item in self.objects():
            if isinstance(item, dict):
                values = _flat(item)
                yield Row(line, [cell_text(values.get(key)) for key in self.keys])
            else:
                yield Row(line, [cell_text(item)[:200] or "null"], "not_an_object")


def looks_like_json(opening: str) -> bool:
    return bool(re.match(r'\{\s*["}]|\[\s*[\[{\]]', opening))


def open_json(text: Text) -> list[Sheet]:
    """Open JSON Lines, a list of objects, or an object that holds such lists."""
    with text.path.open(encoding="utf-8-sig") as stream:
        first = _parsed_line(stream.readline(limits.LINE_CHARACTERS))
    if isinstance(first, dict) and not _lists_in(first):

        def lines() -> Numbered:
            numbered = enumerate(text.lines(), start=1)
            return ((number, _parsed_line(line)) for number, line in numbered if line.strip())

        return [JsonSheet(None, text, lines)]
    if text.path.stat().st_size > limits.IN_MEMORY_BYTES // 4:
        raise InputError(
            said(
                "a JSON list may take {most} MB. Export JSON Lines or CSV.",
                most=limits.IN_MEMORY_BYTES // 2**22,
            )
        )
    try:
        document = json.loads(text.path.read_text(encoding="utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            said("it is not valid JSON ({error}). Export it again.", error=error)
        ) from None
    lists = {"": document}
    if isinstance(document, dict):
        lists = _lists_in(document) or {"": [document]}
    return [
        JsonSheet(name or None, text, partial(enumerate, items, 1)) for name, items in lists.items()
    ]


def _parsed_line(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return line


def _lists_in(document: dict[str, Any]) -> dict[str, list[Any]]:
    return {
        key: value
        for key, value in _flat(document).items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """Flatten one level of nested objects, into keys such as "outer.inner"."""
    flat = {}
    for key, value in item.items():
        if not isinstance(value, dict):
            flat[key] = value
        else:  # GIS services wrap every row's fields in one of these
            prefix = "" if key in ("attributes", "properties") else f"{key}."
            flat |= {f"{prefix}{inner}": member for inner, member in value.items()}
    return flat


class ParquetSheet(Sheet):
    description = "Parquet"

    def __init__(self, db: Database, path: Path) -> None:
        self.db = db
        self.source = f"read_parquet({literal_path(path)}, hive_partitioning = false)"
        with _reading_parquet():
            self.columns = db.rows(f"describe from {self.source}")
            unpacked = db.value(
                f"select sum(total_uncompressed_size) from parquet_metadata({literal_path(path)})"
            )
            count = db.value(f"select count(*) from {self.source}")
        require_sane_width(len(self.columns))
        if max(unpacked or 0, count * len(self.columns) * 8) > limits.FILE_BYTES:
            raise InputError(
                said(
                    "it unpacks to over {most:,} MB. Export it in parts.",
                    most=limits.FILE_BYTES // 2**20,
                )
            )

    def rows(self) -> Iterator[Row]:
        yield Row(0, [column["column_name"].strip() for column in self.columns])
        with _reading_parquet():
            head = self.db.run(f"{self._as_text(set(), True)} limit {limits.HEAD_ROWS}").fetchall()
        for line, _, *cells in head:
            yield Row(line, [cell_text(cell) for cell in cells])

    def load(self, db: Database, request: CellRequest) -> None:
        with _reading_parquet():
            request.store(db, self._as_text(request.numbers, request.keep_zone))

    def _as_text(self, numbers: Set[int], keep_zone: bool) -> str:
        cells = []
        for index, column in enumerate(self.columns):
            cell, kind = f"#{index + 1}", column["column_type"]
            if kind.startswith(("DOUBLE", "FLOAT", "DECIMAL")) and "[" not in kind:
                exponent = "'e0'" if index in numbers else "''"
                cell = f"""case when isnan({cell}::double) then null
                    when {cell} = try_cast({cell} as bigint) then {cell}::bigint::varchar
                    when contains({cell}::varchar, 'e') then {cell}::varchar
                    else {cell}::varchar || {exponent} end"""
            elif kind == "TIMESTAMP WITH TIME ZONE" and not keep_zone:
                cell += "::timestamp"
            cells.append(f"({cell})::varchar as c{index}")
        return f"""select (row_number() over ())::integer as line, null::varchar as flaw,
            {", ".join(cells)} from {self.source}"""


@contextmanager
def _reading_parquet() -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, UnicodeDecodeError) as error:
        if "No space left" in str(error) or is_out_of_memory(error):
            raise
        reason = str(error).splitlines()[0].partition(" '")[0][:120]
        raise InputError(
            said("the Parquet file is damaged ({reason}). Export it again.", reason=reason)
        ) from None
