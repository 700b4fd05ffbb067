"""Kills, full disks, two commands at once, formats, backups and rebuilding."""

import shutil
import subprocess
import sys
import zipfile

import duckdb
import pandas as pd
import pytest
from filelock import FileLock
from support import CASES, COMMAND, ROOT, case, filler, log, monthly, one, total

from relreport import InputError, RelreportError, Workspace, read_network
from relreport.database import sql
from relreport.warehouse import migrations, store

LATER = CASES / "correction/later.csv"
BEFORE, AFTER = {"2025-03": 36}, {"2025-03": 24, "2025-04": 1}
DIE = """
import os, sys, pkgutil, relreport
owner, name, when = pkgutil.resolve_name(sys.argv[1]), sys.argv[2], sys.argv[3]
original = getattr(owner, name)
def dying(*args, **named):
    if when in str(args):
        original(*args, **named)
        os._exit(9)
    return original(*args, **named)
setattr(owner, name, dying)
relreport.Workspace("workspace").ingest(sys.argv[4])
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name", "when", "expected"),
    [
        ("relreport.warehouse.archive", "copy_in", "", BEFORE),
        ("relreport.database:Database", "insert", "'outage_rows'", BEFORE),
        ("relreport.warehouse.archive:Archive", "keep", "", BEFORE),
        ("relreport.warehouse.store:Warehouse", "enter", "", BEFORE),
        ("pathlib:Path", "write_bytes", "journal", AFTER),
        ("relreport.database:Database", "insert", "monthly_sums", AFTER),
    ],
)
def test_a_killed_ingest_leaves_all_or_none(ws, owner, name, when, expected):
    case(ws, "correction")
    killed = subprocess.run([sys.executable, "-P", "-c", DIE, owner, name, when, LATER])
    assert killed.returncode == 9
    assert monthly(ws) == expected
    assert ws.check()["passed"].all()
    ws.ingest(LATER)
    assert monthly(ws) == AFTER


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
@pytest.mark.parametrize("most_bytes", [100_000, 1_000_000, 1_500_000])
def test_a_full_disk_leaves_all_or_none(ws, most_bytes):
    case(ws, "correction")
    path = log("big.csv", *(line[:-1] + "1" for line in filler(20_000, "2025-05")))
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes},) * 2)"
    limited += "; import relreport.__main__"
    ran = subprocess.run(
        [sys.executable, "-P", "-c", limited, "ingest", path], capture_output=True, text=True
    )
    assert (ran.returncode, "Traceback" in ran.stderr, "disk has space" in ran.stderr) == (
        1,
        False,
        True,
    ), ran.stderr
    assert monthly(ws, "aci").get("2025-05") in (None, 20_000)
    assert ws.check()["passed"].all()
    ws.ingest(path)
    assert monthly(ws, "aci")["2025-05"] == 20_000


def test_a_commit_that_runs_out_of_memory_says_so_and_stores_nothing(ws):
    case(ws, "correction")
    with (
        pytest.raises(RelreportError, match="ran out of memory"),
        store.opened(ws.path) as warehouse,
        warehouse.deciding(),
    ):
        warehouse.db.run("insert into meta select md5(range::varchar), '' from range(100000)")
        used = warehouse.db.value("select sum(memory_usage_bytes) from duckdb_memory()")
        warehouse.db.run(f"set memory_limit = '{used}B'")
    with store.opened(ws.path) as warehouse:
        assert warehouse.db.value("select count(*) from meta where value = ''") == 0
    assert monthly(ws) == BEFORE


def test_commands_wait_their_turn(ws):
    case(ws, "correction")
    with FileLock(ws.path / ".lock"):
        waiting = [
            subprocess.Popen(
                [*COMMAND, "ingest", path],
                stderr=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                text=True,
            )
            for path in (LATER, CASES / "correction/next-year.csv")
        ]
        assert all("Waiting" in process.stderr.readline() for process in waiting)
    assert [(process.communicate(), process.returncode)[1] for process in waiting] == [0, 0]
    assert total(ws)["saidi_minutes"] == pytest.approx(25.6)


def test_a_newer_format_is_refused(ws):
    case(ws, "correction")
    with duckdb.connect(ws.path / "warehouse.duckdb") as db:
        db.execute("update meta set value = '99' where key = 'format'")
    for command in (ws.indices, ws.rebuild):
        with pytest.raises(RelreportError, match="format 99"):
            command()


def test_migrations_apply_whole_or_not_at_all(ws, monkeypatch):
    case(ws, "correction")
    steps = [*sql.names("schema"), "create table added (n integer)"]
    names = sql.names
    monkeypatch.setattr(
        migrations.sql, "names", lambda folder: steps if folder == "schema" else names(folder)
    )
    steps.append("select nonsense")
    with pytest.raises(duckdb.BinderException):
        ws.indices()
    steps.pop()
    assert monthly(ws) == BEFORE
    with duckdb.connect(ws.path / "warehouse.duckdb") as db:
        assert db.sql(
            "select value::integer, (select count(*) from added) from meta where key = 'format'"
        ).fetchall() == [(len(steps), 0)]


@pytest.mark.parametrize("rebuilt", [False, True])
def test_a_stored_workspace_of_format_1_opens_whole(ws, rebuilt):
    """It holds the `correction` case under the mexico rulebook: see tests/stored/README.md."""
    with zipfile.ZipFile(ROOT / "tests/stored/format-1.zip") as archive:
        archive.extractall(ws.path)
    if rebuilt:
        (ws.path / "warehouse.duckdb").unlink()
        ws.rebuild()
    assert monthly(ws) == AFTER
    assert monthly(ws, scope="reportable") == {"2025-03": 24, "2025-04": 0}
    restated = one(ws.restatements().query("feeder == 'F1' and index == 'saidi_minutes'"))
    assert (restated["filed"], restated["current"]) == (36, 24)
    assert ws.status()["state"].tolist() == ["in effect"] * 4 + ["retracted"]
    assert len(ws.report("2025-03")) > 3
    versions = ws.parameters(export=2, out="exported")
    assert versions[["model", "in_force"]].values.tolist()[1:] == [
        ["predictions", False],
        ["network", True],
    ]
    assert len(read_network("exported").tables["sections"]) == 8
    assert ws.check()["passed"].all()


@pytest.mark.slow
def test_backup_and_rebuild_give_the_same(ws):
    case(ws, "correction", timezone="America/Mexico_City")
    case(ws, "spanish-spreadsheet", source="south")
    ws.ingest(LATER, CASES / "bad-rows/outages.csv")
    ws.retract(CASES / "correction/outages.csv")
    expected = ws.indices(), ws.quality(), ws.status()
    ws.backup("copy")
    with pytest.raises(InputError, match="exists already"):
        ws.backup("copy")
    (ws.path / "warehouse.duckdb").unlink()
    with pytest.raises(RelreportError, match="relreport rebuild"):
        ws.indices()
    ws.rebuild()
    for each in (ws, Workspace("copy")):
        for frame, wanted in zip(
            (each.indices(), each.quality(), each.status()), expected, strict=True
        ):
            pd.testing.assert_frame_equal(frame, wanted, check_exact=True)


def test_a_damaged_or_outdated_database_asks_for_a_rebuild(ws):
    case(ws, "correction")
    database = ws.path / "warehouse.duckdb"
    shutil.copy(database, "earlier")
    ws.ingest(LATER)
    for content in (b"not a database", (ws.path.parent / "earlier").read_bytes()):
        database.write_bytes(content)
        with pytest.raises(RelreportError, match="relreport rebuild"):
            ws.indices()
        ws.rebuild()
        assert monthly(ws) == AFTER


def test_check_finds_damage(cli, ws):
    case(ws, "correction")
    assert cli("check").status == 0
    with duckdb.connect(ws.path / "warehouse.duckdb") as db:
        db.execute("delete from outage_rows where line = 2")
    next((ws.path / "archive/files").iterdir()).write_bytes(b"altered")
    checked = cli("check", "--format", "json")
    assert checked.status == 3
    assert {row["check"] for row in checked.json if not row["passed"]} == {
        "rows_add_up",
        "sums_match_rows",
        "archive_is_intact",
    }
    assert "Restore" in cli("rebuild").err
