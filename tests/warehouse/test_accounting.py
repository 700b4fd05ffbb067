"""Later data, coverage and customer counts: no row is lost, and none counts twice."""

from datetime import date

import openpyxl
import pytest
from support import (
    HEADER,
    asked,
    by,
    case,
    edited,
    filler,
    lines,
    log,
    minutes,
    monthly,
    one,
    row,
    total,
    write,
)

from relreport import InputError, RefusedFiles


def states(frame):
    counts = one(frame)
    return {
        s: counts[s]
        for s in ("accepted", "open", "rejected", "already_stored", "skipped", "replaced")
        if counts[s]
    }


def test_a_file_replaces_whole_outages(ws):
    ws.ingest(log("a.csv", row(1, 2), row(1, 2, 120), row(1, 2, feeder="F2", hour=14), row(2, 2)))
    counts = ws.ingest(log("b.csv", row(1, 2), row(1, 2, 30, 4)))
    assert states(counts) == {"accepted": 1, "already_stored": 1, "replaced": 1}
    assert minutes(ws) == 600 + 120 + 600 + 600
    assert lines(ws, "omitted") == [4, 5]


def test_a_corrected_feeder_or_start_replaces(ws):
    ws.ingest(log("a.csv", row(1, 2), row(2, 5)))
    assert states(ws.ingest(log("b.csv", row(1, 2, feeder="F9"), row(2, 5, hour=12)))) == {
        "accepted": 2,
        "replaced": 2,
    }
    assert by(ws.indices(), "feeder", "aci") == {"F1": 10, "F9": 10}


def test_overlapping_exports_without_ids(ws):
    ws.ingest(log("a.csv", row("", 2), row("", 9), row("", 9)))
    counts = ws.ingest(log("b.csv", row("", 9), row("", 9), row("", 20)))
    assert states(counts) == {"accepted": 1, "already_stored": 2}
    assert minutes(ws) == 2400


def test_a_mistyped_year_does_not_reach_last_years_ids(ws):
    ws.ingest(log("2024.csv", row(1, 9, month="2024-03")))
    ws.ingest(log("2025.csv", row(1, 9), row(2, 9, month="2005-03"), *filler(9)))
    assert minutes(ws) == 1800
    assert lines(ws, "stray_year") == [3]
    assert monthly(ws).get("2015-01") is None


def test_an_open_outage_counts_once_it_ends(ws):
    assert states(ws.ingest(log("a.csv", row(1, 2, None)))) == {"open": 1}
    assert (minutes(ws), lines(ws, "open")) == (0, [2])
    ws.ingest(log("b.csv", row(1, 2)))
    assert (minutes(ws), lines(ws, "open")) == (600, [])
    ws.ingest(log("old.csv", row(1, 2, None), row(2, 3)))
    assert (minutes(ws), asked(ws)) == (1200, ["reverted"])  # it is taken for the older export


def test_supersedes_takes_the_earlier_files_place(ws):
    ws.ingest(log("a.csv", row(1, 2), row(2, 5), row(3, 9)), log("fix.csv", row(3, 9, 30)))
    assert one(ws.ingest(log("b.csv", row(1, 4), row(3, 9)), supersedes="a.csv"))["replaced"] == 2
    assert minutes(ws) == 600 + 300  # the later correction still holds
    assert states(ws.ingest("a.csv")) == {"already_stored": 3}
    assert by(ws.status(), "file", "state") == {
        "a.csv": "superseded",
        "fix.csv": "in effect",
        "b.csv": "in effect",
    }
    ws.retract("b.csv")
    assert minutes(ws) == 600 + 600 + 300


@pytest.mark.parametrize("option", [{"replace": True}, {"supersedes": "a.csv"}])
def test_the_remedy_for_a_corrected_date_works_on_the_stored_file(ws, option):
    ws.ingest(log("a.csv", row(1, 2)), log("b.csv", row(1, 4)))
    assert (minutes(ws), lines(ws, "id_under_two_dates")) == (1200, [2])
    ws.ingest("b.csv", **option)
    assert (minutes(ws), lines(ws, "id_under_two_dates")) == (600, [])
    assert states(ws.ingest("b.csv", **option)) == {"already_stored": 1}


