import pandas as pd
import pytest
from circuits import CIRCUITS, opendss_in_this_process, relcalc  # noqa: F401
from support import by, one, printed, real, write

from relreport import InputError, import_opendss, predict, read_network

CIRCUIT = """
    New Circuit.town basekv=12.47 bus1=s
    New Line.feet bus1=s bus2=a length=5280 units=ft faultrate=0.0001 pctperm=25 repair=2
    New Line.miles bus1=b.2 bus2=a.2 phases=1 length=2 units=mi faultrate=0.3 pctperm=100 repair=5
    New Line.knife bus1=a bus2=c switch=yes faultrate=0
    New Line.spare bus1=c bus2=s switch=yes
    Open Line.spare 1
    New Fuse.f MonitoredObj=Line.miles MonitoredTerm=2 SwitchedTerm=2
    New Load.farm bus1=b.2 phases=1 kv=7.2 kw=40 numcust=7
    New Load.mill bus1=c kv=12.47 kw=90
"""


def test_units_devices_ties_and_fault_data(cli):
    assert cli("import-opendss", write("town.dss", CIRCUIT), "--out", "net").status == 0
    tables = import_opendss("town.dss").tables
    assert by(tables["sections"], "section", "length_km")["miles"] == pytest.approx(3.218688)
    assert by(tables["sections"], "section", "phases") == {
        "feet": "ABC",
        "miles": "B",
        "knife": "ABC",
    }
    assert tables["devices"][["section", "end", "kind"]].values.tolist() == [
        ["feet", "from", "breaker"],
        ["miles", "from", "fuse"],
        ["knife", "from", "switch"],
    ]
    # The first line has 0.528 faults a year, a quarter of them permanent; the mill returns by the tie.
    loads = predict("net", "load-point").set_index("load_point")
    assert loads.loc[
        "farm", ["customers_served", "saifi", "saidi_minutes", "maifi"]
    ].tolist() == pytest.approx([7, 0.132 + 0.6, 60 * (0.132 * 2 + 0.6 * 5), 0.396])
    assert loads.loc["mill", "saidi_minutes"] == pytest.approx(60 * 0.132)


METER = "New EnergyMeter.m element=Line.{0} terminal=1\nNew Relay.r MonitoredObj=Line.{0}\n"


@pytest.mark.parametrize(
    ("scripts", "added", "saifi", "hours"),
    [
        (["123Bus/IEEE123Master.dss"], METER.format("L115"), "0.779640", "2.338920"),
        (
            ["123Bus/IEEE123Master.dss"],
            METER.format("L115") + "New Recloser.r MonitoredObj=Line.Sw4",
            "0.573441",
            "1.720323",
        ),
        (
            ["8500-Node/Master.dss", "8500-Node/TplxFaultrate.dss", "8500-Node/Fuses.DSS"],
            METER.format("ln5815900-1"),
            "2.001473",
            "6.004419",
        ),
    ],
    ids=["123", "123-recloser", "8500"],
)
def test_without_switching_it_matches_relcalc(scripts, added, saifi, hours):
    paths = [real(f"opendss/{name}") for name in scripts]
    script = write("case.dss", "".join(f'Redirect "{path}"\n' for path in paths) + added)
    row = one(predict(import_opendss(script), "system", switching=False))
    assert (row["saifi"], row["saidi_minutes"] / 60) == (printed(saifi), printed(hours))


def test_absurd_rates_are_flagged(caplog):
    script = real("opendss/13Bus/IEEE13Nodeckt.dss")
    assert one(predict(import_opendss(script), "system", switching=False))["saifi"] == printed(
        "164"
    )
    assert "Absurd fault rates" in caplog.text
    assert one(predict(import_opendss(script, default_rates=True), "system"))["saifi"] < 0.2


@pytest.mark.parametrize(
    "text", ["New Line.a bus1=x", "Redirect nowhere.dss", "", "New Circuit.empty"]
)
def test_a_bad_script_gives_a_message(text):
    with pytest.raises(InputError, match=r"bad\.dss|no load"):
        import_opendss(write("bad.dss", text))


