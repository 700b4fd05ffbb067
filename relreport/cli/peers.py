"""The command that compares the utility with its peers."""

from pathlib import Path
from typing import Any

from relreport.cli.app import Argument, Folder, Format, Option, command, workspace
from relreport.cli.output import show

_SHOWN = (
    *("group", "group_name", "index", "major_events", "utilities"),
    *("p25", "median", "p75", "ours", "percentile"),
)


@command(
    "Filings",
    Argument(
        "file", Path, "The EIA-861 reliability workbook or its zip; by default the stored one."
    ),
    Option("year", int, "Our calendar year; by default the workbook's, or our latest whole one."),
    Option("state", str, "Our state, such as MA. Remembered.", metavar="XX"),
    Option(
        "ownership",
        str,
        "Such as cooperative, municipal or investor-owned. Remembered.",
        metavar="KIND",
    ),
    Option("unscreened", bool, "Keep the filings that cannot be right."),
)
def peers(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Place the utility among those that file form EIA-861.

    relreport peers Reliability_2023.xlsx --state MA --ownership municipal
    relreport peers --year 2024
    """
    show(workspace(folder).peers(**options), form, _SHOWN, writer=_digits)


def _digits(column: str, number: float) -> str:
    return f"{number:.0f}" if column == "percentile" else f"{number:,.2f}"
