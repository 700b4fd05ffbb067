"""The analyst's word: it holds through later exports and a rebuild, and says who and why."""

from datetime import date

import pytest
from support import HEADER, answer, asked, by, log, minutes, monthly, one, row, total, write

from relreport import InputError
from relreport.base.exports import records

MARCH = [row(1, 2), row(2, 9), row(2, 9, 120, 5), row(3, 20)]  # 600 customer-minutes each


@pytest.fixture
def march(ws):
    ws.ingest(log("a.csv", *MARCH), customers=100, style="months")
    return ws


def test_decisions_outlast_the_same_export_and_a_rebuild(march):
    march.void("1", reason="A false alarm", user="ana")
    march.amend("2", {"end": "2025-03-09 10:30"}, step=2)
    march.add(
        {"feeder": "F2", "start": "2025-03-25 08:00", "duration_hours": 1, "customers_affected": 7}
    )
    expected = 600 + 5 * 30 + 600 + 7 * 60
    assert minutes(march) == expected
    march.ingest(log("b.csv", *MARCH, row(4, 28)))
    march.retract("a.csv")
    assert (minutes(march), asked(march)) == (expected + 600, [])
    (march.path / "warehouse.duckdb").unlink()
    march.rebuild()
    assert (minutes(march), asked(march)) == (expected + 600, [])
    assert march.outages()["state"].tolist() == [
        "void",
        "amended",
        "accepted",
        "accepted",
        "added",
        "accepted",
    ]
    assert (
        march.outages()["customer_minutes"].sum()
        == march.explain("cid")["contribution"].sum()
        == expected + 600
    )
    assert march.check()["passed"].all()


def test_a_lift_goes_back_to_the_source(march):
    march.void("2")
    march.amend("3", {"customers_affected": "20"})
    assert minutes(march) == 600 + 1200
    march.void("2", lift=True)
    march.amend("3", lift=True)
    assert minutes(march) == 2400
    with pytest.raises(InputError, match="No `void` holds"):
        march.void("2", lift=True)


@pytest.mark.parametrize(("choice", "left"), [("mine", 1800), ("source", 1800 + 300)])
def test_a_void_follows_an_outage_that_the_source_moves_and_asks(march, choice, left):
    march.void("1")
    march.ingest(log("b.csv", row(1, 4, 30), *MARCH[1:]))
    assert (minutes(march), asked(march)) == (1800, ["source_changed"])
    answer(march, "source_changed", choice)
    assert (minutes(march), asked(march)) == (left, [])


def test_a_void_spares_a_later_outage_with_the_same_id(march):
    march.void("1")
    march.ingest(log("april.csv", row(1, 3, 30, 8, month="2025-04")))
    assert (monthly(march, "customer_minutes")["2025-04"], asked(march)) == (240, [])


def test_an_amendment_keeps_its_own_fields_and_takes_the_sources_others(march):
    march.amend("1", {"customers_affected": 50})
    march.ingest(log("b.csv", row(1, 2, 120), *MARCH[1:]))
    assert (minutes(march), asked(march)) == (1800 + 50 * 120, ["source_changed"])
    march.ingest(log("c.csv", row(1, 2, 120, 50), *MARCH[1:]))  # the source has caught up
    assert (minutes(march), asked(march)) == (1800 + 50 * 120, [])


def test_an_amended_outage_that_the_source_removes_stays_and_asks(march):
    march.amend("1", {"cause": "Tree"})
    march.void("3")
    march.ingest(log("b.csv", *MARCH[1:3]))
    assert (minutes(march), asked(march)) == (1800, ["source_removed"])
    answer(march, "source_removed", "source")
    assert minutes(march) == 1200


def test_an_exclusion_follows_its_outage(march):
    march.init(rules="mexico")
    march.exclude("1", exclusion="force_majeure", reason="Decree")
    march.ingest(log("b.csv", row(1, 3), *MARCH[1:]))
    assert (total(march, "reportable")["customer_minutes"], asked(march)) == (
        1800,
        ["source_changed"],
    )
    march.amend("1", {"start": "2025-03-01 10:00", "end": "2025-03-01 12:00"})
    assert (total(march, "reportable")["customer_minutes"], minutes(march)) == (1800, 3000)


def test_a_new_start_keeps_the_end_and_drops_stated_minutes(ws):
    ws.ingest(
        log(
            "a.csv",
            "1,F,2025-03-09 01:00,2025-03-09 04:00,10,900",
            header=f"{HEADER},customer_minutes",
        ),
        timezone="America/New_York",
    )
    ws.amend("1", {"start": "2025-03-09 00:30"})
    assert minutes(ws) == 10 * 150  # the clocks skipped an hour
    assert one(ws.outages())["end"] == "2025-03-09T04:00:00"


