"""The filing that is signed: its first page, its outages, its settings, and what closing freezes."""

import shutil
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from reading_back import contents, pdf_pages, pdf_text, rows_of, sheets, text_of
from support import log, one, write

from relreport import InputError, Workspace
from relreport.base.exports import excel_csv_text
from relreport.domain import settings
from relreport.filing import outage_sheets
from relreport.filing.pdf import require_logo

HEADER = "outage_id,feeder,start,minutes,customers,exclusion,Town,Customer Name"
LOGO = """<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30">
<text y="20" font-family="Libertinus Serif">ACME</text></svg>"""
SETTINGS = """
    name = "Valley"
    customers = 100
    rules = "mexico"

    [filing]
    logo = "logo.svg"
    paper = "A4"
    sections = ["largest", "trend", "inputs"]
    prepared_by = "Ana Ruiz"
    approved_by = "José *Pérez*"
    template = "form.xlsx"
"""


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """February, filed with a SAIDI of 6 and then corrected to 12; and March, filed after that.

    Of 100 customers, March counts 30 × 60 + 10 × 120 = 3,000 customer-minutes, and leaves out 50 × 60.
    """
    folder = tmp_path_factory.mktemp("closed")
    ws = Workspace(folder / "workspace")
    write(ws.path / "relreport.toml", SETTINGS)
    write(ws.path / "logo.svg", LOGO)
    form = openpyxl.Workbook()
    form.active["A1"] = "{{SAIDI}}"
    form.save(ws.path / "form.xlsx")
    rows = [
        "1,A,2025-02-05 10:00,60,10,,Leeds,Ana Quiroga",
        "2,A,2025-03-05 10:00,60,30,,=1+2,Bo Quiroga",
        "007,B,2025-03-06 10:00,120,10,,R&D <x>,Cy Quiroga",
        "4,B,2025-03-07 10:00,60,50,force majeure,Leeds,Di Quiroga",
        "5,B,2025-03-08 10:00,60,70,,Leeds,Ed Quiroga",
        "6,B,2025-03-09 10:00,,5,,Leeds,Fa Quiroga",
    ]
    path = log(folder / "log.csv", *rows, header=HEADER)
    ws.ingest(path, keep=["Town", "Customer Name"], covers="2025-02..2025-03")
    ws.close("2025-02")
    ws.amend("1", {"duration_minutes": 120})
    ws.void("5", reason="A drill", user="bo")
    ws.comment(
        "2025-03", "A storm felled two poles.\r\n\r\nBoth are mended.", "For the board", "ana"
    )
    ws.close("2025-03")
    return ws.path


@pytest.fixture
def march(closed):
    return closed / "reports/2025-03/revision-1"


@pytest.fixture
def copy(closed, ws):
    shutil.copytree(closed, ws.path)
    return ws


def test_the_first_page_says_it_all_in_order(march):
    first, *others = pdf_pages(march)
    said = [
        "reportable TIU was 30.00 min, SAIDI was 30.00 min and SAIFI was 0.400, over 100 customers",
        "MAIFI not recorded not recorded",
        "At risk of ending the year over the limit: SAIDI",  # 42 of 50 minutes in two months
        "leave out force majeure (SAIDI 30.00 min and SAIFI 0.500)",
        "they would be SAIDI 60.00 min and SAIFI 0.900",
        "count in no figure: 1.",
        "February 2025 SAIDI (min) 6.00 12.00 2025-02, revision 1",
        "A storm felled two poles. Both are mended.",
        "Ana Ruiz",
        "José *Pérez*",
        "Signature",
    ]
    text = text_of(first)
    places = [text.index(each) for each in said]
    assert places == sorted(places)
    assert "ACME" in text and "– –" not in text
    assert (round(first.mediabox.width), round(first.mediabox.height)) == (595, 842)
    body, annex = text_of(*others).split("Annex")
    assert body.index("Largest outages") < body.index("Month by month") < body.index("A drill")
    assert "Feb 2025 ‡" in body and "Jan 2025" not in body and "Worst feeders" not in body
    assert "log.csv" in annex and "log.csv" not in text + body


