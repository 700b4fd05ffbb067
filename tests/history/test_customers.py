import pandas as pd
import pytest
from reading_back import pdf_text
from support import log, write

from relreport import InputError
from relreport.base.exports import records

RULES = """
extends = "aneel"
splits_minutes = true
customer_limits = [
    { period = "month", interruptions = 2, total_minutes = 200, longest_minutes = 120 },
    { period = "month", zone = "rural", total_minutes = 500 },
    { period = "year", interruptions = 1 },
]
"""
ROWS = [
    "C1,Town,2025-03-01 10:00,60,",
    "C1,Town,2025-03-01 10:30,90,",  # one stretch of 120 minutes with the row before
    "C1,Town,2025-03-02 10:00,100,",
    "C1,Town,2025-03-03 10:00,2,",  # momentary
    "C1,Town,2025-03-04 10:00,500,3",  # an emergency
    "C2,Rural,2025-03-05 10:00,300,",
    "C3,Town,2025-03-31 23:00,180,",
    "C3,Town,2025-04-09 10:00,10,",
]


def test_each_customer_against_limits(ws, cli):
    ws.ingest(log("plain.csv", "1,F1,2025-02-14 10:00,2025-02-14 11:00,10"))
    with pytest.raises(InputError, match="customer_id=COLUMN"):
        ws.indices("customer")
    header = "customer_id,zone,start,minutes,exclusion"
    ws.ingest(log("log.csv", *ROWS, header=header), rules=write("own.toml", RULES))

    def figures(period):
        names = "interruptions", "total_minutes", "longest_minutes", "exceeded"
        rows = records(ws.indices("customer", period, "reportable"))
        return {(row["customer"], row["period"]): tuple(map(row.get, names)) for row in rows}

    assert figures("month") == {
        ("C1", "2025-03"): (2, 220, 120, "total_minutes"),
        ("C2", "2025-03"): (1, 300, 300, "longest_minutes"),
        ("C3", "2025-03"): (1, 60, 180, "longest_minutes"),
        ("C3", "2025-04"): (1, 130, 10, None),
    }
    assert figures("year")["C3", "2025"] == (2, 190, 180, "interruptions")
    printed = cli("indices", "--by", "customer", "--scope", "reportable", "--where", "zone=Rural")
    assert "Customers past a limit: 1." in printed.err
    assert "DMIC is longest_minutes" in printed.err


def test_a_filing_counts_the_customers_past_their_limits_and_names_none(ws):
    header = "customer_id,zone,start,minutes,exclusion"
    ws.ingest(log("log.csv", *ROWS, header=header), rules=write("own.toml", RULES), customers=10)
    ws.report("2025-04", "pt")
    ws.report("2025-03", "pt")

    def counted(month):
        rows = pd.read_csv(ws.path / f"reports/{month}/customer_limits.csv")
        return rows[["last_month", "zone", "figure", "customers", "worst"]].to_numpy().tolist()

    assert counted("2025-03") == [
        ["2025-03-01", "Rural", "longest_minutes", 1, 300],
        ["2025-03-01", "Town", "longest_minutes", 1, 180],
        ["2025-03-01", "Town", "total_minutes", 1, 220],
        ["2025-03-01", "Town", "interruptions", 1, 2],  # C1, against the year's limit
    ]
    assert counted("2025-04") == [["2025-04-01", "Town", "interruptions", 2, 2]]  # C1 and C3
    text = pdf_text(ws.path / "reports/2025-03", "pt")
    assert "acima de um limite individual: DMIC, DIC e FIC." in text
    assert "Rural DMIC (h) 1 2,000 5,000" in text and "C2" not in text
