"""Classing the wordings of causes."""

import pytest
from support import HEADER, ROW, answer, asked, by, log, one, write

from relreport import InputError
from relreport.intake import wordings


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
        ("Weather: tree on line", "weather"),
        ("Third-party/excavation near substation", "public"),
        ("Transformer - lightning", "weather"),
        ("Other - squirrel", "animals"),
        ("INTERNA - NAO PROGRAMADA - MEIO AMBIENTE - ANIMAIS", "animals"),
        ("Meio ambiente", "weather"),
        ("Non-weather equipment", "equipment"),
        ("Lightning arrester", "equipment"),
        ("EquipFailure", "equipment"),
        ("LossOfSupply", "supply"),
        ("OverHead", "equipment"),
        ("XFMR", "equipment"),
        ("VEG OFF ROW", "vegetation"),
        ("MVA - pole", "public"),
        ("Sched maint", "planned"),
        ("NO PROG. - RAYO", "weather"),
    ],
)
def test_wordings(cause, expected):
    assert wordings.classify(cause, "causes") == expected


def caused(*causes):
    rows = (f"2025-03-{n + 1:02} 10:00,60,{2**n},{cause}" for n, cause in enumerate(causes))
    return log("log.csv", *rows, header="start,minutes,customers,cause")


def classes(ws):
    return by(ws.indices("cause", "all"), "cause", "aci")


def test_unknown_wordings_are_one_question(ws):
    ws.ingest(caused("Zeta", "Tree", "Omega", "Kappa"))
    question = one(ws.review())
    assert '"Kappa" (480), "Omega" (240), "Zeta" (60)' in question["message"]
    assert question["customer_minutes"] == 780
    answer(ws, "unknown_causes", "planned")
    assert classes(ws) == {"planned": 8, "unknown": 5, "vegetation": 2}
    answer(ws, "unknown_causes", "unknown")
    assert asked(ws) == []


def test_a_table_of_codes_and_who_outranks_whom(ws):
    codes = "Código;Descripción;Clase\n030;Rama sobre la línea;\n12;Obra;Programada\n7;Niebla salina;Salitre\n9;Rayo;"
    ws.ingest(caused("30", "12", "7 - costa", "9", "Kite string", "Cód. 14 (zeta)"))
    assert one(ws.ingest(write("codes.csv", codes)))["kind"] == "causes"
    write("own.toml", 'extends = "ieee-1366"\n[cause_aliases]\nkite = "Kites"\n"cod 14" = "supply"')
    write(ws.path / "relreport.toml", '[cause_aliases]\n"cod 14" = "public"\n9 = "Lightning"\n')
    ws.init(rules="own.toml")
    assert classes(ws) == {
        "vegetation": 1,
        "planned": 2,
        "Salitre": 4,
        "Lightning": 8,
        "Kites": 16,
        "public": 32,
    }
    assert asked(ws) == []
    assert "Salitre" in ws.figure("causes").to_json()
    ws.report("2025-03")
    ws.retract("codes.csv")
    assert classes(ws)["unknown"] == 7


def test_a_table_of_just_code_and_class(ws):
    assert one(ws.inspect(write("codes.csv", "code,class\nZ9,Salitre")))["cause_class"] == "Salitre"


def test_a_misspelt_class_is_refused(ws):
    ws.ingest(log("log.csv", f"{ROW},x", header=f"{HEADER},cause"))
    write(ws.path / "relreport.toml", '[cause_aliases]\nx = "vegitation"\n')
    with pytest.raises(InputError, match='nearly "vegetation"'):
        ws.indices()


def test_a_new_class_for_a_closed_period_is_told(ws):
    ws.ingest(caused("Zeta"), customers=10)
    ws.close("2025-03", yes=True)
    answer(ws, "unknown_causes", "animals")
    assert "animals from 0 to 60, unknown from 60 to 0" in ws.restatements().attrs["notes"][0]