def test_replace_keeps_to_its_source_and_months(ws):
    ws.ingest(log("a.csv", row(1, 2), row(2, 2, month="2025-04")))
    ws.ingest(log("north.csv", row(1, 2, customers=1)), source="north")
    assert one(ws.ingest(log("b.csv", row(7, 20, 30)), replace=True))["replaced"] == 1
    assert monthly(ws, "customer_minutes") == {"2025-03": 300 + 60, "2025-04": 600}


def test_retract_restores_what_was_replaced(ws):
    ws.ingest(log("a.csv", row(1, 2), row(2, 5)), log("b.csv", row(1, 2, 30), row(2, 5)))
    ws.retract("a.csv")
    assert by(ws.explain("cid"), "outage_id", "file") == {"1": "b.csv", "2": "b.csv"}
    ws.ingest("a.csv")
    assert minutes(ws) == 1200
    assert "from 1,200 to 900" in ws.retract("a.csv").attrs["notes"][0]
    with pytest.raises(InputError, match=r"b\.csv"):
        ws.retract("c.csv")


def test_too_many_bad_rows_refuse_the_file_and_its_settings(ws):
    bad = row(1, 2, customers="many")
    with pytest.raises(
        InputError, match=r'(?s)1 of 4 rows are bad.*Line 2, outage 1: found "many"'
    ):
        ws.ingest(log("a.csv", bad, *filler(3)), customers=5)
    with pytest.raises(InputError, match="--strict"):
        ws.ingest(log("b.csv", bad, *filler(4)), strict=True)
    assert one(ws.init())["customers"] is None
    with pytest.raises(RefusedFiles) as refusal:
        ws.ingest("a.csv", "b.csv")
    assert states(refusal.value.stored) == {"accepted": 4, "rejected": 1}


def test_rows_from_quality_can_be_fixed_and_ingested(cli, ws):
    case(ws, "bad-rows")
    listed = cli("quality", "--format", "csv").out
    fixes = {
        "2": {"end": "2025-03-02 00:50"},
        "4": {"customers_affected": "4"},
        "5": {"end": "2025-03-04 10:30"},
    }
    counts = ws.ingest(write("fixes.csv", edited(listed, lambda row: fixes.get(row["line"]))))
    assert states(counts) == {"accepted": 3, "rejected": 1, "replaced": 1}
    assert total(ws)["saidi_minutes"] == pytest.approx(120 + 6 + 2.4 + 3)
    assert by(ws.quality(), "rule", "value") == {"bad_start": "2025-02-30 10:00"}

    fixes["3"] = {"start": "2025-03-01 10:00"}
    counts = ws.ingest(write("again.csv", edited(listed, lambda row: fixes.get(row["line"]))))
    assert states(counts) == {"accepted": 1, "already_stored": 3}
    assert ws.quality().empty
    assert (total(ws)["saidi_minutes"], total(ws)["partial"]) == (pytest.approx(137.4), False)


def fixed(ws, cli, **cells):
    assert cli("quality", "--out", "fixes.xlsx").status == 0
    book = openpyxl.load_workbook("fixes.xlsx")
    header = [cell.value for cell in book.active[1]]
    for name, value in cells.items():
        book.active.cell(2, header.index(name) + 1, value)
    book.save("fixes.xlsx")
    return "fixes.xlsx"


def test_a_fix_leaves_its_siblings_and_outlasts_the_same_bad_export(cli, ws):
    rows = [row("007", 2), row("007", 2, 30, "?"), *filler(5)]
    ws.ingest(
        log("a.csv", *rows), source="north", source_timezone="UTC", timezone="Pacific/Auckland"
    )
    ws.ingest(fixed(ws, cli, customers_affected=4))
    assert ws.explain("cid").query("outage_id == '007'")["start"].nunique() == 1
    assert minutes(ws) == 720
    ws.ingest(log("b.csv", *rows, row(8, 28)), source="north")
    assert (minutes(ws), len(ws.quality("rejected"))) == (1320, 0)
    ws.ingest(log("c.csv", row("007", 2), row("007", 2, 30, 5)), source="north")
    assert minutes(ws) == 1350


def test_a_fix_replaces_what_its_row_would_have(cli, ws):
    ws.ingest(log("a.csv", row(1, 2)), log("b.csv", row(1, 2, 30, "?"), *filler(5)))
    assert minutes(ws) == 600
    ws.ingest(fixed(ws, cli, customers_affected=10))
    assert minutes(ws) == 300


