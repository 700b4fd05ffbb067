"""Notices, and failures: each shows in health, the status, the metrics and the site, and is told once."""

import io
import logging
import socket
import sys
import threading
from pathlib import Path

import pytest
import uvicorn
from listeners import Mail, Webhook, listening
from prometheus_client.parser import text_string_to_metric_families
from service_parts import ROW, client, settle, stored
from serving import until
from support import CASES, case, log, row, write

from relreport import RelreportError
from relreport.pipeline import stages
from relreport.service import health as health_module
from relreport.service import notices, notifier
from relreport.service.dispatch import Dispatcher
from relreport.service.health import Health
from relreport.service.notifier import Notifier
from relreport.service.progress import Progress
from relreport.service.stage_runner import run_stage


@pytest.fixture
def hook():
    with listening(Webhook) as server:
        yield server


class Watched:
    """A workspace with the supervisor's parts. Every failure counts as lasting."""

    def __init__(self, ws, hook):
        self.hook, self.progress = hook, Progress(ws.path)
        self.notifier = Notifier(self.progress, [f"json://127.0.0.1:{hook.port}"], 10**5, 1000)
        self.health = Health(ws.path, 0, self.notifier.post)
        self.http = client(ws, health=self.health)

    def told(self):
        for _ in range(3):
            self.health.step()
            self.notifier.step()
        return self.hook.heard

    def failing(self):
        self.told()
        reply = self.http.get("/healthz")
        parts = [part for part, is_up in reply.json().items() if not is_up and part != "healthy"]
        assert reply.status_code == (503 if parts else 200)
        return parts

    def metrics(self):
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return {
            (sample.name.removeprefix("relreport_"), *sample.labels.values()): sample.value
            for family in families
            for sample in family.samples
        }


@pytest.fixture
def watched(ws, hook):
    return Watched(ws, hook)


def fail_twice(progress, stage):
    for _ in range(2):
        with pytest.raises(RelreportError) as raised:
            run_stage(progress, stage)
    return raised.value


@pytest.mark.slow
def test_each_notice_is_sent_once(ws, hook):
    write(
        ws.path / "relreport.toml",
        'targets = [{ index = "saifi", limit = 1 }]\n[major_events]\ndays = [2025-03-02]',
    )
    case(ws, "correction")
    ws.close("2025-03")
    ws.ingest(CASES / "correction/later.csv", write("model.csv", "feeder,saifi\nF1,900"))
    client(ws).post("/api/files", content=b"nonsense")
    settle(ws)

    def send():  # as after a restart
        Notifier(Progress(ws.path), [f"json://127.0.0.1:{hook.port}/in"], 0, 10**6).step()

    hook.refused = {"/in"}
    with pytest.raises(RelreportError, match="500"):
        send()
    hook.refused = set()
    send()
    run_stage(Progress(ws.path), "publish")
    send()
    assert sorted(title for title, _ in hook.heard) == [
        "A closed period is restated",
        "A feed has gone silent",
        "A file was refused",
        "A major event day",
        "A target is at risk",
        "The model failed its validation",
    ]


def test_a_refused_recipient_is_named_and_the_others_get_one_mail(ws, monkeypatch):
    monkeypatch.setattr(notifier, "RETRY_SECONDS", 0)
    notices.post(ws.path, "key", "News", "Text")
    with listening(Mail) as mail:
        mail.refused = {"gone@example.org"}
        address = (
            f"mailto://127.0.0.1:{mail.port}?from=relreport@example.org"
            "&to=ana@example.org,gone@example.org&cc=luis@example.org"
        )
        for _ in range(2):
            sender = Notifier(Progress(ws.path), [address], 35, 0)
            with pytest.raises(RelreportError, match=r"gone@example.org.*550.*No such mailbox"):
                sender.step()
        assert mail.heard == [("ana@example.org", "News"), ("luis@example.org", "News")]
        mail.refused = set()
        sender.step()
        sender.step()
        assert mail.heard[2:] == [("gone@example.org", "News")]


def test_the_reason_for_an_unsent_notice_holds_no_secret(ws, monkeypatch):
    logged = io.StringIO()
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(logged)])
    notices.post(ws.path, "key", "News", "Text")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"json://me:hunter%402@127.0.0.1:{deaf.getsockname()[1]}/hooks/T0KEN"
        with pytest.raises(RelreportError, match="refused") as raised:
            Notifier(Progress(ws.path), [address], 35, 0).step()
    shown = f"{raised.value}{logged.getvalue()}"
    assert ("hunter" in shown, "T0KEN" in shown) == (False, False)


