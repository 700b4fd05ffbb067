"""The site, opened from its folder in a real browser."""

import re
import shutil
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest
from browsing import NONSENSE, PAGES
from support import HEADER, ROOT, by, case, filler, log, one, real, write

from relreport.base.exports import records


def shown(row):
    """Return the headline indices as the demo's tiles should show them. Its TIU only repeats SAIDI."""
    decimals = {"saifi": 3, "saidi_minutes": 2, "caidi_minutes": 2, "maifi": 3}
    return {name: f"{row[name]:,.{n}f}" for name, n in decimals.items()} | {
        "asai": f"{row['asai']:.4%}"
    }


@pytest.mark.parametrize("name", PAGES)
def test_each_page_is_accessible_wide_and_narrow_light_and_dark(reader, demo, name):
    reader.open(demo, name)
    assert reader.answer.endswith(".")
    assert "Generated data" in reader.text("header")
    assert reader.page.locator(".chart .main-svg").count() > 0 or name == "data"
    assert reader.page.locator(".card:has(.chart):not(:has(.download))").count() == 0
    reader.unfold()
    assert reader.flaws() == []
    assert not NONSENSE.search(reader.text())
    reader.page.set_viewport_size({"width": 360, "height": 700})
    choices = "lang=es&theme=dark&zone=Sierra&period=2024&scope=all"
    reader.after(lambda: reader.page.goto(reader.page.url + choices))
    assert reader.page.get_attribute("html", "lang") == "es"
    assert reader.flaws() == []
    assert not NONSENSE.search(reader.text())


def test_the_scripts_leave_two_global_names(reader, demo):
    """The names are counted against a page that has only Plotly, and has drawn a chart."""
    bare = write("bare.html", '<script src="plotly.min.js"></script><div></div>')
    shutil.copy(demo.path / "site/plotly.min.js", ".")
    reader.base = Path.cwd().as_uri()
    reader.page.goto(bare.absolute().as_uri())
    reader.page.evaluate("async () => { await Plotly.newPlot(document.querySelector('div'), []) }")
    reader.page.wait_for_selector(".main-svg")
    given = reader.global_names()
    for name in PAGES:
        assert reader.open(demo, name).global_names() - given == {"relreport", "receive"}, name


def test_a_site_of_an_earlier_release_still_gets_new_filings_and_studies(reader, ws):
    """Its pages have no `relreport`, and read `filings` and `studies` as global names."""
    ws.run(log("log.csv", "1,A,2025-03-05 10:00,2025-03-05 11:00,1"), customers=10)
    scripts = '<script src="data/filings.js"></script><script src="data/studies.js"></script>'
    write(ws.path / "site/data.html", f'{scripts}<main aria-busy="false">Earlier</main>')
    write(ws.path / "site/parts.js", "")
    ws.report("2025-03")
    ws.blocks(ROOT / "examples/assets/bridge.csv", max_order=1)
    found = reader.open(ws, "data").page.evaluate("[filings[0].period, studies.blocks.warnings[0]]")
    assert found == ["2025-03", "Only cut sets of up to 1 component are counted, as asked."]


