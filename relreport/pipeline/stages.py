"""The stages of the main job. `run`, the Prefect flows and the service all follow `STAGES`.

Each stage opens the workspace by its path, and is harmless to repeat.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, RefusedFiles
from relreport.base.messages import joined, said
from relreport.dashboards import site
from relreport.domain import settings
from relreport.intake.networks import network_and_files
from relreport.pipeline import model_stages, summaries
from relreport.pipeline.request import Request
from relreport.pipeline.results import Result, computed
from relreport.pipeline.storing import store_files
from relreport.warehouse import facts, networks, store
from relreport.warehouse.ingest import COUNTS

log = logging.getLogger("relreport")


def ingest(request: Request) -> Result:
    """Store each file that can be stored, and the settings with them. Then refuse the others."""
    root = request.root
    if request.placing.supersedes and len(request.files) != 1:
        raise InputError(said("--supersedes goes with exactly one file."))
    settings.with_changes(root, settings.Settings(), request.changes, adopt=False)  # checks them
    placing = request.placing
    source = placing.source or settings.DEFAULT_SOURCE
    if request.network:
        network, network_files = network_and_files(request.network, request.reading)
    create = bool(request.files or request.changes or request.network or placing.style)
    with store.opened(root, create) as warehouse:
        warehouse.user = request.user
        before = summaries.Before.of(warehouse)
        saved = warehouse.settings
        warehouse.use(settings.with_changes(root, saved, request.changes, adopt=True))
        outcome = store_files(warehouse, request)
        stored, refusals = outcome.stored, outcome.refusals
        if not refusals and not any(each["kind"] == "outages" for each in stored):
            warehouse.use(warehouse.settings.with_source(source, placing.style, placing.cut_by))
        rows = pd.DataFrame(stored, columns=["file", *COUNTS, "kind", "file_id", "removed"])
        notes = []
        if stored or not refusals:
            facts.refresh(warehouse)
            warehouse.save_settings()
            moved = rows.attrs["moves"] = summaries.moves(warehouse, before.saidi)
            notes = outcome.notes + summaries.after_ingest(warehouse, stored, saved, before, moved)
            if request.network:
                is_new = networks.store(
                    warehouse, request.network.resolve().name, network_files, network.tables
                )
                notes.append(summaries.network(warehouse, network, is_new))
        asked = summaries.questions(warehouse) if stored or not refusals else []
        reminders = asked + summaries.site_reminder(warehouse)
    if refusals:
        for note in notes + asked:
            log.warning(note)
        raise RefusedFiles(joined("\n", refusals), rows, outcome.errors)
    return Result(rows, notes, reminders=reminders)


def compute(request: Request) -> Result:
    """Bring the facts up to date, and summarize the latest twelve months."""
    with computed(request.root) as warehouse:
        return Result(pd.DataFrame(), summaries.headline(warehouse))


def compare(request: Request) -> Result:
    """Compare history with the model."""
    result = model_stages.compare(request.root)
    if result.skipped:
        note = said("Comparison and calibration were skipped: {reason}", reason=result.notes[0])
        return replace(result, notes=[note])
    return result


def calibrate(request: Request) -> Result:
    """Fit the model to history. If it is skipped, `compare` has already said why."""
    result = model_stages.calibrate(request.root, mapper=request.mapper)
    return replace(result, notes=[]) if result.skipped else result


def publish(request: Request) -> Result:
    """Write the dashboards, and return their first page."""
    with computed(request.root) as warehouse:
        page = write_site(warehouse)
        notes = [f"Open {page.absolute()}", *summaries.questions(warehouse)]
    return Result(pd.DataFrame({"file": [str(page)]}), notes)


def write_site(warehouse: store.Warehouse) -> Path:
    log.debug("Writing the dashboards")
    page = site.publish(warehouse)
    warehouse.set_meta("site_made_from", warehouse.state())
    return page


@dataclass(frozen=True)
class Stage:
    run: Callable[[Request], Result]
    group: str  # the service runs a group's stages together, as one deployment


STAGES = {
    "ingest": Stage(ingest, group="ingest"),
    "compute": Stage(compute, group="ingest"),
    "compare": Stage(compare, group="model"),
    "calibrate": Stage(calibrate, group="model"),
    "publish": Stage(publish, group="publish"),
}
