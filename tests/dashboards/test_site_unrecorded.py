"""What the site leads with, what it does not claim, its peers, and its table of outages."""

import duckdb
import pandas as pd
import pytest
import xlsxwriter
from browsing import NONSENSE
from support import log

from relreport import Workspace
from relreport.dashboards import marts

HEADER = 'outage_id,feeder,start,minutes,customers,customer_id,Customer name,"=Crew ""A"""'


@pytest.fixture(scope="module")
def utility(tmp_path_factory):
    """Under Mexico's rules, with no momentaries. In 2024, SAIDI and TIU are 6,000 / 100 minutes."""
    folder = tmp_path_factory.mktemp("unrecorded")
    rows = [
        "1,A,2024-03-05 10:00,60,99,,,=North",
        "2,A,2024-04-05 10:00,60,1,SECRET-7,Ana Secret,South",
        "3,A,2025-01-05 10:00,30,10,,,South",
    ]
    ws = Workspace(folder / "workspace")
    ws.ingest(
        log(folder / "counts.csv", "A,100", header="feeder,customers_served"),
        log(folder / "log.csv", *rows, header=HEADER),
        covers="2024-01..2025-01",
        rules="mexico",
        keep=["Customer name", '=Crew "A"'],
    )
    ws.publish()
    with xlsxwriter.Workbook(folder / "peers.xlsx") as book:
        sheet = book.add_worksheet()
        figures = [f"{i} {e} MED" for e in ("With", "Without") for i in ("SAIDI", "SAIFI")]
        sheet.write("D1", "IEEE Standard")
        sheet.write_row("A2", ["Data Year", "Utility Name", "State", *figures])
        for at, saidi in enumerate((50, 70, 90, 110), 2):
            sheet.write_row(at, 0, [2024, "U", "<b>", saidi, 1, saidi, 1])
    ws.peers(folder / "peers.xlsx", state="b")
    return ws


def test_pages_lead_with_tiu_and_give_no_zero_for_maifi(reader, utility):
    assert reader.open(utility, period="2024").answer == "In 2024, TIU was 60.00 min."
    assert reader.tiles()["maifi"] == "not recorded"
    assert "TIU by month" in reader.text("#months")
    reader.unfold()
    assert {row[5] for row in reader.cells("months")} == {"not recorded"}
    assert reader.rows("months")["maifi"].isna().all()
    assert "TIU of 60.00 min" in reader.open(utility, "feeders", period="2024").answer
    assert "not recorded" in reader.cells("feeders")[0]
    assert "TIU de 60.00 min" in reader.open(utility, "feeder", period="2024", lang="es").answer
    assert reader.tiles()["maifi"] == "no se registra"
    monthly = pd.read_csv(utility.path / "site/marts/feeders_by_month.csv")
    assert monthly[["maifi", "maifi_e"]].isna().all(axis=None) and monthly["saifi"].notna().all()


def test_peers_are_shown_for_the_last_whole_year(reader, utility):
    reader.open(utility).unfold()
    assert "better than that of 75% of 4 utilities" in reader.text("#peers")
    names = ["State: <b>", "SAIDI (min)", "With major events"]
    assert [*names, "4", "65.0", "80.0", "95.0", "60.0", "25"] in reader.cells("peers")
    assert reader.plotted("peers", 2)["x"] == [60, 60]
    assert reader.flaws() == [] and not NONSENSE.search(reader.text())


def test_the_table_of_outages_has_attributes_and_no_personal_data(utility, monkeypatch):
    folder = utility.path / "site/marts"
    text = (folder / "outages.csv").read_text(encoding="utf-8-sig")
    assert "secret" not in text.lower()
    rows = pd.read_csv(folder / "outages.csv")
    assert list(rows["Crew 'A'"]) == ["'=North", "South", "South"]
    assert list(rows["customer_minutes"]) == [5940, 60, 300]

    monkeypatch.setattr(marts, "MOST_JOINED_ROWS", 2)
    utility.publish()
    untouched = (folder / "outages_2024.parquet").stat().st_ino
    utility.void("3")
    utility.publish()
    assert sorted(path.name for path in folder.glob("outages*")) == [
        "outages_2024.parquet",
        "outages_2025.parquet",
    ]
    assert (folder / "outages_2024.parquet").stat().st_ino == untouched
    found = duckdb.read_parquet(f"{folder.as_posix()}/outages*.parquet").df()
    assert list(found["state"]) == ["accepted", "accepted", "void"]
    assert list(found.columns) == list(rows.columns)
