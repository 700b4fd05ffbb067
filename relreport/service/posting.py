"""The HTTP routes that accept rows and files, and the route of their receipts."""

import re
import shutil
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response
from starlette.datastructures import UploadFile

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.service.admission import Admission
from relreport.service.spool import Spool

MOST_ROWS_BYTES, MOST_FILE_BYTES = 10 * 2**20, 2**30
Source = Annotated[str | None, Query(pattern=r"^[^\x00-\x1f/\\]{1,100}$")]
Key = Annotated[str | None, Header(alias="Idempotency-Key")]


def router(root: Path) -> APIRouter:
    routes, spool, admission = APIRouter(), Spool(root), Admission(root)

    @routes.post("/api/outages")
    async def api_outages(
        request: Request, source: Source = None, covers: str | None = None, key: Key = None
    ) -> Response:
        with spool.arriving() as body:
            await _receive(request, body, MOST_ROWS_BYTES)
            receipt = await run_in_threadpool(
                admission.rows, body, source, covers, key, request.state.visitor.name
            )
        return _accepted(request, receipt)

    @routes.post("/api/files")
    async def api_files(
        request: Request, name: str = "", source: Source = None, covers: str | None = None
    ) -> Response:
        with spool.arriving() as body:
            if request.headers.get("content-type", "").startswith("multipart/"):
                uploaded = await _receive_form(request, body)
                name = name or uploaded
            else:
                await _receive(request, body, MOST_FILE_BYTES)
            receipt = await run_in_threadpool(
                admission.file, body, name, source, covers, request.state.visitor.name
            )
        return _accepted(request, receipt)

    @routes.get("/api/receipts/{job}")
    def api_receipt(job: str) -> dict[str, Any]:
        if not re.fullmatch("[0-9a-f]{32}", job) or (receipt := spool.receipt(job)) is None:
            raise HTTPException(404, "There is no such receipt.")
        return receipt

    return routes


def _accepted(request: Request, receipt: dict[str, Any]) -> Response:
    """Answer with a receipt and its address, under the path at which a proxy shows the service."""
    prefix = request.headers.get("x-forwarded-prefix", "").rstrip("/")
    is_path = re.fullmatch(r"(/[\w.~%-]+)+", prefix, re.ASCII)
    address = f"{prefix if is_path else ''}/api/receipts/{receipt['id']}"
    return JSONResponse(receipt | {"receipt": address}, 202, {"Location": address})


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
            raise InputError(said("The form holds no file."))
        with body.open("wb") as stream:
            await run_in_threadpool(shutil.copyfileobj, upload.file, stream)
        return upload.filename or ""
