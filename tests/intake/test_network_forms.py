"""A network gives the same results whatever its units, and whichever way its sections are drawn."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import one, write

import relreport
from relreport import InputError
from relreport.network.model import build
from relreport.warehouse.networks import fingerprint

CASES = Path(__file__).parents[1] / "cases"
MILE = 1.609344


def line(classes=None, **columns):
    """One section behind a breaker, with a hundred customers at its end."""
    section = {"section": "s", "feeder": "F", "from_node": "S", "to_node": "A"}
    return {
        "sections": pd.DataFrame([section | columns]),
        "devices": pd.DataFrame([{"section": "s", "kind": "breaker", "switch_hours": 1}]),
        "loads": pd.DataFrame([{"load_point": "L", "node": "A", "customers": 100}]),
        **({"classes": pd.DataFrame(classes)} if classes else {}),
    }


def test_sections_have_their_own_rates():
    row = one(relreport.predict(CASES / "planner" / "own-rates"))
    assert (row["saifi"], row["saidi_minutes"]) == pytest.approx((0.5 * 0.8 + 1.5 * 0.4, 600))


@pytest.mark.parametrize(
    "columns",
    [
        {"Length (mi)": 2, "Failure rate (f/mi-yr)": 0.25, "MTTR (min)": 240},
        {"length_ft": 10560, "faults per 100 miles": 25, "repair_hours": 4},
        {"Longitud (m)": 500, "Tasa de fallas (1/km/año)": 1, "Tiempo de reparación (h)": 4},
        {"Length": 5, "Units": "kft", "lambda per kft": 0.1, "r (h)": 4},
        {"Falhas/ano": 0.5, "Tempo de reparo (horas)": 4},
        {"length_km": 5, "class": "oh", "permanent_rate": None, "repair_hours": 4},
    ],
)
def test_half_a_fault_of_four_hours_in_any_unit(columns):
    classes = [{"class": "oh", "Failures per mile": 0.1 * MILE, "Repair time (min)": 60}]
    parts = build(line(classes, **columns)).components
    assert (*parts.permanent_rate, *parts.repair_hours) == pytest.approx((0.5, 4))


def test_equipment_is_not_per_mile():
    classes = [{"class": c, "rate per mile": 0.1, "repair_hours": 1} for c in ("oh", "tx")]
    tables = line(classes, miles=3, **{"class": "oh"})
    tables["equipment"] = pd.DataFrame([{"section": "s", "class": "tx", "count": 2}])
    assert build(tables).components.permanent_rate == pytest.approx([0.3, 0.2])


def test_what_is_unclear_is_said():
    with pytest.raises(InputError, match=r'"length" names no unit(.|\n)*"failure_rate" names no'):
        build(line(length=1, failure_rate=1, phases="A"))
    warnings = build(line(length_km=1, phases="A", **{"Storm fault rate": 3})).warnings
    assert 'sections: "Storm fault rate" was not read.' in warnings


def test_a_sections_rate_beside_miles_needs_its_unit():
    own = {"Length (mi)": 2, "repair_hours": 4}
    with pytest.raises(InputError, match='"permanent_rate" names no unit'):
        build(line(permanent_rate=0.1, **own))
    network = build(line(**{"Failures per 1,000 miles": 100}, **own))
    assert network.components.permanent_rate == pytest.approx([2 * 100 / 1000])


def test_a_file_has_other_units_and_its_tables_read_back():
    Path("net").mkdir()
    write(
        "net/tramos.csv",
        "tramo;circuito;desde;hasta;Longitud;Unidad;Fallas/km/año;MTTR (h)\ns;F;A;S;500;m;0,4;2",
    )
    write("net/devices.csv", "section,kind,Switching time,\n,,min,\ns,breaker,30,")
    write("net/loads.csv", "load_point,node,customers\nL,A,10")
    network = relreport.read_network("net")
    assert one(relreport.predict(network))["saidi_minutes"] == pytest.approx(0.5 * 0.4 * 120)
    assert network.devices.switch_hours.tolist() == [0.5]
    assert fingerprint(build(network.tables).tables) == fingerprint(network.tables)


@pytest.mark.parametrize("case", ["every-device", "rbts-bus6", "oaxaca-04010"])
def test_sections_may_be_drawn_either_way(case):
    tables = relreport.read_network(CASES / "networks" / case).tables
    sections, devices = tables["sections"].copy(), tables["devices"].copy()
    for seed, share in enumerate([0.5, 1]):
        chance = random.Random(seed)
        is_turned = np.array([chance.random() < share for _ in sections.index])
        ends = ["from_node", "to_node"]
        sections.loc[is_turned, ends] = sections.loc[is_turned, ends[::-1]].to_numpy(copy=True)
        moved = devices["section"].isin(sections["section"][is_turned])
        devices.loc[moved, "end"] = devices["end"][moved].map({"from": "to", "to": "from"})
        turned = build(tables | {"sections": sections, "devices": devices})
        assert fingerprint(turned.tables) == fingerprint(tables)


def test_a_source_that_cannot_be_told_is_asked_for():
    rows = [("a", "S", "A"), ("b", "T", "A")]
    tables = line()
    sections = pd.DataFrame(rows, columns=["section", "from_node", "to_node"])
    tables["sections"] = sections.assign(feeder="F", length_km=1, phases="A")
    tables["devices"] = sections[["section"]].assign(kind="breaker", switch_hours=1)
    with pytest.raises(InputError, match="name the source's node in a table sources"):
        build(tables)
    network = build(tables | {"sources": pd.DataFrame({"node": ["T"]})})
    assert network.tables["sections"]["to_node"].tolist() == ["S", "A"]


def test_a_calibration_moves_own_values():
    # SAIFI is 1 and SAIDI 600, so the rates double and the repair times halve.
    relreport.calibrate(CASES / "planner" / "own-rates", saifi=2, saidi_minutes=600, out="fitted")
    sections = pd.read_csv("fitted/sections.csv")
    assert sections["permanent_rate"].tolist() == pytest.approx([1.6, 0.8])
    assert sections["repair_hours"].tolist() == pytest.approx([5, 5])
    assert one(relreport.predict("fitted"))["saifi"] == pytest.approx(2)
