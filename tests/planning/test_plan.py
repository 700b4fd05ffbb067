"""Value-based planning: cases with known answers, and wrong input."""

import shutil

import pandas as pd
import pytest
from support import NETWORKS, ROOT, by, one, printed, write

from relreport import InputError, plan, predict, read_network

OAXACA, TOWN = NETWORKS / "oaxaca-04010", ROOT / "examples/network"
RECLOSER, PRICE = 194853.09, 40.25
OPTIONS = ["--add", f"recloser={RECLOSER}", "--cost-per-kwh", PRICE, "--format", "json"]


@pytest.fixture(scope="module")
def oaxaca():
    return read_network(OAXACA)


@pytest.fixture(scope="module")
def town():
    return read_network(TOWN)


def test_oaxaca_ranking(cli):
    rows = cli("plan", OAXACA, *OPTIONS, "--rank").json
    assert [(row["action"], row["section"], row["yearly_benefit"]) for row in rows[:3]] == [
        ("recloser", "zone7", printed("48704.11")),
        ("recloser", "zone9", printed("40801.42")),
        ("recloser", "zone5", printed("39625.32")),
    ]
    # 8.513564 is the annuity of 20 years at 10%. Zones 7 to 9 have 0.52 permanent faults a year, from
    # which 2,327 of the 3,887 customers are spared an hour each.
    expected = {
        "cost": RECLOSER,
        "payback_months": 12 * RECLOSER / 48704.11,
        "benefit_cost_ratio": 48704.11 / RECLOSER,
        "net_present_value": 8.513564 * 48704.11 - RECLOSER,
        "total_cost": 776900.86 - 48704.11 + RECLOSER / 8.513564,
        "saifi_change": -0.52 * 2327 / 3887,
        "saidi_minutes_change": -60 * 0.52 * 2327 / 3887,
    }
    assert {name: rows[0][name] for name in expected} == pytest.approx(expected)
    useless = rows[-1]  # in place of the breaker
    assert (len(rows), useless["yearly_benefit"], useless["payback_months"]) == (9, 0, None)


def test_oaxaca_best_pair_is_not_the_two_best(cli):
    outcome = cli("plan", OAXACA, *OPTIONS, "--budget", 2 * RECLOSER)
    assert [(row["section"], row["search"]) for row in outcome.json] == [
        ("zone7", "proven"),
        ("zone5", "proven"),
    ]
    assert sum(row["yearly_benefit"] for row in outcome.json) == printed("88329.43")
    assert "proven best" in outcome.err


@pytest.mark.parametrize(("demand", "cost"), [("average", "776900.86"), ("peak", "1319414.34")])
def test_the_frontier_starts_with_doing_nothing(oaxaca, demand, cost):
    rows = plan(oaxaca, {"recloser": RECLOSER}, PRICE, demand=demand, frontier=True)
    assert rows.loc[0, ["actions", "cost", "yearly_benefit", "total_cost"]].tolist() == [
        *("do nothing", 0, 0),
        printed(cost),
    ]
    assert rows["cost"].is_monotonic_increasing and rows["yearly_benefit"].is_monotonic_increasing
    assert one(rows[rows["chosen"]])["total_cost"] == rows["total_cost"].min()


def test_a_target_needs_no_prices_and_a_missed_target_is_reported(oaxaca):
    # SAIFI is 2.18, and only the recloser at zone 7 takes off as much as 0.3.
    row = one(plan(oaxaca, {"recloser": RECLOSER}, target={"SAIFI": 1.88}))
    assert (row["section"], row["search"], row["yearly_benefit"], row["total_cost"]) == (
        *("zone7", "proven"),
        *(None, None),
    )
    assert plan(oaxaca, {"recloser": RECLOSER}, target={"saifi": 2.18}).empty
    missed = plan(oaxaca, {"recloser": RECLOSER}, target={"saidi": 10})
    assert missed.attrs["missed"] == ["saidi_minutes"]
    assert "out of reach" in " ".join(missed.attrs["notes"])


