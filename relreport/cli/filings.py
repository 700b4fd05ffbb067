"""Commands that write, close and restate filings."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from relreport.base.errors import InputError, counted
from relreport.cli.app import (
    LANGUAGE,
    REASON,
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
    "period",
    str,
    "A month (2025-03), a quarter (2025-Q1), a semester (2025-S1) or a year (2025).",
    REQUIRED,
)
_TEMPLATE = Option(
    "template", Path, "Also fill this workbook, such as the regulator's form.", metavar="FORM.xlsx"
)
_CSV = Option(
    "csv",
    Literal["plain", "excel"],
    "excel writes the CSV files as Excel expects them in the filing's language.",
)


@command(
    _SECTION,
    _PERIOD,
    LANGUAGE,
    Option("current", bool, "Draft a closed period again, from today's data."),
    _TEMPLATE,
    _CSV,
)
def report(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Write a period's PDF, workbook, CSV files and manifest into reports/.

    relreport report 2025-03
    relreport report 2025-Q1 --language es --csv excel
    """
    _show_files(workspace(folder).report(**options), form)


@command(
    _SECTION,
    _PERIOD,
    Option("text", str, 'The commentary, in place of any earlier one; "" removes it.'),
    Option("file", Path, "Take the commentary from this text file, a paragraph a line."),
    REASON,
    USER,
)
def comment(
    text: str | None,
    file: Path | None,
    folder: Folder = None,
    form: Format = "table",
    **options: Any,
) -> None:
    """Record the commentary that a period's filing prints, or show it.

    relreport comment 2025-03 --text "A storm on the 14th felled two poles."
    """
    if file:
        text = _text_of(file, text)
    frame = workspace(folder).comment(text=text, **options)
    show(frame, form, columns=())
    if form == "table":
        for row in frame.itertuples():
            say(f"Commentary on {row.period}, by {row.user}:\n{row.text}", is_result=True)


@command(
    _SECTION,
    _PERIOD,
    LANGUAGE,
    Option("yes", bool, "Submit it even though it is partial."),
    Option("reason", str, "A note to print in the filing, such as why it is revised.", ""),
    USER,
)
def submit(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Freeze a period's draft, for an approver to close.

    relreport submit 2025-03 --user Ana
    """
    show(workspace(folder).submit(**options), form)


@command(
    _SECTION,
    _PERIOD,
    LANGUAGE,
    Option("yes", bool, "Close it even though it is partial."),
    Option("reason", str, "A note to print in the filing, such as why it is revised.", ""),
    Option("strict", bool, "Refuse while an open question bears on the period."),
    Option("submission", int, "Close exactly what `submit` froze under this number.", min=1),
    _TEMPLATE,
    _CSV,
    USER,
)
def close(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Freeze a period's filing.

    Closing it again makes a numbered revision beside the first, if anything has changed.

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


def _text_of(file: Path, text: str | None) -> str:
    from relreport.base.validation import read_text  # here, so that --help loads no library

    if text is not None:
        raise InputError("Give either --text or --file.")
    if "\0" in (text := read_text(file)) or text.startswith(("{\\rtf", "%PDF")):
        raise InputError(f"{file} is not plain text. Save it as a .txt file.")
    return text


def _show_files(frame: "pd.DataFrame", form: str) -> None:
    """Print the paths of the PDF and the workbook, and only a count of the other files."""
    show(frame, form, columns=())
    if form == "table":
        for file in frame["file"][frame["file"].str.endswith((".pdf", ".xlsx", ".xlsm"))]:
            say(f"Wrote {file}", is_result=True)
        tables = counted(int(frame["file"].str.endswith(".csv").sum()), "CSV file")
        say(f"Beside them are {tables} with the rows, and manifest.json.", is_result=True)