def test_a_fix_that_an_export_has_overtaken_is_skipped(cli, ws):
    ws.ingest(log("a.csv", row(1, 2, 30, "?"), *filler(5)))
    fixes = fixed(ws, cli, customers_affected=10)
    ws.ingest(log("b.csv", row(1, 2, 30, 12)))
    assert one(ws.ingest(fixes))["accepted"] == 0
    assert lines(ws, "outdated_fix", "skipped") == [2]
    assert (minutes(ws), len(ws.quality("rejected"))) == (360, 0)


def test_a_gap_of_years_is_named_whole(ws):
    ws.ingest(log("old.csv"), covers="2022")
    ws.ingest(log("new.csv", "a,F1,2025-07-06 10:00,2025-07-06 11:00,5"))
    assert "No file covers 2023-01..2025-06," in " ".join(ws.status().attrs["notes"])


def test_covers(ws):
    ws.ingest(
        log("a.csv", row(1, 2, month="2025-05"), *filler(5)),
        covers="2025-02..2025-03",
        customers=10,
    )
    assert lines(ws, "outside_covers") == [2]
    quiet = log("quiet.csv")
    ws.ingest(quiet, covers="2025-05")
    ws.ingest(quiet, covers="2025-06")
    assert monthly(ws) == {"2025-02": 0, "2025-03": 0, "2025-04": None, "2025-05": 0, "2025-06": 0}


def test_partial_months(ws):
    ws.ingest(log("a.csv", *filler(20), row(1, 1, month="2025-04")))
    assert monthly(ws, "partial") == {"2025-03": False, "2025-04": True}
    ws.ingest("a.csv", covers="2025-03..2025-04")
    assert monthly(ws, "partial") == {"2025-03": False, "2025-04": False}
    ws.ingest(log("north.csv", row(1, 2, feeder="N")), source="north")
    assert monthly(ws, "partial") == {"2025-03": False, "2025-04": True}
    write(ws.path / "relreport.toml", 'retired_sources = ["north"]')
    assert monthly(ws, "partial") == {"2025-03": False, "2025-04": False}
    this_month = f"{date.today():%Y-%m}"
    ws.ingest(log("now.csv", row(9, 1, month=this_month)), covers=this_month)
    assert monthly(ws, "partial")[this_month]


def test_feeders_start_retire_and_are_renamed(ws):
    counts = "feeder,month,customers_served\nA,2025-02,100\nOld,2025-02,50\nB,2025-03,200\n"
    counts += "A,2025-04,0\nOld,2025-04,0\nNew,2025-04,60"
    outages = log(
        "log.csv",
        row(1, 2, feeder="old", month="2025-01"),
        row(2, 2, feeder="NEW", month="2025-04"),
    )
    ws.ingest(write("counts.csv", counts), outages)
    write(ws.path / "relreport.toml", '[feeder_aliases]\nOld = "New"')
    assert monthly(ws, "customers_served") == {
        "2025-01": 150,
        "2025-02": 150,
        "2025-03": 350,
        "2025-04": 260,
    }
    whole = ws.indices(period="all")
    assert by(whole, "feeder", "months_covered") == {"A": 3, "B": 2, "New": 4}
    assert by(whole, "feeder", "saifi")["New"] == pytest.approx(20 / 52.5)


@pytest.mark.parametrize(("absorbed", "served"), [(1000, 4000), (2000, 5000)])
def test_an_alias_that_joins_two_feeders_adds_their_counts(ws, caplog, absorbed, served):
    counts = f"feeder,customers,kva,zone\nOld,{absorbed},7,West\nA,1000,1,West\nB,2000,5,East"
    outages = log("log.csv", row(1, 2, 60, 1000, "Old") + ",2", header=f"{HEADER},kva")
    ws.ingest(write("counts.csv", counts), outages)
    write(ws.path / "relreport.toml", '[feeder_aliases]\nOld = "B"')
    assert total(ws)["saidi_minutes"] == 60_000 / served
    assert 'counts.csv: Under [feeder_aliases], its counts for "Old" were added' in caplog.text
    assert by(ws.indices("zone"), "zone", "customers_served") == {
        "East": served - 1000,
        "West": 1000,
    }
    assert total(ws)["asifi"] == 2 / 13
    assert lines(ws, "joined", "skipped") == [2]
    assert ws.check()["passed"].all()


