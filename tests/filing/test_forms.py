"""Forms, made with XlsxWriter and read back with openpyxl."""

import io
import re
import struct
import zipfile
import zlib
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from support import log, write

from relreport import InputError, Workspace
from relreport.base.months import parse_period
from relreport.filing import content
from relreport.filing.form_placeholders import Placeholders
from relreport.filing.form_references import Origin, Repeat, Rows, copied, moved
from relreport.filing.forms import filled
from relreport.filing.tables import Filing
from relreport.warehouse import facts, store

EXAMPLE = Path(__file__).parents[2] / "examples/form.xlsx"
HOSTILE = "=1+1 <b>&_x0041_"


@pytest.fixture(scope="module")
def march(tmp_path_factory):
    """March 2025 under ANEEL's rules, which give SAIDI in hours, for 4,000 customers.

    Customer-minutes: A has 2,400 a year before, 4,800 in January and 12,000 in March. B has 6,000
    in March, and 24,000 more that are excluded.
    """
    folder = tmp_path_factory.mktemp("forms")
    counts = f"feeder,zone,customers_served\nA,Río,2000\nB,Sur,1000\n{HOSTILE},Sur,1000"
    rows = [
        "A,2024-03-05 10:00,60,40,",
        "A,2025-01-05 10:00,60,80,",
        "A,2025-03-05 10:00,60,200,",
        "B,2025-03-06 10:00,120,50,",
        "B,2025-03-07 10:00,240,100,emergency",
    ]
    ws = Workspace(folder / "workspace")
    ws.ingest(
        write(folder / "counts.csv", counts),
        log(folder / "log.csv", *rows, header="feeder,start,minutes,customers,exclusion"),
        covers="2024-03..2025-03",
        rules="aneel",
    )
    with store.opened(ws.path) as warehouse:
        facts.refresh(warehouse)
        gathered = content.gather(warehouse, parse_period("2025-03", 1))
    return Filing(gathered | {"utility": "@Luz"}, "en")


def form(cells, decorate=lambda book, sheet: None, **options):
    with xlsxwriter.Workbook("form.xlsx", options) as book:
        sheet = book.add_worksheet("My form")
        for address, value in cells.items():
            sheet.write(address, value)
        decorate(book, sheet)
    return Path("form.xlsx")


def opened(data):
    return openpyxl.load_workbook(io.BytesIO(data), rich_text=True)


def part(data, name):
    return zipfile.ZipFile(io.BytesIO(data)).read(name)


def test_single_figures(march):
    expected = {
        "{{SAIDI}}": 18_000 / 4000 / 60,
        " {{ dec; Minutos }} ": 4.5,
        "{{saidi_minutes}}": 4.5,
        "{{SAIDI, minutes, year to date}}": 22_800 / 4000,
        "{{últimos 12 meses, SAIDI, min}}": 22_800 / 4000,
        "{{SAIDI, minutes, year before}}": 0.6,
        "{{SAIDI, minutes, all}}": 42_000 / 4000,
        "{{SAIDI, minutes, zone: rio}}": 6,
        "{{SAIDI, minutes, feeder: A, year to date}}": 16_800 / 2000,
        "{{FEC, per 100 customers}}": 6.25,
        "{{ASAI, percent}}": 100 * (1 - 4.5 / (31 * 1440)),
        "{{customer minutes, hours}}": 300,
        "{{customers served}}": 4000,
        "{{months covered, last twelve months, year before}}": 1,
        "{{year}}": 2025,
    }
    texts = {
        "{{utility}}": "@Luz",
        "{{period}} of {{year}}: {{SAIDI, minutes}} for {{customers}}": "March 2025 of 2025: 4.500 for 4,000",
        "{{ASIFI}}": "–",
        "{{MAIFI}}": "not recorded",
        "{{SAIDI, planned}}": "not recorded",
        "{{SAIDI, limit}}": "–",
        "{{first day, year to date}}": datetime(2025, 1, 1),
        "{{last day}}": datetime(2025, 3, 31),
    }
    cells = {f"A{at}": text for at, text in enumerate([*expected, *texts], 1)}
    values = [cell.value for cell in opened(filled(form(cells), march)).active["A"]]
    assert values[: len(expected)] == pytest.approx(list(expected.values()))
    assert values[len(expected) :] == list(texts.values())


def test_a_date_in_a_workbook_of_1904(march):
    data = filled(form({"A1": "{{last day}}"}, date_1904=True), march)
    assert opened(data).active["A1"].value == datetime(2025, 3, 31)


def test_a_span_that_is_partly_covered_is_told(march, caplog):
    filled(form({"A1": "{{SAIDI, last twelve months, year before}}"}), march)
    assert "April 2023 to March 2024, of which the data covers only a part (1 month)" in caplog.text


