"""A running `relreport serve`, on loopback, for the tests and the benchmark."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from relreport.service import publication


def until(condition, seconds=300, pause=0.25):
    """Wait for a condition. The limit only keeps a broken run from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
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
    def __init__(self, root, *options, python=sys.executable, command="serve", **environment):
        self.root = Path(root)
        own = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "RELREPORT_"))}
        self.environment = own | environment
        serve = [command, "-w", self.root, "--port", "0", *options]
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
        if "PREFECT_API_URL" in self.environment:
            return self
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

    @contextmanager
    def running(self):
        try:
            yield self.start()
        finally:
            self.stop()

    def status(self):
        return self.http.get("/api/status").json()

    def is_idle(self):
        status = self.status()
        return all(status["health"].values()) and not status["pending"] and not status["unsettled"]

    def failures(self):
        return {each["part"]: each["reason"] for each in self.http.get("/api/failures").json()}

    def system(self):
        """Return the system's published indices, or {} before the first publication."""
        rows = self.http.get("/api/indices", params={"by": "system", "period": "all"}).json()
        return rows[0] if rows else {}

    def figures(self):
        """Return the newest publication of the figures. Looking costs the service nothing."""
        return publication.current(self.root, publication.FIGURES)

    def runs(self, flow="relreport-service"):
        """List a flow's runs that have started, in order. With no flow, list all."""
        started = {"start_time": {"is_null_": False}}
        flows = flow and {"name": {"any_": [flow]}}
        body = {"sort": "START_TIME_ASC", "flows": flows, "flow_runs": started}
        return self.prefect.post("flow_runs/filter", json=body).json()
