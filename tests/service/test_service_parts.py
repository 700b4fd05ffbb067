"""The service's parts without Prefect: routes, the inbox, the stages and the notices."""

import json
import sys
import threading
import zipfile
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest
from fastapi.testclient import TestClient
from support import (
    CASES,
    HEADER,
    NETWORKS,
    ROOT,
    by,
    case,
    log,
    monthly,
    rare,
    real,
    row,
    total,
    write,
)

from relreport import Workspace
from relreport.base.months import add_months
from relreport.service import inbox, posting, publication, routes
from relreport.service.notifier import Notifier
from relreport.service.progress import Progress
from relreport.service.spool import Spool
from relreport.service.stage_runner import run_stage
from relreport.warehouse import store

ROW = {
    "outage_id": 1,
    "feeder": "F1",
    "start": "2025-03-04T10:00",
    "end": "2025-03-04T11:00",
    "customers_affected": 10,
}


def client(ws, token=None):
    ws.init()
    Spool(ws.path).tidy()
    return TestClient(
        routes.create_app(ws.path, token, dict, dict), base_url="http://127.0.0.1:8000"
    )


@pytest.fixture
def http(ws):
    return client(ws)


def settle(ws):
    """Run the stages that are due until none is, and list them."""
    done = []
    while due := Progress(ws.path).due():
        run_stage(ws.path, due[0])
        done.append(due[0])
    return done


@pytest.mark.slow
@rare
def test_alpine_posted_a_row_at_a_time_gives_what_the_file_gives(ws, http):
    path = real("new-zealand/alpine-energy.csv")
    for number, cells in enumerate(
        pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")
    ):
        assert http.post("/api/outages", json=[cells | {"row_id": number}]).status_code == 202
    ws.init(customers=33924)
    settle(ws)
    whole = Workspace("whole")
    whole.ingest(path, customers=33924)
    assert len(ws.status()) == 1
    for scope in ("all", "normalized"):
        pd.testing.assert_frame_equal(ws.indices(scope=scope), whole.indices(scope=scope))


def test_a_post_changes_only_its_own_row_and_repeating_it_is_harmless(ws, http):
    named, still_open = ROW | {"row_id": "a"}, ROW | {"end": None, "customers_affected": 5}
    bodies = [
        [named],
        [still_open],
        [named | {"customers_affected": 20}],
        [named],
        [still_open | {"end": "2025-03-04T12:00"}],
    ]
    replies = [http.post("/api/outages", json=body).json() for body in bodies]
    assert replies[3] == replies[0]
    assert http.get(replies[1]["receipt"]).json()["state"] == "queued"
    settle(ws)
    assert [http.get(reply["receipt"]).json()["rows"][0]["state"] for reply in replies[:3]] == [
        "accepted",
        "open",
        "accepted",
    ]
    assert http.post("/api/outages", json=bodies[0]).json()["state"] == "stored"
    assert (settle(ws), total(ws)["cid_minutes"], len(ws.quality("open"))) == ([], 1200 + 600, 0)
    http.post("/api/outages?covers=2025-04", json=[])
    settle(ws)
    assert monthly(ws, "aci") == {"2025-03": 25, "2025-04": 0}


@pytest.mark.slow
def test_a_feed_and_a_file_of_one_source_count_no_row_twice(ws, http):
    def after_posting(row, **options):
        http.post("/api/outages", json=[ROW | row], **options).raise_for_status()
        settle(ws)
        return total(ws)["aci"]

    first, second = (f"{n},F1,2025-03-04 10:00,2025-03-04 11:00,10" for n in (1, 2))
    ws.ingest(log("a.csv", first, "3,F1,2025-03-04 10:00,,5"))
    assert after_posting({"row_id": "a"}) == 10
    assert after_posting({"row_id": "b", "outage_id": 2}) == 20
    ws.ingest(log("b.csv", first, second))
    assert after_posting({"row_id": "b", "outage_id": 2, "customers_affected": 12}) == 22
    assert after_posting({"row_id": "b", "outage_id": 2}, headers={"Idempotency-Key": "back"}) == 20
    completion = {"row_id": "c", "outage_id": 3, "customers_affected": 5}
    assert (after_posting(completion), len(ws.quality("open"))) == (25, 0)
    ws.retract(ws.status()["file_id"].max())
    assert after_posting(completion) == 25


