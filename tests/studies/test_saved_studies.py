"""Studies in a workspace: which network they use, when they are saved, and that they persist."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, by, one, write

from relreport import InputError, Workspace, plan, predict, simulate

TOWN, BRIDGE = ROOT / "examples/network", ROOT / "examples/assets/bridge.csv"
OPTIONS = ["--add", "recloser=15000", "--cost-per-kwh", 5]


def saved(root="workspace"):
    return {path.stem for path in Path(root).glob("studies/*.json")}


def on_site(ws):
    text = (ws.path / "site/data/studies.js").read_text(encoding="utf-8")
    return json.loads(text.partition(" = ")[2].removesuffix(";\n"))


@pytest.mark.slow
def test_a_plan_uses_the_calibration_in_force_and_goes_stale_when_that_changes(ws, cli):
    """History has three times the permanent faults that the network's tables give."""
    shutil.copytree(TOWN, "true")
    classes = pd.read_csv("true/classes.csv")
    classes.assign(permanent_rate=3 * classes["permanent_rate"]).to_csv(
        "true/classes.csv", index=False
    )
    simulate("true", 12, log_file="log.csv")
    ws.run("log.csv", "log-customers.csv", covers="2014..2025", network=TOWN)
    ws.parameters(export=1, out="fitted")
    fitted, given = (one(predict(each, "system"))["saifi"] for each in ("fitted", TOWN))
    assert fitted > 1.5 * given

    outcome = cli("plan", *OPTIONS, "--frontier", "--format", "json")
    assert "network, version 1, with its calibrated parameters, version 1" in outcome.err
    assert outcome.json[0]["saifi"] == pytest.approx(fitted)
    assert on_site(ws)["plan"]["today"]["saifi"] == pytest.approx(fitted)
    assert "in_force" not in on_site(ws)["plan"]

    def today(*arguments):
        outcome = cli("plan", *arguments, *OPTIONS, "--frontier", "--no-save", "--format", "json")
        return outcome.json[0]["saifi"], outcome.err

    assert today(TOWN)[0] == pytest.approx(fitted)
    assert today(TOWN, "--as-given")[0] == today("--as-given")[0] == pytest.approx(given)
    saifi, told = today("true")
    assert saifi == pytest.approx(one(predict("true", "system"))["saifi"])
    assert "calibration does not apply" in told

    # A trim finds its class, though the calibration gave each feeder a copy of its own.
    trim = pd.DataFrame([{"action": "trim", "class": "overhead", "cost": 1, "reduction": 0.25}])
    lines = predict("fitted", "class").set_index("class")["saifi"]
    trims = ws.plan(actions=trim, rank=True, save=False)
    assert by(trims, "feeder", "saifi_change") == pytest.approx(
        {name: -0.25 * lines[f"overhead on {name}"] for name in ("North", "South")}
    )

    ws.parameters(adopt=0)
    ws.publish()
    assert on_site(ws)["plan"]["in_force"]["parameters"] == 0
    again = ws.plan(add={"recloser": 15000}, cost_per_kwh=5, frontier=True)
    assert again.loc[0, "saifi"] == pytest.approx(given)
    assert "no calibration is in force" in again.attrs["notes"][0]
    assert "in_force" not in on_site(ws)["plan"]
    ws.run(network="true")
    assert on_site(ws)["ranking"]["in_force"]["network"] == 2


def test_the_stored_network_takes_the_rulebooks_threshold(ws):
    """A switch that takes four minutes is a sustained wait under ANEEL's three, not under five."""
    ws.ingest(network=TOWN, rules="aneel")
    switch = pd.DataFrame(
        [{"action": "switch", "section": "N-2", "cost": 1, "switch_hours": 4 / 60}]
    )
    assert one(ws.plan(actions=switch, rank=True))["saifi_change"] == pytest.approx(0)
    # The village's 500 of 3,000 customers, 1.08 times a year.
    expected = pytest.approx(-1.08 * 500 / 3000)
    assert one(ws.plan(actions=switch, rank=True, sustained_minutes=5))["saifi_change"] == expected
    assert one(plan(TOWN, actions=switch, rank=True))["saifi_change"] == expected


def test_a_study_is_saved_only_where_asked_and_makes_no_workspace(cli, ws):
    assert cli("blocks", BRIDGE).status == 0
    named = cli("blocks", BRIDGE, "-w", "workspace")
    assert (named.status, "not saved" in named.err) == (0, True)
    for arguments in (("blocks", BRIDGE, "--save"), ("plan", *OPTIONS)):
        outcome = cli(*arguments)
        assert (outcome.status, "no workspace at" in outcome.err) == (2, True)
    assert not ws.path.exists()

    ws.init()
    with pytest.raises(InputError, match="run --network DIR"):
        ws.plan(add={"recloser": 1}, rank=True)
    ws.ingest(network=TOWN)
    for arguments in (
        ("blocks", BRIDGE),
        ("blocks", BRIDGE, "-w", "workspace", "--no-save"),
        ("plan", TOWN, *OPTIONS),
        ("plan", *OPTIONS, "--no-save"),
    ):
        assert (cli(*arguments).status, saved()) == (0, set())
    assert "relreport publish" in cli("blocks", BRIDGE, "--save").out
    cli("-w", "workspace", "plan", TOWN, *OPTIONS, "--rank")
    assert saved() == {"blocks", "ranking"}
    cli("plan", *OPTIONS)
    assert saved() == {"blocks", "ranking", "plan"}


def test_saved_studies_outlast_a_rebuild_and_are_in_a_backup(ws, caplog):
    ws.ingest(network=TOWN)
    ws.plan(add={"recloser": 15000}, cost_per_kwh=5)
    ws.blocks(BRIDGE)
    ws.publish()
    before = on_site(ws)
    assert set(before) == {"plan", "ranking", "blocks"}
    assert str(ROOT) not in json.dumps(before)

    ws.backup("copy")
    copy = Workspace("copy")
    (copy.path / "warehouse.duckdb").unlink()
    shutil.rmtree(copy.path / "site")
    copy.rebuild()
    copy.publish()
    assert on_site(copy) == before

    write(copy.path / "studies/blocks.json", "{")
    copy.publish()
    assert set(on_site(copy)) == {"plan", "ranking"}
    assert "blocks.json is damaged" in caplog.text
