"""Earlier totals fill in where no log covers, and are marked wherever they do."""

import math
import statistics
from datetime import date, timedelta

import pandas as pd
import pytest
from support import asked, by, lines, log, monthly, one, row, write

approx = pytest.approx


def months(first, last, saidi=10):
    periods = pd.period_range(first, last, freq="M")
    rows = "".join(f"{each},1000,{saidi},0.1\n" for each in periods)
    return write(f"{first}.csv", f"Month,Customers Served,SAIDI (min),SAIFI\n{rows}")


def test_a_newcomer_has_a_year_to_date_and_a_year_before(ws):
    ws.ingest(
        months("2024-01", "2025-03"), log("march.csv", row(1, 2, customers=100)), customers=1000
    )
    assert [monthly(ws)[m] for m in ("2025-02", "2025-03")] == [
        10,
        6,
    ]  # the log outranks March's total
    assert [monthly(ws, "earlier_totals")[m] for m in ("2025-02", "2025-03")] == [True, False]
    to_date = one(ws.indices("system", "ytd", "reportable", "2025-03"))
    assert (to_date["saidi_minutes"], to_date["saifi"], to_date["caidi_minutes"]) == approx(
        (26, 0.3, 26 / 0.3)
    )
    assert (
        to_date["partial"],
        to_date["earlier_totals"],
        to_date["maifi"],
        to_date["tiu_minutes"],
    ) == (False, True, None, None)
    assert by(ws.explain("saidi", "ytd"), "rule", "contribution") == approx(
        {"earlier_totals": 20, None: 6}
    )
    assert ws.indices("cause", "ytd", from_="2025-03")["partial"].all()
    assert (asked(ws), len(ws.quality())) == ([], 0)

    write(
        ws.path / "relreport.toml",
        'customers = 1000\n[[targets]]\nindex = "saidi_minutes"\nlimit = 100',
    )
    assert one(ws.targets())["projected"] == approx(26 * 4)
    ahead = ws.outlook().query("feeder == 'system' and index == 'saidi_minutes'")
    assert (one(ahead)["year_to_date"], one(ahead)["months_covered"]) == (approx(26), 3)
    assert one(ahead)["predicted"] == approx(26 + 9 * 10, rel=0.05)  # as the totals ran
    assert "earlier totals" in str(ws.figure("monthly").data[0].hovertext[0])
    ws.run()
    ws.report("2025-03")
    summary = pd.read_csv(ws.path / "reports/2025-03/summary.csv").set_index("period")
    assert summary.loc["2025-03_before", ["saidi_minutes", "earlier_totals"]].tolist() == [10, True]
    sheets = pd.read_excel(ws.path / "reports/2025-03/report-2025-03-en.xlsx", None, header=None)
    assert (
        "reported earlier" in sheets["Summary"].to_csv()
        and "Feb 2025 *" in sheets["Month by month"].to_csv()
    )
    ws.retract("2024-01.csv")
    assert monthly(ws) == {"2025-03": 6}


def test_a_stray_row_does_not_displace_a_months_total(ws):
    rows = [row(n, n, month="2025-01") for n in range(1, 20)]
    ws.ingest(
        months("2024-12", "2024-12"),
        log("a.csv", row(99, 31, month="2024-12"), *rows),
        customers=1000,
    )
    assert monthly(ws)["2024-12"] == 10
    assert ws.check()["passed"].all()


def test_a_years_total_is_in_no_single_month(ws):
    totals = write("years.csv", "Ano;DEC;FEC\n2023;2,5;1,5\n2024;3;2\nsoon;1;1\n2022;1;1\n2021;1;1")
    ws.ingest(totals, log("a.csv", row(1, 2)), customers=100)
    years = by(ws.indices("system", "year", from_="2023"), "period", "saidi_minutes")
    assert years == approx({"2023": 150, "2024": 180, "2025": 6})
    assert (monthly(ws)["2024-06"], lines(ws, "bad_period")) == (None, [4])
    ws.ingest(months("2024-11", "2024-12"))
    assert one(ws.indices("system", "year", from_="2024", to="2024"))["saidi_minutes"] == approx(
        180
    )
    assert monthly(ws)["2024-12"] == 10


def test_feeders_totals_add_up_to_the_system_only_with_their_counts(ws):
    text = "Feeder,Month,Customers,CI,CMI\nA,2024-05-31,100,10,600\nB,2024-05-31,300,30,1000"
    ws.ingest(write("a.csv", text), kind="totals")
    assert (by(ws.indices(), "feeder", "saifi"), monthly(ws)) == (
        {"A": 0.1, "B": 0.1},
        {"2024-05": 4},
    )
    ws.init(customers=1000)  # of whom they serve too few
    assert monthly(ws) == {"2024-05": None}


def test_daily_totals_give_a_threshold_from_the_first_month(ws):
    saidi = {date(2024, 1, 1) + timedelta(days=n): 0.1 * (1 + n % 7) for n in range(0, 366, 2)}
    saidi[date(2024, 7, 1)] = 50
    text = "Date,SAIDI minutes\n" + "".join(f"{day},{value}\n" for day, value in saidi.items())
    january = log("a.csv", row(1, 2, month="2025-01"), row(2, 9, customers=900, month="2025-01"))
    ws.ingest(write("days.csv", text), january, customers=1000)
    logs = [math.log(value) for value in saidi.values()]
    major = one(ws.major_days(2025))
    assert major["threshold"] == approx(
        math.exp(statistics.mean(logs) + 2.5 * statistics.stdev(logs))
    )
    assert (major["date"], major["provisional"]) == ("2025-01-09", False)
    assert ws.major_days(2025, worksheet=True)["earlier_totals"].all()
    year = {
        s: one(ws.indices("system", "year", s, to="2024"))["saidi_minutes"]
        for s in ("all", "reportable")
    }
    assert year == approx({"all": sum(saidi.values()), "reportable": sum(saidi.values()) - 50})
    ws.run()
