"""Blanking the indices of what the log does not record, which would otherwise be shown as zero."""

from datetime import date

from relreport.domain.indices import INDICES, SUMS
from relreport.warehouse import deliveries
from relreport.warehouse.store import Warehouse

_SUMS = {each.name for each in SUMS if each.is_of_momentaries}
_INDICES = [name for name, index in INDICES.items() if index.numerator in _SUMS]


def momentaries_from(warehouse: Warehouse) -> date | None:
    """Return the month from which the log records momentary interruptions, if it ever does."""
    flagged = [
        each.file_id
        for each in deliveries.in_effect(warehouse.files())
        if each.reading.columns.keys() & {"momentary", "sustained"}
    ]
    since: date | None = warehouse.db.row("marts/log_records", flagged=flagged)["momentaries_from"]
    return since


def blanked(columns: list[str], since: date | None) -> str:
    """Return SQL for columns of `marts/indices`. Before `since`, only earlier totals give MAIFI."""
    recorded = f"period in (select period from periods where last_month >= '{since or date.max}')"
    return ", ".join(
        f"if({recorded}, {name}, nullif({name}, 0)) as {name}" if name in _INDICES else name
        for name in columns
    )
