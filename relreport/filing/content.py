"""What a filing says, as plain data: unrounded, in no language, and fit to be frozen as JSON."""

from datetime import date

import pandas as pd

from relreport import __version__
from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.base.months import Period, add_months, describe_months, year_start
from relreport.calibration import targets
from relreport.database import Row
from relreport.domain.indices import COLUMNS
from relreport.filing import earlier
from relreport.history import closing, customers, indices, peers, recorded
from relreport.history.indices import Window, window
from relreport.review import answers, decisions
from relreport.warehouse import findings
from relreport.warehouse.store import Warehouse

WORST = 10
LAYOUT = 2  # the content that release 0.1 froze has none


def gather(warehouse: Warehouse, period: Period) -> Row:
    db, settings = warehouse.db, warehouse.settings
    covered = db.column("select month from calendar where is_covered order by month")
    if not any(period.first <= month <= period.last for month in covered):
        listed = describe_months(covered) or said("nothing")
        raise InputError(
            said(
                "No file covers {label}. Covered: {months}. If it had no outages, ingest a log with"
                " --covers that includes it.",
                label=period.label,
                months=listed,
            )
        )
    own = window("period", period.first, period.last)
    starts_in = warehouse.rules.year_starts_in_month
    spans = _windows(period, starts_in)
    to_date = [span for span in spans if span.period in ("ytd", "rolling12")]
    months = [add_months(period.last, back) for back in range(-23, 1)]
    monthly = [window(f"{month:%Y-%m}", month, month) for month in months]

    def table(by: str, windows: list[Window], *scopes: str) -> pd.DataFrame:
        frames = [indices.sums(warehouse, by, windows, scope) for scope in scopes]
        return pd.concat(frames, ignore_index=True)[[by, *COLUMNS]]

    summary = table("system", spans, "reportable")
    served = records(summary[summary["period"] == "period"])[0]["customers_served"]
    feeders = table("feeder", [own], "reportable")
    ranked_by = indices.ranking_index(feeders)
    worst_count = min(WORST, max(1, feeders["feeder"].count() // 5))
    db.build("marts/scoped_rows", scope="reportable", **own.months)
    since_year_start = own.months | {"first_month": year_start(period.first, starts_in)}
    asked = answers.open_questions(warehouse, period.first, period.last)
    trend = table("system", monthly, "reportable", "all")
    filed = earlier.filed_months(warehouse, period)
    tables = {
        "summary": summary,
        "trend": trend,
        "earlier_filed": earlier.differences(warehouse, filed, records(trend)),
        "targets": targets.targets(warehouse, period.last),
        "scopes": table("system", [own], "all", "planned", "unplanned", "normalized", "reportable"),
        "left_out": db.frame("marts/left_out", customers_served=served),
        "marks": _marks(warehouse),
        "decisions": decisions.in_period(warehouse, period.first, period.last),
        "renamings": _renamings(warehouse, period),
        "zones": table("zone", [own], "reportable"),
        "feeders": feeders,
        "feeders_to_date": table("feeder", to_date, "reportable") if to_date else feeders.head(0),
        "worst": indices.worst_first(feeders, ranked_by).head(WORST),
        "repeated": _repeated(table("feeder", monthly[12:], "reportable"), ranked_by, worst_count),
        "causes": table("cause", [own], "reportable").sort_values(
            "customer_minutes", ascending=False, kind="stable"
        ),
        "largest": db.frame("marts/largest_outages", customers_served=served).assign(scope="all"),
        "major_days": db.frame("marts/period_major_days", **since_year_start),
        "thresholds": db.frame("marts/period_thresholds", **own.months),
        "quality": _quality(
            warehouse, period.first, period.last, answers.settled_warnings(warehouse, asked)
        ),
        "inputs": db.frame(
            """select name as file, kind, source, rows, arrived_at, sha256 from files
            where kind != 'predictions' order by position"""
        ),
    }
    if to_date and tables["zones"]["zone"].notna().any():
        tables["zones_to_date"] = table("zone", to_date, "reportable")
    if warehouse.rules.customer_limits and db.row("marts/recorded")["has_customer_ids"]:
        tables["customer_limits"] = _customer_limits(warehouse, period)
    if period.kind == "year":
        tables["eia861"] = _eia861(warehouse, period.first.year)
        if len(compared := peers.for_year(warehouse, period.first.year)):
            tables["peers"] = compared
    return {
        "layout": LAYOUT,
        "period": period.label,
        "kind": period.kind,
        "windows": {
            s.period: [str(s.first_month), str(s.last_month), s.months_expected] for s in spans
        },
        "utility": settings.name,
        "generated": settings.generated,
        "timezone": settings.timezone,
        "rules": warehouse.rules.model_dump(mode="json"),
        "version": __version__,
        "prepared_at": warehouse.now().isoformat(),
        "revision": None,
        "reason": "",
        "ranked_by": ranked_by,
        "follows_revision": len(closing.closings(warehouse, period.label)),
        "follows_filings": bool(filed),
        "commentary": closing.commentary(warehouse, period.label).get("text", ""),
        "presentation": settings.filing.presentation,
        "recorded": _recorded(warehouse, own),
        "answered": _answered(warehouse, period),
        "questions": [each.as_data() for each in asked],
        "tables": {name: as_data(frame) for name, frame in tables.items()},
    }


def _recorded(warehouse: Warehouse, span: Window) -> Row:
    kinds = recorded.kinds(warehouse)
    since = kinds["momentaries_from"]
    return kinds | {
        "momentaries_from": since and f"{since:%Y-%m}",
        "major_events": recorded.marks_major_events(warehouse, **span.months),
    }


def _customer_limits(warehouse: Warehouse, period: Period) -> pd.DataFrame:
    """Count the customers past their own limits, in each limited span as far as it has gone."""
    end, rows = f"{period.last:%Y-%m}", []
    for kind in dict.fromkeys(each.period for each in warehouse.rules.customer_limits):
        spans = [
            each
            for each in indices.windows(warehouse, kind, end=end)
            if each.last_month >= (period.last if kind == "rolling12" else period.first)
        ]
        start = end if kind == "rolling12" else f"{spans[0].first_month:%Y-%m}"
        listing = indices.asked(warehouse, "customer", kind, "reportable", start, end, None, {})
        months = {each.period: each.months for each in spans}
        rows += [months[row["period"]] | row for row in customers.past_limits(warehouse, *listing)]
    columns = ["first_month", "last_month", "zone", "figure", "limit", "customers", "worst"]
    return pd.DataFrame(rows, columns=columns)


def _marks(warehouse: Warehouse) -> pd.DataFrame:
    """List the exclusions that analysts have set on the rows of `scoped_rows`, and who did."""
    marks = warehouse.db.frame("marts/marked_outages")
    users = {entry["entry"]: entry.get("user") for entry in warehouse.entries("exclude")}
    return marks.assign(user=marks.pop("entry").map(users))


def _answered(warehouse: Warehouse, period: Period) -> list[Row]:
    """List the answers to the questions that bear on the period."""
    kept = ("question", "rule", "values", "choices", "choice", "user", "reason")
    return [
        {name: each[name] for name in kept}
        for each in warehouse.answers().values()
        if each["first_month"] <= f"{period.last:%Y-%m}"
        and each["last_month"] >= f"{period.first:%Y-%m}"
    ]


def _renamings(warehouse: Warehouse, period: Period) -> pd.DataFrame:
    """List the renamings that hold from a month of the period, or always."""
    held = [
        each
        for each in warehouse.entries("rename")
        if not each["from"] or str(period.first) <= each["from"] <= str(period.last)
    ]
    return pd.DataFrame(held, columns=["old", "new", "from", "user", "reason"])


def _eia861(warehouse: Warehouse, year: int) -> pd.DataFrame:
    """The schedule goes by IEEE 1366 and the calendar year, whatever the workspace's rulebook."""
    span = window(str(year), date(year, 1, 1), date(year, 12, 1))
    frames = peers.under_ieee(
        warehouse,
        lambda: [
            indices.sums(warehouse, "system", [span], scope)
            for scope in ("all", "without_major_days", "without_loss_of_supply")
        ],
    )
    return pd.concat(frames, ignore_index=True)[["system", *COLUMNS]]


def as_data(frame: pd.DataFrame) -> Row:
    return {"columns": list(frame.columns), "rows": records(frame)}


def _windows(period: Period, year_starts_in: int) -> list[Window]:
    firsts = {"period": period.first}
    if period.kind != "year":
        firsts["ytd"] = year_start(period.last, year_starts_in)
        firsts["rolling12"] = add_months(period.last, -11)
    return [
        window(name + suffix, add_months(first, -back), add_months(period.last, -back))
        for name, first in firsts.items()
        for suffix, back in (("", 0), ("_before", 12))
    ]


def _repeated(monthly: pd.DataFrame, index: str, worst_count: int) -> pd.DataFrame:
    worst = indices.worst_first(monthly, index).groupby("period").head(worst_count)
    times = worst.groupby("feeder").size().sort_values(ascending=False, kind="stable")
    return times[times >= 3].reset_index(name="months_among_worst").assign(scope="reportable")


def _quality(warehouse: Warehouse, first: date, last: date, settled: list[str]) -> pd.DataFrame:
    """Count the findings about the period's rows, then add those about files and the workspace."""
    db = warehouse.db
    months = {"first_month": first, "last_month": last}
    rows = db.rows("marts/period_findings", settled=settled, **months)
    files = db.column(
        "select file_id from coverage where month between $first_month and $last_month", **months
    )
    rules = [each.note.rule for each in findings.file_notes(warehouse) if each.file_id in files]
    rules += [note.rule for note in findings.workspace_notes(warehouse, first, last)]
    rows += [{"state": "warning", "rule": rule} for rule in dict.fromkeys(rules)]
    frame = pd.DataFrame(rows, columns=["state", "rule", "rows", "saidi_minutes"])
    return frame.astype({"rows": "Int64"})
