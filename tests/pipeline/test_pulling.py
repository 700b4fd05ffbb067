"""Pulling from SQLite and PostgreSQL. An outage of 10 customers for an hour is 600 customer-minutes."""

import json
import logging
import socket
import sqlite3
import subprocess
import sys
import time
import traceback
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pytest
import tomlkit
from postgres import PASSWORD
from support import COMMAND, log, minutes, one, printed, rare, real, row, sampled, total

from relreport import InputError, RelreportError, SourceUnreachable, Workspace
from relreport.pipeline import pulling
from relreport.warehouse import store

WHOLE_OUTAGES = (
    "select * from steps where outage_id in (select outage_id from steps where modified >= :since)"
)


def declare(ws, name="oms", /, timezone=None, **source):
    source = {"style": "changes", "query": WHOLE_OUTAGES, "changed": "modified"} | source
    source = {key: value for key, value in source.items() if value is not None}
    values = {"timezone": timezone} if timezone else {}
    values["sources"] = {name: {"url_env": "OMS_URL"} | source}
    ws.path.mkdir(exist_ok=True)
    (ws.path / "relreport.toml").write_text(tomlkit.dumps(values), encoding="utf-8")


class OutageSystem:
    """A table `steps` in either database, whose URL is in OMS_URL."""

    def __init__(self, run):
        self.run = run

    def create(self, modified="timestamp"):
        self.run("drop table if exists steps")
        self.run(
            f"""create table steps (outage_id text, feeder text, started timestamp,
            restored timestamp, customers_affected integer, modified {modified})"""
        )

    def add(self, outage, modified, day=1, end="11:00", customers=10):
        self.run(inserting(outage, modified, day, end, customers))


def inserting(outage, modified, day=1, end="11:00", customers=10):
    restored = f"'2025-03-{day:02} {end}:00'" if end else "null"
    stamp = "null" if modified is None else repr(modified)
    return f"""insert into steps values
        ('{outage}', 'F1', '2025-03-{day:02} 10:00:00', {restored}, {customers}, {stamp})"""


@pytest.fixture
def lite(ws, monkeypatch):
    def run(statement):
        with closing(sqlite3.connect("oms #1.db", isolation_level=None)) as connection:
            return connection.execute(statement).fetchall()

    monkeypatch.setenv("OMS_URL", f"sqlite:///{Path('oms #1.db').absolute()}")
    return _ready(ws, run)


@pytest.fixture
def pg(ws, postgres, monkeypatch):
    monkeypatch.setenv("OMS_URL", postgres.url)
    return _ready(ws, postgres.run)


def _ready(ws, run):
    declare(ws)
    system = OutageSystem(run)
    system.create()
    return system


def stored(ws):
    return {path: path.read_bytes() for path in (ws.path / "archive").rglob("*") if path.is_file()}


def journal(ws):
    return sorted((ws.path / "archive/journal").glob("*.json"))


def test_pulls_follow_the_database_and_store_only_news(ws, cli, pg, postgres):
    assert "gives no rows" in cli("pull").err
    with postgres.connect() as slow:
        slow.execute(inserting("L", "2025-03-02 11:00:00", day=2, end=None))
        pg.add("A", "2025-03-01 12:00:00")
        pg.add("B", "2025-03-02 12:00:00", day=2)
        pg.add("Y", "2052-03-02 12:00:00", day=3)  # a mistyped year must not hide what follows
        assert cli("pull", "oms", "--format", "json").json[0]["accepted"] == 3
        before = stored(ws)
        again = cli("pull")
        assert (again.status, "nothing new" in again.err, stored(ws)) == (0, True, before)
    counts = one(ws.pull())  # L was stamped before the watermark, and has committed only now
    assert [counts[name] for name in ("rows", "open", "already_stored")] == [3, 1, 2]

    pg.add("A", "2025-03-03 12:00:00", end="12:00", customers=5)  # a second step
    pg.run(
        "update steps set restored = '2025-03-02 10:30', modified = '2025-03-03 12:00' where outage_id = 'L'"
    )
    assert one(ws.pull())["accepted"] == 2
    assert ws.pull().empty
    assert minutes(ws) == 3 * 600 + 5 * 120 + 10 * 30
    assert ws.review().empty
    secrets = (PASSWORD.encode(), quote(PASSWORD, safe="").encode())
    files = [path.read_bytes() for path in ws.path.rglob("*") if path.is_file()]
    assert not any(secret in data for secret in secrets for data in files)


