"""The top of a file, with the use that is made of each column, for a person to correct."""

import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError
from relreport.database import Database
from relreport.domain.fields import Kind
from relreport.domain.reading import Layout, ReadOptions
from relreport.intake.context import Context
from relreport.intake.formats import open_sheets
from relreport.intake.preview import preview
from relreport.intake.table_finding import find_table


@dataclass(frozen=True)
class Glance:
    kind: Kind
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)  # the first, as they are written
    columns: dict[str, str] = field(default_factory=dict)  # of each field
    attributes: list[str] = field(default_factory=list)
    sample: pd.DataFrame = field(default_factory=pd.DataFrame)  # the first, as they would be stored


def glance_at(
    path: Path, name: str, given: ReadOptions, layouts: list[Layout], context: Context, rows: int
) -> Glance:
    """Where the file cannot be read, the sheet that comes nearest is shown, with the columns that were found."""
    seen = None
    with suppress(InputError):
        seen = preview(path, name, given, layouts, context, rows)
    with tempfile.TemporaryDirectory() as folder, closing(Database(None, Path(folder))) as db:
        encoding, wanted = (
            (seen.reading.encoding, seen.reading.sheet) if seen else (given.encoding, given.sheet)
        )
        if not (sheets := [each for each in open_sheets(db, path, encoding) if each.head]):
            return Glance(given.kind or "outages")
        named = [each for each in sheets if each.name == wanted] or sheets
        table = max((find_table(s, given, layouts) for s in named), key=lambda t: t.completeness)
        top, read = (seen.reading, seen.reading) if seen else (table, table.match)
        body = islice(table.sheet.body(top.header_line, len(top.header)), rows)
        return Glance(
            read.kind,
            [each.name for each in sheets if each.name],
            table.sheet.name,
            top.header,
            [[*row.cells, *[""] * len(top.header)] for row in body],
            read.columns,
            seen.reading.attributes if seen else given.keep,
            seen.rows if seen else pd.DataFrame(),
        )
