"""DuckDB's engines. One takes longer to start than a small command's queries, so it is used again."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import duckdb

from relreport.database.quoting import literal

CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "enable_external_file_cache": False,  # a scratch file's name is used again
}
_MOST_IDLE = 2
_idle: list[duckdb.DuckDBPyConnection] = []  # none of them holds a file open


@contextmanager
def connected(
    path: Path | None, spill: Path, read_only: bool
) -> Iterator[duckdb.DuckDBPyConnection]:
    """Connect to a file, or to a new database in memory. What does not fit in memory goes to `spill`."""
    if read_only:  # the readers of one file share an engine, and so its memory
        config = CONFIG | {"temp_directory": str(spill)}
        with duckdb.connect(str(path), read_only=True, config=config) as connection:
            yield connection
        return
    with _engine() as engine, closing(engine.cursor()) as connection:
        connection.execute(f"set temp_directory = {literal(str(spill))}")
        connection.execute(f"attach {literal(str(path or ':memory:'))} as warehouse; use warehouse")
        yield connection


@contextmanager
def _engine() -> Iterator[duckdb.DuckDBPyConnection]:
    """Lend an engine, and keep it afterwards if it can be made as new. One that has spilled cannot."""
    try:
        engine = _idle.pop()
    except IndexError:
        engine = duckdb.connect(":memory:", config=CONFIG)
    with ExitStack() as stack:
        stack.callback(engine.close)
        yield engine
        with suppress(duckdb.Error):  # as on a full disk, which leaves the write-ahead log in place
            engine.execute("detach warehouse; set temp_directory = ''")
            engine.execute("reset memory_limit")  # which also gives unused memory back
            attached = engine.execute("show databases").fetchall()
            if len(attached) == 1 and len(_idle) < _MOST_IDLE:
                stack.pop_all()
                _idle.append(engine)
