"""Only what changed is made again. The facts and the site must equal those made from nothing."""

import json
import random
import shutil
from datetime import date, datetime, timedelta

import duckdb
import pytest
from support import log, write

from relreport import Workspace
from relreport.dashboards import history, marts
from relreport.database import Database, sql
from relreport.warehouse import runner, store

HEADER = "outage_id,feeder,start,duration_minutes,customers_affected,cause,customer_id,kva"
COUNTS = "feeder,month,zone,substation,customers_served"
FACTS = {name.removeprefix("facts/") for name in sql.names("facts")}


def year_of_outages(year):
    rng = random.Random(year)
    for number in range(150):
        start = datetime(year, 1, 1) + timedelta(minutes=rng.randrange(365 * 1440))
        minutes, cause = rng.choice([1, 30, 90, 400]), rng.choice(["Tree", "Planned", "Animal"])
        yield f"{year}-{number},{rng.choice('ABC')},{start},{minutes},{int(5 * 3 ** rng.gauss(1, 1))},{cause},,"


def ingest(ws, name, *rows, **options):
    ws.ingest(log(name, *rows, header=HEADER), **options)


def rounded(value):
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    return float(f"{value:.9g}") if isinstance(value, float) else value


def in_any_order(rows):
    return sorted(json.dumps(rounded(row), default=str) for row in rows)


def everything(ws):
    ws.publish()
    with store.opened(ws.path) as warehouse:
        tables = FACTS & set(warehouse.db.column("select table_name from duckdb_tables()"))
        found = {t: in_any_order(warehouse.db.run(f"from {t}").fetchall()) for t in tables}
    for path in (ws.path / "site/data").glob("*_*.js"):
        _, columns, rows = json.loads(f"[{path.read_text('utf-8')[len('receive(') : -3]}]")
        if "months" in columns and "values" in columns:  # a trend's points have no order
            rows = [
                [name, sorted(zip(months, values, strict=True))] for name, months, values in rows
            ]
        found[path.name] = in_any_order(rows)
    for path in (ws.path / "site/marts").iterdir():
        found[path.name] = in_any_order(duckdb.sql(f"from '{path.as_posix()}'").fetchall())
    return found


def from_nothing(ws, reads_again=False):
    shutil.rmtree("copy", ignore_errors=True)
    copy = Workspace(shutil.copytree(ws.path, "copy", ignore=shutil.ignore_patterns("site")))
    if reads_again:
        copy.rebuild()
    else:
        with store.opened(copy.path) as warehouse:
            warehouse.db.run(
                "delete from meta where key like '%made_from'; drop table if exists kept_history"
            )
    return everything(copy)


@pytest.fixture
def ws(ws, monkeypatch):
    """Three years, worked a few months at a time as a large workspace is."""
    monkeypatch.setattr(runner, "ROWS_AT_ONCE", 200)
    for module in (history, marts):
        monkeypatch.setattr(module, "FEEDER_YEARS_AT_ONCE", 8)
    ws.path.mkdir()
    write(ws.path / "rules.toml", 'extends = "ieee-1366"\ncount_reinterruptions = false\n')
    write(ws.path / "relreport.toml", 'rules = "rules.toml"\n')
    ws.ingest(log("counts.csv", *(f"{f},2021-01,Z{f},S,900" for f in "ABC"), header=COUNTS))
    ingest(
        ws,
        "years.csv",
        *(row for year in (2021, 2022, 2023) for row in year_of_outages(year)),
        "blink,A,2023-12-31 23:58:00,1,77,,,",
        "named,B,2023-12-31 23:00:00,120,1,,C1,",
        "steps,C,2023-12-31 22:00:00,30,50,,,",
    )
    ws.ingest(log("model.csv", "A,3,300", "B,2,200", "D,1,60", header="feeder,saifi,saidi_minutes"))
    ws.publish()
    return ws


