"""Commands that write, close and restate filings."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from relreport.base.errors import InputError, counted
from relreport.cli.app import Folder, Format, command, workspace
from relreport.cli.output import say, show

if TYPE_CHECKING:
    import pandas as pd

_SECTION = "Filings"
Period = Annotated[
    str, typer.Argument(help="A month (2025-03), a quarter (2025-Q1) or a year (2025).")
]
Language = Annotated[
    Literal["en", "es"] | None, typer.Option(help="By default, as in the settings.")
]


@command(_SECTION)
def report(
    period: Period,
    language: Language = None,
    current: Annotated[
        bool, typer.Option("--current", help="Draft a closed period again, from today's data.")
    ] = False,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Write a period's PDF, workbook, CSV files and manifest into reports/.

    relreport report 2025-03
    relreport report 2025-Q1 --language es
    """
    _show_files(workspace(folder).report(period, language, current), form)


@command(_SECTION)
def close(
    period: Period,
    language: Language = None,
    yes: Annotated[bool, typer.Option("--yes", help="Close it even though it is partial.")] = False,
    reason: Annotated[
        str, typer.Option(help="A note to print in the filing, such as why it is revised.")
    ] = "",
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Freeze a period's filing.

    Closing it again makes a numbered revision beside the first.

    relreport close 2025-03
    relreport close 2025-03 --reason "OT-101 was restored an hour earlier"
    """
    _show_files(workspace(folder).close(period, language, yes, reason), form)


@command(_SECTION)
def restatements(
    period: Annotated[str | None, typer.Argument(help="By default, every closed period.")] = None,
    revision: Annotated[int | None, typer.Option(help="By default, the latest.")] = None,
    rows: Annotated[bool, typer.Option("--rows", help="List the changed rows instead.")] = False,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Show the filed figures that have changed since closing, and why.

    relreport restatements 2025-03 --rows
    """
    show(workspace(folder).restatements(period, revision, rows), form)


@command(_SECTION)
def exclude(
    reason: Annotated[str, typer.Option(help="Why. It is printed in the filing.")],
    outage_id: Annotated[
        str | None, typer.Argument(help="The outage. Without it, --start alone chooses the rows.")
    ] = None,
    exclusion: Annotated[
        Literal[
            "force_majeure", "emergency", "load_shedding", "loss_of_supply", "customer_installation"
        ]
        | None,
        typer.Option("--as", help="The exclusion to set."),
    ] = None,
    lift: Annotated[
        bool, typer.Option("--lift", help="Count the outage, whatever the log says.")
    ] = False,
    feeder: Annotated[str | None, typer.Option(help="Only its rows on this feeder.")] = None,
    start: Annotated[
        str | None, typer.Option(help='Its day, 2025-03-04, or time, "2025-03-04 14:30".')
    ] = None,
    source: Annotated[str | None, typer.Option(help="Only its rows from this source.")] = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Set or lift an outage's exclusion, with a recorded reason.

    relreport exclude OT-1093 --as force_majeure --reason "Hurricane, decree 12/25"
    """
    if bool(exclusion) == lift:
        raise InputError("Give either --as EXCLUSION or --lift.")
    where = {"feeder": feeder, "start": start, "source": source}
    chosen = exclusion or "none"
    marked = workspace(folder).exclude(outage_id, exclusion=chosen, reason=reason, **where)
    show(marked, form, most=20)


def _show_files(frame: "pd.DataFrame", form: str) -> None:
    """Print the paths of the PDF and the workbook, and only a count of the other files."""
    show(frame, form, columns=())
    if form == "table":
        for file in frame["file"][frame["file"].str.endswith((".pdf", ".xlsx"))]:
            say(f"Wrote {file}", is_result=True)
        tables = counted(int(frame["file"].str.endswith(".csv").sum()), "CSV file")
        say(f"Beside them are {tables} with the rows, and manifest.json.", is_result=True)
