"""The service's parts without Prefect: routes, the queue and the stages."""

import zipfile
from datetime import date

import pandas as pd
import pytest
from service_parts import ROW, client, settle, stored
from support import (
    CASES,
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

from relreport import InputError, Workspace
from relreport.base.months import add_months
from relreport.pipeline import storing
from relreport.service import dispatch, inbox, posting, publication, queue_consumer, rejected
from relreport.service.dispatch import Dispatcher
from relreport.service.notifier import Notifier
from relreport.service.progress import Progress
from relreport.service.spool import Spool
from relreport.service.stage_runner import run_stage
from relreport.warehouse import store


@pytest.fixture
def http(ws):
    return client(ws)


@pytest.mark.slow
@rare
def test_alpine_posted_a_row_at_a_time_gives_what_the_file_gives(ws, http):
    path = real("new-zealand/alpine-energy.csv")
    for number, cells in enumerate(
        pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")
    ):
        assert http.post("/api/outages", json=[cells | {"row_id": number}]).status_code == 202
    ws.init(customers=33924)
    stored(ws)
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
    stored(ws)
    assert [http.get(reply["receipt"]).json()["rows"][0]["state"] for reply in replies[:3]] == [
        "accepted",
        "open",
        "accepted",
    ]
    assert http.post("/api/outages", json=bodies[0]).json()["state"] == "stored"
    assert (Spool(ws.path).waiting(), len(ws.quality("open"))) == ([], 0)
    assert total(ws)["cid_minutes"] == 1200 + 600
    http.post("/api/outages?covers=2025-04", json=[])
    stored(ws)
    assert monthly(ws, "aci") == {"2025-03": 25, "2025-04": 0}


@pytest.mark.slow
def test_a_feed_and_a_file_of_one_source_count_no_row_twice(ws, http):
    def after_posting(row, **options):
        http.post("/api/outages", json=[ROW | row], **options).raise_for_status()
        stored(ws)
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
    with monkeypatch.context() as patch, pytest.raises(InputError, match="ZeroDivisionError"):
        patch.setattr(Spool, "finish", lambda *_: 1 / 0)
        stored(ws)
    http.post("/api/outages", json=[ROW | {"outage_id": 2}])
    stored(ws)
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
    for page in ("/", "/api/status", "/api/indices", "/api/failures", "/metrics"):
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
    stored(ws)
    ws.rename("F1", "North")
    settle(ws)
    assert http.get(sent.json()["receipt"]).json()["removed"] == 1
    (march,) = http.get("/api/indices?feeder=F1").json()
    assert (march["feeder"], march["customer_minutes"]) == ("North", 600)


def test_the_schedule_drafts_last_month(ws, http):
    assert "No draft filing" in run_stage(Progress(ws.path), "monthly")[0]
    month = f"{add_months(date.today(), -1):%Y-%m}"
    ws.ingest(log("a.csv", f"1,F1,{month}-02 10:00,{month}-02 11:00,5"))
    run_stage(Progress(ws.path), "monthly")
    assert (ws.path / f"reports/{month}/report-{month}-en.pdf").exists()


def test_the_figures_are_published_before_the_site_and_the_model(ws, http, monkeypatch):
    ws.ingest(log("a.csv", row(1, 1)), write("model.csv", "feeder,saifi\nF1,6"), customers=100)
    monkeypatch.setattr(dispatch, "PAUSE_SECONDS", 0)
    progress = Progress(ws.path)
    dispatcher, order = Dispatcher(progress, 30), []
    http.post("/api/outages", json=[ROW | {"outage_id": 2}])
    while stage := dispatcher.next_stage(progress.due()):
        run_stage(progress, stage)
        order.append(stage)
        assert http.get("/api/indices?by=system").json()[0]["saidi_minutes"] == 1200 / 100
    assert order == ["ingest", "publish", "model", "publish"]


def test_a_steady_feed_holds_up_neither_the_site_nor_the_model_for_ever(ws, monkeypatch):
    progress, due = Progress(ws.path), ["ingest", "model", "publish"]
    dispatcher = Dispatcher(progress, 30)

    def run_next():
        progress.record_success(stage := dispatcher.next_stage(due), None)
        return stage

    assert [run_next() for _ in range(4)] == ["ingest", "publish"] * 2
    monkeypatch.setattr(dispatch, "MOST_MODEL_WAIT_SECONDS", 0)
    assert run_next() == "model"


def test_a_placeholder_for_a_start_is_refused_and_far_dates_stop_no_publishing(ws, http):
    def posting(start):
        far = {"start": start, "duration_minutes": 60, "customers_affected": 1}
        return http.post("/api/outages", json=[far])

    for start in ("1900-01-01T00:00", "1900-01-01T10:00", "1970-01-01T00:00Z", "2999-12-31T00:00"):
        assert "placeholder" in posting(start).json()["rows"][0]["problem"]
    ws.init(customers=100, timezone="America/Chicago")
    http.post("/api/outages", json=[ROW])
    for start in ("1900-01-02T00:00", "8999-12-30T10:00"):
        assert posting(start).status_code == 202
    assert settle(ws) == ["ingest", "publish"]
    served = http.get("/api/indices?by=system&from=2025-03&to=2025-03").json()
    assert [month["saidi_minutes"] for month in served] == [600 / 100]


def test_a_typo_made_while_a_post_is_stored_does_not_refuse_it(ws, http, monkeypatch):
    ingest_file, settings = storing.ingest_file, ws.path / "relreport.toml"

    def with_a_typo(*arguments):
        write(settings, "timezone = 7")
        return ingest_file(*arguments)

    receipt = http.post("/api/outages", json=[ROW]).json()["receipt"]
    with monkeypatch.context() as patch, pytest.raises(InputError):
        patch.setattr(storing, "ingest_file", with_a_typo)
        stored(ws)
    assert http.get(receipt).json()["rows"][0]["state"] == "accepted"

    write(settings, "")
    receipt = http.post("/api/outages", json=[ROW | {"outage_id": 2}]).json()["receipt"]
    write(settings, 'rules = "missing.toml"')
    with pytest.raises(InputError, match=r"missing\.toml"):
        queue_consumer.drain(ws.path)
    assert http.get(receipt).json()["state"] == "queued"
    write(settings, "")
    stored(ws)
    assert (total(ws)["aci"], rejected.reason_files(ws.path)) == (20, [])


def test_a_receipt_keeps_a_proxys_prefix_and_head_is_answered(http):
    for prefix, kept in (("/grid/reliability/", "/grid/reliability"), ("//elsewhere.example", "")):
        reply = http.post("/api/outages", json=[ROW], headers={"X-Forwarded-Prefix": prefix})
        address = f"{kept}/api/receipts/{reply.json()['id']}"
        assert (reply.json()["receipt"], reply.headers["Location"]) == (address, address)
    for page in ("/healthz", "/", "/api/status", "/api/indices", "/metrics", address):
        assert http.head(page).status_code == 200


def test_what_a_file_manager_leaves_in_any_folder_stops_nothing(ws, http):
    http.post("/api/outages", json=[ROW])
    http.post("/api/files", content=b"nonsense")
    settle(ws)
    for folder in [ws.path, *(path for path in ws.path.rglob("*") if path.is_dir())]:
        for name in (".DS_Store", "Thumbs.db", "._0001-a.json"):
            (folder / name).write_bytes(b"\0\5\26\7")
    http = client(ws)  # as at a new start
    http.post("/api/outages", json=[ROW | {"outage_id": 2}])
    inbox.Inbox(ws.path).collect()
    assert settle(ws) == ["ingest", "publish"]
    Notifier(Progress(ws.path), [], 35, 0).step()
    assert http.get("/api/indices?by=system").json()[0]["aci"] == 20
    assert "relreport_refused_files 1.0" in http.get("/metrics").text
