"""A large log's plain rows skip the full rules. The outcome must be the same as if they did not."""

import random
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from support import lines, log, total

from relreport import Workspace
from relreport.database import connection
from relreport.domain.reading import ReadOptions
from relreport.intake import outages
from relreport.intake.context import Context
from relreport.intake.formats import delimited
from relreport.intake.preview import staged_apart
from relreport.warehouse import store

STORED = ("outage_rows", "set_aside", "row_warnings", "coverage", "replacements", "file_notes")
ODD = {
    "outage_id": ["", "Total", "1.2E+15", "'=A1", "NULL", " 7 "],
    "feeder": ["", "TOTAL", "f1", "Ñandú ", "'@F"],
    "start": ["", "soon", "2025-02-30 10:00", "2025-03-09 02:30", "2052-03-01 10:00", "1985-03-01 10:00"],
    "end": ["", "n/a", "2025-01-01 00:00", "2025-11-02 01:30", "2025-11-09T10:00:00Z", "2025-03-20 10:00"],
    "duration_minutes": ["", "0", "-5", "1:30:00", "999", "1e3", "long"],
    "customers_affected": ["", "0", "1", "2.5", "-1", "1.200", "many", "99999999999"],
    "customer_minutes": ["", "0", "-3", "99999999", "x"],
    "customer_id": ["C1", "C2", "-"],
    "operations": ["2", "0", "5000", "x"],
    "kva": ["", "-1", "12.5", "x"],
    "planned": ["", "sí", "maybe"],
    "momentary": ["yes", "no", "?"],
    "exclusion": ["yes", "no", "force majeure"],
}  # fmt: skip


def messy_rows(rng, columns, tails):
    """Rows around two changes of New York's clocks, each cell of which is now and then odd."""
    for number in range(600):
        around = rng.choice([datetime(2025, 3, 9), datetime(2025, 11, 2), datetime(2025, 6, 1)])
        start = around + timedelta(minutes=rng.randrange(-9000, 9000))
        minutes, customers = rng.choice([2, 90, 200, 4000, 11000]), rng.randint(2, 300)
        row = dict.fromkeys(ODD, "") | {
            "outage_id": f"T{number}",
            "feeder": f"F{rng.randint(1, 4)}",
            "start": f"{start}{rng.choice(tails)}",
            "end": f"{start + timedelta(minutes=minutes)}{rng.choice(tails)}",
            "duration_minutes": minutes,
            "customers_affected": customers,
            "customer_minutes": customers * minutes,
            "kva": 50,
            "planned": rng.choice(["yes", "no"]),
        }
        row |= {name: rng.choice(cells) for name, cells in ODD.items() if rng.random() < 0.03}
        for _ in range(1 + (rng.random() < 0.03)):
            yield ",".join(str(row[name]) for name in columns)
        if rng.random() < 0.03:
            row |= {
                "start": start + timedelta(hours=5),
                "end": start + timedelta(hours=5, minutes=minutes),
            }
            yield ",".join(str(row[name]) for name in columns)


