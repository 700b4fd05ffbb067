"""The steps as Prefect flows: one for each, and one for the whole job."""

import relreport.flows.telemetry  # noqa: F401  # isort: skip

import logging
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any

from prefect import Flow, flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    PREFECT_LOGGING_TO_API_ENABLED,
    PREFECT_SERVER_API_AUTH_STRING,
    get_current_settings,
    temporary_settings,
)

from relreport.base.errors import InputError, RelreportError
from relreport.flows.cluster import Cluster
from relreport.pipeline import model_stages, stages
from relreport.pipeline.request import Request
from relreport.pipeline.results import Result

log = logging.getLogger("relreport")


def _is_passing_fault(task: object, task_run: object, state: Any) -> bool:
    """A full disk or a file in use may pass. Bad input does not."""
    return isinstance(state.data, RelreportError) and not isinstance(state.data, InputError)


def retrying(step: Callable[..., Any]) -> Callable[..., Any]:
    return task(
        retries=2,
        retry_delay_seconds=3,
        retry_condition_fn=_is_passing_fault,
        cache_policy=NO_CACHE,
        persist_result=False,
    )(step)


def _as_flow(step: Callable[..., Any]) -> Flow[..., Any]:
    attempt = retrying(step)

    @wraps(step)
    def stage(*arguments: Any, **named: Any) -> Any:
        return attempt(*arguments, **named)

    return flow(name=f"relreport-{step.__name__}", persist_result=False)(stage)


FLOWS = {
    step: _as_flow(step)
    for step in (
        stages.ingest,
        stages.compute,
        model_stages.compare,
        model_stages.calibrate,
        stages.publish,
    )
}
ingest, compute, compare, calibrate, publish = FLOWS.values()


@flow(name="relreport-run", persist_result=False)
def main_job(root: Path, request: Request, cluster: Cluster = None) -> Result:
    """Ingest, compute, compare, calibrate and publish."""
    return stages.run(root, request, cluster, lambda step: FLOWS[step])


def run(root: Path, request: Request, cluster: Cluster = None) -> Result:
    with _server():
        return main_job(root, request, cluster)


@contextmanager
def _server() -> Iterator[None]:
    """Use the user's own server, else a temporary one with a password of its own."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck():
                raise RelreportError(
                    f"The Prefect server at {url} does not answer. Start it, or unset"
                    " PREFECT_API_URL to use a temporary one."
                )
        yield
        return
    from prefect.server.api.server import SubprocessASGIServer

    log.debug("Starting a temporary Prefect server, which can take half a minute")
    password = f"relreport:{secrets.token_urlsafe()}"
    passwords: dict[Any, str] = {
        PREFECT_SERVER_API_AUTH_STRING: password,
        PREFECT_API_AUTH_STRING: password,
    }
    with (
        temporary_settings(passwords),
        SubprocessASGIServer() as server,
        # Logs are sent in the background, and the server would be gone before the last of them.
        temporary_settings(
            {PREFECT_API_URL: server.api_url, PREFECT_LOGGING_TO_API_ENABLED: False}
        ),
    ):
        yield
