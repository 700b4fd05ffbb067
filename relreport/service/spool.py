"""The spool: the queue on disk of files and POSTs that wait to be stored, in order of arrival.

A job is a folder with job.json and its data. It counts as queued once the data is there, and is
removed only after its receipt is written. So a crash may repeat a job, but never loses one.
"""

import json
import os
import shutil
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from relreport.base import disk
from relreport.base.validation import Model

_ARRIVALS = threading.Lock()
_JOBS = "[0-9]" * 20 + "-*"  # the time of arrival and the id; a file manager leaves other names


class Job(Model):
    id: str
    kind: Literal["rows", "file", "network"]
    name: str
    source: str | None = None
    covers: str | None = None
    is_from_inbox: bool = False
    user: str | None = None  # the account that posted it


class Spool:
    def __init__(self, root: Path) -> None:
        self.folder = root / "service"
        self.queue = self.folder / "spool"

    @contextmanager
    def arriving(self) -> Iterator[Path]:
        """Yield a temporary path for incoming data. What is left there is deleted afterwards."""
        path = self.folder / "arriving" / uuid.uuid4().hex
        try:
            yield path
        finally:
            shutil.rmtree(path, ignore_errors=True)
            path.unlink(missing_ok=True)

    def add(self, job: Job, data: Path) -> None:
        """Move a finished file, or a network's folder, into the queue."""
        with _ARRIVALS:
            last = max((int(each.name[:20]) for each in self.queue.glob(_JOBS)), default=0)
            job_folder = self.queue / f"{max(time.time_ns(), last + 1):020}-{job.id}"
            disk.write_text(job_folder / "job.json", job.model_dump_json())
            disk.sync_folder(self.queue)
            try:
                if data.is_dir():
                    data.rename(job_folder / "data")
                else:
                    disk.move_into_place(data, job_folder / "data")
            except OSError:
                shutil.rmtree(job_folder, ignore_errors=True)
                raise
            os.utime(self.queue)  # the worker watches its time

    def waiting(self) -> list[Path]:
        return sorted(data.parent for data in self.queue.glob(f"{_JOBS}/data"))

    def arrived_at(self, job_folder: Path) -> float:
        """Return when a job was queued, in seconds since 1970."""
        return int(job_folder.name[:20]) / 1e9

    def job_at(self, job_folder: Path) -> Job:
        return Job.model_validate_json((job_folder / "job.json").read_bytes())

    def finish(self, job_folder: Path, receipt: dict[str, Any]) -> None:
        """Write a job's receipt, and remove the job from the queue."""
        job = self.job_at(job_folder)
        described = job.model_dump(include={"id", "name", "source"})
        disk.write_text(self._receipt_path(job.id), json.dumps(described | receipt))
        done = self.folder / "done"
        shutil.rmtree(done, ignore_errors=True)
        job_folder.rename(done)
        shutil.rmtree(done, ignore_errors=True)

    def receipt(self, job_id: str) -> dict[str, Any] | None:
        if any(self.queue.glob(f"*-{job_id}/data")):
            return {"id": job_id, "state": "queued"}
        path = self._receipt_path(job_id)
        return dict(json.loads(path.read_bytes())) if path.exists() else None

    def tidy(self) -> None:
        """Remove what a crash left half made. Call it before anything can arrive."""
        for job_folder in set(self.queue.glob(_JOBS)) - set(self.waiting()):
            shutil.rmtree(job_folder)
        shutil.rmtree(self.folder / "arriving", ignore_errors=True)
        (self.folder / "arriving").mkdir(parents=True, exist_ok=True)

    def _receipt_path(self, job_id: str) -> Path:
        return self.folder / "receipts" / job_id[:2] / f"{job_id}.json"
