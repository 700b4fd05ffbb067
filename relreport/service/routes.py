"""The HTTP application and its GET routes, which read a publication and never the warehouse."""

import html
import json
import re
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Annotated, Any

from fastapi import Depends, FastAPI, HTTPException, Query, Request, params
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.utils import get_flat_params
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import ValidationError
from starlette.types import ASGIApp, Receive, Scope, Send

from relreport import __version__
from relreport.base.errors import Conflict, InputError, RelreportError, quoted, require_choice
from relreport.base.exports import json_text
from relreport.base.messages import said, translated
from relreport.domain.indices import GROUPS
from relreport.history import indices
from relreport.intake.posted import MalformedRows
from relreport.service import posting, publication
from relreport.service.guard import HEADERS, Guard, Visitor
from relreport.service.health import Health
from relreport.service.metrics import Metrics
from relreport.service.progress import language
from relreport.service.publication import FIGURES, SITE
from relreport.service.spool import Spool

Extension = Callable[[FastAPI, Guard], None]  # adds the workbench, which lies in a higher layer


def create_app(
    guard: Guard, health: Health, extend: Extension, status: Callable[[], dict[str, Any]] = dict
) -> FastAPI:
    root = guard.root
    app = FastAPI(
        title="relreport",
        version=__version__,
        description="Each route's tag is the least role that may use it. Routes with none take a"
        " viewer to read, and an analyst to change. Send an account by HTTP Basic, or the token.",
        openapi_url="/api/openapi.json",
        docs_url=None,  # its page would load scripts from elsewhere
        redoc_url=None,
        dependencies=[Depends(_require_known_parameters)],
    )
    app.add_middleware(GZipMiddleware, minimum_size=10_000, compresslevel=3)

    @app.middleware("http")
    async def guarded(
        request: Request, handle: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        is_open = request.scope["path"] == "/healthz"
        refusal = None if is_open else await run_in_threadpool(guard.refusal, request)
        response = refusal or await handle(request)
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    app.add_middleware(_head_as_get)

    @app.exception_handler(InputError)
    def refused(_: Request, error: InputError) -> Response:
        rows = {"rows": error.problems} if isinstance(error, MalformedRows) else {}
        status = 409 if isinstance(error, Conflict) else 422
        return Response(
            json.dumps({"error": str(error), **rows}), status, media_type="application/json"
        )

    @app.exception_handler(RequestValidationError)
    @app.exception_handler(ValidationError)
    def malformed(_: Request, error: RequestValidationError | ValidationError) -> Response:
        """Name each wrong value. It is not quoted, since it may be a password."""
        detail = [{key: each[key] for key in ("type", "loc", "msg")} for each in error.errors()]
        told = "; ".join(f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in detail)
        text = json.dumps({"error": told, "detail": detail})
        return Response(text, 422, media_type="application/json")

    @app.exception_handler(RelreportError)
    @app.exception_handler(OSError)
    def unavailable(_: Request, error: Exception) -> Response:
        return JSONResponse({"error": str(error)}, 503, {"Retry-After": "60"})

    @app.get("/healthz")
    async def healthz() -> Response:
        parts = health.parts()
        return JSONResponse(
            {"healthy": all(parts.values()), **parts}, 200 if all(parts.values()) else 503
        )

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(Metrics(root, health)), media_type=CONTENT_TYPE_LATEST)

    @app.get("/api/failures")
    def api_failures(request: Request) -> list[dict[str, Any]]:
        """List the parts of the service that fail, each with its reason."""
        return health.described(with_cells=request.state.visitor.may("analyst"))

    @app.get("/api/status")
    def api_status(request: Request) -> dict[str, Any]:
        """Say what is stored, what waits and what fails."""
        # In the order that data flows, so that what is on its way shows in one of them.
        own, stages = status(), health.progress.status()
        failures = api_failures(request)
        if not request.state.visitor.may("analyst"):
            stages["errors"] = {}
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

    @app.get("/api/indices")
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
    extend(app, guard)

    @app.get("/{page:path}", include_in_schema=False)
    def site(page: str, request: Request) -> Response:
        if (folder := publication.current(root, SITE)) is None:
            reasons = [each["reason"] for each in api_failures(request)]
            waiting = translated(said("The first publication is being made."), language(root))
            text = "\n\n".join([waiting, *reasons])
            return PlainTextResponse(text, 404 if page else 200, {"Refresh": "5"})
        if re.fullmatch(r"(\w+/)?[\w-]+(\.\w+)+|", page, re.ASCII) and len(page) < 200:
            path = folder / "site" / (page or "index.html")
            if page == "service.js":  # this version's, whichever made the publication
                script = files("relreport.dashboards").joinpath("static", page).read_bytes()
                return Response(script, media_type="text/javascript")
            if path.is_file() and path.suffix == ".html":
                return HTMLResponse(_as_served(path.read_bytes(), request.state.visitor))
            if path.is_file():
                return FileResponse(path)
        raise HTTPException(404, "There is no such page.")

    return app


def _head_as_get(app: ASGIApp) -> ASGIApp:
    """Let every GET route answer HEAD too. The server then leaves out the body."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await app({**scope, "method": "GET"} if is_head else scope, receive, send)

    return answer


def _as_served(page: bytes, visitor: Visitor) -> bytes:
    """Add what only a served page has: links to the workbench, and a script that shows failures."""
    user = html.escape(visitor.name or "") if visitor.has_account else ""
    mark = f'<meta name="workbench" content="{visitor.role}" data-user="{user}">'
    script = '<script defer src="service.js"></script>'
    return page.replace(b"</head>", f"{mark}\n{script}\n</head>".encode(), 1)


async def _require_known_parameters(request: Request) -> None:
    """Refuse an unknown parameter, since a misspelt `source` or `from` would be silently ignored."""
    route = request.scope["route"]
    listed = get_flat_params(route.dependant) if route.path.startswith("/api/") else []
    known = [each.alias for each in listed if isinstance(each.field_info, params.Query)]
    if known and (unknown := sorted(set(request.query_params) - set(known))):
        raise InputError(
            f"There is no parameter {quoted(unknown)}. Choose from: {', '.join(known)}."
        )
