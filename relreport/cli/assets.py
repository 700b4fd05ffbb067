"""Block diagrams and ageing. These commands need no workspace."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from relreport.cli.app import READING, Format, app, with_options
from relreport.cli.networks import Scope, Unused
from relreport.cli.output import show

if TYPE_CHECKING:
    import pandas as pd

_PANEL = "Supply and assets"
_OF_TABLES = [each for each in READING if each.name in ("map", "sheet", "decimal", "encoding")]


@app.command(rich_help_panel=_PANEL)
@with_options(*_OF_TABLES)
def blocks(
    file: Annotated[Path, typer.Argument(help="The diagram: a row for each component.")],
    part: Annotated[
        Literal["summary", "cuts", "components"],
        typer.Option("--show", help="Cut sets and components are ranked."),
    ] = "summary",
    scope: Scope = "unplanned",
    mission_hours: Annotated[
        float, typer.Option(help="The time over which failure rates give a reliability.")
    ] = 8760,
    over_hours: Annotated[
        float, typer.Option(help="Give the chance that an outage lasts longer than this.")
    ] = 24,
    max_order: Annotated[
        int | None, typer.Option(help="Count only cut sets of up to so many components.")
    ] = None,
    load: Annotated[
        str | None, typer.Option(metavar="NODE", help='The node to be fed, if not "load".')
    ] = None,
    form: Format = "table",
    _: Unused = None,
    **reading: Any,
) -> None:
    """Give a block diagram's reliability, outages and minimal cut sets.

    Example: relreport blocks examples/assets/substation.csv --show cuts
    """
    from relreport.studies import assets

    frame = assets.blocks(file, part, scope, mission_hours, over_hours, max_order, load, **reading)
    if form == "table" and part == "summary":
        bounds = ["reliability_low", "reliability_high"] * int(frame["reliability"].count())
        frame = frame.drop(columns=bounds)
    _show(frame, form, is_one_row=part == "summary")


def _show(frame: "pd.DataFrame", form: str, is_one_row: bool) -> None:
    """A table gets digits enough to tell 0.9998 from 0.99979, and one row is stood on end."""
    if form == "table" and not frame.empty:
        notes, frame = frame.attrs["notes"], frame.dropna(axis="columns", how="all")
        for name in frame.select_dtypes(float).columns:
            texts = frame[name].map(_digits)
            frame[name] = texts.str.rjust(
                0 if is_one_row else max(len(name), texts.str.len().max())
            )
        if is_one_row:
            frame = frame.astype(str).melt(var_name="figure")
        frame.attrs["notes"] = notes
    show(frame, form, most=None if is_one_row else 40)


def _digits(number: float) -> str:
    if math.isnan(number):
        return "-"
    if number >= 10_000:
        return f"{number:,.0f}" if number < 1e12 else f"{number:.5g}"
    nines = int(-math.log10(1 - number)) if 0.9 < number < 1 else 0
    return f"{number:.{min(5 + nines, 15)}g}"