def test_the_workbook_has_every_outage_as_a_table(march):
    book = sheets(march)
    assert rows_of(book["Summary"])["MAIFI"][0] == "not recorded"
    (table,) = book["Outages"].tables.values()
    assert table.ref == table.autoFilter.ref == book["Outages"].dimensions
    header, *rows = book["Outages"].values
    assert list(header) == table.column_names
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert columns["Outage"] == ("2", "007", "4", "5", "6")
    assert columns["How it counted"] == ("Counted", "Counted", "Left out", "Voided", "Still open")
    assert columns["Left out as"][2] == "Force majeure"
    assert columns["Reportable customer-minutes"] == (1800, 1200, 0, 0, 0)
    assert sum(columns["Adds to reportable SAIDI (min)"]) == pytest.approx(30)
    assert columns["End"][1] == datetime(2025, 3, 6, 12)
    assert columns["Town"][:2] == ("=1+2", "R&D <x>")
    assert not [cell for row in book["Outages"] for cell in row if cell.data_type == "f"]
    assert "Quiroga" not in str(rows)


def test_a_closed_filing_needs_nothing_but_the_archive(copy, march, monkeypatch):
    """It is printed in Spanish too, with CSV for Excel, and more outages than a sheet holds."""
    for name in ("logo.svg", "form.xlsx", "warehouse.duckdb"):
        (copy.path / name).unlink()
    shutil.rmtree(copy.path / "reports")
    copy.rebuild()
    comment = one(copy.comment("2025-03"))
    assert (comment["user"], comment["reason"]) == ("ana", "For the board")
    monkeypatch.setattr(outage_sheets, "ROWS_A_SHEET", 3)
    copy.report("2025-03", "es", csv="excel")
    folder = copy.path / "reports/2025-03"
    assert contents(folder / "revision-1") == contents(march)
    assert all(each in pdf_text(folder, "es") for each in ("ACME", "MAIFI no se registra"))
    assert openpyxl.load_workbook(folder / "form-2025-03-es.xlsx").active["A1"].value == 30
    book = sheets(folder, "es")
    listed = [list(rows_of(book[name]))[1:] for name in ("Interrupciones", "Interrupciones 2")]
    assert listed == [["2", "007", "4"], ["5", "6"]]
    assert b",2025-03-05 10:00:00," in (folder / "largest.csv").read_bytes()
    assert b",2025-03-05T10:00:00," in (march / "largest.csv").read_bytes()
    assert pd.read_csv(folder / "scopes.csv")["partial"][0] == "FALSO"  # Mexico writes 0.5


def test_csv_for_excel_with_a_decimal_comma():
    frame = pd.DataFrame({"name": ["a;b 1.5", "=1+2"], "saidi": [0.5, 3.0], "is": [True, False]})
    assert excel_csv_text(frame, ",", ("FALSO", "VERDADERO")).splitlines() == [
        "name;saidi;is",
        '"a;b 1.5";0,5;VERDADERO',
        "'=1+2;3;FALSO",
    ]


def test_only_a_change_makes_a_revision(copy, cli, march):
    copy.ingest(log("april.csv", "9,New,2025-04-05 10:00,60,10,,Leeds,Gil", header=HEADER))
    again = cli("close", "2025-03", "--reason", "To be sure", "--format", "json")
    assert {row["revision"] for row in again.json} == {1} and "Nothing has changed" in again.err
    assert (
        "relreport close 2025-03" in cli("comment", "2025-03", "--text", "", "--format", "json").err
    )
    assert set(copy.close("2025-03")["revision"]) == {2}
    folder = copy.path / "reports/2025-03"
    assert "main figures are those of revision 1" in pdf_text(folder)
    assert "storm" not in pdf_text(folder)
    assert contents(folder / "revision-1") == contents(march)


