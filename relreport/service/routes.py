"""The HTTP routes. None of them waits for the warehouse."""

import hashlib
import json
import re
import shutil
import threading
from collections.abc import Awaitable, Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Header, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.datastructures import UploadFile

from relreport import disk, settings
from relreport.database import rows_of
from relreport.errors import InputError, quoted
from relreport.exports import json_text
from relreport.flows.progress import Progress
from relreport.history import indices, publication
from relreport.intake.posted import MalformedRows, checked_rows
from relreport.months import add_months, parse_span
from relreport.service import guard
from relreport.warehouse.spool import Job, Spool

MOST_ROWS_BYTES, MOST_FILE_BYTES = 10 * 2**20, 2**30
Source = Annotated[str | None, Query(pattern=r"^[^\x00-\x1f/\\]{1,100}$")]
Key = Annotated[str | None, Header(alias="Idempotency-Key")]
_PARAMETERS = {
    "/api/indices": ("by", "period", "scope", "from", "to", "feeder"),
    "/api/outages": ("source", "covers"),
    "/api/files": ("source", "covers", "name"),
}
Report = Callable[[], dict[str, Any]]


def create_app(root: Path, token: str | None, health: Report, status: Report) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.add_middleware(GZipMiddleware, minimum_size=10_000, compresslevel=3)
    spool, progress, admitting = Spool(root), Progress(root), threading.Lock()

    @app.middleware("http")
    async def guarded(
        request: Request, handle: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = (
            guard.refusal(request, token) or _unknown_parameter(request) or await handle(request)
        )
        response.headers.update(guard.HEADERS)
        return response

    @app.exception_handler(InputError)
    def refused(_: Request, error: InputError) -> Response:
        rows = {"rows": error.problems} if isinstance(error, MalformedRows) else {}
        return Response(
            json.dumps({"error": str(error), **rows}), 422, media_type="application/json"
        )

    @app.get("/healthz")
    async def healthz() -> Response:
        parts = health()
        return JSONResponse(
            {"healthy": all(parts.values()), **parts}, 200 if all(parts.values()) else 503
        )

    @app.get("/api/status")
    def api_status() -> dict[str, Any]:
        folder = publication.current(root)
        published = (
            json.loads((folder / "status.json").read_bytes()) if folder else {"published_at": None}
        )
        return {**status(), "queued": len(spool.waiting()), **published}

    @app.get("/api/indices")
    def api_indices(
        by: str = "feeder",
        period: str = "month",
        scope: str = "all",
        start: Annotated[str | None, Query(alias="from")] = None,
        end: Annotated[str | None, Query(alias="to")] = None,
        feeder: str | None = None,
    ) -> Response:
        if (folder := publication.current(root)) is None:
            return JSONResponse([])
        with publication.opened(folder) as published:
            rows = rows_of(indices.asked(published, by, period, scope, start, end, feeder))
        return Response(json_text(rows), media_type="application/json")

    def admit(job: Job, data: Path) -> Response:
        """Acknowledge only once the data is on disk. The same request again is the same job."""
        with admitting:
            receipt = spool.receipt(job.id)
            is_undone = (
                receipt
                and "file_id" in receipt
                and any(
                    entry.get("file_id") == receipt["file_id"]
                    for entry in progress.entries()  # retracted
                )
            )
            if receipt is None or receipt["state"] == "refused" or is_undone:
                spool.add(job, data)
                receipt = {"id": job.id, "state": "queued"}
        address = f"/api/receipts/{job.id}"
        return JSONResponse(receipt | {"receipt": address}, 202, {"Location": address})

    def job_id(data: Path, source: str | None, covers: str | None, key: str | None = None) -> str:
        # Vouching for months says more once they have ended.
        has_ended = covers is not None and add_months(parse_span(covers)[1], 1) <= date.today()
        identity = (disk.sha256_of(data), source, covers, has_ended, key)
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]

    def admit_rows(body: Path, source: str | None, covers: str | None, key: str | None) -> Response:
        try:
            chosen = settings.load(root)
        except InputError as error:  # our fault, so the sender should try again
            return JSONResponse({"error": str(error)}, 503, {"Retry-After": "60"})
        rows = checked_rows(body.read_bytes(), chosen.layouts, chosen.timezone is not None)
        if not rows and not covers:
            raise InputError("The list is empty. For months with no outages, add ?covers=2025-03.")
        body.write_text(json.dumps(rows), encoding="utf-8")
        own = job_id(body, source, covers, key)
        return admit(
            Job(id=own, kind="rows", name=f"posted-{own[:8]}.jsonl", source=source, covers=covers),
            body,
        )

    def admit_file(body: Path, name: str, source: str | None, covers: str | None) -> Response:
        if not body.stat().st_size:
            raise InputError("The body is empty. Post the file itself.")
        plain = (
            re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")[-60:]
            or "posted"
        )
        return admit(
            Job(
                id=job_id(body, source, covers),
                kind="file",
                name=plain,
                source=source,
                covers=covers,
            ),
            body,
        )

    @app.post("/api/outages")
    async def api_outages(
        request: Request, source: Source = None, covers: str | None = None, key: Key = None
    ) -> Response:
        with spool.arriving() as body:
            await _receive(request, body, MOST_ROWS_BYTES)
            return await run_in_threadpool(admit_rows, body, source, covers, key)

    @app.post("/api/files")
    async def api_files(
        request: Request, name: str = "", source: Source = None, covers: str | None = None
    ) -> Response:
        with spool.arriving() as body:
            if request.headers.get("content-type", "").startswith("multipart/"):
                uploaded = await _receive_form(request, body)
                name = name or uploaded
            else:
                await _receive(request, body, MOST_FILE_BYTES)
            return await run_in_threadpool(admit_file, body, name, source, covers)

    @app.get("/api/receipts/{job}")
    def api_receipt(job: str) -> dict[str, Any]:
        if not re.fullmatch("[0-9a-f]{32}", job) or (receipt := spool.receipt(job)) is None:
            raise HTTPException(404, "There is no such receipt.")
        return receipt

    @app.get("/{page:path}")
    def site(page: str) -> Response:
        if (folder := publication.current(root)) is None:
            return PlainTextResponse(
                "The first publication is being made.", 404 if page else 200, {"Refresh": "5"}
            )
        if re.fullmatch(r"(\w+/)?[\w-]+(\.\w+)+|", page, re.ASCII) and len(page) < 200:
            path = folder / "site" / (page or "index.html")
            if path.is_file():
                return FileResponse(path)
        raise HTTPException(404, "There is no such page.")

    return app


