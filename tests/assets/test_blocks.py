"""Block diagrams, against published answers, closed forms and the listing of every state."""

import math
from fractions import Fraction

import diagrams
import numpy as np
import pandas as pd
import pytest
from diagrams import diagram
from pytest import approx
from support import by, one, printed, write

from relreport import InputError, blocks
from relreport.assets import conditioning
from relreport.base.table_schemas import typed
from relreport.intake.tables import read_table

YEAR = 8760
BRIDGE = ("A source x", "B source y", "C x load", "D y load", "E x y")
PAIR = ("A source load", "B source load")
SERIES = ("A source x", "B x y", "C y load")


@pytest.fixture(autouse=True)
def _frames_skip_the_reader(monkeypatch):
    """Skip the parsing of these clean frames, which takes far longer than solving them."""

    def read(source, name, schema, vocabulary, findings, options):
        if isinstance(source, pd.DataFrame):
            return typed(name, source, schema, findings)
        return read_table(source, name, schema, vocabulary, findings, options)

    monkeypatch.setattr("relreport.studies.assets.read_table", read)


def cut_sets(table, **options):
    return {frozenset(name.split(" + ")) for name in blocks(table, "cuts", **options)["cut_set"]}


def sets(text):
    return set(map(frozenset, text.split()))


def test_the_bridge():
    table = diagram(*BRIDGE, reliability=0.99)
    row = one(blocks(table))
    assert row["reliability"] == printed("0.99979805")
    assert row["approximate_unreliability"] == approx(2e-4 + 2e-6)
    assert (row["failure_rate"], row["availability"], row["mtbf_years"]) == (None,) * 3
    assert cut_sets(table) == sets("AB CD AED BEC")
    assert blocks(table, "cuts")["probability"].tolist() == approx([1e-4, 1e-4, 1e-6, 1e-6])
    # E is critical when only A and D work, or only B and C.
    importance = by(blocks(table, "components"), "component", "importance")
    assert importance["E"] == approx(2 * (0.99 * 0.01) ** 2)


@pytest.mark.parametrize(
    "table",
    [
        diagram(
            *("A source x", "C x load", "B source y", "D y z", "E z load", "F x z"),
            reliability=0.99,
            one_way=[False] * 5 + [True],
        ),
        diagram(  # as its three paths, with A and E on two of them
            *("A source p", "C p load", "B source q", "D q r", "E r load", "F s t"),
            *("A source s", "E t load"),
            reliability=[0.99] * 6 + [None] * 2,
        ),
    ],
)
def test_the_six_cuts(table):
    assert cut_sets(table) == sets("AB AD AE CE BCF CDF")
    bounded = blocks(table, max_order=2)
    assert one(bounded)["reliability"] == printed("0.999602")
    assert one(bounded)["approximate_unreliability"] == approx(0.0004)
    assert "up to 2 components" in bounded.attrs["notes"][0]


def test_two_in_parallel():
    row = one(blocks(diagram(*PAIR, failure_rate=1.956, repair_hours=79 / 60)))
    assert (row["failure_rate"], row["repair_hours"] * 60) == (printed("0.00115"), printed("39.5"))
    assert row["mtbf_years"] == approx(1.5 / 1.956)


@pytest.mark.parametrize("repair_hours", [None, 10])
def test_three_lines_through_two_seasons(repair_hours):
    table = diagram(
        *SERIES,
        failure_rate=[0.5, 0.2857, 0.5882],
        adverse_rate=[0.1111, 0.3571, 0.353],
        maintenance_rate=[0.6667, 0.2143, 0.353],
        adverse_months=[4, None, None],
        repair_hours=repair_hours,
    )
    assert by(blocks(table, "components"), "component", "failure_rate") == dict(
        zip("ABC", map(printed, ("0.3704", "0.3095", "0.5098")), strict=True)
    )
    row = one(blocks(table))
    assert row["failure_rate"] == printed("1.1897")
    assert row["rate_with_maintenance"] == printed("2.424")
    assert row["repair_hours"] == (repair_hours and approx(10))
    assert one(blocks(table, scope="all"))["failure_rate"] == printed("2.424")


