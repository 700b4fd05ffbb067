"""Reading a network's tables from a folder or a workbook, through the same readers as the logs."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, quoted, warn
from relreport.base.messages import said, said_of
from relreport.base.table_schemas import Column, Findings
from relreport.database import Database
from relreport.domain.reading import ReadOptions
from relreport.intake.formats.compression import TABLE_SUFFIXES
from relreport.intake.formats.sheet import Row, Sheet
from relreport.intake.tables import TableReader, filled_sheets, meaning, scratch_database
from relreport.network import units
from relreport.network.model import Network, build
from relreport.network.schema import READ_TABLES

# `--out` writes these beside a network.
_RESULTS = ("assumptions", "factors", "parameters", "predictions", "steps")


def network_and_files(path: Path, options: ReadOptions) -> tuple[Network, list[Path]]:
    """Read and check a network. Return it with the files that it came from."""
    if not path.exists():
        raise InputError(
            said("There is no network at {path}. Name its folder or workbook.", path=path)
        )
    # The other options are a log's.
    options = ReadOptions(decimal=options.decimal, encoding=options.encoding)
    found, tables = Findings(), {}
    files = _files_in(path, found) if path.is_dir() else [path]
    with scratch_database() as db:
        for name, sheet in _sheets(db, path, files, options, found).items():
            tables[name] = _table(db, name, sheet, options, found)
    warn(found.warnings)
    network = told(build(tables, found.problems))
    return replace(network, warnings=found.warnings + network.warnings), files


class _Reader(TableReader):
    def _top(self, sheet: Sheet) -> Row:
        """Return the header, with the units in it if they have a row of their own below."""
        top = super()._top(sheet)
        below = next((row for row in sheet.head if row.line > top.line), None)
        if (
            not below
            or below.cells[0].strip("-")
            or any(cell[-1:].isdigit() for cell in below.cells)
        ):
            return top
        pairs = zip(top.cells, below.cells + [""] * len(top.cells), strict=False)
        cells = [units.with_unit(self.name, cell, unit) for cell, unit in pairs]
        return top if cells == top.cells else Row(below.line, cells)


def _table(
    db: Database, name: str, sheet: Sheet, options: ReadOptions, found: Findings
) -> pd.DataFrame:
    """Read a table. A column in another unit keeps its own header, by which it is converted later."""
    vocabulary = "assets" if name == "supply" else "networks"
    reader = _Reader(db, name, READ_TABLES[name], vocabulary, options, found)
    schema, others = dict(reader.schema), {}
    for at, cell in enumerate(reader.header_of(sheet)):
        if not reader.label_of(cell) and (quantity := units.quantity_of(name, cell)):
            schema[f"other_{at}"] = Column("name" if quantity.column == units.UNIT else "number")
            others[f"other_{at}"] = cell
    reader = replace(reader, schema=schema, options=options.model_copy(update={"map": others}))
    return reader.read(said("The network's table {name}", name=name), [sheet]).rename(
        columns=others
    )


def told(network: Network) -> Network:
    warn(network.warnings)
    return network


def _table_named(name: str) -> str | None:
    return meaning("networks", "tables", Path(name).name.partition(".")[0])


def _files_in(folder: Path, found: Findings) -> list[Path]:
    files = sorted(
        file
        for file in folder.iterdir()
        if file.is_file() and file.suffix.lower() in TABLE_SUFFIXES and file.name[0] not in "~."
    )
    _warn_of_unread([file.name for file in files if file.stem not in _RESULTS], found)
    return [file for file in files if _table_named(file.name)]


def _sheets(
    db: Database, path: Path, files: list[Path], options: ReadOptions, found: Findings
) -> dict[str, Sheet]:
    sheets: dict[str, Sheet] = {}
    for file in files:
        opened = filled_sheets(db, file, options)
        _warn_of_unread([sheet.name or "" for sheet in opened if not path.is_dir()], found)
        for sheet in opened[:1] if path.is_dir() else opened:
            name = _table_named(file.name if path.is_dir() else sheet.name or "")
            if name in sheets:
                raise InputError(
                    said("{path} holds the table {name} twice. Keep one.", path=path, name=name)
                )
            sheets |= {name: sheet} if name else {}
    return sheets


def _warn_of_unread(names: list[str], found: Findings) -> None:
    """Other files and sheets are ignored, but one of them may be a misnamed table."""
    if unread := [name for name in names if name and not _table_named(name)]:
        found.warnings.append(
            said_of(
                "{unread} was not read.",
                "{unread} were not read.",
                len(unread),
                unread=quoted(unread, 8),
            )
            + " "
            + said(
                "A table of the network must be called one of: {choices}.",
                choices=", ".join(READ_TABLES),
            )
        )
