"""Questions: when they are asked, what an answer does, and where they show."""

import json
import re
import tomllib

import pandas as pd
import pytest
from support import (
    HEADER,
    answer,
    asked,
    by,
    lines,
    log,
    minutes,
    monthly,
    one,
    row,
    total,
    write,
)

from relreport import InputError

DAYS = [row(n, 2 * n) for n in range(1, 11)]  # 600 customer-minutes each


def without(*numbers, rows=DAYS):
    return [each for at, each in enumerate(rows, 1) if at not in numbers]


@pytest.mark.parametrize(
    "later",
    [
        [row(3, 6, 30)],
        [row(3, 6, customers=12)],
        [row(3, 6, feeder="F2")],
        [row(3, 6, customers=6), row(3, 6, 120, 4)],  # the same customers, in two steps
        [row(2, 4, 30), row(9, 18, 30), row(11, 25)],
        [row(1, 2), row(2, 4, 30, 7), *DAYS[2:]],
        [row(n, 3, 40 + n, n, month="2025-04") for n in range(1, 11)],  # the ids start again
    ],
)
def test_a_plain_correction_raises_no_question(ws, later):
    ws.ingest(log("a.csv", *DAYS), log("b.csv", *later))
    assert asked(ws) == []


@pytest.mark.parametrize("missing", [1, 5, 10])
def test_a_missing_outage_is_asked_once_and_closes_when_it_comes_back(ws, missing):
    ws.ingest(log("a.csv", *DAYS), log("b.csv", *without(missing)))
    first = one(ws.review())
    ws.ingest(log("c.csv", *without(missing), row(11, 25)))
    assert one(ws.review()) == first
    ws.ingest(log("d.csv", *DAYS, row(11, 25)))
    assert (asked(ws), minutes(ws)) == ([], 6600)


def test_an_answer_is_journalled_and_can_be_changed(ws):
    ws.ingest(log("a.csv", *DAYS), log("b.csv", *without(5)))
    question = answer(ws, "omitted", "remove", reason="Withdrawn", user="ana")
    ws.rebuild()
    answered = one(ws.review(answered=True))
    assert [answered[key] for key in ("question", "answer", "user", "reason")] == [
        question,
        "remove",
        "ana",
        "Withdrawn",
    ]
    assert (minutes(ws), ws.history("5")["event"].tolist()) == (
        5400,
        ["delivered", "removed", "answer"],
    )
    ws.review(question.lower(), "keep")
    assert (minutes(ws), asked(ws), lines(ws, "omitted")) == (6000, [], [])
    with pytest.raises(InputError, match=r"(?s)keep: .*remove: "):
        ws.review(question, "maybe")
    with pytest.raises(InputError, match="no question"):
        ws.review("Q0", "keep")


@pytest.mark.parametrize(("choice", "left"), [("remove", 7), ("keep", 10)])
def test_always_settles_the_like_in_that_source_only(ws, choice, left):
    ws.ingest(log("a.csv", *DAYS), log("b.csv", *without(5)), log("c.csv", *without(5, 6)))
    north = [each.replace("F1", "N") for each in DAYS]
    ws.ingest(log("n1.csv", *north), log("n2.csv", *without(5, rows=north)), source="north")
    ws.review(ws.review().query("source == 'main'")["question"].iloc[0], choice, always=True)
    assert one(ws.ingest(log("d.csv", *without(5, 6, 7))))["removed"] == (choice == "remove")
    assert by(ws.indices(), "feeder", "aci") == {"F1": 10 * left, "N": 100}
    assert ws.review()["source"].tolist() == ["north"]


@pytest.mark.parametrize("style", [None, "months", "changes"])
def test_an_export_that_takes_rows_back_is_assumed_older(ws, style):
    ws.ingest(log("a.csv", *DAYS), log("b.csv", row(1, 2, 30), *DAYS[1:]), style=style)
    ws.ingest(log("late.csv", *reversed(DAYS)))
    question = one(ws.review())
    assert (question["rule"], question["assumed"], question["customer_minutes"]) == (
        "reverted",
        "older",
        300,
    )
    assert minutes(ws) == 5700
    answer(ws, "reverted", "newer")
    assert (minutes(ws), asked(ws)) == (6000, [])


