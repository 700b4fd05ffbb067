"""The pipeline as Prefect flows: one for each stage, and `run` for all of them in order.

Parameters and results are plain JSON values. A stage returns `notes` (its summary), `rows` and
`skipped`. `options` are those of `Workspace.ingest`, and `cluster` is "local" or a Dask address.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import deployment

from relreport.base.disk import workspace_folder
from relreport.base.errors import InputError, RefusedFiles, RelreportError
from relreport.base.exports import records
from relreport.flows.cluster import shared_mapper, sharing
from relreport.pipeline import pulling, summaries
from relreport.pipeline.request import Request, request_for
from relreport.pipeline.results import Result
from relreport.pipeline.stages import STAGES

_instead: ContextVar[Callable[[Request], Result] | None] = ContextVar("work", default=None)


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


@flow(name="relreport-pull")
def pull(workspace: str, source: str) -> dict[str, Any]:
    """Read a database source once, and store its rows if any is new."""
    return run_stage("pull", workspace, options={"source": source})


FLOWS = {each.fn.__name__: each for each in (ingest, compute, compare, calibrate, publish)}


@contextmanager
def doing(work: Callable[[Request], Result]) -> Iterator[None]:
    """Have a flow inside the block do its stage by other work, as the service's ingest reads its queue."""
    token = _instead.set(work)
    try:
        yield
    finally:
        _instead.reset(token)


def _other_work() -> Callable[[Request], Result] | None:
    """Read the variable for `run_stage`. Dask pickles that task whole, and cannot pickle the variable."""
    return _instead.get()


class RefusedInFlow(RefusedFiles):
    """A refusal as Prefect may record it. The whole one, which can quote cells, is `refusal`."""

    def __init__(self, refusal: RefusedFiles) -> None:
        text = "Input was refused. Run `relreport ingest` or `relreport pull` on it to see why."
        super().__init__(text, refusal.stored)
        self.refusal = refusal


def _may_pass(task: object, task_run: object, state: Any) -> bool:
    """Tell whether a failure is worth a retry: a full disk or a file in use is, bad input is not."""
    return isinstance(state.data, RelreportError) and not isinstance(state.data, InputError)


@task(
    task_run_name="{stage}",
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=2,
    retry_delay_seconds=3,
    retry_condition_fn=_may_pass,
)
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
    request = replace(request_for(root, files or [], options or {}), mapper=shared_mapper())
    work = _other_work()
    try:
        result = (work or (_pull if stage == "pull" else STAGES[stage].run))(request)
    except RefusedFiles as refusal:
        raise RefusedInFlow(refusal) from None
    # The notes on stored files quote the cells of rejected rows, which stay out of Prefect's database.
    has_files = work is None and stage in ("ingest", "pull") and not result.skipped
    for note in summaries.accounting(result.rows) if has_files else result.notes:
        get_run_logger().info("%s", note)
    return {"notes": result.notes, "rows": records(result.rows), "skipped": result.skipped}


def _pull(request: Request) -> Result:
    return pulling.pull(request.root, str(request.placing.source))
