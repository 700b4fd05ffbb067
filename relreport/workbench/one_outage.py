"""One outage: its steps, how it counts and its history; and adding, amending, voiding and excluding."""

import re
from contextlib import suppress
from typing import Annotated, Any

from fastapi.responses import Response
from pydantic import StringConstraints

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.database import Row
from relreport.domain.fields import field_names
from relreport.domain.row_rules import RULES
from relreport.review import outages
from relreport.review.naming import Naming
from relreport.warehouse.store import Warehouse
from relreport.workbench.declarations import Done, Given, action, decided, page
from relreport.workbench.templating import address
from relreport.workbench.visit import Visit
from relreport.workbench.wording import WorkbenchWords

Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Values = dict[str, str | float | bool | None]
_SET = re.compile(rf"(?:^|, )({'|'.join(field_names('outages'))})=")


@page("outage", "viewer")
def outage_page(visit: Visit) -> Response:
    asked = {
        name: visit.query.get(name) or None for name in ("outage_id", "feeder", "start", "source")
    }
    with visit.reading() as warehouse:
        naming, steps = _found(warehouse, asked)
        history = records(outages.history(warehouse, naming))
    words, kinds = visit.words, {row["event"] for row in history}
    return visit.page(
        "outage",
        naming={name: getattr(naming, name) for name in asked} | {"version": steps[0]["version"]},
        steps=steps,
        history=[row | {"change": _change(words, row)} for row in history],
        is_void=all(row["state"] == "void" for row in steps),
        is_amended="amend" in kinds and any(row["state"] == "amended" for row in steps),
        exclusions=list(dict.fromkeys([*words.rules.excluded_codes, "not_reportable"])),
    )


def _found(warehouse: Warehouse, asked: Row) -> tuple[Naming, list[Row]]:
    """Find an outage by its id alone, since its steps may start on several days; else by its day too."""
    naming = Naming(**asked)
    if naming.outage_id:
        with suppress(InputError):
            alone = Naming(naming.outage_id, source=naming.source)
            return alone, records(outages.steps(warehouse, alone))
        naming = Naming(naming.outage_id, None, (naming.start or "")[:10] or None, naming.source)
    return naming, records(outages.steps(warehouse, naming))


def _change(words: WorkbenchWords, event: Row) -> str:
    change = event["change"] or ""
    if change == "lifted":
        return words("history.lifted")
    if event["event"] == "exclude":
        return words.rule(change)
    if event["event"] in ("rejected", "answer"):
        rule, _, choice = change.partition(": ")
        return f"{words.finding(rule)} {choice}" if rule in RULES else change
    return _SET.sub(lambda found: f"; {words.column(found[1])} = ", change).removeprefix("; ")


class Decision(Given):
    """An outage is named as on the command line. With a `version`, it must not have changed since."""

    reason: Reason
    outage_id: str | None = None
    feeder: str | None = None
    start: str | None = None
    source: str | None = None
    version: str | None = None

    def arguments(self, visit: Visit) -> dict[str, Any]:
        return self.model_dump() | {"user": visit.user}


class Voiding(Decision):
    step: int | None = None
    lift: bool = False


@action("void")
def void(visit: Visit, given: Voiding) -> Done:
    """Say that an outage did not happen, or lift that."""
    return decided(visit, visit.workspace.void(**given.arguments(visit)))


class Amending(Voiding):
    set: Values = {}  # noqa: RUF012  (pydantic copies it)
    shown_end: str | None = None  # a form's; it stays where only the start is changed


@action("amend")
def amend(visit: Visit, given: Amending) -> Done:
    """Give new values for some of an outage's fields, or lift them all."""
    if not given.set and not given.lift:
        raise InputError(visit.words("refused.unchanged"))
    arguments = given.arguments(visit)
    if (end := arguments.pop("shown_end")) and "start" in given.set:
        arguments["set"] = {"end": end} | given.set
    rows = visit.workspace.amend(**arguments)
    return decided(visit, rows, page_of(records(rows)[0]))


class Excluding(Decision):
    exclusion: str  # "none" lifts one


@action("exclude")
def exclude(visit: Visit, given: Excluding) -> Done:
    """Set an outage's exclusion."""
    return decided(visit, visit.workspace.exclude(**given.arguments(visit)))


class Adding(Given):
    set: Values
    reason: Reason


@action("add")
def add(visit: Visit, given: Adding) -> Done:
    """Record an outage that no export has."""
    rows = visit.workspace.add(given.set, reason=given.reason, user=visit.user)
    return decided(visit, rows, page_of(records(rows)[0]))


def page_of(row: Row) -> str:
    return address(
        "outage", {name: row[name] for name in ("outage_id", "feeder", "start", "source")}
    )
