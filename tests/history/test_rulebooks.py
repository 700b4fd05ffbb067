"""One small log, on which each rulebook gives its own reportable figures."""

from pathlib import Path

import pytest
from reading_back import pdf_text
from support import by, lines, log, one, total, write

from relreport import InputError
from relreport.domain.language import Words
from relreport.domain.rulebook import load_rulebook

HEADER = "outage_id,start,duration_minutes,customers_affected,planned,exclusion"
ROWS = [
    "three,2025-03-01 10:00,3,10,no,",  # sustained only from three minutes
    "four,2025-03-02 10:00,4,20,no,",
    "work,2025-03-03 10:00,100,40,yes,",
    "quake,2025-03-04 10:00,10,80,no,Fuerza mayor",
    "shed,2025-03-05 10:00,20,160,no,load_shedding",
    "twice,2025-04-06 10:00,30,300,no,",
    "twice,2025-04-06 11:00,30,200,no,",
]
COUNTS = "month,customers_served\n2025-02,1000\n2025-03,1000\n2025-04,4000"
# Customers interrupted, customer-minutes, customers served.
REPORTABLE = {
    "ieee-1366": (40 + 80 + 160 + 500, 4000 + 800 + 3200 + 15000, 2000),
    "mexico": (40 + 160 + 500, 4000 + 3200 + 15000, 2000),
    "aneel": (10 + 20 + 40 + 80 + 500, 30 + 80 + 4000 + 800 + 15000, 2000),
    "ofgem": (10 + 20 + 20 + 80 + 160 + 300, 30 + 80 + 2000 + 800 + 3200 + 15000, 2000),
    "aer": (20 + 80 + 160 + 500, 80 + 800 + 3200 + 15000, 2500),
    "chile": (20 + 40 + 160 + 500, 80 + 4000 + 3200 + 15000, 2000),
    "ecuador": (20 + 40 + 80 + 160 + 500, 80 + 4000 + 800 + 3200 + 15000, 2000),
    "peru": (10 + 20 + 40 + 80 + 160 + 500, 30 + 80 + 4000 + 800 + 3200 + 15000, 2000),
}
YEARS = {"ofgem": ["2024", "2025"], "aer": ["2024"]}


@pytest.fixture
def stored(ws):
    ws.ingest(
        write("n.csv", COUNTS), log("log.csv", *ROWS, header=HEADER), covers="2025-02..2025-04"
    )
    return ws


def test_each_rulebook(stored):
    for name, (customers, minutes, served) in REPORTABLE.items():
        stored.init(rules=name)
        row = total(stored, "reportable")
        expected = pytest.approx((customers / served, minutes / served))
        assert (row["saifi"], row["saidi_minutes"]) == expected, name
        assert stored.indices(period="year")["period"].tolist() == YEARS.get(name, ["2025"])
        # Those with years of their own also weigh rows or average customers.
        further = ("caidi_minutes", "maifi", "maifi_e", "tiu_minutes", "asai", "aci")
        for index in ("saifi", "saidi_minutes", *(further if name in YEARS else ())):
            parts = stored.explain(index, "all", "reportable")["contribution"]
            assert parts.sum() == pytest.approx(row[index]), (name, index)


def test_a_rulebooks_own_codes_and_classes(ws):
    text = """
        extends = "ieee-1366"
        own_exclusions = { road_works = { en = "Road works", es = "Obras viales" } }
        exclusion_aliases = { 12 = "road_works" }
        cause_names = { vegetation = "Trees", non_utility = "Non-utility supplier" }
    """
    rows = [
        "2025-03-01 10:00,60,1,12,",
        "2025-03-02 10:00,60,2,obras viales,",
        "2025-03-03 10:00,60,4,,Road works on Main St",
        "2025-03-04 10:00,60,8,,Tree on pole 12",
        "2025-03-05 10:00,60,16,,Non-utility supplier",
    ]
    path = log("log.csv", *rows, header="start,minutes,customers,exclusion,cause")
    ws.ingest(path, rules=write("own.toml", text))
    counted = by(ws.indices("cause", scope="reportable").query("aci > 0"), "cause", "aci")
    assert counted == {"vegetation": 8, "non_utility": 16}
    words = Words("es", load_rulebook("own.toml", Path()))
    assert (words.rule("road_works"), words.cause("vegetation")) == ("Obras viales", "Trees")
    assert "obras viales" in words.scope("reportable")
    ws.exclude(start="2025-03-05", exclusion="road_works", reason="The town's digger")
    ws.ingest(
        log("more.csv", "2025-04-01 10:00,60,32,Zq", header="start,minutes,customers,exclusion")
    )
    question = one(ws.review(language="es").query("rule == 'unknown_exclusion'"))
    assert question["meanings"][question["choices"].index("road_works")] == "Obras viales."
    ws.review(question["question"], "road_works")
    assert one(ws.indices("system", "all", "reportable"))["aci"] == 8
    write(ws.path / "relreport.toml", 'exclusion_aliases = { x = "force_majure" }')
    with pytest.raises(InputError, match='Did you mean "force_majeure"'):
        ws.indices()


