"""Commands that plan investments, and that check load transfers."""

import re
from functools import partial
from pathlib import Path
from typing import Any, Literal

from relreport.base.errors import InputError, option_of
from relreport.cli.app import CLUSTER, Argument, Folder, Format, Option, command, pairs
from relreport.cli.networks import NETWORK_OPTIONS, SCRIPT, SECTION, Demand
from relreport.cli.output import show
from relreport.cli.saving import Save, planner, study_runner

_Limits = tuple[float, float]
_action = partial(Option, section="Candidate actions")
_price = partial(Option, section="Prices")
_question = partial(Option, section="The question (by default, the least total cost)")
_SHOWN = [
    *("step", "alternative", "action", "section", "tie", "feeder", "cost", "yearly_cost"),
    *("yearly_benefit", "benefit_cost_ratio", "life_benefit_cost_ratio", "payback_months"),
    *("net_present_value", "saifi_change", "saidi_minutes_change", "maifi_change", "line"),
]
_SHOWN_OF_FRONTIER = [
    *("action_count", "cost", "yearly_cost", "saifi", "saidi_minutes", "maifi"),
    *("yearly_benefit", "total_cost", "search", "chosen"),
]


@command(
    SECTION,
    Argument("network", Path, "A folder of tables, or a workbook; by default the workspace's."),
    CLUSTER,
    Option("as_given", bool, "Ignore the workspace's calibration of the network."),
    _action(
        "add",
        list[str],
        "Try a recloser, fuse, switch or sectionalizer anywhere, or automate a tie. Repeatable.",
        metavar="KIND=COST",
    ),
    _action("actions", Path, "A table of actions, with their places and costs."),
    _action("feeders", list[str], "Study only this feeder. Repeatable.", flag="--feeder"),
    _price("cost_per_kwh", float, "The price of energy not supplied."),
    _price("damage", Path, "Instead, a table of costs per kW, by sector and duration."),
    _price("demand", Demand, "The load that an interruption's cost is based on.", "average"),
    _price("years", int, "The life of an investment.", 20),
    _price("discount_rate", float, "The yearly discount rate; 0.1 is 10%.", 0.1),
    _question("rank", bool, "Rank the actions, each on its own."),
    _question("compare", Path, "Evaluate a table of named alternatives."),
    _question("budget", str, "Find the best plan for this first-year cost.", metavar="AMOUNT"),
    _question(
        "target", list[str], "Meet it at least cost; SAIDI is in minutes.", metavar="INDEX=VALUE"
    ),
    _question(
        "improve",
        Literal["cost", "saifi", "saidi", "maifi"],
        "What --budget or --rank improves; by default cost, or saidi if there are no prices.",
    ),
    _question("frontier", bool, "List the best set of actions for each level of cost."),
    _question("effort", float, "Multiplies the time that the search may take.", 1),
    *NETWORK_OPTIONS,
)
def plan(form: Format = "table", save: Save = None, folder: Folder = None, **options: Any) -> None:
    """Find where new devices, automated ties and tree trimming pay best.

    relreport plan examples/network --add recloser=15000 --cost-per-kwh 5 --rank
    """
    run_plan = planner(folder, save, options["network"] is not None, options.pop("as_given"))
    options["add"] = _numbers(options["add"], "--add", "recloser=194853.09", is_large=True)
    if options["budget"] is not None:
        options["budget"] = _number(options["budget"], "--budget", "40000", is_large=True)
    options["target"] = _numbers(options["target"], "--target", "saidi=200")
    frame = run_plan(**options)
    frontier = options["frontier"]
    wanted = _SHOWN_OF_FRONTIER if frontier else _SHOWN
    if not frame["yearly_cost"].any():
        wanted = [name for name in wanted if name not in ("yearly_cost", "life_benefit_cost_ratio")]
    columns = [name for name in wanted if name in frame and frame[name].notna().any()]
    if frontier and frame["actions"].str.len().max() <= 100:
        columns.append("actions")
    elif frontier and form == "table":
        frame.attrs["notes"].append("--format csv lists each set's actions.")
    show(frame, form, columns, most=25 if options["rank"] else None, writer=_rounded)


@command(
    SECTION,
    SCRIPT,
    Option(
        "peak_kw",
        list[str],
        "The circuit's metered peak, or a feeder's (repeatable); by default the script's loads.",
        metavar="[FEEDER=]KW",
    ),
    Option(
        "average_kw",
        list[str],
        "The metered average, likewise. Without it, only the peak is checked.",
        metavar="[FEEDER=]KW",
    ),
    Option("by", Literal["transfer", "phase", "tie"], "Give a row for each of these.", "transfer"),
    Option("ties", list[str], "Check only this tie. Repeatable.", flag="--tie"),
    Option("power_factor", float, "Give every load this power factor."),
    Option("normal_volts", _Limits, "Normal voltage limits, per unit.", (0.975, 1.05), "LOW HIGH"),
    Option("transfer_volts", _Limits, "The limits during a transfer.", (0.95, 1.06), "LOW HIGH"),
    Option("out", Path, "A new folder for the network, with its ties' capacities."),
    Option("network", Path, "The tables to copy into --out; by default the circuit's own."),
    Option("demand", Demand, "The load at which the capacities in --out are found.", "peak"),
)
def transfer(
    form: Format = "table", save: Save = None, folder: Folder = None, **options: Any
) -> None:
    """Check with OpenDSS's power flow what each tie can carry.

    relreport transfer examples/planning/town.dss --peak-kw 6000 --average-kw 3500
    """
    for name in ("peak_kw", "average_kw"):
        options[name] = _demand(options[name], option_of(name))
    show(study_runner(folder, save).transfer(**options), form, writer=_rounded)


def _demand(texts: list[str], option: str) -> float | dict[str, float] | None:
    named = [text for text in texts if "=" in text]
    if named and len(named) < len(texts):
        raise InputError(
            f"{option} takes one number for the whole circuit, or FEEDER=KW for each feeder."
            " Name the feeder of each number."
        )
    if named:
        return _numbers(texts, option, "north=6000", is_large=True)
    if len(set(texts)) > 1:
        raise InputError(f"{option} is given twice. Name each feeder, as in {option} north=6000.")
    return _number(texts[0], option, "6000", is_large=True) if texts else None


def _rounded(column: str, number: float) -> str | None:
    if column.endswith(("_kw", "_percent", "_amps", "_months")):
        return f"{number:z,.1f}"
    return f"{number:z,.2f}" if column.endswith(("cost", "_benefit", "_value")) else None


def _numbers(
    texts: list[str], option: str, example: str, is_large: bool = False
) -> dict[str, float]:
    given = pairs(texts, option, example)
    if len(given) < len(texts):
        raise InputError(f"{option} names the same thing twice. Keep one.")
    return {name: _number(text, option, example, is_large) for name, text in given.items()}


def _number(text: str, option: str, example: str, is_large: bool) -> float:
    try:
        if is_large and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            raise ValueError  # 15.000 is fifteen thousand in Spanish
        return float(text)
    except ValueError:
        raise InputError(
            f"{option} takes a plain number, with no mark for thousands and a point for decimals."
            f" Write {option} {example}."
        ) from None
