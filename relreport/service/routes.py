"""The HTTP application and its GET routes, which read a publication and never the warehouse."""

import json
import re
from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, FastAPI, HTTPException, Query, Request
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from relreport.base.errors import InputError, RelreportError, quoted, require_choice
from relreport.base.exports import json_text
from relreport.base.messages import said, translated
from relreport.domain.indices import GROUPS
from relreport.history import indices
from relreport.intake.posted import MalformedRows
from relreport.service import guard, posting, publication
from relreport.service.health import Health
from relreport.service.metrics import Metrics
from relreport.service.progress import language
from relreport.service.publication import FIGURES, SITE
from relreport.service.spool import Spool

_PARAMETERS = {
    "/api/indices": ("by", "period", "scope", "from", "to", "feeder"),
    "/api/outages": ("source", "covers"),
    "/api/files": ("source", "covers", "name"),
}
_READING = ["GET", "HEAD"]
# Only served pages get the script that shows failures: a site opened from a folder has nobody to ask.
_SCRIPT = b'<script defer src="service.js"></script>\n</head>'


def create_app(
    root: Path, token: str | None, health: Health, status: Callable[[], dict[str, Any]] = dict
) -> FastAPI:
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

    @app.exception_handler(RelreportError)
    @app.exception_handler(OSError)
    def unavailable(_: Request, error: Exception) -> Response:
        return JSONResponse({"error": str(error)}, 503, {"Retry-After": "60"})

    @app.api_route("/healthz", methods=_READING)
    async def healthz() -> Response:
        parts = health.parts()
        return JSONResponse(
            {"healthy": all(parts.values()), **parts}, 200 if all(parts.values()) else 503
        )

    @app.api_route("/metrics", methods=_READING)
    def metrics() -> Response:
        return Response(generate_latest(Metrics(root, health)), media_type=CONTENT_TYPE_LATEST)

    @app.api_route("/api/failures", methods=_READING)
    def api_failures() -> list[dict[str, Any]]:
        return health.described()

    @app.api_route("/api/status", methods=_READING)
    def api_status() -> dict[str, Any]:
        # In the order that data flows, so that what is on its way shows in one of them.
        own, stages = status(), health.progress.status()
        failures = health.described()
        return {
            **own,
            **stages,
            "errors": stages["errors"] | {each["part"]: each["reason"] for each in failures},
            "failures": failures,
            "health": health.parts(),
            "queued": len(Spool(root).waiting()),
            "figures_published_at": publication.status(root, FIGURES).get("published_at"),
            "published_at": None,
            **publication.status(root, SITE),
        }

    @app.api_route("/api/indices", methods=_READING)
    def api_indices(
        by: str = "feeder",
        period: str = "month",
        scope: str = "all",
        start: Annotated[str | None, Query(alias="from")] = None,
        end: Annotated[str | None, Query(alias="to")] = None,
        feeder: str | None = None,
    ) -> Response:
        folder = publication.current(root, FIGURES)
        if folder is None and publication.current(root, SITE) is None:
            return JSONResponse([])
        if folder is None or not publication.has_figures(root):
            message = "The figures are being published again after an upgrade. Try again shortly."
            return JSONResponse({"error": message}, 503, {"Retry-After": "30"})
        with publication.opened(folder) as published:
            require_choice("--by", by, GROUPS)  # a publication holds sums, and no attributes
            query, choices = indices.asked(published, by, period, scope, start, end, feeder, {})
            text = json_text(published.db.each_row(query, **choices))
        return Response(text, media_type="application/json")

    app.include_router(posting.router(root))

    @app.api_route("/{page:path}", methods=_READING)
    def site(page: str) -> Response:
        if (folder := publication.current(root, SITE)) is None:
            reasons = [each["reason"] for each in health.described()]
            waiting = translated(said("The first publication is being made."), language(root))
            text = "\n\n".join([waiting, *reasons])
            return PlainTextResponse(text, 404 if page else 200, {"Refresh": "5"})
        if re.fullmatch(r"(\w+/)?[\w-]+(\.\w+)+|", page, re.ASCII) and len(page) < 200:
            path = folder / "site" / (page or "index.html")
            if page == "service.js":  # this version's, whichever made the publication
                script = files("relreport.dashboards").joinpath("static", page).read_bytes()
                return Response(script, media_type="text/javascript")
            if path.is_file() and path.suffix == ".html":
                return HTMLResponse(path.read_bytes().replace(b"</head>", _SCRIPT, 1))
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
