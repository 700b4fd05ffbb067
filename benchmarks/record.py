"""What a change to a long record costs, against one small ingest: python benchmarks/record.py [files]

Each is a whole command, from its start to its exit.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

RELREPORT = [sys.executable, "-P", "-m", "relreport"]
OUTAGES_A_DAY = 5


def export(name: str, days: range, lacking: str = "") -> str:
    lines = ["outage_id,feeder,start,duration_minutes,customers_affected"]
    for day in days:
        for n in range(OUTAGES_A_DAY):
            start = datetime(2025, 1, 1, 2 + 4 * n, (7 * day + n) % 60) + timedelta(days=day)
            if f"{day}-{n}" != lacking:
                lines.append(
                    f"{day}-{n},F{n},{start},{30 + (11 * day + n) % 200},{1 + (13 * day + n) % 90}"
                )
    Path(name).write_text("\n".join(lines), encoding="utf-8")
    return name


def command(*arguments: str) -> tuple[float, str]:
    began = time.perf_counter()
    ran = subprocess.run([*RELREPORT, *arguments], check=True, capture_output=True, text=True)
    return time.perf_counter() - began, ran.stdout


def measure(title: str, files: int, days: int, *style: str) -> None:
    os.environ["RELREPORT_WORKSPACE"] = f"{days}-days"
    names = [export(f"{days}-{n}.csv", range(n, n + days)) for n in range(files + 1)]
    command("ingest", *names[:-1], "--customers", "10000", *style)
    small, _ = command("ingest", names[-1])
    work = {
        "retract the first": ("retract", "1"),
        "retract one in the middle": ("retract", str(files // 2)),
        "amend an early outage": ("amend", "3-1", "--set", "customers_affected=7"),
        "rename a feeder": ("rename", "F1", "North"),
    }
    if not style:
        command("ingest", export("again.csv", range(5, 6), lacking="5-2"))
        (question,) = json.loads(command("review", "--format", "json")[1])
        work["answer a question"] = ("review", question["question"], "--answer", "remove")
    print(f"{files} {title}: one more takes {small:.2f} s")
    for name, arguments in work.items():
        seconds, _ = command(*arguments)
        print(f"  {name:28}{seconds:6.2f} s {seconds / small:5.1f} ×", flush=True)


def main(files: int = 300) -> None:
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            measure("daily files", files, 1)
            measure("windows of 30 days", files // 5, 30, "--style", "window")
        finally:
            os.chdir(home)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