def test_an_amendment_completes_an_open_row(ws):
    ws.ingest(log("a.csv", row(1, 2, None)))
    ws.amend("1", {"duration_minutes": 30})
    assert (minutes(ws), len(ws.quality("open"))) == (300, 0)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"end": "2025-03-02 09:00"}, "the end is before the start"),
        ({"end": "02/03/2025 12:00"}, "should be written as"),
        ({"customers_affected": "-1"}, "greater than or equal to 0"),
        ({"customers_affected": ""}, "number of customers is empty"),
        ({"custmers_affected": "1"}, 'Did you mean "customers_affected"'),
    ],
)
def test_an_impossible_amendment_is_refused_and_not_journalled(march, values, said):
    with pytest.raises(InputError, match=said):
        march.amend("1", values)
    assert (minutes(march), march.history("1")["event"].tolist()) == (2400, ["delivered"])


def test_steps_and_rows_without_ids_must_be_told_apart(march):
    with pytest.raises(
        InputError, match=r"(?s)--step.*2: 2 F1 2025-03-09 10:00, 120 minutes, 5 cust"
    ):
        march.amend("2", {"customers_affected": 1})
    march.ingest(log("april.csv", *(row("", 5, feeder=f, month="2025-04") for f in "AB")))
    with pytest.raises(InputError, match="names 2 outages"):
        march.void(start="2025-04-05")
    march.void(start="2025-04-05 10:00", feeder="B")
    assert by(march.outages("2025-04"), "feeder", "state") == {"A": "accepted", "B": "void"}


def test_an_added_outage_that_the_source_then_delivers(march):
    march.add(
        {
            "feeder": "F1",
            "start": "2025-03-25 10:10",
            "duration_minutes": 60,
            "customers_affected": 12,
        }
    )
    assert not total(march)["partial"]
    march.ingest(log("b.csv", *MARCH, row(4, 25)))
    assert (minutes(march), asked(march)) == (3000 + 720, ["like_added"])
    answer(march, "like_added", "same")
    assert (minutes(march), asked(march)) == (3000, [])
    assert march.history("A1")["event"].tolist() == ["add", "answer"]
    march.retract("b.csv")
    assert minutes(march) == 2400 + 720


def test_slips_in_adding(ws):
    values = {"start": "2025-03-04 10:00", "duration_minutes": 60, "customers_affected": 10}
    ws.add(values)
    with pytest.raises(InputError, match="added already, as A1"):
        ws.add(values)
    with pytest.raises(InputError, match="in the future"):
        ws.add(values | {"start": "2205-03-04 10:00"})
    ws.add(values | {"start": "2015-03-05 10:00"})
    assert asked(ws) == ["stray_added"]
    ws.amend("A2", {"start": "2025-03-05 10:00"})
    assert (min(monthly(ws)), minutes(ws), asked(ws)) == ("2025-03", 1200, [])


def test_a_whole_log_kept_by_hand(cli, ws):
    cli("init", "--customers", 100)
    for start in ("2025-01-10 08:00", "2025-03-10 08:00"):
        outcome = cli(
            "add",
            "--set",
            f"start={start}",
            "--set",
            "duration_minutes=30",
            "--set",
            "customers_affected=20",
        )
        assert outcome.status == 0
    assert cli("amend", "A2", "--set", "customers_affected=40").status == 0
    months = monthly(ws)
    assert [months[f"2025-0{n}"] for n in (1, 2, 3, 4)] == [6, 0, 12, 0]
    assert not any(monthly(ws, "partial").values()) and f"{date.today():%Y-%m}" not in months
    assert cli("run").status == cli("close", "2025-03").status == 0
    ws.ingest(log("june.csv", row(1, 2, month="2025-06")))  # the utility gets an outage system
    assert list(monthly(ws).values()) == [6, 0, 12, 0, 0, 6]
    assert ws.restatements().empty


