"""The speed of planning, within one run: python benchmarks/plan.py [8500-Node folder]"""

import tempfile
import time

import numpy as np
import pandas as pd
from network import compare, evaluating, ieee_8500_script

from relreport import import_opendss, plan, read_network
from relreport.network.model import Network

COSTS = {"recloser": 15_000, "switch": 4_000}


def utility(feeders: int, sections: int) -> Network:
    """Random feeders with fuses and switches, each tied to the next."""
    random, count = np.random.default_rng(0), feeders * sections
    names, along = np.arange(1, count + 1), np.arange(count) % sections
    above = np.where(along, names - np.minimum(random.geometric(0.4, count), along), 0)
    kinds = np.where(
        along, random.choice(["", "fuse", "switch"], count, p=[0.8, 0.1, 0.1]), "breaker"
    )
    tips = names[along == sections - 1]
    tables = {
        "sections": {
            "section": names,
            "feeder": (names - 1) // sections,
            "from_node": above,
            "to_node": names,
            "length_km": random.uniform(0.05, 0.6, count),
            "class": random.choice(["line", "cable"], count, p=[0.8, 0.2]),
        },
        "classes": {
            "class": ["line", "cable"],
            "permanent_rate": [0.1, 0.04],
            "temporary_rate": [0.2, 0],
            "repair_hours": [3, 8],
        },
        "devices": {"section": names[kinds != ""], "kind": kinds[kinds != ""], "switch_hours": 1},
        "loads": {
            "load_point": names,
            "node": names,
            "customers": (customers := random.integers(1, 40, count)),
            "average_kw": customers * 1.5,
        },
        "ties": {"tie": tips, "node_a": tips, "node_b": np.roll(tips - 5, 1), "switch_hours": 1},
    }
    return read_network({name: pd.DataFrame(columns) for name, columns in tables.items()})


def timed(what: str, network: Network, costs: dict[str, int], **question: object) -> None:
    start = time.perf_counter()
    rows = plan(network, costs, 5, **question)
    found = f", {rows['search'].iloc[0]}" if "search" in rows else ""
    print(f"{what}: {time.perf_counter() - start:.1f} s, {len(rows):,} rows{found}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        script = ieee_8500_script(scratch)
        large = import_opendss(script) if script else None
    if large:

        def ranking() -> pd.DataFrame:
            return plan(large, {"recloser": 15_000}, 5, rank=True)

        what = f"8500 nodes, ranking {len(ranking()):,} recloser positions against one evaluation"
        compare(what, ranking, evaluating(large), 1000)
        timed("8500 nodes, the best plan for 150,000", large, COSTS, budget=150_000)
    many = utility(2000, 100)
    timed("2,000 feeders of 100 sections, ranking", many, COSTS, rank=True)
    timed("The same, the best plan for 10 million", many, COSTS | {"automate": 12_000}, budget=1e7)
