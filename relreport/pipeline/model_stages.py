"""Comparing the planning model with history, and calibrating it, with every option."""

import logging
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, counted, quoted
from relreport.base.messages import said
from relreport.base.months import add_months, describe_months, parse_period
from relreport.base.parallel import Mapper
from relreport.calibration import compare as comparing
from relreport.calibration import evidence, fitting, models, past_verdicts, verdict_notes, versions
from relreport.pipeline.results import Result, computed
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")


def compare(
    root: Path,
    model: str | None = None,
    scope: str = "normalized",
    start: str | None = None,
    end: str | None = None,
    calibrated: bool = False,
) -> Result:
    """Judge the model by the complete months of history. Skipped if either is missing."""
    with computed(root) as warehouse:
        if (chosen := models.load(warehouse, model)) is None:
            return Result(pd.DataFrame(), [models.HOW_TO_ADD], skipped=True)
        log.debug("Comparing history with the model")
        starts_in = warehouse.rules.year_starts_in_month
        first = parse_period(start or "1900", starts_in).first
        last = parse_period(end or "8998", starts_in).last
        name = chosen.name
        if calibrated:
            if (entry := versions.in_force(warehouse, chosen)) is None:
                raise InputError(
                    said(
                        "No calibration is in force. Run `relreport calibrate`, or leave out"
                        " --calibrated."
                    )
                )
            first = max(first, add_months(versions.months_of(entry)[-1], 1))
            chosen = versions.calibrated(warehouse, chosen, entry)
            name += f", version {entry['parameters']}"
        found = evidence.gather(warehouse, chosen, scope, first, last)
        if found.rows.empty and (start or end) and not calibrated:
            raise InputError(
                said(
                    "No complete month lies from --from to --to. `relreport status` shows what is"
                    " covered."
                )
            )
        if found.rows.empty and calibrated:
            raise InputError(
                said(
                    "The calibration was fitted to history before {first:%Y-%m}, and a fit is no"
                    " validation. Wait for a later complete month, or use `relreport backtest`.",
                    first=first,
                )
            )
        if found.rows.empty:
            return Result(pd.DataFrame(), [_why_no_evidence(warehouse, chosen)], skipped=True)
        remarks = evidence.remarks(warehouse, chosen, found)
        rows = comparing.with_latest(warehouse, chosen, scope, found, last)
        rows = rows.assign(model=name, scope=scope)
        rows = rows[[*comparing.COLUMNS, "model", "scope", *comparing.ADDED_COLUMNS]]
        past_verdicts.keep(warehouse, rows, found.months, (name, scope, first, last))
        notes = [*verdict_notes.notes(rows, found.months), *remarks]
        if evidence.has_storms(warehouse, scope) and len(comparing.contradicted(rows)):
            notes.append("Major events count here. One storm can then fail a model that is right.")
        others = [other for other in models.names(warehouse) if other != chosen.name]
        if others and not model:
            notes.append(f"Also stored, for --model: {quoted(others)}.")
        return Result(rows, notes)


def calibrate(
    root: Path,
    model: str | None = None,
    choices: fitting.Choices | None = None,
    mapper: Mapper = map,
    user: str | None = None,
) -> Result:
    """Fit and store a version. Without choices, those of the version in force are used again."""
    with computed(root) as warehouse:
        if (chosen := models.load(warehouse, model)) is None:
            return Result(pd.DataFrame(), [models.HOW_TO_ADD], skipped=True)
        found = evidence.gather(warehouse, chosen)
        if found.rows.empty:
            return Result(pd.DataFrame(), [_why_no_evidence(warehouse, chosen)], skipped=True)
        log.debug("Calibrating the model")
        warehouse.user = user
        if choices is None:
            choices = fitting.Choices(
                **(versions.in_force(warehouse, chosen) or {}).get("settings", {})
            )
        calibration = fitting.calibrate(warehouse, chosen, found, choices, mapper)
        entry, is_new = versions.store(warehouse, chosen, found, choices, calibration, mapper)
        current = versions.in_force(warehouse, chosen)
        feeders = counted(len(calibration.feeders), "feeder")
        state = f"Stored factors for {feeders} as" if is_new else "Nothing has changed since"
        notes = [
            f"{state} parameter version {entry['parameters']}, fitted to {describe_months(found.months)}.",
            f"  {entry['reason'] + ' ' if is_new else ''}In force: version {current['parameters'] if current else 0}.",
        ]
        tables = versions.exported(warehouse, entry)
        if fit := calibration.fit:
            tables["steps"] = fit.steps
        if calibration.missed:
            missed = quoted(calibration.missed, 6)
            notes.append(f"  Out of reach, being past --max-factor or predicted as zero: {missed}.")
        return Result(calibration.feeders.assign(version=entry["parameters"]), notes, tables=tables)


def _why_no_evidence(warehouse: Warehouse, model: models.Model) -> str:
    db = warehouse.db
    if not db.value("select count(*) from calendar where is_covered and not is_partial"):
        return said("no month of outages is complete. Ingest a log, with --covers if it is whole.")
    if db.value("select bool_and(rows_without_customers > 0) from day_sums"):
        return said("the log gives kVA and no customers, so it has no SAIFI or SAIDI to compare.")
    known = db.column("select feeder from feeders order by 1")
    if not known:
        return said(
            "the log names no feeders. If a column holds them, ingest it again with --map"
            " feeder=COLUMN."
        )
    if set(model.rows["feeder"]).isdisjoint(known):
        return said(
            "the model's feeders ({names}) are not the log's ({known}). Name them alike, or use"
            " [feeder_aliases] in relreport.toml.",
            names=quoted(model.rows["feeder"].unique(), 3),
            known=quoted(known, 3),
        )
    return said(
        "its feeders have no complete month with a customer count. Ingest a table of feeder and"
        " customers_served."
    )
