"""The Planning page, in a real browser. Expected figures are those of the studies' own cases."""

import re

import pandas as pd
import pytest
from babel.numbers import format_currency
from browsing import NONSENSE
from planning.test_transfer import pair
from support import NETWORKS, ROOT, printed, write

from relreport import InputError, ageing
from relreport.base.languages import LOCALES

TOWN, ASSETS = ROOT / "examples/network", ROOT / "examples/assets"
RECLOSER = 194853.09


@pytest.fixture
def site(ws):
    ws.init()
    ws.publish()
    return ws


def is_readable(reader):
    """Return whether the page, with its tables unfolded, is free of "undefined" and the like."""
    reader.unfold()
    return not NONSENSE.search(reader.text())


def test_oaxacas_best_pair_and_ranking(reader, site):
    assert "relreport plan --add" in reader.open(site, "planning").text("#missing")
    site.ingest(network=NETWORKS / "oaxaca-04010")
    site.plan(add={"recloser": RECLOSER}, cost_per_kwh=40.25, budget=2 * RECLOSER)
    assert reader.open(site, "planning").answer.startswith(
        "For 389,706, 2 actions would take SAIDI"
    )
    assert "proven best" in reader.text(".opening")
    assert reader.tiles()["yearly_benefit"] == "88,329"
    # The second adds 88,329.43 - 48,704.11.
    assert [row[:5] for row in reader.cells("steps")] == [
        ["1", "Recloser", "zone7 (OAP04010)", "194,853", "48,704"],
        ["2", "Recloser", "zone5 (OAP04010)", "194,853", "39,625"],
    ]
    assert reader.rows("ranking")["yearly_benefit"][:3].tolist() == [
        printed(each) for each in ("48704.11", "40801.42", "39625.32")
    ]
    assert reader.rows("frontier")["interruption_cost"].tolist() == pytest.approx(
        [776900.86, 776900.86 - 48704.11, 776900.86 - 88329.43], abs=0.02
    )
    reader.after(lambda: reader.page.click("#index-saifi"))
    assert reader.plotted("frontier")["y"] == pytest.approx([2.18, 2.18 - 0.52 * 2327 / 3887])
    assert reader.plotted("frontier", 2)["x"] == pytest.approx([2 * RECLOSER])
    assert "Por 389.706, 2 acciones" in reader.open(site, "planning", lang="es").answer
    assert reader.page.locator(".outdated").count() == 0

    write(site.path / "relreport.toml", 'currency = "brl"')
    site.run(network=TOWN)
    assert "network version 2" in reader.open(site, "planning").text(".outdated")
    for language, locale in LOCALES.items():
        reader.open(site, "planning", lang=language)
        benefit = format_currency(88329, "BRL", locale=locale)
        assert reader.tiles()["yearly_benefit"] == re.sub(r"[.,]00\b", "", benefit)
        loss = reader.page.evaluate("relreport.words.money(-40.25)")
        assert loss == format_currency(-40.25, "BRL", locale=locale).replace("-", "\N{MINUS SIGN}")


def test_a_currency_is_an_iso_code(ws):
    write(ws.path / "relreport.toml", 'currency = "pesos"')
    with pytest.raises(InputError, match='"pesos" is no currency'):
        ws.init()


def test_each_outcome_of_a_plan_has_its_sentence(reader, site):
    def answer(**options):
        site.plan(TOWN, **options)
        assert is_readable(reader.open(site, "planning"))
        return reader.answer

    add = {"recloser": 15000}
    assert "“Recloser S-2”" in answer(add=add, rank=True, improve="saidi")
    # 14,346 less 1,000 a year, times the annuity of 8.513564, less 42,000.
    assert answer(compare=ROOT / "examples/planning/alternatives.csv", cost_per_kwh=5) == (
        "The best alternative is “Loop scheme”, with a net present value of 71,622."
    )
    assert answer(add=add, target={"saidi": 1}).startswith(
        "No plan was found that takes SAIDI to 1"
    )
    assert "yearly_benefit" not in reader.tiles()
    assert answer(add=add, target={"saifi": 9}).startswith("Nothing needs doing")
    assert "within the budget" in answer(add=add, budget=0)
    assert "saves more than it costs" in answer(add=add, cost_per_kwh=0)


