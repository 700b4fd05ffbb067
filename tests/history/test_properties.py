"""Random logs against plain Python arithmetic, and the things that must not change a figure."""

import random
from collections import Counter
from datetime import datetime, timedelta

import pandas as pd
import pytest
from support import log, write

from relreport import Workspace
from relreport.base.exports import records

SUMS = ["customers_interrupted", "customer_minutes"]
HEADER = "outage_id,feeder,start,end,customers_affected,cause"


def random_rows(seed):
    chance = random.Random(seed)
    rows = []
    for _ in range(chance.randrange(50, 300)):
        start = datetime(2023, 1, 1) + timedelta(seconds=chance.randrange(730 * 86400))
        seconds = chance.choice([0, 299, 300, 301, chance.randrange(200_000)])
        feeder, cause = (
            chance.choice(["A", "B", "C", "D", ""]),
            chance.choice(["tree", "planned", ""]),
        )
        row = (
            chance.randrange(150),
            feeder,
            start,
            start + timedelta(seconds=seconds),
            chance.randrange(900),
            cause,
        )
        rows += [row] * chance.choice([1, 1, 1, 1, 2])
    return rows


def loaded(name, rows):
    ws = Workspace(name)
    counts = write(
        "counts.csv",
        "feeder,customers_served,zone,substation\nA,900,N,S1\nB,1000,N,S2\nC,1100,S,S2\n",
    )
    outages = log(f"{name}.csv", *(",".join(map(str, row)) for row in rows), header=HEADER)
    ws.ingest(counts, outages, covers="2023-01..2024-12")
    return ws


@pytest.mark.parametrize("seed", range(4))
def test_sums_match_arithmetic_and_add_up(seed):
    rows = random_rows(seed)
    ws = loaded("log", rows)
    customers, minutes = Counter(), Counter()
    for _, feeder, start, end, count, _ in rows:
        if (end - start).total_seconds() > 300:
            customers[feeder or None, f"{start:%Y-%m}"] += count
            minutes[feeder or None, f"{start:%Y-%m}"] += count * (end - start).total_seconds() / 60
    for row in records(ws.indices()):
        key = row["feeder"], row["period"]
        assert [row[name] for name in SUMS] == pytest.approx([customers[key], minutes[key]])

    for scope in ("all", "normalized"):
        months = ws.indices("system", scope=scope).set_index("period")[SUMS]
        for group in ("feeder", "zone", "substation", "cause"):
            pd.testing.assert_frame_equal(
                ws.indices(group, scope=scope).groupby("period")[SUMS].sum(), months
            )
        years = ws.indices("system", "year", scope).set_index("period")[SUMS]
        pd.testing.assert_frame_equal(months.groupby(months.index.str[:4]).sum(), years)
        quarters = ws.indices("system", "quarter", scope).set_index("period")[SUMS]
        pd.testing.assert_frame_equal(quarters.groupby(quarters.index.str[:4]).sum(), years)
        to_date = ws.indices("system", "ytd", scope).set_index("period")[SUMS]
        pd.testing.assert_frame_equal(months.groupby(months.index.str[:4]).cumsum(), to_date)
        rolling = ws.indices("system", "rolling12", scope).set_index("period")[SUMS]
        pd.testing.assert_frame_equal(months.rolling(12, min_periods=1).sum(), rolling)
    assert ws.indices("system", "all")[SUMS].iloc[0].tolist() == pytest.approx(
        [customers.total(), minutes.total()]
    )
    assert ws.check()["passed"].all()


@pytest.mark.parametrize("seed", range(4, 7))
def test_order_of_rows_and_repeating_change_nothing(seed):
    rows = random_rows(seed)
    first = loaded("first", rows)
    expected = first.indices(scope="reportable")
    random.Random(seed).shuffle(rows)
    pd.testing.assert_frame_equal(loaded("shuffled", rows).indices(scope="reportable"), expected)
    again = first.ingest("first.csv", "shuffled.csv", "counts.csv")
    assert again["already_stored"].tolist() == [len(rows), len(rows), 3]
    assert again[["accepted", "replaced"]].sum().sum() == 0
    pd.testing.assert_frame_equal(first.indices(scope="reportable"), expected)
