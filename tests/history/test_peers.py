"""Peers, from made-up filings in both of the EIA's layouts, and from the real workbook of 2017."""

import shutil
import zipfile

import pytest
import xlsxwriter
from support import by, log, one, real, write

from relreport import InputError, Workspace
from relreport.history import peer_filings, peers
from relreport.warehouse import facts, runner, store

WHO = ["Data Year", "Utility Number", "Utility Name", "State", "Ownership"]
EVENTS = ("With MED", "Without MED", "With MED Minus LOS")
OLD = [
    ["Utility Characteristics", *[""] * 4, "IEEE Standard", *[""] * 6, "Other Standard"],
    [
        *WHO,
        *(f"{index} {events}" for events in EVENTS for index in ("SAIDI", "SAIFI")),
        *("Number of Customers", "SAIDI With MED", "Number of Customers"),
    ],
]
NEW = [
    OLD[0],
    [
        *[""] * 5,
        *("All Events (With Major Event Days)", "", "Without Major Event Days", ""),
        *("Loss of Supply Removed (With Major Event Days)", "", "."),
        "All Events (With Major Event Days)",
    ],
    [
        *WHO,
        *["SAIDI (minutes per year)", "SAIFI (times per year)"] * 3,
        *("Number of Customers", "SAIDI (minutes per year)", "Number of Customers"),
    ],
]
# State, ownership, SAIDI and SAIFI with major events and without them, and customers.
SOUND = [
    ("MA", "Municipal", 20, 1, 10, 0.5, 900),
    ("MA", "Cooperative", 40, 1, 20, 0.5, 19_999),
    ("TX", "Municipal", 60, 1, 30, 0.5, 20_000),
    ("TX", "Investor Owned", 80, 1, 40, ".", 2_000_000),
    ("TX", "Municipal", 100, 1, ".", ".", "."),
]
IMPOSSIBLE = [
    ("TX", "Municipal", -1, ".", ".", ".", 900),
    ("TX", "Municipal", 50, 1, 70, 1, 900),  # more without major events than with them
    ("TX", "Municipal", 2, 1, 2, 1, 900),  # hours, not minutes
    ("TX", "Municipal", 50, 3, 50, 1, 900),  # two interruptions of no length
    ("TX", "Municipal", 90, 0.1, 90, 0.1, 900),  # fifteen hours each
]


def workbook(name, header, year, filings=SOUND + IMPOSSIBLE):
    rows = [[year, n, f"U{n}", *each[:6], 7, 7, each[6], 9, 9] for n, each in enumerate(filings)]
    other_standard = [year, 99, "Other", "MA", "Municipal", *["."] * 7, 500, 900]
    with xlsxwriter.Workbook(name) as book:
        book.add_worksheet("State Totals").write_row(0, 0, ["Data Year", "State", "SAIDI"])
        sheet = book.add_worksheet("Reliability_States")
        for at, cells in enumerate([*header, *rows, other_standard, ["MED- Major Event Days."]]):
            sheet.write_row(at, 0, cells)
    return name


def saidi(frame, has_events=True):
    return frame[(frame["index"] == "saidi_minutes") & (frame["major_events"] == has_events)]


@pytest.fixture(scope="module")
def utility(tmp_path_factory):
    """In 2022, 60,000 customer-minutes over 1,000 customers by IEEE 1366.

    ANEEL's rules, which it files under, would also count the outage of four minutes.
    """
    folder = tmp_path_factory.mktemp("peers")
    rows = ["A,2022-03-05 10:00,120,500", "A,2022-04-05 10:00,4,1000", "A,2023-02-05 10:00,60,100"]
    ws = Workspace(folder / "workspace")
    ws.ingest(
        log(folder / "log.csv", *rows, header="feeder,start,minutes,customers"),
        covers="2022-01..2023-03",
        customers=1000,
        rules="aneel",
    )
    ws.peers(workbook(folder / "old.xlsx", OLD, 2020), state="ma", ownership="muni")
    return ws


@pytest.fixture
def ws(utility, tmp_path):
    return Workspace(shutil.copytree(utility.path, tmp_path / "workspace"))


