"""Dates, times, numbers and causes: read right, or refused with the way out."""

import pytest
from support import HEADER, by, lines, log, monthly, one, write

from relreport import InputError


def test_dates_and_times(ws):
    afternoon = [
        "2025-03-14T14:30", "2025-03-14 14:30:00.000", "14/03/2025 14:30", "14/3/25 2:30 PM",
        "14.03.2025 14:30:00", "14-Mar-25 02:30 p.m.", "14MAR2025:14:30:00", "March 14, 2025 2:30pm",
        "Friday, March 14th, 2025 at 2:30 PM", "viernes, 14 de marzo de 2025 14:30", "14/mar/2025 14h30",
        "20250314 1430", "20250314143000", "45730.6041666667", "2025/3/14 14:30", "2025-03-14 02:30 PM",
        "14/03/2025 14.30", "14 de marzo de 2025 14:30 hrs", "2025-03-14-14.30.00.000000",
        "Fri Mar 14 14:30:00 CDT 2025",
    ]  # fmt: skip
    others = {
        "14/03/2025 24:00": "2025-03-15T00:00:00",
        "2025-03-14 24:00": "2025-03-15T00:00:00",
        "14/03/2025 12:05 AM": "2025-03-14T00:05:00",
        "14/03/2025 12:05 p. m.": "2025-03-14T12:05:00",
        "14/03/99 10:00": "1999-03-14T10:00:00",
    }
    expected = dict.fromkeys(afternoon, "2025-03-14T14:30:00") | others
    path = log(
        "log.csv",
        *(f"{text};{text};1;5" for text in expected),
        header="cause;start;customers;minutes",
    )
    assert by(ws.inspect(path, rows=99), "cause", "start") == expected


def test_offsets_go_to_the_utilitys_clock(ws):
    texts = [
        "2025-03-14T20:30:00Z",
        "2025-03-14 14:30-06:00",
        "2025-03-15T09:30:00+1300",
        "2025-03-14 20:30 UTC",
        "1741984200",
    ]
    path = log("log.csv", *(f"{text},1,5" for text in texts), header="start,customers,minutes")
    assert (
        ws.inspect(path, timezone="America/Mexico_City")["start"].astype(str).tolist()
        == ["2025-03-14 14:30:00"] * 5
    )


def test_source_timezone(ws):
    path = log("log.csv", "1,F1,2025-04-01 03:00,2025-04-01 04:00,10")
    ws.ingest(path, timezone="America/Mexico_City", source_timezone="UTC", customers=10)
    assert monthly(ws) == {"2025-03": 60}


def test_hours_that_happen_twice_or_never(ws):
    path = log(
        "log.csv",
        "first reading,2024-11-03 01:10,2024-11-03 01:40,,1",
        "stated,2024-11-03 01:10,2024-11-03 01:40,90,1",
        "not negative,2024-11-03 01:50,2024-11-03 01:10,,1",
        "skipped,2024-03-10 02:30,2024-03-10 04:00,,1",
        "clock times,2024-03-10 02:50,2024-03-10 03:10,,1",
        header="outage_id,start,end,duration_minutes,customers_affected",
    )
    ws.ingest(path, timezone="America/New_York")
    expected = {
        "first reading": 30,
        "stated": 90,
        "not negative": 20,
        "skipped": 30,
        "clock times": 20,
    }
    assert by(ws.explain(), "outage_id", "duration_minutes") == expected
    assert (lines(ws, "repeated_hour"), lines(ws, "skipped_hour")) == ([2, 3, 4], [5, 6])


def test_durations_in_any_unit(ws):
    texts = {
        "1:30:00": 90,
        "26:00:30": 1560.5,
        "2 h 5 min": 125,
        "90 min": 90,
        "1,5 h": 90,
        "PT45M": 45,
        "1 day, 0:10:00": 1450,
    }
    path = log(
        "log.csv",
        *(f"{text};2025-03-14 10:00;{text};5" for text in texts),
        header="cause;start;Duration;customers",
    )
    assert by(ws.inspect(path), "cause", "duration_minutes") == texts


