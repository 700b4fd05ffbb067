"""The model: giving predictions or a network, calibrating, and adopting or rolling back a calibration."""

import shutil
import tempfile
from pathlib import Path

from fastapi import UploadFile
from fastapi.responses import Response

from relreport.base.exports import records
from relreport.calibration import models, versions
from relreport.workbench.declarations import Done, Given, action, page
from relreport.workbench.uploads import safe_name
from relreport.workbench.visit import Visit


@page("model", "analyst")
def model_page(visit: Visit) -> Response:
    with visit.reading() as warehouse:
        if (model := models.load(warehouse)) is None:
            return visit.page("model", model=None)
        fitted = {each["parameters"]: each for each in warehouse.entries("calibrate")}
        listed = records(versions.listed(warehouse, model))[::-1]
    for row in listed:
        entry = fitted.get(row["version"])
        row["fits"] = entry is None or entry["fingerprint"] == model.fingerprint
    return visit.page("model", model=model, feeders=model.rows["feeder"].nunique(), versions=listed)


class Network(Given):
    files: list[UploadFile]


@action("network")
def network(visit: Visit, given: Network) -> Done:
    """Store a network, given a file for each of its tables, or one workbook."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "network")
        folder.mkdir()
        for each in given.files:
            with (path := folder / safe_name(each.filename)).open("wb") as stream:
                shutil.copyfileobj(each.file, stream)
        is_workbook = len(given.files) == 1 and path.suffix.lower() in (".xlsx", ".xls", ".ods")
        rows = visit.workspace.ingest(network=path if is_workbook else folder, user=visit.user)
    warnings = [each for each in visit.warnings if each.startswith("warning")]
    return Done(rows, [visit.words("done.network"), *map(visit.words.message, warnings)])


@action("calibrate")
def calibrate(visit: Visit, given: Given) -> Done:
    """Fit the model to history. The new version is adopted if it does no worse."""
    return Done(visit.workspace.calibrate(user=visit.user), [visit.words("done.calibrated")])


class Adoption(Given):
    version: int  # 0 is the model as it was given
    reason: str = ""


@action("adopt")
def adopt(visit: Visit, given: Adoption) -> Done:
    """Put a version of the parameters in force."""
    rows = visit.workspace.parameters(adopt=given.version, reason=given.reason, user=visit.user)
    return Done(rows, [visit.words("done.saved")])