def test_a_series_and_its_long_outages():
    rates, hours = np.array([0.5, 0.02, 0.1]), np.array([4, 100, 12])
    row = one(blocks(diagram(*SERIES, failure_rate=rates, repair_hours=hours), over_hours=8))
    long = rates @ np.exp(-8 / hours)
    assert row["failure_rate"] == approx(0.62) == row["exact_failure_rate"]
    assert row["repair_hours"] == approx(5.2 / 0.62)
    assert (row["chance_over"], row["yearly_chance_over"]) == approx(
        (long / 0.62, 1 - np.exp(-long))
    )
    assert (row["reliability"], row["mtbf_years"]) == approx((math.exp(-0.62), 1 / 0.62))


def test_a_repairable_unit_tends_to_its_availability():
    fails, mends = 30 / YEAR, 1 / 50
    row = one(blocks(diagram("A source load", failure_rate=30, repair_hours=50), mission_hours=20))
    both = fails + mends
    assert row["point_availability"] == approx((mends + fails * math.exp(-both * 20)) / both)
    assert row["availability"] == approx(mends / both)


def test_k_of_n_and_standby():
    def block(**columns):
        return one(blocks(diagram("A source load", **columns)))

    assert block(reliability=0.9, units=3, needed=2)["reliability"] == approx(0.972)
    assert block(failure_rate=2, units=100, needed=50)["mtbf_years"] == approx(
        sum(1 / (2 * n) for n in range(50, 101))
    )
    spared = block(failure_rate=0.5, units=3, standby=True)
    assert (spared["reliability"], spared["mtbf_years"]) == approx((math.exp(-0.5) * 1.625, 6))
    # With one cold spare the states weigh 1, x and x² / 2, for x = λr.
    x = 2 * 438 / YEAR
    spared = block(failure_rate=2, repair_hours=438, units=2, standby=True)
    assert (spared["failure_rate"], spared["repair_hours"]) == approx((2 * x / (1 + x), 219))
    assert spared["point_availability"] == approx((1 + x) / (1 + x + x * x / 2))


@pytest.mark.parametrize(
    "weather", [{}, {"adverse_rate": 40, "normal_hours": 200, "adverse_hours": 2}]
)
def test_a_block_of_two_is_two_rows(weather):
    figures = {"failure_rate": 2, "repair_hours": 30, "maintenance_rate": 1, "maintenance_hours": 8}
    names = ["reliability", "failure_rate", "repair_hours", "availability", "mtbf_years"]
    as_block = one(blocks(diagram("A source load", units=2, needed=1, **figures, **weather))[names])
    assert as_block == approx(one(blocks(diagram(*PAIR, **figures, **weather))[names]))


@pytest.mark.parametrize("seed", range(30))
def test_random_diagrams_equal_state_enumeration(seed):
    table = diagrams.random_diagram(seed)
    units, states = table.dropna().set_index("component"), diagrams.failing_states(table)
    rates, hours = units["failure_rate"], units["repair_hours"]
    down = (rates * hours / (YEAR + rates * hours)).to_dict()
    failed = (1 - np.exp(-rates)).to_dict()
    available = 1 - sum(diagrams.chance(out, down) for out in states)
    recoveries = sum(
        diagrams.chance(out, down) * YEAR / hours[name]
        for out in states
        for name in out
        if out - {name} not in states
    )
    row = one(blocks(table))
    assert row["unreliability"] == approx(sum(diagrams.chance(out, failed) for out in states))
    assert (row["availability"], row["exact_failure_rate"]) == approx(
        (available, recoveries / available)
    )
    assert cut_sets(table) == diagrams.minimal(states)


@pytest.mark.parametrize("work", [400, 700])
def test_a_bounded_answer_brackets_the_truth_and_has_every_small_cut(monkeypatch, work):
    table = diagrams.grid(3, reliability=0.9)
    states = diagrams.failing_states(table)
    truth = 1 - sum(0.1 ** len(out) * 0.9 ** (12 - len(out)) for out in states)
    monkeypatch.setattr(conditioning, "_MOST_WORK", work)
    frame = blocks(table)
    row = one(frame)
    assert row["reliability"] is None and "too meshed" in " ".join(frame.attrs["notes"])
    assert row["reliability_low"] < truth < row["reliability_high"]
    assert cut_sets(table) == {c for c in diagrams.minimal(states) if len(c) <= row["max_order"]}


def test_a_long_ladder_is_exact():
    p = Fraction(99, 100)
    q = 1 - p
    both, single = Fraction(1), Fraction(0)  # the chances that both rails are live, or just one
    for _ in range(300):
        reaches_one = both * 2 * p * q + single * p
        both, single = both * p * p + reaches_one * p, reaches_one * q
    row = one(blocks(diagrams.ladder(300, reliability=0.99), max_order=3))
    assert row["reliability"] == approx(float(both * (1 - q * q) + single * p), abs=1e-12)
    assert row["cut_set_count"] == 301 + 2 * 300


