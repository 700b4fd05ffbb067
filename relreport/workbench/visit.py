"""One request to the workbench: who asks, in which language, and how a page is made for them."""

import logging
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from functools import cached_property
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse, Response

import relreport
from relreport.base.errors import RelreportError
from relreport.base.languages import LANGUAGES
from relreport.domain import settings
from relreport.pipeline.results import computed
from relreport.service.guard import Guard, Visitor
from relreport.warehouse.store import Warehouse
from relreport.workbench.templating import address, templates
from relreport.workbench.wording import WorkbenchWords

THEMES = ("light", "dark")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:;"
    " connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_YEAR = 365 * 86_400
_WARNINGS: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def _is_for_the_log(record: logging.LogRecord) -> bool:
    """Keep what the library says during a visit out of the service's log, since it may quote cells."""
    if (kept := _WARNINGS.get()) is not None and record.levelno == logging.WARNING:
        kept.append(record.getMessage() if record.args else str(record.msg))
    return kept is None


class Visit:
    def __init__(self, request: Request, guard: Guard, notes: list[str] | None = None) -> None:
        """`notes` say what the action before this page did."""
        self.request, self.guard, self.notes = request, guard, notes or []
        self.visitor: Visitor = request.state.visitor
        self.root = guard.root
        self.workspace = relreport.Workspace(self.root)
        self.query = request.query_params
        self.warnings: list[str] = []  # what a command would have printed
        _WARNINGS.set(self.warnings)  # each request has a context of its own
        logging.getLogger("relreport").addFilter(_is_for_the_log)

    @property
    def user(self) -> str | None:
        return self.visitor.name

    @property
    def sees_personal(self) -> bool:
        """Whether customers' ids and the files' own cells may be shown."""
        return self.visitor.may("analyst")

    @cached_property
    def settings(self) -> settings.Settings:
        with suppress(RelreportError):  # the page that needs them then says what is wrong
            return settings.load(self.root)
        return settings.Settings()

    @cached_property
    def words(self) -> WorkbenchWords:
        language = self._chosen("lang", LANGUAGES) or self._usual_language()
        with suppress(RelreportError):
            return WorkbenchWords(
                language, self.settings.rulebook(self.root), self.settings.timezone
            )
        return WorkbenchWords(language, settings.Settings().rulebook(self.root))

    def reading(self) -> AbstractContextManager[Warehouse]:
        """Open the workspace, as this visitor may see it."""
        return computed(self.root, self.sees_personal)

    def page(self, template: str, status: int = 200, /, **values: Any) -> Response:
        query = {name: self.query.getlist(name) for name in self.query}
        query = {n: v for n, v in query.items() if n not in ("lang", "theme", "done")}
        text = (
            templates()
            .get_template(f"{template}.html")
            .render(
                values,
                visit=self,
                words=self.words,
                say=self.words.say,
                theme=self._chosen("theme", THEMES),
                here=address(self.request.url.path.rpartition("/")[2] or "./", query),
                form_token=self.guard.form_token(self.visitor),
            )
        )
        headers = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-store"}
        response = HTMLResponse(text, status, headers)
        for name, choices in (("lang", LANGUAGES), ("theme", THEMES)):
            if self.query.get(name) in choices:
                response.set_cookie(f"relreport_{name}", self.query[name], _YEAR, httponly=True)
        return response

    def dashboard(self, page: str = "index", **choices: str) -> str:
        """Return the address of a dashboard, in this visitor's language and theme."""
        shared = {"lang": self.words.language, "theme": self._chosen("theme", THEMES)}
        return address(f"../{page}.html", choices, **shared).replace("?", "#", 1)

    def _chosen(self, name: str, choices: tuple[str, ...]) -> str | None:
        offered = self.query.get(name), self.request.cookies.get(f"relreport_{name}")
        return next((each for each in offered if each in choices), None)

    def _usual_language(self) -> str:
        """Return the workspace's language, or the browser's while the workspace has no name."""
        if self.settings.name or "language" in self.settings.model_fields_set:
            return self.settings.language
        wanted = self.request.headers.get("accept-language", "")[:2].lower()
        return wanted if wanted in LANGUAGES else "en"
