import math
import statistics
from datetime import date, timedelta

import pandas as pd
import pytest
from support import by, log, monthly, one, total, write

HEADER = "start,duration_minutes,customers_affected,planned"


def days(first, customers):
    """One hour's outage a day: with 60 customers served, a day's SAIDI is its customers."""
    return [
        f"{first + timedelta(n)} 10:00,60,{count},no" for n, count in enumerate(customers) if count
    ]


def beta(values):
    logs = [math.log(value) for value in values if value]
    return math.exp(statistics.mean(logs) + 2.5 * statistics.stdev(logs))


USUAL = [1, 2, 4, 0] * 90
THRESHOLD = beta(USUAL)  # about 8.3


def stored(ws, **options):
    rows = days(date(2024, 1, 1), USUAL) + days(date(2025, 1, 1), [8, 9, 1])
    rows += ["2025-01-02 12:00,60,3,yes", "2025-01-03 12:00,60,2,yes"]
    ws.ingest(log("log.csv", *rows, header=HEADER), covers="2024-01..2025-01", **options)


def test_the_threshold_comes_from_earlier_years_and_sets_the_scopes(ws):
    stored(ws, customers=60)
    day = one(ws.major_days(2025))
    assert (day["date"], day["saidi_minutes"], day["provisional"]) == ("2025-01-02", 12, False)
    assert day["threshold_minutes"] == pytest.approx(THRESHOLD)
    scopes = {
        s: monthly(ws, scope=s)["2025-01"] for s in ("all", "unplanned", "normalized", "reportable")
    }
    assert scopes == {"all": 23, "unplanned": 18, "normalized": 9, "reportable": 11}
    sheet = ws.major_days(2025, worksheet=True)
    assert math.exp(sheet["logarithm"].mean() + 2.5 * sheet["logarithm"].std()) == pytest.approx(
        THRESHOLD
    )
    assert "Provisional" in ws.major_days(2024).attrs["notes"][0]


def test_without_a_count_customer_minutes_give_the_same_days(ws):
    stored(ws)
    day = one(ws.major_days(2025))
    assert (day["date"], day["threshold_minutes"]) == ("2025-01-02", None)
    assert day["threshold"] == pytest.approx(60 * THRESHOLD)


def test_only_five_years_count(ws):
    rows = (
        days(date(2018, 1, 1), [50] * 40)
        + days(date(2024, 1, 1), USUAL)
        + days(date(2025, 1, 1), [9])
    )
    ws.ingest(log("log.csv", *rows, header=HEADER), covers="2018-01..2025-01", customers=60)
    assert one(ws.major_days(2025))["threshold_minutes"] == pytest.approx(THRESHOLD)


@pytest.mark.parametrize("count", [29, 30])
def test_thirty_days_are_needed(ws, count):
    values = [1, 2] * 15
    values[count - 1 :] = [59]
    ws.ingest(log("log.csv", *days(date(2025, 1, 1), values), header=HEADER), customers=60)
    found = ws.major_days(2025)
    assert found["threshold_minutes"].tolist() == pytest.approx(
        [beta(values)] if count == 30 else []
    )
    assert ("no threshold" in found.attrs["notes"][0]) == (count == 29)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("threshold_minutes = 8", ["2025-01-02"]),  # a day that equals it is not above it
        ("threshold_minutes = { 2025 = 7.5 }", ["2025-01-01", "2025-01-02"]),
        ("days = [2025-01-03]", ["2025-01-03"]),
    ],
)
def test_a_given_threshold_or_list(ws, given, expected):
    stored(ws)
    write(ws.path / "relreport.toml", f"customers = 60\n[major_events]\n{given}")
    ws.init(name="Kept through a change of settings")
    assert list(by(ws.major_days(), "date", "saidi_minutes")) == expected


def test_critical_days_count_outages(ws):
    counts = {date(2023, 1, 1) + timedelta(n): n % 3 for n in range(731)}
    threshold = statistics.mean(counts.values()) + 3 * statistics.stdev(
        counts.values()
    )  # about 3.45
    counts |= {date(2025, 1, 1): 3, date(2025, 1, 2): 4}
    rows = [f"{day} 1{n}:00,10,1,no" for day, count in counts.items() for n in range(count)]
    ws.ingest(log("log.csv", *rows, header=HEADER), covers="2023-01..2025-01", rules="aneel")
    day = one(ws.major_days(2025))
    assert (day["date"], day["measure"], day["threshold"]) == (
        "2025-01-02",
        4,
        pytest.approx(threshold),
    )
    assert total(ws, "reportable", from_="2025")["aci"] == 3


def test_a_closed_month_keeps_its_threshold(ws):
    stored(ws, customers=60)
    ws.close("2025-01")
    ws.ingest(log("2023.csv", *days(date(2023, 1, 1), [1, 59] * 100), header=HEADER), covers="2023")
    assert beta(USUAL + [1, 59] * 100) > 12
    assert one(ws.major_days(2025))["threshold_minutes"] == pytest.approx(THRESHOLD)
    assert ws.restatements().empty


def test_eia_861_goes_by_ieee_1366_under_any_rulebook(ws):
    stored(ws, customers=60, rules="aneel")
    ws.report("2025")
    table = pd.read_csv(ws.path / "reports/2025/eia861.csv")
    assert by(table, "scope", "saidi_minutes")["without_major_days"] == 11
    assert monthly(ws, scope="reportable")["2025-01"] == 23  # no critical day
