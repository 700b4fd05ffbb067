"""A `map` over a Dask cluster, through prefect-dask."""

import logging
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

import dask.config
from distributed import KilledWorker
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings
from prefect_dask import DaskTaskRunner

from relreport.base.errors import RelreportError, counted
from relreport.base.parallel import Mapper
from relreport.flows.cluster import do_pieces, installation

log = logging.getLogger("relreport")
_NO_WORKER_SECONDS = 60  # how long to wait while the cluster has no worker
_TASK_SECONDS = 0.2  # quick pieces are batched into tasks of about this length
_TASKS_PER_THREAD = 3  # submitted ahead; this bounds the results that wait in memory
_THIS_MACHINE = (None, "localhost", "127.0.0.1", "::1")
_CONFIG: dict[str, Any] = {
    "distributed.admin.large-graph-warning-threshold": "2GB",  # a network is sent whole
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
LOCAL: dict[str, Any] = {
    "host": "127.0.0.1",
    "threads_per_worker": 1,
    "memory_limit": 0,  # none, since DuckDB applies its own
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
}


@contextmanager
def connected(cluster: str) -> Iterator[Mapper]:
    """Start a local cluster or connect to a scheduler, and yield a `map` over its workers."""
    if cluster == "local":
        log.debug("Starting a worker for each core")
        # TLS with temporary keys, since whoever can reach a scheduler can run code on its workers.
        runner = DaskTaskRunner(cluster_kwargs=LOCAL | {"security": True})
    else:
        log.debug("Connecting to %s", cluster)
        runner = DaskTaskRunner(address=cluster)
    with ExitStack() as stack:
        dask_log = logging.getLogger("distributed.client")
        stack.callback(dask_log.setLevel, dask_log.level)
        dask_log.setLevel(logging.CRITICAL)  # no tracebacks: we report failures ourselves
        stack.enter_context(dask.config.set(_CONFIG))
        stack.enter_context(runner)
        try:
            client = runner.client
        except (OSError, ValueError, TypeError) as error:
            raise RelreportError(
                f"The Dask cluster at {cluster} cannot be reached ({error}). Check the address and"
                " that its scheduler runs, or leave out --cluster."
            ) from None
        _require_workers(client)
        log.debug("Using %s", counted(len(client.nthreads()), "worker"))
        yield partial(_map, client, cluster == "local")


def _map(
    client: Any, is_local: bool, work: Callable[..., Any], *columns: Iterable[Any]
) -> Iterator[Any]:
    """Yield the results in order. Dask repeats a lost worker's tasks on another worker."""
    run_batch: Any = do_pieces
    # In a flow, each batch is also a Prefect task run, if the workers can reach the flow's server.
    server = urlsplit(get_current_settings().api.url or "").hostname
    if FlowRunContext.get() and (is_local or server not in _THIS_MACHINE):
        name = getattr(work, "func", work).__name__.lstrip("_")
        run_batch = task(name=name, cache_policy=NO_CACHE, persist_result=False)(do_pieces)
    # The function is sent once, as a task: data scattered to a worker would be lost with it.
    function = client.submit(bytes, pickle.dumps(work), pure=False)
    pieces, size = zip(*columns, strict=False), 1
    most = _TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
    running: deque[Any] = deque()
    while True:
        while len(running) < most and (batch := list(islice(pieces, size))):
            running.append(
                client.submit(run_batch, installation(), function, pickle.dumps(batch), pure=False)
            )
        if not running:
            return
        content, seconds = _result(client, running.popleft())
        results = pickle.loads(content)
        size = min(2 * len(results), int(len(results) * _TASK_SECONDS / (seconds + 1e-6)) + 1)
        yield from results


def _result(client: Any, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=5)
        except TimeoutError:
            if future.status == "error":
                raise
            _require_workers(client)
        except KilledWorker:
            raise RelreportError(
                "One piece of work ended every worker that tried it. Give the workers more memory,"
                " or leave out --cluster. Files that were stored stay stored."
            ) from None
        except (CancelledError, OSError, ImportError) as error:
            raise RelreportError(
                f"The Dask cluster failed ({error}). Check that it runs, with relreport and free disk"
                " space on every host, and repeat the command. Files that were stored stay stored."
            ) from None


def _require_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_NO_WORKER_SECONDS)
    except OSError:  # includes TimeoutError
        raise RelreportError(
            "The Dask cluster has no workers. Start some with `dask worker ADDRESS`, or leave out"
            " --cluster, and repeat the command."
        ) from None
