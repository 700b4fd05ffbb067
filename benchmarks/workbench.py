"""The list of outages on a large log, against DuckDB merely reading that: python benchmarks/workbench.py [rows]"""

import logging
import os
import sys
import tempfile
from pathlib import Path

from scale import FLOOR, ZONE, generate, measured
from service import seconds_of

from relreport import Workspace

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from service_parts import client

PAGES = {
    "The first page of all outages": "outages",
    "Page 1,000": "outages?page=1000",
    "One month": "outages?from=2020-06&to=2020-06",
    "One feeder": "outages?feeder=F7",
    "One class of causes": "outages?where=cause_class=animals",
    "A search of every row": "outages?search=OT-123456",
    "Sorted by customer-minutes": "outages?order=-customer_minutes",
    "One outage": "outage?outage_id=OT-12345",
}


def main(rows: int = 10_000_000) -> None:
    logging.getLogger("relreport").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        generate(folder, rows)
        floor, _ = measured(folder, [sys.executable, "-c", FLOOR])
        ws = Workspace(folder / "workspace")
        ws.ingest(folder / "log.csv", folder / "counts.csv", timezone=ZONE)
        http = client(ws)
        print(f"{rows:,} rows on {os.cpu_count()} cores. The floor: {floor:.1f} s")
        for label, page in PAGES.items():
            seconds = seconds_of(lambda page=page: http.get(f"/work/{page}").raise_for_status())
            print(f"{label}: {seconds:.1f} s, {seconds / floor:.1f} floors", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
