import csv
import io
import os
import sys
import textwrap
from decimal import Decimal
from pathlib import Path

import pytest

from relreport.base.exports import records

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests/cases/history"
NETWORKS = ROOT / "tests/cases/networks"
HEADER = "outage_id,feeder,start,end,customers_affected"
ROW = "1,F1,2025-03-14 10:00,2025-03-14 11:00,10"
COMMAND = [sys.executable, "-P", "-m", "relreport"]


rare = pytest.mark.skipif(
    not os.getenv("RELREPORT_EVERY_CASE"), reason="set RELREPORT_EVERY_CASE to run it"
)


def sampled(cases, usual):
    """Return a test's cases. Beyond the `usual` ones, they run only with RELREPORT_EVERY_CASE set."""
    return [pytest.param(case, marks=[] if case in usual else rare) for case in cases]


def real(name):
    """Return a public data file, which is not part of the project."""
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip("the public data (../shared/data) is not here")
    return path


def write(name, text, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(textwrap.dedent(text).lstrip("\n").encode(encoding))
    return path


def log(name, *rows, header=HEADER):
    return write(name, "\n".join([header, *rows]) + "\n")


def row(outage, day, minutes=60, customers=10, feeder="F1", month="2025-03", hour=10):
    """Return a line under HEADER. With no minutes, the outage is open."""
    end = "" if minutes is None else f"{month}-{day:02} {hour + minutes // 60:02}:{minutes % 60:02}"
    return f"{outage},{feeder},{month}-{day:02} {hour:02}:00,{end},{customers}"


def filler(count, month="2025-03", feeder="FX"):
    """Rows that affect nobody, to keep a file's bad rows under a fifth."""
    return [
        f"x{n},{feeder},{month}-{n % 28 + 1:02} 01:00,{month}-{n % 28 + 1:02} 02:00,0"
        for n in range(count)
    ]


def case(ws, name, /, **options):
    files = [CASES / name / file for file in ("customers.csv", "outages.csv")]
    return ws.ingest([file for file in files if file.exists()], **options)


def printed(text):
    """Match a figure to one unit of its last printed digit."""
    return pytest.approx(float(text), abs=10.0 ** Decimal(text).as_tuple().exponent)


def one(frame):
    (row,) = records(frame)
    return row


def total(ws, scope="all", **options):
    return one(ws.indices("system", "all", scope, **options))


def minutes(ws):
    return total(ws)["customer_minutes"]


def by(frame, key, column):
    return {row[key]: row[column] for row in records(frame)}


def monthly(ws, column="saidi_minutes", **options):
    return by(
        ws.indices("feeder" if "feeder" in options else "system", **options), "period", column
    )


def lines(ws, rule, state=None):
    return [row["line"] for row in records(ws.quality(state)) if row["rule"] == rule]


def stored_tables(ws):
    """Return all that merging has stored, but for its warnings."""
    from relreport.warehouse import merging, store

    with store.opened(ws.path) as warehouse:
        tables = [table for table in merging.TABLES if table != "row_warnings"]
        return {table: sorted(warehouse.db.rows(f"from {table}"), key=repr) for table in tables}


def asked(ws):
    """List the rules of the open questions, the largest first."""
    return ws.review()["rule"].tolist()


def answer(ws, rule, choice, **options):
    """Answer the largest open question of a rule, and return its id."""
    question = ws.review().query("rule == @rule")["question"].iloc[0]
    ws.review(question, choice, **options)
    return question


def edited(text, change):
    """Pass each row of a CSV text through a function, as a person would in a spreadsheet."""
    rows = [row | (change(row) or {}) for row in csv.DictReader(io.StringIO(text))]
    out = io.StringIO()
    writer = csv.DictWriter(out, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()
