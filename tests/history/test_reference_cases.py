"""The reference cases. Each answer is arithmetic on a few rows."""

import pytest
from support import CASES, by, case, monthly, one, printed, total

WHOLE_CASE = {
    "step-restoration": {"saifi": "1.8000", "saidi_minutes": "80.5000", "caidi_minutes": "44.722"},
    "on-the-threshold": {
        "saifi": "0.100000",
        "maifi": "0.011000",
        "saidi_minutes": "0.501667",
        "tiu_minutes": "0.55665",
    },
    "reclosing": {
        "maifi": "4.1250",
        "maifi_e": "1.3750",
        "saifi": "0.3750",
        "saidi_minutes": "22.500",
    },
    "per-customer": {
        "saifi": "0.4000",
        "saidi_minutes": "48.000",
        "caifi": "2.000",
        "ctaidi_minutes": "240.00",
        "cemi_n": "0.1000",
        "celid_s": "0.1000",
        "celid_t": "0.0000",  # the longest total is customer b's five hours
    },
}


@pytest.mark.parametrize("name", WHOLE_CASE)
def test_whole_case(ws, name):
    case(ws, name)
    for row in (total(ws), one(ws.indices())):
        assert {i: row[i] for i in WHOLE_CASE[name]} == {
            i: printed(v) for i, v in WHOLE_CASE[name].items()
        }


def test_one_feeder_year(ws):
    case(ws, "one-feeder-year", covers="1994-01..1994-12")
    expected = {
        "saifi": "1.6075",
        "saidi_minutes": "86.1128",
        "caidi_minutes": "53.5694",
        "maifi": "1.2000",
        "tiu_minutes": "87.2128",
        "asai": "0.99983616",
        "asui": "0.00016384",
        "asifi": "2.11875",
        "asidi_minutes": "140.1906",
        "aci": "3215.0",
    }
    row = one(ws.indices(period="year"))
    assert {index: row[index] for index in expected} == {i: printed(v) for i, v in expected.items()}
    assert (row["feeder"], row["period"], row["months_covered"], row["partial"]) == (
        "7075",
        "1994",
        12,
        False,
    )
    assert row["caifi"] is None


def test_clock_change(ws):
    case(ws, "clock-change", timezone="America/New_York")
    saidi = monthly(ws)
    assert [saidi[f"2024-{m}"] for m in ("03", "06", "07", "11")] == [60, 60, 0, 180]


def test_a_new_time_zone_recomputes_from_stored_rows(ws):
    case(ws, "clock-change")
    assert [monthly(ws)[f"2024-{m}"] for m in ("03", "06", "07", "11")] == [120, 0, 60, 120]
    ws.init(timezone="America/New_York")
    assert [monthly(ws)[f"2024-{m}"] for m in ("03", "06", "07", "11")] == [60, 60, 0, 180]


def test_growing_feeder(ws):
    case(ws, "growing-feeder")
    assert monthly(ws, feeder="F1") == {"2024-01": 12, "2024-02": 0, "2024-03": 4.5}
    assert monthly(ws, feeder="F2") == {"2024-01": 0, "2024-02": 0, "2024-03": 0}
    assert by(ws.indices(period="quarter"), "feeder", "saidi_minutes") == {"F1": 15, "F2": 0}
    ws.ingest(CASES / "growing-feeder/later.csv")
    assert monthly(ws, feeder="F2") == {
        "2024-01": 0,
        "2024-02": 0,
        "2024-03": 0,
        "2024-04": None,
        "2024-05": 6,
    }
    second = one(ws.indices(period="quarter", feeder="F2", from_="2024-Q2"))
    assert (second["months_covered"], second["partial"], second["saidi_minutes"]) == (1, True, 6)


def test_correction(ws, caplog):
    case(ws, "correction")
    assert monthly(ws) == {"2025-03": 36}
    assert one(ws.ingest(CASES / "correction/later.csv"))["replaced"] == 1
    assert monthly(ws) == {"2025-03": 24, "2025-04": 1}
    assert "2025-03 from 36 to 24" in caplog.text
    assert one(ws.ingest(CASES / "correction/next-year.csv"))["replaced"] == 0
    assert (monthly(ws)["2025-03"], monthly(ws)["2026-01"]) == (24, 0.6)
    assert ws.review().empty


def test_spanish_spreadsheet(ws):
    counts = case(ws, "spanish-spreadsheet")
    assert counts[["rows", "accepted", "skipped"]].values.tolist() == [[2, 2, 0], [4, 3, 1]]
    first, second = one(ws.indices(feeder="OAP04010")), one(ws.indices(feeder="penon"))
    assert (first["saifi"], first["saidi_minutes"]) == (0.5, pytest.approx(39.2))
    assert (second["feeder"], second["maifi"], second["tiu_minutes"]) == ("Peñón", 0.8, 1.6)
    assert by(ws.explain(), "outage_id", "cause_class") == {
        "0017": "vegetation",
        "0018": "weather",
        "0019": "animals",
    }


def test_ambiguous_dates(cli, ws):
    refused = cli("run", CASES / "ambiguous-dates/outages.csv")
    assert refused.status == 2
    assert all(
        part in refused.err for part in ("--day-first", "--month-first", "line 2", "outages.csv")
    )
    assert ws.status().empty
    case(ws, "ambiguous-dates", month_first=True)
    assert monthly(ws, "aci") == {"2025-01": 10, "2025-02": 0, "2025-03": 10}


def test_bad_rows(ws):
    counts = case(ws, "bad-rows").iloc[1]
    assert counts[["rows", "accepted", "rejected", "open"]].tolist() == [24, 20, 3, 1]
    assert by(ws.quality(), "line", "rule") == {
        2: "end_before_start",
        3: "bad_start",
        4: "bad_customers",
        5: "open",
    }
    assert total(ws)["saidi_minutes"] == 120
