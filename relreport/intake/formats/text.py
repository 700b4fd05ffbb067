"""Detect a text file's encoding, and convert it to UTF-8."""

import codecs
import re
import tempfile
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.intake import limits

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Text:
    path: Path  # UTF-8
    encoding: str  # of the original

    def opening(self) -> str:
        with self.path.open(encoding="utf-8-sig") as stream:
            return stream.read(4096).lstrip()

    def lines(self) -> Iterator[str]:
        """Yield the lines, with every kind of line ending turned into "\\n"."""
        with self.path.open(encoding="utf-8-sig") as stream:
            number = 0
            while line := stream.readline(limits.LINE_CHARACTERS + 1):
                number += 1
                if len(line) > limits.LINE_CHARACTERS:
                    raise InputError(
                        said(
                            "line {number} is over {most:,} characters long. Export the table with"
                            " one row on each line.",
                            number=number,
                            most=limits.LINE_CHARACTERS,
                        )
                    )
                yield line


def as_utf8(path: Path, encoding: str | None, scratch: Path) -> Text:
    """Decode by the byte-order mark, else as the user says, else as UTF-8, else as cp1252."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    known = next((name for mark, name in _MARKS if start.startswith(mark)), encoding)
    if known is None and start.count(0) > len(start) / 4:
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if known in (None, "utf-8"):
        try:
            if not all(chunk.isascii() and b"\0" not in chunk for chunk in _chunks(path)):
                deque(_decoded(path, "utf-8"), maxlen=0)
            return Text(path, "utf-8")
        except _Undecodable as error:
            if known or _has_utf8_accents(path):
                raise error.explained(
                    "UTF-8" if known else said("UTF-8, though other text is")
                ) from None
    known = known or "cp1252"
    with tempfile.NamedTemporaryFile("wb", dir=scratch, delete=False) as copy:
        try:
            for chunk in _decoded(path, known):
                copy.write(chunk.encode("utf-8", errors="replace"))
        except _Undecodable as error:
            raise error.explained(known) from None
    return Text(Path(copy.name), known)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk


def _has_utf8_accents(path: Path) -> bool:
    """Whether the file has UTF-8 sequences for Latin accents, which are rare in cp1252 text."""
    return any(re.search(rb"\xc3[\x81\x89\x91\x93\xa0-\xbc]", chunk) for chunk in _chunks(path))


@dataclass
class _Undecodable(Exception):
    line: int

    def explained(self, encoding: str) -> InputError:
        return InputError(
            said(
                "line {line} is not valid {encoding}. Save the file again as UTF-8, or name its"
                " encoding with --encoding (such as cp1252 or cp850).",
                line=self.line,
                encoding=encoding,
            )
        )


def _decoded(path: Path, encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for data in chain(_chunks(path), [b""]):
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError as error:
            good = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            raise _Undecodable(line + good.count(b"\n")) from None
        if "\0" in text:
            at = line + text.count("\n", 0, text.index("\0"))
            raise InputError(
                said(
                    "line {at} holds binary data, so the file is damaged or is not a table. Export"
                    " it again as CSV or xlsx.",
                    at=at,
                )
            )
        line += text.count("\n")
        yield text