@pytest.mark.parametrize("style", [None, "months"])
def test_an_export_that_lacks_its_last_days_is_assumed_older(ws, style):
    ws.ingest(log("b.csv", *DAYS), log("a.csv", row(1, 2, 30), *DAYS[1:6]), style=style)
    assert (minutes(ws), asked(ws)) == (6000, ["ends_early"])
    ws.ingest(log("c.csv", *DAYS, row(11, 25)), style="months")
    assert (minutes(ws), asked(ws)) == (6600, [])


def test_an_export_that_runs_well_beyond_is_newer_though_it_undoes_a_correction(ws):
    later = [row(20 + n, 22 + n) for n in range(3)]
    ws.ingest(
        log("a.csv", *DAYS),
        log("b.csv", row(1, 2, 30), *DAYS[1:]),
        log("c.csv", *DAYS, *later),
        style="months",
    )
    assert (minutes(ws), one(ws.review())["assumed"]) == (7800, "newer")


def test_a_month_inside_a_longer_export_is_assumed_to_correct_it(ws):
    april = [each.replace("-03-", "-04-") for each in DAYS]
    ws.ingest(
        log("ytd.csv", *DAYS, *april), log("march.csv", row(1, 2, 30), *DAYS[1:]), style="months"
    )
    assert (minutes(ws), asked(ws)) == (11_700, ["inside_longer"])
    answer(ws, "inside_longer", "older")
    assert minutes(ws) == 12_000


def test_the_time_of_export_decides_without_a_question(ws):
    ws.ingest(log("b.csv", *without(5)), style="months", exported_at="2025-04-09")
    ws.ingest(log("a.csv", *DAYS), exported_at="2025-04-01T06:00")
    assert (minutes(ws), asked(ws)) == (5400, [])
    ws.ingest("a.csv", exported_at="2025-04-10")
    assert (minutes(ws), asked(ws)) == (6000, [])


def test_a_deletion_leaves_no_modification_time(ws):
    rows, header = (
        [f"{each},2025-03-{21 + n}" for n, each in enumerate(DAYS)],
        f"{HEADER},Last Modified",
    )
    ws.ingest(
        log("a.csv", *rows, header=header), log("b.csv", *rows[:-1], header=header), style="months"
    )
    assert (minutes(ws), asked(ws)) == (5400, [])


@pytest.mark.parametrize("style", ["months", "window"])
@pytest.mark.parametrize("stray", [row(2, 4, 30), row(99, 7, None), row(99, 7, month="2015-03")])
def test_a_stray_row_removes_nothing_else(ws, style, stray):
    may = [row(20 + n, n, 10, 1, month="2025-05") for n in (3, 9, 20)]
    ws.ingest(log("a.csv", *DAYS), log("b.csv", stray, *may), style=style)
    assert (
        ws.outages("2025-03", "2025-03").query("state == 'accepted'")["outage_id"].nunique() == 10
    )


def test_a_corrected_year_leaves_no_month_behind(ws):
    ws.ingest(log("a.csv", *DAYS, row(99, 7, month="2015-03")), log("fix.csv", row(99, 7)))
    assert (monthly(ws, "customer_minutes"), asked(ws)) == ({"2025-03": 6600}, [])


def test_a_windows_edge_day_removes_nothing(ws):
    ws.ingest(
        log("a.csv", *DAYS, row(11, 8, hour=3)),
        log("b.csv", *DAYS[3:], row(12, 22)),
        style="window",
    )
    assert (minutes(ws), asked(ws)) == (7200, [])


def test_covers_takes_days(ws):
    ws.ingest(log("a.csv", *DAYS[:7]), covers="2025-03-01..2025-03-15", style="window")
    assert monthly(ws, "partial") == {"2025-03": True}
    ws.ingest(log("b.csv", *DAYS[7:]), covers="2025-03-14..2025-03")
    assert (monthly(ws, "partial"), minutes(ws)) == ({"2025-03": False}, 5400)  # the 14th's is gone


def test_a_rejected_row_keeps_its_stored_version_in_a_whole_export(ws):
    ws.ingest(
        log("a.csv", *DAYS), log("b.csv", row(1, 2, customers="?"), *DAYS[1:]), style="months"
    )
    assert (minutes(ws), len(ws.quality("rejected")), asked(ws)) == (6000, 1, [])


