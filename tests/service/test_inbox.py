"""The inbox. An outage of 10 customers for an hour is 600 customer-minutes."""

import json
import os
import re
import shutil
import sys
import time
import zipfile
from pathlib import Path

import pytest
from service_parts import HEADERLESS, client, settle, stored
from support import CASES, HEADER, NETWORKS, answer, asked, by, log, minutes, row, write

from relreport import RelreportError
from relreport.service import inbox, notices
from relreport.service.progress import Progress
from relreport.service.spool import Spool

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's disks")


@pytest.fixture
def watcher(ws, monkeypatch):
    client(ws)
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 0)
    return inbox.Inbox(ws.path)


def queued(ws):
    spool = Spool(ws.path)
    return [spool.job_at(folder).name for folder in spool.waiting()]


def dated(path, days_ago):
    moment = time.time() // 86_400 * 86_400 - days_ago * 86_400
    os.utime(path, (moment, moment))


@pytest.mark.slow
def test_the_inbox_takes_finished_files_and_networks_and_rejects_bad_ones(ws, watcher, monkeypatch):
    folder = ws.path / "inbox"
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 3600)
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
    stored(ws)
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
        assert Progress(ws.path).due() == expected


def test_a_backlog_is_taken_by_its_times_and_only_once_all_of_it_is_copied(
    ws, watcher, monkeypatch
):
    def age():
        watcher.seen = {p: each._replace(since=each.since - 20) for p, each in watcher.seen.items()}

    monkeypatch.setattr(inbox, "QUIET_SECONDS", 10)
    dated(log(watcher.folder / "export_11-10.csv", row(1, 1, minutes=30)), days_ago=1)
    dated(log(watcher.folder / "north/other.csv", row(7, 7, feeder="F7")), days_ago=1)
    watcher.collect()
    age()
    dated(log(watcher.folder / "export_11-9.csv", row(1, 1, minutes=60)), days_ago=2)
    watcher.collect()
    assert queued(ws) == ["other.csv"]  # another source does not wait
    age()
    watcher.collect()
    assert queued(ws) == ["other.csv", "export_11-9.csv", "export_11-10.csv"]
    stored(ws)
    assert minutes(ws) == 600 + 300


def test_files_of_one_time_are_taken_as_people_order_their_names(ws, watcher):
    for name, days_ago in (("a_10.csv", 1), ("a_9.csv", 1), ("z.csv", 2)):
        dated(log(watcher.folder / name), days_ago)
    watcher.collect()
    assert queued(ws) == ["z.csv", "a_9.csv", "a_10.csv"]


def test_a_correction_in_a_folder_of_its_own_is_a_question(ws, watcher):
    ws.ingest(log("march.csv", row(1, 1), row(2, 2), row(3, 3), row(4, 4)))
    corrected = row(1, 1, minutes=30), row(2, 2, minutes=90, hour=11), row("S9", 3, customers=20)
    another = row(4, 4, feeder="F2", hour=15)  # only its id and its day are alike
    log(watcher.folder / "2025/march.csv", *corrected, another)
    watcher.collect()
    stored(ws)
    theirs = 300 + 900 + 1200
    assert (asked(ws), minutes(ws)) == (["differs_from_another_source"], 2400 + theirs + 600)
    question = answer(ws, "differs_from_another_source", "corrects")
    assert (asked(ws), minutes(ws)) == ([], 600 + theirs + 600)
    ws.review(question, "once")
    assert minutes(ws) == 2400 + 600


@on_linux
def test_names_that_are_not_utf8_are_read_as_windows_wrote_them(ws, watcher):
    folder = watcher.folder / os.fsdecode("Región".encode("cp1252"))
    log(folder / os.fsdecode("año.csv".encode("cp1252")), row(1, 1))
    write(folder / os.fsdecode(b"\x81\xff.csv"), "nonsense")
    watcher.collect()
    stored(ws)
    assert by(ws.status(), "file", "source") == {"año.csv": "Región"}
    assert (watcher.folder / "rejected/\ufffdÿ.csv.reason.txt").exists()


@on_linux
def test_an_inbox_on_another_volume_is_emptied_and_one_out_of_reach_fails(
    ws, watcher, monkeypatch, other_volume
):
    unlink = Path.unlink

    def read_only(path, missing_ok=False):
        if path.name == "a.csv":
            raise PermissionError(13, "Permission denied", str(path))
        unlink(path, missing_ok)

    volume = other_volume / "share"
    assert volume.parent.stat().st_dev != ws.path.stat().st_dev
    watcher.folder.symlink_to(volume)
    dated(log(volume / "a.csv", row(1, 1)), days_ago=1)
    log(volume / "b.csv", row(2, 2))
    write(volume / "c.csv", "nonsense")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", read_only)
        for _ in range(2):
            with pytest.raises(RelreportError, match=r"Permission denied .*a\.csv"):
                watcher.collect()
    watcher.collect()
    assert (queued(ws), list(volume.iterdir())) == (["a.csv", "b.csv", "c.csv"], [])
    stored(ws)
    assert (minutes(ws), (volume / "rejected/c.csv").exists()) == (1200, True)
    shutil.rmtree(volume)
    with pytest.raises(RelreportError, match="Check that it is reachable"):
        watcher.collect()


def test_a_refusal_is_in_the_workspaces_language_and_only_its_reason_quotes_cells(ws, watcher):
    ws.init(language="es")
    http = client(ws)
    write(watcher.folder / "north/a.csv", HEADERLESS)
    with zipfile.ZipFile("two.zip", "w") as both:
        both.write(log("good.csv", row(1, 1)))
        both.write(CASES / "ambiguous-dates/outages.csv", "doubtful.csv")
    watcher.collect()
    receipt = http.post("/api/files?name=two.zip", content=Path("two.zip").read_bytes()).json()
    summary = stored(ws)
    reason = (watcher.folder / "rejected/a.csv.reason.txt").read_text(encoding="utf-8")
    assert reason.startswith("Se rechazó a.csv: ")
    assert ("Ana Ruiz" in reason, "Su fuente era north." in reason) == (True, True)
    refused = http.get(receipt["receipt"]).json()
    assert refused["reason"].endswith("Se guardó su otro archivo.")
    assert re.search(f"relreport ingest .*{refused['kept_as']} .*--day-first", refused["reason"])
    assert ((ws.path / refused["kept_as"]).exists(), minutes(ws)) == (True, 600)
    told = [json.loads(path.read_bytes()) for path in notices.outbox(ws.path).iterdir()]
    assert [each["title"] for each in told] == ["Se rechazó un archivo"] * 2
    assert "inbox/rejected/a.csv.reason.txt" in str(told)
    assert "Ana Ruiz" not in str([told, summary])
