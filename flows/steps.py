"""The steps of the main job. Each opens the workspace by its path, and is harmless to repeat."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from relreport.dashboards import site
from relreport.flows import messages, model_steps
from relreport.flows.request import Request
from relreport.flows.results import Result, computed

from relreport import settings
from relreport.errors import InputError, RefusedFiles
from relreport.studies.networks import network_and_files
from relreport.warehouse import facts, networks, store
from relreport.warehouse.ingest import COUNTS, ingest_file

log = logging.getLogger("relreport")


def ingest(root: Path, request: Request) -> Result:
    """Store each file that can be stored, and the settings with them. Then refuse the others."""
    if request.placing.supersedes and len(request.files) != 1:
        raise InputError("--supersedes goes with exactly one file.")
    settings.with_changes(root, settings.Settings(), request.changes, adopt=False)  # checks them
    if request.network:
        network, network_files = network_and_files(request.network, request.reading)
    with store.opened(
        root, create=bool(request.files or request.changes or request.network)
    ) as warehouse:
        before = messages.monthly_saidi(warehouse)
        saved = warehouse.settings
        warehouse.use(settings.with_changes(root, saved, request.changes, adopt=True))
        stored, refusals = [], []
        for path in request.files:
            log.debug("Reading %s", path.name)
            try:
                shared = len(request.files) > 1
                stored.append(
                    ingest_file(warehouse, path, request.reading, request.placing, shared)
                )
                settings.save(root, warehouse.settings)
            except InputError as error:
                refusals.append(f"{path} was refused: {error}")
        rows = pd.DataFrame(stored, columns=["file", *COUNTS, "kind", "file_id"])
        notes = []
        if stored or not refusals:
            facts.refresh(warehouse)
            settings.save(root, warehouse.settings)
            notes = messages.after_ingest(warehouse, stored, saved, before)
            if request.network:
                is_new = networks.store(
                    warehouse, request.network.resolve().name, network_files, network.tables
                )
                notes.append(messages.network(warehouse, network, is_new))
    if refusals:
        for note in notes:
            log.warning(note)
        raise RefusedFiles("\n".join(refusals), rows)
    return Result(rows, notes)


def compute(root: Path) -> Result:
    """Bring the facts up to date, and return the indices of each feeder and month."""
    with computed(root) as warehouse:
        return Result(*messages.headline(warehouse))


def publish(root: Path) -> Path:
    with computed(root) as warehouse:
        return write_site(warehouse)


def write_site(warehouse: store.Warehouse) -> Path:
    log.debug("Writing the dashboards")
    page = site.publish(warehouse)
    warehouse.set_meta("site_made_from", messages.site_inputs(warehouse))
    return page


Wrapper = Callable[[Callable[..., Any]], Callable[..., Any]]


def run(root: Path, request: Request, wrap: Wrapper = lambda step: step) -> Result:
    """Run the main job. `wrap` may put each step inside something, such as a Prefect flow."""
    ingested: Result = wrap(ingest)(root, request)
    indices: Result = wrap(compute)(root)
    compared: Result = wrap(model_steps.compare)(root)
    if compared.skipped:
        model = [f"Comparison and calibration were skipped: {compared.notes[0]}"]
    else:
        model = compared.notes + wrap(model_steps.calibrate)(root).notes
    page: Path = wrap(publish)(root)
    parts = [ingested.notes, indices.notes, model, [f"Open {page.absolute()}"]]
    return Result(indices.rows, ["\n".join(part) for part in parts if part])