def test_steps_are_only_added_or_replaced_by_their_id(ws):
    header = f"{HEADER},row_id"
    ws.ingest(log("a.csv", f"{row(1, 2)},a", header=header), style="rows")
    ws.ingest(
        log(
            "b.csv",
            f"{row(1, 2, 120)},b",
            f"{row(1, 2, 90)},b",
            f"{row(1, 2, 30)},a",
            header=header,
        )
    )
    assert (minutes(ws), asked(ws)) == (300 + 900, [])


def test_a_style_is_remembered_for_its_source_but_not_for_stored_files(ws, cli):
    ws.ingest(log("a.csv", *DAYS), log("b.csv", *without(5)), source="north")
    assert "rebuild --reread" in cli("init", "--source", "north", "--style", "months").err
    assert tomllib.loads((ws.path / "relreport.toml").read_text())["sources"] == {
        "north": {"style": "months"}
    }
    ws.rebuild()
    moving = one(ws.rebuild(reread=True))
    assert (moving["customer_minutes_before"], moving["customer_minutes"], minutes(ws)) == (
        6000,
        5400,
        6000,
    )
    ws.rebuild(reread=True, yes=True)
    ws.rebuild()
    assert (minutes(ws), asked(ws)) == (5400, [])
    assert "hold for 0 files" in ws.rebuild(reread=True).attrs["notes"][0]
    assert cli("init", "--cut-by", "end").status == 2
    with pytest.raises(InputError, match="--map outage_id"):
        ws.ingest(
            log("c.csv", "2025-03-01 10:00,60,1", header="start,minutes,customers"), style="changes"
        )


@pytest.mark.parametrize(
    ("rule", "header", "odd", "choice", "before", "after"),
    [
        ("long_duration", "", "9,F1,2025-03-01 00:00,2025-03-11 00:00,1", "void", 14_400, 0),
        ("more_than_served", "", row(99, 3, customers=2000), "void", 120_000, 0),
        ("stray_year", "", row(99, 3, month="2015-03"), "void", 600, 0),
        ("day_month_swap", "", "99,F1,2025-03-04 23:00,2025-04-04 01:00,1", "swapped", 43_320, 120),
        ("duration_disagrees", ",duration_minutes", f"{row(99, 3)},30", "duration", 600, 300),
        (
            "customer_minutes_disagree",
            ",customer_minutes",
            f"{row(99, 3)},9000",
            "computed",
            9000,
            600,
        ),
    ],
)
def test_a_doubtful_row(ws, rule, header, odd, choice, before, after):
    usual = {"": "", ",duration_minutes": ",60", ",customer_minutes": ",600"}[header]
    ws.ingest(
        log("a.csv", *(each + usual for each in DAYS), odd, header=HEADER + header), customers=1000
    )
    assert (asked(ws), minutes(ws)) == ([rule], 6000 + before)
    question = answer(ws, rule, choice)
    assert (asked(ws), minutes(ws)) == ([], 6000 + after)
    ws.review(question, one(ws.review(question))["assumed"])
    assert (asked(ws), minutes(ws)) == ([], 6000 + before)


def test_the_same_outage_in_another_source(ws):
    ws.ingest(log("a.csv", *DAYS))
    ws.ingest(log("b.csv", row("N1", 2)), source="north")
    answer(ws, "in_another_source", "once")
    assert (minutes(ws), asked(ws)) == (6000, [])


def test_an_unread_column_a_misspelt_feeder_and_an_unknown_exclusion(ws):
    rows = [f"{row(1, 2, feeder='Nort 1')},Decree 7,no", f"{row(2, 9, feeder='North 1')},,yes"]
    counts = write("counts.csv", "feeder,customers\nNorth 1,100\nNorth 2,100")
    ws.ingest(counts, log("a.csv", *rows, header=f"{HEADER},exclusion,Planned Xyz"), rules="mexico")
    answer(ws, "unread_column", "read")
    answer(ws, "misspelt_feeder", "same")
    answer(ws, "unknown_exclusion", "force_majeure")
    assert by(ws.indices(scope="unplanned"), "feeder", "aci") == {"North 1": 10, "North 2": 0}
    assert (total(ws, "reportable")["aci"], asked(ws)) == (10, [])


def counts(name, text):
    return write(name, "feeder,customers\n" + text.replace(" ", "\n"))


