"""The links that a served site has to the workbench, in a real browser."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from browsing import NONSENSE, PAGES
from support import filler, log

from relreport.base.languages import LANGUAGES
from relreport.domain.language import catalogue
from relreport.domain.sentences import texts

COMMAND = re.compile(r"relreport [a-z]+\b|(?<![\w-])--[a-z]|\.toml")


@pytest.fixture
def reader(reader):
    return reader.without_charts()


def listed(ws, address):
    """Return the outages that an address of the workbench stands for."""
    assert urlsplit(address).path == "work/outages"
    query = parse_qs(urlsplit(address).query)
    asked = [query.get(name, [None])[0] for name in ("from", "to", "feeder", "scope")]
    return ws.outages(*asked, dict(each.split("=", 1) for each in query.get("where", [])))


def test_the_header_has_what_a_role_may_open(reader, demo):
    assert reader.open(demo, "data").links("body") == []
    reader.served_to("viewer").open(demo, "data", lang="es")
    assert reader.links("header") == [
        f"work/{page}?lang=es" for page in ("review", "outages", "close")
    ]
    assert {urlsplit(each).path for each in reader.links()} == {"work/outages"}
    reader.page.set_viewport_size({"width": 390, "height": 800})
    reader.served_to("analyst", "<b>Ana</b>").open(demo, "data", theme="dark")
    pages = ("account", "files", "review", "outages", "close", "settings")
    assert reader.links("header") == [f"work/{page}?lang=en&theme=dark" for page in pages]
    assert reader.text("header .user") == "<b>Ana</b>"
    assert reader.flaws() == []


@pytest.mark.parametrize(
    ("page", "choices", "cards"),
    [
        ("index", {"period": "2024-Q3", "zone": "Costa"}, ["months", "cause-changes", "movers"]),
        ("feeders", {"period": "2024-08", "zone": "Sierra", "scope": "all"}, ["feeders", "zones"]),
        ("feeder", {"period": "2024", "feeder": "MIR-4040", "scope": "normalized"}, ["causes"]),
        ("events", {"period": "2024", "zone": "Costa"}, ["events"]),
    ],
)
def test_a_row_leads_to_the_outages_that_add_up_to_it(reader, demo, page, choices, cards):
    reader.served_to("viewer").open(demo, page, **choices).unfold()
    for card in cards:
        found = listed(demo, reader.links(f"#{card} tbody")[0])["customer_minutes"].sum()
        row = reader.rows(card).iloc[0]
        assert found > 0 and found == pytest.approx(row["customer_minutes"]), card


def test_a_keyboard_reaches_a_days_outages(reader, demo):
    reader.served_to("viewer").open(demo, "events", period="2024")
    reader.page.press("#days summary", "Enter")
    link = reader.page.locator("#days tbody a").first
    worst = reader.rows("days").sort_values("measure")["day"].iloc[-1]
    assert link.get_attribute("aria-label") == f"See the outages: {reader.cells('days')[0][0]}"
    assert set(listed(demo, link.get_attribute("href"))["start"].astype(str).str[:10]) == {worst}


def test_each_command_gives_way_to_its_action(reader, ws):
    rows = ["1,,2025-03-07 10:00,2025-03-07 09:00,1", "2,,2025-03-08 10:00,2025-04-28 09:00,1"]
    ws.run(log("log.csv", *rows, *filler(20)), covers="2025-03")
    question = ws.review()["question"][0]
    offered = {
        "index": {"files"},
        "feeder": {"files", "model"},
        "causes": {"files", "review#causes"},
        "events": {"files"},
        "model": {"model"},
        "data": {"files", f"review#{question}", "review#rows", "close?period=2025-03"},
    }
    reader.served_to("approver")
    for page in PAGES:
        text = reader.open(ws, page).text()
        actions = {re.sub(r"^work/|[?&]lang=en", "", each) for each in reader.links()}
        assert offered.get(page, set()) <= actions, page
        assert not NONSENSE.search(text)
        assert bool(COMMAND.search(text)) == (page == "planning"), page
    reader.served_to("viewer").open(ws, "data")
    assert not COMMAND.search(reader.text())
    assert {urlsplit(each).path for each in reader.links()} == {"work/outages"}


def test_no_text_keeps_its_command_or_loses_what_it_found(reader, demo):
    def kept(phrases):
        script = "all => all.map(each => relreport.workbench.withoutCommands(each)[0])"
        return reader.page.evaluate(script, phrases)

    reader.served_to("analyst").open(demo, "data")
    for language in LANGUAGES:
        phrasing = texts(language)
        notes = [text.replace("{option}", "--map a=b") for text in phrasing["notes"].values()]
        advice = [*phrasing["advice"].values(), *phrasing["remedies"].values()]
        assert [each for each in kept(notes + advice) if COMMAND.search(each)] == []
        assert all(after[:10] == text[:10] for text, after in zip(notes, kept(notes), strict=True))
    own = '"a. --b.csv" has 1.5 rows, such as "x". Are they "doubles?'
    assert kept([f"{own} Give --style rows."]) == [own]

    site = catalogue("en", "relreport.dashboards")
    with_commands = {
        f"{section}_{name}"
        for section in site.keys() - {"served", "planning", "to_run"}
        for name, text in site[section].items()
        if re.search(r"`relreport |--[a-z]", text)
    }
    assert with_commands - site["served"].keys() == {"data_how_to_answer"}  # which is not shown
