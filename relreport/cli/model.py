"""Testing the planning model against history, and correcting it."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import relreport
from relreport.base.errors import InputError
from relreport.cli.app import Cluster, Folder, Format, Scope, command, workspace
from relreport.cli.output import show

_SECTION = "History against the model"
Model = Annotated[
    str | None,
    typer.Option(help='"network", or a model of the predictions. By default, the latest.'),
]
Target = Annotated[
    float | None, typer.Option(help="A yearly target for the system, in place of history.")
]
Out = Annotated[
    Path | None, typer.Option(help="A new folder for the factors, predictions and network.")
]


@command(_SECTION)
def validate(
    model: Model = None,
    scope: Scope = "normalized",
    start: Annotated[
        str | None, typer.Option("--from", help="The first month.", metavar="MONTH")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", help="The last month.", metavar="MONTH")
    ] = None,
    calibrated: Annotated[
        bool,
        typer.Option(
            "--calibrated", help="Test the parameters in force, on the months since their fit."
        ),
    ] = False,
    junit: Annotated[Path | None, typer.Option(help="Also write JUnit XML to this file.")] = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Compare each feeder and the system with the model.

    Exits with 3 if history contradicts it.

    relreport validate --from 2023-01 --junit validation.xml
    """
    frame = workspace(folder).validate(model, scope, start, end, calibrated, junit)
    show(frame, form, [*frame.columns[:10], "scope"])
    if frame["verdict"].isin(["too_low", "too_high"]).any():
        raise typer.Exit(3)


@command(_SECTION)
def calibrate(
    network: Annotated[
        Path | None,
        typer.Option(help="With targets, the network to fit. Without, it is stored first."),
    ] = None,
    saifi: Target = None,
    maifi: Target = None,
    saidi_minutes: Target = None,
    out: Out = None,
    move: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLASS",
            help="A class that may move; by default lines, then equipment. Repeatable.",
        ),
    ] = None,
    max_factor: Annotated[float, typer.Option(help="No parameter grows or shrinks by more.")] = 10,
    exact: Annotated[
        bool, typer.Option("--exact", help="Match each feeder's history, noise and all.")
    ] = False,
    model: Model = None,
    table: Annotated[
        Literal["factors", "parameters", "steps"] | None,
        typer.Option(
            "--show",
            help="A network's parameters before and after, or each step with its sensitivities.",
        ),
    ] = None,
    cluster: Cluster = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Correct the model's rates and repair times.

    It fits the stored history, or else the targets given. Exits with 3 if one is out of reach.

    relreport calibrate --out fitted
    relreport calibrate --network examples/network --saifi 1.9 --saidi-minutes 225 --out fitted
    """
    if (saifi, maifi, saidi_minutes) == (None, None, None):
        if network:
            workspace(folder).ingest(network=network)
        show(
            workspace(folder).calibrate(
                model, exact, move or [], max_factor, out, table or "factors", cluster
            ),
            form,
            most=100,
        )
        return
    if network is None:
        raise InputError("Targets are for a network. Name it with --network DIR.")
    frame = relreport.calibrate(
        network,
        saifi,
        maifi,
        saidi_minutes,
        out,
        move or [],
        max_factor,
        table or "parameters",
        cluster=cluster,
    )
    show(frame, form)
    if frame.attrs["missed"]:
        raise typer.Exit(3)


@command(_SECTION)
def parameters(
    compare: Annotated[
        tuple[int, int] | None, typer.Option(metavar="A B", help="Two versions, side by side.")
    ] = None,
    export: Annotated[
        int | None, typer.Option(metavar="N", help="Write this version into --out.")
    ] = None,
    out: Out = None,
    adopt: Annotated[
        int | None,
        typer.Option(metavar="N", help="Put this version in force. 0 is the model as given."),
    ] = None,
    reason: Annotated[str, typer.Option(help="Kept in the journal, with --adopt.")] = "",
    model: Model = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """List the parameter versions, or compare, export or go back to one.

    relreport parameters --compare 0 1
    relreport parameters --adopt 1 --reason "Version 2 rests on a storm year"
    """
    frame = workspace(folder).parameters(compare, export, out, adopt, reason, model)
    show(
        frame,
        form,
        None if compare else ("version", "model", "in_force", "months", "exact", "reason"),
    )


@command(_SECTION)
def backtest(
    holdout: Annotated[
        int, typer.Option(metavar="YEAR", help="The year to forecast from those before it.")
    ],
    scope: Scope = "normalized",
    min_outages: Annotated[
        int, typer.Option(help="Only feeders with so many earlier outages.")
    ] = 0,
    summary: Annotated[
        bool, typer.Option("--summary", help="In CSV and JSON too, give each method's scores.")
    ] = False,
    model: Model = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Score ways of forecasting on a year that has happened.

    CSV and JSON give each forecast.

    relreport backtest --holdout 2024
    """
    show(
        workspace(folder).backtest(holdout, scope, min_outages, summary or form == "table", model),
        form,
    )


@command(_SECTION)
def outlook(
    month: Annotated[
        str | None, typer.Argument(help="The last month to use; by default the last complete one.")
    ] = None,
    model: Model = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Forecast how the year will end, with the chance of missing each target.

    relreport outlook 2025-09
    """
    show(workspace(folder).outlook(month, model), form, most=100)


@command(_SECTION)
def rates(
    by: Annotated[
        Literal["class", "section", "equipment", "cause", "season"] | None,
        typer.Option(help="By default class, or cause without a network."),
    ] = None,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Estimate failure rates and repair times straight from the log, with 90% intervals.

    relreport rates --by season
    """
    show(workspace(folder).rates(by), form, most=100)
