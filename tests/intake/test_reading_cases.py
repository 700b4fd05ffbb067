"""The cases of tests/cases/reading. Each expected value is worked out beside it from the file's rows."""

import shutil

import pytest
from support import ROOT, answer, asked, by, lines, log, one, total

from relreport import InputError

CASES = ROOT / "tests/cases/reading"


def figures(ws, scope="all"):
    row = total(ws, scope)
    return row["saifi"], row["saidi_minutes"]


def of(ws, group, index="saidi_minutes"):
    return by(ws.indices(group, "all"), group, index)


@pytest.mark.parametrize("order", [1, -1])
def test_feeder_per_substation(ws, order):
    ws.ingest(sorted((CASES / "feeder-per-substation").iterdir())[::order])
    assert of(ws, "feeder") == {
        "ALFA/01C1": 6,
        "ALFA/01C2": 250 * 60 / 500,
        "BETA/01C1": 3,
        "GAMA/01C1": 2,
    }
    assert of(ws, "substation")["ALFA"] == 350 * 60 / 1500
    assert asked(ws) == []


def test_several_feeders(ws):
    ws.ingest(CASES / "several-feeders/log.csv", customers=1000)
    assert of(ws, "feeder", "customer_minutes") == {"10-OAK": 6000, "12-ELM": 6000, None: 60000}
    assert (total(ws)["saidi_minutes"], lines(ws, "several_feeders")) == (72, [4])
    question = answer(ws, "several_feeders", "first")
    assert of(ws, "feeder", "customer_minutes") == {"10-OAK": 66000, "12-ELM": 6000}
    ws.review(question, "one")
    assert of(ws, "feeder", "customer_minutes")["10-OAK, 12-ELM"] == 60000


@pytest.mark.parametrize(
    ("name", "expected", "questions"),
    [
        ("estimate-for-end/log.csv", (0.35, (6000 + 6000 + 6000) / 1000), []),
        ("split-counts/es.csv", (0.5, (120 * 60 + 300 * 120 + 80 * 60) / 1000), []),
        ("split-counts/log.csv", (0.5, (120 + 600 + 80) * 60 / 1000), []),
        (
            "suffixed-headers/log.csv",
            (0.5, (120 * 60 + 300 * 120 + 80 * 1500) / 1000),
            ["unknown_causes"],
        ),
        ("null-date-column/log.json", (0.35, 18), []),
    ],
)
def test_a_log_needs_no_option(ws, name, expected, questions):
    ws.ingest(CASES / name, customers=1000)
    assert (figures(ws), asked(ws)) == (pytest.approx(expected), questions)


def test_some_minutes_are_durations(ws):
    ws.ingest(CASES / "some-minutes-are-durations/log.csv", customers=1000)
    assert (total(ws)["saidi_minutes"], lines(ws, "minutes_repeat_duration")) == (18.27, [5, 6])
    assert one(ws.review())["customer_minutes"] == 299 * 180 + 399 * 90
    answer(ws, "minutes_repeat_duration", "durations")
    assert (total(ws)["saidi_minutes"], asked(ws)) == ((18000 + 300 * 180 + 400 * 90) / 1000, [])


def test_own_saidi(ws):
    ws.ingest(CASES / "own-saidi/log.csv", customers=1000)
    assert "18.00 minutes" in one(ws.review())["message"]
    assert total(ws)["saidi_minutes"] == (24000 + 24000 + 3000) / 1000
    answer(ws, "own_saidi", "theirs")
    assert (total(ws)["saidi_minutes"], asked(ws)) == (6 + 9 + 3, [])


def test_planned_in_codes(ws):
    ws.ingest(CASES / "planned-in-codes/log.csv", customers=1000)
    assert total(ws, "unplanned")["saifi"] == 0.1  # the third row is a momentary
    assert (list(of(ws, "feeder")), asked(ws)) == (["N4L11", "N4L12"], ["unknown_causes"])


