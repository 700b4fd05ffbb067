"""Reading and evaluating networks."""

import shutil
from pathlib import Path

import brute_force
import pandas as pd
import pytest
from support import NETWORKS, ROOT, by, one, printed, write

from relreport import InputError, predict, read_network

INDICES = ["saifi", "saidi_minutes", "maifi", "tiu_minutes", "saifi_over"]


def tables_of(name):
    return {path.stem: pd.read_csv(path) for path in (NETWORKS / name).glob("*.csv")}


@pytest.mark.parametrize("folder", sorted(NETWORKS.iterdir()), ids=lambda folder: folder.name)
def test_reference_networks(folder):
    expected = pd.read_csv(folder / "expected.csv")
    pd.testing.assert_frame_equal(
        predict(folder, "load-point")[expected.columns],
        expected,
        atol=1e-6,
        rtol=0,
        check_dtype=False,
    )


@pytest.mark.parametrize(
    ("name", "saifi", "hours", "kwh"),
    [("rbts-bus2-e", "0.248", "0.77", "8844"), ("rbts-bus4-a", "0.300", "3.47", "54293")],
)
def test_published_system_figures(name, saifi, hours, kwh):
    row = one(predict(NETWORKS / name, "system"))
    assert (row["saifi"], row["saidi_minutes"] / 60, row["ens_kwh"]) == tuple(
        map(printed, (saifi, hours, kwh))
    )


def test_interruption_cost_and_the_worst_served_load_point(cli):
    command = ["predict", NETWORKS / "oaxaca-04010", "--cost-per-kwh", 40.25, "--format", "json"]
    (row,) = cli(*command).json
    assert (row["feeder"], row["interruption_cost"], row["worst_by_caidi"]) == (
        "OAP04010",
        printed("776900.86"),
        "Z9",
    )
    assert row["asai"] == pytest.approx(1 - row["saidi_minutes"] / 525_600, abs=1e-12)
    (row,) = cli(*command, "--demand", "peak", "--over-hours", 0).json
    assert row["interruption_cost"] == printed("1319414.34")
    assert (row["over_hours"], row["saifi_over"]) == (0, pytest.approx(row["saifi"]))


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_match_brute_force(seed):
    tables = (brute_force.random_network if seed < 24 else brute_force.tied_network)(seed)
    options = {
        "scope": ["unplanned", "all"][seed % 2],
        "sustained_minutes": [5, 5, 1, 45][seed % 4],
        "over_hours": 0.9,
    }
    expected = brute_force.load_points(tables, options["sustained_minutes"] / 60, seed % 2, 0.9)
    network = read_network(tables)
    found = predict(network, "load-point", **options).set_index("load_point")[INDICES]
    assert found.T.to_dict("list") == {
        name: pytest.approx(row, abs=1e-9) for name, row in expected.items()
    }
    system = predict(network, "system", **options)
    parts = predict(network, ["section", "class", "cause"][seed % 3], **options)
    assert parts[[*INDICES, "ens_kwh"]].sum().tolist() == pytest.approx(
        system[[*INDICES, "ens_kwh"]].iloc[0].tolist()
    )


def test_a_sections_contribution_to_the_system_indices():
    """S1 (0.2 a year) takes all 3,000 customers out for its repair of 4 hours."""
    row = one(predict(NETWORKS / "four-loads-4", "section").query("section == 'S1'"))
    assert (row["saifi"], row["saidi_minutes"], row["permanent_faults"]) == pytest.approx(
        (0.2, 48, 0.2)
    )


def test_a_fuse_clears_only_the_faulted_phase_with_default_classes(caplog):
    write(
        "net/sections.csv",
        "section,feeder,from_node,to_node,length_km,phases\nT,F,s,n,1,ABC\nA,F,n,a,10,a\nB,F,n,b,20,B",
    )
    write("net/devices.csv", "section,kind,switch_hours\nT,fuse,1")
    write("net/loads.csv", "load_point,node,customers\nA,a,1\nB,b,1\nN,n,1")
    # Permanent faults a year. There are twice as many temporary ones, which blow the fuse too.
    faults = {"A": 0.0559 + 0.186, "B": 0.0559 + 0.372, "ABC": 0.0559 + 0.558}
    assert by(predict("net", "phase"), "phase", "saifi") == pytest.approx(
        {p: 3 * rate for p, rate in faults.items()}
    )
    assert "Default rates stand in for one_phase, three_phase" in caplog.text


def test_a_very_long_feeder():
    count = 20_000
    names = range(1, count + 1)
    network = {
        "sections": pd.DataFrame(
            {
                "section": names,
                "feeder": "F",
                "from_node": range(count),
                "to_node": names,
                "length_km": 0.001,
                "class": "line",
            }
        ),
        "classes": pd.DataFrame([{"class": "line", "permanent_rate": 0.1, "repair_hours": 3}]),
        "devices": pd.DataFrame(
            {"section": names, "kind": ["breaker"] + ["switch"] * (count - 1), "switch_hours": 1}
        ),
        "loads": pd.DataFrame({"load_point": names, "node": names, "customers": 1}),
        "ties": pd.DataFrame([{"tie": "T", "node_a": count, "switch_hours": 1}]),
    }
    # Everyone waits an hour for each of 2 faults a year, and two more for their own section's.
    assert one(predict(network))["saidi_minutes"] == pytest.approx(60 * (2 + 2 * 0.0001))


