"""The flows, on real Prefect servers on loopback."""

import os
import re
import socket
import subprocess
import sys
import textwrap
import uuid

import httpx
import pytest
from listeners import Proxy, listening
from service_parts import HEADERLESS
from serving import RetryingTransport, Service, until
from support import CASES, COMMAND, ROOT, monthly, write

pytestmark = pytest.mark.slow
FILES = [CASES / "correction" / name for name in ("customers.csv", "outages.csv")]
FLOWS = ("run", "ingest", "compute", "compare", "calibrate", "publish")


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    ours = ("PREFECT_", "RELREPORT_")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return inherited | {
        "DO_NOT_TRACK": "true",  # relreport sets "1", so that a test can tell the two apart
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
        "NO_PROXY": "127.0.0.1",
    }


class Server:
    """A user's own server, with a password and CSRF protection, and the environment in which a client finds it."""

    def __init__(self, url, environment):
        self.environment = environment | {
            "PREFECT_API_URL": url,
            "PREFECT_API_AUTH_STRING": "me:pw",
        }
        self.api = httpx.Client(
            base_url=url,
            auth=("me", "pw"),
            transport=RetryingTransport(),
            trust_env=False,
            timeout=60,
        )

    def sign_in(self):
        client = str(uuid.uuid4())
        token = self.api.get("csrf-token", params={"client": client}).json()["token"]
        self.api.headers.update({"Prefect-Csrf-Client": client, "Prefect-Csrf-Token": token})

    def is_up(self):
        try:
            return self.api.get("health").is_success
        except httpx.TransportError:
            return False

    def post(self, path, **body):
        return self.api.post(path, json=body).raise_for_status().json()

    def runs(self, since=()):
        """Return the flow and the state of each run that has begun, by its id."""
        names = {flow["id"]: flow["name"] for flow in self.post("flows/filter")}
        return {
            each["id"]: (names[each["flow_id"]], each["state_type"])
            for each in self.post("flow_runs/filter")
            if each["id"] not in since and each["state_type"] != "SCHEDULED"
        }


