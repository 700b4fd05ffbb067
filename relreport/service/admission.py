"""Checking what was posted, and queuing it once."""

import hashlib
import json
import re
import threading
from datetime import date
from pathlib import Path

from fastapi.responses import JSONResponse, Response

from relreport.base import disk
from relreport.base.errors import InputError
from relreport.base.months import add_months, parse_span
from relreport.domain import settings
from relreport.intake.posted import checked_rows
from relreport.service.progress import Progress
from relreport.service.spool import Job, Spool


class Admission:
    def __init__(self, root: Path) -> None:
        self.root, self.spool, self.progress = root, Spool(root), Progress(root)
        self.lock = threading.Lock()

    def rows(self, body: Path, source: str | None, covers: str | None, key: str | None) -> Response:
        try:
            chosen = settings.load(self.root)
        except InputError as error:  # our fault, so the sender should try again
            return JSONResponse({"error": str(error)}, 503, {"Retry-After": "60"})
        rows = checked_rows(body.read_bytes(), chosen.layouts, chosen.timezone is not None)
        if not rows and not covers:
            raise InputError("The list is empty. For months with no outages, add ?covers=2025-03.")
        body.write_text(json.dumps(rows), encoding="utf-8")
        own = _job_id(body, source, covers, key)
        return self._admit(
            Job(id=own, kind="rows", name=f"posted-{own[:8]}.jsonl", source=source, covers=covers),
            body,
        )

    def file(self, body: Path, name: str, source: str | None, covers: str | None) -> Response:
        if not body.stat().st_size:
            raise InputError("The body is empty. Post the file itself.")
        plain = (
            re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")[-60:]
            or "posted"
        )
        return self._admit(
            Job(
                id=_job_id(body, source, covers),
                kind="file",
                name=plain,
                source=source,
                covers=covers,
            ),
            body,
        )

    def _admit(self, job: Job, data: Path) -> Response:
        """Acknowledge only once the data is on disk. The same request again is the same job."""
        with self.lock:
            receipt = self.spool.receipt(job.id)
            is_undone = (
                receipt
                and "file_id" in receipt
                and any(
                    entry.get("file_id") == receipt["file_id"]
                    for entry in self.progress.entries()  # retracted
                )
            )
            if receipt is None or receipt["state"] == "refused" or is_undone:
                self.spool.add(job, data)
                receipt = {"id": job.id, "state": "queued"}
        address = f"/api/receipts/{job.id}"
        return JSONResponse(receipt | {"receipt": address}, 202, {"Location": address})


def _job_id(data: Path, source: str | None, covers: str | None, key: str | None = None) -> str:
    # Vouching for months says more once they have ended.
    has_ended = covers is not None and add_months(parse_span(covers)[1], 1) <= date.today()
    identity = (disk.sha256_of(data), source, covers, has_ended, key)
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
