"""Pulling from SQLite and PostgreSQL. An outage of 10 customers for an hour is 600 customer-minutes."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import tomlkit
from support import minutes, one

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


@pytest.mark.parametrize("database", ["lite", "pg"])
def test_pulls_follow_the_database_and_store_only_news(ws, cli, request, database):
    oms = request.getfixturevalue(database)
    assert "gives no rows" in cli("pull").err
    oms.add("A", "2025-03-01 12:00:00")
    oms.add("B", "2025-03-02 12:00:00", day=2)
    assert cli("pull", "oms", "--format", "json").json[0]["accepted"] == 2
    before = stored(ws)
    again = cli("pull")
    assert (again.status, "nothing new" in again.err, stored(ws)) == (0, True, before)

    oms.add("A", "2025-03-03 12:00:00", end="12:00", customers=5)  # a second step
    oms.add("C", "2025-03-04 10:05:00", day=4, end=None)
    counts = one(ws.pull())
    assert [counts[n] for n in ("rows", "accepted", "open", "already_stored")] == [4, 1, 1, 2]
    oms.run(
        "update steps set restored = '2025-03-04 10:30:00', modified = '2025-03-04 10:31:00' where outage_id = 'C'"
    )
    assert one(ws.pull())["rows"] == 1
    assert minutes(ws) == 600 + 600 + 5 * 120 + 10 * 30
    assert ws.review().empty
