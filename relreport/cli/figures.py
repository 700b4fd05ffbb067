"""Asking for figures, and for what is behind them."""

from typing import TYPE_CHECKING, Any, Literal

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

if TYPE_CHECKING:
    from relreport.warehouse.store import Warehouse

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
        f"The groups: {', '.join(GROUPS)}, customer, or any column that `outages` lists.",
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
    relreport indices --by customer --scope reportable
    """
    # Not through `Workspace`: importing pandas would take as long as all the rest.
    from relreport.history.indices import asked, why_none
    from relreport.pipeline.results import computed

    with held_result() as result, computed(workspace_folder(named_folder(folder))) as warehouse:
        db = warehouse.db
        query, choices = asked(warehouse, by, **options)
        if not db.value(f"create temp table shown as {query}", **choices):
            say(why_none(warehouse))
        columns, notes = (_of_customers if by == "customer" else _of_groups)(warehouse)
        shown = ", ".join(f'"{column}"' for column in columns)
        write_query(
            db, f"select {f'#1, {shown}' if form == 'table' else '*'} from shown", form, result
        )
    for note in notes:
        say(note)


def _of_groups(warehouse: "Warehouse") -> tuple[list[str], list[str]]:
    """Choose the columns of the table `shown` that are printed, and the notes that follow them."""
    db, share = warehouse.db, "saidi_contribution_minutes"
    columns, notes = [*_SHOWN, "scope"], []
    if db.value(f"select count({share}) > 0 from shown where customers_served is null"):
        columns.insert(-1, share)
        notes.append(
            "Where there is no customer count, SAIFI, SAIDI and the like are undefined. Ingest a"
            " table of feeder and customers_served, or use --by system."
        )
    if db.value("select bool_or(earlier_totals) from shown"):
        columns.append("earlier_totals")
    return columns, notes


def _of_customers(warehouse: "Warehouse") -> tuple[list[str], list[str]]:
    from relreport.history.customers import FIGURES

    db, notes = (
        warehouse.db,
        ["Customers with no sustained interruption in a period are not listed."],
    )
    limits = [
        f"{name}_limit" for name in FIGURES if db.value(f"select count({name}_limit) from shown")
    ]
    if names := warehouse.rules.customer_names:
        meanings = ", ".join(f"{label} is {name}" for name, label in names.items())
        notes.append(f"Under {warehouse.rules.name}, {meanings}. Divide minutes by 60 for hours.")
    if limits:
        limits.append("exceeded")
        over = db.value(
            "select count(distinct (source, customer)) from shown where exceeded is not null"
        )
        notes.append(f"Customers past a limit: {over:,}.")
    return ["period", "partial", "feeder", "zone", *FIGURES, *limits, "scope"], notes


@command(
    _SECTION,
    Option("year", int, "A reporting year; by default, all."),
    Option("worksheet", bool, "List the days behind the threshold."),
)
def major_days(
    year: int | None, worksheet: bool, folder: Folder = None, form: Format = "table"
) -> None:
    """List the major event days, and show how their threshold was found.

    Where the log marks major events, its marks decide. Days that only our method finds are then
    listed as a check, and are not `major`.

    relreport major-days --year 2025
    """
    frame = workspace(folder).major_days(year, worksheet)
    if worksheet:
        columns = list(frame.columns.drop("zone"))
    elif (frame["measured_in"] == "saidi_minutes").all():
        columns = ["date", "saidi_minutes", "threshold_minutes", "provisional"]
    else:
        columns = [
            "date",
            "saidi_minutes",
            "customer_minutes",
            "measured_in",
            "measure",
            "threshold",
            "provisional",
        ]
    if not worksheet and frame["by_log"].notna().any():
        columns += ["major", "by_log", "by_method"]
    show(frame, form, ["zone", *columns] if frame["zone"].notna().any() else columns)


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
    if (frame["share_of_minutes"] < 1).any():
        columns += ["month", "share_of_minutes"]
    if form == "table" and len(frame) > 30:
        note = f"The largest of {len(frame):,} rows; --format csv gives them all."
        frame = noted(frame.groupby("state").head(15), [*frame.attrs["notes"], note])
    show(frame, form, columns)