def test_a_rulebook_that_judges_zones_leads_with_them(ws):
    """Norte: 50 × 120 min over 100 customers is 1 h. Sur: 30 × 60 min over 300 is 0.1 h."""
    limits = '[[targets]]\nzone = "Norte"\nindex = "saidi_minutes"\nlimit = 30'
    write(ws.path / "relreport.toml", f'rules = "aneel"\n{limits}')
    counts = write("n.csv", "feeder,zone,customers_served\nA,Sur,300\nB,Norte,100")
    rows = ["A,2025-01-05 10:00,60,30", "B,2025-01-06 10:00,120,50", "B,2025-01-07 10:00,1,40"]
    ws.ingest(counts, log("log.csv", *rows, header="feeder,start,minutes,customers"))
    ws.report("2025-01")
    text = text_of(pdf_pages(ws.path / "reports/2025-01")[0])
    zones, system = text.split("The whole system")
    assert "Over the yearly limit: DEC in Norte." in zones
    assert "Norte 100 1.000 0.500 0.500 Exceeded Sur 300 0.100 – 0.100 No limit" in zones
    assert "reportable DEC was 0.325 h" in system
    assert "MAIFI 0.100" in pdf_text(ws.path / "reports/2025-01")


def test_a_zone_is_restated_though_the_system_stands(ws):
    """30 × 60 minutes go from Sur's 300 customers (0.1 h) to Norte's 100 (0.3 h), on one feeder."""
    write(ws.path / "relreport.toml", 'rules = "aneel"')
    header = "outage_id,feeder,zone,start,minutes,customers"
    counts = write("n.csv", "feeder,zone,customers_served\nA,Sur,300\nA,Norte,100")
    rows = ["1,A,Sur,2025-01-05 10:00,60,30", "2,A,Sur,2025-02-15 10:00,60,3"]
    ws.ingest(counts, log("log.csv", *rows, header=header), covers="2025-01..2025-02")
    ws.close("2025-01")
    ws.ingest(log("mended.csv", rows[0].replace("Sur", "Norte"), header=header))

    found = ws.restatements().query("index == 'saidi_minutes'")
    assert found["feeder"].isna().all()
    assert {row.zone: (row.filed, row.current) for row in found.itertuples()} == {
        "Norte": (0, 18),
        "Sur": (6, 0),
    }
    assert set(found["reason"]) == {"the outages that belong to the zone changed"}

    ws.report("2025-02")
    text = pdf_text(ws.path / "reports/2025-02")
    assert "now differ from those filed for January 2025" in text
    assert "DEC (h) in Norte 0.000 0.300" in text
    assert "critical days included" in text and "major event day" not in text

    ws.close("2025-01")
    text = pdf_text(ws.path / "reports/2025-01")
    assert "DEC in Norte went from 0.000 h to 0.300 h" in text
    assert "Zone Sur DEC (h) 0.100 0.000" in text
    with pytest.raises(InputError, match=r"2025-S1 is partial, in 2025-03\W+(to )?2025-06"):
        ws.close("2025-S1")


def test_a_log_of_kva_leads_with_the_indices_of_load(ws):
    """(100 × 60 + 300 × 30) kVA-minutes and 400 kVA, over 4,000 kVA."""
    rows = ["A,2025-03-03 10:00,60,100", "B,2025-03-25 10:00,30,300"]
    counts = write("n.csv", "feeder,kva_served\nA,1000\nB,3000")
    ws.ingest(counts, log("log.csv", *rows, header="feeder,start,minutes,kva"))
    ws.report("2025-03")
    folder = ws.path / "reports/2025-03"
    text = pdf_text(folder)
    assert "reportable ASIDI was 3.75 min and ASIFI was 0.100" in text
    assert "A 6.00 0.100 B 3.00 0.100" in text and "–" not in text
    assert "Customer-minutes" not in next(sheets(folder)["Outages"].values)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('paper = "legal"', "filing.paper: should be 'letter' or 'a4'"),
        ('sections = ["feeder"]', 'Did you mean "feeders"'),
        ('prepared = "Ana"', 'Did you mean "prepared_by"'),
        ('logo = "C:\\temp\\b.png"', "between single quotes"),
    ],
)
def test_a_wrong_setting_says_what_to_write(tmp_path, line, said):
    write("relreport.toml", f"[filing]\n{line}")
    with pytest.raises(InputError, match=said):
        settings.load(tmp_path)


def test_a_logo_that_is_missing_or_no_picture_is_refused(copy):
    with pytest.raises(InputError, match="Save it as PNG, JPEG or SVG"):
        require_logo(write("logo.png", "not a picture"))
    (copy.path / "logo.svg").unlink()
    with pytest.raises(InputError, match=r"`logo` under \[filing\]"):
        copy.close("2025-03")
