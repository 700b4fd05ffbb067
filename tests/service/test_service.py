"""The whole service, with its own Prefect server. One run serves all the checks, as starting is slow."""

import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import uuid
from contextlib import closing
from datetime import UTC, datetime

import httpx
import pytest
from listeners import Proxy, Webhook, listening
from postgres import PASSWORD
from service_parts import HEADERLESS
from serving import Service, until
from support import CASES, log, monthly, rare, row, write

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="uses signals")]
SOURCE = """
[sources.oms]
style = "changes"
url_env = "RELREPORT_OMS_URL"
query = "select * from tickets where modified >= :since"
changed = "modified"
every_minutes = {minutes}
"""
TICKETS = """drop table if exists tickets; create table tickets (outage_id text, feeder text,
started timestamp, duration_minutes integer, customers_affected integer, modified timestamp)"""


def is_running(process_id):
    listed = subprocess.run(
        ["ps", "-o", "stat=", "-p", str(process_id)], capture_output=True, text=True
    )
    return listed.stdout.strip()[:1] not in ("", "Z")


def posted(number):
    return {
        "row_id": number,
        "feeder": "F1",
        "start": f"2025-05-{number:02} 10:00",
        "duration_minutes": 10,
        "customers_affected": 100,
    }


def ticket(number):
    """Like a posted row, a ticket is 1,000 customer-minutes: one minute of the case's SAIDI."""
    return f"insert into tickets values ('T{number}', 'F1', '2025-06-{number:02} 10:00', 10, 100, now())"


def reaches(service, saidi_minutes):
    until(lambda: service.system().get("saidi_minutes") == saidi_minutes and service.is_idle())


def kill(service, role):
    os.kill(service.status()["processes"][role], signal.SIGKILL)


def kill_all_and_restart(service):
    orphans = service.status()["processes"].values()
    service.process.kill()
    service.process.communicate()
    until(lambda: not any(map(is_running, orphans)))
    service.start()


def deployment(service, kind):
    found = service.prefect.post("deployments/filter", json={}).json()
    return next(each for each in found if each["name"].startswith(f"{kind}-"))


def emit(service, kind):
    key = deployment(service, kind)["name"].partition("-")[2]
    event = {
        "id": str(uuid.uuid4()),
        "occurred": datetime.now(UTC).isoformat(),
        "event": f"relreport.{kind}.due",
        "resource": {"prefect.resource.id": f"relreport.workspace.{key}"},
    }
    service.prefect.post("events", json=[event]).raise_for_status()


def states(service, flow):
    return [run["state_type"] for run in service.runs(flow)]


def test_the_service_publishes_files_and_pulls_survives_kills_and_stops_cleanly(ws, postgres):
    for name in ("customers.csv", "outages.csv"):
        write(ws.path / "inbox" / name, (CASES / "correction" / name).read_text("utf-8"))
    write(ws.path / "inbox/bare.csv", HEADERLESS)
    postgres.run(TICKETS)
    with listening(Webhook) as hook, listening(Proxy) as proxy:
        service = Service(
            ws.path,
            *("--sweep-seconds", "10", "--silent-days", "99999"),
            RELREPORT_NOTIFY=f"json://localhost:{hook.port}",
            RELREPORT_OMS_URL=postgres.url,
            http_proxy=f"http://127.0.0.1:{proxy.port}",
            no_proxy="localhost",
        )
        with service.running():
            assert service.http.get("/healthz").status_code == 503
            reaches(service, 36)
            assert "SAIDI was 36.00" in service.http.get("/").text
            unsigned = httpx.post(f"{service.prefect.base_url}flows/filter", trust_env=False)
            second = subprocess.run(service.command, capture_output=True, text=True)
            assert (unsigned.status_code, second.returncode) == (401, 2)
            assert "being served already" in second.stderr
            a_dropped_file_runs_the_real_flows(service, ws)
            others_start_runs_by_event_and_by_deployment(service)
            a_pull_is_killed_and_its_database_goes_down(service, postgres, hook)
            acknowledged_rows_outlast_kills_and_old_runs_are_pruned(service)
            children = service.status()["processes"].values()
    assert (service.process.returncode, any(map(is_running, children))) == (0, False)
    assert proxy.heard == []
    password = (ws.path / "service/prefect-password").read_text(encoding="utf-8").partition(":")[2]
    records = [service.log, *ws.path.glob("service/*.log"), *ws.path.glob("service/prefect/*.db*")]
    kept = b"".join(path.read_bytes() for path in records) + str(hook.heard).encode()
    assert b"bare.csv was refused" in kept
    secrets = (password, "Ana Ruiz", PASSWORD, postgres.url.split(":")[2].partition("@")[0])
    assert [each for each in secrets if each.encode() in kept] == []
    assert ws.check()["passed"].all()