def test_a_tie_that_gains_nothing_alone_pays_with_its_reclosers(town):
    ranked = plan(town, {"automate": 1}, 5, rank=True)
    assert one(ranked)["yearly_benefit"] == 0
    alternatives = plan(town, compare=ROOT / "examples/planning/alternatives.csv", cost_per_kwh=5)
    # N-2's recloser spares the village's 600 kW an hour, 1.08 times a year. In the loop scheme, S-2's
    # spares the centre's 2,100 kW 0.6 times; and nine times in ten, the tie spares 1,350 kW an hour
    # after N-1's 0.72 faults, and 800 kW after S-1's 0.12. Trimming takes 0.3 off North's lines.
    north = predict(town, "section").query("feeder == 'North'")["ens_kwh"].sum() - 0.048 * 6.5 * 900
    assert by(alternatives, "alternative", "yearly_benefit") == pytest.approx(
        {
            "do nothing": 0,
            "Recloser": 5 * 648,
            "Loop scheme": 5 * (648 + 1260 + 0.9 * (1350 * 0.72 + 800 * 0.12)),
            "Trimming": 5 * 0.3 * north,
        }
    )


def test_a_spanish_spreadsheet_with_trimming_by_the_km(cli):
    text = "Acción;Tramo;Costo;Costo anual;Por km;Reducción\nPoda;S-2;1.000,50;100;sí;0,25\n"
    options = ["--cost-per-kwh", 5, "--years", 10, "--discount-rate", 0, "--format", "json"]
    (row,) = cli("plan", TOWN, "--actions", write("a.csv", text, "cp1252"), "--rank", *options).json
    # Its 5 km have 0.6 faults a year, each 2.5 hours for 800 kW and one hour for 2,100.
    benefit = 5 * 0.25 * 0.6 * (2000 + 2100)
    expected = {
        "cost": 5002.5,
        "yearly_cost": 500,
        "yearly_benefit": benefit,
        "payback_months": 12 * 5002.5 / (benefit - 500),
        "net_present_value": 10 * (benefit - 500) - 5002.5,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_yearly_work_that_loses_money_ranks_below_equipment_that_pays(town):
    """The trim saves 3,075 for 4,000 every year. The recloser saves 3,240 a year for 15,000 once."""
    trim = {"action": "trim", "section": "S-2", "cost": 0, "yearly_cost": 4000, "reduction": 0.25}
    recloser = {"action": "recloser", "section": "N-2", "cost": 15000}
    actions = pd.DataFrame([trim, recloser])
    rows = plan(town, None, 5, rank=True, actions=actions, years=10, discount_rate=0)
    assert rows["action"].tolist() == ["recloser", "trim"]
    assert rows["life_benefit_cost_ratio"].tolist() == pytest.approx([32400 / 15000, 3075 / 4000])


@pytest.mark.parametrize(
    "cost", ["15.000", '"15,000"', "15000.00", '" $15,000.00 "', "15.000 €", "R$ 15.000"]
)
def test_a_cost_may_have_a_thousands_separator(town, cost):
    table = write("a.csv", f"action,section,cost\nfuse,N-2,{cost}\n")
    assert one(plan(town, actions=table, rank=True))["cost"] == 15000


def test_excels_percent_format_is_a_share_and_two_currencies_are_refused(town):
    """A quarter of S-2's faults cost 3,075 a year, as above."""
    header = "action;section;cost;reduction\n"
    shares = write("a.csv", f"{header}trim;S-2;1;25%\ntrim;S-2;2;0,25\ntrim;S-2;3;2,5 %")
    rows = plan(town, None, 5, rank=True, actions=shares)
    assert rows["yearly_benefit"].tolist() == pytest.approx([3075, 3075, 307.5])
    mixed = write("b.csv", f"{header}recloser;N-2;$9;\nrecloser;S-2;9 €;")
    with pytest.raises(InputError, match="one currency"):
        plan(town, None, 5, rank=True, actions=mixed)


def test_one_feeder_has_its_own_indices_and_a_damage_table_prices_momentaries(town):
    damage = write("d.csv", "sector,duration_minutes,cost_per_kw\n,0,2\n,60,6\n,120,16\n")
    rows = plan(town, {"recloser": 1}, damage=damage, feeders=["south"], frontier=True)
    south = one(predict(town).query("feeder == 'South'"))
    assert rows.loc[0, "saidi_minutes"] == pytest.approx(south["saidi_minutes"])
    # 1.25 momentaries at 2; the cable's 0.12 faults of 8 hours at 76; the line's 0.6 of 2.5 hours at 21.
    centre = 1.25 * 2 + 0.12 * 76 + 0.6 * 6
    suburb = 1.25 * 2 + 0.12 * (0.9 * 6 + 0.1 * 76) + 0.6 * 21
    assert rows.loc[0, "interruption_cost"] == pytest.approx(2100 * centre + 800 * suburb)
    assert rows["actions"].tolist() == ["do nothing", "recloser at S-2"]


def test_a_plan_includes_the_supply_and_calibrated_rates(oaxaca):
    shutil.copytree(OAXACA, "net")
    write(
        "net/supply.csv",
        "component,from_node,to_node,failure_rate,repair_hours\nline,source,load,0.5,2",
    )
    best = plan(read_network("net").scaled(frequency=2), {"recloser": 1}, PRICE, rank=True).iloc[0]
    assert best[["yearly_benefit", "interruption_cost", "saifi"]].tolist() == pytest.approx(
        [
            2 * 48704.11,
            2 * (776900.86 - 48704.11) + 0.5 * 2 * 3887 * PRICE,
            2 * (2.18 - 0.52 * 2327 / 3887) + 0.5,
        ]
    )


def test_feeders_below_one_busbar_are_searched_apart_and_proven_together():
    """Each of 40 feeders is two sections. A recloser on the second of feeder n saves n kWh a year."""
    numbers = range(1, 41)
    sections = [("bar", "F1", "source", "bus", 0)]
    for n in numbers:
        sections += [(f"a{n}", f"F{n}", "bus", f"a{n}", 1), (f"b{n}", f"F{n}", f"a{n}", f"b{n}", 1)]
    network = {
        "sections": pd.DataFrame(
            sections, columns=["section", "feeder", "from_node", "to_node", "length_km"]
        ).assign(**{"class": "line"}),
        "classes": pd.DataFrame([{"class": "line", "permanent_rate": 0.5, "repair_hours": 2}]),
        "devices": pd.DataFrame(
            {"section": [f"a{n}" for n in numbers], "kind": "breaker", "switch_hours": 0}
        ),
        "loads": pd.DataFrame(
            [{"load_point": n, "node": f"a{n}", "customers": 1, "average_kw": n} for n in numbers]
        ),
    }
    steps = plan(network, {"recloser": 10}, 1, budget=35)
    assert by(steps, "section", "yearly_benefit") == pytest.approx(
        {"b40": 40, "b39": 39, "b38": 38}
    )
    assert set(steps["search"]) == {"proven"}
    assert (
        'No device is tried on 1 section, above the first protective device: "bar"'
        in (steps.attrs["notes"][0])
    )


def test_every_problem_of_the_actions_is_reported_at_once(town):
    rows = {
        "recloser,N-22,,,1,": 'no section "N-22". Did you mean "N-2"?',
        "switch,N-1,,,1,": "only protection",
        "trim,N-1,,,1,": "reduction needs",
        "trim,N-1,,,1,30": "the most is 1",
        "automate,N-1,,,1,": "section does not apply to automate",
        "automate,,T-9,,1,": 'no tie "T-9"',
        "fuse,N-2,,South,1,": 'is not on the feeder "South"',
        "fuse,,,Nort,1,": 'Did you mean "North"?',
        "capacitor,N-2,,,1,": "not one of recloser",
        "fuse,N-2,,,,": "cost is empty",
    }
    table = write("a.csv", "\n".join(["action,section,tie,feeder,cost,reduction", *rows]))
    with pytest.raises(InputError) as refusal:
        plan(town, actions=table, rank=True)
    said = str(refusal.value).splitlines()
    for line, message in enumerate(rows.values(), 2):
        assert any(f"line {line}:" in each and message in each for each in said), message


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("residencial,1,5", 'no rows for the sector "residential".*Did you mean "residencial"'),
        ("residential,1,5\nresidential,2,4", "line 3: cost_per_kw is 4, less than"),
        ("residential,1,5\nResidential,1,6", "line 3: its sector and duration stand on"),
        ("residential,0,5", "only the duration 0"),
        ("residential,,5", "one of duration_minutes and duration_hours"),
        ("", "no rows"),
    ],
)
def test_a_bad_damage_table_is_refused(oaxaca, rows, message):
    damage = write("d.csv", f"sector,duration_hours,cost_per_kw\n{rows}\n")
    with pytest.raises(InputError, match=message):
        plan(oaxaca, {"fuse": 1}, damage=damage)


