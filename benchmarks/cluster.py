"""How much of each job a cluster can take over: python benchmarks/cluster.py [files] [feeders]

The pieces are done in this process, and counted in processor time, so it needs no cluster.
"""

import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
from plan import COSTS, utility
from scale import LOG, MONTH_ROWS, ZONE

from relreport import Workspace, plan, predict, simulate
from relreport.calibration import sensitivity
from relreport.network.effects import Threshold


def processor_seconds() -> float:
    return sum(os.times()[:4])  # with the child that reads a workbook


def report_parallel_share(what: str, job: Callable[[Any], object]) -> None:
    seconds = []

    def mapper(work: Callable[..., Any], *columns: Iterable[Any]) -> Iterator[Any]:
        for piece in zip(*columns, strict=False):
            started = processor_seconds()
            result = pickle.dumps(work(*piece))
            seconds.append(processor_seconds() - started)
            yield pickle.loads(result)

    started = processor_seconds()
    job(mapper)
    whole = processor_seconds() - started
    print(f"{what}: {whole:.0f} s, {sum(seconds) / whole:.0%} of it in {len(seconds):,} pieces")


def monthly_logs(folder: Path, count: int) -> list[Path]:
    duckdb.execute("set timezone = 'UTC'; set enable_progress_bar = false")
    paths = []
    for at, month in enumerate(pd.date_range("2015-01", periods=count, freq="MS")):
        paths.append(folder / f"{month:%Y-%m}.csv")
        values = {
            "first": at * MONTH_ROWS,
            "rows": MONTH_ROWS,
            "opening": f"{month}-05",
            "days": 28,
        }
        duckdb.execute(f"copy ({LOG}) to '{paths[-1].as_posix()}'", values)
    return paths


def as_workbook(path: Path) -> Path:
    pd.read_csv(path, parse_dates=["start", "end"]).to_excel(path.with_suffix(".xlsx"), index=False)
    return path.with_suffix(".xlsx")


def main(files: int = 6, feeders: int = 1000) -> None:
    logging.disable()
    with tempfile.TemporaryDirectory() as name:
        logs = monthly_logs(Path(name), files)
        for kind, paths in {"CSV": logs, "Excel": list(map(as_workbook, logs))}.items():
            workspace = Workspace(Path(name, kind))
            report_parallel_share(
                f"ingest, {files} {kind} files of {MONTH_ROWS:,} rows",
                lambda on, w=workspace, p=paths: w.ingest(p, timezone=ZONE, cluster=on),
            )
    network = utility(feeders, 100)
    targets = predict(network).set_index("feeder")[["saifi", "saidi_minutes"]] * 1.3
    jobs = {
        "simulate, 10,000 years": lambda on: simulate(network, 10_000, cluster=on),
        "calibrate's fit": lambda on: sensitivity.fit(network, targets, Threshold(), mapper=on),
        "plan": lambda on: plan(network, COSTS, 5, budget=1e6, cluster=on),
    }
    for what, job in jobs.items():
        report_parallel_share(f"{what}, {feeders:,} feeders of 100 sections", job)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
