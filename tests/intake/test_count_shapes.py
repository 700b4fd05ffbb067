"""One set of customer counts, kept in any of the usual shapes, always reads back the same."""

import csv
import io
import random
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from support import asked, by, lines, log, monthly, one, total, write

from relreport.base.exports import records

# zone, feeder, and its residential and commercial customers in January. Each month adds one of the first.
FEEDERS = [("Norte", "Peñón 1", 1200, 34), ("Norte", "007", 45, 6), ("Sur", "OAP04010", 310, 1)]
CLASSES = [
    ("Residential", "Commercial"),
    ("Residencial", "Comercial"),
    ("Urbano", "Rural"),
    ("BT", "MT"),
]
MONTHS = [
    ["jan/25", "fev/25", "mar/25"],
    ["2025-01", "2025-02", "2025-03"],
    ["01/01/2025", "01/02/2025", "01/03/2025"],
    ["1/31/2025", "2/28/2025", "3/31/2025"],
    ["Clientes enero 2025", "Clientes febrero 2025", "Clientes marzo 2025"],
    ["202501", "202502", "202503"],
    [datetime(2025, month, 1) for month in (1, 2, 3)],
]
SUM = sum(sum(each[2:]) for each in FEEDERS)


def of_zone(zone):
    return [each for each in FEEDERS if each[0] == zone]


def a_row_a_feeder(chance, feeder, served):
    return [["Zona", feeder, served], *([z, f, a + b] for z, f, a, b in FEEDERS)]


def a_column_a_month(chance, feeder, served):
    rows = [[f, *(a + b + month for month in range(3))] for _, f, a, b in FEEDERS]
    return [[feeder, *chance.choice(MONTHS)], *rows, ["Total", SUM, SUM + 3, SUM + 6]]


def a_row_a_class(chance, feeder, served):
    names = chance.choice(CLASSES)
    rows = [
        [f, name, count]
        for _, f, *counts in FEEDERS
        for name, count in zip(names, counts, strict=True)
    ]
    rows += [[f, "Total", a + b] for _, f, a, b in FEEDERS if chance.random() < 0.5]
    chance.shuffle(rows)
    return [[feeder, chance.choice(["Class", "Tarifa", "Tipo de cliente", "Rubro"]), served], *rows]


def a_column_a_class(chance, feeder, served):
    has_total = chance.random() < 0.5
    names = chance.choice(["", f"{served} "])
    header = [
        feeder,
        *(f"{names}{name}" for name in chance.choice(CLASSES)),
        *["Total"] * has_total,
    ]
    return [header, *([f, a, b, *[a + b] * has_total] for _, f, a, b in FEEDERS)]


def a_row_a_meter(chance, feeder, served):
    rows = [[f, "Activo"] for _, f, a, b in FEEDERS for _ in range(a + b)] + [["007", "Baja"]] * 3
    chance.shuffle(rows)
    rows = [[f"M{n}", *row, "Ana"] for n, row in enumerate(rows)]
    return [
        [chance.choice(["Meter No", "Medidor", "UC"]), feeder, "Estado", "Titular"],
        *rows,
        rows[0],
    ]


def a_pivot_in_one_column(chance, feeder, served):
    rows, depth = [], chance.choice(["zones", "classes", "both"])
    for zone in ("Norte", "Sur"):
        rows += [[zone, sum(sum(each[2:]) for each in of_zone(zone))]] * (depth != "classes")
        for _, f, a, b in of_zone(zone):
            rows += [[f, a + b]] + [["Residential", a], ["Commercial", b]] * (depth != "zones")
    return [
        [chance.choice(["Row Labels", "Etiquetas de fila"]), "Cuenta de Medidor"],
        *rows,
        ["Total general", SUM],
    ]


def a_pivot_with_subtotals(chance, feeder, served):
    rows = []
    for zone in ("Norte", "Sur"):
        rows += [["" if n else zone, f, a + b] for n, (_, f, a, b) in enumerate(of_zone(zone))]
        rows.append(
            [
                chance.choice([f"{zone} Total", f"Total {zone}"]),
                "",
                sum(sum(each[2:]) for each in of_zone(zone)),
            ]
        )
    return [["Zone", feeder, f"Sum of {served}"], *rows, ["Grand Total", "", SUM]]