def stored(root):
    with store.opened(root) as warehouse:
        return {table: warehouse.db.rows(f"from {table} order by all") for table in STORED}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("without", "tails", "options"),
    [
        ([], [""], {"timezone": "America/New_York"}),
        (
            ["duration_minutes", "customer_minutes"],
            ["Z", "Z", ".5+01:30", ""],
            {"drop_duplicates": True},
        ),
        (
            ["end"],
            ["", "-05"],
            {"timezone": "Europe/Madrid", "source_timezone": "America/New_York"},
        ),
        (
            ["outage_id", "kva"],
            ["", "-05:00", ".250-04:00"],
            {"timezone": "America/New_York", "covers": "2025-01..2025-11"},
        ),
    ],
)
def test_plain_rows_are_stored_as_the_full_rules_would(
    tmp_path, monkeypatch, without, tails, options
):
    columns = [name for name in ODD if name not in without]
    rows = list(messy_rows(random.Random(len(columns)), columns, tails))
    files = [
        log(f"{n}.csv", *part, header=",".join(columns))
        for n, part in enumerate([rows[:450], rows[300:]])
    ]
    Workspace("in full").ingest(files, **options)

    shortcuts = []
    set_apart = outages._set_plain_rows_apart
    monkeypatch.setattr(outages, "_PLAIN_FROM_ROWS", 0)
    monkeypatch.setattr(delimited, "_DIRECT_FROM_BYTES", 0)
    monkeypatch.setattr(
        outages,
        "_set_plain_rows_apart",
        lambda *given: shortcuts.append(set_apart(*given)) or shortcuts[-1],
    )
    Workspace("quickly").ingest(files, **options)

    assert shortcuts == [True, True]
    expected = stored(tmp_path / "in full")
    assert len({row["rule"] for row in expected["set_aside"] + expected["row_warnings"]}) > 10
    assert stored(tmp_path / "quickly") == expected


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y %H:%M:%S", "%d-%m-%Y %H:%M", "%d.%m.%Y %I:%M:%S %p", "%m/%d/%Y %I:%M %p"]
)
def test_regional_times_are_plain_too(ws, monkeypatch, form):
    monkeypatch.setattr(outages, "_PLAIN_FROM_ROWS", 0)
    rng = random.Random(1)
    starts = [datetime(2025, 1, 1) + timedelta(minutes=rng.randrange(500_000)) for _ in range(300)]
    texts = [
        re.sub(r"\b0(?=\d/)", "" if n % 2 else "0", f"{start:{form}}")
        for n, start in enumerate(starts)
    ]
    texts[::3] = [text.replace("AM", "a. m.").replace("PM", "p. m.") for text in texts[::3]]
    in_the_other_order = (
        f"{datetime(2025, 3, 14):{form}}".replace("14", "x").replace("03", "14").replace("x", "03")
    )
    bad = [in_the_other_order, "31/02/2025 10:00", "01/02/2025 10:5", "01/02/2025 10:61"]
    ws.ingest(
        log("a.csv", *(f"{text},60,1" for text in texts + bad), header="start,minutes,customers")
    )
    assert [row["start_local"] for row in stored(ws.path)["outage_rows"]] == starts
    assert lines(ws, "bad_start") == [302, 303, 304, 305]


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%d/%m/%y %H:%M",
            "%y/%m/%d %H:%M",
            "%Y/%m/%d %H:%M",
            "%d-%b-%y %I:%M %p",
            "%d %b %Y %H:%M",
        ),
        *("%b %d %Y %H:%M", "%Y-%m-%d %I:%M %p"),
    ],
)
def test_other_regular_forms_are_plain(form, monkeypatch):
    monkeypatch.setattr(outages, "_PLAIN_FROM_ROWS", 0)
    starts = [datetime(2025, 1, 1) + timedelta(minutes=5011 * n) for n in range(100)]
    rows = [f"{start:{form}},{start + timedelta(minutes=90):{form}},1" for start in starts]
    given = ReadOptions(date_order="year-first" if form.startswith("%y") else None)
    path = log("a.csv", *rows, header="start,end,customers")
    with staged_apart(path, given, [], Context(), shared=False) as (db, _, _):
        found = db.run(
            "select start_local, duration_minutes from staged_outages order by line"
        ).fetchall()
        assert found == [(start, 90) for start in starts]
        assert db.value("select count(*) from fully_checked_outages") == 0


def test_fractions_and_offsets_are_read_as_python_reads_them(ws, monkeypatch):
    monkeypatch.setattr(outages, "_PLAIN_FROM_ROWS", 0)
    tails = ["Z", "+00", "-03:30", "+14:00", ".5Z", ".123456-05:00", ".1200000+01"]
    texts = [f"2025-{month:02}-01T01:02:03{tail}" for month, tail in enumerate(tails, 1)]
    path = log("a.csv", *(f"{text},60,1" for text in texts), header="start,minutes,customers")
    ws.ingest(path, timezone="America/Santiago")
    local = [
        datetime.fromisoformat(text).astimezone(ZoneInfo("America/Santiago")) for text in texts
    ]
    expected = [moment.replace(tzinfo=None) for moment in local]
    assert [row["start_local"] for row in stored(ws.path)["outage_rows"]] == expected


@pytest.mark.slow
@pytest.mark.parametrize("megabytes", [1, 12])
def test_work_that_does_not_fit_in_little_memory_gets_more(ws, monkeypatch, caplog, megabytes):
    monkeypatch.setattr(connection, "_MEGABYTES_A_THREAD", megabytes)
    caplog.set_level("DEBUG", "relreport")
    rows = (
        f"{n},F{n % 50},14 March 2025 {n // 3600}:{n // 60 % 60:02}:{n % 60:02},30,2"
        for n in range(40_000)
    )
    ws.run(log("a.csv", *rows, header="outage_id,feeder,start,minutes,customers"), customers=1000)
    assert "more memory" in caplog.text
    assert total(ws)["saidi_minutes"] == 40_000 * 30 * 2 / 1000
