"""Settings: the utility, its targets, feeders and sources, the look of its filings, and its accounts."""

import shutil
import tempfile
from datetime import date
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args
from zoneinfo import available_timezones

from fastapi import UploadFile
from fastapi.responses import Response
from pydantic import AfterValidator, Field

from relreport.base import disk
from relreport.base.errors import InputError, require_choice
from relreport.base.exports import records
from relreport.base.languages import Language
from relreport.domain.indices import LimitedIndex
from relreport.domain.rulebook import BUILT_IN, load_rulebook
from relreport.domain.settings import SECTIONS, CsvForm, Source, Style, Target
from relreport.filing.pdf import require_logo
from relreport.history import indices
from relreport.service import accounts
from relreport.workbench.declarations import Done, Given, action, decided, ingested, page
from relreport.workbench.forms import Amount, Whole
from relreport.workbench.uploads import safe_name
from relreport.workbench.visit import Visit

_MOST_FEEDERS = 300


def _built_in(name: str) -> str:
    require_choice("--rules", name, BUILT_IN)
    return name


BuiltIn = Annotated[str, AfterValidator(_built_in)]  # a path would name a file on the server


@cache
def time_zones() -> list[str]:
    places = (name for name in available_timezones() if "/" in name and not name.startswith("Etc/"))
    return [*sorted(places), "UTC"]


@cache
def rulebooks() -> dict[str, str]:
    return {name: load_rulebook(name, Path()).name for name in BUILT_IN}


@page("settings", "analyst")
def settings_page(visit: Visit) -> Response:
    with visit.reading() as warehouse:
        db, chosen, latest = warehouse.db, warehouse.settings, indices.latest_month(warehouse)
        span = [indices.window("latest", latest, latest)] if latest else []
        feeders = records(indices.sums(warehouse, "feeder", span, "all")) if span else []
        zones = db.column("select name from zone_names order by 1")
        sources = db.column("select distinct source from files where kind = 'outages'")
    named = [row for row in feeders if row["feeder"]]
    return visit.page(
        "settings",
        chosen=chosen,
        rulebooks=rulebooks() | {chosen.rules: visit.words.rules.name},
        time_zones=time_zones(),
        limited=get_args(LimitedIndex),
        feeders=named,
        most_feeders=_MOST_FEEDERS,
        latest=latest,
        zones=zones,
        sources={name: Source() for name in sorted(sources)} | chosen.sources,
        styles=get_args(Style),
        sections=SECTIONS,
        accounts=list(accounts.load(visit.root).values())
        if visit.visitor.may("approver")
        else None,
        roles=accounts.ROLES,
        shortest=accounts.SHORTEST_PASSWORD,
    )


class Look(Given):
    paper: Literal["letter", "a4"] = "letter"
    sections: list[str] | None = None
    prepared_by: str | None = None
    approved_by: str | None = None
    csv: CsvForm = "plain"


class Utility(Given):
    name: str | None = None
    timezone: str | None = None
    rules: BuiltIn = "ieee-1366"
    language: Language = "en"
    customers: Whole | None = None
    currency: str | None = None
    require_review: bool = False


class Changes(Given):
    set: Utility = Utility()
    filing: Look = Look()


@action("configure")
def configure(visit: Visit, given: Changes) -> Done:
    """Change the settings that are given. Null puts one back to its default."""
    look = given.filing.model_dump(exclude_unset=True)
    if look.get("sections") is not None:  # a form sends an empty name, so that it may choose none
        chosen = [name for name in look["sections"] if name]
        look["sections"] = None if chosen == list(SECTIONS) else chosen
    changes = given.set.model_dump(exclude_unset=True)
    return _configured(visit, changes | {f"filing.{key}": value for key, value in look.items()})


def _configured(visit: Visit, changes: dict[str, Any]) -> Done:
    return decided(visit, visit.workspace.configure(changes, user=visit.user))


