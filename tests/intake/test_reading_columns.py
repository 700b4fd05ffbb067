"""Which column holds which field, and what is remembered of it."""

from pathlib import Path

import pytest
from support import ROW, log, monthly, one, total, write

from relreport import InputError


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


def test_other_tables_take_the_same_care(ws):
    counts = (
        "Zona;Circuito;Año;Mes;Usuarios\nN;F1;2025;marzo;1.000\nN;F2;2025;3;3.000\nTotal;;;;4.000\n"
    )
    predictions = "Alimentador;FEC;DEC\nf1;1,5;2,5\n"
    ws.ingest(write("n.csv", counts, "cp1252"), log("log.csv", ROW))
    assert total(ws)["customers_served"] == 4000
    row = one(ws.inspect(write("p.csv", predictions)))
    assert (row["saifi"], row["saidi_minutes"]) == (1.5, 150)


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
        ("minutes,% Usuarios afectados,Usuarios", "60,5,100", {"customers_affected": 100}),
        ("minutes,Customers affected (%),Customers", "60,5,100", {"customers_affected": 100}),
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