def test_a_whole_export_is_stored_whenever_it_differs_from_the_last(ws, lite):
    declare(ws, style="months", query="select * from steps order by random();", changed=None)
    for day in range(1, 9):
        lite.add(f"T{day}", None, day=day)
    ws.pull()
    assert ws.pull().empty  # the same rows, in another order
    lite.run("delete from steps where outage_id = 'T4'")
    assert one(ws.pull())["removed"] == 1
    assert minutes(ws) == 7 * 600


@rare
def test_a_change_that_is_undone_gives_the_first_bytes_again(ws, lite):
    declare(ws, query="select * from steps", changed=None)
    lite.add("A", None)
    for customers in (10, 20, 10, 20, 10):
        lite.run(f"update steps set customers_affected = {customers}")
        ws.pull()
        assert (minutes(ws), ws.pull().empty) == (60 * customers, True)
    ws.rebuild()
    assert (minutes(ws), ws.review().empty) == (600, True)


@rare
@pytest.mark.parametrize("style", [None, "rows", "window"])
def test_a_correction_is_followed_in_the_other_styles(ws, lite, style):
    where = "" if style == "window" else "where modified >= :since"
    declare(ws, style=style, query=f"select rowid as row_id, * from steps {where}")
    for day in range(1, 9):
        lite.add(f"T{day}", f"2025-03-{day:02}T12:00:00", day=day)
    ws.pull()
    lite.run(
        "update steps set customers_affected = 30, modified = '2025-03-09T12:00' where rowid = 4"
    )
    assert one(ws.pull())["replaced"] == 1
    assert (minutes(ws), ws.pull().empty) == (7 * 600 + 1800, True)


@rare
def test_the_watermark_is_the_ledgers(ws, lite):
    """So it outlasts a backup and a rebuild, and goes back when a pull is retracted."""
    for day in (1, 2, 3, 4):
        lite.add(f"T{day}", f"2025-03-{day:02} 12:00:00", day=day)
        assert one(ws.pull())["rows"] == min(day, 2)
        if day == 1:
            ws.backup("earlier")
    ws.backup("copy")
    (ws.path / store.DATABASE).unlink()
    ws.rebuild()
    assert ws.pull().empty and Workspace("copy").pull().empty
    assert one(Workspace("earlier").pull())["accepted"] == 3
    ws.retract(3)
    ws.retract(2)
    assert minutes(ws) == 3 * 600  # the last pull's overlap still holds T3
    assert one(ws.pull())["accepted"] == 1
    assert (minutes(ws), ws.pull().empty) == (4 * 600, True)
    ws.rebuild(reread=True, yes=True)
    assert (minutes(ws), ws.pull().empty) == (4 * 600, True)


@rare
def test_a_changed_query_or_full_fetches_everything(ws, lite, caplog):
    declare(ws, query="select * from steps where modified >= :since and outage_id != 'A'")
    lite.add("A", "2025-03-01 12:00:00")
    lite.add("B", "2025-03-05 12:00:00", day=5)
    ws.pull()
    declare(ws)
    assert one(ws.pull())["accepted"] == 1
    assert "has changed, so everything was fetched again" in caplog.text
    assert ws.pull(full=True).empty
    lite.add("C", "2025-03-02 12:00:00", day=2)  # later than any overlap
    assert ws.pull().empty
    assert one(ws.pull(full=True))["accepted"] == 1


@rare
def test_one_bad_row_holds_up_nothing_and_is_listed_once(ws, lite):
    lite.add("A", "2025-03-01 12:00:00")
    ws.pull()
    lite.add("B", "2025-03-02 12:00:00", day=2, end="09:00")
    assert one(ws.pull())["rejected"] == 1
    lite.add("C", "2025-03-02 12:30:00", day=2)
    ws.pull()
    assert (len(ws.quality("rejected")), minutes(ws)) == (1, 1200)


@rare
def test_a_pull_is_newer_than_any_file_before_it(ws, lite):
    ahead = row("P", 1, month=f"{pd.Timestamp.now() + timedelta(days=62):%Y-%m}")
    ws.ingest(log("earlier.csv", row("A", 1), ahead), source="oms")
    lite.add("A", "2025-03-01 12:00:00", customers=20)
    assert one(ws.pull())["replaced"] == 1
    assert one(ws.outages(to="2025-03"))["customers_affected"] == 20


