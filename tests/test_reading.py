"""Headers, dates, numbers and shapes of files: read right, or refused with the way out."""

import gzip
import zipfile
from pathlib import Path

import openpyxl
import pytest
from support import HEADER, by, filler, lines, log, monthly, one, total, write

from relreport import InputError
from relreport.intake import limits, wordings
from relreport.intake.formats import delimited

ROW = "1,F1,2025-03-14 10:00,2025-03-14 11:00,10"


def test_dates_and_times(ws):
    afternoon = [
        "2025-03-14T14:30", "2025-03-14 14:30:00.000", "14/03/2025 14:30", "14/3/25 2:30 PM",
        "14.03.2025 14:30:00", "14-Mar-25 02:30 p.m.", "14MAR2025:14:30:00", "March 14, 2025 2:30pm",
        "Friday, March 14th, 2025 at 2:30 PM", "viernes, 14 de marzo de 2025 14:30", "14/mar/2025 14h30",
        "20250314 1430", "20250314143000", "45730.6041666667", "2025/3/14 14:30", "2025-03-14 02:30 PM",
        "14/03/2025 14.30", "14 de marzo de 2025 14:30 hrs", "2025-03-14-14.30.00.000000",
        "Fri Mar 14 14:30:00 CDT 2025",
    ]  # fmt: skip
    others = {
        "14/03/2025 24:00": "2025-03-15T00:00:00",
        "2025-03-14 24:00": "2025-03-15T00:00:00",
        "14/03/2025 12:05 AM": "2025-03-14T00:05:00",
        "14/03/2025 12:05 p. m.": "2025-03-14T12:05:00",
        "14/03/99 10:00": "1999-03-14T10:00:00",
    }
    expected = dict.fromkeys(afternoon, "2025-03-14T14:30:00") | others
    path = log(
        "log.csv",
        *(f"{text};{text};1;5" for text in expected),
        header="cause;start;customers;minutes",
    )
    assert by(ws.inspect(path, rows=99), "cause", "start") == expected


def test_offsets_go_to_the_utilitys_clock(ws):
    texts = [
        "2025-03-14T20:30:00Z",
        "2025-03-14 14:30-06:00",
        "2025-03-15T09:30:00+1300",
        "2025-03-14 20:30 UTC",
        "1741984200",
    ]
    path = log("log.csv", *(f"{text},1,5" for text in texts), header="start,customers,minutes")
    assert (
        ws.inspect(path, timezone="America/Mexico_City")["start"].astype(str).tolist()
        == ["2025-03-14 14:30:00"] * 5
    )


def test_source_timezone(ws):
    path = log("log.csv", "1,F1,2025-04-01 03:00,2025-04-01 04:00,10")
    ws.ingest(path, timezone="America/Mexico_City", source_timezone="UTC", customers=10)
    assert monthly(ws) == {"2025-03": 60}


def test_hours_that_happen_twice_or_never(ws):
    path = log(
        "log.csv",
        "first reading,2024-11-03 01:10,2024-11-03 01:40,,1",
        "stated,2024-11-03 01:10,2024-11-03 01:40,90,1",
        "not negative,2024-11-03 01:50,2024-11-03 01:10,,1",
        "skipped,2024-03-10 02:30,2024-03-10 04:00,,1",
        "clock times,2024-03-10 02:50,2024-03-10 03:10,,1",
        header="outage_id,start,end,duration_minutes,customers_affected",
    )
    ws.ingest(path, timezone="America/New_York")
    expected = {
        "first reading": 30,
        "stated": 90,
        "not negative": 20,
        "skipped": 30,
        "clock times": 20,
    }
    assert by(ws.explain(), "outage_id", "duration_minutes") == expected
    assert (lines(ws, "repeated_hour"), lines(ws, "skipped_hour")) == ([2, 3, 4], [5, 6])


def test_durations_in_any_unit(ws):
    texts = {
        "1:30:00": 90,
        "26:00:30": 1560.5,
        "2 h 5 min": 125,
        "90 min": 90,
        "1,5 h": 90,
        "PT45M": 45,
        "1 day, 0:10:00": 1450,
    }
    path = log(
        "log.csv",
        *(f"{text};2025-03-14 10:00;{text};5" for text in texts),
        header="cause;start;Duration;customers",
    )
    assert by(ws.inspect(path), "cause", "duration_minutes") == texts


def test_hours_minutes_and_seconds_are_clear_under_any_header(ws):
    path = log("log.csv", "2025-03-14 10:00,1:30:00,5", header="start,minutes,customers")
    assert list(ws.inspect(path)["duration_minutes"]) == [90]


