"""What the log records at all. The indices of anything else would otherwise be shown as zero."""

from datetime import date

from relreport.database import Row
from relreport.domain.indices import INDICES_OF_MOMENTARIES
from relreport.warehouse import deliveries
from relreport.warehouse.store import Warehouse


def kinds(warehouse: Warehouse) -> Row:
    """Say which kinds of outage the log tells apart, by having a column for them or any such row."""
    logs = [
        each for each in deliveries.in_effect(warehouse.files()) if each.reading.kind == "outages"
    ]

    def with_column(*names: str) -> list[int]:
        return [each.file_id for each in logs if each.reading.columns.keys() & names]

    seen = warehouse.db.row("marts/log_records", flagged=with_column("momentary", "sustained"))
    is_moot = set(warehouse.rules.excluded_codes) <= {"not_reportable"}
    return {
        "momentaries_from": seen["momentaries_from"],
        "planned": seen["has_planned"] or bool(with_column("planned", "unplanned")),
        "causes": seen["has_causes"] or bool(with_column("cause")),
        "exclusions": is_moot or seen["has_exclusions"] or bool(with_column("exclusion")),
    }


def momentaries_from(warehouse: Warehouse) -> date | None:
    """Return the month from which the log records momentary interruptions, if it ever does."""
    since: date | None = kinds(warehouse)["momentaries_from"]
    return since


def marks_major_events(warehouse: Warehouse, first_month: date, last_month: date) -> bool:
    """Whether the log's own marks decide the major event days of any of these months."""
    query = (
        "select bool_or(marks_major_events) from marked_months where month between $first and $last"
    )
    return bool(warehouse.db.value(query, first=first_month, last=last_month))


def blanked(columns: list[str], since: date | None) -> str:
    """Return SQL for columns of `marts/indices`. Before `since`, only earlier totals give MAIFI."""
    recorded = f"period in (select period from periods where last_month >= '{since or date.max}')"
    return ", ".join(
        f"if({recorded}, {name}, nullif({name}, 0)) as {name}"
        if name in INDICES_OF_MOMENTARIES
        else name
        for name in columns
    )
