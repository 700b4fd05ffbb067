"""Folders and zips of several files, each of which is ingested by itself."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from relreport.base.errors import InputError, quoted
from relreport.base.messages import said
from relreport.base.names import fold
from relreport.intake import limits, wordings
from relreport.intake.formats import compression

_READ_ME = re.compile(r"(read|lee|lea|leia)[-_ ]?me|licen[sc]")


class Input(NamedTuple):
    path: Path
    name: str
    bundle: Path | None = None  # the folder or zip that it came in
    refusal: str | None = None  # why a bundle could not be opened


@contextmanager
def opened(paths: Sequence[Path], sheet: str | None) -> Iterator[tuple[list[Input], list[str]]]:
    """Yield the files that the paths stand for, in order, and notes on what was passed over.

    Args:
        sheet: The option --sheet. A zip stays whole if that names one of its files.
    """
    inputs = []
    notes: list[str] = []
    with tempfile.TemporaryDirectory(prefix="relreport-") as scratch:
        for path in paths:
            try:
                members, passed = _members(path, sheet, Path(scratch))
            except InputError as error:
                inputs.append(Input(path, path.name, refusal=str(error)))
                continue
            ordered = sorted(members, key=lambda name: (natural_order(name), name))
            inputs += [Input(members[name], PurePosixPath(name).name, path) for name in ordered]
            inputs += [] if members else [Input(path, path.name)]
            if members and passed:
                notes.append(
                    said(
                        "note: In {name}, these are no tables and were passed over: {names}.",
                        name=path.name,
                        names=quoted(sorted(passed), 10),
                    )
                )
        yield inputs, notes


def _members(path: Path, sheet: str | None, scratch: Path) -> tuple[dict[str, Path], list[str]]:
    """Return a bundle's tables by name, and the names of its other files. Anything else has none."""
    if path.is_dir():
        names = list(_files_in(path))
        tables = {name: path / name for name in names if _is_table(name)}
        if not tables:
            raise InputError(said("the folder holds no CSV file, workbook or other table."))
        return tables, [name for name in names if name not in tables]
    if not compression.is_plain_zip(path):
        return {}, []
    limits.require_file_size(path)
    names = compression.names_in(path)
    chosen = [name for name in names if _is_table(name)]
    is_named = sheet and any(fold(sheet.strip()).startswith(fold(name)) for name in chosen)
    if len(chosen) < 2 or is_named:
        return {}, []
    if len(set(chosen)) < len(chosen):
        raise InputError(said("two files in the zip have one name. Unpack it first."))
    return dict(compression.unpack(path, scratch, chosen)), [
        name for name in names if name not in chosen
    ]


def _files_in(folder: Path) -> Iterator[str]:
    seen = 0
    for parent, folders, names in os.walk(folder):  # does not follow links
        if "warehouse.duckdb" in names:  # a workspace's own tables are no input
            folders[:], names = [], []
        folders[:] = [name for name in folders if not compression.is_system_file(name)]
        seen += len(names) + 1
        if seen > limits.BUNDLE_FILES:
            raise InputError(
                said(
                    "it holds over {most:,} files. Name the folders inside it.",
                    most=limits.BUNDLE_FILES,
                )
            )
        for name in (name for name in names if not compression.is_system_file(name)):
            yield Path(parent, name).relative_to(folder).as_posix()


def _is_table(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.suffix in compression.TABLE_SUFFIXES and not _READ_ME.match(path.name)


def natural_order(name: str) -> list[tuple[int, str]]:
    """Order names as people do: 9 before 10, by year where they have one, and January before February."""
    words = re.findall(r"[0-9]{1,18}|[^\W\d_]+", fold(name))
    years = [word for word in words if re.fullmatch(r"(19|20)\d\d", word)]
    return [_rank(word) for word in [*(years[:1] or ["0"]), *words]]


def _rank(word: str) -> tuple[int, str]:
    if word.isdecimal():
        return int(word), ""
    month = wordings.month_number(word)
    return (month, "") if month else (0, word)