def png():
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(b"\0\0")) + chunk(b"IEND", b"")
    )


def test_repeated_rows_take_their_surroundings_along(march):
    def decorate(book, sheet):
        sheet.set_column("A:A", 40)
        sheet.set_row(1, 30)
        sheet.write("B2", "{{customer minutes}}", book.add_format({"num_format": "0.0"}))
        sheet.merge_range("E2:F2", "{{row number}}", book.add_format())
        sheet.merge_range("A4:C4", "Notes", book.add_format())
        sheet.write_rich_string("A7", "Of {{uti", book.add_format({"bold": True}), "lity}} only")
        sheet.conditional_format("B2", {"type": "formula", "criteria": "=B2>$B$3"})
        sheet.data_validation("A8", {"validate": "list", "source": "=$A$2"})
        sheet.insert_image("A9", "logo.png", {"image_data": io.BytesIO(png())})
        sheet.write_comment("A4", "Ask the regulator")
        sheet.print_area("A1:F9")
        sheet.set_h_pagebreaks([3])
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "='My form'!$B$2"})
        sheet.insert_chart("H1", chart)
        book.add_worksheet("Cover").write("A1", "='My form'!B3+SUM('My form'!B5)+B3")

    cells = {
        **{"A2": "{{each feeder}}", "C2": "=B2/B3", "D2": "=SUM(B$2:B2)", "B3": "=SUM(B2)"},
        **{"A5": "{{each month, year to date}}", "B5": "{{customer minutes}}", "B6": "=SUM(B5:B5)"},
    }
    template = form(cells, decorate)
    data = filled(template, march)
    assert data == filled(template, march)
    book = opened(data)
    sheet = book["My form"]
    rows = list(sheet.iter_rows(min_row=2, max_row=10, max_col=5, values_only=True))
    assert rows[0][0].replace("_x005F", "") == HOSTILE and sheet["A2"].data_type == "s"
    assert [rows[0][1:], *rows[1:]] == [
        (0, "=B2/B5", "=SUM(B$2:B2)", 1),
        ("A", 12_000, "=B3/B5", "=SUM(B$2:B3)", 2),
        ("B", 6000, "=B4/B5", "=SUM(B$2:B4)", 3),
        (None, "=SUM(B2:B4)", None, None, None),
        ("Notes", None, None, None, None),
        ("January 2025", 4800, None, None, None),
        ("February 2025", 0, None, None, None),
        ("March 2025", 18_000, None, None, None),
        (None, "=SUM(B7:B9)", None, None, None),
    ]
    assert book["Cover"]["A1"].value == "='My form'!B5+SUM('My form'!B7:B9)+B3"
    assert [str(run) for run in sheet["A11"].value] == ["Of @Luz", " only"]
    assert set(map(str, sheet.merged_cells)) == {"E2:F2", "E3:F3", "E4:F4", "A6:C6"}
    assert (sheet["B4"].number_format, sheet.row_dimensions[4].height) == ("0.0", 30)
    assert sheet.column_dimensions["A"].width > 40
    (formatted,), (validation,) = (
        sheet.conditional_formatting,
        sheet.data_validations.dataValidation,
    )
    assert (str(formatted.sqref), formatted.rules[0].formula) == ("B2:B4", ["B2>$B$5"])
    assert (str(validation.sqref), validation.formula1) == ("A12", "$A$2:$A$4")
    assert sheet["A6"].comment.text == "Ask the regulator"
    assert sheet.print_area == "'My form'!$A$1:$F$13" and sheet.row_breaks.brk[0].id == 5
    assert part(data, "xl/media/image1.png") == png()
    assert b"<xdr:row>12</xdr:row>" in part(data, "xl/drawings/drawing1.xml")
    assert b"'My form'!$B$2:$B$4" in part(data, "xl/charts/chart1.xml")
    assert book.calculation.fullCalcOnLoad
    assert not re.search(rb"</f><v>", part(data, "xl/worksheets/sheet1.xml"))


def test_one_of_excels_tables_grows(march):
    def decorate(book, sheet):
        sheet.add_table("A1:B2", {"data": [["{{each zone}}", "{{customers}}"]]})

    sheet = opened(filled(form({}, decorate), march)).active
    assert sheet.tables["Table1"].ref == "A1:B3"
    assert list(sheet.values)[1:] == [("Río", 2000), ("Sur", 2000)]


