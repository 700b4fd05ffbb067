"""Planning by value, and checking transfers."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from relreport.base.errors import InputError
from relreport.cli.app import Cluster, Folder, Format, command, pairs
from relreport.cli.networks import Decimal, Encoding, Rules, Sustained
from relreport.cli.output import show
from relreport.cli.saving import Save, planner, studier

_SECTION = "The model"
_WHAT, _PRICES, _QUESTION = "What may be done", "Prices", "The question (else: least total cost)"
_SHOWN = [
    *("step", "alternative", "action", "section", "tie", "feeder", "cost", "yearly_cost"),
    *("yearly_benefit", "benefit_cost_ratio", "life_benefit_cost_ratio", "payback_months"),
    *("net_present_value", "saifi_change", "saidi_minutes_change", "maifi_change", "line"),
]
_SHOWN_OF_FRONTIER = [
    *("action_count", "cost", "yearly_cost", "saifi", "saidi_minutes", "maifi"),
    *("yearly_benefit", "total_cost", "search", "chosen"),
]


def _option(panel: str, text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel, **more)


@command(_SECTION)
def plan(
    network: Annotated[
        Path | None,
        typer.Argument(
            metavar="NETWORK",
            help="A folder of tables, or a workbook; by default the workspace's.",
        ),
    ] = None,
    add: Annotated[
        list[str] | None,
        _option(
            _WHAT,
            "Anywhere: a recloser, fuse, switch or sectionalizer, or automate a tie. Repeatable.",
            metavar="KIND=COST",
        ),
    ] = None,
    actions: Annotated[
        Path | None, _option(_WHAT, "A table of actions, with their places and costs.")
    ] = None,
    feeder: Annotated[
        list[str] | None, _option(_WHAT, "Study only this feeder. Repeatable.")
    ] = None,
    as_given: Annotated[
        bool, typer.Option("--as-given", help="Leave out the workspace's calibration of it.")
    ] = False,
    cost_per_kwh: Annotated[
        float | None, _option(_PRICES, "The price of energy not supplied.")
    ] = None,
    damage: Annotated[
        Path | None, _option(_PRICES, "Or a table of costs per kW, by sector and duration.")
    ] = None,
    demand: Annotated[
        Literal["average", "peak"], _option(_PRICES, "The kW that an interruption costs.")
    ] = "average",
    years: Annotated[int, _option(_PRICES, "The life of an investment.")] = 20,
    discount_rate: Annotated[float, _option(_PRICES, "A year; 0.1 is 10%.")] = 0.1,
    rank: Annotated[bool, _option(_QUESTION, "List each single action.", "--rank")] = False,
    compare: Annotated[
        Path | None, _option(_QUESTION, "Evaluate a table of named alternatives.")
    ] = None,
    budget: Annotated[
        str | None,
        _option(_QUESTION, "Gain most, for this much in the first year.", metavar="AMOUNT"),
    ] = None,
    target: Annotated[
        list[str] | None,
        _option(_QUESTION, "Meet it at least cost; SAIDI is in minutes.", metavar="INDEX=VALUE"),
    ] = None,
    improve: Annotated[
        Literal["cost", "saifi", "saidi", "maifi"] | None,
        _option(_QUESTION, "What --budget or --rank gains: cost, or without prices saidi."),
    ] = None,
    frontier: Annotated[
        bool, _option(_QUESTION, "List the best set for each level of cost.", "--frontier")
    ] = False,
    effort: Annotated[float, _option(_QUESTION, "10 lets the search work ten times as long.")] = 1,
    cluster: Cluster = None,
    sustained_minutes: Sustained = None,
    rules: Rules = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    form: Format = "table",
    save: Save = None,
    folder: Folder = None,
) -> None:
    """Find where new devices, automated ties and tree trimming pay best.

    relreport plan examples/network --add recloser=15000 --cost-per-kwh 5 --rank
    """
    frame = planner(folder, save, network is not None, as_given)(
        network,
        _numbers(add, "--add", "recloser=194853.09", is_money=True),
        cost_per_kwh=cost_per_kwh,
        rank=rank,
        actions=actions,
        compare=compare,
        damage=damage,
        demand=demand,
        budget=None if budget is None else _number(budget, "--budget", "40000", is_money=True),
        target=_numbers(target, "--target", "saidi=200"),
        improve=improve,
        frontier=frontier,
        feeders=feeder or (),
        years=years,
        discount_rate=discount_rate,
        effort=effort,
        cluster=cluster,
        sustained_minutes=sustained_minutes,
        rules=rules,
        decimal=decimal,
        encoding=encoding,
    )
    wanted = _SHOWN_OF_FRONTIER if frontier else _SHOWN
    columns = [name for name in wanted if name in frame and frame[name].notna().any()]
    if not frame["yearly_cost"].any():
        columns = [
            name for name in columns if name not in ("yearly_cost", "life_benefit_cost_ratio")
        ]
    if frontier and frame["actions"].str.len().max() <= 100:
        columns.append("actions")
    elif frontier and form == "table":
        frame.attrs["notes"].append("--format csv lists each set's actions.")
    show(frame, form, columns, most=25 if rank else None, writer=_rounded)


@command(_SECTION)
def transfer(
    script: Annotated[
        Path, typer.Argument(help="The master .dss file. It is run, so trust it first.")
    ],
    peak_kw: Annotated[
        float | None, typer.Option(help="Metered at the substation; else the loads as written.")
    ] = None,
    average_kw: Annotated[
        float | None, typer.Option(help="Metered at the substation; else only the peak is checked.")
    ] = None,
    by: Annotated[
        Literal["transfer", "phase", "tie"], typer.Option(help="What a row is.")
    ] = "transfer",
    tie: Annotated[list[str] | None, typer.Option(help="Check only this tie. Repeatable.")] = None,
    power_factor: Annotated[
        float | None, typer.Option(help="Of every load, in place of its own.")
    ] = None,
    normal_volts: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Limits, per unit.")
    ] = (0.975, 1.05),
    transfer_volts: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Limits during a transfer.")
    ] = (0.95, 1.06),
    out: Annotated[
        Path | None, typer.Option(help="A new folder for the network, with its ties' capacities.")
    ] = None,
    network: Annotated[
        Path | None, typer.Option(help="The tables to copy into --out; else the circuit's own.")
    ] = None,
    demand: Annotated[
        Literal["average", "peak"], typer.Option(help="Whose capacities go into --out.")
    ] = "peak",
    form: Format = "table",
    save: Save = None,
    folder: Folder = None,
) -> None:
    """Check with OpenDSS's power flow what each tie can carry.

    relreport transfer examples/planning/town.dss --peak-kw 6000 --average-kw 3500
    """
    frame = studier(folder, save).transfer(
        script,
        peak_kw=peak_kw,
        average_kw=average_kw,
        by=by,
        ties=tie or (),
        power_factor=power_factor,
        normal_volts=normal_volts,
        transfer_volts=transfer_volts,
        network=network,
        out=out,
        demand=demand,
    )
    show(frame, form, writer=_rounded)


def _rounded(column: str, number: float) -> str | None:
    if column.endswith(("_kw", "_percent", "_amps", "_months")):
        return f"{number:z,.1f}"
    return f"{number:z,.2f}" if column.endswith(("cost", "_benefit", "_value")) else None


def _numbers(
    texts: list[str] | None, option: str, example: str, is_money: bool = False
) -> dict[str, float]:
    given = pairs(texts or [], option, example)
    if len(given) < len(texts or []):
        raise InputError(f"{option} names the same thing twice. Keep one.")
    return {name: _number(text, option, example, is_money) for name, text in given.items()}


def _number(text: str, option: str, example: str, is_money: bool) -> float:
    try:
        if is_money and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            raise ValueError  # 15.000 is fifteen thousand in Spanish
        return float(text)
    except ValueError:
        raise InputError(
            f"{option} takes a plain number, with no mark for thousands and a point for decimals."
            f" Write {option} {example}."
        ) from None