CHANGES = {
    "rows that join those of the year before": lambda ws: ingest(
        ws,
        "january.csv",
        "lockout,A,2024-01-01 00:01:00,60,77,,,",
        "named again,B,2024-01-01 00:30:00,120,1,,C1,",
        "steps,C,2024-01-01 01:00:00,30,60,,,",
    ),
    "an early correction that moves later thresholds": lambda ws: ingest(
        ws,
        "storms.csv",
        *(f"s{day},A,2021-02-{day:02} 10:00,3000,900,Tree,," for day in range(1, 29)),
    ),
    "an exclusion": lambda ws: ws.exclude("2022-5", exclusion="force_majeure", reason="decreed"),
    "a feeder that moves and one that retires": lambda ws: ws.ingest(
        log("moves.csv", "A,2023-06,ZB,T,40", "C,2023-06,ZC,S,0", header=COUNTS)
    ),
    "a new feeder, a row with none, and the first kVA": lambda ws: ingest(
        ws, "february.csv", "n1,D,2024-02-05 10:00,60,5,Flood,,30", "n2,,2024-02-06 10:00,60,5,,,"
    ),
    "the same lines read another way": lambda ws: ws.ingest(
        "february.csv", map={"customers_affected": "duration_minutes", "duration_minutes": "customers_affected"}
    ),
    "a retraction": lambda ws: ws.retract("january.csv"),
}  # fmt: skip


@pytest.mark.slow
def test_every_change_gives_what_a_full_rebuild_gives(ws):
    before = everything(ws)
    for name, change in CHANGES.items():
        change(ws)
        after = everything(ws)
        assert after == from_nothing(ws, reads_again=name == "a retraction"), name
        assert (
            after["feeders_by_month.csv"] != before["feeders_by_month.csv"] or "exclusion" in name
        )
        before = after


def test_one_more_month_leaves_earlier_years_alone(ws, monkeypatch):
    def files():
        return {path.name: path.stat().st_ino for path in (ws.path / "site/data").iterdir()}

    filled, insert, before = [], Database.insert, files()

    def watched(db, table, statement, /, **parameters):
        filled.append((table, parameters.get("first_month")))
        return insert(db, table, statement, **parameters)

    monkeypatch.setattr(Database, "insert", watched)
    ingest(ws, "january.csv", "j1,A,2024-01-10 10:00,60,5,Tree,,")
    ws.publish()
    since = {table: first for table, first in filled if table in FACTS}
    assert since.pop("close_rows") == date(2023, 12, 1)
    assert (set(since.values()), "monthly_sums" in since) == ({date(2024, 1, 1)}, True)
    assert [first for table, first in filled if table == "kept_history"][:1] == [date(2024, 1, 1)]
    after = files()
    earlier = [name for name in before if any(str(year) in name for year in (2021, 2022, 2023))]
    assert len(earlier) > 30
    assert [name for name in earlier if after[name] != before[name]] == []


def test_a_years_targets_take_in_its_last_month_once_a_later_one_is_whole(tmp_path):
    ws = Workspace(tmp_path / "targets")
    write(ws.path / "relreport.toml", '[[targets]]\nindex = "saidi_minutes"\nlimit = 120\n')
    rows = "1,A,2023-11-05 10:00,60,10,,,", "2,A,2023-12-05 10:00,60,50,,,"
    ingest(ws, "north.csv", *rows, customers=100, source="north")
    ingest(ws, "south.csv", "4,B,2023-11-06 10:00,60,1,,,", source="south")  # December is partial
    before = everything(ws)
    for source in ("north", "south"):
        ingest(ws, f"{source}2.csv", f"{source},A,2024-01-10 10:00,60,5,,,", source=source)
    after = everything(ws)
    assert after["targets_2023.js"] != before["targets_2023.js"]
    assert after == from_nothing(ws)


def test_a_site_keeps_nothing_of_another_warehouse_with_as_many_entries(tmp_path):
    first, second = Workspace(tmp_path / "first"), Workspace(tmp_path / "second")
    for ws, minutes in ((first, 60), (second, 90)):
        ingest(ws, f"{minutes}.csv", f"1,A,2023-11-05 10:00,{minutes},10,,,", customers=100)
        ws.ingest(log("model.csv", "A,3,300", header="feeder,saifi,saidi_minutes"))
    first.publish()
    shutil.copytree(first.path / "site", second.path / "site")
    assert everything(second) == from_nothing(second)
    mart = duckdb.read_parquet(str(second.path / "site/marts/system_by_month.parquet")).df()
    assert list(mart["saidi_minutes"]) == [90 * 10 / 100]
