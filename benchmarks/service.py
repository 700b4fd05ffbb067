"""The service on loopback: python benchmarks/service.py [files] [posts]

It starts from 20,000 rows and a model. Latencies are medians of three, each from an idle service.
"""

import logging
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from itertools import count, islice
from pathlib import Path
from statistics import median

import psutil

from relreport import Workspace

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from serving import Service, until

HEADER = "outage_id,feeder,start,duration_minutes,customers_affected"
SUMS = ("customers_interrupted", "customer_minutes")
STORED_ROWS, ROWS_IN_A_FILE, REPEATS = 20_000, 10, 3


class Feed:
    """Gives each outage once, as a file or a POST, and adds up what it has given."""

    def __init__(self) -> None:
        self.numbers, self.sums = count(), dict.fromkeys(SUMS, 0)

    def outage(self, number: int) -> list[object]:
        start = f"2025-{number % 12 + 1:02}-{number % 28 + 1:02} {number % 24:02}:{number % 59:02}"
        minutes, customers = 6 + number % 200, 1 + number % 97
        self.sums["customers_interrupted"] += customers
        self.sums["customer_minutes"] += customers * minutes
        return [number, f"F{number % 30}", start, minutes, customers]

    def write(self, folder: Path, rows: int) -> Path:
        outages = [self.outage(number) for number in islice(self.numbers, rows)]
        path = folder / f"{outages[0][0]}.csv"
        lines = (",".join(map(str, each)) for each in outages)
        path.write_text("\n".join([HEADER, *lines]), encoding="utf-8")
        return path

    def post(self, service: Service) -> int:
        number = next(self.numbers)
        row = dict(zip(HEADER.split(","), self.outage(number), strict=True), row_id=number)
        return service.http.post("/api/outages", json=[row]).status_code

    def is_published(self, service: Service) -> bool:
        found = service.system()
        return all(found[name] == self.sums[name] for name in SUMS)


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def latencies(service: Service, feed: Feed) -> None:
    def until_published(send: Callable[[], object]) -> None:
        before = service.figures()
        send()
        until(lambda: service.figures() != before, pause=0.02)
        assert feed.is_published(service)

    def amend() -> None:
        """Give the first outage, which lasts six minutes, one more customer."""
        feed.sums["customers_interrupted"] += 1
        feed.sums["customer_minutes"] += 6
        change = {"set": {"customers_affected": next(customers)}, "reason": "A benchmark"}
        service.http.post("/api/amend", json={"outage_id": "0", **change}).raise_for_status()

    customers = count(2)
    importing = [sys.executable, "-c", "from prefect import flow"]
    ways = {
        "Importing Prefect": lambda: subprocess.run(importing, check=True),
        "A POST to /api/indices": lambda: until_published(lambda: feed.post(service)),
        "A dropped file to /api/indices": lambda: until_published(
            lambda: feed.write(service.root / "inbox", ROWS_IN_A_FILE)
        ),
        "An amendment in the workbench to /api/indices": lambda: until_published(amend),
    }
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(REPEATS):
        for name, work in ways.items():
            until(service.is_idle)
            times[name].append(seconds_of(work))
    floor = median(times["Importing Prefect"])
    for name, seconds in times.items():
        print(f"{name}: {median(seconds):.1f} s, {median(seconds) / floor:.1f} imports of Prefect")


def idle_memory(service: Service) -> None:
    until(service.is_idle)
    time.sleep(6)
    ids = {"serve": service.process.pid, **service.status()["processes"]}
    usage = {role: psutil.Process(each).memory_full_info() for role, each in ids.items()}
    for measure, meaning in (("rss", "resident"), ("pss", "with shared pages counted once")):
        sizes = {role: getattr(each, measure, 0) / 2**20 for role, each in usage.items()}
        parts = ", ".join(f"{role} {size:.0f}" for role, size in sizes.items())
        print(f"Idle memory, {meaning}: {sum(sizes.values()):.0f} MB ({parts})")


def burst(service: Service, feed: Feed, files: int, posts: int) -> None:
    statuses: list[int] = []
    done = threading.Event()

    def poll() -> None:
        while not done.wait(0.5):
            pages = ("/", "/api/indices?by=system", "/api/status", "/healthz")
            statuses.extend(service.http.get(page).status_code for page in pages)

    readers = [threading.Thread(target=poll) for _ in range(2)]
    for reader in readers:
        reader.start()
    started, runs = time.perf_counter(), len(service.runs())
    for number in range(max(files, posts)):
        if number < files:
            feed.write(service.root / "inbox", ROWS_IN_A_FILE)
        if number < posts:
            statuses.append(feed.post(service))
    until(lambda: feed.is_published(service) and service.is_idle(), 3600, pause=1)
    done.set()
    for reader in readers:
        reader.join()
    taken, runs = time.perf_counter() - started, len(service.runs()) - runs
    print(f"{files} files and {posts} POSTs: {taken:.0f} s, {runs} runs, and exact totals")
    print(f"Statuses of the replies: {dict(Counter(statuses))}")
    assert max(statuses) < 500


def main(files: int = 200, posts: int = 1000) -> None:
    logging.getLogger("relreport").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        folder, feed = Path(name), Feed()
        tables = [feed.write(folder, STORED_ROWS)]
        for column, value in (("saifi", 2), ("customers", 900)):
            tables.append(folder / f"{column}.csv")
            rows = "".join(f"F{number},{value}\n" for number in range(30))
            tables[-1].write_text(f"feeder,{column}\n{rows}", encoding="utf-8")
        Workspace(folder / "workspace").ingest(*tables)
        service = Service(folder / "workspace").start()
        try:
            latencies(service, feed)
            idle_memory(service)
            if files or posts:
                burst(service, feed, files, posts)
                idle_memory(service)
        finally:
            service.stop()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