def test_the_pages_show_the_commands_warnings(reader, site):
    damage = write("d.csv", "sector,duration_minutes,cost_per_kw\n,0,1\n,240,8\nMills,240,9")
    site.plan(ROOT / "examples/network", {"recloser": 1000}, damage=damage)
    assert 'no load has the sector "Mills"' in reader.open(site, "planning").text("#warnings")
    assert reader.choose("lang", "es").text("#warnings").count('el sector "Mills"') == 1
    predicted = write("p.csv", "feeder,saifi\nNorth,1\nCto South,1")
    site.run(ROOT / "examples/outages.csv", ROOT / "examples/customers.csv", predicted)
    assert 'not predicted: "South"' in reader.open(site, "model").text("#warnings")
    assert 'sin previsión: "South"' in reader.open(site, "model", lang="es").text("#warnings")


def test_a_heuristic_plan_says_so(reader, site, monkeypatch):
    monkeypatch.setattr("relreport.planning.search._MIN_PROOF_WORK", 0)
    site.plan(NETWORKS / "rbts-bus2-a", {"recloser": 1}, budget=6, effort=1e-4)
    assert "heuristic" in reader.open(site, "planning").text(".opening")


def test_ageing_blocks_and_transfers(reader, site):
    options = {"records_from": 2005, "as_of": "2024-06", "repair_hours": 200}
    years = ageing(ASSETS / "transformers.csv", **options).set_index("year")
    site.ageing(ASSETS / "transformers.csv", show="fit", **options)
    expected = years.loc[2025:, "expected_failures"]  # half of 2024 would pass for a good year
    assert f"{expected[2025]:.2f} failures in 2025" in reader.open(site, "planning").answer
    for trace, name in enumerate(("expected_failures_low", "expected_failures_high")):
        assert reader.plotted("ageing", trace)["y"] == pytest.approx(years[name][1:].tolist())
    assert reader.plotted("ageing", 2)["y"] == pytest.approx(expected.tolist())
    assert len(reader.rows("units")) == years.loc[2025, "units"]

    site.blocks(ASSETS / "bridge.csv")
    assert reader.open(site, "planning").answer == "The diagram's reliability is 0.999798."
    cuts = reader.rows("cuts")
    assert cuts["probability"].tolist() == pytest.approx([1e-4, 1e-4, 1e-6, 1e-6])

    site.transfer(pair(), peak_kw=4000, average_kw=2000)
    # Opening a1 or a2 sends 3,000 kW or more through the tie; opening b1 moves nothing.
    assert "the limits are broken in 2 of 3" in reader.open(site, "planning").answer
    # Three quarters of 4,000 kW, at the root of v(1 - v) = 0.06.
    row = next(row for row in reader.cells("transfers") if row[1:3] == ["a2", "peak"])
    assert (row[3], row[4], row[6]) == ("Fails", "3,000", "0.936")
    assert is_readable(reader)
    assert reader.flaws() == []
    assert "baja tensión: far (ABC)" in reader.open(site, "planning", lang="es").text("#transfers")


def test_a_study_without_a_result_says_why_and_has_no_chart(reader, site):
    site.ageing(pd.DataFrame({"unit": ["A", "B"], "installed": [2000, 2010]}), as_of=2020)
    assert "too few failures" in reader.open(site, "planning").answer
    site.blocks(ASSETS / "bridge.csv", max_order=1)
    assert "order above 1 are left out" in reader.open(site, "planning").text("#cuts")
    assert reader.page.locator(".chart").count() == 0
    assert is_readable(reader)
    told = reader.choose("lang", "pt").text()
    assert "Com 0 falha no cadastro" in told and "Não há conjuntos de corte tão pequenos" in told


def test_markup_in_a_study_stays_text(reader, site):
    name = "<b>x</b><img src=a>%{y}"
    network = {path.stem: pd.read_csv(path).replace("N-2", name) for path in TOWN.glob("*.csv")}
    action = {"action": "recloser", "section": name, "cost": 1}
    site.plan(network, actions=pd.DataFrame([action]), cost_per_kwh=5)
    site.plan(network, compare=pd.DataFrame([action | {"alternative": name}]), cost_per_kwh=5)
    site.blocks(
        write("d.csv", f"component,from_node,to_node,reliability,{name}\n{name},source,load,0.9,")
    )
    register = pd.read_csv(ASSETS / "transformers.csv").assign(unit=lambda t: name + t["unit"])
    site.ageing(register, records_from=2005)
    reader.open(site, "planning").unfold()
    for card in ("steps", "ranking", "alternatives", "cuts", "units"):
        assert name in reader.text(f"#{card} table"), card
    assert name in reader.text("#cuts .warnings")
    assert reader.page.locator("#cuts .ytick").all_text_contents() == [name]
    assert reader.page.locator("main :is(b, img, script), .chart a").count() == 0
