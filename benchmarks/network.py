"""The model's speed, as ratios within one run: python benchmarks/network.py [8500-Node folder]"""

import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from relreport import import_opendss, read_network, simulate
from relreport.network.effects import Threshold, trace_faults
from relreport.network.evaluate import load_points
from relreport.network.model import Network

ROOT = Path(__file__).parents[1]


def compare(
    what: str, ours: Callable[[], object], other: Callable[[], object], target: float
) -> None:
    """Time the two in turns, and take the best of each."""
    turns = [[timeit.timeit(work, number=1) for work in (ours, other)] for _ in range(15)]
    first, second = np.min(turns, axis=0)
    print(
        f"{what}: {first * 1e3:.1f} ms / {second * 1e3:.1f} ms = {first / second:.2f} (target {target})"
    )


def evaluating(network: Network) -> Callable[[], object]:
    """Return a function that evaluates every load point of the network, and sums them."""
    return lambda: (np.array(load_points(network, Threshold())) * network.loads.customers).sum(
        axis=1
    )


def ieee_8500_script(scratch: str) -> Path | None:
    """Write a script for the IEEE 8500-node feeder with a meter and a relay, if it can be found."""
    folder = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared/data/opendss/8500-Node"
    if not folder.exists():
        print("The IEEE 8500-node feeder is not here; give its folder to time it.")
        return None
    names = ("Master.dss", "TplxFaultrate.dss", "Fuses.DSS")
    lines = [f'Redirect "{folder.resolve() / name}"' for name in names]
    lines.append("New EnergyMeter.m element=Line.ln5815900-1")
    lines.append("New Relay.r MonitoredObj=Line.ln5815900-1")
    script = Path(scratch) / "case.dss"
    script.write_text("\n".join(lines), encoding="utf-8")
    return script


def against_relcalc() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if (script := ieee_8500_script(scratch)) is None:
            return
        import opendssdirect as dss

        tables = dict(import_opendss(script).tables)
        dss.Text.Command(f'Redirect "{script}"')
    dss.Text.Command("Set maxiterations=100 controlmode=off")
    dss.Text.Command("Solve")
    dss.Text.Command("RelCalc")
    assert round(dss.Meters.SAIFI(), 6) == 2.001473
    for name in ("devices", "ties"):
        tables[name] = tables[name].assign(switch_hours=np.resize([1, 0, 0.5], len(tables[name])))
    what = "8500 nodes with three switching times, against RelCalc"
    compare(what, evaluating(read_network(tables)), lambda: dss.Text.Command("RelCalc"), 2)


def one_large_feeder(count: int, times: int = 3) -> Network:
    """A random feeder whose devices and ties have up to this many different switching times."""
    random, names = np.random.default_rng(0), np.arange(1, count + 1)
    above = np.maximum(names - random.geometric(0.02, count), names > 1)
    guarded = np.append(1, random.choice(names[1:], count // 4, replace=False))
    kinds = [
        "breaker",
        *random.choice(["switch", "fuse", "recloser"], count // 4, p=[0.5, 0.4, 0.1]),
    ]
    tied = random.choice(names, count // 200)
    hours = np.linspace(1, 0, times)
    tables = {
        "sections": {
            "section": names,
            "feeder": "F",
            "from_node": above,
            "to_node": names,
            "length_km": 0.2,
            "class": "line",
        },
        "classes": {
            "class": ["line"],
            "permanent_rate": 0.05,
            "temporary_rate": 0.1,
            "repair_hours": 4,
        },
        "devices": {
            "section": guarded,
            "kind": kinds,
            "switch_hours": random.choice(hours, len(kinds)),
        },
        "loads": {"load_point": names[::2], "node": names[::2], "customers": 10},
        "ties": {
            "tie": range(len(tied)),
            "node_a": tied,
            "switch_hours": random.choice(hours, len(tied)),
        },
    }
    return read_network({name: pd.DataFrame(columns) for name, columns in tables.items()})


def against_drawing(years: int) -> None:
    network = read_network(ROOT / "tests/cases/networks/rbts-bus2-a")
    cases, _ = trace_faults(network)

    def draw() -> None:
        random = np.random.default_rng(1)
        faults = random.poisson(cases.rate.sum(), years).sum()
        random.exponential(
            cases.hours[random.choice(len(cases.rate), faults, p=cases.rate / cases.rate.sum())]
        )

    compare(
        "A million years of RBTS Bus 2, against drawing them",
        lambda: simulate(network, years),
        draw,
        5,
    )


if __name__ == "__main__":
    against_relcalc()
    for size in (5_000, 10_000):
        larger, smaller = [evaluating(one_large_feeder(count)) for count in (10 * size, size)]
        compare(f"{10 * size:,} sections against {size:,}", larger, smaller, 12)
    many, few = [evaluating(one_large_feeder(50_000, times)) for times in (1000, 3)]
    compare("50,000 sections with 1,000 switching times, against three", many, few, 2)
    against_drawing(1_000_000)
