"""`Workspace.figure`: the plotted numbers against arithmetic, and its page in a browser."""

import subprocess
import sys

import plotly.graph_objects as go
import pytest
from support import HEADER, log, write

from relreport import InputError
from relreport.domain.indices import INDICES

NAMES = ["monthly", "year-to-date", "feeders", "causes", "major-days", "validation"]
MARKUP = "<a href='x'>N</a> %{y} $1$"


@pytest.fixture
def utility(ws):
    """400 customers. December and January have outages, February is quiet, March has no file, and
    April's file is partial. Customer-minutes: 6,000 in December, 1,200 + 600 in January and 400
    in April.
    """
    header = f"{HEADER},cause"
    write("counts.csv", "feeder,zone,customers_served\n101,East,100\n7,West,300")
    winter = log(
        "winter.csv",
        "1,101,2024-12-05 10:00,2024-12-05 11:00,100,Tree",
        "2,7,2025-01-05 10:00,2025-01-05 12:00,10,Lightning",
        "3,101,2025-01-09 10:00,2025-01-09 10:30,20,Planned",
        header=header,
    )
    ws.ingest("counts.csv")
    ws.ingest(winter, covers="2024-12..2025-02")
    april = log("april.csv", "4,7,2025-04-05 10:00,2025-04-05 10:40,10,Tree", header=header)
    ws.ingest(april, source="other")  # the first source lacks April, which makes it partial
    return ws


def test_maifi_is_not_drawn_as_zero_before_the_log_records_it(utility):
    with pytest.raises(InputError, match="records no momentary"):
        utility.figure("monthly", "maifi")
    utility.ingest(log("may.csv", "5,7,2025-05-05 10:00,2025-05-05 10:01,40"), covers="2025-05")
    drawn = [y for trace in utility.figure("monthly", "maifi").data for y in trace.y or ()]
    assert [y for y in drawn if y is not None and y == y] == [40 / 400]


def settings(ws, text):
    path = ws.path / "relreport.toml"
    write(path, f"{text}\n{path.read_text(encoding='utf-8')}")


def subtitle(figure):
    return figure.layout.title.subtitle.text.replace("<br>", " ")


def bars(figure):
    return list(zip(figure.data[0].y, figure.data[0].x, strict=True))


def test_a_missing_month_is_a_gap_a_quiet_one_zero_and_a_partial_one_hatched(utility):
    figure = utility.figure("monthly")
    assert isinstance(figure, go.Figure)
    (trace,) = figure.data
    assert trace.x == ("2024-12", "2025-01", "2025-02", "2025-03", "2025-04")
    assert trace.y == (6000 / 400, 1800 / 400, 0, None, 400 / 400)
    assert trace.marker.pattern.shape == ("", "", "", "", "/")
    assert [(note.x, note.text) for note in figure.layout.annotations] == [(3, "no data")]
    assert figure.layout.yaxis.rangemode == "tozero"
    assert subtitle(figure).startswith("December 2024 to April 2025. Scope: all interruptions")


def test_the_options_are_those_of_indices(utility):
    one = utility.figure("monthly", "SAIFI", scope="unplanned", to="2025-01", feeder="101")
    assert (one.data[0].y, one.layout.title.text) == ((1, 0), "SAIFI by month: 101")
    zones = utility.figure("monthly", by="zone", period="year")
    assert {trace.name: trace.y for trace in zones.data} == {
        "East": (6000 / 100, 600 / 100),
        "West": (0, pytest.approx(1600 / 300)),
    }


def test_each_year_runs_from_its_start_towards_its_limit(utility):
    settings(utility, 'targets = [{ index = "saidi_minutes", limit = 9 }]')
    figure = utility.figure("year-to-date", scope="reportable")
    before, now, limit = figure.data
    assert [note.x for note in figure.layout.annotations] == ["Mar"]
    assert (before.name, before.x, before.y) == ("2024", ("Dec",), (15,))
    assert (now.name, now.y) == ("2025", (4.5, 4.5, None, 5.5))
    assert now.marker.symbol[1::2] == ("circle", "circle-open")
    assert limit.y == (9, 9)
    (feeder,) = utility.figure("year-to-date", scope="reportable", from_="2025-02", feeder="7").data
    assert feeder.y[0] == 1200 / 300


def test_feeders_and_causes_are_ranked(utility):
    feeders = utility.figure("feeders")
    assert bars(feeders) == [("101", 6600 / 100), ("7", pytest.approx(1600 / 300))]
    assert (feeders.layout.yaxis.type, feeders.layout.xaxis.range[0]) == ("category", 0)
    assert utility.figure("feeders", "asai").data[0].y == ("101", "7")  # the lowest is the worst
    assert bars(utility.figure("causes")) == [
        ("Vegetation", 6400),
        ("Weather", 1200),
        ("Planned", 600),
    ]
    assert bars(utility.figure("causes", "saifi", feeder="7"))[0] == ("Weather", 10 / 300)


def test_days_stand_against_their_threshold(utility):
    settings(utility, "major_events.threshold_minutes = 10")
    figure = utility.figure("major-days", to="2025-04")
    days, major, threshold = figure.data
    assert {day: value for day, value in zip(days.x, days.y, strict=True) if value} == {
        "2024-12-05": 15,
        "2025-01-05": 3,
        "2025-01-09": 1.5,
        "2025-04-05": 1,
    }
    assert (major.x, major.y) == (("2024-12-05",), (15,))
    assert threshold.y == (*[10] * 6, None, None, 10, 10)
    assert [note.x for note in figure.layout.annotations] == ["2025-03-15"]


