"""The archive: every input under its SHA-256, and the journal of decisions."""

import hashlib
import json
from pathlib import Path
from typing import Any

from relreport.base import disk
from relreport.base.errors import InputError, RelreportError, os_reason
from relreport.base.messages import said


def copy_in(path: Path, copy: Path) -> str:
    """Copy an input and return the copy's hash, so that what is read is what is archived."""
    try:
        if not path.is_file():
            raise InputError(said("there is no such file. Check the path."))
        source = path.open("rb")
    except OSError as error:
        raise InputError(
            said(
                "it cannot be opened ({reason}). If Excel has it open, close it.",
                reason=os_reason(error),
            )
        ) from None
    digest = hashlib.sha256()
    with source, copy.open("wb") as target:
        while chunk := source.read(2**22):
            digest.update(chunk)
            target.write(chunk)
    return digest.hexdigest()


class Archive:
    def __init__(self, root: Path) -> None:
        self.folder = root / "archive"
        # The number of the journal's last entry, without which that entry's loss would go unseen.
        self.last_file = self.folder / "last-entry.txt"

    def path_of(self, sha256: str) -> Path:
        return self.folder / "files" / sha256

    def keep(self, finished: Path, sha256: str | None = None) -> str:
        """Move a file into the archive, which also mends a damaged copy of it."""
        sha256 = sha256 or disk.sha256_of(finished)
        disk.move_into_place(finished, self.path_of(sha256))
        return sha256

    def is_intact(self, sha256: str) -> bool:
        path = self.path_of(sha256)
        return path.is_file() and disk.sha256_of(path) == sha256

    def fetch(self, sha256: str, name: str) -> Path:
        if not self.is_intact(sha256):
            raise RelreportError(
                said(
                    "The archived copy of {name} is missing or damaged. Restore {path_of} from a"
                    " backup, or copy the original file there.",
                    name=name,
                    path_of=self.path_of(sha256),
                )
            )
        return self.path_of(sha256)

    def journal_numbers(self) -> list[int]:
        names = (path.stem for path in (self.folder / "journal").glob("*.json"))
        return sorted(int(name) for name in names if name.isdecimal())

    def last_noted(self) -> int:
        """Return the number in `last_file`, or 0. Format 1 had no such file."""
        try:
            return int(self.last_file.read_bytes())
        except (FileNotFoundError, ValueError):
            return 0

    def note_last(self, number: int) -> None:
        if number > self.last_noted():
            disk.write_text(self.last_file, f"{number}\n")

    def last_number(self) -> int:
        """Return how many entries the journal should have."""
        return max([*self.journal_numbers(), self.last_noted()])

    def write_entry(self, number: int, entry: dict[str, Any]) -> None:
        disk.write_text(self._entry_path(number), json.dumps(entry, indent=1) + "\n")

    def read_entry(self, number: int) -> dict[str, Any]:
        path = self._entry_path(number)
        try:
            entry: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):
            text = said(
                "The journal entry {path} is missing or damaged. Restore it from a backup.",
                path=str(path),
            )
            if number > max(self.journal_numbers(), default=0):
                text += " " + said(
                    "If no backup has it, delete {path} to rebuild without it, then repeat what was done last.",
                    path=str(self.last_file),
                )
            raise RelreportError(text) from None
        return entry

    def _entry_path(self, number: int) -> Path:
        return self.folder / "journal" / f"{number:06}.json"
