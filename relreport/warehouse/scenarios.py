"""The stored models, and which of them is the existing system."""

from typing import NamedTuple

from relreport.intake.prediction_words import Standing, standing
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


def stored(warehouse: Warehouse) -> list[Scenario]:
    """List the models, the most recently stored first."""
    entries = {e["delivery"]["file_id"]: e["entry"] for e in warehouse.entries("ingest")}
    rows = warehouse.db.run("select distinct model, file_id from current_predictions").fetchall()
    places = [(-entries[file_id], name or UNNAMED) for name, file_id in rows]
    places += [(-each["entry"], NETWORK) for each in warehouse.entries("network")]
    answered: dict[str, Standing] = {}
    for effect in sorted(warehouse.effects("scenarios"), key=lambda effect: effect["entry"]):
        answered[effect["model"]] = "existing" if effect["is_existing"] else "proposal"
    found: dict[str, Scenario] = {}
    for entry, name in sorted(places):
        by_name = "existing" if name == NETWORK else standing(name)
        found.setdefault(name, Scenario(name, -entry, answered.get(name, by_name)))
    return list(found.values())


def choice(scenarios: list[Scenario]) -> Choice:
    """Take the latest model of the existing system, or else the latest that may be one."""
    existing = [each for each in scenarios if each.standing == "existing"]
    unknown = [each for each in scenarios if each.standing == "unknown"]
    if existing:
        taken = existing[0]
        twins = [each for each in existing[1:] if each.entry == taken.entry]
        return Choice(taken, twins + [each for each in unknown if each.entry > taken.entry])
    taken, *rivals = unknown or scenarios
    return Choice(taken, rivals)