def test_the_filters_give_the_numbers_of_indices_and_travel_between_pages(reader, demo):
    reader.open(demo)
    assert reader.tiles() == shown(one(demo.indices("system", "all", "reportable", "2024-10")))
    year = one(demo.indices("system", "year", "all", "2023", "2023"))
    assert reader.choose("period", "2023").choose("scope", "all").tiles() == shown(year)
    before = one(demo.indices("system", "year", "all", "2022", "2022"))
    assert f"{abs(year['saidi_minutes'] - before['saidi_minutes']):.2f} min" in reader.answer
    running = by(reader.rows("cumulative"), "month", "saidi_minutes")
    assert running == pytest.approx(
        by(demo.indices("system", "ytd", to="2023"), "period", "saidi_minutes")
    )

    zones = demo.indices("zone", "year", "all", "2023", "2023")
    assert reader.choose("zone", "Costa").tiles() == shown(one(zones[zones["zone"] == "Costa"]))
    assert reader.page.url.endswith("#period=2023&scope=all&zone=Costa")
    feeders = [
        demo.indices("feeder", "year", "all", y, y).set_index("feeder") for y in ("2022", "2023")
    ]
    own = feeders[1].index.str.match("PUE|SAL")
    change = (feeders[1][["customer_minutes"]] - feeders[0][["customer_minutes"]])[own][
        "customer_minutes"
    ]
    assert reader.rows("movers")["feeder"].iloc[0] == change.idxmax()

    table = reader.follow("Feeders").rows("feeders").set_index("feeder").sort_index()
    assert table["saidi_minutes"].to_dict() == pytest.approx(
        feeders[1][own]["saidi_minutes"].to_dict()
    )
    assert feeders[1][own]["saidi_minutes"].idxmax() in reader.answer
    assert set(reader.rows("substations")["name"]) == {"Puerto", "Salinas"}
    heat = reader.rows("heat").query("feeder == 'PUE-4010'")
    months = demo.indices(feeder="PUE-4010", from_="2023", to="2023")
    assert heat["saidi_minutes"].tolist() == pytest.approx(
        months["saidi_minutes"].tolist(), abs=1e-6
    )

    reader.choose("zone", "").follow("Causes")
    causes = by(demo.indices("cause", "year", "all", "2023", "2023"), "cause", "customer_minutes")
    assert by(reader.rows("causes"), "cause", "customer_minutes") == pytest.approx(
        {k: v for k, v in causes.items() if v}
    )
    for card in ("hours", "restoration", "wordings"):
        assert reader.rows(card)["customer_minutes"].sum() == pytest.approx(
            year["customer_minutes"]
        )
    reader.page.go_back()
    assert "worst feeder" in reader.settled().answer


def test_the_table_is_searched_and_sorted_by_keyboard(reader, demo):
    reader.open(demo, "feeders", period="2025-05", scope="normalized")
    expected = demo.indices("feeder", "month", "normalized", "2025-05", "2025-05").set_index(
        "feeder"
    )
    reader.page.focus("#search")
    reader.page.keyboard.type("mirador")
    assert [row[0][:3] for row in reader.cells("feeders")] == ["MIR"] * 5
    reader.page.get_by_role("button", name="SAIFI", exact=True).focus()
    reader.page.keyboard.press("Enter")
    own = expected[expected.index.str.startswith("MIR")].sort_values("saifi", ascending=False)
    assert [row[4] for row in reader.cells("feeders")] == [f"{value:.3f}" for value in own["saifi"]]


def test_a_clicked_month_leads_to_its_rows(reader, demo):
    reader.open(demo, "feeders", period="2024", scope="normalized").follow("MIR-4040")
    assert reader.tiles() == shown(
        one(demo.indices("feeder", "year", "normalized", "2024", "2024", "MIR-4040"))
    )
    reader.click_bar("months", 19)
    assert "month=2024-08" in reader.page.url
    listed = reader.rows("outages").query("counted_customer_minutes > 0")
    explained = demo.explain("saidi", "2024-08", "normalized", "MIR-4040").query("contribution > 0")
    assert sorted(zip(listed["file"], listed["line"], strict=True)) == sorted(
        zip(explained["file"], explained["line"], strict=True)
    )
    month = one(demo.indices("feeder", "month", "normalized", "2024-08", "2024-08", "MIR-4040"))
    assert f"{month['customer_minutes']:,.0f} customer-minutes" in reader.text("#outages")
    assert re.fullmatch(r"generated-outages.csv:\d+", reader.cells("outages")[0][-1])


def test_the_outlook_the_events_and_the_verdicts_match_the_commands(reader, demo):
    outlook = one(demo.outlook().query("feeder == 'system' and index == 'saidi_minutes'"))
    told = reader.open(demo).text("#cumulative")
    assert all(f"{outlook[key]:.2f}" in told for key in ("predicted", "low", "high"))
    days = reader.open(demo, "events", period="all").rows("days")
    assert days.dropna(subset="event")["day"].tolist() == [
        str(day) for day in demo.major_days()["date"]
    ]
    keys = ["feeder", "index", "verdict"]
    verdicts = reader.open(demo, "model").rows("comparison")
    assert sorted(verdicts[keys].values.tolist()) == sorted(demo.validate()[keys].values.tolist())
    assert reader.choose("feeder", "ALA-4010").rows("schematic")["share"].sum() == pytest.approx(1)
    assert reader.rows("simulated-feeder")["share"].sum() == pytest.approx(1)


