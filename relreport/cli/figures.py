"""Asking for figures, and for what is behind them."""

from typing import Any, Literal

from relreport.base.disk import workspace_folder
from relreport.base.exports import noted
from relreport.cli.app import (
    SCOPE,
    WHERE,
    Argument,
    Folder,
    Format,
    Option,
    command,
    named_folder,
    workspace,
)
from relreport.cli.output import held_result, say, show, write_query
from relreport.domain.indices import GROUPS, HEADLINE_INDICES

_SECTION = "Figures"
_SHOWN = (
    *("period", "months_covered", "partial", "customers_served", "customers_interrupted"),
    *HEADLINE_INDICES,
)
_FEEDER, _ZONE, _SUBSTATION = (
    Option(name, str, "Only this one.", metavar="NAME") for name in ("feeder", "zone", "substation")
)


@command(
    _SECTION,
    Option(
        "by",
        str,
        f"The groups: {', '.join(GROUPS)}, or any column that `outages` lists.",
        "feeder",
        metavar="GROUP|COLUMN",
    ),
    Option(
        "period",
        Literal["month", "quarter", "semester", "year", "ytd", "rolling12", "all"],
        "Years are the rulebook's, named by the year in which they start.",
        "month",
    ),
    SCOPE,
    Option("start", str, "The first month, such as 2025-01.", metavar="MONTH", flag="--from"),
    Option("end", str, "The last month.", metavar="MONTH", flag="--to"),
    _FEEDER,
    WHERE,
)
def indices(by: str, folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Give the reliability indices.

    A dash means undefined. CSV and JSON have every index.

    relreport indices --feeder North --from 2025-01 --format csv
    relreport indices --by system --period year --scope reportable
    relreport indices --by Town --where Weather=Storm --period year
    """
    # Not through `Workspace`: importing pandas would take as long as all the rest.
    from relreport.history.indices import asked, why_none
    from relreport.pipeline.results import computed

    with held_result() as result, computed(workspace_folder(named_folder(folder))) as warehouse:
        db = warehouse.db
        query, choices = asked(warehouse, by, **options)
        if not db.value(f"create temp table shown as {query}", **choices):
            say(why_none(warehouse))
        share = "saidi_contribution_minutes"
        lacks_counts = db.value(
            f"select count({share}) > 0 from shown where customers_served is null"
        )
        columns = (*_SHOWN, share, "scope") if lacks_counts else (*_SHOWN, "scope")
        if db.value("select bool_or(earlier_totals) from shown"):
            columns += ("earlier_totals",)
        shown = ", ".join(f'"{column}"' for column in columns)
        write_query(
            db, f"select {f'#1, {shown}' if form == 'table' else '*'} from shown", form, result
        )
    if lacks_counts:
        say(
            "Where there is no customer count, SAIFI, SAIDI and the like are undefined. Ingest a"
            " table of feeder and customers_served, or use --by system."
        )


@command(
    _SECTION,
    Option("year", int, "A reporting year; by default, all."),
    Option("worksheet", bool, "List the days behind the threshold."),
)
def major_days(
    year: int | None, worksheet: bool, folder: Folder = None, form: Format = "table"
) -> None:
    """List the major event days, and show how their threshold was found.

    relreport major-days --year 2025
    """
    frame = workspace(folder).major_days(year, worksheet)
    in_saidi = not worksheet and (frame["measured_in"] == "saidi_minutes").all()
    columns = ("date", "saidi_minutes", "threshold_minutes", "provisional")
    show(frame, form, columns if in_saidi else None)


@command(_SECTION, Argument("month", str, "By default, the last complete one."))
def targets(month: str | None, folder: Folder = None, form: Format = "table") -> None:
    """Compare the year to date with its limits, and say whether the year is on course.

    relreport targets 2025-03
    """
    figures = ("limit", "year_to_date", "projected", "predicted", "chance_past_limit", "status")
    shown = (
        "level",
        "name",
        "index",
        "through",
        "months_covered",
        *figures,
        "scope",
        "earlier_totals",
    )
    show(workspace(folder).targets(month), form, shown)


@command(
    _SECTION,
    Argument("index", str, "Such as saidi, saifi or maifi_e.", "saidi"),
    Argument(
        "period",
        str,
        "2025-03, 2025-Q1, 2025-S1, 2025, 2024-04..2025-03, ytd:2025-03, rolling12:2025-03 or all.",
        "all",
    ),
    SCOPE,
    _FEEDER,
    _ZONE,
    _SUBSTATION,
    Option("cause", str, "Only this class of causes."),
)
def explain(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Show a figure's formula, the rows that add up to it, and those that a rule left out.

    relreport explain saidi 2025-03 --feeder F1 --scope reportable
    """
    frame = workspace(folder).explain(**options)
    columns = ["state", "rule", "contribution", "left_out", "outage_id", "feeder", "start"]
    columns += ["duration_minutes", "customers_affected", "cause", "file", "line"]
    if form == "table" and len(frame) > 30:
        note = f"The largest of {len(frame):,} rows; --format csv gives them all."
        frame = noted(frame.groupby("state").head(15), [*frame.attrs["notes"], note])
    show(frame, form, columns)