def test_figures_are_undefined_if_no_cut_set_is_within_the_maximum_order():
    table = diagram(*PAIR, failure_rate=1, repair_hours=10)
    row = one(blocks(table, max_order=1))
    assert (row["failure_rate"], row["approximate_unreliability"]) == (None, None)
    assert row["availability"] == approx(1 - (10 / 8770) ** 2, abs=1e-15)
    row = one(blocks(table.assign(failure_rate=[1, 0])))
    assert (row["failure_rate"], row["repair_hours"], row["mtbf_years"]) == (0, None, None)


def test_equal_weather_changes_nothing():
    table = diagram(*BRIDGE, failure_rate=[1, 2, 3, 0.01, 0.5], repair_hours=[5, 10, 20, 1, 300])
    same = table.assign(adverse_rate=table["failure_rate"], normal_hours=200, adverse_hours=2)
    names = ["failure_rate", "repair_hours"]
    assert blocks(same, "cuts")[names].values == approx(
        blocks(table, "cuts")[names].values, 1e-9, 0
    )


@pytest.mark.parametrize("waits", [False, True])
def test_two_lines_in_storms_match_their_chain(waits):
    """The chain of 0, 1 or 2 lines out, in normal weather and then in adverse, written out."""
    normal, adverse, mend, onset, end = 0.5 / YEAR, 60 / YEAR, 1 / 8, 1 / 200, 1 / 2
    slow = 0 if waits else mend
    moves = np.array(
        [
            [0, 2 * normal, 0, onset, 0, 0],
            [mend, 0, normal, 0, onset, 0],
            [0, 2 * mend, 0, 0, 0, onset],
            [end, 0, 0, 0, 2 * adverse, 0],
            [0, end, 0, slow, 0, adverse],
            [0, 0, end, 0, 2 * slow, 0],
        ]
    )
    balance = np.vstack([(moves - np.diag(moves.sum(axis=1))).T[:-1], np.ones(6)])
    p = np.linalg.solve(balance, np.eye(6)[-1])
    frequency, down = p[1] * normal + p[4] * adverse, p[2] + p[5]
    spells = {"normal_hours": 200, "adverse_hours": 2, "waits_for_weather": waits}
    row = one(blocks(diagram(*PAIR, failure_rate=0.5, adverse_rate=60, repair_hours=8, **spells)))
    assert (row["failure_rate"], row["repair_hours"], 1 - row["availability"]) == approx(
        (YEAR * frequency / (1 - down), down / frequency, down)
    )


def test_long_seasons_average_the_parallel_formula():
    table = diagram(*PAIR, failure_rate=1, adverse_rate=4, repair_hours=1, adverse_months=4)
    expected = (8 * 1**2 + 4 * 4**2) / 12 * 2 / YEAR
    assert one(blocks(table))["failure_rate"] == approx(expected, rel=0.002)


def test_failures_during_maintenance():
    """During m hours of maintenance the other fails λm times, each overlap lasting mr / (m + r)."""
    work = {"maintenance_rate": 2, "maintenance_hours": 8}
    table = diagram(*PAIR, failure_rate=[0.1, 0.3], repair_hours=[10, 24], **work)
    row = one(blocks(table, "cuts").query("cut_set == 'A (maintenance) + B'"))
    assert (row["failure_rate"], row["repair_hours"]) == approx((2 * 0.3 * 8 / YEAR, 6), rel=1e-3)
    three = diagram(*PAIR, "C source load", failure_rate=0.1, repair_hours=24, **work)
    row = one(blocks(three, "cuts").query("cut_set == 'A (maintenance) + B + C'"))
    expected = 2 * (0.1 * 8 / YEAR) ** 2 * 2 * 24 / 32, 1 / (1 / 8 + 2 / 24)
    assert (row["failure_rate"], row["repair_hours"]) == approx(expected, rel=2e-3)


def test_maintenance_hours_without_a_rate_are_warned_of(caplog):
    header = "component,from_node,to_node,failure_rate,repair_hours,maintenance_hours"
    blocks(write("a.csv", f"{header}\nL,source,load,0.5,10,8"))
    assert "line 2: maintenance_hours is not used" in caplog.text


