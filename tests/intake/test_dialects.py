"""One log, written as many systems and people would write it, always reads back the same."""

import csv
import gzip
import io
import json
import random
import zipfile
from datetime import datetime, timedelta
from html import escape
from pathlib import Path

import duckdb
import pandas as pd
import pytest
import xlwt

from relreport.base.exports import records

ROWS = [
    ("0017", "Peñón 1", datetime(2025, 3, 3, 8, 15), 90.5, 1200, True, "Árbol; rama"),
    ("1E5", "007", datetime(2025, 3, 14, 14, 40), 30, 300, False, 'dijo "no", y\nse fue'),
    ("A-3", "OAP04010", datetime(2025, 3, 28, 23, 50), 20, 12345, False, "Animal"),
    ("A-4", "Peñón 1", datetime(2025, 12, 1, 0, 0), 720.25, 1, True, "Viento"),
    ("A-5", "OAP04010", datetime(2025, 8, 31, 12, 5), 2, 7, False, "Rayo"),
]
NAMES = {
    "id": ["outage_id", "Outage ID", "Folio", "Incident No.", "Número da ocorrência"],
    "feeder": ["feeder", "Circuit", "ALIMENTADOR", "Feeder Name", "Circuito"],
    "start": ["start", "Time Off", "Inicio", "OutageStartDateTime", "Data/Hora Início"],
    "end": ["end", "Time On", "Fin", "Restored At", "Data/Hora Fim"],
    "start_date": ["start_date", "Fecha de inicio", "Date Out", "Data de início"],
    "start_time": ["start_time", "Hora de inicio", "Time Out", "Hora de início"],
    "end_time": ["end_time", "Hora de restablecimiento", "Time In", "Hora fim"],
    "minutes": ["duration_minutes", "Duración (min)", "Duration [mins]", "Duração em minutos"],
    "seconds": ["duration_seconds", "Duración (s)"],
    "clock": ["Duration", "Duración"],
    "customers": [
        "customers_affected",
        "Usuarios afectados",
        "CESO",
        "ICPs Interrupted",
        "Consumidores atingidos",
    ],
    "planned": ["planned", "Programada", "Planned/Unplanned"],
    "cause": ["cause", "Causa", "Reason For Outage"],
}
MONTHS = {
    "es": "ene feb mar abr may jun jul ago sep oct nov dic",
    "pt": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "en": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
}
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d/%m/%y",
    "%Y/%m/%d",
    "%d-{es}-%Y",
    "%d de {pt} de %Y",
    "{en} %d, %Y",
]
FLAGS = [
    ("yes", "no"),
    ("Sí", "No"),
    ("TRUE", "FALSE"),
    ("Planned", "Unplanned"),
    ("1", "0"),
    ("S", "N"),
]


def table(chance, typed):
    """Return a header and rows. Typed cells are for formats that hold numbers and dates."""
    date_form, half_days = (
        chance.choice(DATES),
        chance.choice([None, ("AM", "PM"), ("a. m.", "p. m.")]),
    )
    mark, thousands = chance.choice([(".", ""), (".", ","), (",", "."), (",", ""), (",", " ")])
    flags, serial = chance.choice(FLAGS), chance.random() < 0.1

    def day(moment):
        months = {language: names.split()[moment.month - 1] for language, names in MONTHS.items()}
        return moment.date() if typed else moment.strftime(date_form).format(**months)

    def clock(moment):
        return (
            f"{moment:%I:%M:%S} {half_days[moment.hour >= 12]}"
            if half_days
            else f"{moment:%H:%M:%S}"
        )

    def stamp(moment):
        if serial:
            return f"{(moment - datetime(1899, 12, 30)).total_seconds() / 86400:.8f}".replace(
                ".", mark
            )
        return moment if typed else f"{day(moment)} {clock(moment)}"

    def number(value):
        return value if typed else f"{value:,g}".translate({ord(","): thousands, ord("."): mark})

    shape = chance.choice(
        [("start", "end"), ("start", "minutes"), ("start", "seconds"), ("start", "clock"),
         ("start_date", "start_time", "end_time"), ("start_date", "start_time", "minutes")]
    )  # fmt: skip
    fields = ["id", "feeder", *shape, "customers", "planned", "cause"]
    chance.shuffle(fields)
    rows = []
    for outage, feeder, start, minutes, customers, planned, cause in ROWS:
        end, seconds = start + timedelta(minutes=minutes), round(minutes * 60)
        cells = {
            "id": outage, "feeder": feeder, "start": stamp(start), "end": stamp(end),
            "start_date": day(start), "start_time": clock(start), "end_time": clock(end),
            "minutes": number(minutes), "seconds": seconds, "customers": number(customers),
            "clock": f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}",
            "planned": flags[not planned], "cause": cause,
        }  # fmt: skip
        rows.append([cells[field] for field in fields])
    return [chance.choice(NAMES[field]) for field in fields], rows


