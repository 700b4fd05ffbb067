"""The pipeline as Prefect flows: one for each stage, and `run` for all of them in order.

Parameters and results are plain JSON values. A stage returns `notes` (its summary), `rows` and
`skipped`. `options` are those of `Workspace.ingest`, and `cluster` is "local" or a Dask address.
"""

from dataclasses import replace
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import deployment

from relreport.base.disk import workspace_folder
from relreport.base.errors import InputError, RelreportError
from relreport.base.exports import records
from relreport.flows.cluster import shared_mapper, sharing
from relreport.pipeline.request import request_for
from relreport.pipeline.stages import STAGES


@flow(name="relreport-run")
def run(
    workspace: str,
    files: list[str] | None = None,
    options: dict[str, Any] | None = None,
    cluster: str | None = None,
) -> dict[str, dict[str, Any]]:
    """Run every stage as a subflow, and return their results by name."""
    with sharing(cluster):
        return {
            name: ingest(workspace, files, options) if name == "ingest" else FLOWS[name](workspace)
            for name in STAGES
        }


@flow(name="relreport-ingest")
def ingest(
    workspace: str,
    files: list[str] | None = None,
    options: dict[str, Any] | None = None,
    cluster: str | None = None,
) -> dict[str, Any]:
    """Store files in the order given, and return a row of counts for each."""
    with sharing(cluster):
        return run_stage("ingest", workspace, files, options)


@flow(name="relreport-compute")
def compute(workspace: str) -> dict[str, Any]:
    """Bring the facts up to date, and summarize the latest twelve months."""
    return run_stage("compute", workspace)


@flow(name="relreport-compare")
def compare(workspace: str) -> dict[str, Any]:
    """Compare history with the model, and return a verdict for each feeder and index."""
    return run_stage("compare", workspace)


@flow(name="relreport-calibrate")
def calibrate(workspace: str, cluster: str | None = None) -> dict[str, Any]:
    """Fit the model to history as a parameter version, and return each feeder's factors."""
    with sharing(cluster):
        return run_stage("calibrate", workspace)


@flow(name="relreport-publish")
def publish(workspace: str) -> dict[str, Any]:
    """Write the dashboards, and return the path of their first page."""
    return run_stage("publish", workspace)


FLOWS = {each.fn.__name__: each for each in (ingest, compute, compare, calibrate, publish)}


def _may_pass(task: object, task_run: object, state: Any) -> bool:
    """Tell whether a failure is worth a retry: a full disk or a file in use is, bad input is not."""
    return isinstance(state.data, RelreportError) and not isinstance(state.data, InputError)


RETRIES: dict[str, Any] = {"retries": 2, "retry_delay_seconds": 3, "retry_condition_fn": _may_pass}


@task(task_run_name="{stage}", cache_policy=NO_CACHE, persist_result=False, **RETRIES)
def run_stage(
    stage: str,
    workspace: str,
    files: list[str] | None = None,
    options: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Run one stage, log its summary, and return its result as JSON values."""
    root = workspace_folder(workspace)
    if not root.is_absolute() and deployment.get_id():
        raise InputError(
            f'The workspace "{root}" is a relative path, and a worker may run a deployment in a'
            " temporary folder that it then deletes. Set the parameter workspace to an absolute path."
        )
    request = request_for(root, files or [], options or {})
    result = STAGES[stage].run(replace(request, mapper=shared_mapper()))
    for note in result.notes:
        get_run_logger().info("%s", note)
    return {"notes": result.notes, "rows": records(result.rows), "skipped": result.skipped}
