"""Block diagrams and ageing."""

import inspect
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from relreport.base.errors import InputError
from relreport.cli.app import READING, Folder, Format, command, unremembered, with_options
from relreport.cli.networks import Scope
from relreport.cli.output import show
from relreport.cli.saving import Save, studier

if TYPE_CHECKING:
    import pandas as pd

_SECTION = "Supply and assets"
_ALWAYS_SHOWN = ["reliability", "expected_failures", "action_year", "shape"]
_ORDERS = ("day_first", "month_first", "year_first")


def _reading(*more: str) -> list[inspect.Parameter]:
    """Return those of a log's reading options that these commands take."""
    names = ("map", "sheet", "decimal", "encoding", *more)
    return unremembered(*(each for each in READING if each.name in names))


@command(_SECTION)
@with_options(*_reading())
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
    save: Save = None,
    folder: Folder = None,
    **reading: Any,
) -> None:
    """Give a block diagram's reliability, outages and minimal cut sets.

    relreport blocks examples/assets/substation.csv --show cuts
    """
    frame = studier(folder, save).blocks(
        file,
        show=part,
        scope=scope,
        mission_hours=mission_hours,
        over_hours=over_hours,
        max_order=max_order,
        load=load,
        **reading,
    )
    if form == "table" and part == "summary":
        bounds = ["reliability_low", "reliability_high"] * int(frame["reliability"].count())
        frame = frame.drop(columns=bounds)
    _show(frame, form, is_one_row=part == "summary")


@command(_SECTION)
@with_options(*_reading(*_ORDERS))
def ageing(
    file: Annotated[Path, typer.Argument(help="The register: a row for each unit, failed or not.")],
    part: Annotated[
        Literal["years", "fit", "units", "actions", "ages"],
        typer.Option("--show", help="actions counts the units by year; ages checks the fit."),
    ] = "years",
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Of the register; by default the latest date in it."),
    ] = None,
    records_from: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Since when failures are recorded, such as 2005."),
    ] = None,
    years: Annotated[int, typer.Option(help="How many to project.")] = 20,
    repair_hours: Annotated[
        float | None, typer.Option(help="How long a failed unit is out, for availability.")
    ] = None,
    max_rate: Annotated[
        float | None,
        typer.Option(help="A unit needs action past so many failures a year; by default 0.05."),
    ] = None,
    min_availability: Annotated[
        float | None, typer.Option(help="Or below this availability, such as 0.9995.")
    ] = None,
    shape: Annotated[
        float | None, typer.Option(help="Take the Weibull shape as known, where failures are few.")
    ] = None,
    confidence: Annotated[float, typer.Option(help="Of the intervals.")] = 0.9,
    form: Format = "table",
    save: Save = None,
    folder: Folder = None,
    **reading: Any,
) -> None:
    """Fit a fleet's ageing, and project its failures and when each unit needs action.

    relreport ageing examples/assets/transformers.csv --records-from 2005
    """
    orders = [name.replace("_", "-") for name in _ORDERS if reading.pop(name)]
    if len(orders) > 1:
        raise InputError("Give only one of --day-first, --month-first and --year-first.")
    frame = studier(folder, save).ageing(
        file,
        show=part,
        as_of=as_of,
        records_from=records_from,
        years=years,
        repair_hours=repair_hours,
        max_rate=max_rate,
        min_availability=min_availability,
        shape=shape,
        confidence=confidence,
        date_order=orders[0] if orders else None,
        **reading,
    )
    if form == "table" and part == "years":
        hidden = frame.filter(regex="^(units|shape|scale)|(rate|availability)_(low|high)$")
        frame = frame.drop(columns=hidden.columns)
    _show(frame, form, is_one_row=part == "fit")


def _show(frame: "pd.DataFrame", form: str, is_one_row: bool) -> None:
    """A table leaves out the columns that are undefined, and one row is stood on end."""
    if form == "table" and not frame.empty:
        notes = frame.attrs["notes"]
        frame = frame.loc[:, frame.notna().any() | frame.columns.isin(_ALWAYS_SHOWN)]
        if is_one_row:
            texts = frame.map(lambda cell: _digits("", cell) if isinstance(cell, float) else cell)
            frame = texts.astype(str).melt(var_name="figure")
            frame = frame.assign(value=frame["value"].str.split("; ")).explode("value")
            frame["figure"] = frame["figure"].mask(frame.index.duplicated(), "")
        frame.attrs["notes"] = notes
    show(frame, form, most=None if is_one_row else 40, writer=_digits)


def _digits(_: str, number: float) -> str:
    """Give digits enough to tell 0.9998 from 0.99979."""
    if math.isnan(number):
        return "-"
    if number >= 10_000:
        return f"{number:,.0f}" if number < 1e12 else f"{number:.5g}"
    nines = int(-math.log10(1 - number)) if 0.9 < number < 1 else 0
    return f"{number:.{min(5 + nines, 15)}g}"