def test_fmik_and_ttik_take_limits(ws):
    """500 of 2,000 kVA for two hours is an FMIK of 0.25, and a TTIK of 30 minutes."""
    targets = '{ index = "asifi", limit = 6 }, { index = "asidi_minutes", limit = 20 }'
    write("kva.csv", "feeder,kva_served\nA,2000")
    path = log("log.csv", "A,2025-01-05 10:00,120,500", header="feeder,start,minutes,kva")
    ws.ingest("kva.csv", path, rules="ecuador", covers="2025-01")
    settings = ws.path / "relreport.toml"
    write(settings, f"targets = [{targets}]\n{settings.read_text()}")
    found = {r["index"]: (r["projected"], r["status"]) for r in ws.targets().to_dict("records")}
    assert found == {"asifi": (3, "on_course"), "asidi_minutes": (360, "exceeded")}
    ws.report("2025-01")
    assert "Over the yearly limit: TTIK" in pdf_text(ws.path / "reports/2025-01")


def test_an_own_rulebook_is_copied_into_the_workspace(stored):
    text = 'extends = "mexico"\nsustained_from_minutes = 4\ntiu_sustained_only = true'
    stored.init(rules=write("own.toml", text))
    write("own.toml", "spoilt")
    row = total(stored, "reportable")
    assert (row["aci"], row["tiu_minutes"]) == (720, row["saidi_minutes"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "aer"\nplaned_weight = 1', 'Did you mean "planned_weight"'),
        (
            'extends = "aer"\nplanned_weight = 2',
            "planned_weight: should be less than or equal to 1; found 2",
        ),
        ('extends = "aer"\nexclusions = ["storm"]', "force_majeure"),
        ("sustained_over_minutes = 5\nsustained_from_minutes = 5", "set one of"),
        ('extends = "own.toml"', "extends itself"),
        ('extends = "mexco"', 'Did you mean "mexico"'),
        ('extends = "aer"\nsums_monthly_ratios = true', "customers_average"),
        ('extends = "aer"\nown_exclusions = { planned = "Works" }', "already has a meaning"),
        ('extends = "aer"\ncustomer_limits = [{ period = "year" }]', "give interruptions"),
        ("name = ", "not valid TOML"),
    ],
)
def test_a_wrong_rulebook_is_explained(ws, text, message):
    with pytest.raises(InputError, match=message):
        ws.init(rules=write("own.toml", text))


def test_a_rulebook_says_when_the_log_has_no_marks(ws):
    ws.ingest(log("log.csv", "1,2025-03-01 10:00,30,10,no,Código 7", header=HEADER), rules="mexico")
    assert (lines(ws, "no_marks"), lines(ws, "unknown_exclusion")) == ([None], [2])
    write(
        ws.path / "relreport.toml",
        'rules = "mexico"\n[exclusion_aliases]\n"codigo 7" = "force_majeure"',
    )
    assert (lines(ws, "no_marks"), total(ws, "reportable")["aci"]) == ([], 0)


def test_exclude_sets_and_lifts(cli, stored):
    stored.init(rules="mexico")
    assert cli("exclude", "twice", "--as", "force_majeure", "--reason", "Decree 12").status == 0
    assert cli("exclude", "quake", "--lift", "--reason", "Not recognised").status == 0
    assert (total(stored, "reportable")["aci"], total(stored)["aci"]) == (280, 780)
    reasons = by(stored.explain(scope="reportable"), "outage_id", "exclusion_reason")
    assert (reasons["twice"], reasons["quake"]) == ("Decree 12", "Not recognised")
    stored.ingest(log("next.csv", "twice,2026-04-06 10:00,30,7,no,", header=HEADER))
    assert total(stored, "reportable")["aci"] == 287
    assert "--start 2025-04-06" in cli("exclude", "twice", "--lift", "--reason", "x").err
    stored.exclude(start="2025-03-05", exclusion="force_majeure", reason="The whole day")
    stored.rebuild()
    assert total(stored, "reportable")["aci"] == 127


def test_targets(stored):
    stored.ingest(write("zones.csv", "feeder,zone,customers_served\nF1,Sur,100"))
    stored.ingest(log("f1.csv", "z,F1,2025-02-03 10:00,2025-02-03 11:00,50"))
    settings = """
        rules = "mexico"
        targets = [
            { index = "saidi_minutes", limit = 20, zone = "sur" },
            { index = "saifi", limit = 3, feeder = "f1" },
            { index = "saifi", limit = 0.1, feeder = "f1", year = 2024 },
            { index = "saifi", limit = 1, feeder = "gone" },
        ]
    """
    write(stored.path / "relreport.toml", settings)
    found = stored.targets("2025-04").set_index(["name", "index"])
    assert found["status"].to_dict() == {
        (
            "system",
            "saidi_minutes",
        ): "at_risk",  # 25,200 / 2,000 = 12.6 in three months: 50.4 a year
        ("system", "saifi"): "at_risk",  # 750 / 2,000 × 4 = 1.5
        ("system", "caidi_minutes"): "on_course",  # 33.6
        ("Sur", "saidi_minutes"): "exceeded",  # 30
        ("F1", "saifi"): "on_course",  # 0.5 × 4
        ("gone", "saifi"): "no_data",
    }
    assert one(found.head(1))["projected"] == pytest.approx(50.4)
