"""The transfer check, against arithmetic and against OpenDSS switched by script."""

import math
from pathlib import Path

import pandas as pd
import pytest
from support import by, one, real, write

from relreport import InputError, RelreportError, predict, transfer
from relreport.base.exports import records

# Two balanced feeders on a stiff 10 kV source. The only significant impedance is the tie's resistance.
PAIR = """
    New Circuit.pair basekv=10 bus1=s r1=0 x1=1e-6 r0=0 x0=1e-6
    New Linecode.wire nphases=3 r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0 normamps=900 emergamps=1000
    New Line.a1 bus1=s bus2=a linecode=wire
    New Line.a2 bus1=a bus2=far linecode=wire
    New Line.b1 bus1=s bus2=b linecode=wire
    New Line.tie bus1=b bus2=far r1={ohms} r0={ohms} x1=0 x0=0 c1=0 c0=0 normamps=50 emergamps={amps}
    ~ enabled=no
    New Relay.a MonitoredObj=Line.a1
    New Relay.b MonitoredObj=Line.b1
    New Fuse.f MonitoredObj=Line.a2 RatedCurrent=1
    New Load.far bus1=far kv=10 xfkva=3000 pf=1 vminpu=0.6
    New Load.near bus1=a kv=10 xfkva=1000 pf=1
    Set VoltageBases=[10]
    CalcVoltageBases
"""


def pair(ohms=2, amps=1000):
    return write("pair.dss", PAIR.format(ohms=ohms, amps=amps))


def test_voltage_limits_a_transfer_and_the_model_takes_its_capacity(cli):
    """Three quarters of the demand is moved. Through 2 ohms, v(1 - v) = P × 2 / 100 MW."""
    options = ["--peak-kw", 4000, "--average-kw", 2000, "--out", "net", "--format", "json"]
    rows = cli("transfer", pair(), *options).json
    average, peak = (row for row in rows if row["opened"] == "a2")
    assert [row["passes"] for row in (*rows[:2], average, peak)] == [True, True, True, False]
    assert (average["moved_kw"], peak["moved_kw"]) == pytest.approx((1500, 3000), rel=1e-3)
    assert peak["min_voltage_pu"] == pytest.approx((1 + math.sqrt(1 - 4 * 0.06)) / 2, abs=1e-3)
    assert peak["problems"] == "low voltage at far (ABC)"
    most_kw = 0.95 * 0.05 * 100_000 / 2
    assert average["capacity_kw"] == pytest.approx(most_kw, rel=5e-3)
    assert peak["carried_share"] == pytest.approx(most_kw / 3000, rel=5e-3)
    assert peak["carried_share"] <= most_kw / 3000

    # The model compares capacity with average kW, so the share at peak is stated in those.
    assert one(pd.read_csv("net/ties.csv"))["capacity_kw"] == pytest.approx(most_kw / 2, rel=5e-3)
    loads = pd.read_csv("net/loads.csv")
    assert by(loads, "load_point", "average_kw") == pytest.approx({"far": 1500, "near": 500}, 1e-3)
    assert len(predict("net"))


def test_the_emergency_rating_sets_the_capacity_written_into_a_users_network():
    write("own/sections.csv", "section,feeder,from_node,to_node,length_km,phases\nX,F,s,n,1,ABC")
    write("own/devices.csv", "section,kind,switch_hours\nX,breaker,0")
    write("own/loads.csv", "load_point,node,customers\nFar,n,7\nNear,n,3")
    write("own/ties.csv", "tie,node_a,switch_hours\nTIE,n,0.5")
    ties = transfer(pair(1e-4, 100), 4000, 4000, by="tie", network="own", out="net")[1:]
    expected = pytest.approx(math.sqrt(3) * 10 * 100, rel=5e-3)
    assert (one(ties)["capacity_kw"], one(ties)["problems"]) == (
        expected,
        "overload at line.tie (ABC)",
    )
    written = one(pd.read_csv("net/ties.csv"))
    assert (written["tie"], written["switch_hours"], written["capacity_kw"]) == (
        "TIE",
        0.5,
        expected,
    )


def solved_by_script(script, *commands):
    """Return the lowest voltage of each phase, and the source's kW."""
    import opendssdirect

    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    for command in (f'Redirect "{script}"', "Solve", *commands, "Solve"):
        dss.Text.Command(command)
    lowest = [min(dss.Circuit.AllNodeVmagPUByPhase(phase)) for phase in (1, 2, 3)]
    return lowest, -dss.Circuit.TotalPower()[0]


def test_ieee_123_passes_at_a_light_load_and_fails_at_its_own():
    script = real("opendss/123Bus/IEEE123Switches.dss")
    rows = transfer(script, average_kw=2000, by="phase")

    def phases(tie, opened, demand):
        keys = rows[["tie", "opened", "demand"]].fillna("")
        return rows[(keys == [tie, opened, demand]).all(axis="columns")]

    normal, source_kw = solved_by_script(script)
    assert phases("", "", "peak")["min_voltage_pu"].tolist() == pytest.approx(normal, abs=1e-3)
    assert f"gives {source_kw:,.0f} kW" in rows.attrs["notes"][1]
    assert "gives 2,000 kW" in rows.attrs["notes"][0]

    # Sw7 feeds all that lies beyond Sw4, backwards through the regulator there.
    held = [f"Edit RegControl.creg4{phase} enabled=no" for phase in "abc"]
    held += [f"Edit Transformer.reg4{phase} wdg=2 tap=1" for phase in "abc"]
    lowest, _ = solved_by_script(script, "Open Line.Sw4 1", "Close Line.Sw7 2", *held)
    moved = phases("sw7", "sw4", "peak")
    assert moved["min_voltage_pu"].tolist() == pytest.approx(lowest, abs=1e-3)
    assert lowest[0] < 0.95 < min(lowest[1:])
    assert moved["passes"].tolist() == [False, True, True]
    assert phases("sw7", "sw4", "average")["passes"].all()

    # Sw8 has phase A alone.
    problems = by(phases("sw8", "sw4", "average"), "phase", "problems")
    assert [str(problems[phase])[:9] for phase in "BC"] == ["no supply"] * 2


def test_a_transfer_with_no_solution_has_no_figures_and_does_not_affect_others():
    script = write("weak.dss", PAIR.format(ohms=20, amps=1000).replace("0.6", "0 vlowpu=0"))
    rows = [row for row in records(transfer(script, 4000, 100)) if row["opened"] == "a2"]
    assert [(row["passes"], row["problems"]) for row in rows] == [
        (True, None),
        (False, "no solution"),
    ]
    assert rows[1]["min_voltage_pu"] is None
    assert rows[1]["carried_share"] == pytest.approx(0.95 * 0.05 * 100_000 / 20 / 3000, abs=3e-3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("CalcVoltageBases", ""), {}, "no base voltage"),
        (("New Line.a1", "New Lime.a1"), {}, "could not run"),
        (("", ""), {"ties": ["tye"]}, 'Did you mean "tie"'),
        (("", ""), {"peak_kw": 1, "average_kw": 2}, "Swap"),
        (("", ""), {"average_kw": 3000}, "Give --peak-kw"),
        (("", ""), {"transfer_volts": (95, 106)}, "per unit"),
        (("", ""), {"network": "own"}, "--out"),
    ],
)
def test_bad_circuits_and_options_are_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        transfer(write("bad.dss", pair().read_text(encoding="utf-8").replace(*change)), **options)


def test_without_opendss_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setattr("relreport.base.errors.find_spec", lambda _: None)
    with pytest.raises(RelreportError, match='pip install "opendssdirect'):
        transfer(Path("any.dss"))
