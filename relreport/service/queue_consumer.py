"""Storing the spool's jobs in the warehouse. Each gets a receipt, and a refused one blocks no other."""

import json
import time
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import duckdb

from relreport.base.errors import InputError, RelreportError
from relreport.base.messages import joined, said, said_of
from relreport.database import Row
from relreport.domain.reading import ReadOptions
from relreport.intake import advice, bundles
from relreport.intake.networks import network_and_files
from relreport.intake.refusals import Unreadable
from relreport.pipeline import storing
from relreport.pipeline.request import request_for
from relreport.service import rejected
from relreport.service.spool import Job, Spool
from relreport.warehouse import networks, store
from relreport.warehouse.ingest import COUNTS
from relreport.warehouse.store import Warehouse

_BATCH_ROWS = 50_000
_TURN_SECONDS = 5  # how long to hold the workspace before a waiting command gets its turn
_DRAIN_SECONDS = 30  # of a long backlog, how much is stored before the figures are published
Batch = list[tuple[Path, list[Row]]]  # each job's folder, with its posted rows


def drain(root: Path) -> list[str]:
    """Store the jobs that are waiting now, and return a summary line for each batch."""
    spool, lines, started = Spool(root), [], time.monotonic()
    batches = _batches(spool)
    upcoming = next(batches, None)
    while upcoming and time.monotonic() - started < _DRAIN_SECONDS:
        with store.opened(root, create=True) as warehouse:
            warehouse.rules  # noqa: B018  (a fault in the rulebook must not pass for a job's)
            until = time.monotonic() + _TURN_SECONDS
            while upcoming and time.monotonic() < until:
                job, batch = upcoming
                lines.append(
                    _store_rows(warehouse, spool, job, batch)
                    if job.kind == "rows"
                    else _store_file(warehouse, spool, job, batch[0][0])
                )
                upcoming = next(batches, None)
        if upcoming:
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
            and (job.source, job.covers, job.user) == (first.source, first.covers, first.user)
        )
        if first and not (is_alike and seen.isdisjoint(conflicts) and len(seen) < _BATCH_ROWS):
            yield first, batch
            first, batch, seen = None, [], set()
        first = first or job
        batch.append((job_folder, rows))
        seen |= row_ids | outages | without_id
    if first:
        yield first, batch


def _ingest(warehouse: Warehouse, job: Job, path: Path) -> Row | str:
    """Store a file, or each file of a zip. Returns the sum of their counts, or why any was refused.

    An error is the fault of the machine or of the settings, and leaves the job in the queue.
    """
    request = request_for(warehouse.root, [], {"source": job.source, "covers": job.covers})
    last_entry, warehouse.user = warehouse.last_entry, job.user
    with bundles.opened([path], None) as (found, _):
        inputs = [each if each.bundle else each._replace(name=job.name) for each in found]
        try:
            stored, refused = storing.store_inputs(warehouse, request, inputs)
        except (RelreportError, OSError, duckdb.OperationalError, duckdb.FatalException):
            raise
        except Exception as error:  # a fault of ours must not block the queue for ever
            if warehouse.last_entry != last_entry:
                raise  # some of it is stored, so the next try finds a repeat
            return said(
                "relreport failed on it ({error}). Please report this, with the file.",
                error=repr(error),
            )
        reasons: list[str] = []
        for each, refusal in refused:
            reason = str(refusal)
            if isinstance(refusal, Unreadable) and not reasons:
                command = partial(request.command_for, rejected.path_for(warehouse.root, job))
                layouts, context = (
                    warehouse.settings.layouts,
                    storing.context_of(warehouse, request),
                )
                reason = advice.explained(
                    refusal, each.path, ReadOptions(), layouts, context, command
                )
            reasons.append(f"{each.name}: " + reason if each.bundle else reason)
    if not reasons:
        totals = {name: sum(each[name] for each in stored) for name in (*COUNTS, "removed")}
        return totals | {"file_id": stored[-1]["file_id"]}
    others = said_of(
        "Its {count:,} other file was stored.",
        "Its {count:,} other files were stored.",
        len(stored),
    )
    return joined("\n", [*reasons, others if stored else ""])


def _store_network(warehouse: Warehouse, job: Job, folder: Path) -> Row | str:
    try:
        network, files = network_and_files(folder, ReadOptions())
        networks.store(warehouse, job.name, files, network.tables)
    except InputError as error:
        return str(error)
    return {"network": len(networks.versions(warehouse))}


def _store_file(warehouse: Warehouse, spool: Spool, job: Job, job_folder: Path) -> str:
    counts = (_store_network if job.kind == "network" else _ingest)(
        warehouse, job, job_folder / "data"
    )
    if isinstance(counts, str):
        return rejected.refuse(warehouse.root, job, job_folder, counts)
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
    if isinstance(counts := _ingest(warehouse, job, path), str):
        if batch[1:]:
            return "\n".join(
                _store_rows(warehouse, spool, spool.job_at(each[0]), [each]) for each in batch
            )
        return rejected.refuse(warehouse.root, job, batch[0][0], counts)
    file_id = counts["file_id"]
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
