"""Notices for people, and the outbox in which they wait to be sent."""

import hashlib
import json
from pathlib import Path

from relreport.base import disk
from relreport.base.exports import records
from relreport.base.months import add_months
from relreport.calibration import targets
from relreport.history import closing, indices, restatements
from relreport.warehouse.store import Warehouse


def outbox(root: Path) -> Path:
    return root / "service" / "notices"


def post(root: Path, key: object, title: str, body: str) -> None:
    """Put a notice in the outbox, unless one with the same key was ever put there."""
    path = outbox(root) / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.json"
    if not path.exists() and not path.with_suffix(".sent").exists():
        disk.write_text(path, json.dumps({"title": title, "body": body}))


def post_about_figures(warehouse: Warehouse) -> None:
    """Post notices of recent major event days, targets at risk and restated periods."""
    root = warehouse.root
    if (latest := indices.latest_month(warehouse)) is None:
        return
    recent = warehouse.db.rows(  # older ones are not news, as when history is first loaded
        "from major_days where day >= $since order by day", since=add_months(latest, -1)
    )
    for day in recent:
        lost = f"{day['customer_minutes']:,.0f} customer-minutes"
        body = f"{day['day']} is a major event day, with {lost}."
        post(root, ("major", str(day["day"])), "A major event day", body)
    for row in records(targets.targets(warehouse, latest)):
        if row["status"] in ("at_risk", "exceeded"):
            state = row["status"].replace("_", " ")
            expected = row["projected"] if row["predicted"] is None else row["predicted"]
            body = (
                f"{row['index']} of {row['name']} is {row['year_to_date']:.4g} through {row['through']}, on course"
                f" for {expected:.4g}. The limit is {row['limit']:g}."
            )
            if row["status"] == "at_risk" and row["chance_past_limit"] is not None:
                body += f" The chance of ending the year past it is {row['chance_past_limit']:.0%}."
            key = ("target", row["level"], row["name"], row["index"], row["year"], state)
            post(root, key, f"A target is {state}", body)
    for entry in {entry["period"]: entry for entry in closing.closings(warehouse)}.values():
        if restatements.restated(warehouse, entry):
            body = f"The data no longer gives what was filed for {entry['period']}. Run `relreport restatements`."
            revision = ("restated", entry["period"], entry["revision"])
            post(root, revision, "A closed period is restated", body)