def test_a_split_feeder_moves_no_past_figure_once_answered(ws):
    ws.ingest(counts("a.csv", "A,100 B,200"), log("log.csv", row(1, 2, feeder="A")))
    ws.ingest(
        counts("b.csv", "A,100 B1,90 B2,110"),
        log("april.csv", row(2, 2, feeder="A", month="2025-04")),
    )
    answer(ws, "vanished_feeders", "retired")
    answer(ws, "undated_counts", "from-2025-04")
    assert (monthly(ws, "customers_served"), asked(ws)) == ({"2025-03": 300, "2025-04": 300}, [])
    assert ws.indices(from_="2025-04")["feeder"].tolist() == ["A", "B1", "B2"]


def test_counts_that_raise_no_question(ws):
    ws.ingest(counts("north.csv", "A,100 B,200 C,50"), counts("south.csv", "D,100"))
    ws.ingest(log("log.csv", row(1, 2, feeder="A")), counts("same.csv", "B,200 A,100 C,50"))
    ws.ingest(counts("one.csv", "A,150"), as_of="2025-04")
    ws.ingest(counts("may.csv", "A,160 B,200 C,0 D,100 E,7"), as_of="2025-05")
    assert (asked(ws), total(ws)["customers_served"]) == ([], 450)


def test_any_month_can_be_named_for_undated_counts(ws):
    ws.ingest(counts("a.csv", "A,100"), log("log.csv"), covers="2025-Q1")
    ws.ingest(counts("b.csv", "A,120"))
    answer(ws, "undated_counts", "from-2025-02")
    assert list(monthly(ws, "customers_served").values()) == [100, 120, 120]


def test_questions_show_in_run_close_and_the_filing_of_their_period(cli, ws):
    log(
        "a.csv",
        *DAYS,
        row(30, 5, month="2025-04"),
        row(31, 25, month="2025-04"),
        row(32, 26, month="2025-04"),
    )
    ran = cli("run", "a.csv", log("b.csv", *without(5)), "--customers", 100, "--language", "es")
    (question,) = cli("review", "--format", "json").json
    assert question["question"] in ran.out.splitlines()[-1]
    assert question["choices"] == ["keep", "remove"] and "¿Se anuló?" in question["message"]
    assert cli("close", "2025-04", "--strict").status == 0
    refused = cli("close", "2025-03", "--strict")
    assert (refused.status, question["question"] in refused.err) == (2, True)
    ws.void("1", reason="A test", user="ana")
    assert cli("close", "2025-03").status == 0
    cli("review", question["question"], "--answer", "remove")
    cli("report", "2025-03", "--language", "en")  # as it was closed
    sheets = pd.read_excel("workspace/reports/2025-03/report-2025-03-en.xlsx", None, header=None)
    assert "Was that withdrawn?" in sheets["Open questions"].to_csv()
    assert re.search("Voided,ana,A test", sheets["Changed outages"].to_csv())
    write("workspace/relreport.toml", "require_review = true")
    ws.ingest(log("c.csv", *without(5, 6)))
    assert cli("close", "2025-03").status == 2


def test_notes_and_questions_are_kept_as_values_and_worded_in_each_language(ws):
    ws.ingest(log("a.csv", f"{row(1, 2)},no", header=f"{HEADER},Planned Xyz"))
    entry = json.loads((ws.path / "archive/journal/000001.json").read_text())
    assert entry["delivery"]["notes"][0][1]["column"] == "Planned Xyz"


@pytest.mark.parametrize("style", [None, "months", "changes"])
def test_last_years_date_is_a_stray_and_is_replaced_by_its_correction(ws, style):
    ws.ingest(log("a.csv", row(99, 4, month="2024-03"), *DAYS[:3]), style=style)
    assert asked(ws) == ["stray_year"]
    ws.ingest(log("b.csv", row(99, 4), *DAYS[:3]))
    assert (monthly(ws, "customer_minutes"), asked(ws)) == ({"2025-03": 2400}, [])


def test_a_year_beyond_all_reason_is_a_stray_even_in_half_of_the_rows(ws):
    ws.ingest(log("a.csv", row(1, 4), row(2, 4, month="8999-03")))
    covered = ws.indices("system").query("months_covered > 0")["period"].tolist()
    assert (covered, asked(ws)) == (["2025-03", "8999-03"], ["stray_year"])


def test_an_export_is_older_than_an_outage_that_it_could_not_know(ws):
    ws.ingest(log("b.csv", *DAYS), style="months")
    ws.ingest(log("a.csv", row(1, 2, 30), *DAYS[1:-1]), exported_at="2025-03-19")
    assert (minutes(ws), asked(ws)) == (6000, [])