def test_a_crash_between_storing_and_the_receipt_counts_no_row_twice(ws, http, monkeypatch):
    http.post("/api/outages", json=[ROW, ROW])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Spool, "finish", lambda *_: 1 / 0)
        settle(ws)
    http.post("/api/outages", json=[ROW | {"outage_id": 2}])
    settle(ws)
    assert total(ws)["aci"] == 30


def test_a_service_of_the_first_release_goes_on_after_an_upgrade(ws):
    with zipfile.ZipFile(ROOT / "tests/stored/format-1-full.zip") as stored:
        stored.extractall()
    http, spool = client(ws), Spool(ws.path)
    reply = http.get("/api/indices")
    assert (reply.status_code, int(reply.headers["Retry-After"]) > 0) == (503, True)
    (queued,) = [spool.job_at(place).id for place in spool.waiting()]
    assert settle(ws) == ["ingest", "publish"]
    assert http.get(f"/api/receipts/{queued}").json()["rows"][0]["state"] == "accepted"
    (served,) = http.get("/api/indices?by=system&period=all").json()
    assert served["saidi_minutes"] == pytest.approx(total(ws)["saidi_minutes"])

    row = {"row_id": "p1", "outage_id": "P1", "feeder": "East", "start": "2025-06-29T10:00"}
    row |= {"end": "2025-06-29T11:00", "customers_affected": 10, "kva": 50, "planned": "no"}
    receipt = http.post("/api/outages?source=north", json=[row]).json()
    assert (receipt["id"], receipt["state"]) == ("e704f504ea3bc6a0c51f82b1c8e556e3", "stored")
    assert settle(ws) == []


def test_changed_sql_alone_makes_publishing_due(ws, http, monkeypatch):
    case(ws, "correction")
    settle(ws)
    monkeypatch.setattr(publication.sql, "fingerprint", lambda *_: "of a later version")
    assert [http.get(page).status_code for page in ("/api/indices", "/")] == [503, 200]
    assert settle(ws) == ["publish"]
    assert http.get("/api/indices?by=system").json()[0]["saidi_minutes"] == 36


def test_malformed_rows_are_named_and_none_is_stored(ws, http):
    wrong = [
        {"start": "04/03/2025 10:00"},
        {"customers_affected": -1},
        {"end": "2025-03-04T09:00"},
        {"customers_affected": None},
    ]
    reply = http.post("/api/outages", json=[ROW, *(ROW | change for change in wrong), 7])
    assert reply.status_code == 422
    named = [(each["row"], each["field"]) for each in reply.json()["rows"]]
    assert named == [(1, "start"), (2, "customers_affected"), (3, None), (4, None), (5, None)]
    for body in (b"{", b"{}", b"[]", b"[" * 10**5, b'[{"start": "\\ud800"}]', b"\xff"):
        assert http.post("/api/outages", content=body).status_code == 422
    assert http.post("/api/outages?covers=March", json=[ROW]).status_code == 422
    assert (
        http.post("/api/outages", content=b" " * (posting.MOST_ROWS_BYTES + 1)).status_code == 413
    )
    assert http.post("/api/outages?sorce=a", json=[ROW]).status_code == 422
    for rows in (
        [ROW | {"row_id": 1}] * 2,
        [ROW | {"customers_affected": "1.000"}],
        [ROW | {"kva": True}],
    ):
        assert http.post("/api/outages", json=rows).status_code == 422
    write(ws.path / "relreport.toml", "timezone = 7")
    assert http.post("/api/outages", json=[ROW]).status_code == 503
    assert not Spool(ws.path).waiting()


