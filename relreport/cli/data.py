"""Taking data in, and keeping the workspace sound."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from relreport.cli.app import (
    PLACING,
    READING,
    SETTINGS,
    Cluster,
    Folder,
    Format,
    app,
    with_options,
    workspace,
)
from relreport.cli.output import say, show
from relreport.errors import InputError, RefusedFiles

_DATA, _UPKEEP = "Data", "Upkeep"
_COUNTS = ("rows", "accepted", "open", "rejected", "already_stored", "skipped", "replaced")
_FILES = ("file_id", "file", "kind", "state", "source", "covers", *_COUNTS)


@app.command(rich_help_panel=_DATA)
@with_options(*SETTINGS)
def init(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Write or change the settings. Indices follow from the stored rows.

    Example: relreport init --rules mexico --language es --timezone America/Mexico_City
    """
    show(workspace(folder).init(**options), form)


@app.command(rich_help_panel=_DATA)
@with_options(SETTINGS[1], *READING)
def inspect(
    file: Path,
    rows: Annotated[int, typer.Option(min=0, help="How many rows to show.")] = 10,
    folder: Folder = None,
    form: Format = "table",
    **options: Any,
) -> None:
    """Show how a file would be read, and change nothing."""
    show(workspace(folder).inspect(file, rows, **options), form)


@app.command(rich_help_panel=_DATA)
@with_options(*SETTINGS, *READING, *PLACING)
def ingest(
    files: Annotated[list[Path] | None, typer.Argument()] = None,
    cluster: Cluster = None,
    folder: Folder = None,
    form: Format = "table",
    **options: Any,
) -> None:
    """Store outage logs, customer counts and predictions, in the order given."""
    if not files and not options["network"]:
        raise InputError("Name the files to ingest, or a --network.")
    try:
        show(
            workspace(folder).ingest(files or [], cluster=cluster, **options),
            form,
            ("file", *_COUNTS),
        )
    except RefusedFiles as refusal:
        if refusal.stored is not None and not refusal.stored.empty:
            show(refusal.stored, form, ("file", *_COUNTS))
        raise


@app.command(rich_help_panel=_DATA)
def quality(
    state: Annotated[
        Literal["rejected", "open", "warning", "skipped"] | None,
        typer.Option(help="List only these. Skipped rows are listed only on request."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write a workbook (.xlsx) or a CSV file, to be fixed in Excel."),
    ] = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """List rejected rows, open rows and warnings.

    To fix rows: relreport quality --out fixes.xlsx, correct them there, and ingest that file.
    """
    from relreport.exports import write_for_editing

    frame = workspace(folder).quality(state)
    if out:
        write_for_editing(frame, out)
        say(
            f"Wrote {len(frame):,} rows to {out}. Correct the rejected and open ones, and ingest it."
        )
    else:
        show(
            frame,
            form,
            ("row_state", "file", "line", "rule", "value", "effect_on_saidi", "reason"),
            50,
        )


@app.command(rich_help_panel=_DATA)
def status(folder: Folder = None, form: Format = "table") -> None:
    """List the files, the months that they cover, and what is left to do."""
    show(workspace(folder).status(), form, _FILES)


@app.command(rich_help_panel=_DATA)
def retract(
    file: Annotated[str, typer.Argument(help="Its name, its path, or its number in `status`.")],
    reason: Annotated[str, typer.Option(help="Kept in the journal.")] = "",
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Take a file back. What it replaced counts again, and it stays in the archive."""
    show(workspace(folder).retract(file, reason), form)


@app.command(rich_help_panel=_UPKEEP)
def check(folder: Folder = None, form: Format = "table") -> None:
    """Check the warehouse and the archive. Exits with 3 if a check fails."""
    frame = workspace(folder).check()
    show(frame, form)
    if not frame["passed"].all():
        say("Restore damaged archive files from a backup; for the rest, run `relreport rebuild`.")
        raise typer.Exit(3)


@app.command(rich_help_panel=_UPKEEP)
def backup(
    target: Annotated[Path, typer.Argument(help="A new folder.")],
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Make a consistent copy. To restore it, use it as the workspace or copy it back."""
    show(workspace(folder).backup(target), form)


@app.command(rich_help_panel=_UPKEEP)
def rebuild(folder: Folder = None, form: Format = "table") -> None:
    """Make the warehouse again from the archive."""
    show(workspace(folder).rebuild(), form, _FILES)