def test_the_model_page_shows_drift_and_leads_with_the_systems_own_verdict(reader, ws):
    """Forty feeders have the predicted 6 outages in 2023 and 2024, and 10 in 2025."""
    names = [f"F{n}" for n in range(40)]
    rows = [
        f"{name},{datetime(year, 1, 1, 10) + timedelta((9 * n + 37 * k) % 365)},60,100"
        for year, count in ((2023, 6), (2024, 6), (2025, 10))
        for n, name in enumerate(names)
        for k in range(count)
    ]
    write(ws.path / "relreport.toml", "[major_events]\ndays = []")
    ws.ingest(pd.DataFrame({"feeder": names, "customers_served": 100}))
    ws.ingest(pd.DataFrame({"feeder": names, "saifi": 6}))
    ws.ingest(log("log.csv", *rows, header="feeder,start,minutes,customers"), covers="2023..2025")
    ws.validate(to="2024")
    ws.run()
    assert reader.open(ws, "model").answer == (
        "The latest twelve months contradict the model for the system as a whole:"
        " SAIFI was 1.67 times the prediction."
    )
    assert reader.plotted("drift", 1)["y"] == pytest.approx([1, 1, 10 / 6])
    assert by(reader.rows("drift"), "last_month", "verdict") == {
        "2024-12": "consistent",
        "2025-12": "too_low",
    }


def test_a_restoration_curve_follows_its_steps(reader, ws):
    ws.init(customers=1000)
    write(
        ws.path / "relreport.toml", "customers = 1000\nmajor_events.days = [2025-03-01, 2025-03-02]"
    )
    ws.run(
        log(
            "storm.csv",
            "1,A,2025-03-01 22:00,2025-03-02 01:00,100",
            "2,B,2025-03-02 00:00,2025-03-02 04:00,50",
        )
    )
    assert by(reader.open(ws, "events").rows("curve"), "moment", "customers_off") == {
        "2025-03-01 22:00:00": 100, "2025-03-02 00:00:00": 150, "2025-03-02 01:00:00": 50, "2025-03-02 04:00:00": 0,
    }  # fmt: skip
    # 100 × 180 + 50 × 240 customer-minutes; under 15 customers four hours after the peak.
    assert reader.cells("events") == [["1 Mar 2025 to 2 Mar 2025", "150", "30,000", "150", "4.0"]]


def test_markup_stays_text(reader, ws):
    case(ws, "markup-in-text", name="<i>Co</i> %{x}")
    odd = ["</script><i>a+b&c</i>", "__proto__", "=1+1"]
    ws.ingest(
        log(
            "more.csv",
            *(f"{n}9,{name},2025-03-07 10:00,2025-03-07 11:00,1" for n, name in enumerate(odd)),
        )
    )
    write("counts.csv", "feeder,zone,customers_served\n=1+1,<b>Z</b>,5")
    ws.run("counts.csv")
    names = set(ws.indices(period="all")["feeder"])
    assert {*odd, "<b>North</b>"} <= names
    for name in PAGES:
        reader.open(ws, name)
        assert reader.text(".brand") == "<i>Co</i> %{x}"
        assert (
            reader.page.locator("main :is(b, i:not(.swatch), img, script), .chart a").count() == 0
        )
    reader.open(ws, "feeders")
    assert {row[0] for row in reader.cells("feeders")} == names
    assert "<b>North</b>" in reader.page.locator("#contributions .ytick").all_text_contents()
    assert "'=1+1" in set(reader.rows("feeders")["feeder"])
    assert "'=1+1" in set(pd.read_csv(ws.path / "site/marts/feeders_latest.csv")["feeder"])
    links = reader.page.eval_on_selector_all(
        "#feeders td a", "all => all.map(a => [a.text, a.href])"
    )
    assert len(links) == len(names)
    for name, address in links:
        assert name in reader.after(partial(reader.page.goto, address)).answer
        assert reader.cells("outages")
    assert "in zone <b>Z</b>" in reader.open(ws).choose("zone", "<b>Z</b>").answer
    causes = set(ws.explain()["cause"].dropna())
    assert {
        each.removeprefix("'") for each in reader.open(ws, "causes").rows("wordings")["wording"]
    } == causes