def test_files_are_posted_raw_or_as_forms_and_readers_never_wait(cli, ws, http):
    data = {
        name: (CASES / "correction" / f"{name}.csv").read_bytes()
        for name in ("customers", "outages")
    }
    http.post("/api/files?name=customers.csv", content=data["customers"])
    stored = http.post(
        "/api/files?source=north&covers=2025-Q1",
        files={"file": ("../../march.csv", data["outages"])},
    ).json()
    refused = http.post("/api/files?name=../../../evil.csv", content=b"nonsense").json()
    assert settle(ws) == ["ingest", "publish"]
    assert (
        http.get(stored["receipt"]).json()["accepted"],
        http.get(refused["receipt"]).json()["state"],
    ) == (2, "refused")
    assert by(ws.status(), "file", "source") == {"customers.csv": "main", "march.csv": "north"}
    assert {path.parent.name for path in ws.path.parent.rglob("*evil*")} == {"rejected"}
    expected = cli(
        "indices",
        "--by",
        "system",
        "--from",
        "2025-02",
        "--scope",
        "reportable",
        "--format",
        "json",
    ).json
    with store.opened(ws.path):
        assert http.get("/api/indices?by=system&from=2025-02&scope=reportable").json() == expected
        assert "SAIDI was 36.00" in http.get("/").text
        assert len(http.get("/api/status").json()["files"]) == 2
    assert http.get("/api/indices?by=colour").status_code == 422
    for page in (
        "/..%2fstatus.json",
        "/%2e%2e/facts.duckdb",
        "/marts/..%5c..%5crules.toml",
        "/api/receipts/..%2f..%2fpublish",
    ):
        assert http.get(page).status_code == 404