def a_dropped_file_runs_the_real_flows(service, ws):
    earlier = len(service.runs(None))
    shutil.copy(CASES / "correction/later.csv", ws.path / "inbox")
    reaches(service, 25)
    flows = {f["id"]: f["name"] for f in service.prefect.post("flows/filter", json={}).json()}
    until(lambda: set(states(service, None)) == {"COMPLETED"})
    ran = [
        run["name"] if run["deployment_id"] else flows[run["flow_id"]]
        for run in service.runs(None)[earlier:]
    ]
    assert ran == [
        "ingest",
        "relreport-ingest",
        "relreport-compute",
        "publish",
        "relreport-publish",
    ]
    summaries = service.prefect.post("artifacts/filter", json={}).json()
    (summary,) = [s for s in summaries if "later.csv: rows 2, accepted 2, replaced 1" in s["data"]]
    assert summary["key"] == f"relreport-{deployment(service, 'ingest')['name']}"
    announced = {"filter": {"event": {"name": ["relreport.ingest.due"]}}}
    until(lambda: service.prefect.post("events/filter", json=announced).json()["total"] >= 2)
    assert monthly(ws) == {"2025-03": 24, "2025-04": 1}  # commands work meanwhile


def others_start_runs_by_event_and_by_deployment(service):
    earlier = len(service.runs())
    emit(service, "model")
    emit(service, "monthly")
    path = f"deployments/{deployment(service, 'ingest')['id']}/create_flow_run"
    service.prefect.post(path, json={"state": {"type": "SCHEDULED"}}).raise_for_status()
    wanted = {(name, "COMPLETED") for name in ("model", "monthly", "ingest")}
    until(lambda: wanted <= {(run["name"], run["state_type"]) for run in service.runs()[earlier:]})
    assert deployment(service, "monthly")["schedules"][0]["schedule"]["cron"] == "0 6 2 * *"


def a_pull_is_killed_and_its_database_goes_down(service, postgres, hook):
    waiting = "select 1 from pg_stat_activity where wait_event_type = 'Lock'"
    postgres.run(ticket(1))
    with postgres.connect() as busy:
        busy.execute("lock table tickets")
        write(service.root / "relreport.toml", SOURCE.format(minutes=600))
        until(lambda: postgres.run(waiting))
        service.http.post("/api/outages", json=[posted(1)])
        until(lambda: service.system()["saidi_minutes"] == 26)  # a slow database holds up no POST
        kill(service, "runner")
    reaches(service, 27)
    until(lambda: states(service, "relreport-pull") == ["CRASHED", "COMPLETED"])
    until(lambda: set(states(service, None)) == {"CRASHED", "COMPLETED"})

    postgres.run(ticket(2))
    postgres.stop()
    try:
        emit(service, "pull")
        until(lambda: "pull:oms" in service.failures())
        assert service.http.get("/healthz").json()["pull"] is False
        until(lambda: any("pull:oms" in title for title, _ in hook.heard))
    finally:
        postgres.start()
    reaches(service, 28)
    assert sum("pull:oms" in title for title, _ in hook.heard) == 1
    failed = {"task_runs": {"state": {"type": {"any_": ["FAILED"]}}}}
    tries = until(lambda: service.prefect.post("task_runs/filter", json=failed).json())
    assert {each["run_count"] for each in tries if each["name"] == "pull"} == {3}


def acknowledged_rows_outlast_kills_and_old_runs_are_pruned(service):
    old = service.runs()[0]
    database = sqlite3.connect(service.root / "service/prefect/prefect.db", timeout=60)
    with closing(database), database:
        ageing = "update flow_run set end_time = datetime('now', '-8 days') where id = ?"
        assert database.execute(ageing, [old["id"]]).rowcount == 1

    kill(service, "prefect")
    until(lambda: "prefect" in service.failures())
    receipts = [service.http.post("/api/outages", json=[posted(2)]).json()["receipt"]]
    until(lambda: service.http.get(receipts[0]).json()["state"] == "stored")
    receipts.append(service.http.post("/api/outages", json=[posted(3)]).json()["receipt"])
    kill_all_and_restart(service)
    again = [service.http.post("/api/outages", json=[posted(n)]).json()["receipt"] for n in (2, 3)]
    reaches(service, 30)
    assert again == receipts
    assert [service.http.get(r).json()["rows"][0]["state"] for r in receipts] == ["accepted"] * 2
    until(lambda: not {"RUNNING", "PENDING"} & set(states(service, None)))
    until(lambda: service.prefect.get(f"flow_runs/{old['id']}").status_code == 404)


@rare
def test_kills_at_any_moment_of_pulls_posts_and_files_lose_and_double_nothing(ws, postgres):
    postgres.run(TICKETS)
    write(ws.path / "relreport.toml", "customers = 1000" + SOURCE.format(minutes=0.05))
    service = Service(ws.path, "--sweep-seconds", "2", RELREPORT_OMS_URL=postgres.url)
    chance, victims = random.Random(1), [*["runner"] * 4, "prefect", "all"] * 2
    with service.running():
        for number, victim in enumerate(victims, start=1):
            until(lambda: service.status()["health"]["runner"])
            postgres.run(ticket(number))
            service.http.post("/api/outages", json=[posted(number)]).raise_for_status()
            log(ws.path / f"inbox/{number}.csv", row(number, number, 10, 100, "F2", "2025-07"))
            time.sleep(chance.uniform(0, 12))
            if victim == "all":
                kill_all_and_restart(service)
            else:
                kill(service, victim)
                until(service.failures)
        until(lambda: service.system().get("saidi_minutes") == 3 * len(victims))
        write(ws.path / "relreport.toml", "customers = 1000" + SOURCE.format(minutes=600))
        reaches(service, 3 * len(victims))
        left = {"flow_runs": {"state": {"type": {"any_": ["RUNNING", "PENDING"]}}}}
        until(lambda: service.prefect.post("flow_runs/count", json=left).json() == 0)
    assert ws.check()["passed"].all()