SHAPES = [
    *(a_row_a_feeder, a_column_a_month, a_row_a_class, a_column_a_class, a_row_a_meter),
    *(a_pivot_in_one_column, a_pivot_with_subtotals),
]


def write_counts(chance, path, shape=None):
    names = (
        chance.choice(["Feeder", "Circuito", "Alimentador"]),
        chance.choice(["Customers", "Clientes", "Consumidores"]),
    )
    rows = chance.choice([[], [["Padrón"], []]]) + (shape or chance.choice(SHAPES))(chance, *names)
    if chance.random() < 0.3:
        with path.open("wb") as stream, pd.ExcelWriter(stream, engine="openpyxl") as book:
            pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
                book, header=False, index=False
            )
        return
    mark, out = chance.choice(["", ".", ","]), io.StringIO()
    texts = (
        [f"{c:,}".replace(",", mark) if isinstance(c, int) else c for c in row] for row in rows
    )
    csv.writer(out, delimiter=chance.choice(",;\t|")).writerows(texts)
    path.write_bytes(out.getvalue().encode(chance.choice(["utf-8", "utf-16", "cp1252"])))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_gives_the_same_counts(ws, shape, seed):
    path = Path("counts")
    write_counts(random.Random(f"{shape.__name__} {seed}"), path, shape)
    seen = ws.inspect(path, rows=100)
    months = ["2025-01-01", "2025-02-01", "2025-03-01"] if shape is a_column_a_month else [None]
    expected = {(f, month): a + b + n for _, f, a, b in FEEDERS for n, month in enumerate(months)}
    rows = records(seen)
    assert {
        (r.get("feeder"), r.get("month") and r["month"][:10]): r["customers_served"] for r in rows
    } == expected, seen.attrs
    assert all(
        row["zone"] == {f: z for z, f, *_ in FEEDERS}[row["feeder"]]
        for row in rows
        if "zone" in row
    )
    assert not [note for note in seen.attrs["notes"] if "rejected" in note or "warning" in note]


def outages(*months):
    rows = (f"A,2025-{month:02}-14 10:00,60,10,100" for month in months)
    return log("log.csv", *rows, header="feeder,start,minutes,customers,kva")


def test_a_wide_table_grows_a_column_each_month(ws):
    ws.ingest(
        write("feb.csv", "Feeder,Jan,Feb,Mar\nA,100,110,\nB,,50,"), outages(1, 2, 3), as_of="2025"
    )
    assert monthly(ws, "customers_served") == {"2025-01": 100, "2025-02": 160, "2025-03": 160}
    counts = one(
        ws.ingest(
            write("mar.csv", "Feeder,Jan,Feb,Mar\nA,100,110,120\nB,,50,x\nC,0,0,5"), as_of="2025"
        )
    )
    assert (counts["already_stored"], counts["accepted"], lines(ws, "bad_served")) == (3, 4, [3])
    assert (monthly(ws, "customers_served")["2025-03"], asked(ws)) == (175, ["vanished_feeders"])
    assert ws.check()["passed"].all()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",2024,,2025\nFeeder,Nov,Dec,Jan\nA,1,2,3", {}),
        ("Feeder,Nov,Dec,Jan\nA,1,2,3", {"as_of": "2024"}),
        ("Feeder,Year,Jan,Nov,Dec\nA,2024,,1,2\nA,2025,3,,", {}),
    ],
)
def test_months_that_take_their_year_from_elsewhere(ws, text, options):
    seen = by(ws.inspect(write("n.csv", text), **options), "month", "customers_served")
    assert {month[:7]: count for month, count in seen.items()} == {
        "2024-11": 1,
        "2024-12": 2,
        "2025-01": 3,
    }