@pytest.mark.parametrize("opendss_in_this_process", [False], indirect=True)
def test_a_script_that_crashes_opendss_gives_a_message():
    with pytest.raises(InputError, match=r"could not run bad\.dss"):
        import_opendss(write("bad.dss", "Redirect bad.dss"))


def listed(network, topic):
    return network.assumptions.query("topic == @topic")["element"].tolist()


def ties_of(network):
    return network.tables["ties"][["tie", "node_a", "node_b", "phases"]].fillna("").values.tolist()


@pytest.mark.parametrize(
    ("case", "default_rates", "index", "expected"),
    [
        ("default-rates-parallel", True, "saifi", 0.0559 * (1 + 0.03048)),  # one three-phase drop
        ("linecode-units", True, "saifi", 0.0559 * 3.048),  # 10 kft
        ("unmetered-loads", False, "saifi", 1),
        ("unmetered-loads", False, "customers_served", 100),
        ("one-phase-tie", False, "saidi_minutes", 300),  # one fault a year, repaired in 5 h
        ("tie-to-outside", False, "saidi_minutes", 60),  # switched in 1 h
        ("spaced-open", False, "saifi", 0.1),  # on the short feeder
    ],
)
def test_reference_circuits(case, default_rates, index, expected):
    network = import_opendss(CIRCUITS / f"{case}.dss", default_rates=default_rates)
    assert one(predict(network, "system"))[index] == pytest.approx(expected)


def test_a_length_is_in_the_unit_that_the_script_means():
    write(
        "more lines/forgotten.dss",
        "New Line.matrix bus1=s bus2=g length=500 ! units=mi\n~ units=m r1=1",
    )
    script = """
        New Circuit.c bus1=s
        New Linecode.code r1=0.06 x1=0.12 units=kft faultrate=0.5
        New Linecode.bare r1=0.06 x1=0.12
        New Wiredata.w rac=0.3 runits=mi gmrac=0.02 gmrunits=ft diam=0.7 radunits=in
        New Linegeometry.g nconds=1 nphases=1 cond=1 wire=w x=0 h=30 units=ft
        New Linespacing.s nconds=1 nphases=1 x=[0] h=[30] units=ft
        New Line.own bus1=s bus2=a linecode=code length=2 units=mi
        New Line.coded bus1=s bus2=b linecode=CODE length=2
        New Line.geometry bus1=s.1 bus2=c.1 geometry=g length=300
        New Line.spacing bus1=s.1 bus2=d.1 phases=1 spacing=s wires=[w] length=400
        New Line.unknown bus1=s bus2=e linecode=bare length=3
        New "Line.Copy" like=own bus1=s bus2=f length=1
        Redirect "more lines/forgotten.dss"
        New Load.l bus1=a
    """
    network = import_opendss(write("c.dss", script))
    lengths = {"own": 3.218688, "coded": 0.6096, "geometry": 0.3, "spacing": 0.4, "unknown": 3}
    lengths |= {"copy": 1.609344, "matrix": 0.5}
    assert by(network.tables["sections"], "section", "length_km") == pytest.approx(lengths)
    assert listed(network, "no_unit") == ["line.unknown"]
    assert listed(network, "line_code_fault_data") == ["linecode.code"]


# Were the tie closed, the load would be nearer to the source by the first feeder.
TWO_FEEDERS = """
    New Circuit.c basekv=12.47 bus1=s
    New Line.f1 bus1=s bus2=a length=10 units=km faultrate=0.1 pctperm=100
    New Line.f2 bus1=s bus2=b length=1 units=km faultrate=0.1 pctperm=100
    New Line.c bus1=b bus2=c faultrate=0
    New Line.d bus1=c bus2=d faultrate=0
    New Line.tie bus1=a bus2=d switch=yes faultrate=0
    New Load.l bus1=d kv=12.47 kw=300
    Set VoltageBases=[12.47]
"""
FUSE = "New Fuse.t MonitoredObj=Line.tie RatedCurrent=900"


