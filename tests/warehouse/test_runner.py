"""The runner remakes what is stale and nothing else, whatever the order of changes."""

import random

import pytest
from support import log, sampled

from relreport.database import Database, sql
from relreport.warehouse import facts, runner, store

HEADER = "outage_id,feeder,start,duration_minutes,customers_affected,cause,customer_id"


def tables(warehouse):
    facts.refresh(warehouse)
    kept = [
        name
        for name, model in sql.kept_in("facts").items()
        if sql.model(model).kept != "temp table"
    ]
    return {name: sorted(map(repr, warehouse.db.run(f"from {name}").fetchall())) for name in kept}


def outages(rng, step):
    """Rows at both ends of a month, so that they join those of its neighbours."""
    month = f"2025-{rng.randint(1, 5):02}"
    for number in range(4):
        start = f"{month}-{rng.choice(['01 00:01', '15 10:00', '28 23:58', '31 23:58'])}"
        start = start.replace("-31", "-28") if month[-1] in "24" else start
        feeder, minutes = rng.choice(["A", "A", "B", f"N{step}", ""]), rng.choice([1, 1, 64, 256])
        customers, name = rng.choice([(8, ""), (8, ""), (512, ""), (1, "C1")])
        outage, cause = f"{rng.randint(1, 3)}-{number}", rng.choice(["Tree", f"x{step}"])
        yield f"{outage},{feeder},{start},{minutes},{customers},{cause},{name}"


def counts(rng):
    for feeder in rng.sample(["A", "B", "C"], 2):
        yield f"{feeder},2025-{rng.randint(1, 6):02},Z{rng.randint(1, 2)},{rng.choice([0, 128, 256])}"


@pytest.mark.slow
@pytest.mark.parametrize("seed", sampled(range(3), [0]))
def test_random_changes_leave_the_facts_as_if_made_from_nothing(ws, monkeypatch, seed):
    monkeypatch.setattr(runner, "ROWS_AT_ONCE", 1)
    rng = random.Random(seed)
    ws.ingest(log("first.csv", *outages(rng, 0), header=HEADER))
    for step in range(1, 9):
        in_effect = ws.status().query("state == 'in effect'")["file_id"].tolist()
        if step % 4 == 0:
            ws.retract(rng.choice(in_effect))
        elif rng.random() < 0.4:
            ws.ingest(log(f"{step}.csv", *counts(rng), header="feeder,month,zone,customers_served"))
        else:
            ws.ingest(log(f"{step}.csv", *outages(rng, step), header=HEADER))
        with store.opened(ws.path) as warehouse:
            kept = tables(warehouse)
            warehouse.db.run("delete from meta where key like '%made_from'")
            assert kept == tables(warehouse), step


def test_new_customer_counts_do_not_sum_the_outages_again(ws, monkeypatch):
    ws.ingest(log("a.csv", "1,A,2025-03-04 10:00,60,10,Tree,", header=HEADER))
    ran, run = [], Database.run
    monkeypatch.setattr(
        Database, "run", lambda db, text, /, **given: ran.append(text) or run(db, text, **given)
    )
    ws.ingest(log("counts.csv", "A,100", header="feeder,customers_served"))
    remade = {name for name in sql.kept_in("facts") if any(f"-- {name}: " in text for text in ran)}
    assert {"counts", "system_months", "feeder_months"} <= remade
    assert not remade & {"customer_merges", "close_rows", "day_sums", "monthly_sums"}