@pytest.fixture(scope="module")
def server(environment):
    """One server for all of these tests, since it is slow to start."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    server = Server(f"http://127.0.0.1:{port}/api", environment)
    app = ["--factory", "prefect.server.api.server:create_app"]
    guarded = {
        "PREFECT_SERVER_API_AUTH_STRING": "me:pw",
        "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "true",
    }
    with subprocess.Popen(
        [sys.executable, "-m", "uvicorn", *app, "--host", "127.0.0.1", "--port", str(port)],
        env=server.environment | guarded | {"PREFECT_UI_ENABLED": "0"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            until(lambda: process.poll() is not None or server.is_up())
            server.sign_in()
            yield server
        finally:
            process.terminate()


def python(environment, *arguments):
    ran = subprocess.run(
        [sys.executable, "-P", *arguments], env=environment, capture_output=True, encoding="utf-8"
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran


def run(environment, *files):
    return subprocess.run(
        [*COMMAND, "run", "--prefect", *files],
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )


def work_once(server, pool):
    worker = ["worker", "start", "--pool", pool, "--type", "process", "--run-once"]
    return python(server.environment, "-m", "prefect", *worker)


def test_a_temporary_server_gives_the_same_numbers_and_no_proxy_its_password(ws, environment):
    with listening(Proxy) as proxy:
        office = {"http_proxy": f"http://127.0.0.1:{proxy.port}", "no_proxy": "intranet.example"}
        ran = run(environment | office, *FILES)
    assert proxy.heard == []
    assert (ran.returncode, "Traceback" in ran.stderr) == (0, False), ran.stderr
    assert "SAIDI 36.00" in ran.stdout
    assert monthly(ws) == {"2025-03": 36}


def test_the_users_own_server_records_a_flow_for_each_stage(ws, server):
    own, earlier = server.environment, server.runs()
    ran = run(own, *FILES, write("model.csv", "feeder,saifi\nF1,6"), "--cluster", "local")
    assert (ran.returncode, "Traceback" in ran.stderr) == (0, False), ran.stderr
    pieces = [each for each in server.post("task_runs/filter") if each["name"].startswith("packed")]
    refused = run(own, CASES / "ambiguous-dates/outages.csv", write("bare.csv", HEADERLESS))
    runs = sorted(server.runs(since=earlier).values())
    assert (refused.returncode, "--day-first" in refused.stderr, "Traceback" in refused.stderr) == (
        2,
        True,
        False,
    )
    assert refused.stderr.count("Reading outages.csv") == 1  # bad input is not retried
    completed = [(f"relreport-{name}", "COMPLETED") for name in FLOWS]
    assert pieces  # the files were staged by workers, as task runs
    assert monthly(ws) == {"2025-03": 36}
    assert runs == sorted([*completed, ("relreport-ingest", "FAILED"), ("relreport-run", "FAILED")])
    recorded = str([server.post(f"{kind}/filter") for kind in ("logs", "flow_runs", "task_runs")])
    assert ("Ana Ruiz" in refused.stderr, "Ana Ruiz" in recorded) == (True, False)
    assert "Input was refused" in recorded
    stranger = run(own | {"PREFECT_API_AUTH_STRING": "me:wrong"})
    assert (stranger.returncode, "Traceback" in stranger.stderr) == (1, False)
    assert "does not let us in. Set PREFECT_API_AUTH_STRING" in stranger.stderr
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        own = own | {"PREFECT_API_URL": f"http://127.0.0.1:{deaf.getsockname()[1]}/api"}
        assert "does not answer" in run(own).stderr


def test_the_service_runs_on_the_users_own_server_and_says_when_it_is_not_let_in(ws, server):
    ws.ingest(*FILES)
    stranger = Service(ws.path, **server.environment | {"PREFECT_API_AUTH_STRING": "me:wrong"})
    with stranger.running():
        assert "does not let us in" in until(stranger.failures)["prefect"]
        assert stranger.http.get("/healthz").status_code == 503
    assert "Traceback" not in (ws.path / "service/runner.log").read_text(encoding="utf-8")
    earlier = server.runs()
    with Service(ws.path, **server.environment).running() as service:
        until(lambda: {state for _, state in server.runs(earlier).values()} == {"COMPLETED"})
        assert (service.system()["saidi_minutes"], service.failures()) == (36, {})


def test_importing_the_flows_changes_neither_environment_nor_logging(environment):
    script = """
        import logging, os
        from prefect import flow

        def state(names):
            loggers = map(logging.getLogger, names)
            return dict(os.environ), [
                (each.level, each.disabled, each.propagate, [(h.level, h.filters[:]) for h in each.handlers])
                for each in loggers
            ]

        names = ["", "relreport", *logging.root.manager.loggerDict]
        before = state(names)
        import relreport.flows.pipeline
        assert state(names) == before
    """
    python(environment, "-c", textwrap.dedent(script))


def test_a_python_caller_gets_frames_retries_and_its_environment_back(ws, server):
    script = """
        import json, logging, os, sys
        import pandas as pd
        from relreport import Workspace

        class Spy:
            def find_spec(self, name, *_):
                if name == "prefect":
                    at_import.append(os.environ["DO_NOT_TRACK"])

        def mapper(work, *columns):
            mapped.append(work)
            return map(work, *columns)

        before, at_import, mapped = dict(os.environ), [], []
        sys.meta_path.insert(0, Spy())
        frames = [pd.read_csv(path) for path in sys.argv[1:]]
        months = Workspace().run(frames, prefect=True, cluster=mapper)
        assert (months["saidi_minutes"].tolist(), bool(mapped)) == ([36], True)
        assert (at_import, dict(os.environ)) == (["1"], before)
        logging.getLogger("relreport").warning("Our warnings still show")
        logging.getLogger("prefect").warning("So do Prefect's")

        from relreport.flows import pipeline
        from relreport.pipeline import stages

        def full_disk_once(warehouse):
            stages.write_site = write_site
            raise OSError("No space left on device")

        write_site, stages.write_site = stages.write_site, full_disk_once
        pipeline.run_stage.retry_delay_seconds = 0
        results = pipeline.run("workspace", ["model.csv"])
        assert stages.write_site is write_site
        assert json.loads(json.dumps(results, allow_nan=False)) == results
        assert list(results) == list(stages.STAGES)
        assert os.path.exists(results["publish"]["rows"][0]["file"])
        assert [row["accepted"] for row in results["ingest"]["rows"]] == [1]
        assert results["compare"]["rows"] and results["calibrate"]["rows"]
    """
    write("model.csv", "feeder,saifi\nF1,6")
    said = python(server.environment, "-c", textwrap.dedent(script), *FILES).stderr
    assert ("Our warnings still show" in said, "So do Prefect's" in said) == (True, True)


def test_the_manuals_deployments_load_and_a_process_worker_runs_them(ws, server):
    manual = (ROOT / "docs/prefect.md").read_text(encoding="utf-8")
    (deploy,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    load = """
        from prefect import get_client
        from prefect.flows import load_flow_from_entrypoint

        with get_client(sync_client=True) as client:
            for each in (d for d in client.read_deployments() if d.name == "town"):
                print(load_flow_from_entrypoint(each.entrypoint, use_placeholder_flow=False).name)
    """
    server.post("work_pools/", name="outages", type="process")
    loaded = python(server.environment, "-c", deploy + textwrap.dedent(load)).stdout.split()
    assert sorted(loaded) == sorted(f"relreport-{name}" for name in FLOWS)

    earlier = server.runs()
    deployment = server.api.get("deployments/name/relreport-run/town").json()["id"]
    server.post(
        f"deployments/{deployment}/create_flow_run",
        parameters={"files": [str(FILES[1])], "options": {"customers": 500}},
        state={"type": "SCHEDULED"},
    )
    said = work_once(server, "outages")
    completed = [(f"relreport-{name}", "COMPLETED") for name in FLOWS]
    assert sorted(server.runs(since=earlier).values()) == sorted(completed), said
    assert monthly(ws) == {"2025-03": 36_000 / 500}  # the case's customer-minutes
    assert (ws.path / "site/index.html").exists()


def test_a_deployment_refuses_a_relative_workspace_that_its_worker_would_delete(server):
    server.post("work_pools/", name="relative", type="process")
    deployment = server.post(
        "deployments/",
        name="relative",
        flow_id=server.post("flows/", name="relreport-run")["id"],
        entrypoint="relreport.flows.pipeline.run",
        work_pool_name="relative",
        parameters={"workspace": "town", "files": [str(FILES[1])]},
    )
    earlier = server.runs()
    started = server.post(
        f"deployments/{deployment['id']}/create_flow_run", state={"type": "SCHEDULED"}
    )
    work_once(server, "relative")
    message = server.api.get(f"flow_runs/{started['id']}").json()["state"]["message"]
    server.api.delete(f"deployments/{deployment['id']}")
    assert '"town" is a relative path' in message
    assert "Set the parameter workspace to an absolute path" in message
    failed = [("relreport-ingest", "FAILED"), ("relreport-run", "FAILED")]
    assert sorted(server.runs(since=earlier).values()) == failed
