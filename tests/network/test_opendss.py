import pytest
from support import by, one, printed, real, write

from relreport import InputError, import_opendss, predict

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
    "text",
    ["New Line.a bus1=x", "Redirect nowhere.dss", "Redirect bad.dss", "", "New Circuit.empty"],
)
def test_a_bad_script_gives_a_message(text):
    with pytest.raises(InputError, match=r"bad\.dss|no load"):
        import_opendss(write("bad.dss", text))