class Limit(Given):
    """A target. Its `limit` is in the unit of the index's column, and `shown_limit` in the rulebook's."""

    index: LimitedIndex
    limit: float | None = None  # without either, the target is removed
    shown_limit: Amount | None = None
    zone: str | None = None
    feeder: str | None = None
    year: int | None = None


@action("target")
def target(visit: Visit, given: Limit) -> Done:
    """Set or remove the target of an index, for a place and a year."""
    keys = given.model_dump(include=set(Target.model_fields) - {"limit"})
    shown = given.shown_limit
    limit = given.limit if shown is None else round(shown / visit.words.scale(given.index), 9)
    listed = [each.model_dump() for each in visit.settings.targets]
    others = [each for each in listed if each | keys != each]
    added = [] if limit is None else [keys | {"limit": limit}]
    return _configured(visit, {"targets": others + added})


class Exports(Given):
    style: Style | None = None
    cut_by: Literal["start", "end"] = "start"


class SourceChanges(Given):
    name: str
    set: Exports = Exports()
    is_retired: bool | None = None


@action("source")
def source(visit: Visit, given: SourceChanges) -> Done:
    """Say what a source's exports mean from now on, or whether it is retired."""
    known = {name: each.model_dump() for name, each in visit.settings.sources.items()}
    own = known.get(given.name, {}) | given.set.model_dump(exclude_unset=True)
    changes: dict[str, Any] = {"sources": known | {given.name: own}}
    if given.is_retired is not None:
        others = [name for name in visit.settings.retired_sources if name != given.name]
        changes["retired_sources"] = [*others, given.name] if given.is_retired else others
    return _configured(visit, changes)


class Named(Given):
    source: str


@action("pull")
def pull(visit: Visit, given: Named) -> Done:
    """Read a database source now."""
    rows = visit.workspace.pull(given.source, user=visit.user)
    return Done(
        rows,
        [visit.words.say("done.pulled", count=int(rows["accepted"].sum()) if len(rows) else 0)],
    )


class Count(Given):
    customers: Annotated[Whole, Field(ge=0)]
    month: date
    feeder: str | None = None  # without one, the count is the system's


@action("count")
def count(visit: Visit, given: Count) -> Done:
    """Give the customers of a feeder or of the system from a month on, as a table of counts does."""
    row = {
        "feeder": given.feeder,
        "month": f"{given.month:%Y-%m}",
        "customers_served": given.customers,
    }
    return decided(visit, ingested(visit, f"customers-{row['month']}.csv", [row], kind="customers"))


class Renaming(Given):
    old: str
    new: str
    month: date | None = None  # from which the old name is free for another feeder
    reason: str = ""


@action("rename")
def rename(visit: Visit, given: Renaming) -> Done:
    """Follow a feeder under a new name."""
    month = f"{given.month:%Y-%m}" if given.month else None
    rows = visit.workspace.rename(given.old, given.new, month, reason=given.reason, user=visit.user)
    return decided(visit, rows)


class Attachment(Given):
    part: Literal["logo", "template"]
    files: Annotated[list[UploadFile], Field(max_length=1)] = []  # noqa: RUF012  (with none, it is removed)


@action("attach")
def attach(visit: Visit, given: Attachment) -> Done:
    """Set or remove the filings' logo, or the regulator's form that they fill."""
    if not given.files:
        return _configured(visit, {f"filing.{given.part}": None})
    with tempfile.TemporaryDirectory(dir=visit.root / "service" / "arriving") as folder:
        path = Path(folder, safe_name(given.files[0].filename))
        with path.open("wb") as stream:
            shutil.copyfileobj(given.files[0].file, stream)
        if given.part == "logo":
            require_logo(path)
        elif path.suffix.lower() not in (".xlsx", ".xlsm"):
            raise InputError(visit.words("settings.not_a_workbook"))
        kept = Path("filing", disk.sha256_of(path)[:8], path.name)
        disk.move_into_place(path, visit.root / kept)
    return _configured(visit, {f"filing.{given.part}": kept.as_posix()})
