"""The API's GET routes that read the workspace itself, and give what the commands do as JSON."""

from collections.abc import Callable
from typing import Annotated, Any

import pandas as pd
from fastapi import Query, Request
from fastapi.responses import Response

from relreport.base.exports import json_text, records
from relreport.service.accounts import Role
from relreport.service.guard import Guard
from relreport.workbench import files_in
from relreport.workbench.outages import conditions
from relreport.workbench.templating import address
from relreport.workbench.visit import Visit

MOST_A_PAGE = 10_000


def routes(guard: Guard) -> list[tuple[str, Callable[..., Any], Role]]:
    def outages(
        request: Request,
        start: Annotated[str | None, Query(alias="from")] = None,
        to: str | None = None,
        feeder: str | None = None,
        scope: str = "all",
        where: Annotated[list[str] | None, Query(description="COLUMN=VALUE")] = None,
        search: str | None = None,
        order: Annotated[str | None, Query(description="A column; with - in reverse")] = None,
        limit: Annotated[int, Query(ge=1, le=MOST_A_PAGE)] = 1000,
        page: Annotated[int, Query(ge=1, le=10**9)] = 1,
    ) -> Response:
        """List outage rows. X-Total-Count has their number, and Link the next page."""
        visit = Visit(request, guard)
        chosen = start, to, feeder, scope, conditions(where or [])
        frame = visit.workspace.outages(
            *chosen,
            search=search,
            order=order,
            limit=limit,
            page=page,
            personal=visit.sees_personal,
        )
        headers = {"X-Total-Count": str(frame.attrs["total"])}
        if page * limit < frame.attrs["total"]:
            query = {name: visit.query.getlist(name) for name in visit.query}
            headers["Link"] = f'<{address("outages", query, page=page + 1)}>; rel="next"'
        return _json(frame, headers)

    def steps(
        request: Request,
        outage_id: str | None = None,
        feeder: str | None = None,
        start: str | None = None,
        source: str | None = None,
    ) -> Response:
        """List one outage's rows, with the `version` that a change to it can name."""
        visit = Visit(request, guard)
        return _json(visit.workspace.steps(outage_id, feeder, start, source, visit.sees_personal))

    def history(
        request: Request,
        outage_id: str | None = None,
        feeder: str | None = None,
        start: str | None = None,
        source: str | None = None,
    ) -> Response:
        """List every version of an outage, and every decision on it."""
        visit = Visit(request, guard)
        return _json(visit.workspace.history(outage_id, feeder, start, source, visit.sees_personal))

    def review(request: Request, answered: bool = False, language: str | None = None) -> Response:
        """List the open questions, the largest first."""
        return _json(Visit(request, guard).workspace.review(answered=answered, language=language))

    def restatements(request: Request, period: str | None = None) -> Response:
        """List the filed figures that the data no longer gives."""
        return _json(Visit(request, guard).workspace.restatements(period))

    def quality(request: Request, state: str | None = None) -> Response:
        """List rejected rows, open rows and warnings."""
        return _json(Visit(request, guard).workspace.quality(state))

    def uploads(request: Request) -> list[dict[str, Any]]:
        """List the files that wait to be stored, and the inbox's refused ones."""
        return files_in.waiting(Visit(request, guard))

    def preview(request: Request, upload: str) -> dict[str, Any]:
        """Say how a waiting file would be read, and what storing it would do."""
        return files_in.previewed(Visit(request, guard), upload)

    def users(request: Request) -> Response:
        """List the accounts."""
        return _json(Visit(request, guard).workspace.user("list"))

    roles: dict[Callable[..., Any], Role] = {quality: "analyst", uploads: "analyst"}
    roles |= {preview: "analyst", users: "approver"}
    for each in (outages, steps, history, review, restatements):
        roles[each] = "viewer"
    return [(f"/api/{each.__name__}", each, role) for each, role in roles.items()]


def _json(frame: pd.DataFrame, headers: dict[str, str] | None = None) -> Response:
    return Response(json_text(records(frame)), headers=headers, media_type="application/json")
