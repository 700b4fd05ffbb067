"""Commands that validate the planning model against history, calibrate it, and forecast."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import relreport
from relreport.base.errors import InputError
from relreport.cli.app import (
    Cluster,
    Folder,
    Format,
    Option,
    Scope,
    command,
    with_options,
    workspace,
)
from relreport.cli.output import show

_SECTION = "History against the model"
_MODEL = Option("model", str, '"network", or a model in the predictions; by default the latest.')
_OUT = Option("out", Path, "A new folder for the factors, predictions and network.")
Target = Annotated[float | None, typer.Option(help="A yearly system target, instead of history.")]


@command(_SECTION)
@with_options(
    _MODEL,
    Option("from_", str, "The first month.", metavar="MONTH", flag="--from"),
    Option("to", str, "The last month.", metavar="MONTH"),
    Option("calibrated", bool, "Test the parameters in force, on the months since their fit."),
    Option("junit", Path, "Also write JUnit XML to this file."),
)
def validate(
    scope: Scope = "normalized", folder: Folder = None, form: Format = "table", **options: Any
) -> None:
    """Compare each feeder and the system with the model.

    Exits with 3 if history contradicts it.

    relreport validate --from 2023-01 --junit validation.xml
    """
    frame = workspace(folder).validate(scope=scope, **options)
    show(frame, form, [*frame.columns[:10], "scope"])
    if frame["verdict"].isin(["too_low", "too_high"]).any():
        raise typer.Exit(3)


@command(_SECTION)
@with_options(
    Option("network", Path, "The network to fit. Without targets, it is stored first."),
    _OUT,
    Option(
        "move",
        list[str],
        "A class whose parameters may change; by default lines, then equipment. Repeatable.",
        metavar="CLASS",
    ),
    Option("max_factor", float, "No parameter grows or shrinks by more than this factor.", 10),
    Option("exact", bool, "Match each feeder's history exactly, including its noise."),
    _MODEL,
    Option(
        "show",
        Literal["factors", "parameters", "steps"],
        "The table to give. parameters and steps need a network.",
    ),
)
def calibrate(
    saifi: Target = None,
    maifi: Target = None,
    saidi_minutes: Target = None,
    cluster: Cluster = None,
    folder: Folder = None,
    form: Format = "table",
    **options: Any,
) -> None:
    """Correct the model's rates and repair times.

    It fits the targets given, or else the stored history. Exits with 3 if a target is out of reach.

    relreport calibrate --out fitted
    relreport calibrate --network examples/network --saifi 1.9 --saidi-minutes 225 --out fitted
    """
    network, model, exact, table = map(options.pop, ("network", "model", "exact", "show"))
    options |= {"move": options["move"] or [], "cluster": cluster}
    targets = saifi, maifi, saidi_minutes
    if targets == (None, None, None):
        if network:
            workspace(folder).ingest(network=network)
        frame = workspace(folder).calibrate(model, exact, show=table or "factors", **options)
        return show(frame, form, most=100)
    if network is None:
        raise InputError("Targets are for a network. Name it with --network DIR.")
    frame = relreport.calibrate(network, *targets, show=table or "parameters", **options)
    show(frame, form)
    if frame.attrs["missed"]:
        raise typer.Exit(3)


@command(_SECTION)
@with_options(
    Option("compare", tuple[int, int], "Show two versions side by side.", metavar="A B"),
    Option("export", int, "Write this version into --out."),
    _OUT,
    Option("adopt", int, "Put this version in force. 0 is the model as given."),
    Option("reason", str, "Why it is adopted, for the journal.", ""),
    _MODEL,
)
def parameters(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """List the parameter versions, or compare, export or go back to one.

    relreport parameters --compare 0 1
    relreport parameters --adopt 1 --reason "Version 2 rests on a storm year"
    """
    listed = ("version", "model", "in_force", "months", "exact", "reason")
    show(workspace(folder).parameters(**options), form, None if options["compare"] else listed)


@command(_SECTION)
@with_options(
    Option("min_outages", int, "Only feeders with at least this many earlier outages.", 0),
    Option("summary", bool, "Give each method's scores in CSV and JSON too."),
    _MODEL,
)
def backtest(
    holdout: Annotated[
        int, typer.Option(metavar="YEAR", help="The year to forecast from those before it.")
    ],
    scope: Scope = "normalized",
    folder: Folder = None,
    form: Format = "table",
    **options: Any,
) -> None:
    """Score the forecasting methods on a past year.

    CSV and JSON give each forecast instead of the scores.

    relreport backtest --holdout 2024
    """
    options["summary"] |= form == "table"
    show(workspace(folder).backtest(holdout, scope, **options), form)


@command(_SECTION)
@with_options(_MODEL)
def outlook(
    month: Annotated[
        str | None, typer.Argument(help="The last month to use; by default the last complete one.")
    ] = None,
    folder: Folder = None,
    form: Format = "table",
    **options: Any,
) -> None:
    """Forecast how the year will end, with the chance of missing each target.

    relreport outlook 2025-09
    """
    show(workspace(folder).outlook(month, **options), form, most=100)


@command(_SECTION)
def rates(
    by: Annotated[
        Literal["class", "section", "equipment", "cause", "season"] | None,
        typer.Option(help="The groups; by default class, or cause if there is no network."),
    ] = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Estimate failure rates and repair times directly from the log, with 90% intervals.

    relreport rates --by season
    """
    show(workspace(folder).rates(by), form, most=100)
