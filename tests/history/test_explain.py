import pytest
from support import by, case, log, one, write

from relreport import InputError
from relreport.domain.indices import INDICES


@pytest.mark.parametrize("name", ["one-feeder-year", "reclosing", "per-customer"])
def test_the_parts_add_up_to_every_index(ws, name):
    case(ws, name)
    figures = one(ws.indices(period="all"))
    for index in INDICES:
        parts = ws.explain(index, feeder=figures["feeder"])
        if figures[index] is None:
            assert "undefined" in parts.attrs["notes"][2]
        else:
            assert parts["contribution"].sum() == pytest.approx(figures[index]), index


def test_rows_come_by_size_with_their_lines_and_rules(cli, ws):
    case(ws, "on-the-threshold")
    rows = ws.explain("saidi", "2025-03")
    assert rows[["line", "state"]].values.tolist() == [
        [4, "counted"],
        [3, "left_out"],
        [2, "left_out"],
    ]
    assert by(rows, "line", "rule") == {4: None, 2: "momentary", 3: "momentary"}
    assert (
        "customers_interrupted / customers_served = 100 / 1,000 = 0.1"
        in cli("explain", "SAIFI", "2025-03").out
    )


def test_groups_and_periods(ws):
    counts = write(
        "n.csv",
        "feeder,zone,substation,customers_served\nA,Norte,S,100\nB,Norte,T,300\nC,Sur,T,600",
    )
    rows = [
        "A,2024-12-01 10:00,10,50,tree",
        "B,2025-01-01 10:00,20,30,planned",
        "C,2025-02-01 10:00,30,60,tree",
    ]
    ws.ingest(counts, log("log.csv", *rows, header="feeder,start,minutes,customers,cause"))

    def saidi(period, **group):
        return ws.explain("saidi", period, **group)["contribution"].sum()

    assert saidi("all", zone="norte") == pytest.approx(1100 / 400)
    assert saidi("ytd:2025-02", substation="T") == pytest.approx(2400 / 900)
    assert saidi("rolling12:2025-01", cause="vegetation") == pytest.approx(0.5)
    assert saidi("2025-Q1", feeder="c", cause="vegetation") == pytest.approx(3)
    unplanned = ws.explain("saidi", "2025", "unplanned")
    assert by(unplanned, "rule", "left_out") == {None: None, "planned": pytest.approx(0.6)}
    with pytest.raises(InputError, match='"Norte", "Sur"'):
        saidi("all", zone="Este")
    with pytest.raises(InputError, match="no figure for 2020"):
        saidi("2020")
