"""The facts: stored rows under the present settings, made again where either has changed."""

import hashlib
import json
import logging

from relreport import __version__
from relreport.base.names import phrase
from relreport.database import Database, sql
from relreport.domain.rulebook import Rulebook
from relreport.intake import wordings
from relreport.warehouse import deliveries
from relreport.warehouse.monthly import Months
from relreport.warehouse.store import Warehouse, bulk

log = logging.getLogger("relreport")

_VIEWS = {
    *("classed_outages", "judged_outages", "placed_outages", "interruptions", "amounts"),
    *("cause_sums", "threshold_days"),
}
_SEQUENCE_SECONDS = 301  # of reclosings, in facts/momentary_repeats, and a second for rounding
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
    db, method = warehouse.db, _method(warehouse)
    last_decision = db.value(
        "select max(entry) from ledger where action not in ('calibrate', 'adopt', 'network')"
    )
    made_from = f"{method} {last_decision}"
    if warehouse.meta("facts_made_from") != made_from:
        _make(warehouse, method, made_from)


@bulk
def _make(warehouse: Warehouse, method: str, made_from: str) -> None:
    from relreport.warehouse import replay  # the readers are slow to import

    db = warehouse.db
    with db.transaction():
        replay.bring_to(warehouse, deliveries.in_effect(warehouse.files()))
        log.debug("Computing the indices")
        _load_rules(warehouse)
        _load_decisions(warehouse)
        db.run("facts/macros")
        _build(db, "calendar", "counts", "marked_rows", "system_months", "file_rows")
        rows = db.rows("facts/row_digests")
        months = Months(warehouse, method, {row["month"]: row["rows"] for row in rows})
        months.add({row["month"]: row["digest"] for row in rows})
        _load_wordings(warehouse, months)
        _judge(warehouse, months)
        _sum(warehouse, months)
        months.save()
        warehouse.set_meta("facts_made_from", made_from)


def _judge(warehouse: Warehouse, months: Months) -> None:
    """Find what each row adds to the sums, which may depend on the rows around it."""
    db = warehouse.db
    _build(db, "classed_outages", "customer_merges", "judged_outages", "placed_outages")
    months.depend_on("select * exclude (entries) from marked_rows", "from customer_merges")
    db.run("create or replace temp table close_keys (key ubigint)")
    for span in months.outdated("close_rows", months.with_neighbours()):
        db.find_close_keys("close_keys", "facts/place_keys", _SEQUENCE_SECONDS, **span)
        db.insert("close_rows", "facts/close_rows", **span)
    _build(db, "momentary_repeats")
    db.build("facts/reinterruptions", "table", counted=warehouse.rules.count_reinterruptions)
    months.depend_on("from momentary_repeats", "from reinterruptions")
    _build(db, "interruptions", "amounts")


def _sum(warehouse: Warehouse, months: Months) -> None:
    db = warehouse.db
    months.update("day_sums")
    months.update("customer_days")
    method = db.value("select major_method from rules")
    db.build("facts/system_days", "table", counts_outages=method == "critical-days")
    _build(db, "threshold_days", "thresholds", "major_days", "cause_sums")
    months.depend_on("select date_trunc('month', day)::date as month, day from major_days")
    months.update("monthly_sums")
    _build(db, "feeders", "memberships")
    months.depend_on(sql.read("facts/month_inputs"), "from system_months")
    months.update("feeder_months")
    months.update("rule_warnings")
    months.depend_on(
        """select month, warned from file_rows
        join (select of_file_id as file_id, sum(hash(line)) as warned from row_warnings group by 1) using (file_id)"""
    )
    months.update("suspects")
    months.depend_on(  # as single floats, since the last digits of a sum vary with its order
        "select month, measured_in, method, is_provisional, threshold::float from thresholds",
        "select distinct month, measured_in from system_days",
    )


def _build(db: Database, *models: str) -> None:
    for model in models:
        db.build(f"facts/{model}", "view" if model in _VIEWS else "table")


def _method(warehouse: Warehouse) -> str:
    """Digest all that the facts depend on, other than the ledger."""
    parts = [
        __version__,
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
            $threshold::double as threshold_minutes,
            round($threshold::double * 6000) + if($inclusive, -0.5, 0.5) as sustained_from_centiseconds,
            $planned_weight::double as planned_weight, $exclusions::varchar[] as exclusions,
            $count_reinterruptions as count_reinterruptions, $tiu_sustained_only as tiu_sustained_only,
            $year_starts_in_month as year_starts_in_month,
            $cemi_interruptions as cemi_interruptions, $celid_single_hours::double as celid_single_hours,
            $celid_total_hours::double as celid_total_hours, $method as major_method,
            $excluded as excludes_major_days, $customers::double as given_customers,
            $retired::varchar[] as retired_sources""",
        **rules.model_dump(),
        threshold=threshold,
        inclusive=inclusive,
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


def _load_wordings(warehouse: Warehouse, months: Months) -> None:
    db, settings = warehouse.db, warehouse.settings
    months.update("wordings")
    causes = {phrase(text): name for text, name in settings.cause_aliases.items()}
    codes = {phrase(text): code for text, code in settings.exclusion_aliases.items()}
    db.load(
        "cause_classes",
        {"cause": "varchar", "cause_class": "varchar", "exclusion": "varchar"},
        [
            (t, wordings.classify(t, "causes", causes), wordings.classify(t, "exclusions", codes))
            for t in db.column("select distinct cause from wordings where cause is not null")
        ],
        "table",
    )
    marks = db.column("select distinct exclusion from wordings where exclusion is not null")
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
        # Read as a rulebook, so that a rule which was added after the filing takes its default.
        if Rulebook(**entry["rules"]).threshold_basis == warehouse.rules.threshold_basis:
            filed |= {
                row["month"]: [row[c] for c in THRESHOLD_COLUMNS] for row in entry["thresholds"]
            }
    warehouse.db.load("filed_thresholds", THRESHOLD_COLUMNS, filed.values(), "table")
