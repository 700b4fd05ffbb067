"""The whole service, with its own Prefect server. One run serves all the checks, as starting is slow."""

import os
import shutil
import signal
import subprocess
import sys

import httpx
import pytest
from serving import Service, until
from support import CASES, monthly, write

pytestmark = pytest.mark.slow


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


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_the_service_publishes_dropped_files_survives_kills_and_stops_cleanly(ws):
    service = Service(ws.path, "--sweep-seconds", "20")
    for name in ("customers.csv", "outages.csv"):
        write(ws.path / "inbox" / name, (CASES / "correction" / name).read_text("utf-8"))
    write(ws.path / "inbox/model.csv", "feeder,saifi\nF1,6")
    service.start()
    try:
        assert service.http.get("/healthz").status_code == 503
        until(lambda: service.system().get("saidi_minutes") == 36 and service.is_idle())
        assert "SAIDI was 36.00" in service.http.get("/").text
        assert (
            httpx.post(f"{service.prefect.base_url}flows/filter", trust_env=False).status_code
            == 401
        )
        second = subprocess.run(service.command, capture_output=True, text=True)
        assert (second.returncode, "being served already" in second.stderr) == (2, True)

        # A dropped file reaches the site through runs started by events, with their summaries.
        earlier = len(service.runs())
        shutil.copy(CASES / "correction/later.csv", ws.path / "inbox")
        until(lambda: service.system().get("saidi_minutes") == 25 and service.is_idle())
        by_events = [
            run["name"]
            for run in service.runs()[earlier:]
            if (run["created_by"] or {}).get("type") == "AUTOMATION"
        ]
        assert by_events == ["ingest", "model", "publish"]
        summaries = service.prefect.post("artifacts/filter", json={}).json()
        assert any(
            "later.csv: rows 2, accepted 2, replaced 1" in each["data"] for each in summaries
        )
        assert monthly(ws) == {"2025-03": 24, "2025-04": 1}  # commands work meanwhile

        # With its trigger gone, the event is lost and the sweep starts the run. Only that stage runs.
        automations = service.prefect.post("automations/filter", json={}).json()
        (trigger,) = [
            each for each in automations if each["trigger"]["expect"] == ["relreport.publish.due"]
        ]
        service.prefect.delete(f"automations/{trigger['id']}").raise_for_status()
        earlier = len(service.runs())
        write(ws.path / "relreport.toml", 'language = "es"')
        until(lambda: "el SAIDI fue" in service.http.get("/").text)
        assert [(run["name"], run["tags"]) for run in service.runs()[earlier:]] == [
            ("publish", ["sweep"])
        ]

        # Acknowledged rows outlast a kill of Prefect, and then of the service itself.
        receipts = [service.http.post("/api/outages", json=[posted(1)]).json()["receipt"]]
        os.kill(service.status()["processes"]["prefect"], signal.SIGKILL)
        until(lambda: service.http.get("/healthz").status_code == 503)
        receipts.append(service.http.post("/api/outages", json=[posted(2)]).json()["receipt"])
        until(lambda: service.http.get(receipts[1]).json()["state"] == "stored")
        receipts.append(service.http.post("/api/outages", json=[posted(3)]).json()["receipt"])
        orphans = service.status()["processes"].values()
        service.process.kill()
        service.process.communicate()
        until(lambda: not any(map(is_running, orphans)))
        service.start()
        for number in (1, 2, 3):
            assert (
                service.http.post("/api/outages", json=[posted(number)]).json()["receipt"]
                == receipts[number - 1]
            )
        until(lambda: service.system().get("saidi_minutes") == 28 and service.is_idle())
        assert [service.http.get(each).json()["rows"][0]["state"] for each in receipts] == [
            "accepted"
        ] * 3
        children = service.status()["processes"].values()
    finally:
        service.stop()
    assert (service.process.returncode, any(map(is_running, children))) == (0, False)
    password = (ws.path / "service/prefect-password").read_text(encoding="utf-8").partition(":")[2]
    assert not [
        log
        for log in (service.log, *ws.path.glob("service/*.log"))
        if password in log.read_text("utf-8")
    ]
    assert ws.check()["passed"].all()