def test_a_cancelled_ticket_that_only_shares_an_id_is_asked_without_advice_on_styles(ws):
    ws.ingest(log("a.csv", *DAYS), style="changes")
    ws.ingest(
        log(
            "b.csv",
            f"{row(1, 5, customers=7, month='2025-04')},Cancelled",
            header=f"{HEADER},status",
        )
    )
    assert "--style" not in one(ws.review())["message"]
    answer(ws, "replaced_another_day", "both")
    assert (minutes(ws), asked(ws)) == (6000, [])


def test_a_row_with_no_id_and_a_bad_start_keeps_its_stored_version_until_it_is_fixed(ws):
    rows = [row("", 2 * n) for n in range(1, 11)]
    ws.ingest(
        log("a.csv", *rows),
        log("b.csv", rows[0].replace("10:00", "1O:00"), *rows[1:]),
        style="months",
    )
    assert (minutes(ws), asked(ws)) == (6000, [])
    ws.ingest(ws.quality("rejected").assign(start="2025-03-02 10:30"))
    assert minutes(ws) == 5700


def test_an_undated_table_after_dated_counts_and_a_tenfold_count(ws):
    ws.ingest(
        log("log.csv", row(1, 2)),
        write("a.csv", "feeder,month,customers\nF1,2025-01,1000\nF1,2025-02,10200"),
    )
    answer(ws, "count_dip", "mistake")
    ws.ingest(counts("b.csv", "F1,1150"))
    assert (one(ws.review())["assumed"], total(ws)["customers_served"]) == ("earliest", 1000)
    answer(ws, "undated_counts", "from-2025-03")
    assert total(ws)["customers_served"] == 1150


def test_the_same_bytes_undo_a_later_export_only_with_their_time(ws, caplog):
    ws.ingest(log("a.csv", *DAYS), log("b.csv", *DAYS, row(11, 25)), "a.csv", style="months")
    assert (minutes(ws), "b.csv has changed its days since" in caplog.text) == (6600, True)
    ws.ingest("a.csv", exported_at="2025-04-02")
    assert (minutes(ws), asked(ws)) == (6000, [])


def test_dating_one_file_anew_leaves_the_others_in_their_order(ws):
    ws.ingest(log("c.csv", row(1, 2, 30), *DAYS[1:]), style="months", exported_at="2025-05-01")
    ws.ingest(log("april.csv", row(1, 9, month="2025-04")), exported_at="2025-04-20")
    ws.ingest(log("a.csv", *DAYS), exported_at="2025-04-01")
    ws.ingest("april.csv", exported_at="2025-04-25")
    ws.ingest("c.csv", exported_at="2025-03-31")
    assert minutes(ws) == 5700 + 600


def test_corrections_that_were_taken_for_a_whole_export(ws):
    ws.ingest(log("a.csv", *DAYS), log("fix.csv", row(10, 20, 30)), style="months")
    assert (minutes(ws), one(ws.review())["customer_minutes"]) == (300, 5400)
    answer(ws, "large_removal", "corrections")
    assert (minutes(ws), asked(ws)) == (5700, [])


def test_always_ends_where_its_choice_cannot_help(ws):
    still_open = [row(90 + n, 3, None, month=f"2025-0{n}") for n in (6, 7, 8)]
    ws.ingest(log("a.csv", *DAYS, *still_open))
    answer(ws, "day_month_swap", "swapped", always=True)
    assert (len(ws.review(answered=True).dropna(subset="answer")), asked(ws)) == (
        1,
        ["day_month_swap"],
    )


def test_a_feed_that_corrects_last_years_outage_raises_no_question(ws):
    ws.ingest(log("2024.csv", row(99, 4, month="2024-02")), style="changes")
    ws.ingest(log("a.csv", row(99, 4, 30, month="2024-02"), *DAYS))
    assert (minutes(ws), asked(ws)) == (6300, [])


def test_predictions_with_a_date_of_study_stay_a_model(ws):
    stored = ws.ingest(write("a.csv", "Feeder,Date,SAIFI\nA,2024-05-13,1.2\nB,2024-06-20,2"))
    assert (one(stored)["kind"], asked(ws)) == ("predictions", ["totals_or_model"])
