"""Commands that take data in, and that check, back up and rebuild the workspace."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import typer

from relreport.base.errors import InputError, RefusedFiles
from relreport.cli.app import (
    INGEST,
    READING,
    REASON,
    REQUIRED,
    SETTINGS,
    STYLE,
    USER,
    Argument,
    Folder,
    Format,
    Option,
    command,
    reading_options,
    workspace,
)
from relreport.cli.output import say, show

_DATA, _UPKEEP = "Data", "Upkeep"
_COUNTS = (
    "rows",
    "accepted",
    "open",
    "rejected",
    "already_stored",
    "skipped",
    "replaced",
    "removed",
)
_FILES = ("file_id", "file", "kind", "state", "source", "covers", *_COUNTS)


@command(_DATA, *SETTINGS, *STYLE)
def init(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Write or change the settings.

    All figures are then computed again from the stored rows, under the new settings.

    relreport init --rules mexico --language es --timezone America/Mexico_City
    relreport init --style months --cut-by end
    """
    show(workspace(folder).init(**options), form)


@command(
    _DATA,
    Option(
        "set",
        list[str],
        "A setting and its value; an empty one is the default.",
        REQUIRED,
        "KEY=VALUE",
    ),
    REASON,
    USER,
)
def configure(
    set: dict[str, str], folder: Folder = None, form: Format = "table", **options: Any
) -> None:
    """Change any setting, with the change in the journal. A list is written as in TOML.

    relreport configure --set filing.paper=a4 --set require_review=true
    relreport configure --set "filing.sections=['trend', 'causes']"
    """
    show(workspace(folder).configure({k: _as_toml(v) for k, v in set.items()}, **options), form)


def _as_toml(text: str) -> object:
    """Read a list or a table. Anything else stays text, which its setting reads as it needs."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"] if text[:1] in "[{" else text
    return text


@command(
    _DATA,
    Argument("file", Path, "A log, customer counts or predictions.", REQUIRED),
    Option("rows", int, "How many rows to show.", 10, min=0),
    *reading_options("timezone", *(option.name for option in READING)),
)
def inspect(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Show how a file would be read, and change nothing.

    relreport inspect outages.xlsx
    relreport inspect outages.xlsx --sheet 2025 --map "feeder=Circuito" --day-first
    """
    show(workspace(folder).inspect(**options), form)


@command(
    _DATA,
    *INGEST,
    Option("dry_run", bool, "Say what it would add, replace and move, and store nothing."),
)
def ingest(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Store outage logs, customer counts, earlier totals and predictions, in the order given.

    Files may be CSV, Excel, Parquet or JSON. Ingesting a file twice changes nothing.

    relreport ingest outages.xlsx customers.csv
    relreport ingest march.csv --style months
    relreport ingest customers.csv --as-of 2025-04
    relreport ingest logs/*.csv --cluster local
    """
    files = options.pop("files")
    if not files and not options["network"]:
        raise InputError("Name the files to ingest, or a --network.")
    try:
        frame = workspace(folder).ingest(files, **options)
    except RefusedFiles as refusal:
        if refusal.stored is not None and not refusal.stored.empty:
            show(refusal.stored, form, ("file", *_COUNTS))
        raise
    show(frame, form, ("file", *_COUNTS))


@command(
    _DATA,
    Argument("source", str, "Its name under [sources] in the settings; by default, each."),
    Option("full", bool, "Fetch everything, as the first pull did."),
    *(each for each in READING if each.name not in ("sheet", "encoding", "covers")),
    Option("accept_rejects", bool, "Store the good rows, however many are bad."),
    USER,
)
def pull(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Read a database source once, and store the rows that its query gives.

    With nothing new, nothing is stored. `serve` pulls on schedule.

    relreport pull
    relreport pull oms --source-timezone UTC
    """
    show(workspace(folder).pull(**options), form, ("file", *_COUNTS))


@command(
    _DATA,
    Option(
        "state",
        Literal["rejected", "open", "warning", "skipped"],
        "List only rows in this state. Skipped rows are otherwise left out.",
    ),
    Option("out", Path, "Write them to an .xlsx or CSV file."),
)
def quality(
    state: str | None, out: Path | None, folder: Folder = None, form: Format = "table"
) -> None:
    """List rejected rows, open rows and warnings.

    To fix rows, write them to a workbook with --out, correct them there, and ingest that file.

    relreport quality --state rejected
    relreport quality --out fixes.xlsx
    """
    from relreport.base.exports import write_for_editing

    frame = workspace(folder).quality(state)
    if out:
        write_for_editing(frame, out)
        say(
            f"Wrote {len(frame):,} rows to {out}. Correct the rejected and open ones, and ingest it."
        )
    else:
        columns = ("row_state", "file", "line", "rule", "value", "effect_on_saidi", "reason")
        show(frame, form, columns, most=50)


@command(_DATA)
def status(folder: Folder = None, form: Format = "table") -> None:
    """List the files, the months that they cover, and what is left to do.

    relreport status
    """
    show(workspace(folder).status(), form, _FILES)


@command(
    _DATA,
    Argument("file", str, "Its name, its path, or its number in `status`.", REQUIRED),
    REASON,
    USER,
)
def retract(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Undo the ingestion of a file.

    The rows that it replaced count again. The file stays in the archive.

    relreport retract march.csv --reason "Sent by mistake"
    """
    show(workspace(folder).retract(**options), form)


@command(_UPKEEP)
def check(folder: Folder = None, form: Format = "table") -> None:
    """Check the warehouse and the archive.

    Exits with 3 if a check fails.

    relreport check
    """
    frame = workspace(folder).check()
    show(frame, form)
    if not frame["passed"].all():
        say("Restore damaged archive files from a backup; for the rest, run `relreport rebuild`.")
        raise typer.Exit(3)


@command(_UPKEEP, Argument("target", Path, "A new folder.", REQUIRED, metavar="DIR"))
def backup(target: Path, folder: Folder = None, form: Format = "table") -> None:
    """Make a consistent copy of the workspace.

    To restore it, use it as the workspace or copy it back.

    relreport backup backups/2025-03
    """
    show(workspace(folder).backup(target), form)


@command(
    _UPKEEP,
    Option("reread", bool, "Show what today's rules for reading and matching would move."),
    Option("yes", bool, "With --reread, apply them."),
    USER,
)
def rebuild(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Make the warehouse again from the archive.

    Each file is read and merged as it was at first, unless you give --reread.

    relreport rebuild
    relreport rebuild --reread
    """
    show(workspace(folder).rebuild(**options), form, None if options["reread"] else _FILES)
