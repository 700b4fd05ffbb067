"""Turning the option `cluster` into a `map`: this process's own, or one over a Dask cluster."""

import hashlib
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from relreport import __version__
from relreport.base.errors import InputError, RelreportError, require_extra
from relreport.base.parallel import Mapper
from relreport.flows import telemetry

# "local", a Dask scheduler's address, or a function that works as `map` does.
Cluster = str | Mapper | None
_RUN_BY_WORKERS = (
    "calibration",
    "database",
    "domain",
    "intake",
    "network",
    "planning",
    "sql",
    "warehouse",
)
_LIBRARIES = ("duckdb", "numpy", "pandas", "python-calamine", "scipy")
_shared: ContextVar[Mapper] = ContextVar("mapper", default=map)


@contextmanager
def mapping(cluster: Cluster) -> Iterator[Mapper]:
    """Yield the mapper for a cluster, and disconnect when the block ends."""
    if not isinstance(cluster, str):
        yield cluster or map
        return
    if cluster != "local" and not cluster.rpartition(":")[2].isdecimal():
        raise InputError(
            f'--cluster cannot be "{cluster}". Give local, or a Dask scheduler\'s address with its'
            " port, such as tcp://scheduler:8786."
        )
    require_extra("dask", "--cluster")
    with telemetry.turned_off():
        from relreport.flows import dask_cluster  # Prefect and Dask take seconds to import

        with dask_cluster.connected(cluster) as mapper:
            yield mapper


@contextmanager
def sharing(cluster: Cluster) -> Iterator[None]:
    """Connect to a cluster once, for all the flows inside the block that name none themselves.

    A connection is not JSON, so a flow cannot pass it to its subflows as a parameter.
    """
    with mapping(cluster or shared_mapper()) as mapper:
        token = _shared.set(mapper)
        try:
            yield
        finally:
            _shared.reset(token)


def shared_mapper() -> Mapper:
    """Return the mapper of the enclosing `sharing` block, or else the builtin `map`."""
    return _shared.get()


@cache
def installation() -> dict[str, str]:
    """Return the versions that a worker must share with us, with a hash of our own code."""
    digest = hashlib.sha256()
    for name in _RUN_BY_WORKERS:
        folder = Path(import_module(f"relreport.{name}").__path__[0])
        for path in sorted(folder.rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".sql", ".toml"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "relreport": f"{__version__} ({digest.hexdigest()[:8]})",
        **{name: version(name) for name in _LIBRARIES},
    }


def do_pieces(expected: dict[str, str], work: bytes, pieces: bytes) -> tuple[bytes, float]:
    """On a worker: return some pieces' results, and the seconds that they took.

    Arguments and results travel pickled, so that neither Dask nor Prefect spends time searching them.
    """
    own = installation()
    if wrong := [f"{n} {own.get(n)}, not {v}" for n, v in expected.items() if own.get(n) != v]:
        raise RelreportError(
            f"A worker has {'; '.join(wrong)}, so its results could differ. Install the same"
            " versions on every host, and restart the workers."
        )
    function, arguments = pickle.loads(work), pickle.loads(pieces)
    started = time.perf_counter()
    results = [function(*each) for each in arguments]
    return pickle.dumps(results), time.perf_counter() - started