@pytest.mark.parametrize(
    ("text", "counts", "warning"),
    [
        ("District,Customers\nNorth,600\nSouth,400\nCompany,1000", [600, 400], ""),
        (
            "District,Customers\nNorth,601\nSouth,400\nAcme,1001",
            [601, 400, 1001],
            "sum of all the others",
        ),
        ("Feeder,Jan-25,Feb-25\nA,5.0,2.0", [5, 2], ""),
        ("Feeder,Residential,Commercial,Pumps\nA,5,2,1", [7], "Residential+Commercial+Pumps"),
        ("Feeder,NMI,NMI Status\nA,N1,A\nA,N2,X\nA,N3,Extinct", [2], '"x" are counted'),
        (
            "Substation,Circuit,Rate Class,Customers\nOak,1,Residential,4\n,,Commercial,5\n,1 Total,,9\n"
            "Elm,1,Residential,2\n,,Commercial,1",
            [9, 3],
            "SUBSTATION/NAME",
        ),
    ],
)
def test_counts_that_could_mislead(ws, text, counts, warning):
    seen = ws.inspect(write("n.csv", text))
    warnings = [note for note in seen.attrs["notes"] if "warning" in note or "rejected" in note]
    assert (seen["customers_served"].tolist(), [warning in each for each in warnings]) == (
        counts,
        [True] * bool(warning),
    )


def test_a_sum_that_lacks_a_part_is_not_stored(ws):
    seen = ws.inspect(write("n.csv", "Feeder,Class,Customers\nA,Urban,many\nA,Rural,5\nB,Urban,7"))
    assert by(seen, "feeder", "customers_served") == {"B": 7}


def test_every_meter_is_a_row_and_none_is_kept(ws):
    meters = "Feeder,Meter,Address\n" + "".join(f"A,M{n},{n} Olmo St\n" for n in range(50))
    assert one(ws.ingest(write("m.csv", meters)))["accepted"] == 50
    again = one(ws.ingest(write("m2.csv", meters + "B,M50,\n")))
    assert (again["rows"], again["already_stored"], again["accepted"]) == (51, 50, 1)
    assert ws.quality("skipped").empty


def test_kva_alone_leave_the_customers_as_they_are(ws):
    ws.ingest(
        write("n.csv", "feeder,customers\nA,100"), write("k.csv", "feeder,kVA\nA,400"), outages(3)
    )
    assert (total(ws)["saifi"], total(ws)["asifi"], asked(ws)) == (0.1, 0.25, [])


@pytest.mark.parametrize(
    "tables",
    [
        [
            "Zone,Substation,Month,Customers\nN,S1,2025-01,600\nN,S2,2025-01,900\nN,S1,2025-02,600\nS,S2,2025-02,900"
        ],
        [
            "Zone ID,Zone,Month,Customers\n1,N,2025-01,550\n2,S,2025-01,900\n9,N,2025-02,600\n2,S,2025-02,900"
        ],
        [
            "Zone,Feeder,Month,Customers\nN,A,2025-01,600\nS,A,2025-01,400\nS,B,2025-01,500",
            "feeder,month,kVA\nA,2025-01,5\nA,2025-02,6",
        ],
    ],
    ids=["a substation moves", "a zone gets a new code", "kVA come later"],
)
def test_zones_over_time(ws, tables):
    ws.ingest([write(f"{n}.csv", text) for n, text in enumerate(tables)], outages(2))
    zones = by(ws.indices("zone"), "zone", "customers_served")
    assert (zones["N"], zones["S"], total(ws)["customers_served"]) == (600, 900, 1500)


def test_a_zone_that_a_later_month_lacks_is_named(ws, caplog):
    ws.ingest(
        write(
            "n.csv", "Zone,Month,Customers\nN,2025-01,5\nS,2025-01,7\nNorte,2025-02,5\nS,2025-02,7"
        ),
        outages(2),
    )
    assert 'leave out "N"' in caplog.text


def test_counts_by_substation_add_up_to_their_zones(ws):
    rows = ("S1,2025-03-14 10:00,60,10", "S3,2025-03-15 10:00,60,10")
    ws.ingest(write("n.csv", "Zone,Substation,Customers\nN,S1,100\nN,S2,300\nS,S3,50"))
    ws.ingest(log("a.csv", *rows, header="Substation,start,minutes,customers"))
    assert by(ws.indices("substation"), "substation", "saifi") == {"S1": 0.1, "S2": 0, "S3": 0.2}
    assert by(ws.indices("zone"), "zone", "saifi") == {"N": 10 / 400, "S": 0.2}
    assert total(ws)["customers_served"] == 450
