"""The HTTP application and its GET routes, which read a publication and never the warehouse."""

import json
import re
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, FastAPI, HTTPException, Query, Request
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse, Response

from relreport.base.errors import InputError, quoted, require_choice
from relreport.base.exports import json_text
from relreport.domain.indices import GROUPS
from relreport.history import indices
from relreport.intake.posted import MalformedRows
from relreport.service import guard, posting, publication
from relreport.service.spool import Spool

_PARAMETERS = {
    "/api/indices": ("by", "period", "scope", "from", "to", "feeder"),
    "/api/outages": ("source", "covers"),
    "/api/files": ("source", "covers", "name"),
}
Report = Callable[[], dict[str, Any]]


def create_app(root: Path, token: str | None, health: Report, status: Report) -> FastAPI:
    app = FastAPI(openapi_url=None, dependencies=[Depends(_require_known_parameters)])
    app.add_middleware(GZipMiddleware, minimum_size=10_000, compresslevel=3)

    @app.middleware("http")
    async def guarded(
        request: Request, handle: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = guard.refusal(request, token) or await handle(request)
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
        return {**status(), "queued": len(Spool(root).waiting()), **published}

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
        if publication.is_outdated(folder):
            message = "The figures are being published again after an upgrade. Try again shortly."
            return JSONResponse({"error": message}, 503, {"Retry-After": "30"})
        with publication.opened(folder) as published:
            require_choice("--by", by, GROUPS)  # a publication holds sums, and no attributes
            query, choices = indices.asked(published, by, period, scope, start, end, feeder, {})
            text = json_text(published.db.each_row(query, **choices))
        return Response(text, media_type="application/json")

    app.include_router(posting.router(root))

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


async def _require_known_parameters(request: Request) -> None:
    """Refuse an unknown parameter, since a misspelt `source` or `from` would be silently ignored."""
    known = _PARAMETERS.get(request.url.path)
    if known and (unknown := sorted(set(request.query_params) - set(known))):
        raise InputError(
            f"There is no parameter {quoted(unknown)}. Choose from: {', '.join(known)}."
        )