def test_exclusion_says_no(ws):
    ws.ingest(CASES / "exclusion-says-no/log.csv", customers=1000, rules="mexico")
    assert total(ws, "reportable")["saifi"] == pytest.approx(0.3)


def test_exclusion_code_1(ws):
    ws.path.mkdir()
    shutil.copy(CASES / "exclusion-code-1/relreport.toml", ws.path)
    ws.ingest(CASES / "exclusion-code-1/log.csv")
    assert total(ws, "reportable")["saifi"] == 0.1
    assert ws.outages()["exclusion"].fillna("").tolist() == ["", "load_shedding", "emergency"]


@pytest.mark.parametrize("name", ["imputable", "major-event", "reportable", "valid-outage"])
def test_flag_columns(ws, name):
    ws.ingest(CASES / f"flag-columns/{name}.csv", customers=1000)
    assert (figures(ws, "reportable"), figures(ws), asked(ws)) == ((0.1, 6), (1, 222), [])
    assert one(ws.indices(period="all", scope="reportable"))["customer_minutes"] == 6000


def test_unknown_end(ws):
    assert one(ws.ingest(CASES / "unknown-end/log.csv", customers=1000))["open"] == 1
    assert total(ws)["saidi_minutes"] == 18


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "log",
            {"equipment": 1 + 64, "staff_error": 2, "public": 4 + 32, "weather": 16, "unknown": 8},
        ),
        ("pt", {"planned": 300, "equipment": 70}),
    ],
)
def test_causes(ws, name, expected):
    ws.ingest(CASES / f"causes/{name}.csv", customers=1000, rules="aneel")
    assert of(ws, "cause", "customers_interrupted") == expected
    assert total(ws, "reportable")["aci"] == sum(expected.values())


@pytest.mark.parametrize(
    ("name", "customers"),
    [
        ("class", 3000),
        ("pivot", 3000),
        ("medidores", 3),
        ("wide", 3580),
        ("id-and-name", 1000),
        ("beside-indices", 3500),
    ],
)
def test_count_tables(ws, name, customers):
    outage = log("log.csv", "2025-03-14 10:00,60,1", header="start,minutes,customers")
    counts = ws.ingest(CASES / f"count-tables/{name}.csv", outage).iloc[0]
    if name == "beside-indices":
        answer(ws, "counts_or_model", "customers")
    assert (total(ws)["customers_served"], counts["rejected"], asked(ws)) == (customers, 0, [])
    assert ws.check()["passed"].all()


@pytest.mark.parametrize("names", [["log"], ["customers", "log"]])
def test_counts_by_zone(ws, names):
    ws.ingest([CASES / f"counts-by-zone/{name}.csv" for name in names])
    assert of(ws, "zone") == {"ALFA": 6000 / 1000, "BETA": (18000 + 60000) / 4000}
    assert (total(ws)["saidi_minutes"], list(of(ws, "feeder"))) == (84000 / 5000, ["A1", "B2"])
    assert ws.explain(zone="BETA")["contribution"].sum() == 19.5


def test_kva_only(ws):
    ws.ingest(sorted((CASES / "kva-only").iterdir()), customers=1000, rules="aer")
    row = total(ws)
    assert (row["asifi"], row["asidi_minutes"]) == (
        1700 / 2000,
        (200 * 120 + 500 * 60 + 1000 * 4) / 2000,
    )
    assert (row["saifi"], row["saidi_minutes"], row["customers_interrupted"]) == (None, None, None)
    assert of(ws, "feeder", "asifi") == {"N1": 1.2, "N2": 0.5}
    ws.ingest(log("model.csv", "N1,2", header="feeder,saifi"))
    with pytest.raises(InputError, match="kVA and no customers"):
        ws.validate()
    ws.amend("OT-1", {"kva": 400})
    assert (total(ws)["asifi"], total(ws)["saifi"]) == (1900 / 2000, None)
