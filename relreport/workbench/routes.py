"""The routes of the workbench's pages, forms and API, made from their declarations."""

import hmac
import inspect
import re
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from importlib.resources import files
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Body, FastAPI, File, Request
from fastapi.responses import JSONResponse, RedirectResponse, Response
from pydantic import ValidationError
from starlette.datastructures import FormData

from relreport.base.errors import Conflict, InputError, RelreportError
from relreport.base.exports import records
from relreport.dashboards import theme
from relreport.service.guard import Guard
from relreport.service.posting import MOST_FILE_BYTES, MOST_ROWS_BYTES
from relreport.service.sessions import TooManyFailures, WrongPassword
from relreport.workbench import (  # noqa: F401  (they declare the pages and the actions)
    closing,
    files_in,
    forms,
    listings,
    model,
    one_outage,
    outages,
    review,
    settings_page,
    signing_in,
    start,
)
from relreport.workbench.declarations import ACTIONS, PAGES, Action, Done, Given, Page
from relreport.workbench.visit import Visit

_STATIC = {
    "site.css": "relreport.dashboards",
    "workbench.css": "relreport.workbench",
    "workbench.js": "relreport.workbench",
    "theme.css": "",
}
_STATUSES = {TooManyFailures: 429, WrongPassword: 401, Conflict: 409, InputError: 422}
_MOST_KEPT_NOTES, _MOST_THREADS = 200, 16


def install(app: FastAPI, guard: Guard) -> None:
    """Add the workbench to the service, and tell the guard which role each route needs."""
    doors, routes = _Doors(guard), APIRouter()

    def add(method: str, path: str, endpoint: Callable[..., Any], role: Any, **more: Any) -> None:
        guard.roles[method, path] = role
        if role and not inspect.iscoroutinefunction(endpoint):
            endpoint = doors.apart(endpoint)
        more.setdefault("include_in_schema", path.startswith("/api/"))
        routes.add_api_route(path, endpoint, methods=[method], **more)

    for name in _STATIC:
        add("GET", f"/work/{name}", _static(name), None)
    for name, shown in PAGES.items():
        add("GET", f"/work/{name}", doors.page(shown), shown.role)
    for name, change in ACTIONS.items():
        add("POST", f"/work/{name}", doors.form(change), change.role)
        if change.has_api:
            about = {"name": name, "description": change.run.__doc__, "tags": [str(change.role)]}
            add("POST", f"/api/{name}", doors.api(change), change.role, **about)
    for path, endpoint, role in listings.routes(guard):
        add("GET", path, endpoint, role, tags=[role])
    routes.add_api_route("/work", lambda: RedirectResponse("work/"), include_in_schema=False)
    app.include_router(routes)


def _static(name: str) -> Callable[[], Response]:
    def send() -> Response:
        package = _STATIC[name]
        data = (
            files(package).joinpath("static", name).read_bytes() if package else theme.stylesheet()
        )
        return Response(data, media_type="text/css" if name.endswith("css") else "text/javascript")

    return send


class _Doors:
    """Makes the endpoints. It keeps what an action did until the next page shows it."""

    def __init__(self, guard: Guard) -> None:
        self.guard = guard
        self.notes: OrderedDict[str, list[str]] = OrderedDict()
        self.turn = threading.Lock()
        # Requests that wait for the workspace must leave threads for the service's other routes.
        self.threads = anyio.CapacityLimiter(_MOST_THREADS)

    def apart(self, endpoint: Callable[..., Any]) -> Callable[..., Any]:
        """Return an endpoint that runs in the workbench's own threads."""

        async def awaited(**given: Any) -> Any:
            return await anyio.to_thread.run_sync(partial(endpoint, **given), limiter=self.threads)

        described = {"__name__": endpoint.__name__, "__doc__": endpoint.__doc__}
        for name, value in (described | {"__signature__": inspect.signature(endpoint)}).items():
            setattr(awaited, name, value)
        return awaited

    def run(self, change: Action, request: Request, given: Given) -> Done:
        with self.turn if change.takes_turns else nullcontext():
            return change.run(
                Visit(request, self.guard), given
            )  # with the settings as they now are

    def page(self, shown: Page) -> Callable[..., Response]:
        def endpoint(request: Request) -> Response:
            notes = self.notes.pop(request.query_params.get("done", ""), None)
            visit = Visit(request, self.guard, notes)
            try:
                return shown.show(visit)
            except RelreportError as error:
                return visit.page("refused", _status(error), reason=visit.words.message(error))

        return endpoint

    def api(self, change: Action) -> Callable[..., Any]:
        def endpoint(request: Request, given: Any) -> dict[str, Any]:
            done = self.run(change, request, given)
            return {"rows": records(done.rows), "notes": done.notes}

        origin = File() if "files" in change.given.model_fields else Body()
        endpoint.__annotations__["given"] = Annotated[change.given, origin]
        return endpoint

    def form(self, change: Action) -> Callable[..., Any]:
        most_bytes = MOST_FILE_BYTES if "files" in change.given.model_fields else MOST_ROWS_BYTES

        async def endpoint(request: Request) -> Response:
            visit = Visit(request, self.guard)
            if int(request.headers.get("content-length", most_bytes + 1)) > most_bytes:
                return _refused(
                    visit, 413, visit.words("refused.too_large", most=most_bytes // 2**20)
                )
            async with request.form(max_fields=20_000) as form:
                threads = self.threads if change.takes_turns else None
                return await anyio.to_thread.run_sync(
                    self._act, change, visit, form, limiter=threads
                )

        return endpoint

    def _act(self, change: Action, visit: Visit, form: FormData) -> Response:
        words, token = visit.words, str(form.get("form_token", "")).encode(errors="replace")
        if not hmac.compare_digest(token, self.guard.form_token(visit.visitor).encode()):
            return _refused(visit, 403, words("refused.old_form"))
        try:
            done = self.run(
                change, visit.request, change.given.model_validate(forms.values_of(form))
            )
        except ValidationError as error:
            names = (words.column(str(each["loc"][-1])) for each in error.errors() if each["loc"])
            return _refused(visit, 422, words("refused.check", names=", ".join(names)))
        except RelreportError as error:
            return _refused(visit, _status(error), words.message(error))
        return self._onward(visit, done, str(form.get("back", "")))

    def _onward(self, visit: Visit, done: Done, back: str) -> Response:
        """Send the browser to the next page, which will show what was done."""
        wanted = done.next or back
        is_ours = re.fullmatch(r"(\.\./|\./)?[a-z.]*([?#][!-\[\]-~]*)?", wanted) and wanted
        target, mark, fragment = (wanted if is_ours else "./").partition("#")
        if done.notes:
            key = secrets.token_hex(8)
            self.notes[key] = done.notes
            if len(self.notes) > _MOST_KEPT_NOTES:
                self.notes.popitem(last=False)
            target += f"{'&' if '?' in target else '?'}done={key}"
        target += mark + fragment
        response = (
            JSONResponse({"next": target}) if _is_script(visit) else RedirectResponse(target, 303)
        )
        if done.signs_in:
            self.guard.start_session(done.signs_in, visit.request, response)
        return response


def _status(error: RelreportError) -> int:
    return next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 503)


def _is_script(visit: Visit) -> bool:
    """Whether workbench.js sent the form, and will show a refusal beside it."""
    return visit.request.headers.get("accept") == "application/json"


def _refused(visit: Visit, status: int, reason: str) -> Response:
    if _is_script(visit):
        return JSONResponse({"error": reason}, status)
    return visit.page("refused", status, reason=reason)
