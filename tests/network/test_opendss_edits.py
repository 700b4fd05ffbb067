"""A calibration written as a script, against RelCalc and against a fresh import."""

from pathlib import Path

import pandas as pd
import pytest
from circuits import opendss_in_this_process, relcalc  # noqa: F401
from support import log, one, real, row, write

from relreport import calibrate, import_opendss, predict

MASTER = """
    New Circuit.c basekv=12.47 bus1=source
    New Linecode.oh r1=0.06 x1=0.12 units=kft
    New Line.supply bus1=source bus2=s length=9 units=km
    New Line.n1 bus1=s bus2=a length=9000 units=ft faultrate=0.0002 pctperm=30 repair=2
    New "Line.n(2) !a" bus1=a bus2=b linecode=oh length=4 faultrate=0.2 pctperm=50 repair=4
    New Line.dropa bus1=b.1 bus2=c.1 phases=1 length=300 units=m faultrate=0.001 repair=1
    New Line.dropb bus1=b.2 bus2=c.2 phases=1 length=0.3 units=km faultrate=0.7 repair=6
    New Transformer.t buses=[b low] kvs=[12.47 0.48] faultrate=0.05 pctperm=100 repair=9
    New Line.s1 bus1=s bus2=d length=9000 units=ft faultrate=0.0002 pctperm=30 repair=2
    New Line.peña bus1=d bus2=e length=2 units=mi
    New Line.tie bus1=b bus2=e switch=yes
    Open Line.tie
    New Relay.n MonitoredObj=Line.n1
    New Relay.s MonitoredObj=Line.s1
    New Fuse.f MonitoredObj=Line.peña RatedCurrent=100
    New EnergyMeter.north element=Line.n1
    New EnergyMeter.south element=Line.s1
    New Load.c bus1=c.1 phases=1 kv=7.2 numcust=30
    New Load.low bus1=low kv=0.48 numcust=20
    New Load.d bus1=d numcust=40
    New Load.e bus1=e numcust=10
"""
INDICES = ["saifi", "saidi_minutes", "maifi"]


def reimported(folder):
    return import_opendss(
        write("both.dss", f"Redirect master.dss\nRedirect {folder}/calibration.dss")
    )


def tables_in(folder):
    """Read the files with pandas, which is quicker than `read_network`."""
    return {file.stem: pd.read_csv(file) for file in Path(folder).glob("*.csv")}


def assert_relcalc_agrees(folder):
    expected = predict(tables_in(folder), switching=False).set_index("feeder")
    found = relcalc("master.dss", f"{folder}/calibration.dss")
    for feeder in ("north", "south"):
        assert found[feeder] == pytest.approx(tuple(expected.loc[feeder, INDICES[:2]]), rel=1e-8)


@pytest.mark.parametrize("default_rates", [False, True])
def test_the_script_meets_the_targets(default_rates):
    network = import_opendss(write("master.dss", MASTER), default_rates=default_rates)
    calibrate(network, saifi=0.9, saidi_minutes=200, maifi=1.5, out="fitted")
    found = one(predict(reimported("fitted"), "system"))
    assert [found[index] for index in INDICES] == pytest.approx([0.9, 200, 1.5])
    assert_relcalc_agrees("fitted")
    assert "supply" not in Path("fitted/calibration.dss").read_text(encoding="utf-8")


def test_the_script_for_a_public_feeder():
    meter = "New EnergyMeter.m element=Line.L115\nNew Relay.r MonitoredObj=Line.L115"
    write("master.dss", f'Redirect "{real("opendss/123Bus/IEEE123Master.dss")}"\n{meter}')
    calibrate(import_opendss("master.dss", default_rates=True), saifi=1.4, out="fitted")
    assert relcalc("master.dss", "fitted/calibration.dss")["m"][0] == pytest.approx(1.4)


def test_a_workspace_writes_each_feeders_own_calibration(ws):
    import_opendss(write("master.dss", MASTER), "net")
    rows = [row(f"n{month}", 3, 90, 50, "north", f"2024-{month:02}") for month in range(1, 13, 3)]
    rows += [row("s", 9, 300, 20, "south", "2024-12")]
    counts = write("customers.csv", "feeder,customers_served\nnorth,50\nsouth,50")
    ws.ingest([counts, log("log.csv", *rows)], covers="2024", network="net")
    ws.calibrate(exact=True, move=["three_phase_line", "transformer_unit"], out="fitted")
    ws.parameters(export=1, out="exported")
    assert relcalc("master.dss", "fitted/calibration.dss")["north"][0] == pytest.approx(4)
    assert_relcalc_agrees("exported")
    found, expected = (
        predict(each)[INDICES] for each in (reimported("exported"), tables_in("fitted"))
    )
    pd.testing.assert_frame_equal(found, expected)


def test_tables_edited_after_the_import(caplog):
    tables = dict(import_opendss(write("master.dss", MASTER)).tables)
    sections, equipment = tables["sections"], tables["equipment"]
    sections.loc[sections["section"] == "n1", "length_km"] = 7
    sections["permanent_faults"] = sections["section"].map({"s1": 0.4})
    added = pd.DataFrame({"section": ["s1"], "class": ["arrester"], "count": [80]})
    tables["equipment"] = pd.concat(
        [equipment[:1], added], ignore_index=True
    )  # less the transformer
    moved = calibrate(tables, saifi=1.2, out="fitted")
    assert one(predict(reimported("fitted"), "system"))["saifi"] == pytest.approx(1.2)
    assert one(moved.dropna(subset="section"))["before"] == 0.4
    assert_relcalc_agrees("fitted")
    assert 'mean repair time: "s1"' in caplog.text

    sections.loc[sections["section"] == "n(2) !a", "section"] = "renamed"
    tables["classes"]["open_rate"] = 0.01 * (tables["classes"]["class"] == "line_unit")
    calibrate(tables, saifi=1.2, out="again")
    for lost in ('zones: "renamed"', 'renamed: "line.n(2) !a"', 'lacks: "line_unit"'):
        assert lost in caplog.text


def test_a_network_without_the_table_says_where_to_get_it(caplog):
    tables = dict(import_opendss(write("master.dss", MASTER), default_rates=True).tables)
    del tables["opendss"]
    calibrate(tables, saifi=1.2, out="fitted")
    assert "copy its opendss.csv" in caplog.text
    assert not Path("fitted/calibration.dss").exists()


def test_the_script_is_in_the_encoding_of_the_circuit():
    calibrate(import_opendss(write("master.dss", MASTER, "cp1252")), saifi=1.2, out="fitted")
    assert 'Edit "line.peña"' in Path("fitted/calibration.dss").read_text(encoding="cp1252")
    assert one(predict(reimported("fitted"), "system"))["saifi"] == pytest.approx(1.2)


@pytest.mark.parametrize("name", ['line.n1" length=9 "', "line.n1\nClear", "load.c", "n1"])
def test_a_name_cannot_become_a_command(name, caplog):
    tables = dict(import_opendss(write("master.dss", MASTER)).tables)
    tables["opendss"] = tables["opendss"].replace({"element": {"line.n1": name}})
    calibrate(tables, saifi=1.2, out="fitted")
    assert "No OpenDSS script was written" in caplog.text
    assert Path("fitted/sections.csv").exists()
    assert not Path("fitted/calibration.dss").exists()
