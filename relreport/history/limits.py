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
    limits = [
        Limit(level, name_key(name), name, *each)
        for level, name in _judged_places(warehouse, year)
        for each in warehouse.rules.limits.items()
    ]
    for target in sorted(warehouse.settings.targets, key=lambda target: target.year is not None):
        if target.year in (None, year):
            level = "feeder" if target.feeder else "zone" if target.zone else "system"
            name = target.feeder or target.zone or "system"
            key = warehouse.feeders.key(name) if target.feeder else name_key(name)
            limits.append(Limit(level, key, name, target.index, target.limit))
    return list({(each.level, each.key, each.index_name): each for each in limits}.values())


def _judged_places(warehouse: Warehouse, year: int) -> list[tuple[str, str]]:
    """List the level and name of each place that the rulebook's own limits hold for."""
    zones = warehouse.db.column(
        """select distinct event_zone from event_zones where event_zone != '' and year = $year
        order by lower(strip_accents(event_zone))""",
        year=year,
    )
    return [("zone", name) for name in zones] or [("system", "system")]
