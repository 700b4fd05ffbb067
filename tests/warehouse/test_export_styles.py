"""An invented outage system, exported in every way that the rules allow.

With its style declared the totals are exact. With none they are exact, or there is a question.
"""

import csv
import random
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pytest
from outage_system import COLUMNS, DAY, OPENING, OutageSystem
from support import asked, sampled, stored_tables

from relreport.base.exports import records


class Way(NamedTuple):
    style: str
    cut_by: str = "start"
    has_ids: bool = True
    order: str = "arrival"  # or shuffled, and then dated by: exported_at, modified or its days
    has_strays: bool = False
    is_to_date: bool = False  # whether a monthly export holds the year to date


WAYS = [
    Way("months"),
    Way("months", has_ids=False, has_strays=True),
    Way("months", is_to_date=True, order="exported_at"),
    Way("months", is_to_date=True, has_ids=False, order="modified"),
    Way("months", "end", has_strays=True, order="exported_at"),
    Way("months", "end", has_ids=False),
    Way("window", has_strays=True),
    Way("window", has_ids=False, order="days"),
    Way("window", "end", order="days"),
    Way("window", "end", has_ids=False, has_strays=True, order="exported_at"),
    Way("changes"),
    Way("changes", order="modified"),
    Way("rows"),
    Way("rows", order="exported_at"),
]


def month_start(moment, back=0):
    return datetime(moment.year, max(moment.month - back, 1), 1)


def exports(way, seed):
    """Return each export as (when, rows), and the true totals of what they have told."""
    system = OutageSystem(seed, ids_last=65 if way.style in ("changes", "rows") else 31)
    made, since = [], OPENING
    for turn in range(7):
        system.live(system.random.randrange(8, 15), is_quiet=turn == 6)
        now = system.now
        if way.style == "window":
            # It is cut short on its first day. Its last day's tickets may yet change.
            first = now - 29.4 * DAY
            batches = [system.between(first, now, way.cut_by, way.has_strays)]
        elif way.style == "months":
            opening = month_start(now - DAY)
            spans = [(OPENING, now)]
            if not way.is_to_date:
                spans = [(month_start(now - DAY, 1), opening), (opening, now)]
            batches = [
                system.between(*span, way.cut_by, way.has_strays)
                for span in spans
                if span[0] < span[1]
            ]
        else:
            batches = [system.rows(lambda ticket, _: ticket.modified >= since, with_deleted=True)]  # noqa: B023
        made += [(now, rows) for rows in batches if rows]
        since = now
    if way.has_strays:
        with_mistyped_year(made, system.random)
    return made, system.totals(system.now if way.cut_by == "end" else datetime.max)


def with_mistyped_year(made, chance):
    """Mistype the year of an outage in one export, which a later one corrects."""
    rows = made[2][1]
    again = [row for _, each in made[3:] for row in each]
    lasting = [row for row in rows if row["end"] and row in again and row["start"].day != 29]
    for row in chance.sample(lasting, min(1, len(lasting))):
        row |= {side: row[side].replace(year=2015) for side in ("start", "end")}


def deliver(ws, way, seed, is_declared):
    made, truth = exports(way, seed)
    numbered = list(enumerate(made))
    if way.order != "arrival":
        random.Random(seed).shuffle(numbered)
    left_out = {"row_id"} if way.style != "rows" else set()
    left_out |= set() if way.has_ids else {"outage_id"}
    left_out |= set() if way.order == "modified" else {"modified"}
    style = {"style": way.style, "cut_by": way.cut_by} if is_declared else {}
    for number, (when, rows) in numbered:
        with Path(f"{number}.csv").open("w", newline="", encoding="utf-8") as stream:
            names = [name for name in COLUMNS if name not in left_out]
            writer = csv.DictWriter(stream, names, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows)
        if way.order == "exported_at":
            ws.ingest(f"{number}.csv", exported_at=when, **style)
    if way.order != "exported_at":
        ws.ingest([f"{number}.csv" for number, _ in numbered], **style)
    return truth


def totals(ws):
    return {
        (row["period"], row["feeder"], name): row[name]
        for row in records(ws.indices())
        for name in ("customers_interrupted", "customer_minutes")
        if row[name]
    }


def label(way):
    return "-".join(
        str(value if isinstance(value, str) else name)
        for name, value in way._asdict().items()
        if value
    )


@pytest.mark.slow
@pytest.mark.parametrize("way", sampled(WAYS, [WAYS[n] for n in (1, 7, 11, 12)]), ids=label)
@pytest.mark.parametrize("seed", [1])
def test_a_declared_style_gives_exact_totals_and_retracts_as_a_rebuild_does(ws, way, seed):
    assert deliver(ws, way, seed, is_declared=True) == totals(ws)
    assert not set(asked(ws)) - {"stray_year", "id_under_two_dates"}
    for file_id in random.Random(seed).sample(ws.status()["file_id"].tolist(), 2):
        ws.retract(file_id)
    assert ws.check()["passed"].all()
    before = stored_tables(ws), records(ws.review())
    ws.rebuild()
    assert (stored_tables(ws), records(ws.review())) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "way",
    sampled([*WAYS[:2], *WAYS[4:8], WAYS[10], WAYS[12]], [WAYS[n] for n in (0, 5, 10)]),
    ids=label,
)
@pytest.mark.parametrize("seed", [2])
def test_with_no_style_the_totals_are_exact_or_questioned(ws, way, seed):
    truth, found = deliver(ws, way, seed, is_declared=False), totals(ws)
    wrong = {key[0] for key in truth | found if truth.get(key) != found.get(key)}
    questions = records(ws.review())
    for month in wrong:
        assert any(each["first_month"] <= month <= each["last_month"] for each in questions), month
