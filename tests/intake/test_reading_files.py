"""Folders and zips of files, and what workbooks hide: errors, other epochs and long durations."""

import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import HEADER, log, monthly, one, write

from relreport import InputError
from relreport.base.exports import records
from relreport.intake import limits
from relreport.service import queue_consumer
from relreport.service.spool import Job, Spool

MONTHS = {
    "2025/marzo.csv": f"{HEADER}\n3,F1,14/03/2025 10:00,14/03/2025 11:00,30",
    "2025/enero.csv": f"{HEADER}\n1,F1,02/01/2025 10:00,02/01/2025 11:00,10",
    "2025/febrero.csv": f"{HEADER}\n2,F1,14/02/2025 10:00,14/02/2025 11:00,20",
    "counts.csv": "feeder,customers\nF1,100",
    "LEEME.txt": "Hola",
    "informe.pdf": "%PDF",
    "__MACOSX/._a.csv": "x",
}


@pytest.mark.parametrize("kind", ["folder", "zip"])
def test_each_file_of_a_bundle_is_ingested(ws, kind, caplog):
    with zipfile.ZipFile("zip", "w") as archive:
        for name, text in MONTHS.items():
            archive.write(write(f"folder/{name}", text), name)
    # January waits for February, whose dates settle the order of day and month.
    assert ws.ingest(kind)["file"].tolist() == [
        "counts.csv",
        "febrero.csv",
        "marzo.csv",
        "enero.csv",
    ]
    assert monthly(ws) == {"2025-01": 6, "2025-02": 12, "2025-03": 18}
    assert '"LEEME.txt", "informe.pdf"' in caplog.text
    assert ws.ingest(kind)["accepted"].sum() == 0


def test_a_bundle_past_its_limit_is_refused(ws, monkeypatch):
    monkeypatch.setattr(limits, "BUNDLE_FILES", 2)
    for name, text in MONTHS.items():
        write(f"folder/{name}", text)
    with pytest.raises(InputError, match="over 2 files"):
        ws.ingest("folder")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("<table><tr><td>a", "cut short"),
        ('<table><tr><td colspan="99999">a</td></tr></table>', "1,000 columns"),
        ("<table></table>" * 600, "500 tables"),
        ("<html>" + "<a " * 200_000, "no table"),
        ('<?xml version="1.0"?><!DOCTYPE x [<!ENTITY a "b">]><Workbook>&a;</Workbook>', "entities"),
        (
            '<Workbook><Worksheet><Row><Cell ss:Index="9999999"/></Row></Worksheet></Workbook>',
            "1,000 columns",
        ),
        ("<Workbook><Worksheet>", "damaged"),
    ],
    ids=lambda value: value[:12],
)
def test_markup_that_is_no_usable_table(ws, text, reason):
    with pytest.raises(InputError, match=reason):
        ws.inspect(write("a.xls", text))


def test_merged_cells_in_a_web_page(ws):
    page = """<html><style>td{}</style><!-- <table> --><table><tr><td><table>
        <tr><th rowspan=2>Feeder<th colspan="2">Start<th rowspan=2>Minutes<th rowspan=2>Customers<br>Affected
        <tr><th>Date<th>Time
        <tr><td rowspan=2>Pe&ntilde;a &amp; Co<td>2025-03-14<td>10:00<td><b>6</b>0<td>1&nbsp;200
        <tr><td>2025-03-15<td>11:00<td>30<td>5</table></table>"""
    rows = records(ws.inspect(write("a.xls", page)))
    assert [(r["feeder"], r["start"], r["customer_minutes"]) for r in rows] == [
        ("Peña & Co", "2025-03-14T10:00:00", 72000),
        ("Peña & Co", "2025-03-15T11:00:00", 150),
    ]


def workbook(rows, epoch=None, formats=()):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cell, form in formats:
        book.active[cell].number_format = form
    book.save("a.xlsx")
    return Path("a.xlsx")


def test_errors_and_formulas_with_no_value_are_no_blanks(ws):
    good = ["F1", datetime(2025, 3, 14, 10), 60, 10, 300]
    rows = [
        ["feeder", "start", "minutes", "customers", "CMI"],
        *([*good[:3], n, 300] for n in range(10, 18)),
    ]
    rows += [[*good[:4], "#N/A"], [*good[:4], "=C2*D2"], ["#REF!", *good[1:]]]
    ws.ingest(workbook(rows))
    assert [(r["line"], r["rule"]) for r in records(ws.quality()) if r["line"]] == [
        (10, "error_cell"),
        (11, "error_cell"),
        (12, "error_text"),
    ]


def test_an_old_workbook_from_1904_with_an_error(ws):
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("Hoja1")
    serial = (datetime(2025, 3, 14, 12) - datetime(1904, 1, 1)) / timedelta(days=1)
    for at, row in enumerate(
        [["start", "minutes", "customers", "CMI"], [serial, 60, 10, 300], [serial, 60, 10]]
    ):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    sheet.row(2).set_cell_error(3, "#DIV/0!")
    book.save("a.xls")
    seen = ws.inspect("a.xls")
    assert one(seen)["start"] == "2025-03-14T12:00:00"
    assert "a spreadsheet's error" in " ".join(seen.attrs["notes"])


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_serial_dates_and_durations_of_over_a_day(ws, epoch, form):
    serial = (datetime(2025, 3, 14, 12) - (epoch or datetime(1899, 12, 30))) / timedelta(days=1)
    hours = [1.5, 24, 26.5, 48, 2000]
    rows = [["start", "Duration (h:mm)", "customers"], *([serial, each / 24, 1] for each in hours)]
    seen = ws.inspect(workbook(rows, epoch, [(f"B{n}", form) for n in range(2, 7)]))
    assert seen["duration_minutes"].tolist() == pytest.approx([60 * each for each in hours])
    assert records(seen)[0]["start"] == "2025-03-14T12:00:00"


@pytest.mark.parametrize(
    "column", ["Duration", "Duración (h:mm)", "Duration hh:mm", "Outage time (h:mm)"]
)
def test_text_durations_of_over_a_day(ws, column):
    rows = (f"2025-03-14 10:00,{text},1" for text in ("1:30", "26:30", "126:05"))
    seen = ws.inspect(log("a.csv", *rows, header=f"start,{column},customers"))
    assert seen["duration_minutes"].tolist() == [90, 1590, 7565]


def test_placeholders_are_no_end(ws):
    ends = [
        "1900-01-01 00:00:00",
        "0001-01-01T00:00:00",
        "9999-12-31 23:59:59",
        "31/12/9999",
        "1/1/1900 12:00:00 AM",
        "En curso",
        "TBD",
    ]
    rows = (f"{n},F1,2025-03-14 10:00,{end},1" for n, end in enumerate([*ends, "2025-03-14 11:00"]))
    counts = one(ws.ingest(log("a.csv", *rows)))
    assert (counts["open"], counts["accepted"]) == (len(ends), 1)


def test_the_service_takes_each_file_of_a_zip(ws):
    with zipfile.ZipFile("a.zip", "w") as archive:
        for name in ("counts.csv", "2025/febrero.csv", "2025/marzo.csv"):
            archive.writestr(name, MONTHS[name])
    assert "holds 2 more files" in ws.inspect("a.zip").attrs["notes"][-1]
    ws.init()
    spool = Spool(ws.path)
    spool.add(Job(id="a" * 32, kind="file", name="a.zip"), Path("a.zip"))
    queue_consumer.drain(ws.path)
    assert (spool.receipt("a" * 32)["accepted"], monthly(ws)) == (3, {"2025-02": 12, "2025-03": 18})
