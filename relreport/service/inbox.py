"""Moving finished files from the inbox to the spool.

The inbox is polled, because network shares and containers' volumes report no changes.
"""

import errno
import hashlib
import os
import shutil
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from relreport.base import disk
from relreport.base.errors import RelreportError
from relreport.base.messages import said
from relreport.intake.bundles import natural_order
from relreport.service.spool import Job, Spool

QUIET_SECONDS = 2  # a file is taken once it has not changed for this long
_BACKDATED_SECONDS = 5  # a file that is this old when first seen is a copy that kept its date
_MOST_BACKLOG_SECONDS = 60  # how long a file waits for the rest of a backlog to be copied
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart", ".swp", "~", "#")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_SHARING_VIOLATION = 32  # on Windows, another program has the file open
_NETWORK, REJECTED = "network", "rejected"


class Sighting(NamedTuple):
    size: int
    modified_ns: int
    since: float  # when we first saw those two values, by the monotonic clock
    is_backdated: bool

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.since


class Inbox:
    def __init__(self, root: Path) -> None:
        self.folder, self.spool = root / "inbox", Spool(root)
        self.seen: dict[Path, Sighting] = {}
        self.copied: dict[Path, Sighting] = {}  # queued from another volume, but not yet deleted
        self.unsettled = 0  # how many files are not ready to be taken

    def collect(self) -> None:
        """Queue each file that is ready, the oldest first. Then report any that cannot be taken."""
        faults: list[OSError] = []
        self.seen = self._look(faults)
        ready = self._ready()
        self.unsettled = len(self.seen)  # until they are in the queue
        network = [path for path in self.seen if path.parent == self.folder / _NETWORK]
        taken = len(network) if set(network) <= set(ready) else 0
        batches = [network] if taken else []
        for files in batches + [[path] for path in ready if path not in network]:
            try:
                if files is network:
                    self._take_network(files)
                else:
                    self._take(*files)
                    taken += 1
            except OSError as error:
                is_open = getattr(error, "winerror", None) == _SHARING_VIOLATION
                if not is_open and all(map(os.path.lexists, files)):
                    faults.append(error)
        self.unsettled -= taken
        for fault in faults:
            raise RelreportError(
                said(
                    "The inbox cannot be emptied: {reason} ({path}). Check that it is reachable, and"
                    " that the service may read and delete its files.",
                    reason=fault.strerror,
                    path=_readable(str(fault.filename or self.folder)),
                )
            )

    def _look(self, faults: list[OSError]) -> dict[Path, Sighting]:
        found = {}
        with suppress(OSError):  # the walk reports it
            self.folder.mkdir(exist_ok=True)
        for folder, subfolders, names in os.walk(self.folder, onerror=faults.append):
            is_top = Path(folder) == self.folder
            subfolders[:] = [
                n for n in subfolders if n[0] != "." and not (is_top and n == REJECTED)
            ]
            for path in (Path(folder, name) for name in names if not _is_ignored(name)):
                try:
                    if path.is_file() and not path.is_symlink():
                        found[path] = self._sighting(path)
                except FileNotFoundError:
                    continue
                except OSError as error:
                    faults.append(error)
        return found

    def _sighting(self, path: Path) -> Sighting:
        status, before = path.stat(), self.seen.get(path)
        if before and before[:2] == (status.st_size, status.st_mtime_ns):
            return before
        is_backdated = time.time() - status.st_mtime > _BACKDATED_SECONDS
        return Sighting(status.st_size, status.st_mtime_ns, time.monotonic(), is_backdated)

    def _ready(self) -> list[Path]:
        """List the files that may be taken, in order of their modification times.

        A backlog is copied in any order, so its source waits while more of it is arriving.
        """
        quiet = {path for path, each in self.seen.items() if each.seconds >= QUIET_SECONDS}
        arriving = {
            self._source(path) for path in self.seen.keys() - quiet if self.seen[path].is_backdated
        }
        ready = [
            path
            for path in quiet
            if self._source(path) not in arriving or self.seen[path].seconds > _MOST_BACKLOG_SECONDS
            if not _is_being_written(path)
        ]
        return sorted(
            ready, key=lambda p: (self.seen[p].modified_ns, natural_order(_readable(p.name)), p)
        )

    def _source(self, path: Path) -> str | None:
        folders = path.relative_to(self.folder).parts[:-1]
        return _readable(folders[0]) if folders else None

    def _take(self, path: Path) -> None:
        name, source, sighting = _readable(path.name), self._source(path), self.seen[path]
        job = Job(id=uuid.uuid4().hex, kind="file", name=name, source=source, is_from_inbox=True)
        if self.copied.get(path) != sighting:
            try:
                self.spool.add(job, path)
                return
            except OSError as error:
                if error.errno != errno.EXDEV:
                    raise
            # From another volume. After a crash here it comes again, which changes nothing.
            with self.spool.arriving() as copy:
                shutil.copyfile(path, copy)
                if self._sighting(path) != sighting:
                    return
                self.spool.add(job, copy)
            self.copied[path] = sighting
        path.unlink()
        del self.copied[path]

    def _take_network(self, files: list[Path]) -> None:
        """Queue a copy of the network if it changed. Its tables stay in the inbox, to be edited."""
        states = [(path.name, self.seen[path][:2]) for path in sorted(files)]
        state = hashlib.sha256(repr(states).encode()).hexdigest()[:32]
        marker = self.spool.folder / "network-seen"
        if marker.exists() and marker.read_text(encoding="utf-8") == state:
            return
        with self.spool.arriving() as copy:
            copy.mkdir()
            for path in files:
                shutil.copyfile(path, copy / _readable(path.name))
            self.spool.add(Job(id=state, kind="network", name=_NETWORK, is_from_inbox=True), copy)
        disk.write_text(marker, state)


def _readable(name: str) -> str:
    """Return a file's name as text. One that is not UTF-8 most likely comes from an older Windows."""
    with suppress(UnicodeError):
        return name.encode().decode()
    return os.fsencode(name).decode("cp1252", errors="replace")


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
