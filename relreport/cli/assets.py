"""Commands for reliability block diagrams and asset ageing."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from relreport.base.errors import InputError
from relreport.cli.app import REQUIRED, Argument, Folder, Format, Option, command, reading_options
from relreport.cli.networks import SCOPE
from relreport.cli.output import show
from relreport.cli.saving import Save, study_runner

if TYPE_CHECKING:
    import pandas as pd

_SECTION = "Supply and assets"
_ALWAYS_SHOWN = ["reliability", "expected_failures", "action_year", "shape"]
_ORDERS = ("day_first", "month_first", "year_first")
_READING = ("map", "sheet", "decimal", "encoding")


@command(
    _SECTION,
    Argument("file", Path, "The diagram: a row for each component.", REQUIRED),
    Option(
        "show",
        Literal["summary", "cuts", "components"],
        "The table to give. Cut sets and components are ranked, worst first.",
        "summary",
    ),
    SCOPE,
    Option("mission_hours", float, "Reliability is the chance of lasting this long.", 8760),
    Option("over_hours", float, "Give the chance that an outage lasts longer than this.", 24),
    Option("max_order", int, "Count only cut sets of up to this many components."),
    Option("load", str, 'The node to be fed, if it is not named "load".', metavar="NODE"),
    *reading_options(*_READING),
)
def blocks(
    form: Format = "table", save: Save = None, folder: Folder = None, **options: Any
) -> None:
    """Give a block diagram's reliability, outages and minimal cut sets.

    relreport blocks examples/assets/substation.csv --show cuts
    """
    frame = study_runner(folder, save).blocks(options.pop("file"), **options)
    is_summary = options["show"] == "summary"
    if form == "table" and is_summary and frame["reliability"].count():  # exact, so no bounds
        frame = frame.drop(columns=["reliability_low", "reliability_high"])
    _show(frame, form, is_one_row=is_summary)


@command(
    _SECTION,
    Argument("file", Path, "The register: a row for each unit, failed or not.", REQUIRED),
    Option(
        "show",
        Literal["years", "fit", "units", "actions", "ages"],
        "The table to give. actions counts the units due each year; ages checks the fit.",
        "years",
    ),
    Option("as_of", str, "The register's date; by default the latest date in it.", metavar="DATE"),
    Option("records_from", str, "When failure records begin, such as 2005.", metavar="DATE"),
    Option("years", int, "How many years to project.", 20),
    Option("repair_hours", float, "How long a failed unit is out, for availability."),
    Option("max_rate", float, "A unit needs action above this yearly rate; by default 0.05."),
    Option("min_availability", float, "A unit needs action below this, such as 0.9995."),
    Option("shape", float, "Take the Weibull shape as known, where failures are few."),
    Option("confidence", float, "The confidence level of the intervals.", 0.9),
    *reading_options(*_READING, *_ORDERS),
)
def ageing(
    form: Format = "table", save: Save = None, folder: Folder = None, **options: Any
) -> None:
    """Fit a fleet's ageing, and project its failures and when each unit needs action.

    relreport ageing examples/assets/transformers.csv --records-from 2005
    """
    orders = [name.replace("_", "-") for name in _ORDERS if options.pop(name)]
    if len(orders) > 1:
        raise InputError("Give only one of --day-first, --month-first and --year-first.")
    options["date_order"] = orders[0] if orders else None
    frame = study_runner(folder, save).ageing(options.pop("file"), **options)
    if form == "table" and options["show"] == "years":
        hidden = frame.filter(regex="^(units|shape|scale)|(rate|availability)_(low|high)$")
        frame = frame.drop(columns=hidden.columns)
    _show(frame, form, is_one_row=options["show"] == "fit")


def _show(frame: "pd.DataFrame", form: str, is_one_row: bool) -> None:
    """Print a result. A table omits undefined columns, and a single row is transposed."""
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
    """Format a number, with enough digits to tell 0.9998 from 0.99979."""
    if math.isnan(number):
        return "-"
    if number >= 10_000:
        return f"{number:,.0f}" if number < 1e12 else f"{number:.5g}"
    nines = int(-math.log10(1 - number)) if 0.9 < number < 1 else 0
    return f"{number:.{min(5 + nines, 15)}g}"
