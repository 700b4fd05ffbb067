"""The flows, on real Prefect servers on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request

import pytest
from support import CASES, COMMAND, monthly, write

pytestmark = pytest.mark.slow
FILES = [CASES / "correction" / name for name in ("customers.csv", "outages.csv")]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@pytest.fixture
def environment(tmp_path_factory):
    own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    quiet = {
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "NO_PROXY": "127.0.0.1",
    }
    return own | quiet | {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect"))}


def run(environment, *files):
    return subprocess.run(
        [*COMMAND, "run", "--prefect", *files],
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )


def test_a_temporary_server_gives_the_same_numbers(ws, environment):
    ran = run(environment, *FILES)
    assert (ran.returncode, "Traceback" in ran.stderr) == (0, False), ran.stderr
    assert "SAIDI 36.00" in ran.stdout
    assert monthly(ws) == {"2025-03": 36}


def test_the_users_own_server_records_a_flow_for_each_stage(ws, environment):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    api = f"http://127.0.0.1:{port}/api"
    own = environment | {"PREFECT_API_URL": api}

    def listed(path):
        request = urllib.request.Request(
            f"{api}/{path}/filter", b"{}", {"Content-Type": "application/json"}
        )
        with DIRECT.open(request) as reply:
            return json.load(reply)

    factory = [
        "--factory",
        "prefect.server.api.server:create_app",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    unseen = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    server = subprocess.Popen(
        [sys.executable, "-m", "uvicorn", *factory], env=own | {"PREFECT_UI_ENABLED": "0"}, **unseen
    )
    try:
        while server.poll() is None:
            try:
                listed("flows")
                break
            except OSError:
                time.sleep(0.5)
        ran = run(own, *FILES, write("model.csv", "feeder,saifi\nF1,6"), "--cluster", "local")
        assert (ran.returncode, "Traceback" in ran.stderr) == (0, False), ran.stderr
        pieces = [each for each in listed("task_runs") if each["name"].startswith("packed")]
        refused = run(own, CASES / "ambiguous-dates/outages.csv")
        names = {flow["id"]: flow["name"] for flow in listed("flows")}
        runs = sorted((names[each["flow_id"]], each["state_type"]) for each in listed("flow_runs"))
    finally:
        server.terminate()
        server.wait()
    assert (refused.returncode, "--day-first" in refused.stderr, "Traceback" in refused.stderr) == (
        2,
        True,
        False,
    )
    assert refused.stderr.count("Reading outages.csv") == 1  # bad input is not retried
    completed = [
        (f"relreport-{n}", "COMPLETED")
        for n in ("run", "ingest", "compute", "compare", "calibrate", "publish")
    ]
    assert pieces  # the files were staged by workers, as task runs
    assert monthly(ws) == {"2025-03": 36}
    assert runs == sorted([*completed, ("relreport-ingest", "FAILED"), ("relreport-run", "FAILED")])
    assert "does not answer" in run(own).stderr