def test_counts_have_thousands_and_keep_fractions(ws):
    texts = {
        "3.000": 3000,
        "3,000": 3000,
        "1 200": 1200,
        "1.234.567": 1234567,
        "12.5": 12.5,
        "7.0": 7,
    }
    ws.ingest(
        log(
            "log.csv",
            *(f"{text};2025-03-14 10:00;10;{text}" for text in texts),
            header="cause;start;minutes;customers",
        )
    )
    assert by(ws.explain(), "cause", "customers_affected") == texts
    assert lines(ws, "fractional_customers") == [6]


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("start;minutes;customers\n2025-03-14 10:00;1.234;5", "--decimal"),
        ("start,duration,customers\n2025-03-14 10:00,90,5", "--map duration_minutes=duration"),
        ("start,minutes,customers\n2025-03-14 10:00,1:30,5", "--map duration_hours=minutes"),
        ("start,minutes,customers\n14/03/2025 10:00,9,5\n03/15/2025 10:00,9,5", "--day-first"),
        ("start,minutes,customers\n25/03/01 10:00,9,5\n25/03/30 10:00,9,5", "--year-first"),
        ("start,minutes,Customers Out,Customers Affected\n2025-03-14 10:00,9,5,6", "--map"),
        ("start,minutes,customers,Feeder ID,Circuit\n2025-03-14 10:00,9,5,A,B", "--map"),
        ("start,minutes,customers,customers\n2025-03-14 10:00,9,5,6", "--map customers_affected="),
        ("start,end,customers\n2025-03-14,2025-03-14,5", "--map start_time=COLUMN"),
        ("start,end\n2025-03-14 10:00,2025-03-14 11:00", "--map customers_affected=COLUMN"),
        ("Cuando,Hasta,Usuarios\n2025-03-14 10:00,2025-03-14 11:00,5", "--map start=COLUMN"),
        ("feeder,SAIDI\nF1,2.5", "--map saidi_minutes=SAIDI"),
        (HEADER, "--covers"),
        ("start,minutes,CI,CML\n2025-03-14 10:00,60,2.0,1.2", "--map customer_minutes=,"),
        (
            "start,minutes,customers\n2025-03-14 10:00,9,5\nstart,customers,minutes",
            "line 3 is a header",
        ),
        ("Feeder,Jan-25,Feb-25,Mar-25\nA,1,2,3", "one row for each feeder and month"),
        ("<html><table></table></html>", "save it as xlsx"),
        ("", "empty"),
    ],
)
def test_doubt_is_refused_with_the_option_that_settles_it(ws, text, option):
    with pytest.raises(InputError) as refusal:
        ws.ingest(write("doubtful.csv", text))
    assert option in str(refusal.value)
    assert "doubtful.csv" in str(refusal.value)
    assert ws.status().empty


@pytest.mark.parametrize(
    ("field", "name", "value"),
    [
        ("customer_minutes", "CMI", "300"),
        ("customer_minutes", "Customer Minutes Interrupted", "300"),
        ("customer_minutes", "Minutos-usuario", "300"),
        ("feeder", "Cód. Alimentador", "A1"),
        ("feeder", "CKT_ID", "A1"),
        ("planned", "Tipo de interrupción", "Programada"),
        ("exclusion", "Fuerza mayor", "Sí"),
        ("kva", "kVA interrumpidos", "75"),
        ("operations", "Recierres", "2"),
        ("cause", "Fato gerador", "Árvore"),
    ],
)
def test_vocabulary(ws, field, name, value):
    path = log(
        "log.csv", f"2025-03-14 10:00,60,10,{value}", header=f"start,minutes,customers,{name}"
    )
    assert f'  {field} <- "{name}"' in ws.inspect(path).attrs["notes"]


def test_a_log_is_not_mistaken_about_customers_served(ws):
    path = log(
        "log.csv",
        "2025-03-14 10:00,60,5000,10",
        header="start,minutes,Customers Served,Customers Out",
    )
    assert one(ws.inspect(path))["customers_affected"] == 10


def test_choices_are_remembered_for_the_same_header(ws):
    header = "Cuando,Lapso,Gente,Ramal"
    names = {
        "start": "Cuando",
        "duration_hours": "Lapso",
        "customers_affected": "Gente",
        "feeder": "Ramal",
    }
    ws.ingest(
        log("march.csv", "01/03/2025 10:00,2,10,R1", header=header),
        map=names,
        day_first=True,
        customers=10,
    )
    ws.ingest(log("april.csv", "02/04/2025 10:00,1,10,R1", header=header))
    assert monthly(ws) == {"2025-03": 120, "2025-04": 60}


def test_inspect_changes_nothing(cli):
    shown = cli("inspect", log("log.csv", ROW))
    assert 'start <- "start"' in shown.out
    assert "2025-03-14 10:00:00" in shown.out
    assert [path.name for path in Path().iterdir()] == ["log.csv"]