def _unknown_parameter(request: Request) -> Response | None:
    """A misspelt `source` or `from` would otherwise give another result without a word."""
    known = _PARAMETERS.get(request.url.path)
    if known is None or not (unknown := sorted(set(request.query_params) - set(known))):
        return None
    return JSONResponse(
        {"error": f"There is no parameter {quoted(unknown)}. Choose from: {', '.join(known)}."}, 422
    )


def _require_size(size: int, most: int) -> None:
    if size > most:
        raise HTTPException(
            413, f"The body is over {most // 2**20:,} MB. Send it in parts, or use the inbox."
        )


async def _receive(request: Request, body: Path, most: int) -> None:
    _require_size(int(request.headers.get("content-length", 0)), most)
    with body.open("wb") as stream:
        async for chunk in request.stream():
            _require_size(stream.tell() + len(chunk), most)
            stream.write(chunk)


async def _receive_form(request: Request, body: Path) -> str:
    if "content-length" not in request.headers:
        raise HTTPException(411, "A form needs a Content-Length.")
    _require_size(int(request.headers["content-length"]), MOST_FILE_BYTES)
    async with request.form(max_files=1) as form:
        upload = next((part for part in form.values() if isinstance(part, UploadFile)), None)
        if upload is None:
            raise InputError("The form holds no file.")
        with body.open("wb") as stream:
            await run_in_threadpool(shutil.copyfileobj, upload.file, stream)
        return upload.filename or ""
