"""Storing the spool's jobs in the warehouse. Each gets a receipt, and a refused one blocks no other."""

import json
import shutil
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import duckdb

from relreport.base import disk
from relreport.base.errors import InputError, RelreportError, counted
from relreport.database import Row
from relreport.domain.reading import ReadOptions
from relreport.intake import bundles
from relreport.intake.networks import network_and_files
from relreport.pipeline.storing import answered_as_always
from relreport.service import notices
from relreport.service.spool import Job, Spool
from relreport.warehouse import networks, store
from relreport.warehouse.ingest import COUNTS, FileOptions, ingest_file
from relreport.warehouse.store import Warehouse

_BATCH_ROWS = 50_000
_TURN_SECONDS = 5  # how long to hold the workspace before a waiting command gets its turn
Batch = list[tuple[Path, list[Row]]]  # each job's folder, with its posted rows


def drain(root: Path) -> list[str]:
    """Store the jobs that are waiting now, and return a summary line for each batch."""
    spool, lines = Spool(root), []
    batches = list(_batches(spool))
    while batches:
        with store.opened(root, create=True) as warehouse:
            until = time.monotonic() + _TURN_SECONDS
            while batches and time.monotonic() < until:
                job, batch = batches.pop(0)
                lines.append(
                    _store_rows(warehouse, spool, job, batch)
                    if job.kind == "rows"
                    else _store_file(warehouse, spool, job, batch[0][0])
                )
        if batches:
            time.sleep(0.1)
    return lines


def _batches(spool: Spool) -> Iterator[tuple[Job, Batch]]:
    """Group consecutive POSTs into batches, where that gives the same result as one at a time."""
    first: Job | None = None
    batch: Batch = []
    seen: set[object] = set()
    for job_folder in spool.waiting():
        job = spool.job_at(job_folder)
        rows = json.loads((job_folder / "data").read_bytes()) if job.kind == "rows" else []
        outages = {(row["outage_id"], row["start"][:10]) for row in rows}
        row_ids = {row["row_id"] for row in rows} - {None}
        without_id = {
            ("without_id", row["outage_id"], row["start"][:10]) for row in rows if not row["row_id"]
        }
        # Rows with different row ids are independent. A row without one may complete or repeat
        # another row of its outage, so the two must be in different batches.
        conflicts = (
            row_ids
            | {("without_id", *outage) for outage in outages}
            | {each[1:] for each in without_id}
        )
        is_alike = (
            first
            and job.kind == first.kind == "rows"
            and (job.source, job.covers) == (first.source, first.covers)
        )
        if first and not (is_alike and seen.isdisjoint(conflicts) and len(seen) < _BATCH_ROWS):
            yield first, batch
            first, batch, seen = None, [], set()
        first = first or job
        batch.append((job_folder, rows))
        seen |= row_ids | outages | without_id
    if first:
        yield first, batch


def _ingest_all(warehouse: Warehouse, job: Job, path: Path) -> Row:
    """Store a file, or each file of a zip, and add up the counts. If any is refused, so is the job."""
    results, refusals = [], []
    with bundles.opened([path], None) as (inputs, _):
        for each in inputs:
            try:
                if each.refusal:
                    raise InputError(each.refusal)
                results.append(_ingest(warehouse, job, each.path, each.name if each.bundle else ""))
            except InputError as error:
                refusals.append(f"{each.name}: {error}" if each.bundle else str(error))
    if refusals:
        stored = (
            [f"Its other {counted(len(results), 'file was', 'files were')} stored."]
            if results
            else []
        )
        raise InputError("\n".join(refusals + stored))
    totals = {name: sum(each[name] for each in results) for name in (*COUNTS, "removed")}
    return totals | {"file_id": results[-1]["file_id"]}


def _ingest(warehouse: Warehouse, job: Job, path: Path, name: str = "") -> Row:
    placing = FileOptions(source=job.source, covers=job.covers)
    try:
        result = ingest_file(
            warehouse, path, ReadOptions(), placing, shared=False, name=name or job.name
        )
    except (RelreportError, OSError, duckdb.OperationalError, duckdb.FatalException):
        raise  # refused, or a fault of the machine that may pass
    except Exception as error:  # a fault of ours must not block the queue for ever
        raise InputError(
            f"relreport failed on it ({error!r}). Please report this, with the file."
        ) from error
    warehouse.save_settings()
    return answered_as_always(warehouse, result)


def _store_file(warehouse: Warehouse, spool: Spool, job: Job, job_folder: Path) -> str:
    try:
        if job.kind == "network":
            network, files = network_and_files(job_folder / "data", ReadOptions())
            networks.store(warehouse, job.name, files, network.tables)
            counts: Row = {"network": len(networks.versions(warehouse))}
        else:
            counts = _ingest_all(warehouse, job, job_folder / "data")
    except InputError as error:
        return _refuse(warehouse.root, spool, job, job_folder, str(error))
    spool.finish(job_folder, {"state": "stored", **counts})
    return f"{job.name}: " + ", ".join(f"{name} {value}" for name, value in counts.items() if value)


def _store_rows(warehouse: Warehouse, spool: Spool, job: Job, batch: Batch) -> str:
    # Each row names its request, so that a new batch is never taken for a repeated file.
    rows = [
        row | {"row_state": "posted", "request": job_folder.name}
        for job_folder, each in batch
        for row in each
    ]
    path = warehouse.db.scratch / "posted"
    text = (
        "".join(f"{json.dumps(row)}\n" for row in rows)
        or "start,end,customers_affected,row_state\n"
    )
    path.write_text(text, encoding="utf-8")
    try:
        file_id = _ingest(warehouse, job, path)["file_id"]
    except InputError as error:
        if batch[1:]:
            return "\n".join(
                _store_rows(warehouse, spool, spool.job_at(each[0]), [each]) for each in batch
            )
        return _refuse(warehouse.root, spool, job, batch[0][0], str(error))
    states = {
        row.pop("line"): row
        for row in warehouse.db.rows(
            """select line, coalesce(state, 'accepted') as state, rule
            from (from outage_rows where file_id = $id) full join (from set_aside where file_id = $id) using (line)""",
            id=file_id,
        )
    }
    lines = count(1)
    for job_folder, each in batch:
        own = [states.get(next(lines), {"state": "already_stored", "rule": None}) for _ in each]
        spool.finish(job_folder, {"state": "stored", "file_id": file_id, "rows": own})
    return f"{len(batch):,} requests with {len(rows):,} rows were stored as file {file_id}."


def _refuse(root: Path, spool: Spool, job: Job, job_folder: Path, reason: str) -> str:
    """Copy a refused job's data to inbox/rejected, with the reason beside it, and send a notice."""
    message = f"{job.name} was refused: {reason}"
    folder = root / "inbox" / "rejected"
    stem = job.name.encode()[-180:].decode(errors="ignore")  # leaves room for the reason's name
    stem = f"{job.id[:8]}-{stem}" if (folder / stem).exists() or not job.is_from_inbox else stem
    folder.mkdir(parents=True, exist_ok=True)
    if job.kind != "network":  # a network's tables are still in the inbox
        shutil.copyfile(job_folder / "data", folder / stem)
    origin = f"\nIts source was {job.source}." if job.source else ""
    disk.write_text(folder / f"{stem}.reason.txt", f"{message}{origin}\n")
    notices.post(root, ("refused", job.id), "A file was refused", message)
    spool.finish(job_folder, {"state": "refused", "reason": reason})
    return message
