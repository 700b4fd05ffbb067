"""Closing a period: the checklist, the commentary, the draft, its submission and its approval."""

from datetime import date

from fastapi.responses import Response

from relreport.base.errors import Conflict, InputError
from relreport.base.messages import joined
from relreport.base.months import Period, add_months, parse_period, year_start
from relreport.database import Row
from relreport.domain.settings import DEFAULT_SOURCE
from relreport.filing import approval, pdf
from relreport.filing.layout import Layout
from relreport.history import closing, indices, restatements
from relreport.history.explain import unsettled_rows
from relreport.warehouse.store import Warehouse
from relreport.workbench.declarations import Done, Given, action, ingested, page
from relreport.workbench.outages import XLSX
from relreport.workbench.visit import Visit

_TYPES = {"pdf": "application/pdf", "xlsx": XLSX, "form": XLSX, "zip": "application/zip"}


@page("close", "viewer")
def close_page(visit: Visit) -> Response:
    with visit.reading() as warehouse:
        calendar = warehouse.db.rows(
            "select month, is_covered, is_partial from calendar order by 1"
        )
        if (latest := indices.latest_month(warehouse)) is None:
            return visit.page("close", period=None)
        closed = {each["period"] for each in closing.closings(warehouse)}
        label = visit.query.get("period") or _next_to_close(warehouse, latest)
        period = parse_period(label, warehouse.rules.year_starts_in_month)
        months = [row for row in calendar if period.first <= row["month"] <= period.last]
        shared = {
            "period": period,
            "periods": _periods(visit, [row["month"] for row in calendar], period, closed),
            "uncovered": [row["month"] for row in months if not row["is_covered"]],
        }
        if not any(row["is_covered"] for row in months):
            return visit.page("close", **shared | {"uncovered": [period.first]}, standing=None)
        standing = approval.standing(warehouse, period)
        unsettled = sum(unsettled_rows(warehouse, period.first, period.last).values())
        restated = (
            restatements.restated(warehouse, standing.closings[-1]) if standing.closings else []
        )
    layout = Layout(standing.draft, visit.words.language)
    return visit.page(
        "close",
        **shared,
        standing=standing,
        layout=layout,
        parts=[pdf.part_in_words(part, layout.words) for part in layout.parts],
        checks=_checks(layout, unsettled),
        restated=_by_reason(visit, restated, layout.leading),
    )


def _next_to_close(warehouse: Warehouse, latest: date) -> str:
    """Return the first period that waits for approval, else the month after the last closed one, else the latest."""
    last = {each["period"]: each["action"] for each in warehouse.entries("submit", "close")}
    if submitted := [period for period, done in last.items() if done == "submit"]:
        return str(min(submitted))
    months = [each.first for each in map(parse_period, last) if each.kind == "month"]
    return f"{min(add_months(max(months), 1), latest) if months else latest:%Y-%m}"


def _periods(visit: Visit, months: list[date], chosen: Period, closed: set[str]) -> Row:
    """Return the periods that can be chosen, as each kind's labels and names, the latest first."""
    words, starts_in = visit.words, visit.words.rules.year_starts_in_month
    found: Row = {kind: {} for kind in ("month", "quarter", "semester", "year")}
    for month in sorted({*months, chosen.first}, reverse=True):
        quarter, semester = (month.month + 2) // 3, (month.month + 5) // 6
        labels = f"{month:%Y-%m}", f"{month.year}-Q{quarter}", f"{month.year}-S{semester}"
        for kind, label in zip(
            found, (*labels, str(year_start(month, starts_in).year)), strict=True
        ):
            name = words.period_name(label)
            found[kind][label] = words("close.closed_mark", name=name) if label in closed else name
    return found