def test_an_alias_that_displaces_rows_says_so(ws, caplog):
    ws.ingest(log("a.csv", row("", 2, feeder="Old")), log("b.csv", row("", 2, 30, feeder="B")))
    ws.ingest(write("c.csv", "feeder,customers\nOld,10"), write("d.csv", "feeder,customers\nB,20"))
    write(ws.path / "relreport.toml", '[feeder_aliases]\nOld = "B"')
    assert minutes(ws) == 300
    assert "outage rows from 2 to 1 and the customers counted from 30 to 20" in caplog.text


def test_closing_warns_of_a_rejected_count(ws, caplog):
    counts = "feeder,customers\nF1,n/a\n" + "\n".join(f"{name},100" for name in "ABCDE")
    ws.ingest(write("counts.csv", counts), log("log.csv", row(1, 2)))
    ws.close("2025-03")
    assert "2025-03 is closed with 1 rejected row" in caplog.text


def test_a_small_file_moves_an_outage_to_another_day(ws, caplog):
    ws.ingest(log("log.csv", row(1, 3), row(2, 15), row(3, 28)), log("fix.csv", row(2, 16, 30)))
    assert minutes(ws) == 3 * 600 + 300
    assert "--style changes" in caplog.text
    ws.ingest("fix.csv", covers="2025-03")
    assert minutes(ws) == 2 * 600 + 300


@pytest.mark.parametrize("option", [{"replace": True}, {"supersedes": "log.csv"}])
def test_a_few_corrections_given_as_the_whole_truth_are_doubted(ws, caplog, option):
    ws.ingest(log("log.csv", row(1, 3), row(2, 15), row(3, 28)))
    ws.ingest(log("whole.csv", row(1, 3), row(2, 16)), **option)
    assert "whole export" not in caplog.text
    ws.retract("whole.csv")
    ws.ingest(log("fix.csv", row(2, 16)), **option)
    assert "fix.csv leaves 1 row where there were 3" in caplog.text
    assert "`relreport retract 3`" in caplog.text
    ws.retract(3)
    assert minutes(ws) == 3 * 600


def test_a_change_says_when_it_leaves_the_dashboards_behind(ws, caplog):
    ws.ingest(log("log.csv", row(1, 3)))
    ws.run()
    ws.ingest("log.csv")
    assert "relreport publish" not in caplog.text
    for change in (
        lambda: ws.ingest(log("late.csv", row(2, 4))),
        lambda: ws.retract("late.csv"),
        lambda: ws.exclude("1", exclusion="emergency", reason="Ordered"),
        lambda: ws.init(customers=50),
    ):
        caplog.clear()
        change()
        assert "run `relreport publish`" in caplog.text
        ws.publish()


def test_the_systems_count(ws, caplog):
    ws.ingest(log("log.csv", row(1, 2)), customers=200)
    feeder = one(ws.indices())
    assert (feeder["saifi"], feeder["caidi_minutes"], feeder["saidi_contribution_minutes"]) == (
        None,
        60,
        3,
    )
    ws.init(customers=300)
    assert "moves past figures" in caplog.text
    ws.ingest(write("a.csv", "feeder,customers_served\nF1,100"))
    assert (total(ws)["customers_served"], lines(ws, "counts_disagree")) == (300, [None])
    ws.ingest(write("b.csv", "feeder,customers_served\n,400\nF1,150"))
    assert (total(ws)["customers_served"], one(ws.indices())["customers_served"]) == (400, 150)


def test_suspect_rows_are_counted_and_warned_of(ws):
    rows = [
        "long,F1,2025-03-01 10:00,2025-03-11 10:00,1,",
        f"{row('many', 3, customers=101)},",
        f"{row('stranger', 4, feeder='F7')},",
        f"{row('flagged', 5)},yes",
        ",F1,2025-03-06 10:07,2025-03-06 11:07,33,",
        ",F1,2025-03-06 16:07,2025-03-06 17:07,33,",
        "swapped,F1,2025-03-04 23:00,2025-04-04 01:00,1,",
    ]
    ws.ingest(
        write("n.csv", "feeder,customers\nF1,100"),
        log("a.csv", *rows, header=f"{HEADER},momentary"),
    )
    expected = {
        "long_duration": [2, 8],
        "more_than_served": [3],
        "unknown_feeder": [4],
        "flag_disagrees": [5],
    }
    expected |= {"shifted_hours": [7], "day_month_swap": [8]}
    assert {rule: lines(ws, rule) for rule in expected} == expected
    assert by(ws.quality(), "rule", "effect_on_saidi")["more_than_served"] == pytest.approx(60.6)
    ws.ingest(log("utc.csv", row("", 6, feeder="F1", customers=33, hour=2).replace(":00", ":07")))
    ws.ingest(log("north.csv", row("many", 3, customers=101)), source="north")
    assert (lines(ws, "shifted_hours"), lines(ws, "in_another_source")) == ([7, 2], [2])


