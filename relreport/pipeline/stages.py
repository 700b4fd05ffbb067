"""The steps of the main job. Each opens the workspace by its path, and is harmless to repeat."""

import logging
from collections.abc import Callable
from itertools import repeat
from pathlib import Path
from typing import Any

import pandas as pd

from relreport.base.errors import InputError, RefusedFiles
from relreport.base.parallel import Mapper
from relreport.dashboards import site
from relreport.database import Row
from relreport.domain import settings
from relreport.flows.cluster import Cluster, mapping
from relreport.history import indices
from relreport.intake.networks import network_and_files
from relreport.pipeline import model_stages, summaries
from relreport.pipeline.request import Request
from relreport.pipeline.results import Result, computed
from relreport.warehouse import facts, networks, store
from relreport.warehouse.ingest import COUNTS, ingest_file
from relreport.warehouse.worker_staging import parcels_for

log = logging.getLogger("relreport")


def ingest(root: Path, request: Request, cluster: Cluster = None) -> Result:
    """Store each file that can be stored, and the settings with them. Then refuse the others."""
    if request.placing.supersedes and len(request.files) != 1:
        raise InputError("--supersedes goes with exactly one file.")
    settings.with_changes(root, settings.Settings(), request.changes, adopt=False)  # checks them
    if request.network:
        network, network_files = network_and_files(request.network, request.reading)
    create = bool(request.files or request.changes or request.network)
    with mapping(cluster) as mapper, store.opened(root, create) as warehouse:
        before = summaries.monthly_saidi(warehouse)
        saved = warehouse.settings
        warehouse.use(settings.with_changes(root, saved, request.changes, adopt=True))
        stored, refusals = _stored(warehouse, request, mapper)
        rows = pd.DataFrame(stored, columns=["file", *COUNTS, "kind", "file_id"])
        notes = []
        if stored or not refusals:
            facts.refresh(warehouse)
            settings.save(root, warehouse.settings)
            notes = summaries.after_ingest(warehouse, stored, saved, before)
            if request.network:
                is_new = networks.store(
                    warehouse, request.network.resolve().name, network_files, network.tables
                )
                notes.append(summaries.network(warehouse, network, is_new))
        reminders = summaries.site_reminder(warehouse)
    if refusals:
        for note in notes:
            log.warning(note)
        raise RefusedFiles("\n".join(refusals), rows)
    return Result(rows, notes, reminders=reminders)


def _stored(
    warehouse: store.Warehouse, request: Request, mapper: Mapper
) -> tuple[list[Row], list[str]]:
    """Store the files in order. Returns the counts of those stored, and the others' refusals."""
    files, reading, placing = request.files, request.reading, request.placing
    parcels = (
        repeat(None)
        if mapper is map
        else parcels_for(warehouse, files, reading, placing.covers, mapper)
    )
    stored, refusals, shared = [], [], len(files) > 1
    for number, path in enumerate(files, 1):
        log.debug("Reading %s%s", path.name, f" ({number} of {len(files)})" * shared)
        parcel = next(parcels)
        try:
            stored.append(ingest_file(warehouse, path, reading, placing, shared, parcel=parcel))
            settings.save(warehouse.root, warehouse.settings)
        except InputError as error:
            refusals.append(f"{path} was refused: {error}")
    return stored, refusals


def compute(root: Path, with_rows: bool = True) -> Result:
    """Bring the facts up to date, and return the indices of each feeder and month."""
    with computed(root) as warehouse:
        rows = indices.indices(warehouse) if with_rows else pd.DataFrame()
        return Result(rows, summaries.headline(warehouse))


def publish(root: Path) -> Path:
    with computed(root) as warehouse:
        return write_site(warehouse)


def write_site(warehouse: store.Warehouse) -> Path:
    log.debug("Writing the dashboards")
    page = site.publish(warehouse)
    warehouse.set_meta("site_made_from", warehouse.state())
    return page


Wrapper = Callable[[Callable[..., Any]], Callable[..., Any]]


def run(
    root: Path, request: Request, cluster: Cluster = None, wrap: Wrapper = lambda step: step
) -> Result:
    """Run the main job. `wrap` may put each step inside something, such as a Prefect flow."""
    with mapping(cluster) as mapper:
        ingested: Result = wrap(ingest)(root, request, mapper)
        figures: Result = wrap(compute)(root, request.with_rows)
        compared: Result = wrap(model_stages.compare)(root)
        if compared.skipped:
            model = [f"Comparison and calibration were skipped: {compared.notes[0]}"]
        else:
            model = compared.notes + wrap(model_stages.calibrate)(root, cluster=mapper).notes
    page: Path = wrap(publish)(root)
    parts = [ingested.notes, figures.notes, model, [f"Open {page.absolute()}"]]
    return Result(figures.rows, ["\n".join(part) for part in parts if part])
