"""Cost follows the change: only the files that a change bears on are read again."""

from datetime import date, timedelta

import pytest
from random_record import live
from support import answer, log, minutes, sampled, stored_tables

from relreport.warehouse import replay


def night(first, days, lacking=None):
    """An export of some days, each with one outage, and a bad row that every export repeats."""
    rows = [
        f"{n},F{n % 2},{date(2025, 1, 1) + timedelta(days=n)} 10:{n:02},{60 + n},{n + 1}"
        for n in range(first, first + days)
        if n != lacking
    ]
    bad = ["x,F0,soon,60,1"] if days > 5 else []
    return log(
        f"{first}-{days}.csv", *rows, *bad, header="outage_id,feeder,start,minutes,customers"
    )


def worth(days):
    return sum((60 + n) * (n + 1) for n in days)


@pytest.fixture
def read_again(monkeypatch):
    names, read = [], replay.read_again
    monkeypatch.setattr(replay, "read_again", lambda w, d: names.append(d.name) or read(w, d))
    return names


@pytest.mark.parametrize(
    ("exports", "style", "expected", "left"),
    [
        ([(n, 1) for n in range(6)], None, [], range(1, 6)),
        ([(n, 12) for n in range(6)], "window", ["1-12.csv"], range(1, 17)),
        ([(0, 12 + n) for n in range(6)], "months", ["0-13.csv"], range(17)),
    ],
)
def test_retracting_the_first_file(ws, read_again, exports, style, expected, left):
    ws.ingest([night(*each) for each in exports], style=style)
    assert read_again == []
    ws.retract(1)
    assert (read_again, minutes(ws)) == (expected, worth(left))
    listed = ws.status(), ws.quality(), ws.explain("cid")
    ws.rebuild()
    assert all(
        was.equals(now)
        for was, now in zip(listed, (ws.status(), ws.quality(), ws.explain("cid")), strict=True)
    )


def test_answering_amending_and_renaming(ws, read_again):
    ws.ingest(night(0, 4), night(0, 5, lacking=2), *(night(n, 1) for n in range(10, 14)))
    answer(ws, "omitted", "remove")
    assert read_again == ["0-5.csv"]
    ws.amend("0", {"customers_affected": 0})
    ws.rename("F1", "North")
    assert (read_again, minutes(ws)) == (["0-5.csv"], worth([1, 3, 4, 10, 11, 12, 13]))
    assert ws.indices()["feeder"].tolist() == ["F0", "North"]


@pytest.mark.parametrize("seed", sampled(range(2, 6), [2]))
def test_an_untidy_life_leaves_what_a_rebuild_gives(ws, seed):
    live(
        ws,
        seed,
        12,
        styles=(None, None, "months", "window", "changes", "rows") if seed % 2 else (None,),
    )
    assert ws.check()["passed"].all()
    before = stored_tables(ws)
    ws.rebuild()
    assert stored_tables(ws) == before