def test_an_unused_sector_or_hours_entered_as_minutes_get_a_warning(town, caplog):
    sectored = town.tables | {"loads": town.tables["loads"].assign(sector="Industrial")}
    header = "sector,duration_minutes,cost_per_kw\n"
    damage = write("a.csv", f"{header},0,1\n,240,8\nIndustria,0,10\nIndustria,240,50")
    plan(sectored, {"fuse": 1}, rank=True, damage=damage)
    assert '"Industria", so its rows are not used. Did you mean "Industrial"?' in caplog.text
    assert "Check the unit" not in caplog.text
    plan(town, {"fuse": 1}, rank=True, damage=write("b.csv", f"{header},0,1\n,4,8"))
    assert "ends at 4 minutes" in caplog.text


def test_an_alternative_with_two_actions_at_one_place_is_refused(town):
    table = write("a.csv", "alternative,action,section,cost\nA,fuse,N-2,1\na,recloser,N-2,1\n")
    with pytest.raises(InputError, match='line 3: "A" already acts on that place'):
        plan(town, compare=table)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rank", "--add recloser=COST"),
        ("--add recloser=1", "needs --cost-per-kwh or --damage"),
        ("--add recloser=194,853.09 --rank", "plain number"),
        ("--add recloser=15.000 --rank", "plain number"),
        ("--add recloser=-1 --rank", "0 or more"),
        ("--add recloser=nan --rank", "0 or more"),
        ("--add recloser=1 --add restaurador=2 --rank", "twice"),
        ("--add reclosr=1 --rank", "Choose from: recloser"),
        ("--add trim=1 --rank", "--actions"),
        ("--add fuse=1 --rank --budget 5", "not both"),
        ("--add fuse=1 --budget 40.000", "no mark for thousands"),
        ("--add fuse=1 --target caidi=5", "Choose from: saifi"),
        ("--add fuse=1 --target saidi=5 --target saifi=1", "one --target"),
        ("--add fuse=1 --rank --discount-rate 10", "0.1 for 10%"),
        ("--add fuse=1 --rank --feeder Nort", 'Did you mean "North"'),
        ("--add fuse=1 --cost-per-kwh 5 --demand peak", "peak_kw on every load"),
    ],
)
def test_wrong_usage(cli, arguments, message):
    outcome = cli("plan", TOWN, *arguments.split())
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_a_device_at_a_sections_far_end_is_said_to_stay(town):
    tables = {name: table.copy() for name, table in town.tables.items()}
    switch = tables["devices"].query("kind == 'switch'").index[0]
    tables["devices"].loc[switch, "end"] = "to"
    action = {"action": "sectionalizer", "section": tables["devices"]["section"][switch], "cost": 1}
    notes = plan(tables, actions=pd.DataFrame([action]), rank=True).attrs["notes"]
    assert any("stands at its source's side" in note for note in notes)
    with pytest.raises(InputError, match="put a sectionalizer there"):
        plan(town, actions=pd.DataFrame([action | {"action": "automate"}]), rank=True)
