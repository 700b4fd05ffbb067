"""The facts: stored rows under the present settings, made again whenever either changes."""

import hashlib
import json
import logging
from datetime import date
from typing import Any

from relreport import __version__, sql
from relreport.intake import wordings
from relreport.names import phrase
from relreport.rulebook import Rulebook
from relreport.warehouse import deliveries
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")

_MODELS = (
    *("calendar", "feeders", "counts", "marked_rows", "classed_outages", "customer_merges"),
    *("judged_outages", "momentary_events", "reinterruptions", "interruptions", "day_sums"),
    *("system_months", "system_days", "threshold_days", "thresholds", "major_days"),
    *("monthly_sums", "customer_days", "feeder_months", "rule_warnings"),
)
_VIEWS = {"classed_outages", "judged_outages", "interruptions", "threshold_days"}
THRESHOLD_COLUMNS = {
    "month": "date",
    "year": "bigint",
    "method": "varchar",
    "measured_in": "varchar",
    "days_used": "bigint",
    "first_day": "date",
    "last_day": "date",
    "mean": "double",
    "deviation": "double",
    "threshold": "double",
    "is_provisional": "boolean",
}


def refresh(warehouse: Warehouse) -> None:
    signature = _signature(warehouse)
    if warehouse.meta("facts_made_from") == signature:
        return
    from relreport.warehouse import replay  # the readers are slow to import

    db = warehouse.db
    with db.transaction():
        replay.bring_to(warehouse, deliveries.in_effect(warehouse.files()))
        log.debug("Computing the indices")
        _load_rules(warehouse)
        _load_wordings(warehouse)
        _load_decisions(warehouse)
        db.run("facts/macros")
        for model in _MODELS:
            db.build(f"facts/{model}", "view" if model in _VIEWS else "table")
        warehouse.set_meta("facts_made_from", signature)


def versions(warehouse: Warehouse) -> dict[date, str]:
    """Return, for each month, a text that changes whenever any of its facts does."""
    months = warehouse.db.column("select month from calendar")
    return dict.fromkeys(months, str(warehouse.meta("facts_made_from")))


def threshold_basis(rules: Rulebook) -> dict[str, Any]:
    """Return the rules that a threshold depends on. Under others, a filed one does not hold."""
    basis = {"sustained_over_minutes", "sustained_from_minutes", "planned_weight", "exclusions"}
    return rules.model_dump(mode="json", include=basis | {"year_starts_in_month", "major_events"})


def _signature(warehouse: Warehouse) -> str:
    parts = [
        __version__,
        str(
            warehouse.db.value(
                "select max(entry) from ledger where action not in ('calibrate', 'adopt', 'network')"
            )
        ),
        warehouse.settings.model_dump_json(exclude={"name", "language", "targets", "layouts"}),
        warehouse.rules.model_dump_json(),
        json.dumps(wordings.vocabulary("wordings")),
        *map(sql.read, sql.names("facts")),
    ]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _load_rules(warehouse: Warehouse) -> None:
    db, rules, events = warehouse.db, warehouse.rules, warehouse.rules.major_events
    threshold, inclusive = rules.threshold
    method: str = events.method
    if events.threshold_minutes is not None or events.days is not None:
        method = "given-threshold" if events.days is None else "given-days"
    db.run(
        """create or replace table rules as select
            $threshold::double as threshold_minutes, $inclusive as threshold_is_sustained,
            $planned_weight::double as planned_weight, $exclusions::varchar[] as exclusions,
            $count_reinterruptions as count_reinterruptions, $tiu_sustained_only as tiu_sustained_only,
            $year_starts_in_month as year_starts_in_month, $averages_ends as averages_ends,
            $cemi_interruptions as cemi_interruptions, $celid_single_hours::double as celid_single_hours,
            $celid_total_hours::double as celid_total_hours, $method as major_method,
            $excluded as excludes_major_days, $customers::double as given_customers,
            $retired::varchar[] as retired_sources""",
        **rules.model_dump(),
        threshold=threshold,
        inclusive=inclusive,
        averages_ends=rules.customers_average == "opening-and-closing",
        method=method,
        excluded=events.excluded,
        customers=warehouse.settings.customers,
        retired=warehouse.settings.retired_sources,
    )
    given = events.threshold_minutes
    by_year = list(given.items()) if isinstance(given, dict) else [(None, given)]
    db.load(
        "given_thresholds", {"year": "integer", "threshold_minutes": "double"}, by_year, "table"
    )
    db.load("given_days", {"day": "date"}, [(day,) for day in events.days or []], "table")


def _load_wordings(warehouse: Warehouse) -> None:
    db, settings = warehouse.db, warehouse.settings
    causes = {phrase(text): name for text, name in settings.cause_aliases.items()}
    codes = {phrase(text): code for text, code in settings.exclusion_aliases.items()}
    db.load(
        "cause_classes",
        {"cause": "varchar", "cause_class": "varchar", "exclusion": "varchar"},
        [
            (t, wordings.classify(t, "causes", causes), wordings.classify(t, "exclusions", codes))
            for t in db.column("select distinct cause from outage_rows where cause is not null")
        ],
        "table",
    )
    marks = db.column("select distinct exclusion from outage_rows where exclusion is not null")
    db.load(
        "exclusion_codes",
        {"wording": "varchar", "code": "varchar"},
        [(text, wordings.classify(text, "exclusions", codes)) for text in marks],
        "table",
    )
    present = {settings.feeder_key(name): name for name in settings.renamed_feeders.values()}
    columns = {"feeder_key": "varchar", "feeder": "varchar"}
    db.load("renamed_feeders", columns, present.items(), "table")


def _load_decisions(warehouse: Warehouse) -> None:
    columns = {
        "entry": "integer",
        **dict.fromkeys(("outage_id", "feeder_key", "source", "exclusion", "reason"), "varchar"),
        **dict.fromkeys(("first_start", "last_start"), "timestamp"),
    }
    marks = [
        entry | {"feeder_key": entry["feeder"] and warehouse.settings.feeder_key(entry["feeder"])}
        for entry in warehouse.entries("exclude")
    ]
    warehouse.db.load("marks", columns, [[mark[c] for c in columns] for mark in marks], "table")

    filed: dict[str, list[object]] = {}
    for entry in warehouse.entries("close"):
        if entry["threshold_basis"] == threshold_basis(warehouse.rules):
            filed |= {
                row["month"]: [row[c] for c in THRESHOLD_COLUMNS] for row in entry["thresholds"]
            }
    warehouse.db.load("filed_thresholds", THRESHOLD_COLUMNS, filed.values(), "table")