def test_stated_customer_minutes_and_flags_alone(ws):
    header = "start,end,customers_affected,customer_minutes,momentary"
    rows = [
        "2025-03-01 10:00,2025-03-01 12:00,100,7000,",
        "2025-03-02 10:00,,10,900,",
        "2025-03-03 10:00,,10,40,",
        "2025-03-04 10:00,,30,,yes",
    ]
    ws.ingest(log("a.csv", *rows, header=header), customers=100)
    figures = total(ws)
    assert [figures[i] for i in ("saifi", "saidi_minutes", "maifi", "tiu_minutes")] == [
        1.1,
        79,
        0.4,
        79.4,
    ]


def test_later_files_that_may_double_or_displace_rows_are_warned_of(ws):
    ws.ingest(
        log("a.csv", "00123,0401,2025-03-14 10:00:31,2025-03-14 11:00:10,100", row(2, 2), row(3, 5))
    )
    later = [
        "123,401,3/14/2025 10:00,3/14/2025 11:00,100",
        row(2, 2, feeder="F2", hour=9),
        row(3, 25, customers=1),
    ]
    ws.ingest(log("b.csv", *later, row("2.02503E+11", 26)))
    assert [
        lines(ws, rule) for rule in ("nearly_the_same", "replaced_another_day", "mangled_id")
    ] == [[2, 3], [4], [5]]


def test_replace_does_not_wipe_a_month_for_one_stray_row(ws):
    ws.ingest(log("march.csv", row(1, 2), row(2, 31, None)))
    with pytest.raises(InputError, match=r"stray rows in 2025-03.*--covers"):
        ws.ingest(log("april.csv", row(2, 31), *filler(20, "2025-04")), replace=True)


def test_a_completed_row_outlasts_an_export_that_still_shows_it_open(cli, ws):
    rows = [row(1, 2, None), row(1, 2, 30)]
    ws.ingest(log("a.csv", *rows))
    ws.ingest(fixed(ws, cli, end="2025-03-02 11:00"))
    assert states(ws.ingest(log("b.csv", *rows, row(2, 9)))) == {"accepted": 1, "already_stored": 2}
    assert (minutes(ws), lines(ws, "open"), lines(ws, "omitted")) == (1500, [], [])


def test_a_feeder_added_to_undated_counts_is_not_backdated(ws):
    ws.ingest(
        write("a.csv", "feeder,customers\nA,1000\nB,1000"),
        log("log.csv"),
        covers="2025-02..2025-03",
    )
    ws.ingest(write("b.csv", "feeder,month,customers\nA,2025-03,1500\nC,2025-03,500"))
    assert monthly(ws, "customers_served") == {"2025-02": 2000, "2025-03": 3000}
    assert 'leaves out "B"' in by(ws.quality(), "rule", "reason")["vanished_feeders"]


def test_a_short_planned_row_does_not_hide_a_customers_long_fault(ws):
    rows = ["c1,2025-03-05 10:00,2025-03-05 10:10,yes", "c1,2025-03-05 10:05,2025-03-05 20:00,no"]
    ws.ingest(log("a.csv", *rows, header="customer_id,start,end,planned"))
    assert (
        total(ws, "unplanned")["cid_minutes"],
        total(ws)["aci"],
        lines(ws, "mixed_overlap"),
    ) == (600, 1, [2, 3])


def test_a_new_time_zone_says_which_rows_it_moves_out_of_their_file(ws, caplog):
    ws.ingest(log("a.csv", "1,A,2025-03-01T02:00Z,2025-03-01T03:00Z,9"), covers="2025-03")
    ws.init(timezone="America/Mexico_City")
    assert "outside the months given with --covers (line 2 of a.csv)" in caplog.text
