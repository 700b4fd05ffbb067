"""A refusal names every problem, and each command that it offers works."""

import shlex

import pytest
from support import ROW, log, one, total, write

from relreport import InputError


def commands(message):
    return [
        shlex.split(line)[1:] for line in message.splitlines() if line.startswith("    relreport ")
    ]


def test_every_problem_is_named_with_whole_commands(cli, ws):
    path = log(
        "my log.csv",
        "02/03/2025 10:00,2,15",
        "04/03/2025 10:00,1,30",
        header="Cuando,Duration,Gente $1",
    )
    refused = cli("run", path, "--customers", 100, "--name", "Luz & Co")
    for problem in (
        "when each outage started",
        "how many customers",
        "day first or month first",
        "names no unit",
    ):
        assert problem in refused.err
    offered = commands(refused.err)
    (right,) = (c for c in offered if {"--day-first", "duration_hours=Duration"} <= set(c))
    assert (len(offered), cli(*right).status) == (6, 0)
    assert total(ws)["saidi_minutes"] == (120 * 15 + 60 * 30) / 100


def test_nothing_is_offered_that_misreads(cli):
    header = "Alfa,Estimated restoration,Beta,Transformers,Ticket,Gente"
    path = log("a.csv", "2025-03-14 11:00,2025-03-14 15:00,2025-03-14 10:00,3,77,10", header=header)
    (command,) = commands(cli("ingest", path).err)
    assert command[2:] == [
        "--map",
        "start=Beta",
        "--map",
        "customers_affected=Gente",
        "--map",
        "end=Alfa",
    ]


def test_the_doubtful_column_is_named_before_the_rows(cli, ws):
    rows = [f"2025-03-{day} 10:00,2025-01-01 00:05,2025-03-{day} 11:00,10" for day in (14, 15)]
    refused = cli("ingest", log("a.csv", *rows, header="start,Closed,Vuelta,customers"))
    assert refused.err.index('"Closed" was read as end') < refused.err.index("rows are bad")
    (command,) = commands(refused.err)
    assert (cli(*command).status, total(ws)["customer_minutes"]) == (0, 1200)


def test_accept_rejects_ends_the_dead_end(cli, ws):
    path = log("a.csv", ROW, "2,F1,soon,2025-03-14 11:00,10")
    (command,) = commands(cli("ingest", path).err)
    assert (command[-1], cli(*command).status) == ("--accept-rejects", 0)
    ws.rebuild(reread=True, yes=True)
    assert (total(ws)["aci"], one(ws.quality("rejected"))["line"]) == (10, 3)
    assert (
        one(ws.ingest(log("b.csv", "2,F1,soon,2025-03-14 11:00,10"), accept_rejects=True))[
            "rejected"
        ]
        == 1
    )
    with pytest.raises(InputError, match="only one of --strict"):
        ws.ingest(path, strict=True, accept_rejects=True)


def test_an_option_that_has_no_effect_gets_a_note(ws, caplog):
    counts = write("n.csv", "feeder,customers\nF1,10")
    options = {"day_first": True, "sheet": "Hoja1", "covers": "2025-03", "map": {"month": ""}}
    ws.ingest(counts, log("a.csv", ROW), **options)
    idle = [
        line.split("note: ")[1].split()[0]
        for line in caplog.text.splitlines()
        if "no effect" in line
    ]
    assert idle == ["--sheet", "--day-first"]
