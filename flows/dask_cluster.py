"""A `map` over a Dask cluster, through prefect-dask."""

import relreport.flows.telemetry  # noqa: F401  # isort: skip

import logging
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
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
_PATIENCE_SECONDS = 60  # with no worker at all
_WORTHWHILE_SECONDS = 0.2  # quicker pieces are sent several at a time
_AHEAD = 3  # tasks for each thread, which bounds the results that wait in memory
_THIS_MACHINE = (None, "localhost", "127.0.0.1", "::1")
_CONFIG: dict[str, Any] = {
    "distributed.admin.large-graph-warning-threshold": "2GB",  # a network is sent whole
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
LOCAL: dict[str, Any] = {
    "host": "127.0.0.1",
    "threads_per_worker": 1,
    "memory_limit": 0,  # DuckDB keeps to its own
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
}


@contextmanager
def connected(cluster: str) -> Iterator[Mapper]:
    if cluster == "local":
        log.debug("Starting a worker for each core")
        # With keys of its own, since whoever can reach a scheduler can run code on its workers.
        runner = DaskTaskRunner(cluster_kwargs=LOCAL | {"security": True})
    else:
        log.debug("Connecting to %s", cluster)
        runner = DaskTaskRunner(address=cluster)
    with ExitStack() as stack:
        chatter = logging.getLogger("distributed.client")  # its tracebacks: we say what failed
        stack.callback(chatter.setLevel, chatter.level)
        chatter.setLevel(logging.CRITICAL)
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
        yield _Map(client, cluster == "local")


class _Map:
    def __init__(self, client: Any, is_local: bool) -> None:
        self.client, self.is_local = client, is_local

    def __call__(self, work: Callable[..., Any], *columns: Iterable[Any]) -> Iterator[Any]:
        doer: Any = do_pieces
        # In a flow, pieces are task runs too, if the workers can reach its server to say so.
        server = urlsplit(get_current_settings().api.url or "").hostname
        if FlowRunContext.get() and (self.is_local or server not in _THIS_MACHINE):
            name = getattr(work, "func", work).__name__.lstrip("_")
            doer = task(name=name, cache_policy=NO_CACHE, persist_result=False)(do_pieces)
        return _mapped(self.client, doer, work, columns)

    def __reduce__(self) -> tuple[Any, ...]:
        """Prefect sends a flow's parameters with each task, and a connection cannot be sent."""
        return str, ("a Dask cluster",)


def _mapped(
    client: Any, doer: Any, work: Callable[..., Any], columns: Iterable[Iterable[Any]]
) -> Iterator[Any]:
    """Yield the results in order. Dask does a lost worker's tasks again on another."""
    # Sent once, and as a task: data scattered to a worker would be lost with it.
    function = client.submit(bytes, pickle.dumps(work), pure=False)
    pieces, size = zip(*columns, strict=False), 1
    most = _AHEAD * max(sum(client.nthreads().values()), 1)
    running: deque[Any] = deque()
    while True:
        while len(running) < most and (some := list(islice(pieces, size))):
            running.append(
                client.submit(doer, installation(), function, pickle.dumps(some), pure=False)
            )
        if not running:
            return
        content, seconds = _result(client, running.popleft())
        results = pickle.loads(content)
        size = min(2 * len(results), int(len(results) * _WORTHWHILE_SECONDS / (seconds + 1e-6)) + 1)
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
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except OSError:  # a timeout is one
        raise RelreportError(
            "The Dask cluster has no workers. Start some with `dask worker ADDRESS`, or leave out"
            " --cluster, and repeat the command."
        ) from None
