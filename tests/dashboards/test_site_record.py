"""Questions, earlier totals and added outages on the site, in a real browser."""

import pytest
from browsing import NONSENSE, PAGES
from support import log, row, write


@pytest.fixture
def record(ws):
    """Totals for 2024 and January 2025, then a log whose March has an open question."""
    months = [f"2024-{n:02}" for n in range(1, 13)] + ["2025-01"]
    totals = "".join(f"{month},{8 + n % 5},0.1\n" for n, month in enumerate(months))
    days = [row(f"<b>{m}.{n}</b>", 2 * n, month=f"2025-0{m}") for m in (2, 3) for n in range(1, 11)]
    ws.ingest(
        write("totals.csv", f"Month,SAIDI (min),SAIFI\n{totals}"),
        log("a.csv", *days),
        log("b.csv", *days[:14], *days[15:]),
        customers=1000,
    )
    ws.add(
        {
            "feeder": "F1",
            "start": "2025-03-30 08:00",
            "duration_minutes": 30,
            "customers_affected": 20,
        }
    )
    ws.run()
    return ws


def test_a_question_shows_where_it_bears_in_the_readers_language(reader, record):
    reader.open(record, period="2025-02")
    assert reader.page.locator("#asking").count() == 0
    reader.choose("period", "2025-03").follow(
        "1 open question bears on this period, so its figures may change."
    )
    card = reader.text("#questions")
    assert all(
        part in card
        for part in (record.review()["question"][0], "600 customer-minutes", "<b>3.5</b>")
    )
    assert reader.flaws() == []
    assert "¿Se anuló?" in reader.open(record, "data", lang="es").text("#questions")


def test_earlier_totals_are_marked_and_every_page_makes_sense(reader, record):
    reader.open(record, period="2025-03")
    assert "10.00 a year before (earlier totals)" in reader.text(".tile[data-index=saidi_minutes]")
    assert "reported earlier" in reader.text("#cumulative") and "Dotted" in reader.text("#months")
    assert "only totals" in reader.open(record, "causes", period="2024").answer
    for name in PAGES:
        for period in ("all", "2024", "2025"):
            reader.open(record, name, period=period, feeder="F1").unfold()
            assert not NONSENSE.search(reader.text()), (name, period)


def test_zones_on_rows_kva_alone_and_a_class_of_ones_own(reader, ws):
    rows = ["<i>N</i>,F1,2025-03-14 10:00,60,200,Z9", "S,F1,2025-03-15 10:00,60,100,Tree"]
    codes = write("codes.csv", "code,class\nZ9,<b>Salt</b>")
    ws.run(log("a.csv", *rows, header="zone,feeder,start,minutes,kva,cause"), codes, customers=100)
    ws.report("2025-03")
    for page in PAGES:
        assert not NONSENSE.search(reader.open(ws, page).text("main")), page
    rows = [each.replace("03-1", "04-1") for each in rows]
    ws.run(log("b.csv", *rows, header="zone,feeder,start,minutes,customers,cause"), customers=1000)
    assert "<b>Salt</b>" in reader.open(ws, "causes", period="2025-04", zone="<i>N</i>").text(
        "#causes"
    )
