"""Files that wait to be stored, each with the options chosen so far, under service/uploads."""

import hashlib
import json
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from relreport.base import disk
from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.service import rejected


class Upload(NamedTuple):
    id: str
    folder: Path  # for its options, and for its file unless the inbox refused that
    path: Path
    refusal: rejected.Refused | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The options of `ingest`."""
        with suppress(FileNotFoundError):
            return dict(json.loads((self.folder / "options.json").read_bytes()))
        return self.refusal.options if self.refusal else {}

    def choose(self, options: dict[str, Any]) -> None:
        disk.write_text(self.folder / "options.json", json.dumps(options))

    def finish(self) -> None:
        """Take it off the list, once it is stored or no longer wanted."""
        if self.refusal:
            self.refusal.settle()
        shutil.rmtree(self.folder, ignore_errors=True)


def safe_name(name: str | None) -> str:
    """Return a browser's name for a file as one that any system takes."""
    plain = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name or "")[-1]).strip(". ")
    plain = plain.encode(errors="replace")[-150:].decode(errors="ignore") or "upload"
    return f"_{plain}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", plain) else plain


def add(root: Path, name: str | None, data: IO[bytes], options: dict[str, Any]) -> Upload:
    number = max([time.time_ns(), *(int(each.name) + 1 for each in _folder(root).glob("[0-9]*"))])
    folder = _folder(root) / str(number)
    upload = Upload(folder.name, folder, folder / "file" / safe_name(name))
    upload.choose(options)
    with (folder / "arriving").open("wb") as stream:
        shutil.copyfileobj(data, stream)
    disk.move_into_place(folder / "arriving", upload.path)
    return upload


def waiting(root: Path) -> list[Upload]:
    """List the uploads in the order of their arrival, then the inbox's refused files."""
    paths = sorted(_folder(root).glob("[0-9]*/file/[!.]*"))
    found = [Upload(path.parents[1].name, path.parents[1], path) for path in paths]
    for refusal in rejected.listed(root):
        key = "r" + hashlib.sha256(repr(refusal).encode(errors="replace")).hexdigest()[:16]
        found.append(Upload(key, _folder(root) / key, refusal.path, refusal))
    return found


def named(root: Path, upload_id: str) -> Upload:
    for each in waiting(root):
        if each.id == upload_id:
            return each
    raise InputError(said("That file no longer waits: it has been stored or discarded."))


def _folder(root: Path) -> Path:
    return root / "service" / "uploads"