@pytest.mark.parametrize(
    "opening",
    [
        "Disable Line.tie",
        "Open Line.tie 2",
        "Open Line.tie 1 2",
        "Edit Line.tie bus1=a.4.5.6",
        "Edit Line.tie bus2=d.11.12.13\nNew Capacitor.c bus1=d bus2=d.11.11.11",
        "New SwtControl.t SwitchedObj=Line.tie action=open",
        "New SwtControl.t SwitchedObj=Line.tie normal=open",
        "New SwtControl.t SwitchedObj=Line.tie state=open lock=yes",
        "New Recloser.t MonitoredObj=Line.tie normal=open",
        "New Relay.t MonitoredObj=Line.tie state=open",
        f"{FUSE} state=[open open open]",
        f"{FUSE}\nOpen Line.tie 1",
        f"{FUSE}\nOpen Line.tie 1\nSolve",
        "Open Line.tie 1\nNew Fuse.blown MonitoredObj=Line.c RatedCurrent=1\nSolve",
    ],
)
def test_each_way_to_open_a_switch_makes_a_tie(opening):
    network = import_opendss(write("c.dss", TWO_FEEDERS + opening))
    assert ties_of(network) == [["tie", "a", "d", "ABC"]]
    assert one(predict(network, "system"))["saifi"] == pytest.approx(0.1)
    assert listed(network, "loop") == []


def test_open_elements_are_ties_only_where_they_reach_a_supply():
    script = """
        New Line.half bus1=a.2 bus2=x.2 phases=1 switch=yes enabled=no
        New Line.idle bus1=x.2 bus2=y.2 phases=1
        New Line.other_half bus1=y.2 bus2=b.2 phases=1 switch=yes enabled=no
        New Line.out bus1=neighbour.1.3 bus2=c.1.3 phases=2 switch=yes enabled=no
        New Line.standby bus1=c bus2=plant enabled=no
        New Vsource.plant bus1=plant enabled=no
        New Line.spur bus1=c bus2=dead switch=yes enabled=no
        New Load.dead bus1=dead numcust=9
        New Line.retired bus1=c bus2=nowhere enabled=no
        New Line.unnamed bus1=b bus2=b.4.5.6 switch=yes
        New Line.named bus1=a bus2=c_OPEN switch=yes
        New Line.stub bus1=a bus2=end switch=yes
        New Line.on_a bus1=a.1 bus2=p.1 phases=1
        New Line.on_c bus1=b.3 bus2=q.3 phases=1
        New Line.crossed bus1=p.1 bus2=q.3 phases=1 enabled=no
        Open Line.tie
    """
    network = import_opendss(write("c.dss", TWO_FEEDERS + script))
    assert ties_of(network) == [
        ["tie", "a", "d", "ABC"],
        ["half", "a", "b", "B"],
        ["out", "c", "", "AC"],
        ["standby", "c", "", "ABC"],
        ["crossed", "p", "q", "A"],
        ["named", "a", "c", "ABC"],
    ]
    assert listed(network, "open_left_out") == ["line.spur", "line.retired", "line.unnamed"]
    assert listed(network, "unreached_load") == ["load.dead"]
    assert listed(network, "tie_phases_differ") == ["line.crossed"]
    assert listed(network, "dead_end") == ["line.stub"]


