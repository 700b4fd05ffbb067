"""Commands that study a network. They need no workspace."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import relreport
from relreport.base.errors import InputError, counted
from relreport.cli.app import (
    CLUSTER,
    REQUIRED,
    Argument,
    Format,
    Option,
    command,
    pairs,
    reading_options,
)
from relreport.cli.output import say, show

SECTION = "The model"
_TABLES = Argument(
    "network", Path, "A folder of tables, or a workbook.", REQUIRED, metavar="NETWORK"
)
SCRIPT = Argument(
    "script", Path, "The master .dss file. It is run as a script, so it must be trusted.", REQUIRED
)
Unused = Annotated[Path | None, typer.Option("--workspace", "-w", hidden=True)]
Demand = Literal["average", "peak"]
SCOPE = Option("scope", Literal["unplanned", "all"], "all includes maintenance.", "unplanned")
NETWORK_OPTIONS = [
    Option("sustained_minutes", float, "Longer interruptions are sustained; by default 5."),
    Option("rules", str, "Take --sustained-minutes from this rulebook.", metavar="NAME|FILE"),
    *reading_options("decimal", "encoding"),
]


@command(
    SECTION,
    _TABLES,
    Option(
        "by",
        Literal["system", "feeder", "load-point", "section", "class", "cause", "phase"],
        "The groups. A section, class or cause gets its contribution to the system's indices.",
        "feeder",
    ),
    SCOPE,
    Option("cost_per_kwh", float, "The price of energy not supplied."),
    Option("demand", Demand, "The load that energy and cost are based on.", "average"),
    Option(
        "no_switching",
        bool,
        "Like OpenDSS's RelCalc: permanent faults only, and all who go off await the repair.",
    ),
    Option("over_hours", float, "Also give the yearly interruptions that last longer than this."),
    Option("repair_sigma", float, "For --over-hours: lognormal repair times; 0 for fixed ones."),
    *NETWORK_OPTIONS,
)
def predict(network: Path, form: Format = "table", _: Unused = None, **options: Any) -> None:
    """Predict a network's yearly indices from its design.

    relreport predict examples/network --by load-point --cost-per-kwh 5
    """
    ready = relreport.read_network(network, options.pop("decimal"), options.pop("encoding"))
    frame = relreport.predict(ready, switching=not options.pop("no_switching"), **options)
    hidden = {"customers_interrupted", "customer_minutes"}
    if options["cost_per_kwh"] is None:
        hidden.add("interruption_cost")
    show(frame, form, [name for name in frame.columns if name not in hidden], most=100)


@command(
    SECTION,
    _TABLES,
    CLUSTER,
    Option("years", int, "How many years to simulate.", 1000),
    Option("seed", int, "The same seed gives the same years.", 1),
    Option(
        "by",
        Literal["feeder", "section", "zone"],
        "The groups. Sections and zones are ranked by their faults.",
        "feeder",
    ),
    SCOPE,
    Option("limit", list[str], "Give the chance of passing it. Repeatable.", metavar="INDEX=VALUE"),
    Option("repair_sigma", float, "Make repair times lognormal with this sigma, not exponential."),
    Option("log_file", Path, "Also write the years as an outage log, in CSV.", flag="--log"),
    Option("first_year", int, "The log's first year; by default the log ends with 2025."),
    *NETWORK_OPTIONS,
)
def simulate(network: Path, form: Format = "table", _: Unused = None, **options: Any) -> None:
    """Simulate years of faults, and give each index's distribution.

    relreport simulate examples/network --years 10000 --limit saidi=300
    """
    given = pairs(options.pop("limit"), "--limit", "INDEX=VALUE")
    try:
        limits = {name: float(text) for name, text in given.items()}
    except ValueError:
        raise InputError("A limit is a number. Write --limit saidi=300.") from None
    ready = relreport.read_network(network, options.pop("decimal"), options.pop("encoding"))
    frame = relreport.simulate(ready, limits=limits, **options)
    columns = [name for name in frame.columns if limits or "limit" not in name]
    show(frame, form, columns, most=None if options["by"] == "feeder" else 25)


@command(
    SECTION,
    SCRIPT,
    Option("out", Path, "A new folder for the tables.", REQUIRED),
    Option("switch_hours", float, "The time to operate each switch, fuse and tie.", 1),
    Option("default_rates", bool, "Give lines relreport's default rates, not the circuit's."),
)
def import_opendss(out: Path, _: Unused = None, **options: Any) -> None:
    """Turn an OpenDSS circuit into a network's tables.

    relreport import-opendss Master.dss --out network
    """
    tables = relreport.import_opendss(out=out, **options).tables
    parts = [
        counted(len(tables[f"{name}s"]), name) for name in ("section", "load", "device", "tie")
    ]
    say(f'Wrote {", ".join(parts)}. Try: relreport predict "{out}"', is_result=True)
