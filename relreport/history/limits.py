"""The yearly limits in force: the rulebook's, and the user's targets."""

from typing import NamedTuple

from relreport.base.names import name_key
from relreport.warehouse.store import Warehouse


class Limit(NamedTuple):
    level: str  # "system", "zone" or "feeder"
    key: str  # of the place's name
    name: str
    index_name: str
    limit: float


def in_force(warehouse: Warehouse, year: int) -> list[Limit]:
    """List a year's limits. The user's outrank the rulebook's, and a dated one an undated one."""
    limits = [Limit("system", "system", "system", *each) for each in warehouse.rules.limits.items()]
    for target in sorted(warehouse.settings.targets, key=lambda target: target.year is not None):
        if target.year in (None, year):
            level = "feeder" if target.feeder else "zone" if target.zone else "system"
            name = target.feeder or target.zone or "system"
            key = warehouse.feeders.key(name) if target.feeder else name_key(name)
            limits.append(Limit(level, key, name, target.index, target.limit))
    return list({(each.level, each.key, each.index_name): each for each in limits}.values())