def test_a_new_large_question_is_told_once_and_counted_in_the_metrics(ws, watched):
    ws.ingest(log("a.csv", row("Ana", 1, customers=100), row("Luis", 2)))
    ws.ingest(log("b.csv", row("Ana", 1, customers=100)), source="north")  # 6,000 at stake
    ws.ingest(log("c.csv", row("Luis", 2)), source="south")  # 600, which is under the size
    settle(ws)
    ((title, body),) = watched.told()
    large, small = ws.review()["question"]
    assert (title, small in body, "Ana" in body) == ("1 new question", False, False)
    assert f"{large} (in_another_source): 6,000 customer-minutes" in body
    run_stage(watched.progress, "publish")
    assert len(watched.told()) == 1

    watched.http.post("/api/outages", json=[ROW])
    metrics = watched.metrics()
    assert (metrics["open_questions",], metrics["queued_jobs",]) == (2, 1)
    assert metrics["open_questions_customer_minutes",] == 6600
    arrived = metrics["last_arrival_timestamp_seconds", "south"]
    assert arrived <= metrics["published_timestamp_seconds", "figures"] < arrived + 3600


def test_a_stage_that_keeps_failing_shows_everywhere_and_quotes_no_cell(
    ws, watched, monkeypatch, caplog
):
    def broken(_, cell="Eva Ruiz"):
        raise ValueError(f"could not convert {cell}")

    watched.http.post("/api/outages", json=[ROW])
    stored(ws)
    dispatcher = Dispatcher(watched.progress, 3600)
    with monkeypatch.context() as patch:
        patch.setattr(stages, "write_site", broken)
        for expected in ([], ["publish"]):  # the first failure is tried again at once
            with pytest.raises(RelreportError) as raised:
                run_stage(watched.progress, dispatcher.next_stage(watched.progress.due()))
            assert watched.failing() == expected
    assert dispatcher.next_stage(watched.progress.due()) is None
    assert watched.http.get("/api/indices?by=system").json()[0]["aci"] == 10
    assert "Eva Ruiz" in watched.http.get("/api/status").json()["errors"]["publish"]
    assert "Eva Ruiz" in watched.http.get("/").text
    assert watched.metrics().items() >= {
        (("failed_runs_total", "publish"), 2),
        (("up", "publish"), 0),
    }
    ((title, body),) = watched.told()
    assert (title, "ValueError" in body) == ("The service is failing: publish", True)
    assert raised.value.__context__ is None
    assert "Eva Ruiz" not in f"{body}{caplog.text}{raised.value!r}"
    assert len(Watched(ws, watched.hook).told()) == 1  # a restart does not tell of it again

    ws.init(name="Town")  # new inputs end the wait
    run_stage(watched.progress, dispatcher.next_stage(watched.progress.due()))
    assert (watched.failing(), len(watched.told())) == ([], 1)


def test_stages_that_fail_for_one_reason_send_one_notice(ws, watched):
    watched.http.post("/api/outages", json=[ROW])
    (ws.path / "warehouse.duckdb").write_bytes(b"not a database" * 1000)
    for stage in ("ingest", "publish", "monthly"):
        fail_twice(watched.progress, stage)
    assert watched.failing() == ["ingest", "publish", "monthly"]
    ((_, body),) = watched.told()
    assert "relreport rebuild" in body


def test_crashes_a_typo_and_work_that_waits_for_ever_are_failures(ws, watched, monkeypatch):
    for expected in ([], ["ingest"]):
        watched.progress.record_start("ingest")
        watched.progress.record_crashes()
        assert watched.failing() == expected
    watched.progress.record_success("ingest", None)
    assert watched.failing() == []
    write(ws.path / "relreport.toml", "timezone = 7")
    assert watched.failing() == ["settings"]
    write(ws.path / "relreport.toml", "")
    assert watched.failing() == []
    monkeypatch.setattr(health_module, "STALLED_SECONDS", 0)
    assert watched.failing() == ["dispatcher"]
    assert [title.rpartition(" ")[2] for title, _ in watched.told()] == [
        "ingest",
        "settings",
        "dispatcher",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_told_of_though_no_notice_can_be_written(ws, watched):
    (ws.path / "service/.probe.draft").symlink_to("/dev/full")
    notices.outbox(ws.path).touch()  # nothing can be put into it
    assert watched.failing() == ["disk"]
    ((_, body),) = watched.told()
    assert "No space left on device" in body


def test_served_pages_show_a_failure_in_the_readers_language(ws, watched, reader):
    case(ws, "correction")
    settle(ws)
    assert "service.js" not in Path(ws.path, "site/index.html").read_text(encoding="utf-8")
    watched.health.report("pull:<b>oms</b>", "It is <i>down</i>.")
    server = uvicorn.Server(uvicorn.Config(watched.http.app, log_level="warning"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        until(lambda: server.started)
        try:
            reader.open(f"http://127.0.0.1:{listener.getsockname()[1]}/", "data", lang="es")
            shown = reader.page.locator("#service p").inner_text()
        finally:
            server.should_exit = True
            thread.join()
    assert shown.startswith("No llega nada de la base de datos <b>oms</b>. Desde el ")
    assert shown.endswith("It is <i>down</i>.")
