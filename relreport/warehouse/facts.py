"""The facts: the stored rows under the present settings, made again where either has changed.

This module gives `sql/facts` what is not in the stored rows: the rulebook, the settings, the
analyst's decisions, and the three models that need Python.
"""

import logging
from datetime import date

from relreport import __version__
from relreport.database import sql
from relreport.domain.rulebook import Rulebook
from relreport.intake import wordings
from relreport.warehouse import classing, deliveries, rulings
from relreport.warehouse.runner import Builder, Runner, version_of
from relreport.warehouse.store import Warehouse, bulk

log = logging.getLogger("relreport")

_SEQUENCE_SECONDS = 301  # of reclosings, in facts/momentary_repeats, and a second for rounding
_NOT_OF_FIGURES = {
    *("name", "language", "currency", "targets", "layouts", "sources", "require_review", "filing"),
    "feeder_aliases",  # they shape the stored rows
}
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
    "multiplier": "double",
    "event_zone": "varchar",
}


def refresh(warehouse: Warehouse) -> None:
    """Bring the facts up to date, if the ledger, the settings or the code has changed."""
    db, method = warehouse.db, _method(warehouse)
    last_decision = db.value(
        """select max(entry) from ledger
        where action not in ('calibrate', 'adopt', 'network', 'comment', 'submit', 'configure')"""
    )
    made_from = f"{method} {last_decision} {version_of(warehouse.settings.feeder_aliases)}"
    if warehouse.entries("add"):
        made_from += (
            f" {warehouse.now():%Y-%m}"  # a month of added outages is complete once it ends
        )
    if warehouse.meta("facts_made_from") != made_from:
        _make(warehouse, method, made_from)


@bulk
def _make(warehouse: Warehouse, method: str, made_from: str) -> None:
    from relreport.warehouse import replay  # the readers are slow to import

    db = warehouse.db
    with db.transaction():
        replay.bring_to(warehouse, deliveries.in_effect(warehouse.files()))
        log.debug("Computing the indices")
        _load_settings(warehouse)
        _load_marks(warehouse, rulings.apply(warehouse))
        _load_decisions(warehouse)
        db.run("facts/macros")
        Runner(warehouse, method, _builders(warehouse)).run(**_parameters(warehouse))
        warehouse.set_meta("facts_made_from", made_from)


def _method(warehouse: Warehouse) -> str:
    """Digest all that the facts depend on, other than the ledger."""
    return version_of(
        __version__,
        warehouse.settings.model_dump_json(exclude=_NOT_OF_FIGURES),
        classing.answered(warehouse),
        warehouse.rules.model_dump_json(),
        wordings.vocabulary("wordings"),
        sql.fingerprint("facts", "versions"),
    )


def _parameters(warehouse: Warehouse) -> dict[str, object]:
    """Return the models' parameters. One that is named like a key of the rulebook has its value."""
    rules, events = warehouse.rules, warehouse.rules.major_events
    major_method: str = events.method
    if events.threshold_minutes is not None or events.days is not None:
        major_method = "given-threshold" if events.days is None else "given-days"
    used = {name for each in sql.names("facts") for name in sql.model(each).parameters}
    return rules.model_dump(include=used) | {
        "threshold_minutes": rules.threshold_minutes,
        "includes_threshold": rules.sustained_from_minutes is not None,
        "major_method": major_method,
        "multiplier": events.deviations,
        "not_counted": events.not_counted,
        "exclusions": rules.excluded_codes,
        "timezone": warehouse.settings.timezone,
        "excludes_major_days": events.excluded,
        "given_customers": warehouse.settings.customers,
        "retired_sources": warehouse.settings.retired_sources,
    }


def _builders(warehouse: Warehouse) -> dict[str, Builder]:
    """Return the functions that make a table in Python, from its model's query."""
    db = warehouse.db

    def cause_classes(model: sql.Model) -> None:
        columns = dict.fromkeys(classing.Cause._fields, "varchar")
        db.load(model.table, columns, classing.causes(warehouse, db.rows(model.name)), "table")

    def exclusion_codes(model: sql.Model) -> None:
        columns = {"wording": "varchar", "code": "varchar", "is_regulators": "boolean"}
        db.load(
            model.table, columns, classing.exclusions(warehouse, db.column(model.name)), "table"
        )

    def close_keys(model: sql.Model, **span: object) -> None:
        db.find_close_keys(model.table, model.name, _SEQUENCE_SECONDS, **span)

    return {each.__name__: each for each in (cause_classes, exclusion_codes, close_keys)}


def _load_settings(warehouse: Warehouse) -> None:
    """Create the tables of given thresholds, given major event days and renamed feeders."""
    db, events = warehouse.db, warehouse.rules.major_events
    given = events.threshold_minutes
    by_year = list(given.items()) if isinstance(given, dict) else [(None, given)]
    db.load(
        "given_thresholds", {"year": "integer", "threshold_minutes": "double"}, by_year, "table"
    )
    db.load("given_days", {"day": "date"}, [(day,) for day in events.days or []], "table")
    columns = {"feeder_key": "varchar", "feeder": "varchar"}
    db.load("renamed_feeders", columns, warehouse.feeders.present_names.items(), "table")


def _load_marks(warehouse: Warehouse, ruled: rulings.Rulings) -> None:
    """Create the table of the analyst's exclusions: each as it chose its rows, and the rows that it follows."""
    columns = {
        **dict.fromkeys(("entry", "file_id", "line"), "integer"),
        **dict.fromkeys(("outage_id", "feeder_key", "source", "exclusion", "reason"), "varchar"),
        **dict.fromkeys(("first_start", "last_start"), "timestamp"),
    }
    marks = []
    for entry in ruled.exclusions:
        marks.append(entry | {"feeder_key": rulings.feeder_key(warehouse, entry)})
        decision = {name: entry[name] for name in ("entry", "exclusion", "reason")}
        marks += [decision | place._asdict() for place in ruled.places.get(entry["entry"], [])]
    warehouse.db.load("marks", columns, [map(mark.get, columns) for mark in marks], "table")


def _load_decisions(warehouse: Warehouse) -> None:
    """Create the tables of the answers about customer counts, and of the thresholds that were filed."""
    columns = {"feeder_key": "varchar", "month": "date"}
    columns |= {"customers_served": "double", "is_mistake": "boolean"}
    counts = [
        (
            each["feeder"]
            and warehouse.feeders.key(each["feeder"], date.fromisoformat(each["month"])),
            each["month"],
            each["customers"],
            each["is_mistake"],
        )
        for each in warehouse.effects("counts")
    ]
    warehouse.db.load("answered_counts", columns, counts, "table")

    zones = [(each["code"], each["is_added"]) for each in warehouse.effects("zones")]
    warehouse.db.load("answered_zones", {"code": "varchar", "is_added": "boolean"}, zones, "table")

    filed: dict[tuple[str, str], list[object]] = {}
    of_first_release = {"event_zone": "", "multiplier": warehouse.rules.major_events.deviations}
    for entry in warehouse.entries("close"):
        # Read as a rulebook, so that a rule which was added after the filing takes its default.
        if Rulebook(**entry["rules"]).threshold_basis == warehouse.rules.threshold_basis:
            for row in (of_first_release | each for each in entry["thresholds"]):
                filed[row["event_zone"], row["month"]] = [row[c] for c in THRESHOLD_COLUMNS]
    warehouse.db.load("filed_thresholds", THRESHOLD_COLUMNS, filed.values(), "table")
