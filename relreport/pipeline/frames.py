"""Writing pandas frames to files, so that they are read and archived like any other input.

The format is JSON Lines. It keeps each cell's own type, so the number 1.234 is never read as
thousands and the text "007" stays text. Its bytes do not depend on any library's version.
"""

import csv
import io
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relreport.base import disk
from relreport.base.errors import InputError, RelreportError, os_reason
from relreport.base.messages import said
from relreport.intake.formats.sheet import cell_text

Table = disk.PathLike | pd.DataFrame
FOLDER_PREFIX = "relreport-frames-"  # of a folder whose file the user never sees
_ROWS_AT_A_TIME = 50_000
_NOT_LISTS = (pd.Series, Mapping, bytes, io.IOBase)  # they can be iterated, but not for tables


@contextmanager
def as_paths(given: Iterable[Table | Iterable[Table]]) -> Iterator[list[str]]:
    """Yield a path for each path or frame, in order. A frame's file lasts as long as the block."""
    tables = [table for each in given for table in _tables(each)]
    with ExitStack() as stack:
        paths = []
        for table in tables:
            if isinstance(table, pd.DataFrame):
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix=FOLDER_PREFIX))
                table = _written(table, Path(folder))
            paths.append(os.fspath(table))
        yield paths


def label(path: Path) -> str:
    """Name an input for a message. A frame's temporary folder would mean nothing to the user."""
    return path.name if path.parent.name.startswith(FOLDER_PREFIX) else str(path)


def _tables(given: object, is_in_list: bool = False) -> list[Table]:
    if isinstance(given, str | os.PathLike | pd.DataFrame):
        return [given]
    if isinstance(given, Iterable) and not isinstance(given, _NOT_LISTS) and not is_in_list:
        return [table for each in given for table in _tables(each, is_in_list=True)]
    raise InputError(
        said(
            "Give a path, a pandas DataFrame or a list of those, not {name}. pandas.DataFrame(...)"
            " makes a frame of a Series, a dict of columns or a list of rows.",
            name=type(given).__name__,
        )
    )


def _written(frame: pd.DataFrame, folder: Path) -> Path:
    """Write a frame to a file that is named after its content."""
    frame = _with_index_as_columns(frame)
    if frame.columns.empty:
        raise InputError(
            said("The frame has no columns. Even with no rows, it needs its table's header.")
        )
    header, draft = _header(frame), folder / "draft"
    try:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            if frame.empty:  # JSON Lines cannot hold a header without a row
                csv.writer(stream).writerow(header)
            for first in range(0, len(frame), _ROWS_AT_A_TIME):
                part = frame.iloc[first : first + _ROWS_AT_A_TIME]
                for row in zip(*(_cells(column) for _, column in part.items()), strict=True):
                    stream.write(json.dumps(dict(zip(header, row, strict=True))) + "\n")
    except OSError as error:
        raise RelreportError(
            said(
                "The frame cannot be written to {parent}: {reason}. Free space there.",
                parent=folder.parent,
                reason=os_reason(error),
            )
        ) from None
    suffix = "csv" if frame.empty else "jsonl"
    return draft.replace(folder / f"frame-{disk.sha256_of(draft)[:12]}.{suffix}")


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep each level of the index, unless it is mere row numbers or a column already has its name."""
    levels = [
        number
        for number, name in enumerate(frame.index.names)
        if name not in frame.columns
        and (name is not None or frame.index.get_level_values(number).inferred_type != "integer")
    ]
    return frame.reset_index(levels, allow_duplicates=True) if levels else frame


def _header(frame: pd.DataFrame) -> list[str]:
    return distinct_names(
        " ".join(map(str, column)).strip() if isinstance(column, tuple) else str(column)
        for column in frame.columns.to_flat_index()
    )


def distinct_names(columns: Iterable[str]) -> list[str]:
    names: list[str] = []
    for name in columns:
        while name in names:
            name += " "  # JSON keys must differ; the reader strips this and sees a repeated name
        names.append(name)
    return names


def _cells(column: "pd.Series[Any]") -> list[object]:
    # Narrow floats are listed as numpy's own, since `tolist` would turn 1.234 into 1.2339999676.
    is_narrow = column.dtype.kind == "f" and getattr(column.dtype, "itemsize", 8) < 8
    values = column.to_numpy("float32", na_value=np.nan) if is_narrow else column.tolist()
    missing = column.isna().tolist()
    return [None if gap else _cell(value) for value, gap in zip(values, missing, strict=True)]


def _cell(value: object) -> object:
    """Return a cell as a JSON number, flag or text."""
    match value:
        case str() | int() | float():
            return value
        case np.floating() | Decimal():
            return float(str(value))
        case np.timedelta64():  # before the integers, which numpy counts it among
            return _cell(pd.Timedelta(value))
        case np.integer() | np.bool_():
            return value.item()
        case pd.Timestamp():
            return _cell(value.to_pydatetime(warn=False))
        case datetime() if value.tzinfo:
            return value.isoformat(sep=" ")
        case date() | time() | timedelta():
            return cell_text(value)
        case bytes():
            return value.decode(errors="replace")
        case _:
            return str(value)
