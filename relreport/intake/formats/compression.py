"""Unpack gzip and zip files, with limits on the unpacked size."""

import errno
import gzip
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.intake import limits

# A zip that is read whole has these as its sheets. Stored readings depend on the list, so it stays.
_SHEET_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".gz"),
}
TABLE_SUFFIXES = _SHEET_SUFFIXES | {".xlsb", ".xml", ".htm", ".html", ".zip"}


@contextmanager
def reading_compressed() -> Iterator[None]:
    """Turn what zipfile and gzip raise for a damaged file into an input error."""
    try:
        yield
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError),
        *(RuntimeError, OverflowError),  # a password, an unknown method, an absurd offset
    ) as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # a fault of the disk, not a bad stream or offset
        raise InputError(
            said(
                "it cannot be unpacked ({error}). It may be cut short or need a password: copy it again.",
                error=error,
            )
        ) from None


def is_workbook(path: Path) -> bool:
    with reading_compressed(), zipfile.ZipFile(path) as archive:
        return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def is_plain_zip(path: Path) -> bool:
    """Whether a file is a zip that is no workbook. One that cannot be opened is for its reader to refuse."""
    try:
        with path.open("rb") as stream:
            return stream.read(2) == b"PK" and zipfile.is_zipfile(path) and not is_workbook(path)
    except OSError:
        return False


def names_in(path: Path) -> list[str]:
    with reading_compressed(), zipfile.ZipFile(path) as archive:
        return [
            m.filename
            for m in archive.infolist()
            if not m.is_dir() and not is_system_file(m.filename)
        ]


def require_sane_size(unpacked: int, packed: int, most: int) -> None:
    """Refuse a file that unpacks to over `most` bytes, or that looks like a zip bomb."""
    if unpacked > most or unpacked > max(limits.UNCHECKED_BYTES, packed * limits.PACKING_RATIO):
        raise InputError(
            said(
                "it unpacks to over {most:,} MB, or to over {packing_ratio} times its size. Export"
                " the table as plain CSV, in parts if need be.",
                most=most // 2**20,
                packing_ratio=limits.PACKING_RATIO,
            )
        )


def unpack(path: Path, scratch: Path, names: Collection[str] = ()) -> list[tuple[str, Path]]:
    """Unpack the named files, or else the tables. Return each one's original name and its temporary path."""
    packed = path.stat().st_size
    with reading_compressed():
        with path.open("rb") as stream:
            if stream.read(2) == b"\x1f\x8b":
                with gzip.open(path) as inner:
                    return [("", _copy(inner, packed, scratch))]
        with zipfile.ZipFile(path) as archive:
            members = [
                m for m in archive.infolist() if not m.is_dir() and not is_system_file(m.filename)
            ]
            if names:
                members = [m for m in members if m.filename in names]
            elif len(members) > 1:
                members = [m for m in members if Path(m.filename).suffix.lower() in _SHEET_SUFFIXES]
            if not 0 < len(members) <= (limits.BUNDLE_FILES if names else limits.SHEETS):
                raise InputError(
                    said(
                        "the zip holds {count} tables. Unpack it and give the files themselves.",
                        count=len(members),
                    )
                )
            require_sane_size(sum(m.file_size for m in members), packed, limits.FILE_BYTES)
            unpacked = []
            for member in members:
                with archive.open(member) as entry:
                    unpacked.append((member.filename, _copy(entry, packed, scratch)))
            return unpacked


def is_system_file(name: str) -> bool:
    parts = PurePosixPath(name.lower()).parts
    return any(
        p.startswith((".", "__macosx", "~$")) or p in ("thumbs.db", "desktop.ini") for p in parts
    )


def _copy(source: IO[bytes] | BufferedIOBase, packed: int, scratch: Path) -> Path:
    with tempfile.NamedTemporaryFile("wb", dir=scratch, delete=False) as copy:
        while chunk := source.read(2**20):
            copy.write(chunk)
            require_sane_size(copy.tell(), packed, limits.FILE_BYTES)
    return Path(copy.name)
