"""Zones that are judged apart, and logs that mark their own major events."""

import math
import statistics
from datetime import date, timedelta

import pytest
from support import by, log, total, write

from relreport.base.exports import records

HISTORY = [date(2023, 1, 1) + timedelta(n) for n in range(731)]
COUNTS = "feeder,zone,customers_served\nA,Small,100\nB,Large,1000"
OUTAGES_A_DAY = {
    "A": {day: n % 2 for n, day in enumerate(HISTORY)} | {date(2025, 1, 2): 3},
    "B": {day: n % 5 for n, day in enumerate(HISTORY)} | {date(2025, 1, 2): 4, date(2025, 1, 3): 7},
}


def history(feeder):
    return [OUTAGES_A_DAY[feeder][day] for day in HISTORY]


def test_each_zone_has_its_own_days_and_limits(ws):
    rows = [
        f"{feeder}{day}-{n},{feeder},{day} 1{n}:00,10,1,"
        for feeder, counts in OUTAGES_A_DAY.items()
        for day, count in counts.items()
        for n in range(count)
    ]
    rows += [f"e{n},A,2025-01-05 1{n}:00,10,1,Emergency" for n in range(5)]  # make no critical day
    path = log("log.csv", *rows, header="outage_id,feeder,start,minutes,customers,cause")
    as_one = write("own.toml", 'extends = "aneel"\njudged_by = "system"\n[limits]\nsaifi = 0.035')
    ws.ingest(write("counts.csv", COUNTS), path, covers="2023-01..2025-01", rules=as_one)
    assert total(ws, "reportable", from_="2025")["aci"] == 14  # the system's threshold is 7.002
    ws.close("2025-01")

    ws.init(rules=write("own.toml", 'extends = "aneel"\n[limits]\nsaifi = 0.0035'))
    days = ws.major_days(2025)
    assert by(days, "zone", "date") == {"Small": "2025-01-02", "Large": "2025-01-03"}
    assert by(days, "zone", "threshold") == pytest.approx(
        {
            zone: statistics.mean(history(feeder)) + 3 * statistics.stdev(history(feeder))
            for zone, feeder in (("Small", "A"), ("Large", "B"))
        }
    )
    zones = ws.indices("zone", scope="reportable", from_="2025")
    assert by(zones, "zone", "aci") == {"Small": 0, "Large": 4}
    assert total(ws, "reportable", from_="2025")["aci"] == 4
    assert ws.explain("fec", "2025", "reportable", zone="large")["contribution"].sum() == 0.004
    # Small has had none yet, but its usual year has 1.8.
    assert by(ws.targets(), "name", "status") == {"Small": "at_risk", "Large": "exceeded"}
    assert "days are now judged for each zone" in ws.restatements()["reason"].iloc[0]

    # A closed month keeps each zone's threshold, though its history changes.
    ws.close("2025-01", reason="By conjunto")
    ws.exclude(start="2023-01-05", exclusion="emergency", reason="Decree")
    assert by(ws.major_days(2025), "zone", "threshold") == by(days, "zone", "threshold")

    # A feeder's rows follow it to another zone, where 3 + 4 outages make a critical day.
    ws.ingest(write("moved.csv", "feeder,month,zone,customers_served\nA,2025-01,Large,100"))
    assert by(ws.major_days(2025), "date", "zone") == {"2025-01-02": "Large", "2025-01-03": "Large"}
    assert by(ws.indices(scope="reportable", from_="2025"), "feeder", "aci") == {"A": 0, "B": 0}


def test_the_beta_method_by_zone_with_another_multiplier(ws):
    usual = [1, 2, 4] * 10 + [7]
    rows = [
        f"{feeder},2025-01-{day:02} 10:00,60,{count}"
        for day, count in enumerate(usual, 1)
        for feeder in "AB"
    ]
    rules = 'extends = "ieee-1366"\njudged_by = "zone"\n[major_events]\nmultiplier = 1.5'
    path = log("log.csv", *rows, header="feeder,start,minutes,customers")
    ws.ingest(write("counts.csv", COUNTS), path, rules=write("own.toml", rules))
    logs = [math.log(60 * count) for count in usual]
    minutes = math.exp(statistics.mean(logs) + 1.5 * statistics.stdev(logs))
    days = ws.major_days()
    assert set(days["date"].astype(str)) == {"2025-01-31"}
    assert by(days, "zone", "threshold_minutes") == pytest.approx(
        {"Small": minutes / 100, "Large": minutes / 1000}
    )
    assert "+ 1.5 ×" in days.attrs["notes"][0]


def test_the_logs_marks_decide_and_ours_are_a_check(ws):
    header = "start,minutes,customers"
    rows = [f"{day} 10:00,60,{1 + n % 2}" for n, day in enumerate(HISTORY[365:])]
    ws.ingest(log("2024.csv", *rows, "2025-01-09 10:00,60,50", header=header), customers=60)
    rows = "2025-02-01 10:00,60,50,Y", "2025-02-02 10:00,60,1,Y", "2025-02-03 10:00,60,40,"
    ws.ingest(log("february.csv", *rows, header=f"{header},major event"))
    # A month without a major event leaves the whole column blank.
    ws.ingest(log("march.csv", "2025-03-03 10:00,60,30,", header=f"{header},major event"))
    days = ws.major_days(2025)
    assert {r["date"]: (r["major"], r["by_log"], r["by_method"]) for r in records(days)} == {
        "2025-01-09": (True, None, True),
        "2025-02-01": (True, True, True),
        "2025-02-02": (True, True, False),
        "2025-02-03": (False, False, True),
        "2025-03-03": (False, False, True),
    }
    assert "both find: 1; only the log: 1; only our method: 2" in days.attrs["notes"][-1]
    assert total(ws, "reportable", from_="2025")["aci"] == 40 + 30
