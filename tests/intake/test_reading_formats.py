"""The shapes of files: lines, sheets, code pages, totals and limits."""

import gzip
import zipfile
from pathlib import Path

import duckdb
import openpyxl
import pytest
from support import HEADER, ROW, filler, log, one, write

from relreport import InputError, database
from relreport.intake import limits
from relreport.intake.formats import delimited
from relreport.intake.formats.records import ParquetSheet
from relreport.intake.formats.sheet import CellRequest


def test_lines_are_the_files_own_and_a_bad_row_spoils_no_other(ws):
    rows = [f'"a\nb",{ROW[2:]}', "", f'"open,{ROW[2:]}', f"{ROW},200", *filler(10)]
    counts = one(ws.ingest(log("log.csv", *rows)))
    assert (counts["rows"], counts["accepted"]) == (13, 11)
    assert ws.quality("rejected")["line"].tolist() == [5, 6]


@pytest.mark.parametrize(
    "flaw", ["", "\n", f"{ROW},9\n", "1,F1\n", f'"a\nb",{ROW[2:]}\n', f'"a,b", F1 ,{ROW[5:]}\n']
)
def test_large_files_read_as_small_ones_do(ws, monkeypatch, flaw):
    path = write("log.csv", f"{HEADER}\n{ROW}\n{flaw}" + "\n".join(filler(8)))
    slowly = ws.inspect(path, rows=99)
    monkeypatch.setattr(delimited, "_DIRECT_FROM_BYTES", 0)
    quickly = ws.inspect(path, rows=99)
    assert (quickly.to_dict(), quickly.attrs) == (slowly.to_dict(), slowly.attrs)
    assert len(slowly) >= 9


def test_sheets(ws):
    book = openpyxl.Workbook()
    book.active.append(["Léame"])
    for name, customers in (("Enero", 1), ("Febrero", 2)):
        sheet = book.create_sheet(name)
        sheet["B3"] = "Registro"
        sheet.append([None, *HEADER.split(",")])
        sheet.append([None, name, 4010, "2025-03-14 10:00", "2025-03-14 11:00", customers])
    book.save("book.xlsx")
    with pytest.raises(InputError, match=r'"Enero", "Febrero".*--sheet'):
        ws.ingest("book.xlsx")
    row = one(ws.inspect("book.xlsx", sheet="febrero"))
    assert (row["line"], row["feeder"], row["customers_affected"]) == (5, "4010", 2)


def test_another_code_page_is_named_and_remembered(ws):
    ws.ingest(write("a.csv", f"{HEADER}\n{ROW.replace('F1', 'Peñón')}", "cp850"), encoding="cp850")
    ws.ingest(write("b.csv", f"{HEADER}\n{ROW.replace('F1', 'Cañón')}", "cp850"), source="b")
    assert ws.indices()["feeder"].tolist() == ["Cañón", "Peñón"]


def test_limits(ws, monkeypatch):
    Path("bomb.gz").write_bytes(gzip.compress(b"0" * 2**26))
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", b"0" * 2**26)
    far = openpyxl.Workbook()
    far.active["A1"] = far.active["XFD1048576"] = "x"
    far.save("far.xlsx")
    for path, reason in [
        ("bomb.gz", "250 times"),
        ("bomb.xlsx", "250 times"),
        ("far.xlsx", "stray cells"),
        (write("wide.csv", "a," * 1001), "1,000 columns"),
        (write("long.csv", f"{HEADER}\n" + "x" * 1_000_001), "line 2 is over 1,000,000"),
    ]:
        with pytest.raises(InputError, match=reason):
            ws.ingest(path)
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(InputError, match="in parts"):
        ws.ingest(log("log.csv", ROW))


def test_a_totals_row_with_dates_is_skipped(ws):
    assert (
        one(ws.ingest(log("a.csv", ROW, "Total,,2025-03-14 10:00,2025-03-15 12:00,10")))["skipped"]
        == 1
    )


def test_cells_merged_down_hold_for_each_step(ws):
    book = openpyxl.Workbook()
    for row in (
        [],
        [None, *HEADER.split(",")],
        [None, *ROW.split(",")],
        [None, None, None, *ROW.split(",")[2:]],
    ):
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.active.merge_cells("C3:C4")
    book.save("book.xlsx")
    assert ws.inspect("book.xlsx")[["outage_id", "feeder"]].values.tolist() == [["1", "F1"]] * 2


def test_a_stray_byte_does_not_garble_a_utf8_file(ws):
    Path("a.csv").write_bytes(b"feeder,customers\nA\xeb,1\n" + "Peñón,2".encode())
    with pytest.raises(InputError, match="line 2 is not valid UTF-8"):
        ws.inspect("a.csv")


def test_a_parquet_file_is_not_called_damaged_for_want_of_memory(tmp_path):
    duckdb.sql("copy (select range as n, md5(range::varchar) from range(400000)) to 'a.parquet'")
    db = database.Database(tmp_path / "a.duckdb", tmp_path / "scratch")
    sheet = ParquetSheet(db, tmp_path / "a.parquet")
    db.run("staging/macros")
    db.run("set memory_limit = '1MB'")
    with pytest.raises(duckdb.OutOfMemoryException):
        sheet.load(db, CellRequest(0, 2, set(), set(), True, True))
    db.close()