def test_history(march, cli):
    march.ingest(log("b.csv", row(1, 2, 30), *MARCH[1:]), user="oms")
    cli("amend", "1", "--set", "cause==1+1", "--reason", "From the crew", "--user", "ana")
    march.void("1", reason="A test", user="bo")
    march.void("1", lift=True, user="bo")
    march.retract("b.csv", "A slip", user="ana")
    events = records(march.history("1"))
    assert [(e["event"], e["file"], e["duration_minutes"]) for e in events[:2]] == [
        ("delivered", "a.csv", 60),
        ("delivered", "b.csv", 30),
    ]
    assert [(e["event"], e["user"], e["reason"], e["change"]) for e in events[2:]] == [
        ("amend", "ana", "From the crew", "cause==1+1"),
        ("void", "bo", "A test", None),
        ("void", "bo", None, "lifted"),
        ("retracted", "ana", "A slip", None),
    ]
    assert ",'=1+1," in cli("outages", "--format", "csv").out
    march.ingest(log("c.csv", *MARCH[:3]))
    assert march.history("3")[["event", "file"]].values.tolist()[-1] == ["removed", "c.csv"]


def test_outages_can_be_filtered(ws):
    rows = [
        f"{row(1, 2)},Árbol,no",
        f"{row(2, 9, feeder='F2')},Works,yes",
        f"{row(3, 9, None)},,no",
    ]
    ws.ingest(log("a.csv", *rows, header=f"{HEADER},cause,planned"))

    def ids(**options):
        return "".join(ws.outages(**options)["outage_id"])

    assert [ids(), ids(from_="2025-03-03"), ids(feeder="f2"), ids(scope="unplanned")] == [
        "123",
        "23",
        "2",
        "1",
    ]
    wheres = [
        {"cause": "arbol"},
        {"cause": ""},
        {"planned": True},
        {"state": "open"},
        {"duration_minutes": "60"},
        {"cause": "' or 1=1 --"},
    ]
    assert [ids(where=each) for each in wheres] == ["1", "3", "2", "3", "12", ""]
    with pytest.raises(InputError, match='Did you mean "cause"'):
        ws.outages(where={"couse": "x"})


def test_a_cancelled_ticket_takes_out_its_stored_version(ws):
    header = f"{HEADER},Estado"
    ws.ingest(
        log(
            "a.csv",
            f"{row(1, 2)},Cerrada",
            f"{row(2, 5)},1",
            f"{row(3, 9)},No cancelada",
            header=header,
        )
    )
    counts = one(ws.ingest(log("b.csv", "1,F1,2025-03-02 10:00,,,Anulada", header=header)))
    assert (counts["skipped"], counts["removed"], minutes(ws), asked(ws)) == (1, 1, 1200, [])
    ws.ingest(log("c.csv", f"{row(2, 5)},yes", f"{row(4, 6)},no", header=f"{HEADER},Cancelled"))
    assert ws.outages()["outage_id"].tolist() == ["4", "3"]


def test_a_renamed_feeder_is_one_feeder_also_in_later_exports(ws):
    ws.ingest(
        write("counts.csv", "feeder,customers\nSouth,100"), log("a.csv", row("", 2, feeder="South"))
    )
    ws.ingest(log("b.csv", row("", 2, feeder="S-12"), row("", 9, feeder="S-12")))
    assert minutes(ws) == 1800
    ws.rename("South", "S-12")
    for _ in range(2):
        assert by(ws.indices(feeder="south"), "feeder", "saidi_minutes") == {"S-12": 12}
        ws.rebuild()
    ws.rename("South", "South")
    assert by(ws.indices(), "feeder", "customer_minutes") == {"South": 600, "S-12": 1200}
    with pytest.raises(InputError, match='Did you mean "South"'):
        ws.rename("Suoth", "S-12")


def test_a_name_that_goes_to_another_feeder(ws):
    counts = "feeder,month,customers\nA,2025-03,100\nB,2025-04,100\nA,2025-04,20"
    ws.ingest(
        write("counts.csv", counts),
        log("a.csv", row(1, 2, feeder="A"), row(2, 2, feeder="A", month="2025-04")),
    )
    ws.rename("A", "B", from_="2025-04")
    found = ws.indices()[["feeder", "period", "saidi_minutes"]].values.tolist()
    assert found == [["A", "2025-04", 30], ["B", "2025-03", 6], ["B", "2025-04", 0]]


@pytest.mark.parametrize(
    "command",
    [
        ["void", "1"],
        ["amend", "1", "--set", "end="],
        ["exclude", "1", "--as", "emergency", "--reason", "Ordered"],
        ["rename", "F1", "North", "--from", "2025-04"],
        ["history", "2"],
        ["outages"],
        ["review", "--answered"],
        ["rebuild", "--reread"],
    ],
    ids=lambda command: command[0],
)
def test_each_command_gives_json(march, cli, command):
    outcome = cli(*command, "--format", "json")
    assert (outcome.status, bool(outcome.json)) == (0, command[0] not in ("review", "rebuild"))
