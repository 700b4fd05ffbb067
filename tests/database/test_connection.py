"""A database leaves nothing behind in its engine, and the shortcuts in planning change no result."""

from contextlib import closing

import duckdb
import pytest

from relreport.database import Database, engines, row_macros

MACROS = row_macros.defined_in(
    [
        "create macro twice(n) as 2 * n;\n"
        "create macro less(r, n) as r.n - n + length('n, (r');\n"
        "create macro squared(r) as\n    less(r, 0) * (r.n + 5);\n"
    ]
)


def test_a_closed_database_is_whole_and_free(tmp_path):
    with closing(Database(tmp_path / "it's [a].duckdb", tmp_path)) as db:
        db.run("create table kept as select 7; create temp table passing as select 8")
    assert [each.name for each in tmp_path.iterdir()] == ["it's [a].duckdb"]
    with duckdb.connect(tmp_path / "it's [a].duckdb") as other:
        assert other.execute("from kept").fetchall() == [(7,)]


@pytest.mark.parametrize(
    "leaving",
    [
        "create table a as select 1; create temp table b as select 1",
        "begin; create table a as select 1",
        "attach ':memory:' as other; create table other.a as select 1",
    ],
)
def test_the_next_database_sees_nothing_of_the_last(tmp_path, leaving):
    with closing(Database(None, tmp_path)) as db:
        db.run(leaving)
    with closing(Database(None, tmp_path)) as db:
        assert db.column("select table_name from duckdb_tables()") == []


def test_each_database_spills_to_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "_idle", [])
    for folder in (tmp_path / "first", tmp_path / "second"):
        folder.mkdir()
        with closing(Database(None, folder)) as db:
            db.run("set memory_limit = '20MB'")
            db.run("create temp table large as select hash(range) from range(4_000_000)")
            assert any((folder / "spill").iterdir())
        assert not any(folder.iterdir())


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("less(t, 1 + 1)", 10 - 2 + 5),
        ("2 * less(t, less(t, [1, 3][2]))", 2 * (10 - (10 - 3 + 5) + 5)),
        ("squared(t) -- isn't less(t)\n", 15 * 15),
        ("less(t, length('),')) + length('less(t, 1)')", 10 - 2 + 5 + 10),
    ],
)
def test_a_macro_over_a_row_is_written_out(call, expected):
    assert set(MACROS) == {"less", "squared"}
    text = row_macros.written_out(f"select {call} from (select 10 as n) as t", MACROS)
    assert duckdb.execute(text).fetchall() == [(expected,)]