def test_missing_is_a_gap_and_a_quiet_month_is_zero(reader, ws):
    ws.ingest(
        log("a.csv", "1,A,2025-01-05 10:00,2025-01-05 11:00,10"),
        customers=100,
        covers="2025-01..2025-02",
    )
    ws.run(log("b.csv", "2,A,2025-04-05 10:00,2025-04-05 10:30,10"), covers="2025-04")
    assert reader.open(ws).plotted("months")["y"] == [6, 0, None, 3]
    assert reader.page.locator("#months .annotation").all_text_contents() == ["no data"]
    assert "partial" in reader.text(".opening")
    assert reader.open(ws, "feeders").plotted("heat")["z"] == [[6, 0, None, 3]]
    for name in ("index", "feeders", "causes", "events"):
        assert reader.open(ws, name, period="2025-03").answer == "In March 2025, there is no data."
    assert "3 of 4 months are complete" in reader.open(ws, "data").answer
    assert "nothing called “1999”" in reader.open(ws, period="1999").text("[role=alert]")


def test_a_workspace_with_little_in_it_says_what_to_add(reader, ws):
    def texts():
        ws.publish()
        found = {name: reader.open(ws, name).text() for name in PAGES}
        assert not any(NONSENSE.search(text) for text in found.values())
        return found

    ws.init()
    assert "relreport run FILE" in texts()["index"]
    ws.ingest(log("log.csv", "2025-03-01 10:00,60,5", header="start,minutes,customers"))
    found = texts()
    assert "300 customer-minutes" in found["index"]
    assert "--customers" in found["index"]
    assert "--map feeder=COLUMN" in found["feeders"]
    assert "no data from a year before" in found["index"]
    assert "the whole system had 300 customer-minutes" in found["feeder"]
    assert "log.csv:2" in found["feeder"]
    assert "--map cause=COLUMN" in found["causes"]
    assert "30 days" in found["events"]
    assert "--network" in found["model"]


def test_spanish_and_the_rulebook_set_names_units_and_formats(reader, ws):
    ws.run(
        log("a.csv", "1,A,2025-03-05 10:00,2025-03-05 11:30,2000"),
        customers=2000,
        covers="2025-03",
        rules="aneel",
        language="es",
    )
    assert reader.open(ws).answer == "En marzo de 2025, el DEC fue de 1,500 h."
    for_excel = pd.read_csv(reader.download("#months .download"), sep=";", dtype=str)
    assert one(for_excel)["asai"].startswith("0,99798")  # 1 - 1.5 / 744 hours
    (row,) = reader.open(ws, "feeder").cells("outages")
    assert row == ["5 mar 2025 10:00", "180.000", "Desconocida", "90,0", "2.000", "1", "a.csv:2"]
    assert (
        reader.after(lambda: reader.page.select_option("#lang", "en")).follow("Overview").answer
        == "In March 2025, DEC was 1.500 h."
    )


def test_a_draft_is_marked_once_its_months_have_changed(reader, ws):
    def status():
        return [row[1] for row in reader.open(ws, "data").cells("filings")]

    ws.run(log("log.csv", "1,A,2025-03-05 10:00,2025-03-05 11:00,1"), customers=10)
    ws.report("2025-03")
    ws.publish()
    assert status() == ["Draft"]
    ws.run(log("late.csv", "1,A,2025-03-05 10:00,2025-03-05 12:00,1"))
    assert status() == ["Old draft"]
    ws.report("2025-03", current=True)
    assert status() == ["Draft"]


