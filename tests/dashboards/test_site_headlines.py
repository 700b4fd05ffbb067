"""What stands beside a headline, and quarters, in a real browser."""

import pytest
from support import HEADER, log, write

from relreport import Workspace

SETTINGS = """
rules = "own.toml"
major_events.days = [2025-03-10]
"""
RULES = """
extends = "ieee-1366"
name = "Own"
year_starts_in_month = 3
planned_weight = 0.5
tiu_sustained_only = false
"""


@pytest.fixture
def reader(reader):
    return reader.without_charts()


@pytest.fixture(scope="module")
def utility(tmp_path_factory):
    """Two feeders of 500 customers. The year starts in March, so a quarter lies in two of them."""
    folder = tmp_path_factory.mktemp("headlines")
    ws, header = Workspace(folder / "ws"), f"{HEADER},cause"
    write(ws.path / "own.toml", RULES)
    write(ws.path / "relreport.toml", SETTINGS)
    rows = [
        "1,A,2024-01-05 10:00,2024-01-05 11:40,100,Tree",  # 10,000
        "2,A,2024-03-05 10:00,2024-03-05 11:40,100,Tree",  # 10,000
        "3,A,2024-04-05 10:00,2024-04-05 10:10,100,Tree",  # 1,000
        "4,A,2025-02-05 10:00,2025-02-05 11:00,100,Tree",  # 6,000
        "10,B,2025-02-07 10:00,2025-02-07 10:10,100,Tree",  # 1,000
        "5,A,2025-03-05 10:00,2025-03-05 10:20,100,Tree",  # 2,000
        "6,B,2025-03-10 10:00,2025-03-10 11:10,200,Wind",  # 14,000 on the major event day
        "7,A,2025-03-20 10:00,2025-03-20 10:40,100,Planned",  # 4,000, of which half counts
        "8,A,2025-04-05 10:00,2025-04-05 10:10,100,Tree",  # 1,000
        "9,B,2025-04-06 10:00,2025-04-06 10:02,200,Tree",  # 400, momentary
    ]
    ws.ingest(
        log(folder / "counts.csv", "A,N,500", "B,S,500", header="feeder,zone,customers_served")
    )
    ws.run(log(folder / "log.csv", *rows, header=header), covers="2024-01..2025-04")
    return ws


def test_what_is_left_out_stands_beside_each_headline(reader, utility):
    rules = (
        "Left out: major event days (10 Mar 2025), 70% of all customer-minutes;"
        " planned work, in part, 10%."
    )
    reader.open(utility, period="2025-03")
    assert reader.answer == "In March 2025, SAIDI was 4.00 min, 6.00 min less than a year before."
    assert reader.text("#left-out") == (
        f"{rules} With nothing left out, SAIDI was 20.00 min, 10.00 min more than a year before."
        " Count everything"
    )
    whole = reader.text("[data-index=saifi] .whole")
    assert whole.splitlines() == ["0.400 with nothing left out", "▲ 300.0% worse"]
    for page in ("feeders", "causes"):
        assert rules in reader.open(utility, page, period="2025-03").text("#left-out")
    # A has 6,000 customer-minutes, of which 2,000 are left out.
    for page, place in (("feeder", {"feeder": "A"}), ("index", {"zone": "N"})):
        told = reader.open(utility, page, period="2025-03", **place).text("#left-out")
        assert told.startswith("Left out: planned work, in part, 33% of all customer-minutes.")
        assert "SAIDI was 12.00 min, 8.00 min less" in told
    reader.follow("Count everything")
    assert reader.page.locator("#left-out, .whole").count() == 0


def test_tiu_has_a_tile_only_where_it_says_more_than_saidi(reader, utility):
    assert "tiu_minutes" not in reader.open(utility, period="2025-03").tiles()
    assert "TIU is the same" in reader.text("[data-index=saidi_minutes]")
    tiles = reader.choose("period", "2025-04").tiles()
    assert (tiles["saidi_minutes"], tiles["tiu_minutes"]) == ("1.00", "1.40")


def test_a_quarter_is_compared_with_the_same_months_of_the_year_before(reader, utility):
    # 6,000 + 1,000 + 2,000 + 2,000 customer-minutes against 20,000; A has 10,000 of them.
    assert reader.open(utility).choose("period", "2025-Q1").answer == (
        "In quarter 1 of 2025, SAIDI was 11.00 min, 9.00 min less than a year before."
    )
    feeders = reader.follow("Feeders").rows("feeders")
    assert feeders[["saidi_minutes", "saidi_minutes_before"]].values.tolist() == [[20, 40], [2, 0]]
    assert "40.00 a year before" in reader.follow("A").text("[data-index=saidi_minutes]")
    assert reader.choose("period", "2025-Q2").answer.startswith("In April 2025, A had")
    assert "2.00 a year before" in reader.text("[data-index=saidi_minutes]")
    assert reader.text("#period :checked") == "Quarter 2 of 2025 (Apr)"