def test_the_model_is_compared_over_the_complete_months(utility):
    utility.ingest(write("model.csv", "feeder,saifi,saidi_minutes\n101,1,40\n7,1,80"))
    figure = utility.figure("validation", scope="all")
    points = [trace for trace in figure.data if "markers" in trace.mode]
    found = sorted(pair for trace in points for pair in zip(trace.x, trace.y, strict=True))
    assert [observed for _, observed in found] == [6600 / 100, 1200 / 300]
    # A quarter of a year: 90 days of 365, or 3 months of 12.
    assert [predicted for predicted, _ in found] == pytest.approx([40 / 4, 80 / 4], rel=0.02)
    assert "December 2024 to February 2025" in subtitle(figure)


def test_the_language_and_the_rulebook_set_names_and_units(utility):
    utility.init(rules="aneel", language="es")
    figure = utility.figure("monthly", "dec")
    assert figure.data[0].y[0] == 15 / 60
    assert (figure.layout.title.text, figure.layout.yaxis.title.text) == ("DEC por mes", "DEC (h)")
    assert figure.data[0].hovertext[0].endswith("diciembre de 2024<br>DEC: 0,250 h")


def test_every_index_can_be_drawn(ws):
    write("counts.csv", "feeder,customers_served,kva_served\nA,10,500")
    row = "1,A,2025-03-05 10:00,2025-03-05 11:00,1,50,C1"
    momentary = "2,A,2025-03-06 10:00,2025-03-06 10:01,1,50,C1"
    ws.ingest("counts.csv", log("log.csv", row, momentary, header=f"{HEADER},kva,customer_id"))
    expected = ws.indices("system").iloc[0]
    for index in INDICES:
        assert ws.figure("monthly", index).data[0].y == (expected[index],)
        for name in ("year-to-date", "feeders", "causes"):
            assert ws.figure(name, index).data


def test_without_customer_counts_the_sums_stand_in(ws):
    ws.ingest(log("log.csv", "2025-03-01 10:00,60,5", header="start,minutes,customers"))
    assert ws.figure("monthly").data[0].y == (300,)
    assert "30 days" in subtitle(ws.figure("major-days"))
    with pytest.raises(InputError, match="needs a customer count"):
        ws.figure("monthly", "saidi")
    with pytest.raises(InputError, match="--map feeder=COLUMN"):
        ws.figure("feeders")


def test_what_cannot_be_drawn_says_what_to_do(utility):
    for name, options, advice in [
        ("montly", {}, 'Did you mean "monthly"'),
        ("monthly", {"index": "sadi"}, "Choose from: saifi"),
        ("monthly", {"period": "all"}, "Choose from: month, quarter"),
        ("monthly", {"from_": "2025-03", "to": "2025-03"}, "Files cover: 2024-12..2025-02"),
        ("monthly", {"feeder": "8"}, 'no feeder "8"'),
        ("monthly", {"by": "substation"}, "the column substation"),
        ("year-to-date", {"by": "feeder"}, "Name it with --feeder"),
        ("feeders", {"feeder": "7"}, "Leave it out"),
        ("major-days", {"scope": "all"}, "Leave it out"),
        ("major-days", {"index": "saifi"}, "measured in saidi_minutes"),
        ("validation", {}, "--network"),
    ]:
        with pytest.raises(InputError, match=advice):
            utility.figure(name, **options)


def test_an_empty_workspace_says_where_to_start(ws):
    ws.init(customers=10)
    for name in NAMES:
        with pytest.raises(InputError, match="relreport run FILE"):
            ws.figure(name)
    ws.ingest(log("quiet.csv"), covers="2025-03")
    assert ws.figure("monthly").data[0].y == (0,)
    with pytest.raises(InputError, match="no causes"):
        ws.figure("causes")


def test_plotly_is_imported_only_for_a_figure():
    code = "import sys, relreport.workspace, relreport.cli; sys.exit('plotly' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0


def test_the_command_refuses_a_file_that_is_no_page(cli, utility):
    outcome = cli("figure", "monthly", "--out", "saidi.png")
    assert (outcome.status, "saidi.html" in outcome.err) == (2, True)


@pytest.mark.parametrize("name", NAMES)
def test_the_page_opens_offline_and_keeps_markup_as_text(cli, reader, ws, tmp_path, name):
    rows = [
        f"{n},{feeder},2025-03-05 10:00,2025-03-05 11:00,9" for n, feeder in enumerate([MARKUP, 7])
    ]
    write("counts.csv", f"feeder,customers_served\n{MARKUP},10\n7,20")
    write("model.csv", f"feeder,saifi\n{MARKUP},1\n7,1")
    ws.ingest("counts.csv", "model.csv", name=MARKUP)
    ws.ingest(log("log.csv", *rows), covers="2025-03")
    index = ["--index", "saifi"] if name == "validation" else []
    assert cli("figure", name, *index, "--out", "page.html").status == 0
    page, reader.base = reader.page, tmp_path.as_uri()
    page.goto((tmp_path / "page.html").as_uri())
    assert page.text_content(".gtitle-subtitle").startswith(MARKUP)
    assert page.locator(".main-svg a, [data-title^=Share]").count() == 0
    if name == "feeders":
        assert set(page.locator(".ytick").all_text_contents()) == {MARKUP, "7"}
