"""Checking a POST and queuing it. A repeated request is queued only once."""

import hashlib
import json
import re
import threading
from datetime import date
from pathlib import Path

from relreport.base import disk
from relreport.base.errors import InputError, RelreportError
from relreport.base.messages import said
from relreport.base.months import parse_days
from relreport.database import Row
from relreport.domain import settings
from relreport.intake import posted
from relreport.service.progress import Progress
from relreport.service.spool import Job, Spool


class Admission:
    def __init__(self, root: Path) -> None:
        self.root, self.spool, self.progress = root, Spool(root), Progress(root)
        self.lock = threading.Lock()

    def rows(
        self, body: Path, source: str | None, covers: str | None, key: str | None, user: str | None
    ) -> Row:
        try:
            chosen = settings.load(self.root)
        except InputError as error:  # the settings are at fault, so the sender should try again
            raise RelreportError(str(error)) from None
        rows = posted.checked_rows(body.read_bytes(), chosen.layouts, chosen.timezone is not None)
        if not rows and not covers:
            raise InputError(
                said("The list is empty. For months with no outages, add ?covers=2025-03.")
            )
        body.write_text(json.dumps(rows), encoding="utf-8")
        job_id = _job_id(posted.fingerprint(rows), source, covers, key)
        name = f"posted-{job_id[:8]}.jsonl"
        job = Job(id=job_id, kind="rows", name=name, source=source, covers=covers, user=user)
        return self._admit(job, body)

    def file(
        self, body: Path, name: str, source: str | None, covers: str | None, user: str | None
    ) -> Row:
        if not body.stat().st_size:
            raise InputError(said("The body is empty. Post the file itself."))
        base_name = re.split(r"[/\\]", name)[-1]
        name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", base_name).strip(". ")[-60:] or "posted"
        job_id = _job_id(disk.sha256_of(body), source, covers)
        job = Job(id=job_id, kind="file", name=name, source=source, covers=covers, user=user)
        return self._admit(job, body)

    def _admit(self, job: Job, data: Path) -> Row:
        """Queue a job, unless it is already queued or stored, and return its receipt once it is on disk."""
        with self.lock:
            receipt = self.spool.receipt(job.id)
            if receipt is None or receipt["state"] == "refused" or self._is_retracted(receipt):
                self.spool.add(job, data)
                receipt = {"id": job.id, "state": "queued"}
        return receipt

    def _is_retracted(self, receipt: Row) -> bool:
        return "file_id" in receipt and any(
            entry["action"] == "retract" and entry["file_id"] == receipt["file_id"]
            for entry in self.progress.entries()
        )


def _job_id(digest: str, source: str | None, covers: str | None, key: str | None = None) -> str:
    # Vouching for months says more once they have ended.
    has_ended = covers is not None and parse_days(covers)[1] < date.today()
    identity = (digest, source, covers, has_ended, key)
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