def test_shared_formulas_as_excel_saves_them(march):
    template = form({"A1": "{{each zone}}", "B1": "{{SAIFI}}", "B2": "=1", "C2": "=2"})
    with zipfile.ZipFile(template) as source, zipfile.ZipFile("shared.xlsx", "w") as target:
        for name in source.namelist():
            data = source.read(name).replace(b"<f>2</f>", b'<f t="shared" si="0"/>')
            first = b'<f t="shared" ref="B2:C2" si="0">SUM(B1)</f>'
            target.writestr(name, data.replace(b"<f>1</f>", first))
    sheet = opened(filled(Path("shared.xlsx"), march)).active
    assert (sheet["B3"].value, sheet["C3"].value) == ("=SUM(B1:B2)", "=SUM(C1:C2)")
    assert copied("$A1+A$1+SUM(A:A,1:1)", "B2", "C4") == "$A3+B$1+SUM(B:B,3:3)"


@pytest.mark.parametrize(
    ("origin", "before", "after"),
    [
        (Origin(9, "A"), 'LOG10(B6)&"B6"&T1[B6]&Other!B6&[1]S!B6', 'LOG10(B8)&"B6"&T1[B6]&Other!B6&[1]S!B6'),
        (Origin(9, "A"), "SUMPRODUCT(B5,C5)/SUM(B4:B5,5:5,B:B)", "SUMPRODUCT(B5:B7,C5:C7)/SUM(B4:B7,5:7,B:B)"),
        (Origin(5, "D", 2), "SUM(A5:C5)+$B$5+B4", "SUM(A7:C7)+$B$7+B4"),
        (Origin(5, "D", 2), "D4+RANK(B5,B$5)+B5/SUM(B5:B5)", "D6+RANK(B7,B$5:B$7)+B7/SUM(B5:B7)"),
        (Origin(5, "D", 0), "D4+SUM(B5:B1048576)", "D4+SUM(B5:B1048576)"),
    ],
)  # fmt: skip
def test_references_when_row_5_becomes_three(origin, before, after):
    rows = Rows()
    rows.repeats[5] = Repeat(3, "feeders")
    assert moved(before, {"s": rows}, "S", origin) == after


def test_every_fault_is_named_at_once(march):
    faults = {
        "A1": ("{{SAIDI, yeer to date}}", 'Did you mean "year to date"?'),
        "A2": ("{{SAIDY}}", 'Did you mean "saidi"?'),
        "A3": ("{{SAIDI, zone: Surr}}", 'Did you mean "Sur"?'),
        "A4": ("{{SAIDI hours}}", 'Did you mean "SAIDI, hours"?'),
        "A5": ("{{SAIFI, hours}}", "per customer or per 100 customers"),
        "A6": ("{{SAIDI}", "two braces"),
        "A7": ("{{SAIDI, planned, year to date}}", 'no figures in the scope "planned"'),
        "A8": ("{{hours}}", "names no figure"),
        "A9": ("=B10*2", "Use SUM(B10)"),
        "B10": ("{{each zone}}", "already repeated"),
        "A11": ('="{{SAIDI}}"', "a cell of its own"),
    }
    cells = {"A10": "{{each feeder}}"} | {address: text for address, (text, _) in faults.items()}
    with pytest.raises(InputError, match="12 faults") as refusal:
        filled(form(cells, lambda _, sheet: sheet.insert_textbox("D1", "{{year}}")), march)
    lines = str(refusal.value).splitlines()
    for address, (_, advice) in faults.items():
        assert any(f"My form!{address}," in line and advice in line for line in lines), address
    assert "My form, text box, {{year}}" in str(refusal.value)


def test_what_is_no_form_is_refused(march):
    with pytest.raises(InputError, match="has no placeholders"):
        filled(form({"A1": "SAIDI {see note}"}), march)
    with pytest.raises(InputError, match=r"save it as \.xlsx"):
        filled(write("old.xls", "not a workbook"), march)
    with pytest.raises(InputError, match="There is no form"):
        filled(Path("missing.xlsx"), march)


def test_the_example(march):
    sheet = opened(filled(EXAMPLE, march)).active
    assert sheet["A1"].value == "Continuity of supply return: March 2025"
    assert (sheet["B10"].value, sheet["D20"].value) == (pytest.approx(0.075), "=SUM(D17:D19)")


@pytest.mark.parametrize("language", ["en", "es", "pt"])
def test_a_form_may_use_the_words_that_the_filing_prints(march, language):
    filing = Filing(march.content, language)
    words = filing.words
    printed = [
        *map(words.name, ("customers_served", "customers_interrupted", "customer_minutes")),
        *(words(f"terms.{key}") for key in ("ytd", "rolling12", "before", "limit", "zone")),
        *(words(f"scope_names.{key}") for key in ("all", "planned", "unplanned", "reportable")),
    ]
    placeholders = Placeholders(filing)
    assert [word for word in printed if not placeholders.is_known(word)] == []
