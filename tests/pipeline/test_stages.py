"""There is one list of stages, and both `run` and the service follow it."""

import pandas as pd
from support import case

from relreport.pipeline.results import Result
from relreport.pipeline.stages import STAGES, Stage
from relreport.service import progress
from relreport.service.stage_runner import run_stage


def test_the_service_keeps_its_released_stage_names():
    assert list(STAGES) == ["ingest", "compute", "compare", "calibrate", "publish"]
    assert tuple(dict.fromkeys(stage.group for stage in STAGES.values())) == progress.STAGES
    assert progress.STAGES == ("ingest", "model", "publish")


def test_a_stage_added_to_the_list_is_run_by_the_main_job_and_the_service(ws, monkeypatch):
    added = Stage(lambda request: Result(pd.DataFrame(), ["It ran."]), group="publish")
    monkeypatch.setitem(STAGES, "added", added)
    case(ws, "correction")
    assert ws.run().attrs["notes"][0].endswith("index.html\n\nIt ran.")
    assert run_stage(progress.Progress(ws.path), "publish")[-1] == "It ran."