def test_phases_follow_the_conductors():
    """Three regulators have their own jumpers, one conductor is open, and a drop is renumbered."""
    units = [
        f"""New Line.in{n} bus1=a.{n} bus2=r{n}.{n} phases=1 length=1 units=m
        New Transformer.reg{n} phases=1 buses=[r{n}.{n} b.{n}] kvs=[7.2 7.2]
        """
        for n in (1, 2, 3)
    ]
    script = f"""
        New Circuit.c basekv=12.47 bus1=s
        New Line.head bus1=s bus2=a length=1 units=km
        {"".join(units)}
        New Line.trunk bus1=b.1.2.3.4 bus2=c.1.2.3.4 phases=4 length=1 units=km
        New Line.broken bus1=c bus2=d length=1 units=km
        Open Line.broken 1 1
        New Line.drop bus1=d.3 bus2=e.1 phases=1 length=1 units=km
        New Transformer.can phases=1 windings=3 buses=[e.1 x.1.0 x.0.2] kvs=[7.2 0.12 0.12]
        New Line.triplex bus1=x.1.2 bus2=y.1.2 phases=2 length=10 units=m
        New Load.house bus1=y.1.2 phases=2
        New Load.dark bus1=d.1 phases=1
    """
    network = import_opendss(write("c.dss", script), default_rates=True)
    phases = by(network.tables["sections"], "section", "phases")
    assert [phases[name] for name in ("trunk", "broken", "drop", "triplex")] == [
        "ABC",
        "BC",
        "C",
        "C",
    ]
    assert ties_of(network) == []
    assert listed(network, "dead_phase") == ["load.dark"]
    expected = 2 * 0.0559 + 0.03728 + 0.0186 * 1.013
    assert one(predict(network, "system"))["saifi"] == pytest.approx(expected)


def test_a_bank_has_the_faults_of_its_lines_and_a_second_circuit_its_own():
    added = "New Line.second bus1=src bus2=a length=2 units=km\n" + METER.format("trunk")
    script = write("c.dss", f'Redirect "{CIRCUITS}/default-rates-parallel.dss"\n{added}')
    saifi = one(predict(import_opendss(script, default_rates=True), "system"))["saifi"]
    assert saifi == pytest.approx(0.0559 * (1 + 2 + 0.03048))
    script = write("c.dss", script.read_text().replace("bus1=src", "bus1=b"))
    saifi = one(predict(import_opendss(script), "system", switching=False))["saifi"]
    assert saifi == pytest.approx(relcalc(script)["m"][0])


def test_a_relay_with_one_shot_does_not_reclose():
    script = write("c.dss", CIRCUIT + "New Relay.r MonitoredObj=Line.feet shots=1")
    mill = predict(import_opendss(script), "load-point").set_index("load_point").loc["mill"]
    assert [mill["saifi"], mill["maifi"]] == pytest.approx([0.528, 0])


def test_a_meter_names_a_feeder_without_load_unless_no_meter_has_any():
    assert import_opendss(CIRCUITS / "spaced-open.dss").feeders == ["f1", "f2"]
    network = import_opendss(write("c.dss", f"{TWO_FEEDERS}Open Line.tie\n{METER.format('f1')}"))
    assert listed(network, "meter_left_out") == ["energymeter.m"]
    assert one(predict(network, "system"))["saifi"] == pytest.approx(0.1)


def test_all_that_is_left_out_is_listed(cli):
    added = [f"New Load.more{n} bus1=b numcust={n + 2}\n" for n in range(6)]
    added += ["New Load.off bus1=a enabled=no\nNew PVSystem.roof bus1=a\nNew Capacitor.c bus1=a\n"]
    added += [
        "New Line.spur bus1=a bus2=z\nOpen Line.spur\nNew EnergyMeter.idle element=Line.spur\n"
    ]
    write("c.dss", f'Redirect "{CIRCUITS}/unmetered-loads.dss"\n' + "".join(added))
    said = cli("import-opendss", "c.dss", "--out", "net").err
    assert "and 3 more" in said
    assert "assumptions.csv" in said
    rows = pd.read_csv("net/assumptions.csv").set_index("element")
    assert rows.loc["load.more5", "detail"] == "customers: 7; kW: 10"
    assert (rows["topic"] == "unmetered_load").sum() == 7
    left_out = {"line.other", "load.off", "pvsystem.roof", "capacitor.c", "energymeter.idle"}
    assert left_out <= set(rows.index)
    assert read_network("net").warnings == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_names_keep_their_accents(encoding):
    script = write("año/c.dss", CIRCUIT.replace("mill", "peña"), encoding)
    assert import_opendss(script).tables["loads"]["load_point"].tolist() == ["farm", "peña"]