def test_a_header_over_two_rows(ws):
    path = write(
        "log.csv",
        "Circuito,Inicio,,Fin,,Usuarios\n,Fecha,Hora,Fecha,Hora,\nA,14/03/2025,23:00,15/03/2025,01:00,4\n",
    )
    assert (one(ws.inspect(path))["line"], one(ws.inspect(path))["duration_minutes"]) == (3, 120)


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


def test_other_tables_take_the_same_care(ws):
    counts = (
        "Zona;Circuito;Año;Mes;Usuarios\nN;F1;2025;marzo;1.000\nN;F2;2025;3;3.000\nTotal;;;;4.000\n"
    )
    predictions = "Alimentador;FEC;DEC\nf1;1,5;2,5\n"
    ws.ingest(write("n.csv", counts, "cp1252"), log("log.csv", ROW))
    assert total(ws)["customers_served"] == 4000
    row = one(ws.inspect(write("p.csv", predictions)))
    assert (row["saifi"], row["saidi_minutes"]) == (1.5, 150)


def test_another_code_page_is_named_and_remembered(ws):
    ws.ingest(write("a.csv", f"{HEADER}\n{ROW.replace('F1', 'Peñón')}", "cp850"), encoding="cp850")
    ws.ingest(write("b.csv", f"{HEADER}\n{ROW.replace('F1', 'Cañón')}", "cp850"), source="b")
    assert ws.indices()["feeder"].tolist() == ["Cañón", "Peñón"]


@pytest.mark.parametrize(
    ("cause", "expected"),
    [
        ("Tree fell on conductor", "vegetation"),
        ("Descarga atmosférica", "weather"),
        ("Falla de transformador", "equipment"),
        ("Abalroamento de poste", "public"),
        ("Unplanned - unknown", "unknown"),
        ("Libranza", "planned"),
        ("Street works", None),
    ],
)
def test_causes(cause, expected):
    assert wordings.classify(cause, "causes", {}) == expected


def test_the_user_extends_the_causes(ws):
    ws.ingest(log("log.csv", f"{ROW},Cód. 14 (cometa)", header=f"{HEADER},cause"))
    assert "cometa" in " ".join(ws.quality()["reason"])
    write(ws.path / "relreport.toml", '[cause_aliases]\n"cod 14" = "public"\n')
    assert by(ws.indices("cause"), "cause", "aci") == {"public": 10}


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


@pytest.mark.parametrize(
    "name", ["# Cust", "Nº UC", "NumUnidadeConsumidora", "Number of Customers Restored"]
)
def test_a_number_of_customers_is_not_a_customers_number(ws, name):
    assert (
        one(ws.inspect(log("a.csv", "2025-03-14 10:00,60,100", header=f"start,minutes,{name}")))[
            "customers_affected"
        ]
        == 100
    )


def test_a_customers_number_needs_to_look_like_one(ws):
    header = "start,minutes,Customer No."
    assert (
        one(ws.inspect(log("a.csv", "2025-03-14 10:00,60,7004512", header=header)))["customer_id"]
        == "7004512"
    )
    with pytest.raises(InputError, match="--map customers_affected"):
        ws.inspect(log("b.csv", "2025-03-14 10:00,60,100", header=header))


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("Duration (hh.mm),Customers", "1.3,2", {"duration_minutes": 90}),
        ("minutes,Usuarios,Tiempo por usuario (min)", "60,100,0.06", {"customer_minutes": 6000}),
        ("minutes,Total Usuarios,Usuarios sin luz", "60,2000,100", {"customers_affected": 100}),
        ("minutes,Customers,Customer Hours", "60,100,75:30:00", {"customer_minutes": 4530}),
    ],
)
def test_columns_that_mislead(ws, columns, cells, expected):
    row = one(ws.inspect(log("a.csv", f"2025-03-14 10:00,{cells}", header=f"start,{columns}")))
    assert {name: row[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (
            "start,minutes,customers,Outage Type\n"
            + "2025-03-14 10:00,9,1,Planned\n2025-03-14 10:00,9,1,Distribution",
            '--map "planned=Outage Type"',
        ),
        (
            "start,minutes,Customers,CI\n2025-03-14 10:00,9,2000,2",
            "--map customers_affected=Customers",
        ),
        ("feeder,saidi_minutes,MAIFIe\nA,1,2", "--map maifi=MAIFIe"),
        ("feeder,customers\nA,100\nB,200\nTotal,5000", "add up to 300"),
    ],
)
def test_what_is_left_unread_but_may_matter_is_named(ws, text, advice):
    assert advice in " ".join(ws.inspect(write("a.csv", text)).attrs["notes"])


def test_a_header_that_says_utc_is_believed(ws):
    path = log("a.csv", "2025-04-01 02:00,60,1", header="Start (UTC),minutes,customers")
    assert one(ws.inspect(path, timezone="America/Chicago"))["start"] == "2025-03-31T21:00:00"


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
