"""The transfer check, against arithmetic and against OpenDSS switched by script."""

import math
from pathlib import Path

import pandas as pd
import pytest
from circuits import CIRCUITS, new_opendss, opendss_in_this_process  # noqa: F401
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
SWITCH = "switch=yes r1=2 r0=2 x1=0 x0=0 c1=0 c0=0 length=1"


def pair(ohms=2, amps=1000):
    return write("pair.dss", PAIR.format(ohms=ohms, amps=amps))


@pytest.mark.parametrize("opendss_in_this_process", [False], indirect=True)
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
    columns = ("tie", "switch_hours", "capacity_kw", "phases")
    assert [written[name] for name in columns] == ["TIE", 0.5, expected, "ABC"]


def solved_by_script(script, *commands):
    """Return the lowest voltage of each phase, and the source's kW."""
    dss = new_opendss()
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


def test_each_feeder_takes_its_own_metered_demand(cli):
    """A feeder's load is its metered kW, less I²R in 0.1 ohm at 1.03 × 13.8 kV and a factor of 0.98."""
    script = CIRCUITS / "per-feeder-demand.dss"
    options = ["--peak-kw", "f1=6699", "--peak-kw", "F2=1915", "--format", "json"]
    options += ["--average-kw", "f1=3000", "--average-kw", "f2=1000"]
    rows = cli("transfer", script, *options).json
    moved = {(row["opened"], row["demand"]): row["moved_kw"] for row in rows}
    metered = {("s1", "peak"): 6699, ("s2", "peak"): 1915, ("s1", "average"): 3000}
    for key, kw in metered.items():
        assert moved[key] == pytest.approx(kw - (kw / 0.98 / 14.214) ** 2 * 0.1 / 1000, rel=2e-4)

    for wrong in (["6699", "f2=1915"], ["6699", "1915"], ["f1=6.699"], ["f1=1", "f1=2"]):
        refused = cli("transfer", script, *(text for kw in wrong for text in ("--peak-kw", kw)))
        assert (refused.status, "--peak-kw" in refused.err) == (2, True)


def test_a_meter_shares_only_what_the_meters_below_it_leave():
    added = "New EnergyMeter.end element=Line.a2\nNew Load.other bus1=b kv=10 kw=70"
    script = write("c.dss", pair().read_text(encoding="utf-8") + added)
    rows = transfer(script, {"a": 1000, "end": 400}, out="net")
    moved = by(rows, "opened", "moved_kw")
    assert [moved[name] for name in ("a2", "a1", "b1")] == pytest.approx([400, 1000, 70], rel=1e-3)
    assert "1 other load as written" in rows.attrs["notes"][0]
    assert pd.read_csv("net/loads.csv")["load_point"].tolist() == ["far"]  # the meter's zone
    listed = pd.read_csv("net/assumptions.csv").query("topic == 'unmetered_load'")
    assert listed["element"].tolist() == ["load.near", "load.other"]


@pytest.mark.parametrize(
    "opening",
    [
        "enabled=yes bus2=far.4.5.6",
        "enabled=yes\nNew SwtControl.t SwitchedObj=Line.tie action=open",
        "enabled=yes\nOpen Line.tie 2 3",
        f"enabled=yes bus2=far_open {SWITCH}",
        f"enabled=no bus1=neighbour {SWITCH}",
    ],
)
def test_a_tie_is_closed_however_it_was_opened(opening, caplog):
    """Through 2 ohms from a stiff source, 0.95 per unit allows 0.95 × 0.05 × 100 MW / 2."""
    script = write("c.dss", pair().read_text(encoding="utf-8").replace("enabled=no", opening))
    rows = transfer(script, 4000)
    assert by(rows, "opened", "capacity_kw")["a2"] == pytest.approx(2375, rel=5e-3)
    assert ("stiff source" in caplog.text) == ("neighbour" in opening)


def test_a_tie_moves_only_the_loads_on_its_phases():
    """100 A at 10 kV / √3 is 577 kW: 0.577 of the 1,000 kW on phase A, out of 2,500 kW in all."""
    added = """
        Edit Line.tie phases=1 bus1=b.1 bus2=far.1 normamps=50 emergamps=100
        Edit Load.far kw=1500
        New Load.one bus1=far.1 phases=1 kv=5.7735 kw=1000 pf=1
    """
    script = write("c.dss", pair(1e-4).read_text(encoding="utf-8") + added)
    row = one(transfer(script, out="net").query("opened == 'a2'"))
    assert row["moved_kw"] == pytest.approx(1000)
    assert [row["carried_share"], row["capacity_kw"] / 2500] == pytest.approx([0.577] * 2, abs=3e-3)
    assert "no supply at far (BC)" in row["problems"]
    assert one(pd.read_csv("net/ties.csv"))["phases"] == "A"

    row = one(transfer(CIRCUITS / "one-phase-tie.dss").query("opened == 'sw'"))
    assert (row["moved_kw"], row["capacity_kw"], row["passes"]) == (0, 0, False)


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
        (("", ""), {"peak_kw": {"aa": 1}}, 'Did you mean "a"'),
        (("", ""), {"peak_kw": {"a": 1, "A": 2}}, "twice"),
        (("", ""), {"peak_kw": {"b": 1}}, "no load of its own"),
        (("", ""), {"peak_kw": {"a": 0}}, "above 0"),
        (
            ("Relay.b MonitoredObj=Line.b1", "Relay.f MonitoredObj=Line.a2"),
            {"peak_kw": {"a": 8, "f": 9}},
            "must be higher",
        ),
        (("", ""), {"peak_kw": {"a": 1}, "average_kw": {"a": 2}}, 'for "a". Swap'),
        (("", ""), {"peak_kw": {"a": 100}, "average_kw": 200}, "above their peak"),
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
