"""The `supply` table's effect on prediction, simulation, validation and calibration."""

import io
import shutil
import textwrap

import pandas as pd
import pytest
from pytest import approx
from support import ROOT, by, one, total, write

from relreport import InputError, calibrate, predict, read_network, simulate

INDICES = ["saifi", "saidi_minutes", "maifi", "tiu_minutes"]
TABLES = {
    "sections": """
        section,feeder,from_node,to_node,length_km,class
        N,North,bus 1,n,10,line
        S,South,bus 2,s,5,line
        B,Branch,s,b,0,line
        """,
    "classes": "class,permanent_rate,temporary_rate,repair_hours\nline,0.1,0.2,2",
    "devices": "section,kind,switch_hours\nN,breaker,1\nS,breaker,1",
    "loads": """
        load_point,node,customers,average_kw
        N,n,100,10
        S,s,200,20
        B,b,50,5
        Yard,bus 2,50,5
        """,
    "supply": """
        component,from_node,to_node,failure_rate,repair_hours,maintenance_rate,maintenance_hours
        Line,source,x,0.5,3,,
        Reclosure,x,hv,2,0.05,,
        T1,hv,bus 1,0.2,10,1,4
        T2,hv,bus 2,0.1,20,,
        """,
}
# Line and Reclosure reach all; T1 reaches North's 100 customers, and T2 the other 300.
NORTH, SOUTH = (0.7, 60 * 3.5, 2, 60 * 3.6), (0.6, 60 * 3.5, 2, 60 * 3.6)


def frame(text):
    return pd.read_csv(io.StringIO(textwrap.dedent(text)))


BARE = {name: frame(text) for name, text in TABLES.items() if name != "supply"}
NET = read_network(BARE | {"supply": frame(TABLES["supply"])})


def added(group, **options):
    with_it, without = (predict(net, group, **options) for net in (NET, BARE))
    key = group.replace("-", "_")
    return with_it.set_index(key)[INDICES] - without.set_index(key)[INDICES]


def test_each_load_gets_its_own_sources_interruptions():
    assert added("load-point").T.to_dict("list") == {
        "N": approx(NORTH),
        **dict.fromkeys(("S", "B", "Yard"), approx(SOUTH)),
    }
    assert added("feeder", scope="all").loc["North"].tolist() == approx((1.7, 450, 2, 456))
    assert added("system", sustained_minutes=1).iloc[0].tolist() == approx((2.625, 216, 0, 216))


@pytest.mark.parametrize("scope", ["unplanned", "all"])
def test_sections_and_classes_add_up_to_the_system(scope):
    names = [*INDICES, "ens_kwh"]
    system = predict(NET, "system", scope)[names].iloc[0].tolist()
    for group in ("section", "class"):
        assert predict(NET, group, scope)[names].sum().tolist() == approx(system)
    assert by(predict(NET, "section", scope), "section", "saifi")["supply: T2"] == approx(0.075)
    assert by(predict(NET, "class", scope), "class", "permanent_faults")["supply"] == approx(2.8)


@pytest.mark.parametrize("scope", ["unplanned", "all"])
def test_simulated_means_agree_with_predict(scope):
    expected = predict(NET, scope=scope).set_index("feeder")
    for row in simulate(NET, 40_000, scope=scope).query("feeder != 'system'").itertuples():
        assert row.mean == approx(expected.loc[row.feeder, row.index], abs=4 * row.standard_error)
    for place in ("section", "zone"):
        faults = by(simulate(NET, 40_000, by=place, scope=scope), place, "permanent_faults")
        assert (faults["supply: Line"], faults["N"]) == approx((0.5, 1), abs=0.02)


def test_a_simulated_log_has_losses_of_supply_and_validates_against_the_network(ws):
    for name, text in TABLES.items():
        write(f"net/{name}.csv", text)
    drawn = simulate(NET, 30, log_file="log.csv").query("feeder == 'system'").set_index("index")
    rows = pd.read_csv("log.csv").query("equipment == 'supply: Line'")
    assert set(rows["cause"]) == {"Loss of supply"}
    assert set(rows.groupby("outage_id")["customers_affected"].sum()) == {400}
    ws.ingest("log.csv", "log-customers.csv", covers="1996..2025", network="net")
    assert total(ws)["saifi"] == approx(30 * drawn.loc["saifi", "mean"])
    north = one(ws.validate().query("feeder == 'North' and index == 'saifi'"))
    assert (north["predicted"], north["verdict"]) == (approx(30 * 1.7), "consistent")
    ws.calibrate(out="fitted")
    assert by(predict("fitted", "class"), "class", "saifi")["supply"] == approx(0.625)


def test_calibration_changes_the_feeders_and_keeps_the_supply():
    supply = frame(TABLES["supply"] + "Line,source,x,,,,")  # the same component again
    given = read_network(BARE | {"supply": supply})
    calibrate(given, saifi=2, saidi_minutes=500, out="fitted")
    fitted = read_network("fitted")
    row = one(predict(fitted, "system"))
    assert (row["saifi"], row["saidi_minutes"]) == approx((2, 500))
    pd.testing.assert_frame_equal(given.tables["supply"], fitted.tables["supply"])
    assert calibrate(NET, saifi=0.5).attrs["missed"] == ["saifi"]  # the supply alone gives 0.625


def test_the_node_load_stands_for_every_source_even_one_called_source():
    bare = ROOT / "tests/cases/networks/four-loads-4"
    shutil.copytree(bare, "four")
    write(
        "four/Suministro.csv",
        "Componente;Desde;Hasta;Tasa de falla;Horas de reparación\nL;fuente;carga;0,25;4",
    )
    gap = predict("four")[INDICES] - predict(bare)[INDICES]
    assert gap.iloc[0].tolist() == approx((0.25, 60, 0, 60))


def test_a_network_without_a_supply_gets_no_empty_supply_table():
    assert "supply" not in read_network(BARE).tables


def test_problems_in_the_supply_table_are_reported(caplog):
    header = "component,from_node,to_node,failure_rate,repair_hours\n"
    read_network(BARE | {"supply": frame(header + "T1,source,Bus 1,0.1,5")})
    assert 'supply has no node "bus 2"' in caplog.text
    for text, message in (
        (
            header + "T1,source,bus 1,0.1,5\nT2,source,bsu 2,0.1,5",
            'supply, line 3: "bsu 2" is a dead end',
        ),
        (header + "T1,source,bus,0.1,5", 'no node "bus 1" or "bus 2" or "load"'),
        (header + "T1,source,load,0.1,", "needs failure_rate and repair_hours"),
        ("component,from_node,to_node,reliability\nT1,source,load,0.9", "needs failure_rate"),
    ):
        with pytest.raises(InputError, match=message):
            read_network(BARE | {"supply": frame(text)})


def test_class_rates_omit_losses_of_supply_and_count_a_fault_on_two_feeders_once(ws):
    for name, text in TABLES.items():
        write(f"net/{name}.csv", text)
    simulate(NET, 10, log_file="log.csv")
    write("workspace/relreport.toml", "major_events.days = []")
    ws.ingest("log.csv", "log-customers.csv", covers="2016..2025", network="net")
    faults = pd.read_csv("log.csv").query("not momentary and not planned")
    own = faults.query("cause != 'Loss of supply'")["outage_id"].nunique()
    rows = ws.rates("class")
    (note,) = rows.attrs["notes"]
    assert (rows["faults"].sum(), "losses of supply" in note) == (own, True)
    assert by(ws.rates("cause"), "cause", "faults")["supply"] > 0
