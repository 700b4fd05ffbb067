"""Commands that write, close and restate filings."""

from typing import TYPE_CHECKING, Any

from relreport.base.errors import counted
from relreport.cli.app import (
    LANGUAGE,
    REQUIRED,
    USER,
    Argument,
    Folder,
    Format,
    Option,
    command,
    workspace,
)
from relreport.cli.output import say, show

if TYPE_CHECKING:
    import pandas as pd

_SECTION = "Filings"
_PERIOD = Argument(
    "period", str, "A month (2025-03), a quarter (2025-Q1) or a year (2025).", REQUIRED
)


@command(
    _SECTION,
    _PERIOD,
    LANGUAGE,
    Option("current", bool, "Draft a closed period again, from today's data."),
)
def report(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Write a period's PDF, workbook, CSV files and manifest into reports/.

    relreport report 2025-03
    relreport report 2025-Q1 --language es
    """
    _show_files(workspace(folder).report(**options), form)


@command(
    _SECTION,
    _PERIOD,
    LANGUAGE,
    Option("yes", bool, "Close it even though it is partial."),
    Option("reason", str, "A note to print in the filing, such as why it is revised.", ""),
    Option("strict", bool, "Refuse while an open question bears on the period."),
    USER,
)
def close(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Freeze a period's filing.

    Closing it again makes a numbered revision beside the first.

    relreport close 2025-03
    relreport close 2025-03 --reason "OT-101 was restored an hour earlier"
    """
    _show_files(workspace(folder).close(**options), form)


@command(
    _SECTION,
    Argument("period", str, "By default, every closed period."),
    Option("revision", int, "By default, the latest."),
    Option("rows", bool, "List the changed rows instead."),
)
def restatements(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Show the filed figures that have changed since closing, and why.

    relreport restatements 2025-03 --rows
    """
    show(workspace(folder).restatements(**options), form)


def _show_files(frame: "pd.DataFrame", form: str) -> None:
    """Print the paths of the PDF and the workbook, and only a count of the other files."""
    show(frame, form, columns=())
    if form == "table":
        for file in frame["file"][frame["file"].str.endswith((".pdf", ".xlsx"))]:
            say(f"Wrote {file}", is_result=True)
        tables = counted(int(frame["file"].str.endswith(".csv").sum()), "CSV file")
        say(f"Beside them are {tables} with the rows, and manifest.json.", is_result=True)