@rare
@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo"])
def test_instants_are_read_across_a_clock_change(ws, pg, postgres, monkeypatch, zone):
    """Clocks went back at 06:00 UTC. It is the evening of 31 October in New York when B starts."""
    monkeypatch.setenv("OMS_URL", f"{postgres.url}?options=-c%20timezone%3D{zone}")
    declare(ws, timezone="America/New_York")
    for column in ("started", "restored", "modified"):
        pg.run(f"alter table steps alter {column} type timestamptz")
    values = "insert into steps values (%s, 'F1', %s, %s, 10, %s)"
    pg.run(values, ["A", "2025-11-02 05:30Z", "2025-11-02 06:10Z", "2025-11-02 06:10Z"])
    ws.pull()
    pg.run(values, ["B", "2025-11-01 02:00Z", "2025-11-01 03:00Z", "2025-11-02 05:50Z"])
    ws.pull()
    assert ws.indices("system")["customer_minutes"].tolist() == [600, 400]


@rare
def test_options_for_reading_are_advised_and_remembered(ws, cli, lite):
    columns = "outage_id, started as x1, restored, customers_affected, modified"
    declare(ws, query=f"select {columns} from steps where modified >= :since")
    lite.add("A", "2025-03-01 12:00:00")
    refused = cli("pull")
    assert (refused.status, "--map start=x1" in refused.err, journal(ws)) == (2, True, [])
    assert ".draft" not in refused.err
    assert cli("pull", "--map", "start=x1").status == 0
    lite.add("B", "2025-03-02 12:00:00", day=2)
    ws.pull()
    assert minutes(ws) == 1200


@rare
def test_a_source_that_fails_does_not_stop_the_next(ws, lite, monkeypatch):
    monkeypatch.setenv("GONE_URL", "sqlite:///gone.db")
    path = ws.path / "relreport.toml"
    gone = '[sources.gone]\nurl_env = "GONE_URL"\nquery = "select 1"\n'
    path.write_text(gone + path.read_text(encoding="utf-8"), encoding="utf-8")
    lite.add("A", "2025-03-01 12:00:00")
    with pytest.raises(SourceUnreachable, match="source gone"):
        ws.pull()
    assert (minutes(ws), Path("gone.db").exists()) == (600, False)


