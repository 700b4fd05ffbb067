"""How the workbench's pages and actions are declared. `routes.py` makes their routes.

An action is one change. It is offered twice: to forms at POST /work/NAME, and to programs at POST
/api/NAME. Both give its function the same checked values.
"""

import csv
import secrets
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_type_hints

import pandas as pd
from fastapi.responses import Response
from pydantic import BaseModel, ConfigDict

from relreport.base.errors import InputError, RefusedFiles
from relreport.database import Row
from relreport.intake.refusals import Unreadable
from relreport.service.accounts import Account, Role
from relreport.workbench.visit import Visit

F = TypeVar("F", bound=Callable[..., Any])
_MOST_MOVES = 6


class Given(BaseModel):
    """The values of an action. A misspelt name is refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Done:
    """What an action did."""

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # as its `Workspace` method gives them
    notes: list[str] = field(default_factory=list)  # in the visitor's language
    next: str | None = None  # the page to show, if not the one that the form was on
    signs_in: Account | None = None  # in a browser


class Page(NamedTuple):
    show: Callable[[Visit], Response]
    role: Role | None  # the least that may see it; None for anybody


class Action(NamedTuple):
    run: Callable[[Visit, Any], Done]
    given: type[Given]
    role: Role | None
    has_api: bool
    takes_turns: (
        bool  # with the others that do, so that what it has checked still holds when it writes
    )


PAGES: dict[str, Page] = {}
ACTIONS: dict[str, Action] = {}


def page(name: str, role: Role | None) -> Callable[[F], F]:
    def declare(show: F) -> F:
        PAGES[name] = Page(show, role)
        return show

    return declare


def action(
    name: str, role: Role | None = "analyst", has_api: bool = True, takes_turns: bool = True
) -> Callable[[F], F]:
    """Declare a function of a `Visit` and of `given`, whose annotation says what it takes."""

    def declare(run: F) -> F:
        ACTIONS[name] = Action(run, get_type_hints(run)["given"], role, has_api, takes_turns)
        return run

    return declare


def decided(visit: Visit, rows: pd.DataFrame, onward: str | None = None) -> Done:
    """Report a decision, with what it moved."""
    return Done(rows, [visit.words("done.saved"), *moved(visit, rows)], onward)


def moved(visit: Visit, rows: pd.DataFrame) -> list[str]:
    """Say which months a change has moved, and the closed periods among them."""
    words, moves = visit.words, rows.attrs.get("moves", [])
    notes = [words.moved(move) for move in moves[:_MOST_MOVES]]
    if closed := sorted({period for move in moves for period in move["closed"]}):
        notes.append(words("done.restates", periods=", ".join(map(words.period_name, closed))))
    return notes


def ingested(visit: Visit, name: str, rows: list[Row], **options: Any) -> pd.DataFrame:
    """Store what was typed into a form as a file of this name, which can be retracted like any."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        with path.open("w", encoding="utf-8", newline="") as stream:
            # The title keeps an earlier value that is entered again from passing for a repeated file.
            stream.write(f"Entered in the workbench {secrets.token_hex(8)}\r\n")
            writer = csv.DictWriter(stream, list(rows[0]), quoting=csv.QUOTE_ALL)
            writer.writeheader()
            writer.writerows(row for row in rows if any(row.values()))
        try:
            return visit.workspace.ingest(path, user=visit.user, **options)
        except RefusedFiles as refused:  # it would name a file and options that the user never saw
            if any(isinstance(each, Unreadable) for each in refused.errors):
                raise InputError(visit.words("refused.unclear")) from refused
            raise
