"""Result tables as JSON and CSV, in which users' text stays text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from relreport.base.errors import InputError, os_reason
from relreport.base.messages import said

if TYPE_CHECKING:
    import pandas as pd

    from relreport.database import Database

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d[\d.,]*")
_STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?")
_SQL_CELLS = {
    "VARCHAR": f"""if(regexp_matches({{0}}, '^({_FORMULA.pattern})')
        and not regexp_full_match({{0}}, '{_NUMBER.pattern}'), '''' || {{0}}, {{0}})""",
    "DOUBLE": "if({0} = floor({0}) and abs({0}) < 1e15, {0}::bigint::varchar, {0}::varchar)",
}


def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    """Return rows of plain values: unrounded numbers, ISO dates, and None where undefined."""
    plain = frame.astype(object).where(frame.notna(), None)
    return [
        {str(k): v.isoformat() if isinstance(v, date) else v for k, v in row.items()}
        for row in plain.to_dict("records")
    ]


def json_text(rows: Iterable[Mapping[str, Any]]) -> str:
    return "[" + ",\n ".join(json.dumps(row, allow_nan=False) for row in rows) + "]\n"


def csv_text(frame: "pd.DataFrame") -> str:
    cells = frame.astype(object).where(frame.notna(), None)
    return csv_of(frame.columns, cells.itertuples(index=False, name=None))


def excel_csv_text(frame: "pd.DataFrame", decimal_mark: str, truths: tuple[str, str]) -> str:
    """Return CSV as Excel reads it where that is the decimal mark, and those are false and true."""

    def local(value: object) -> object:
        if isinstance(value, bool):
            return truths[value]
        if isinstance(value, str) and _STAMP.fullmatch(value):
            return value[:19].replace("T", " ")
        value = _cell(value)
        return str(value).replace(".", decimal_mark) if isinstance(value, float) else value

    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    out = io.StringIO()
    writer = csv.writer(out, delimiter=";" if decimal_mark == "," else ",")
    writer.writerow(frame.columns)
    writer.writerows(map(local, row) for row in cells)
    return out.getvalue()


def csv_of(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Return CSV text, with an apostrophe before any text that a spreadsheet would run as a formula."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def copy_as_csv(db: "Database", query: str, path: Path, mark: str = "") -> None:
    """Have DuckDB write a query's rows as `csv_of` would, which is ten times as quick."""
    types = dict(db.run(f"select column_name, column_type from (describe {query})").fetchall())
    cells = ", ".join(
        _SQL_CELLS.get(kind, "{0}").replace("{0}", f'"{name}"') for name, kind in types.items()
    )
    db.run(
        f"""copy (select {cells} from ({query})) to $path
        (format csv, header false, prefix $opening, suffix e'\\n', new_line '\\n')""",
        path=str(path),
        opening=mark + csv_of(types, []),
    )


def noted(frame: "pd.DataFrame", notes: list[str]) -> "pd.DataFrame":
    """Attach what a command says beside its result."""
    frame.attrs["notes"] = notes
    return frame


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that the user named, for writing."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("wb")
    except OSError as error:
        raise InputError(
            said(
                "{path} cannot be written ({reason}). If it is open, close it.",
                path=path,
                reason=os_reason(error),
            )
        ) from None
    with stream:
        yield stream


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write a CSV file with a byte-order mark, without which Excel garbles accents."""
    with writing(path) as stream:
        stream.write(csv_text(frame).encode("utf-8-sig"))


def write_for_editing(frame: "pd.DataFrame", path: Path) -> None:
    """Write CSV, or a workbook of text cells, in which Excel leaves ids such as 007 alone."""
    if path.suffix.lower() != ".xlsx":
        return write_csv(frame, path)
    import xlsxwriter

    with writing(path) as stream, xlsxwriter.Workbook(stream) as book:
        sheet, text = book.add_worksheet(), book.add_format({"num_format": "@"})
        sheet.set_column(0, len(frame.columns) - 1, 19, text)
        sheet.freeze_panes(1, 0)
        for at, row in enumerate([list(frame), *(list(row.values()) for row in records(frame))]):
            for column, value in enumerate(row):
                if value is not None:
                    sheet.write_string(at, column, str(value), text)


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return str(value).lower() if isinstance(value, bool) else value
