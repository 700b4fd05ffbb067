"""Commands that validate the planning model against history, calibrate it, and forecast."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import typer

import relreport
from relreport.base.errors import InputError
from relreport.cli.app import (
    CLUSTER,
    REQUIRED,
    SCOPE,
    USER,
    Argument,
    Folder,
    Format,
    Option,
    command,
    workspace,
)
from relreport.cli.output import show

_SECTION = "History against the model"
_MODEL = Option(
    "model", str, '"network", or a scenario of the predictions; by default the existing system.'
)
_OUT = Option("out", Path, "A new folder for the factors, predictions and network.")
_SCOPE = replace(SCOPE, default="normalized")
_TARGETS = ("saifi", "maifi", "saidi_minutes")


@command(
    _SECTION,
    _SCOPE,
    _MODEL,
    Option("from_", str, "The first month.", metavar="MONTH", flag="--from"),
    Option("to", str, "The last month.", metavar="MONTH"),
    Option("calibrated", bool, "Test the parameters in force, on the months since their fit."),
    Option("junit", Path, "Also write JUnit XML to this file."),
)
def validate(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Compare each feeder and the system with the model.

    Exits with 3 if history contradicts it.

    relreport validate --from 2023-01 --junit validation.xml
    """
    frame = workspace(folder).validate(**options)
    of_whole = (
        "predicted",
        "observed",
        "low",
        "high",
        "ratio",
        "ratio_low",
        "ratio_high",
        "p_value",
    )
    of_latest = ("latest_ratio", "latest_p_value")
    show(frame, form, ("feeder", "index", "verdict", "through", *of_whole, *of_latest, "scope"))
    if frame["verdict"].isin(["too_low", "too_high"]).any():
        raise typer.Exit(3)


@command(_SECTION, Option("feeder", str, "This feeder's verdicts, instead of the system's."))
def validations(feeder: str | None, folder: Folder = None, form: Format = "table") -> None:
    """List the verdicts of earlier validations, to see whether the model is drifting.

    relreport validations --feeder North
    """
    listed = ("run", "at", "model", "last_month", "index", "verdict", "ratio", "latest_ratio")
    show(workspace(folder).validations(feeder), form, (*listed, "feeders_contradicted"))


@command(
    _SECTION,
    *(Option(name, float, "A yearly system target, instead of history.") for name in _TARGETS),
    CLUSTER,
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
def calibrate(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Correct the model's rates and repair times.

    It fits the targets given, or else the stored history. Exits with 3 if a target is out of reach.

    relreport calibrate --out fitted
    relreport calibrate --network examples/network --saifi 1.9 --saidi-minutes 225 --out fitted
    """
    network, model, exact, table = map(options.pop, ("network", "model", "exact", "show"))
    targets = {name: options.pop(name) for name in _TARGETS}
    if all(target is None for target in targets.values()):
        if network:
            workspace(folder).ingest(network=network)
        frame = workspace(folder).calibrate(model, exact, show=table or "factors", **options)
        return show(frame, form, most=100)
    if network is None:
        raise InputError("Targets are for a network. Name it with --network DIR.")
    frame = relreport.calibrate(network, show=table or "parameters", **targets, **options)
    show(frame, form)
    if frame.attrs["missed"]:
        raise typer.Exit(3)


@command(
    _SECTION,
    Option("compare", tuple[int, int], "Show two versions side by side.", metavar="A B"),
    Option("export", int, "Write this version into --out."),
    _OUT,
    Option("adopt", int, "Put this version in force. 0 is the model as given."),
    Option("reason", str, "Why it is adopted, for the journal.", ""),
    USER,
    _MODEL,
)
def parameters(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """List the parameter versions, or compare, export or go back to one.

    relreport parameters --compare 0 1
    relreport parameters --adopt 1 --reason "Version 2 rests on a storm year"
    """
    listed = ("version", "model", "in_force", "months", "exact", "reason")
    show(workspace(folder).parameters(**options), form, None if options["compare"] else listed)


@command(
    _SECTION,
    Option("holdout", int, "The year to forecast from those before it.", REQUIRED, metavar="YEAR"),
    _SCOPE,
    Option("min_outages", int, "Only feeders with at least this many earlier outages.", 0),
    Option("summary", bool, "Give each method's scores in CSV and JSON too."),
    _MODEL,
)
def backtest(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Score the forecasting methods on a past year.

    CSV and JSON give each forecast instead of the scores.

    relreport backtest --holdout 2024
    """
    options["summary"] |= form == "table"
    show(workspace(folder).backtest(**options), form)


@command(
    _SECTION,
    Argument("month", str, "The last month to use; by default the last complete one."),
    _MODEL,
)
def outlook(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Forecast how the year will end, with the chance of missing each target.

    relreport outlook 2025-09
    """
    show(workspace(folder).outlook(**options), form, most=100)


@command(
    _SECTION,
    Option(
        "by",
        Literal["class", "section", "equipment", "cause", "season"],
        "The groups; by default class, or cause if there is no network.",
    ),
)
def rates(by: str | None, folder: Folder = None, form: Format = "table") -> None:
    """Estimate failure rates and repair times directly from the log, with 90% intervals.

    relreport rates --by season
    """
    show(workspace(folder).rates(by), form, most=100)
