"""Studying a network. These commands need no workspace."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import relreport
from relreport.base.errors import InputError, counted
from relreport.cli.app import Cluster, Format, command, pairs
from relreport.cli.output import say, show

_SECTION = "The model"
Tables = Annotated[
    Path, typer.Argument(metavar="NETWORK", help="A folder of tables, or a workbook.")
]
Scope = Annotated[Literal["unplanned", "all"], typer.Option(help="all adds maintenance.")]
Sustained = Annotated[float | None, typer.Option(help="Longer waits are sustained; by default 5.")]
Rules = Annotated[
    str | None, typer.Option(metavar="NAME|FILE", help="Take that threshold from a rulebook.")
]
Decimal = Annotated[
    Literal[".", ","] | None,
    typer.Option(help="The tables' decimal mark: a point or a comma.", metavar="MARK"),
]
Encoding = Annotated[str | None, typer.Option(help="The tables' encoding, such as cp850.")]
Unused = Annotated[Path | None, typer.Option("--workspace", "-w", hidden=True)]


@command(_SECTION)
def predict(
    network: Tables,
    by: Annotated[
        Literal["system", "feeder", "load-point", "section", "class", "phase"],
        typer.Option(help="A section or a class gets its part of the system's indices."),
    ] = "feeder",
    scope: Scope = "unplanned",
    cost_per_kwh: Annotated[
        float | None, typer.Option(help="The price of energy not supplied.")
    ] = None,
    demand: Annotated[
        Literal["average", "peak"], typer.Option(help="For energy and cost.")
    ] = "average",
    sustained_minutes: Sustained = None,
    rules: Rules = None,
    no_switching: Annotated[
        bool,
        typer.Option(
            "--no-switching",
            help="As OpenDSS's RelCalc: only permanent faults, and all who go off await the repair.",
        ),
    ] = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    form: Format = "table",
    _: Unused = None,
) -> None:
    """Give the yearly indices that a network's design should yield.

    relreport predict examples/network --by load-point --cost-per-kwh 5
    """
    ready = relreport.read_network(network, decimal, encoding)
    frame = relreport.predict(
        ready, by, scope, cost_per_kwh, demand, sustained_minutes, rules, not no_switching
    )
    hidden = {"customers_interrupted", "customer_minutes"} | (
        {"interruption_cost"} if cost_per_kwh is None else set()
    )
    show(frame, form, [name for name in frame.columns if name not in hidden], most=100)


@command(_SECTION)
def simulate(
    network: Tables,
    years: Annotated[int, typer.Option(help="How many years to draw.")] = 1000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same years.")] = 1,
    by: Annotated[
        Literal["feeder", "section", "zone"],
        typer.Option(help="Sections and zones are ranked by their faults."),
    ] = "feeder",
    scope: Scope = "unplanned",
    limit: Annotated[
        list[str] | None,
        typer.Option(metavar="INDEX=VALUE", help="Give the chance of passing it. Repeatable."),
    ] = None,
    repair_sigma: Annotated[
        float | None,
        typer.Option(help="Draw lognormal repair times with this deviation, not exponential ones."),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(help="Also write the years as an outage log, in CSV.")
    ] = None,
    first_year: Annotated[
        int | None, typer.Option(help="Of the log; by default it ends with 2025.")
    ] = None,
    cluster: Cluster = None,
    sustained_minutes: Sustained = None,
    rules: Rules = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    form: Format = "table",
    _: Unused = None,
) -> None:
    """Draw years of faults, and give each index's distribution.

    relreport simulate examples/network --years 10000 --limit saidi=300
    """
    try:
        limits = {
            name: float(text) for name, text in pairs(limit or [], "--limit", "INDEX=VALUE").items()
        }
    except ValueError:
        raise InputError("A limit is a number. Write --limit saidi=300.") from None
    ready = relreport.read_network(network, decimal, encoding)
    frame = relreport.simulate(
        ready,
        years,
        seed,
        by,
        scope,
        limits,
        repair_sigma,
        sustained_minutes,
        rules,
        log,
        first_year,
        cluster,
    )
    columns = [name for name in frame.columns if limits or "limit" not in name]
    show(frame, form, columns, most=None if by == "feeder" else 25)


@command(_SECTION, "import-opendss")
def import_opendss(
    script: Annotated[
        Path, typer.Argument(help="The master .dss file. It is run, so trust it first.")
    ],
    out: Annotated[Path, typer.Option(help="A new folder for the tables.")],
    switch_hours: Annotated[float, typer.Option(help="For each switch, fuse and tie.")] = 1,
    default_rates: Annotated[
        bool,
        typer.Option("--default-rates", help="Give lines our default rates, not the circuit's."),
    ] = False,
    _: Unused = None,
) -> None:
    """Turn an OpenDSS circuit into a network's tables.

    relreport import-opendss Master.dss --out network
    """
    tables = relreport.import_opendss(script, out, switch_hours, default_rates).tables
    parts = [
        counted(len(tables[f"{name}s"]), name) for name in ("section", "load", "device", "tie")
    ]
    say(f'Wrote {", ".join(parts)}. Try: relreport predict "{out}"', is_result=True)