def _checks(layout: Layout, unsettled: int) -> Row:
    """Return what the checklist says."""
    now, first = layout.summary["period"], layout.content["windows"]["period"][0]
    thresholds = layout.rows("thresholds")
    return {
        "is_partial": now["partial"],
        "customers": now["customers_served"],
        "is_by_load": layout.is_by_load,
        "questions": len(layout.content["questions"]),
        "unsettled": unsettled,
        "days": sorted(
            {date.fromisoformat(r["date"]) for r in layout.rows("major_days") if r["date"] >= first}
        ),
        "has_threshold": layout.content["recorded"]["major_events"]
        or any(row["threshold"] is not None or row["method"] == "given-days" for row in thresholds),
        "is_provisional": any(row["is_provisional"] for row in thresholds),
        "targets": [row["status"] for row in layout.rows("targets")],
    }


def _by_reason(visit: Visit, restated: list[Row], leading: list[str]) -> dict[str, list[Row]]:
    """Group the restated figures of the system and the zones under their reasons."""
    own = [row for row in restated if row["feeder"] == "system" or row["zone"]]
    found: dict[str, list[Row]] = {}
    for row in [each for each in own if each["index"] in leading] or own or restated[:10]:
        reason = visit.words.message(joined(": ", [row["reason"], row["rows"]]))
        found.setdefault(reason, []).append(row)
    return found


@page("filing", "viewer")
def filing_file(visit: Visit) -> Response:
    """Send a file of a draft, of a `submission` or of a `revision`."""
    query, kind = visit.query, visit.query.get("file", "pdf")
    numbers = [query.get(name, "0") for name in ("submission", "revision")]
    if kind not in _TYPES or not all(map(str.isdecimal, numbers)):
        raise InputError(visit.words("refused.check", names="file, submission, revision"))
    with visit.reading() as warehouse:
        period = parse_period(query.get("period", ""), warehouse.rules.year_starts_in_month)
        name, data = approval.file_of(warehouse, period, kind, *map(int, numbers))
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(data, headers=headers, media_type=_TYPES[kind])


class OfPeriod(Given):
    period: str


class Commentary(OfPeriod):
    text: str = ""
    replaces: int | None = (
        None  # the journal entry of the text that was edited; 0 if there was none
    )


@action("comment")
def comment(visit: Visit, given: Commentary) -> Done:
    """Record a period's commentary, unless another has taken the place of the one that it `replaces`."""
    with visit.reading() as warehouse:
        present = closing.commentary(warehouse, parse_period(given.period).label)
    if given.replaces not in (None, present.get("entry", 0)):
        text = visit.words(
            "close.commented_meanwhile", user=present.get("user"), text=present.get("text")
        )
        raise Conflict(text)
    rows = visit.workspace.comment(given.period, given.text, user=visit.user)
    return Done(rows, [visit.words("done.saved")])


class Quiet(Given):
    month: date


@action("quiet")
def quiet(visit: Visit, given: Quiet) -> Done:
    """Say that a month which no file covers had no outages."""
    with visit.reading() as warehouse:
        query = "select count(*) from coverage where month = $month"
        if warehouse.db.value(query, month=given.month.replace(day=1)):
            raise Conflict(visit.words("close.covered_meanwhile"))
        sources = warehouse.db.column("select distinct source from coverage") or [DEFAULT_SOURCE]
    month, header = f"{given.month:%Y-%m}", dict.fromkeys(("start", "end", "customers_affected"))
    for source in set(sources) - set(visit.settings.retired_sources):
        ingested(visit, f"no-outages-{month}.csv", [header], covers=month, source=source)
    return Done(notes=[visit.words("done.saved")])


class Submission(OfPeriod):
    reason: str = ""  # for a further revision
    yes: bool = False  # accepts a partial period


@action("submit")
def submit(visit: Visit, given: Submission) -> Done:
    """Freeze today's draft of a period, for an approver to close."""
    rows = visit.workspace.submit(given.period, yes=given.yes, reason=given.reason, user=visit.user)
    return Done(rows, [visit.words("done.submitted")])


class Approval(OfPeriod):
    submission: int


@action("close", "approver")
def approve(visit: Visit, given: Approval) -> Done:
    """Close a period as it was submitted. If the filing would now say anything else, it is refused."""
    rows = visit.workspace.close(given.period, user=visit.user, submission=given.submission)
    return Done(
        rows.drop(columns="file").head(1),
        [visit.words("done.closed", revision=rows["revision"].iloc[0])],
    )