def test_without_a_token_other_sites_can_neither_post_nor_read(ws, http):
    for headers in (
        {"Host": "elsewhere.example"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert http.get("/api/indices", headers=headers).status_code == 403
        assert http.post("/api/outages", json=[ROW], headers=headers).status_code == 403
    assert (
        http.post(
            "/api/outages", json=[ROW], headers={"Origin": "http://127.0.0.1:8000"}
        ).status_code
        == 202
    )


def test_a_token_guards_all_but_health(cli, ws, monkeypatch):
    http = client(ws, "s3cret")
    assert http.get("/healthz").status_code == 200
    for page in ("/", "/api/status", "/api/indices"):
        assert [
            http.get(page, auth=auth).status_code
            for auth in (None, ("me", "wrong"), ("me", "s3cret"))
        ] == [401, 401, 200]
    assert http.post("/api/outages", json=[ROW]).status_code == 401
    assert (
        http.post(
            "/api/outages", json=[ROW], headers={"Authorization": "Bearer s3cret"}
        ).status_code
        == 202
    )
    monkeypatch.delenv("RELREPORT_TOKEN", raising=False)
    assert "needs a token" in cli("serve", "--host", "0.0.0.0").err


@pytest.mark.slow
def test_the_inbox_takes_finished_files_and_networks_and_rejects_bad_ones(ws, http, monkeypatch):
    watcher, folder = inbox.Inbox(ws.path), ws.path / "inbox"
    outages = (CASES / "correction/outages.csv").read_text(encoding="utf-8")
    write(folder / "a-bad.csv", "nonsense")
    write(folder / f"{'x' * 236}.csv" if sys.platform != "win32" else folder / "x.csv", "nonsense")
    write(folder / "north/march.csv", outages)
    ignored = [
        write(folder / name, outages)
        for name in ("~$march.xlsx", ".~lock.march.csv#", "april.csv.part")
    ]
    watcher.collect()
    assert (watcher.unsettled, Spool(ws.path).waiting()) == (3, [])
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 0)
    with (folder / "slow.csv").open("w", encoding="utf-8") as copying:
        copying.write(f"{HEADER}\n1,F2,2025-03-01 10:00,2025-03-01 11:00,1")
        copying.flush()
        if sys.platform != "darwin":
            watcher.collect()
        copying.write("00\n")
    watcher.collect()
    settle(ws)
    assert by(ws.indices(), "feeder", "aci") == {"F1": 500, "F2": 100}
    assert by(ws.status(), "file", "source") == {"march.csv": "north", "slow.csv": "main"}
    assert "a-bad.csv was refused" in (folder / "rejected/a-bad.csv.reason.txt").read_text(
        encoding="utf-8"
    )
    watcher.collect()
    assert {path for path in folder.rglob("*") if path.is_file()} == {
        *ignored,
        *(folder / "rejected").iterdir(),
    }

    for path in (NETWORKS / "four-loads-4").iterdir():
        write(folder / "network" / path.name, path.read_text(encoding="utf-8"))
    for expected in (["ingest", "model", "publish"], []):
        watcher.collect()
        assert settle(ws) == expected
    for options, expected in (
        ({"language": "es"}, ["publish"]),
        ({"rules": "aer"}, ["model", "publish"]),
    ):
        ws.init(**options)
        assert settle(ws) == expected


def test_a_sources_style_and_a_renaming_hold_for_the_inbox_and_http(ws, http, monkeypatch):
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 0)
    ws.init(source="oms", style="months")
    rows = [row(n, n) for n in range(1, 5)]
    http.post("/api/files?name=a.csv&source=oms", content=log("a.csv", *rows).read_bytes())
    log(ws.path / "inbox/oms/b.csv", *rows[:3])
    inbox.Inbox(ws.path).collect()
    sent = http.post(
        "/api/files?name=c.csv&source=oms", content=log("c.csv", *rows[:2]).read_bytes()
    )
    http.post(
        "/api/outages?source=oms", json=[ROW | {"start": "2025-03-01T10:00", "status": "Cancelled"}]
    )
    settle(ws)
    ws.rename("F1", "North")
    settle(ws)
    assert http.get(sent.json()["receipt"]).json()["removed"] == 1
    (march,) = http.get("/api/indices?feeder=F1").json()
    assert (march["feeder"], march["customer_minutes"]) == ("North", 600)


def test_the_schedule_drafts_last_month(ws, http):
    assert "No draft filing" in run_stage(ws.path, "monthly")[0]
    month = f"{add_months(date.today(), -1):%Y-%m}"
    ws.ingest(log("a.csv", f"1,F1,{month}-02 10:00,{month}-02 11:00,5"))
    run_stage(ws.path, "monthly")
    assert (ws.path / f"reports/{month}/report-{month}-en.pdf").exists()


@pytest.mark.slow
def test_each_notice_is_sent_once(ws, http):
    heard, answers = [], iter([500])

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            title, status = (
                json.loads(self.rfile.read(int(self.headers["Content-Length"])))["title"],
                next(answers, 200),
            )
            if status == 200:
                heard.append(title)
            self.send_response(status)
            self.end_headers()

    write(
        ws.path / "relreport.toml",
        'targets = [{ index = "saifi", limit = 1 }]\n[major_events]\ndays = [2025-03-02]',
    )
    case(ws, "correction")
    ws.close("2025-03")
    ws.ingest(CASES / "correction/later.csv", write("model.csv", "feeder,saifi\nF1,900"))
    http.post("/api/files", content=b"nonsense")
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for _ in range(3):
            settle(ws)
            Notifier(
                Progress(ws.path), [f"json://127.0.0.1:{server.server_port}"], silent_days=0
            ).step()
            run_stage(ws.path, "publish")
        server.shutdown()
    assert sorted(heard) == [
        "A closed period is restated",
        "A feed has gone silent",
        "A file was refused",
        "A major event day",
        "A target is at risk",
        "The model failed its validation",
    ]
