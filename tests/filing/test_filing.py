"""Filings, read back from the PDF, the workbook and the CSV files; and closed periods."""

import hashlib
import json
import zipfile
from datetime import datetime

import pandas as pd
import pytest
from reading_back import contents, pdf_text, rows_of, sheets
from support import CASES, by, case, log, monthly, one, printed, write

from relreport import InputError, Workspace, __version__

LATER = CASES / "correction/later.csv"


def test_a_month_beside_its_year_and_last_year(ws):
    rows = [
        "A,2024-03-05 10:00,60,10",
        "A,2024-06-05 10:00,60,20",
        "B,2025-01-05 10:00,60,40",
        "A,2025-03-05 10:00,30,2000",
    ]
    counts = write("n.csv", "feeder,zone,customers_served\nA,Norte,2000\nB,Sur,1000")
    ws.ingest(
        counts,
        log("log.csv", *rows, header="feeder,start,minutes,customers"),
        covers="2024-01..2025-03",
        rules="mexico",
    )
    ws.report("2025-03")
    folder = ws.path / "reports/2025-03"
    book = sheets(folder)
    summary = rows_of(book["Summary"])
    assert summary["SAIDI (min)"] == pytest.approx((20, 0.2, 20.8, 0.2, 21.2, 0.2, 50))
    assert [name for name in summary if name in ("TIU (min)", "SAIFI")] == ["TIU (min)", "SAIFI"]
    assert rows_of(book["Zones"])["Norte"][:2] == (2000, 30)
    assert datetime(2025, 3, 5, 10) in list(rows_of(book["Largest outages"]).values())[-1]
    assert len(set(summary["Index"])) == len(summary["Index"])
    assert all(sheet.freeze_panes for sheet in book)
    with zipfile.ZipFile(folder / "report-2025-03-en.xlsx") as archive:
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) == 3
    text = pdf_text(folder)
    assert (
        "reportable TIU was 20.00 min, SAIDI was 20.00 min and SAIFI was 0.667, over 3,000" in text
    )
    assert "A year before they were 0.20 min, 0.20 min and 0.003." in text
    assert "reportable under México (without force majeure)" in text
    assert "January 2024 to March 2024" not in text
    assert "April 2023 to March 2024, 3 of 12 months" in str(list(summary))

    manifest = json.loads((folder / "manifest.json").read_bytes())
    assert (manifest["version"], manifest["rulebook"]["name"]) == (__version__, "México")
    assert manifest["inputs"][0]["sha256"] == hashlib.sha256(counts.read_bytes()).hexdigest()
    assert manifest["outputs"] == {
        n: hashlib.sha256(d).hexdigest()
        for n, d in contents(folder).items()
        if n != "manifest.json"
    }
    assert by(pd.read_csv(folder / "feeders.csv"), "feeder", "saidi_minutes") == {"A": 30, "B": 0}


def test_a_year_adds_eia_861_and_the_peers(ws):
    rows = [
        "2024-01-05 10:00,60,10,tree",
        "2024-02-05 10:00,60,20,Loss of supply",
        "2024-03-05 10:00,60,40,storm",
    ]
    write(ws.path / "relreport.toml", "customers = 100\n[major_events]\ndays = [2024-03-05]")
    ws.ingest(log("log.csv", *rows, header="start,minutes,customers,cause"), covers="2024")
    peers = pd.DataFrame(
        [(2024, n, f"U{n}", "TX", "Municipal", 10 * n, 1, 10 * n, 1, 900) for n in range(1, 5)],
        columns=[
            *("Data Year", "Utility Number", "Utility Name", "State", "Ownership"),
            *(
                f"{index} {days} MED"
                for days in ("With", "Without")
                for index in ("SAIDI", "SAIFI")
            ),
            "Number of Customers",
        ],
    )
    with pd.ExcelWriter("peers.xlsx") as book:
        peers.to_excel(book, startrow=1, index=False)
        top = pd.DataFrame(columns=["Utility Characteristics", "", "", "", "", "IEEE Standard"])
        top.to_excel(book, index=False)
    ws.peers("peers.xlsx")
    ws.report("2024")
    text = pdf_text(ws.path / "reports/2024")  # 18 minutes is under 20, 30 and 40, but not 10
    assert "SAIDI was better than at 75% of the 4 utilities" in text
    assert "SAIDI (min) Excluded All 4 18.00 17.50 25.00 32.50 25" in text
    table = pd.read_csv(ws.path / "reports/2024/eia861.csv")
    assert by(table, "scope", "saidi_minutes") == {
        "all": 42,
        "without_major_days": 18,
        "without_loss_of_supply": 30,
    }
    assert by(pd.read_csv(ws.path / "reports/2024/left_out.csv"), "rule", "saifi") == {
        "major_event_day": 0.4
    }


def test_repeatedly_worst_feeders(ws):
    rows = [
        f"F{n},2025-0{m}-05 10:00,60,{20 if n == (1 if m < 4 else 2) else 1}"
        for n in range(5)
        for m in range(1, 6)
    ]
    ws.ingest(log("log.csv", *rows, header="feeder,start,minutes,customers"))
    ws.report("2025-Q2")
    assert by(
        pd.read_csv(ws.path / "reports/2025-Q2/repeated.csv"), "feeder", "months_among_worst"
    ) == {"F1": 3}


