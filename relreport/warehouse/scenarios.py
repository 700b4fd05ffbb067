"""The stored models, and which of them is the existing system."""

from typing import NamedTuple

from relreport.database import Row
from relreport.intake.prediction_words import Standing, standing
from relreport.warehouse.networks import NEARLY_ALL, feeder_count
from relreport.warehouse.store import Warehouse

NETWORK, UNNAMED = "network", "predictions"


class Scenario(NamedTuple):
    name: str
    entry: int  # of the ledger, when it was last stored
    standing: Standing  # by its name, or by an answer


class Choice(NamedTuple):
    """The model to take when none is named, and the others that could be the existing system."""

    taken: Scenario
    rivals: list[Scenario]
    displaced: list[Scenario]  # the earlier rivals, with clearly more feeders or higher indices


def stored(warehouse: Warehouse) -> list[Scenario]:
    """List the models, the most recently stored first."""
    ingests = warehouse.entries("ingest")
    # A workbook's sheets count as stored together.
    latest = {each["delivery"]["sha256"]: each["entry"] for each in ingests}
    entries = {e["delivery"]["file_id"]: latest[e["delivery"]["sha256"]] for e in ingests}
    rows = warehouse.db.run("select distinct model, file_id from current_predictions").fetchall()
    places = [(-entries[file_id], name or UNNAMED) for name, file_id in rows]
    places += [(-each["entry"], NETWORK) for each in warehouse.entries("network")]
    answered: dict[str, Standing] = {}
    for effect in sorted(warehouse.effects("scenarios"), key=lambda effect: effect["entry"]):
        name = effect["model"]
        # Any table or network comes under these names, so an answer is not about a later one.
        stored_since = (own for entry, own in places if -entry > effect["entry"])
        if name not in (NETWORK, UNNAMED) or name not in stored_since:
            answered[name] = "existing" if effect["is_existing"] else "proposal"
    found: dict[str, Scenario] = {}
    for entry, name in sorted(places):
        by_name = "existing" if name == NETWORK else standing(name)
        found.setdefault(name, Scenario(name, -entry, answered.get(name, by_name)))
    return list(found.values())


def choice(warehouse: Warehouse, scenarios: list[Scenario]) -> Choice:
    """Take the latest model of the existing system, or else the latest that may be one."""
    existing = [each for each in scenarios if each.standing == "existing"]
    unknown = [each for each in scenarios if each.standing == "unknown"]
    if existing:
        taken = existing[0]
        twins = [each for each in existing[1:] if each.entry == taken.entry]
        later = [each for each in unknown if each.entry > taken.entry]
        earlier = [each for each in existing + unknown if each.entry < taken.entry]
        displaced = [each for each in earlier if _is_doubtful_successor(warehouse, taken, each)]
        return Choice(taken, twins + later + displaced, displaced)
    taken, *rivals = unknown or scenarios
    return Choice(taken, rivals, [])


def _is_doubtful_successor(warehouse: Warehouse, model: Scenario, earlier: Scenario) -> bool:
    """Whether a model has clearly fewer feeders than an earlier one, or no name and much lower indices."""
    if _feeders(warehouse, model.name) < NEARLY_ALL * _feeders(warehouse, earlier.name):
        return True
    return model.name == UNNAMED and bool(
        warehouse.db.value("review/lower_model", earlier=earlier.name, share=NEARLY_ALL)
    )


def _feeders(warehouse: Warehouse, name: str) -> int:
    if name == NETWORK:
        return feeder_count(warehouse)
    query = """select count(distinct feeder_key) from current_predictions
        where coalesce(nullif(model, ''), $unnamed) = $name"""
    return int(warehouse.db.value(query, name=name, unnamed=UNNAMED))


def possible_proposals(warehouse: Warehouse) -> list[Row]:
    """List the unnamed tables that much lowered the stored indices, and that nobody has called corrections."""
    answers = [
        each
        for each in warehouse.answers().values()
        if (each["rule"], each["choice"]) == ("correction_or_proposal", "correction")
    ]
    if any(each["always"] for each in answers):
        return []
    corrections = {each["values"]["file_id"] for each in answers}
    rows = warehouse.db.rows("review/lowered_predictions", share=NEARLY_ALL)
    return [row for row in rows if row["file_id"] not in corrections]