DIE = """
import os, sys, pkgutil, relreport
owner, name, when = pkgutil.resolve_name(sys.argv[1]), sys.argv[2], sys.argv[3]
original = getattr(owner, name)
def dying(*args, **named):
    result = original(*args, **named)
    return os._exit(9) if when in str(args) else result
setattr(owner, name, dying)
relreport.Workspace("workspace").pull()
"""
KILLS = {
    "fetching": ("relreport.warehouse.watermarks:Highest", "see", "", 1),
    "fetched": ("relreport.intake.databases:SourceDatabase", "read", "", 1),
    "archived": ("relreport.warehouse.archive:Archive", "keep", "", 1),
    "entered": ("relreport.warehouse.store:Warehouse", "enter", "", 1),
    "committed": ("relreport.warehouse.archive:Archive", "note_last", ", 2)", 0),
    "computing": ("relreport.database:Database", "insert", "monthly_sums", 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("point", sampled(KILLS, ["entered"]))
def test_a_killed_pull_loses_and_doubles_nothing(ws, pg, point):
    *where, left_to_store = KILLS[point]
    pg.add("A", "2025-03-01 12:00:00")
    ws.pull()
    pg.add("B", "2025-03-02 12:00:00", day=2)
    pg.add("C", "2025-03-09 12:00:00", day=9)  # a watermark that moved too soon would skip B
    assert subprocess.run([sys.executable, "-P", "-c", DIE, *where]).returncode == 9
    assert len(ws.pull()) == left_to_store
    assert (minutes(ws), len(journal(ws)), list(ws.path.glob(".*.draft"))) == (1800, 2, [])


@rare
def test_a_slow_pull_leaves_the_workspace_free_and_a_second_one_waits(ws, pg, postgres):
    pg.add("A", "2025-03-01 12:00:00")
    piped = {"stderr": subprocess.PIPE, "stdout": subprocess.DEVNULL, "text": True}
    with postgres.connect() as other:
        other.execute("lock table steps")
        first = subprocess.Popen([*COMMAND, "pull"], **piped)
        while not pg.run("select pid from pg_locks where not granted") and first.poll() is None:
            time.sleep(0.1)
        assert ws.status().empty
        second = subprocess.Popen([*COMMAND, "pull"], **piped)
        assert "Waiting" in second.stderr.readline()
    assert "1 accepted" in first.communicate()[1]
    assert "nothing new" in second.communicate()[1]


@rare
def test_alpine_energy_pulled_as_it_happened_gives_what_its_file_does(ws, pg, postgres):
    """Each step is entered when it ends. Its ids come again on other days."""
    path = real("new-zealand/alpine-energy.csv")
    header = path.read_text(encoding="utf-8").partition("\n")[0].split(",")
    types = "text integer text text timestamp timestamp numeric numeric integer numeric text text"
    columns = ", ".join(map(" ".join, zip(header, types.split(), strict=True)))
    pg.run(f"drop table steps; create temp table year ({columns}); create table steps (like year)")
    with postgres.connect() as connection:
        connection.execute("create temp table year (like steps)")
        with connection.cursor().copy("copy year from stdin csv header") as copy:
            copy.write(path.read_bytes())
        query = """select * from steps where interruption_identifier in
            (select interruption_identifier from steps where end_datetime >= :since)"""
        declare(ws, query=query, changed="end_datetime")
        for cut in ("2024-07-10 12:00", "2024-07-10 15:00", "2024-11-20 11:00", "2025-12-31"):
            connection.execute(
                """with due as (delete from year where coalesce(end_datetime, '2025-12-01') < %s returning *)
                insert into steps select * from due""",
                [cut],
            )
            connection.commit()
            ws.pull()
    whole = Workspace("whole")
    whole.ingest(path, customers=33_924)
    ws.init(customers=33_924)
    assert total(ws)["saidi_minutes"] == printed("237.0721")
    expected = whole.indices().drop(columns="partial")
    pd.testing.assert_frame_equal(ws.indices().drop(columns="partial"), expected)
    ws.rebuild()
    pd.testing.assert_frame_equal(ws.indices().drop(columns="partial"), expected)


@pytest.fixture
def fetched(monkeypatch):
    """The rows and the watermark of each pull, which is stopped just short of being ingested."""
    pulls = []

    def ingest(request):
        lines = request.files[0].read_text(encoding="utf-8").splitlines()
        pulls.append(([json.loads(line) for line in lines], request.placing.pulled.watermark))
        return pulling.Result(pd.DataFrame(), [])

    monkeypatch.setattr(pulling.stages, "ingest", ingest)
    return pulls


def test_values_of_every_type_are_written_as_the_reader_needs_them(ws, pg, fetched):
    query = r"""select 12345678901234567890::numeric as id, 1.234::numeric as id, '007' as "50%",
        timestamp '1900-01-01' as placeholder, interval '26 hours 30 minutes' as lasted,
        '\x00ff'::bytea as version, repeat('x', 99)::bytea as photo, '{"a": 1}'::json as nested,
        ' :30; delete' as "update", null as nothing, :since::date as changed -- :other"""
    declare(ws, query=query, changed="CHANGED", style="rows")
    ws.pull()
    assert fetched[0][0] == [
        {
            **{"id": 12345678901234567890, "id ": 1.234, "50%": "007"},
            **{"placeholder": "1900-01-01 00:00:00", "lasted": "26:30:00", "version": "0x00ff"},
            **{"photo": None, "nested": "{'a': 1}", "update": " :30; delete", "nothing": None},
            "changed": "1753-01-01",
        }
    ]


@pytest.mark.parametrize(
    ("database", "kind", "value", "mark"),
    [
        ("pg", "timestamptz", "2025-03-01 12:00-06", "2025-03-01 18:00:00+00:00"),
        ("pg", "date", "2025-03-01", "2025-03-01"),
        ("pg", "bigint", 9007199254740993, "9007199254740993"),
        ("pg", "numeric", 17, "17"),
        ("pg", "bytea", "AB", "4142"),
        ("pg", "text", "20250301120000", "20250301120000"),
        ("lite", "integer", 17, "17"),
        ("lite", "text", "2025-03-01T12:00:00Z", "2025-03-01T12:00:00Z"),
    ],
)
def test_the_first_pull_finds_the_type_of_since(ws, request, fetched, database, kind, value, mark):
    oms = request.getfixturevalue(database)
    oms.create(modified=kind)
    oms.add("A", value)
    ws.pull()
    ((rows, watermark),) = fetched
    assert (len(rows), watermark.text) == (1, mark)


@rare
@pytest.mark.parametrize(("kind", "values"), [("bigint", [5, 9, 7]), ("bytea", "AZM")])
def test_a_row_version_that_commits_late_is_not_missed(ws, pg, kind, values):
    pg.create(modified=kind)
    for day, version in enumerate(values, 1):
        pg.add(f"T{day}", version, day=day)
        assert one(ws.pull())["accepted"] == 1
    declare(ws, overlap_minutes=0)
    assert ws.pull().empty


def test_rows_that_since_cannot_find_get_a_warning(ws, lite, fetched, caplog):
    declare(ws, query="select * from steps where modified >= :since or modified is null")
    lite.add("A", None)
    lite.add("B", "2025-03-01 12:00:00")
    ws.pull()
    assert '1 row has nothing in "modified"' in caplog.text


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ({"style": "months"}, "cannot use :since"),
        ({"changed": None}, 'changed = "modified"'),
        ({"changed": "modifed"}, 'Did you mean "modified"'),
        ({"changed": "feeder"}, "cannot tell which rows changed"),
        ({"query": "select modified, * from steps where modified >= :since"}, "several columns"),
        ({"query": "select * from step where modified >= :since"}, "no such table: step"),
        ({"query": "select * from steps where modified >= :since"}, "Pick whole outages"),
        ({"query": "select * from steps where modified >= :start"}, "only :since"),
        ({"query": "delete from steps returning *"}, "only reads"),
        ({"query": "select * into copy from steps"}, "only reads"),
        ({"query": "select 1; select 2"}, "one statement"),
        ({"query": "pragma query_only = off"}, "one statement"),
        ({"url_env": "UNSET_URL"}, "UNSET_URL is not set"),
    ],
)
def test_a_source_that_would_go_wrong_is_refused(ws, lite, source, problem):
    declare(ws, **source)
    lite.add("A", "2025-03-01 12:00:00")
    lite.add("A", "2025-03-01 15:00:00", end="14:00")
    with pytest.raises(InputError, match=problem):
        ws.pull()
    assert (journal(ws), len(lite.run("select * from steps"))) == ([], 2)


