"""The models of sql/ say truly what they read, and take no parameter that they do not use."""

import json
import re
from contextlib import closing

import duckdb
import pytest
from support import log, one, row

from relreport.database import Database, sql

FOLDERS = ("staging", "merge", "facts", "marts", "site", "replay", "review", "rulings")
NOT_QUERIES = (
    "staging/macros",
    "facts/macros",
    "merge/macros",
    "merge/skip_outdated_fixes",
    "replay/move_pointers",
)
MODELS = [name for folder in FOLDERS for name in sql.names(folder) if name not in NOT_QUERIES]


def nodes(tree):
    if isinstance(tree, dict):
        yield tree
    for branch in (
        tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else []
    ):
        yield from nodes(branch)


def tables_read(text):
    """Ask DuckDB's parser, which cannot serialise an unpivot."""
    text = re.sub(r"unpivot (\w+) on [^)]*", r"from \1", text)
    tree = json.loads(duckdb.execute("select json_serialize_sql($1)", [text]).fetchall()[0][0])
    assert not tree["error"], tree
    named = {node["table_name"] for node in nodes(tree) if node.get("type") == "BASE_TABLE"}
    return named - {
        cte["key"] for node in nodes(tree) for cte in node.get("cte_map", {}).get("map", [])
    }


@pytest.mark.parametrize("name", MODELS)
def test_a_model_says_what_it_reads(name):
    model = sql.model(name)
    found = tables_read(model.text) - {"read_outages"}  # which the including model supplies
    if name.startswith("facts/") and f"versions/{model.table}" in sql.names("versions"):
        found |= tables_read(sql.read(f"versions/{model.table}")) - {model.table}
    if "query_table($sums)" in model.text:
        found |= {"monthly_sums", "judged_day_sums", "group_sums"}
    assert set(model.reads) == found
    assert model.text.startswith(f"-- {model.table}: ")


def test_every_fact_says_how_it_is_kept_and_comes_after_its_inputs():
    names = [name for name in MODELS if name.startswith("facts/")]
    waiting = {sql.model(name).table for name in names}
    for model in sql.in_order(*names):
        assert model.kept in ("view", "monthly", "temp table", "lookup", "table"), model.name
        waiting.remove(model.table)
        assert not waiting & set(model.reads), model.name
    assert not waiting


def test_an_unknown_parameter_is_an_error(tmp_path):
    with closing(Database(None, tmp_path)) as db:
        with pytest.raises(TypeError, match="zome"):
            db.build("staging/days_without_clock_change", zone="UTC", zome="UTC")
        for statement in ("select $one", "select 1"):
            with pytest.raises(duckdb.Error, match=r"(?i)parameter"):
                db.run(statement, one=1, two=2)


def test_only_models_are_filled_in(ws):
    text = "{{ fields.DURATION.most }} $by"
    ws.ingest(
        log("a.csv", f"2025-03-04 10:00,60,1,{text}", header="start,minutes,customers,feeder")
    )
    assert one(ws.indices(feeder=text))["feeder"] == text


def test_models_that_are_skipped_are_empty_and_have_their_own_columns(ws, skipped_models):
    ws.ingest(log("march.csv", row("a", 4)))
    ws.ingest(log("december.csv", row("b", 4, month="2025-12")))
    assert skipped_models == {name for name in MODELS if sql.model(name).condition}
