"""A national utility's log, against DuckDB merely reading it: python benchmarks/scale.py [rows] [turns]

Everything is timed as a whole process, from its start to its exit, and the best turn counts.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import duckdb
import psutil

FEEDERS, MONTH_ROWS, ZONE = 5000, 80_000, "America/New_York"
# Local clock times, across the changes. One row in eight is momentary, and one in fifty falls on a
# storm day. An outage has one row, or two as it is restored in steps.
LOG = f"""
    with outages as (
        select n, n - (n % 5 = 1)::integer as outage from range($first::bigint, $first + $rows) as numbers(n)
    ),
    timed as (
        select n, outage, (outage - $first) * $days * 86400 // $rows as second,
            if(hash(outage, 5) % 50 = 0, second // 7776000 * 7776000 + second % 86400, second) as moved,
            $opening::timestamptz + to_seconds(moved::bigint) as began,
            if(hash(outage, 6) % 8 = 0, 1 + hash(n, 2) % 60, 400 + hash(n, 2) % 14400) as seconds
        from outages
    )
    select
        'OT-' || outage as outage_id,
        'F' || hash(outage, 1) % {FEEDERS} as feeder,
        timezone('{ZONE}', began) as start,
        timezone('{ZONE}', began + to_seconds(seconds::bigint)) as "end",
        1 + hash(n, 3) % 400 as customers_affected,
        ['Tree', 'Lightning', 'Animal', 'Cable fault', 'Planned'][(1 + hash(outage, 4) % 5)::integer] as cause
    from timed
"""
COUNTS = f"""
    select 'F' || n as feeder, 'S' || n // 10 as substation, 'Z' || n // 250 as zone, 2000 as customers_served
    from range({FEEDERS}) as numbers(n)
"""
ROWS = """read_csv('log.csv', header = true, auto_detect = false, columns = {
    'outage_id': 'varchar', 'feeder': 'varchar', 'start': 'timestamp', 'end': 'timestamp',
    'customers_affected': 'integer', 'cause': 'varchar'})"""
FLOOR = f"""import duckdb
duckdb.sql('''
    create table sums as
    select feeder, date_trunc('month', start), sum(customers_affected),
        sum(customers_affected * date_diff('second', start, "end"))
    from {ROWS}
    group by all''')
"""
STORING = f"""import duckdb, os
os.mkdir('workspace')
duckdb.connect('workspace/rows.duckdb').sql('''create table rows as from {ROWS}; checkpoint''')
"""
PANDAS = """import pandas as pd
log = pd.read_csv('log.csv', parse_dates=['start', 'end'], date_format='ISO8601')
log['seconds'] = log['customers_affected'] * (log['end'] - log['start']).dt.total_seconds()
log.groupby(['feeder', log['start'].dt.to_period('M')])[['customers_affected', 'seconds']].sum()
"""
PYTHON, RELREPORT = [sys.executable, "-P", "-c"], [sys.executable, "-P", "-m", "relreport"]
READING = ["--timezone", ZONE]


def generate(folder: Path, rows: int) -> None:
    logs = {
        "log.csv": (0, rows, "2015-01-01 05:00:00+00", 3653),
        "tenth.csv": (0, rows // 10, "2015-01-01 05:00:00+00", 3653),
        "month.csv": (rows + 5, MONTH_ROWS, "2025-01-01 05:00:00+00", 31),
    }
    duckdb.execute("set timezone = 'UTC'; set enable_progress_bar = false")
    for name, values in logs.items():
        parameters = dict(zip(("first", "rows", "opening", "days"), values, strict=True))
        duckdb.execute(f"copy ({LOG}) to '{(folder / name).as_posix()}'", parameters)
    duckdb.sql(COUNTS).write_csv(str(folder / "counts.csv"))


def measured(folder: Path, *commands: list[str]) -> tuple[float, float]:
    """Return the seconds that commands take in turn, and the most memory [MB] that any holds."""
    started, peak = time.perf_counter(), 0
    for command in commands:
        with psutil.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(0.01)
        if process.returncode:
            raise SystemExit(f"{command} failed")
    return time.perf_counter() - started, peak / 1e6


def one_turn(folder: Path) -> dict[str, tuple[float, float]]:
    def anew(*commands: list[str]) -> tuple[float, float]:
        shutil.rmtree(folder / "workspace", ignore_errors=True)
        return measured(folder, *commands)

    ingest = [*RELREPORT, "ingest", "counts.csv", "log.csv", *READING]
    return {
        "floor": anew([*PYTHON, FLOOR]),
        "pandas": anew([*PYTHON, PANDAS]),
        "only storing the rows": anew([*PYTHON, STORING]),
        "ingest and indices": anew(ingest, [*RELREPORT, "indices", "--format", "csv"]),
        "run, a tenth": anew([*RELREPORT, "run", "counts.csv", "tenth.csv", *READING]),
        "run": anew([*RELREPORT, "run", "counts.csv", "log.csv", *READING]),
        "one more month": measured(folder, [*RELREPORT, "run", "month.csv"]),
    }


def start_up(folder: Path) -> None:
    measured(folder, [*RELREPORT, "demo"])
    commands = {
        "import duckdb": [*PYTHON, "import duckdb"],
        "--help": [*RELREPORT, "--help"],
        "indices on the demo": [*RELREPORT, "indices", "-w", "demo-workspace"],
    }
    turns = [[measured(folder, each)[0] for each in commands.values()] for _ in range(10)]
    best = [min(times) for times in zip(*turns, strict=True)]
    for name, seconds in zip(commands, best, strict=True):
        print(f"{name:22} {seconds:6.2f} s {seconds / best[0]:5.1f} × import duckdb")


def main(rows: int = 10_000_000, turns: int = 2) -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    found = defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        generate(Path(name), rows)
        for _ in range(turns):
            for work, result in one_turn(Path(name)).items():
                found[work].append(result)
        best = {work: min(results)[0] for work, results in found.items()}
        for work, seconds in best.items():
            megabytes = max(peak for _, peak in found[work])
            print(
                f"{work:22} {seconds:6.2f} s {seconds / best['floor']:5.1f} × the floor {megabytes:6,.0f} MB"
            )
        print(f"ten times the rows take {best['run'] / best['run, a tenth']:.1f} times as long")
        start_up(Path(name))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