def test_an_active_failure_takes_out_all_up_to_the_breakers():
    """Two bays of breaker, transformer and breaker feed one bus."""
    table = diagram(
        *("H1 source a", "T1 a b", "L1 b load", "H2 source c", "T2 c d", "L2 d load"),
        "Bus load load",
        failure_rate=[0.02, 0.1, 0.02] * 2 + [0.01],
        active_rate=[0.01, 0.1, 0.015] * 2 + [0.01],
        repair_hours=[20, 100, 20] * 2 + [5],
        switch_hours=1,
        breaker=[True, False, True] * 2 + [False],
    )

    def active(table):
        cuts = blocks(table, "cuts").query("kind == 'active'")
        return {row.cut_set: (row.failure_rate, row.repair_hours) for row in cuts.itertuples()}

    assert active(table) == {"L1 (active)": approx((0.015, 1)), "L2 (active)": approx((0.015, 1))}
    assert active(table.assign(breaker=[True, False, False] * 2 + [False]))[
        "T1 (active)"
    ] == approx((0.1, 1))
    # A fault on T opens A, K and D, which leaves only C.
    ring = diagram(
        *("A source x", "K x y", "B y load", "C source load", "T x z", "D z load"),
        failure_rate=0.1,
        active_rate=[0, 0, 0, 0, 0.05, 0],
        repair_hours=9,
        switch_hours=1,
        breaker=[True, True, True, True, False, True],
    )
    assert active(ring) == {"T (active) + C": approx((0.05 * 0.1 * 10 / YEAR, 0.9), rel=1e-3)}


def test_a_dead_end_is_refused_unless_it_is_an_outgoing_feeder():
    figures = {"failure_rate": 0.1, "active_rate": 0.04, "repair_hours": 9, "switch_hours": 1}
    table = diagram("In source load", "Out load feeder", breaker=True, **figures)
    with pytest.raises(InputError, match='"feeder" is a dead end'):
        blocks(table)
    assert one(blocks(table.assign(one_way=True)))["outage_hours"] == approx(0.9 + 0.04)
    assert one(blocks(table, load="Feeder"))["failure_rate"] == approx(0.2)


def test_every_problem_is_reported_at_once(cli):
    write(
        "d.csv",
        """
        component,from_node,to_node,failure_rate,repair_hours,units,needed,standby,adverse_rate
        A,source,bus1,0.1,4,,,,
        A,source,bus1,0.1,4,,,,
        B,bus1,load,0.1,,2,,,
        C,source,bsu1,often,4,2,3,,
        D,far,away,0.1,0,,,yes,5
        """,
    )
    outcome = cli("blocks", "d.csv")
    assert outcome.status == 2
    for expected in (
        'line 3: "A" stands on an earlier line too',
        "line 4: repair_hours is empty",
        "line 4: needed is empty",
        'line 5: failure_rate is "often"',
        "line 5: needed is more than units",
        'line 5: "bsu1" is a dead end. Correct the name',
        'Did you mean "bus1"',
        'line 6: no path leads from the source to "far"',
        "line 6: repair_hours is 0",
        "line 6: standby is yes, but no unit is spare",
        "does not say how long adverse weather lasts",
    ):
        assert expected in outcome.err


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (diagram("A grid load", reliability=0.9), 'no node "source"'),
        (diagram("A source bus", reliability=0.9), 'no node "load"'),
        (diagram("A source load", reliability=99), "the most is 1"),
        (diagram("A source load"), "no reliability or failure_rate"),
        (diagram(*PAIR, reliability=[0.9, None], failure_rate=[None, 1]), "Keep one kind"),
        (diagram(*PAIR, failure_rate=1, active_rate=1, switch_hours=1), "no breaker"),
        (diagram(*PAIR, failure_rate=1, active_rate=2, switch_hours=1, breaker=True), "above the"),
        (diagram("A load source", reliability=0.9, one_way=True), "no path leads"),
        (diagram(), "has no rows"),
    ],
)
def test_a_wrong_diagram_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        blocks(table)


def test_a_spanish_file_at_the_terminal(cli):
    rows = "A;Fuente;x;0,99\nB;fuente;y;0,99\nC;x;Carga;0,99\nD;y;carga;0,99\nUnión;X;y;0,99"
    write("d.csv", "Componente;Desde;Hasta;Confiabilidad\n" + rows, "cp1252")
    assert "0.99979805" in cli("blocks", "d.csv").out
    assert (
        cli("blocks", "d.csv", "--show", "cuts", "--format", "json").json[2]["cut_set"]
        == "A + D + Unión"
    )