def test_findings_filings_and_restatements_are_shown_without_customer_ids(reader, ws):
    rows = [
        f"{row},ACCT-{n}"
        for n, row in enumerate(
            [
                "1,A,2025-03-05 10:00,2025-03-05 11:00,1",
                "2,A,2025-03-06 10:00,,1",
                "3,A,2025-03-07 10:00,2025-03-07 09:00,1",
                *filler(20),
            ]
        )
    ]
    ws.run(log("log.csv", *rows, header=f"{HEADER},customer_id"), customers=10, covers="2025-03")
    workbook = Path(ws.close("2025-03")["file"].iloc[1])
    assert (
        reader.open(ws, "data").download("#filings a >> text=Excel").read_bytes()
        == workbook.read_bytes()
    )
    assert [row[:3] for row in reader.cells("unsettled")] == [
        ["log.csv", "3", "Open"],
        ["log.csv", "4", "Rejected"],
    ]
    ws.run(
        log(
            "late.csv",
            "1,A,2025-03-05 10:00,2025-03-05 12:00,1,ACCT-0",
            "<b>B1</b>,B,2025-03-09 10:00,2025-03-09 10:30,1,ACCT-99",
            header=f"{HEADER},customer_id",
        )
    )
    restated = (
        reader.open(ws, "data")
        .rows("restatements")
        .query("index == 'saidi_minutes' and feeder == 'system'")
    )
    assert restated[["filed", "current"]].values.tolist() == [[6, 15]]
    reader.page.set_viewport_size({"width": 390, "height": 800})
    reader.unfold()
    cells = reader.cells("restatements")
    assert cells[0] == ["SAIDI (min)", "6.00", "15.00"]
    assert [row[0] for row in cells[-2:]] == ["A", "B"]
    said = reader.page.locator("#restatements li").all_text_contents()
    assert len(said) == len(set(said))
    assert said[-2:] == [
        "1 · A · 5 Mar 2025 10:00: changed (+60 customer-minutes)",
        "<b>B1</b> · B · 9 Mar 2025 10:00: added (+30 customer-minutes)",
    ]
    overflowing = "all => all.filter(each => each.scrollWidth > each.clientWidth).length"
    assert reader.page.eval_on_selector_all("#restatements .rows", overflowing) == 0
    assert reader.flaws() == []
    assert not any(b"ACCT-" in path.read_bytes() for path in (ws.path / "site").rglob("*.*"))
    with ZipFile(workbook) as packed:
        assert not any(b"ACCT-" in packed.read(name) for name in packed.namelist())


def test_a_link_leads_to_another_periods_rejected_row_and_its_remedy(reader, ws):
    rows = ["1,A,2025-02-07 10:00,2025-02-07 09:00,1", *filler(20)]
    ws.run(log("log.csv", *rows), customers=10, covers="2025-02..2025-03", language="es")
    assert "no hay filas rechazadas" in reader.open(ws, "data", period="2025-03").answer
    reader.follow("Hay una fila rechazada o abierta en otro periodo.")
    assert "corrija la fecha de fin" in reader.text("#findings")


def test_five_thousand_feeders_load_on_demand(reader, ws):
    starts = (datetime(2015, 1, 1) + timedelta(hours=4.38 * n) for n in range(20_000))
    rows = (
        f"F{n % 5000},{start:%Y-%m-%d %H:%M},{6 + n % 97},{1 + n % 89}"
        for n, start in enumerate(starts)
    )
    counts = log(
        "counts.csv",
        *(f"F{n},Z{n % 20},1000" for n in range(5000)),
        header="feeder,zone,customers_served",
    )
    ws.run(counts, log("log.csv", *rows, header="feeder,start,duration_minutes,customers_affected"))

    def loaded():
        return sum(
            (ws.path / "site" / name).stat().st_size
            for name in reader.requests
            if name != "plotly.min.js"
        )

    assert reader.open(ws).rows("movers").shape[0] == 10
    assert loaded() < 1_000_000
    assert not [name for name in reader.requests if "/feeder" in name or "/outages" in name]
    year = one(ws.indices("feeder", "year", "reportable", "2020", "2020", "F1234"))
    assert (
        f"{year['saidi_minutes']:.2f}"
        == reader.open(ws, "feeder", feeder="F1234", period="2020").tiles()["saidi_minutes"]
    )
    assert (
        loaded()
        < sum(path.stat().st_size for path in (ws.path / "site/data").glob("feeders_*")) / 50
    )


def test_fitchburg_shows_its_published_days(reader, ws):
    ws.run(real("massachusetts/fitchburg-2013-2018.csv"), customers=29232)
    assert reader.open(ws).tiles()["saidi_minutes"] == "106.57"
    assert "With nothing left out, SAIDI was 168.65 min" in reader.text("#left-out")
    assert "major event days (3 Nov 2018)" in reader.choose("period", "2018-11").text("#left-out")
    reader.choose("period", "latest").follow("Count everything")
    assert reader.tiles()["saidi_minutes"] == "168.65"
    assert [row["event"] for row in records(reader.follow("Major events").rows("events"))] == [
        "2018-11-03",
        "2018-10-16",
        "2018-09-27",
        "2018-01-23",
    ]
    assert "11.01 min" in reader.text("#days")
