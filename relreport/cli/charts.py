"""Drawing one chart, as a page of its own."""

from pathlib import Path
from typing import Annotated

import typer

from relreport.base.errors import InputError
from relreport.base.exports import writing
from relreport.cli.app import Folder, command, workspace
from relreport.cli.output import say

_NAMES = "monthly, year-to-date, feeders, causes, major-days or validation."
_CONFIG = {"showSendToCloud": False, "displaylogo": False}


@command("Figures")
def figure(
    name: Annotated[str, typer.Argument(help=_NAMES)],
    out: Annotated[Path, typer.Option(help="The page to write.", metavar="FILE.html")],
    index: Annotated[str | None, typer.Option(help="Such as saidi, saifi or maifi_e.")] = None,
    by: Annotated[str | None, typer.Option(help="The groups, as for `indices`.")] = None,
    period: Annotated[
        str | None, typer.Option(help="For monthly: month, quarter, year or rolling12.")
    ] = None,
    scope: Annotated[
        str | None,
        typer.Option(help="As for `indices`. By default all; for validation, normalized."),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", help="The first month.", metavar="MONTH")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", help="The last month.", metavar="MONTH")
    ] = None,
    feeder: Annotated[str | None, typer.Option(help="Only this one.", metavar="NAME")] = None,
    folder: Folder = None,
) -> None:
    """Write one chart as a page that opens offline.

    relreport figure monthly --out saidi.html
    relreport figure feeders --index saifi --from 2025 --scope reportable --out worst.html
    """
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out writes a web page. Name it {out.stem or 'figure'}.html.")
    drawn = workspace(folder).figure(name, index, by, period, scope, start, end, feeder)
    page = drawn.to_html(config=_CONFIG, include_plotlyjs=True)
    with writing(out) as stream:
        stream.write(page.encode("utf-8"))
    say(f"Wrote {out}", is_result=True)