def test_the_database_itself_refuses_a_hidden_write(ws, pg):
    pg.run(
        "create or replace function wipe() returns int language sql as 'delete from steps returning 1'"
    )
    pg.add("A", "2025-03-01 12:00:00")
    declare(ws, query="select wipe()")
    with pytest.raises(InputError, match="read-only transaction"):
        ws.pull()
    assert pg.run("select count(*) from steps") == [(1,)]


def test_a_query_that_hangs_or_is_cut_off_may_be_retried(ws, pg, postgres):
    declare(ws, timeout_minutes=0.01)
    with postgres.connect() as other, pytest.raises(SourceUnreachable, match="timeout"):
        other.execute("lock table steps")
        ws.pull()
    ending = "case when n = 3000 then pg_terminate_backend(pg_backend_pid()) end"
    declare(ws, query=f"select n, {ending} from generate_series(1, 9000) as n")
    with pytest.raises(SourceUnreachable):
        ws.pull()
    assert journal(ws) == []


@pytest.mark.parametrize(
    ("url", "error", "told"),
    [
        ("postgresql://oms:hunter2@127.0.0.1:{closed}/oms", SourceUnreachable, "Check that it is"),
        ("postgres://oms:hunter2@127.0.0.1:{port}/postgres", SourceUnreachable, "authentication"),
        ("postgresql://oms@127.0.0.1:{port}/oms?password=hunter2", SourceUnreachable, "authenti"),
        ("postgresql://hunter2:hunter2@127.0.0.1:{port}/oms", SourceUnreachable, r"\*\*\*"),
        ("postgresql://oms:a@hunter2@127.0.0.1:{closed}/oms", InputError, "%40"),
        ("postgresql://oms:hunter2", InputError, "no URL that can be read"),
        ("Server=127.0.0.1;Password=hunter2", InputError, "no URL that can be read"),
        ("postgresql+asyncpg://oms:hunter2@127.0.0.1:{closed}/oms", InputError, "cannot be used"),
        ("db3://oms:hunter2@127.0.0.1:{closed}/oms", InputError, "cannot be used"),
        ("mssql://oms:hunter2@127.0.0.1:{closed}/oms", RelreportError, r"relreport\[sqlserver\]"),
        ("oracle://oms:hunter2@127.0.0.1:{closed}/oms", RelreportError, r"relreport\[oracle\]"),
    ],
)
def test_a_failure_to_connect_is_clear_and_hides_the_password(
    ws, postgres, monkeypatch, caplog, url, error, told
):
    declare(ws)
    caplog.set_level(logging.DEBUG)
    for driver in ("pyodbc", "oracledb"):
        monkeypatch.setitem(sys.modules, driver, None)
    with socket.socket() as closed, pytest.raises(error, match=told) as failed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "OMS_URL", url.format(port=postgres.port, closed=closed.getsockname()[1])
        )
        ws.pull()
    assert failed.value.__context__ is None
    assert "hunter2" not in "".join(traceback.format_exception(failed.value)) + caplog.text