def decorated(chance, header, rows):
    above = chance.choice(
        [[], [["Informe mensual"], []], [[], ["Zona:", "Centro"], ["Periodo: 2025"], []]]
    )
    middle = chance.choice([[], [[]], [header]])
    below = chance.choice([[], [[], ["* Cifras preliminares"]], [["Total"]]])
    margin = chance.choice([[], [""]])
    return [
        margin + row if row else row
        for row in [*above, header, *rows[:2], *middle, *rows[2:], *below]
    ]


def as_text(chance, path):
    separator, out = chance.choice(",;\t|"), io.StringIO()
    ending = chance.choice(["\n", "\r\n", "\r"])
    out.write(f"sep={separator}{ending}" if chance.random() < 0.2 else "")
    for row in decorated(chance, *table(chance, typed=False)):
        line = io.StringIO()
        csv.writer(line, delimiter=separator).writerow(row)
        out.write(line.getvalue().removesuffix("\r\n") + ending)
    path.write_bytes(
        out.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )


def as_workbook(engine):
    def written(chance, path):
        with path.open("wb") as stream, pd.ExcelWriter(stream, engine=engine) as book:
            pd.DataFrame([["Léame"]]).to_excel(
                book, sheet_name="Portada", header=False, index=False
            )
            rows = decorated(chance, *table(chance, typed=chance.random() < 0.7))
            pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
                book, sheet_name="Datos", header=False, index=False
            )

    return written


def as_xls(chance, path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Hoja1"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for at, row in enumerate(decorated(chance, *table(chance, typed=True))):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell, *[dated] * hasattr(cell, "year"))
    book.save(str(path))


def as_json(chance, path):
    header, rows = table(chance, typed=chance.random() < 0.5)
    objects = [json.dumps(dict(zip(header, row, strict=True)), default=str) for row in rows]
    text = chance.choice(
        ["\n".join(objects), f"[{','.join(objects)}]", f'{{"data": [{",".join(objects)}]}}']
    )
    path.write_text(text, encoding="utf-8")


def as_parquet(chance, path):
    header, rows = table(chance, typed=True)
    duckdb.from_df(pd.DataFrame(rows, columns=header)).write_parquet(str(path))


def as_web_page(chance, path):
    rows = decorated(chance, *table(chance, typed=False))
    cells = ("".join(f"<td class=x>{escape(str(cell))}</td>" for cell in row) for row in rows)
    page = f"<html><body><table border=1><tr>{'</tr><tr>'.join(cells)}</tr></table></body></html>"
    path.write_bytes(page.encode(chance.choice(["utf-8", "cp1252"])))


def as_xml_of_2003(chance, path):
    def cell(at, value):
        is_number = isinstance(value, int | float)
        kind = "Number" if is_number else "DateTime" if hasattr(value, "year") else "String"
        text = value.isoformat() if kind == "DateTime" else escape(str(value))
        return f'<Cell ss:Index="{at}"><Data ss:Type="{kind}">{text}</Data></Cell>'

    rows = decorated(chance, *table(chance, typed=True))
    cells = ("".join(cell(*each) for each in enumerate(row, 1) if each[1] != "") for row in rows)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    path.write_text(
        f"""<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet ss:Name="Datos">
        <Table><Row>{"</Row><Row>".join(cells)}</Row></Table></Worksheet></Workbook>""",
        encoding="utf-8",
    )


WRITERS = [
    *[as_text] * 5,
    as_web_page,
    as_xml_of_2003,
    as_workbook("openpyxl"),
    as_workbook("odf"),
    as_xls,
    as_json,
    as_parquet,
]


@pytest.mark.parametrize("seed", range(60))
def test_any_dialect_gives_the_same_rows(ws, seed):
    chance, path = random.Random(seed), Path("export")
    WRITERS[seed % len(WRITERS)](chance, path)
    packing, data = chance.random(), path.read_bytes()
    if packing < 0.15:
        path.write_bytes(gzip.compress(data))
    elif packing < 0.3:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("export.csv", data)
    seen = ws.inspect(path)
    columns = (
        "outage_id",
        "feeder",
        "start",
        "duration_minutes",
        "customers_affected",
        "planned",
        "cause",
    )
    expected = [(*row[:2], row[2].isoformat(), *row[3:]) for row in ROWS]
    if WRITERS[seed % len(WRITERS)] is as_web_page:  # where a line break is a space
        expected = [(*row[:-1], row[-1].replace("\n", " ")) for row in expected]
    assert [tuple(row.get(c) for c in columns) for row in records(seen)] == expected, seen.attrs
    assert not [note for note in seen.attrs["notes"] if "rejected" in note]