def test_hours_minutes_and_seconds_are_clear_under_any_header(ws):
    path = log("log.csv", "2025-03-14 10:00,1:30:00,5", header="start,minutes,customers")
    assert list(ws.inspect(path)["duration_minutes"]) == [90]


def test_counts_have_thousands_and_keep_fractions(ws):
    texts = {
        "3.000": 3000,
        "3,000": 3000,
        "1 200": 1200,
        "1.234.567": 1234567,
        "12.5": 12.5,
        "7.0": 7,
    }
    ws.ingest(
        log(
            "log.csv",
            *(f"{text};2025-03-14 10:00;10;{text}" for text in texts),
            header="cause;start;minutes;customers",
        )
    )
    assert by(ws.explain(), "cause", "customers_affected") == texts
    assert lines(ws, "fractional_customers") == [6]


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("start;minutes;customers\n2025-03-14 10:00;1.234;5", "--decimal"),
        ("start,duration,customers\n2025-03-14 10:00,90,5", "--map duration_minutes=duration"),
        ("start,minutes,customers\n2025-03-14 10:00,1:30,5", "--map duration_hours=minutes"),
        ("start,minutes,customers\n14/03/2025 10:00,9,5\n03/15/2025 10:00,9,5", "--day-first"),
        ("start,minutes,customers\n25/03/01 10:00,9,5\n25/03/30 10:00,9,5", "--year-first"),
        ("start,minutes,Customers Out,Customers Affected\n2025-03-14 10:00,9,5,6", "--map"),
        ("start,minutes,customers,Feeder,Circuit\n2025-03-14 10:00,9,5,A,B", "--map"),
        ("start,minutes,customers,customers\n2025-03-14 10:00,9,5,6", "--map customers_affected="),
        ("start,end,customers\n2025-03-14,2025-03-14,5", "--map start_time=COLUMN"),
        ("start,end\n2025-03-14 10:00,2025-03-14 11:00", "--map customers_affected=COLUMN"),
        ("Cuando,Hasta,Usuarios\n2025-03-14 10:00,2025-03-14 11:00,5", "--map start=COLUMN"),
        ("feeder,SAIDI\nF1,2.5", "--map saidi_minutes=SAIDI"),
        (HEADER, "--covers"),
        ("start,minutes,CI,CML\n2025-03-14 10:00,60,2.0,1.2", "--map customer_minutes=,"),
        (
            "start,minutes,customers\n2025-03-14 10:00,9,5\nstart,customers,minutes",
            "line 3 is a header",
        ),
        ("Feeder,Jan,Feb,Mar\nA,1,2,3", "--as-of"),
        ("<html><table></table></html>", "save it as xlsx"),
        ("", "empty"),
    ],
)
def test_doubt_is_refused_with_the_option_that_settles_it(ws, text, option):
    with pytest.raises(InputError) as refusal:
        ws.ingest(write("doubtful.csv", text))
    assert option in str(refusal.value)
    assert "doubtful.csv" in str(refusal.value)
    assert ws.status().empty


def test_a_header_that_says_utc_is_believed(ws):
    path = log("a.csv", "2025-04-01 02:00,60,1", header="Start (UTC),minutes,customers")
    assert one(ws.inspect(path, timezone="America/Chicago"))["start"] == "2025-03-31T21:00:00"


@pytest.mark.parametrize(
    "first_of_february",
    [
        "2025-02-01 00:00:00.000",
        "2025-02-01T00:00:00Z",
        "2025-02-01T00:00:00+09:00",
        "2025-01-31T23:00:00Z",
        "31 Jan 2025 23:00 UTC",
        "13/02/2025 0:00",
        "2/28/2025 12:00:00 AM",
    ],
)
def test_a_count_takes_its_month_from_any_time(ws, first_of_february):
    rows = "F1,2025-01,100", f"F1,{first_of_february},200"
    ws.ingest(
        log("counts.csv", *rows, header="feeder,month,customers_served"), timezone="Europe/Madrid"
    )
    ws.ingest(log("a.csv", *(f"{n},F1,2025-0{n}-14 10:00,2025-0{n}-14 11:00,10" for n in (1, 2))))
    assert list(ws.indices()["saifi"]) == [10 / 100, 10 / 200]
