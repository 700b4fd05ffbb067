"""Notices of what the figures show."""

from pathlib import Path

import pandas as pd

from relreport.base.errors import quoted
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.base.months import add_months
from relreport.calibration import targets
from relreport.calibration.compare import contradicted
from relreport.database import Row
from relreport.history import closing, indices, restatements
from relreport.service.notices import post
from relreport.warehouse.store import Warehouse


def post_about_figures(warehouse: Warehouse) -> None:
    """Post notices of recent major event days, targets at risk and restated periods."""
    root = warehouse.root
    if (latest := indices.latest_month(warehouse)) is None:
        return
    recent = warehouse.db.rows(  # older ones are not news, as when history is first loaded
        "from major_days where day >= $since order by day", since=add_months(latest, -1)
    )
    for row in recent:
        day, minutes = str(row["day"]), row["customer_minutes"]
        body = said(
            "{day} is a major event day, with {minutes:,.0f} customer-minutes.",
            day=day,
            minutes=minutes,
        )
        post(root, ("major", day), said("A major event day"), body)
    for row in records(targets.targets(warehouse, latest)):
        if row["status"] in ("at_risk", "exceeded"):
            _post_about_target(root, row)
    for entry in {entry["period"]: entry for entry in closing.closings(warehouse)}.values():
        if restatements.restated(warehouse, entry):
            body = said(
                "The data no longer gives what was filed for {period}. Run `relreport restatements`.",
                period=entry["period"],
            )
            revision = ("restated", entry["period"], entry["revision"])
            post(root, revision, said("A closed period is restated"), body)


def _post_about_target(root: Path, row: Row) -> None:
    is_at_risk = row["status"] == "at_risk"
    body = said(
        "{index} of {name} is {year_to_date:.4g} through {through}, on course for {expected:.4g}."
        " The limit is {limit:g}.",
        **{name: row[name] for name in ("index", "name", "year_to_date", "through", "limit")},
        expected=row["projected"] if row["predicted"] is None else row["predicted"],
    )
    if is_at_risk and (chance := row["chance_past_limit"]) is not None:
        body += " " + said("The chance of ending the year past it is {chance:.0%}.", chance=chance)
    state = row["status"].replace("_", " ")
    key = ("target", row["level"], row["name"], row["index"], row["year"], state)
    post(
        root, key, said("A target is at risk") if is_at_risk else said("A target is exceeded"), body
    )


def post_about_verdicts(root: Path, verdicts: pd.DataFrame) -> None:
    """Post a notice when the set of feeders whose history contradicts the model is a new one."""
    if len(failed := contradicted(verdicts)):
        key = ("validation", sorted(set(zip(failed["model"], failed["feeder"], strict=True))))
        body = said(
            "History contradicts the model for {feeders}. The dashboards' page on the model has the verdicts.",
            feeders=quoted(failed["feeder"].unique()),
        )
        post(root, key, said("The model failed its validation"), body)
