"""Moving finished files from the inbox to the spool."""

import hashlib
import os
import shutil
import sys
import time
import uuid
from pathlib import Path

from relreport.base import disk
from relreport.service.spool import Job, Spool

QUIET_SECONDS = 2  # a file is taken once it has not changed for this long
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart", ".swp", "~", "#")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_NETWORK, _REJECTED = "network", "rejected"


class Inbox:
    def __init__(self, root: Path) -> None:
        self.folder, self.spool = root / "inbox", Spool(root)
        self.folder.mkdir(exist_ok=True)
        self.seen: dict[Path, tuple[tuple[int, int], float]] = {}
        self.unsettled = 0  # how many files are not ready to be taken

    def collect(self) -> None:
        """Queue each file that is ready, in order of arrival."""
        files = self._files()
        self.seen = {path: self._observe(path) for path in files}
        ready = [
            p
            for p in files
            if time.monotonic() - self.seen[p][1] >= QUIET_SECONDS and not _is_being_written(p)
        ]
        self.unsettled = len(files) - len(ready)
        network = [path for path in files if path.parent == self.folder / _NETWORK]
        if network and set(network) <= set(ready):
            self._collect_network(network)
        for path in sorted(
            set(ready) - set(network), key=lambda path: (round(self.seen[path][1]), path)
        ):
            source = None if path.parent == self.folder else path.relative_to(self.folder).parts[0]
            name = path.name.encode(errors="replace").decode()
            job = Job(
                id=uuid.uuid4().hex, kind="file", name=name, source=source, is_from_inbox=True
            )
            try:
                self.spool.add(job, path)
            except OSError:  # on Windows, another program still has it open
                self.unsettled += 1

    def _files(self) -> list[Path]:
        found = []
        for folder, subfolders, names in os.walk(self.folder):  # does not follow links
            is_top = Path(folder) == self.folder
            subfolders[:] = [
                name for name in subfolders if name[0] != "." and not (is_top and name == _REJECTED)
            ]
            paths = (Path(folder, name) for name in names if not _is_ignored(name))
            found += [path for path in paths if path.is_file() and not path.is_symlink()]
        return sorted(found)

    def _observe(self, path: Path) -> tuple[tuple[int, int], float]:
        """Return a file's size and modification time, and when we first saw those values."""
        status = path.stat()
        state, before = (status.st_size, status.st_mtime_ns), self.seen.get(path)
        return before if before and before[0] == state else (state, time.monotonic())

    def _collect_network(self, files: list[Path]) -> None:
        """Queue a copy of the network if it changed. Its tables stay in the inbox, to be edited."""
        state = hashlib.sha256(
            repr([(path.name, self.seen[path][0]) for path in files]).encode()
        ).hexdigest()[:32]
        marker = self.spool.folder / "network-seen"
        if marker.exists() and marker.read_text(encoding="utf-8") == state:
            return
        with self.spool.arriving() as copy:
            copy.mkdir(parents=True)
            for path in files:
                shutil.copyfile(path, copy / path.name)
            self.spool.add(Job(id=state, kind="network", name=_NETWORK, is_from_inbox=True), copy)
        disk.write_text(marker, state)


def _is_ignored(name: str) -> bool:
    return (
        name.startswith((".", "~"))
        or name.lower().endswith(_UNFINISHED)
        or name.lower() in _SYSTEM_FILES
    )


def _is_being_written(path: Path) -> bool:
    """Detect a stalled copy: Linux grants no read lease on a file that is open for writing."""
    if sys.platform != "linux":
        return False
    import fcntl
    import signal

    try:
        with path.open("rb") as stream:
            fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)  # the default, SIGIO, would kill us
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:  # other errors: the disk has no leases, or another user owns it
        return isinstance(error, BlockingIOError)
    return False