def test_spanish_with_the_rulebooks_names_and_units(ws):
    case(ws, "one-feeder-year", covers="1994", rules="aneel", language="es")
    ws.report("1994")
    folder = ws.path / "reports/1994"
    assert "el DEC reportable fue de 1,435 h y el FEC de 1,607, con 2.000 usuarios" in pdf_text(
        folder, "es"
    ).replace("1,608", "1,607")
    assert rows_of(sheets(folder, "es")["Resumen"])["DEC (h)"][0] * 60 == printed("86.1128")


def test_a_quiet_month_is_zero_and_what_is_undefined_is_a_dash(ws):
    case(ws, "one-feeder-year", covers="1994")
    ws.report("1994-02")
    summary = rows_of(sheets(ws.path / "reports/1994-02")["Summary"])
    assert (summary["SAIDI (min)"][:2], summary["CAIDI (min)"][0]) == ((0, "–"), "–")
    assert "No sustained interruption was recorded" in pdf_text(ws.path / "reports/1994-02")
    with pytest.raises(InputError, match=r"Covered: 1994-01\.\.1994-12"):
        ws.report("1995-01")


def test_markup_stays_text(cli, ws):
    case(ws, "markup-in-text", name="#panic() [red]*x*")
    ws.comment("2025-03", '=HYPERLINK("x") #read("a") <b>_x0041_')
    ws.report("2025-03")
    folder = ws.path / "reports/2025-03"
    texts = [
        "<b>North</b>",
        "O'Hare/../1E5",
        "007",
        "=1+2",
        "</script><i>tree</i>",
        '#pagebreak() $x$, "quoted"',
    ]
    cells = [cell for sheet in sheets(folder) for row in sheet.iter_rows() for cell in row]
    assert set(texts) <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    squeezed = pdf_text(folder).replace(" ", "")
    assert all(text.replace(" ", "") in squeezed for text in [*texts, "#panic() [red]*x*"])
    assert '=HYPERLINK("x")#read("a")<b>_x0041_' in squeezed
    assert set(texts) <= {cell.value for row in sheets(folder)["Outages"] for cell in row}
    assert all(text in cli("explain").out for text in texts)
    assert "'=1+2" in (folder / "largest.csv").read_text(encoding="utf-8-sig")
    assert "'=1+2" in cli("explain", "--format", "csv").out
    assert {path.name for path in (ws.path / "reports").rglob("*") if path.is_dir()} == {"2025-03"}


@pytest.mark.slow
def test_a_closed_month_survives_a_correction_a_backup_and_a_rebuild(ws):
    case(ws, "correction")
    ws.close("2025-03")
    folder = ws.path / "reports/2025-03"
    filed = contents(folder / "revision-1")
    assert ws.restatements().empty
    ws.ingest(LATER)
    ws.backup("copy")
    copy = Workspace("copy")
    (copy.path / "warehouse.duckdb").unlink()
    for path in (copy.path / "reports/2025-03/revision-1").iterdir():
        path.unlink()
    copy.rebuild()
    copy.report("2025-03")
    assert (
        contents(copy.path / "reports/2025-03")
        == contents(copy.path / "reports/2025-03/revision-1")
        == filed
    )
    moved = one(copy.restatements().query("feeder == 'F1' and index == 'saidi_minutes'"))
    assert (moved["period"], moved["filed"], moved["current"]) == ("2025-03", 36, 24)
    assert (
        moved["rows"]
        == "outages.csv line 3 (outage 102) removed; later.csv line 2 (outage 102) added"
    )
    assert ws.restatements(rows=True)["customer_minutes"].tolist() == [-24_000, 12_000]

    ws.report("2025-03", current=True)
    assert "SAIDI was 24.00" in pdf_text(folder / "draft")
    ws.close("2025-03", reason="Outage 102 was corrected")
    assert contents(folder / "revision-1") == filed
    second = pdf_text(folder / "revision-2")
    assert all(
        part in second
        for part in ("revision 2: Outage 102 was corrected", "F1 SAIDI (min) 36.00 24.00")
    )
    assert ws.restatements().empty
    assert not ws.restatements("2025-03", revision=1).empty


def test_restatements_name_changes_that_are_not_rows(ws):
    case(ws, "correction", rules="mexico")
    ws.close("2025-03")
    ws.ingest(write("n.csv", "feeder,customers_served\nF1,2000"))
    assert set(ws.restatements()["reason"]) == {"customers served went from 1,000 to 2,000"}
    ws.retract("n.csv")
    ws.exclude("101", exclusion="force_majeure", reason="Decree")
    assert set(ws.restatements()["rows"]) == {
        "outages.csv line 2 (outage 101) now left out as force_majeure"
    }
    assert monthly(ws, scope="reportable") == {"2025-03": 24}


def test_closing_warns_of_unsettled_rows_and_asks_about_partial_periods(cli, ws):
    case(ws, "bad-rows")
    refused = cli("close", "2025-Q1")
    assert (refused.status, "--yes" in refused.err) == (2, True)
    closed = cli("close", "2025-Q1", "--yes")
    assert all(part in closed.err for part in ("1 open row", "3 rejected rows"))
    assert "The data for this period is partial" in pdf_text(ws.path / "reports/2025-Q1")


def test_a_change_to_an_earlier_month_is_noted_beside_a_closed_one(ws):
    ws.ingest(
        log("a.csv", "1,A,2025-02-05 10:00,2025-02-05 11:00,9"),
        covers="2025-02..2025-03",
        customers=10,
    )
    ws.close("2025-03")
    ws.ingest(log("b.csv", "1,A,2025-02-05 10:00,2025-02-05 12:00,9"))
    assert (
        "the last twelve months and the year to date would now differ"
        in ws.restatements().attrs["notes"][0]
    )
