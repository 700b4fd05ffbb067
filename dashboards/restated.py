"""The site's rows about closed periods: the filed figures that have changed, and the outages that moved them."""

import pandas as pd

from relreport.base.exports import records
from relreport.base.languages import LANGUAGES
from relreport.base.messages import translated
from relreport.base.months import add_months, parse_span
from relreport.dashboards.shards import Shards
from relreport.database import Row
from relreport.history import restatements
from relreport.warehouse import runner
from relreport.warehouse.store import Warehouse

MOST_MOVED = 200  # outages of one closed period
_FIGURES = ("period", "feeder", "zone", "index", "filed", "current", "scope", "revision")


def write(warehouse: Warehouse, shards: Shards) -> None:
    versions = runner.versions(warehouse)
    for entry in {entry["period"]: entry for entry in warehouse.entries("close")}.values():
        first, last = parse_span(entry["months"])
        months = [versions[m] for m in sorted(versions) if add_months(first, -12) <= m <= last]
        part = f"closed{entry['entry']}"
        if shards.is_stale(part, entry, months) and (found := _figures(warehouse, entry)):
            shards.write_frame("restated", part, pd.DataFrame(found))
            shards.write_frame("moved", part, _moved(warehouse, entry))


def _figures(warehouse: Warehouse, closing: Row) -> list[Row]:
    """List a closing's restatements, each with its reasons in every language."""
    return [
        {name: row[name] for name in _FIGURES}
        | {"months": closing["months"]}
        | {
            language: [translated(each, language) for each in row["reasons"]]
            for language in LANGUAGES
        }
        for row in restatements.restated(warehouse, closing)
    ]


def _moved(warehouse: Warehouse, closing: Row) -> pd.DataFrame:
    """List the outages that count differently now, by the size of the difference, and how many there are."""
    outages: dict[object, list[Row]] = {}
    for row in records(restatements.moved_rows(warehouse, closing["period"], closing["revision"])):
        outages.setdefault(row["outage_id"] or (row["feeder"], row["start"]), []).append(row)
    found = sorted(
        map(_net_change, outages.values()), key=lambda row: -abs(row["customer_minutes"])
    )
    return pd.DataFrame(found[:MOST_MOVED]).assign(outages=len(found))


def _net_change(rows: list[Row]) -> Row:
    """Sum up what became of one outage, from its rows as filed and as they are now."""
    filed = [row for row in rows if row["change"] in ("was", "removed")]
    current = [row for row in rows if row["change"] in ("now", "added")]
    shown = (current or filed)[0]
    if not filed or not current:
        change = "added" if current else "removed"
    elif filed[0]["left_out_by"] == shown["left_out_by"]:
        change = "changed"
    else:
        change = "left_out" if shown["left_out_by"] else "counted"
    return {
        **{name: shown[name] for name in ("period", "outage_id", "feeder", "left_out_by")},
        "start": str(shown["start"]),
        "change": change,
        "customer_minutes": sum(row["customer_minutes"] or 0 for row in rows),
    }