def test_every_problem_is_reported_at_once_by_table_and_line(cli):
    shutil.copytree(NETWORKS / "four-loads-4", "net")
    additions = {
        "sections": [
            "loop,F1,D,A,1,main",
            "island,F1,N44,E,1,main",
            "bare,F2,source,G,1,mian",
            "c1,F1,X,Y,-1,main",
            "c2,F1,Y,X,1,main",
        ],
        "devices": ["S9,from,switch,1,1", "a,to,gadget,soon,90"],
        "loads": ["A,Z,10,1,,"],
        "classes": ["odd,5000,0,4"],
    }
    for name, rows in additions.items():
        with Path(f"net/{name}.csv").open("a", encoding="utf-8") as stream:
            stream.write("\n".join(rows))
    outcome = cli("predict", "net")
    assert outcome.status == 2
    for expected in (
        'sections, line 10: node "A" is fed twice',
        'sections, line 11: "island" starts an island',
        'Did you mean "N4"',
        'sections, line 12: there is no class "mian". Did you mean "main"',
        'sections, line 12: no protective device clears a fault on "bare"',
        'sections, line 13: length_km is "-1.0", which is negative',
        'sections, line 14: "c2" is in or below a loop',
        'devices, line 10: sections has no section "S9"',
        'devices, line 11: kind is "gadget"',
        'devices, line 11: switch_hours is "soon", which is not a number',
        'devices, line 11: success_probability is "90.0", which cannot be right',
        'loads, line 6: sections has no node "Z"',
        'loads, line 6: "A" stands on an earlier line too',
        "classes, line 4: permanent_rate",
    ):
        assert expected in outcome.err


@pytest.mark.parametrize("name", ["sections", "devices", "loads"])
def test_a_missing_table_or_column_is_named(name):
    tables = tables_of("four-loads-4")
    with pytest.raises(InputError, match=f"no table {name}"):
        read_network({key: table for key, table in tables.items() if key != name})
    for column in tables[name].columns[:3].drop("end", errors="ignore"):
        with pytest.raises(InputError, match=f"{name} has no column {column}"):
            read_network(tables | {name: tables[name].drop(columns=column)})


@pytest.mark.parametrize(
    ("table", "old", "new", "warning"),
    [
        ("sections", "N-3,North", "N-3,Nrth", '"N-3" starts the feeder "Nrth" in the middle'),
        ("equipment", "N-3,transformer,4", "N-3,transformer,4\nN-3,transformer,4", "both count"),
        ("classes", "0.25,2.5", "0.25,150", "very high for a line"),
        ("ties", "success_probability", "capacity_kw", "capacity_kw is very low"),
        ("ties", "success_probability", "capacity_mw", "convert it before renaming it"),
    ],
)
def test_an_unlikely_value_gets_a_warning(table, old, new, warning):
    folder = shutil.copytree(ROOT / "examples/network", "town")
    path = Path(folder, f"{table}.csv")
    assert read_network(folder).warnings == []
    write(path, path.read_text("utf-8").replace(old, new))
    assert warning in " ".join(read_network(folder).warnings)


def test_a_peak_below_the_average_gets_a_warning():
    tables = tables_of("four-loads-4")
    tables["loads"] = tables["loads"].assign(average_kw=300, peak_kw=[0.6, 300, 600, None])
    assert read_network(tables).warnings == [
        "loads, line 2: peak_kw is below average_kw. Check their units."
    ]


def test_an_unknown_file_or_sheet_gets_a_warning():
    folder = Path(shutil.copytree(ROOT / "examples/network", "town"))
    (folder / "ties.csv").rename(folder / "Interconexiones.csv")
    with pd.ExcelWriter("town.xlsx") as book:
        for path in folder.iterdir():
            pd.read_csv(path).to_excel(book, sheet_name=path.stem, index=False)
    assert '"Interconexiones.csv" was not read' in read_network(folder).warnings[0]
    assert '"Interconexiones" was not read' in read_network("town.xlsx").warnings[0]


def test_a_workbook_and_spanish_files_give_the_same_indices():
    tables, expected = tables_of("every-device"), predict(NETWORKS / "every-device")
    with pd.ExcelWriter("net.xlsx") as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name.title(), index=False, startrow=2, startcol=1)
    Path("red").mkdir()
    spanish = {
        "section": "Tramo",
        "length_km": "Longitud (km)",
        "kind": "Tipo",
        "customers": "Usuarios",
    }
    for name, table in tables.items():
        table = table.replace({"fuse": "Fusible", "recloser": "Restaurador"}).rename(
            columns=spanish
        )
        text = "Alimentadores de la zona\n\n" + table.to_csv(
            sep=";", decimal=",", index=False
        ).replace("True", "Sí")
        write(f"red/{name.replace('loads', 'Cargas')}.csv", text, "cp1252")
    for path in ("net.xlsx", "red"):
        pd.testing.assert_frame_equal(predict(path), expected)
