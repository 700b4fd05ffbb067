"""A running `relreport serve`, on loopback, for the tests and the benchmark."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import httpx


def until(condition, seconds=300):
    """Wait for a condition. The limit only keeps a broken run from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.25)
    return found


class RetryingTransport(httpx.HTTPTransport):
    """Asks again after a 503, as Prefect's own client does: it means that the database is busy."""

    def handle_request(self, request):
        for _ in range(20):
            if (response := super().handle_request(request)).status_code != 503:
                return response
            response.close()
            time.sleep(0.25)
        return super().handle_request(request)


class Service:
    def __init__(self, root, *options, python=sys.executable, **environment):
        self.root = Path(root)
        own = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "RELREPORT_"))}
        self.environment = own | environment
        serve = ["serve", "-w", self.root, "--port", "0", *options]
        self.command = [python, "-P", "-m", "relreport", *serve]
        self.log = self.root.with_name("serve.log")

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, env=self.environment, stdout=subprocess.PIPE, stderr=log, text=True
            )
        said = "".join(self.process.stdout.readline() for _ in range(3))
        address, prefect = re.findall(r"http://\S+", said)
        self.http = httpx.Client(base_url=address, trust_env=False, timeout=60)
        name, password = (
            (self.root / "service/prefect-password").read_text(encoding="utf-8").split(":")
        )
        self.prefect = httpx.Client(
            base_url=f"{prefect}api",
            auth=(name, password),
            transport=RetryingTransport(),
            trust_env=False,
            timeout=60,
        )
        return self

    def stop(self):
        self.process.terminate()
        self.process.communicate()

    def status(self):
        return self.http.get("/api/status").json()

    def is_idle(self):
        status = self.status()
        return all(status["health"].values()) and not status["pending"] and not status["unsettled"]

    def system(self):
        """Return the system's published indices, or {} before the first publication."""
        rows = self.http.get("/api/indices", params={"by": "system", "period": "all"}).json()
        return rows[0] if rows else {}

    def runs(self):
        return self.prefect.post(
            "flow_runs/filter",
            json={"sort": "START_TIME_ASC", "flow_runs": {"start_time": {"is_null_": False}}},
        ).json()