def test_our_place_in_each_group(ws, cli):
    frame = ws.peers()
    rows = saidi(frame)
    assert by(rows, "group", "utilities") == {"all": 5, "size": 2, "state": 2, "ownership": 3}
    assert by(rows, "group", "percentile") == {
        "all": 50,
        "size": 100,
        "state": 100,
        "ownership": 50,
    }
    assert list(rows.iloc[0][["p25", "median", "p75", "ours"]]) == [40, 60, 80, 60]
    assert list(saidi(frame, False).iloc[0][["utilities", "p25", "median"]]) == [4, 17.5, 25]
    assert list(rows.iloc[0][["year", "peers_year", "screened_out"]]) == [2022, 2020, 5]
    notes = frame.attrs["notes"]
    assert sum(note.startswith("  1, since") for note in notes) == 5
    assert all(
        part in " ".join(notes) for part in ("lower is better", "5 of 10", "too little history")
    )
    assert cli("peers", "--unscreened", "--format", "json").json[0]["utilities"] == 10
    assert one(ws.indices("system", "year", to="2022-12"))["saidi_minutes"] == 64


def test_three_header_rows_in_a_zip_and_a_part_of_a_year(ws):
    with zipfile.ZipFile("f8612023.zip", "w") as archive:
        archive.write(workbook("new.xlsx", NEW, 2023, SOUND[:3]), "Reliability_2023.xlsx")
        archive.writestr("Sales_Ult_Cust_2023.xlsx", "")
    frame = ws.peers("f8612023.zip", year=2023, state="none")
    row = saidi(frame).iloc[0]
    assert list(row[["median", "ours", "months_covered", "partial"]]) == [40, 6, 3, True]
    assert saidi(frame, False).iloc[0]["median"] == 20
    assert frame["percentile"].isna().all() and "no percentile" in frame.attrs["notes"][1]
    assert set(frame["group"]) == {"all", "size", "ownership"}
    assert set(ws.peers(year=2021)["peers_year"]) == {2020}


def test_todays_figures_after_a_correction_a_backup_and_a_rebuild(ws):
    ws.add(
        {
            "feeder": "A",
            "start": "2022-06-01 10:00",
            "duration_minutes": 60,
            "customers_affected": 500,
        }
    )
    ws.backup("copy")
    copy = Workspace("copy")
    (copy.path / "warehouse.duckdb").unlink()
    copy.rebuild()
    for each in (ws, copy):
        with store.opened(each.path) as warehouse:
            facts.refresh(warehouse)
            before = runner.versions(warehouse)
            row = saidi(peers.for_year(warehouse, 2022)).iloc[0]
            assert runner.versions(warehouse) == before  # or the site would be written again
        assert (row["ours"], row["percentile"]) == (90, 80)


def test_refusals_store_nothing(tmp_path):
    ws = Workspace(tmp_path / "empty")
    ws.init()
    for file, options, message in (
        (None, {}, "No peers are stored"),
        ("missing.xlsx", {}, "no such file"),
        (write("log.csv", "a,b\n1,2"), {}, "cannot be read as a workbook"),
        (workbook("other.xlsx", [WHO], 2020), {}, "no sheet lists utilities"),
        (workbook("old.xlsx", OLD, 2020), {"state": "ZZ"}, "have: MA, TX"),
    ):
        with pytest.raises(InputError, match=message):
            ws.peers(file, **options)
    with store.opened(ws.path) as warehouse:
        assert peers.for_year(warehouse, 2020).empty


def test_the_quartiles_of_2017(ws):
    frame = ws.peers(real("eia-861/Reliability_2017.xlsx"), unscreened=True)
    found = saidi(frame, False).iloc[0][["utilities", "p25", "median", "p75"]]
    assert list(found) == pytest.approx([693, 55.91, 96.09, 164.118])


def test_a_sheet_with_its_columns_reversed_is_refused(tmp_path):
    other = ["SAIFI Without MED", "SAIDI Without MED", "SAIFI With MED", "SAIDI With MED"]
    rows = [
        [*[""] * 3, "IEEE Standard"],
        [*[""] * 4, *other, *WHO[::-1]],
        [*[1] * 8, *"abcd", 2017],
    ]
    with xlsxwriter.Workbook("reversed.xlsx") as book:
        sheet = book.add_worksheet()
        for at, cells in enumerate(rows):
            sheet.write_row(at, 0, cells)
    with pytest.raises(InputError, match="as downloaded"):
        peer_filings.read(tmp_path / "reversed.xlsx", tmp_path)
