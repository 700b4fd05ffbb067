"""The logs of tests/cases/rules, whose figures are worked out beside each test."""

import pytest
from support import ROOT, by, log, monthly, total, write

from relreport.base.exports import records

CASES = ROOT / "tests/cases/rules"


def rulebook(text, extends="ieee-1366"):
    return write("own.toml", f'extends = "{extends}"\n{text}')


def assert_explained(ws, period, figures, *indices, **group):
    for index in indices:
        parts = ws.explain(index, period, **group)["contribution"]
        assert parts.sum() == pytest.approx(figures[index], rel=1e-12), (index, period)


def test_aneels_open_data_of_2026(ws):
    ws.ingest(CASES / "aneel-2026/log.csv", rules="aneel")
    (alfa,) = records(ws.indices("zone", scope="reportable"))
    # 100 + 200 + 50 of 1,000 customers, for an hour each, are not excluded.
    assert (alfa["zone"], alfa["saifi"], alfa["saidi_minutes"] / 60) == ("ALFA", 0.35, 0.35)
    assert total(ws, "unplanned")["aci"] == 1953
    assert total(ws, "normalized")["aci"] == 1953 - 300
    classes = by(ws.explain(), "line", "cause_class")
    assert (classes[2], classes[4]) == ("vegetation", "animals")
    assert by(ws.major_days(), "date", "zone") == {"2026-03-09": "ALFA"}


def test_the_logs_own_reinterruptions(ws):
    ws.ingest(CASES / "reinterruption-flag/log.csv", rules="ofgem", customers=1000)
    assert 100 * total(ws, "reportable")["saifi"] == pytest.approx((100 + 80 + 50) / 10)
    # In a log that marks them, a row with no mark is none.
    rows = "Y-1,2025-06-06 08:00,60,100,", "Y-1,2025-06-06 10:00,30,80,"
    ws.ingest(log("june.csv", *rows, header="outage_id,start,minutes,customers,reinterruption"))
    assert total(ws, "reportable", from_="2025-06")["aci"] == 180


def test_minutes_split_among_months(ws, cli):
    rules = rulebook("splits_minutes = true")
    ws.ingest(CASES / "across-months/log.csv", rules=rules, customers=10)
    months = by(ws.indices("system"), "period", "saidi_minutes")
    assert months == pytest.approx({"2024-12": 12 * 1440, "2025-01": 31 * 1440, "2025-02": 6})
    assert monthly(ws, "saifi") == {"2024-12": 1, "2025-01": 0, "2025-02": 0.1}
    assert monthly(ws, "saidi_contribution_minutes", feeder="A1") == pytest.approx(months)
    for row in records(ws.indices("system", to="2025-01")):
        assert_explained(ws, row["period"], row, "saidi_minutes", "saifi", "asai")
    assert ws.explain("saifi", "2025-01").empty
    assert cli("check").status == 0


def test_a_year_as_the_sum_of_its_months(ws):
    files = CASES / "sum-of-months/customers.csv", CASES / "sum-of-months/log.csv"
    ws.ingest(*files, rules="colombia")
    for group in ("system", "feeder", "cause"):
        (year,) = records(ws.indices(group, "year"))
        assert year["saifi"] == pytest.approx(1000 / 1000 + 100 / 2000 + 100 / 2000)
        assert (year["saidi_minutes"], year["aci"]) == (pytest.approx(66), 1200)
    assert year["asai"] == pytest.approx(1 - 66 / (90 * 1440))
    assert_explained(ws, "2025", year, "saifi", "caidi_minutes", "asai", "saifi_contribution")
    ws.ingest(write("totals.csv", "period,customers_served,saifi,saidi_minutes\n2024-12,400,2,30"))
    (whole,) = records(ws.indices("system", "all"))
    assert (whole["saifi"], whole["caidi_minutes"]) == pytest.approx((3.1, 96 / 3.1))
    assert by(ws.indices("system", "semester"), "period", "saifi") == pytest.approx(
        {"2024-S2": 2, "2025-S1": 1.1}
    )
    assert_explained(ws, "2024-S2..2025-S1", whole, "saidi_minutes")


def test_split_months_follow_later_changes_as_a_rebuild_does(ws, cli):
    header = "outage_id,start,end,customers_affected"
    rows = [
        "usual,2025-09-10 10:00,2025-09-10 11:00,1",
        # The clocks go back on the 26th, so October has 7 days and an hour of it.
        "long,2025-10-25 00:00,2025-11-02 00:00,1",
        "late,2025-11-30 23:00,2025-12-01 02:00,1",
    ]
    rules = rulebook("splits_minutes = true\n[major_events]\nthreshold_minutes = 12000")
    ws.ingest(
        log("a.csv", *rows, header=header), rules=rules, customers=1, timezone="Europe/Madrid"
    )

    def months():
        by_feeder = by(ws.indices(scope="reportable"), "period", "customer_minutes")
        assert by_feeder == monthly(ws, scope="reportable")
        return list(by_feeder.values())

    assert months() == pytest.approx([60, 7 * 1440 + 60, 1440 + 60])
    assert cli("check").status == 0  # with two hours in a month that is not covered yet
    ws.close("2025-11")
    # Another outage makes the 25th a major event day, and so takes minutes out of November.
    rows = "also,2025-10-25 09:00,2025-10-25 19:00,1", "dec,2025-12-09 09:00,2025-12-09 09:30,1"
    ws.ingest(log("b.csv", *rows, header=header))
    assert months() == pytest.approx([60, 0, 60, 120 + 30])
    moved = records(ws.restatements().query("index == 'saidi_minutes'"))[0]
    assert (moved["filed"], moved["current"]) == pytest.approx((1500, 60))
    assert "1 row went into or out of major event days" in moved["reason"]
    ws.rebuild()
    assert months() == pytest.approx([60, 0, 60, 150])
