"""Reading a network's tables from a folder or a workbook, through the same readers as the logs."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, quoted, warn
from relreport.base.table_schemas import Findings
from relreport.database import Database
from relreport.domain.reading import ReadOptions
from relreport.intake.formats.compression import TABLE_SUFFIXES
from relreport.intake.formats.sheet import Sheet
from relreport.intake.tables import TableReader, filled_sheets, meaning, scratch_database
from relreport.network.model import Network, build
from relreport.network.schema import READ_TABLES

_RESULTS = ("factors", "parameters", "predictions", "steps")  # `--out` writes them beside a network


@dataclass
class NetworkFiles(Findings):
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # indexed by line
    files: list[Path] = field(default_factory=list)


def network_and_files(path: Path, options: ReadOptions) -> tuple[Network, list[Path]]:
    read = read_tables(path, options)
    warn(read.warnings)
    network = told(build(read.tables, read.problems))
    return replace(network, warnings=read.warnings + network.warnings), read.files


def told(network: Network) -> Network:
    warn(network.warnings)
    return network


def read_tables(path: Path, options: ReadOptions) -> NetworkFiles:
    """Read the tables with numbers and flags typed. What cannot be typed stays as its text."""
    if not path.exists():
        raise InputError(f"There is no network at {path}. Name its folder or workbook.")
    found = NetworkFiles()
    options = ReadOptions(
        decimal=options.decimal, encoding=options.encoding
    )  # the rest are a log's
    with scratch_database() as db:
        for name, sheet in _sheets(db, path, options, found).items():
            vocabulary = "assets" if name == "supply" else "networks"
            reader = TableReader(db, name, READ_TABLES[name], vocabulary, options, found)
            found.tables[name] = reader.read(f"The network's table {name}", [sheet])
    return found


def _table_named(name: str) -> str | None:
    return meaning("networks", "tables", Path(name).name.partition(".")[0])


def _sheets(
    db: Database, path: Path, options: ReadOptions, found: NetworkFiles
) -> dict[str, Sheet]:
    found.files = [path]
    if path.is_dir():
        tables = sorted(
            file
            for file in path.iterdir()
            if file.is_file() and file.suffix.lower() in TABLE_SUFFIXES and file.name[0] not in "~."
        )
        found.files = [file for file in tables if _table_named(file.name)]
        _warn_of_unread([file.name for file in tables if file.stem not in _RESULTS], found)
    sheets: dict[str, Sheet] = {}
    for file in found.files:
        opened = filled_sheets(db, file, options)
        _warn_of_unread([sheet.name or "" for sheet in opened if not path.is_dir()], found)
        for sheet in opened[:1] if path.is_dir() else opened:
            name = _table_named(file.name if path.is_dir() else sheet.name or "")
            if name in sheets:
                raise InputError(f"{path} holds the table {name} twice. Keep one.")
            sheets |= {name: sheet} if name else {}
    return sheets


def _warn_of_unread(names: list[str], found: NetworkFiles) -> None:
    """Other files and sheets are ignored, but one of them may be a misnamed table."""
    if unread := [name for name in names if name and not _table_named(name)]:
        found.warnings.append(
            f"{quoted(unread, 8)} {'were' if unread[1:] else 'was'} not read. A table of the"
            f" network must be called one of: {', '.join(READ_TABLES)}."
        )
