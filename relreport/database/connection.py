"""A DuckDB connection that runs the models of `sql/` by name."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb

from relreport.database import engines, sql
from relreport.database.quoting import identifier

if TYPE_CHECKING:  # slow to import, and `relreport indices` does without it
    import pandas as pd

Row = dict[str, Any]
T = TypeVar("T")
log = logging.getLogger("relreport")
_MEGABYTES_A_THREAD = 300
_COLUMNS: dict[str, str] = {}  # by model; see `columns_of`


class Database:
    """Each method takes a model's name ("marts/indices") or SQL text, and its $parameters."""

    def __init__(self, path: Path | None, scratch: Path, read_only: bool = False) -> None:
        self.scratch = scratch
        self.is_in_transaction = False
        self.rollbacks = 0  # what was read before one may no longer be so
        self.built: set[str] = set()  # tables that `build` may reuse; cleared for each input file
        self._open = ExitStack()
        self.connection = self._open.enter_context(
            engines.connected(path, scratch / "spill", read_only)
        )
        self.connection.execute("set timezone = 'UTC'; set enable_progress_bar = false")

    def close(self) -> None:
        self._open.close()

    def run(self, statement: str, /, **parameters: object) -> duckdb.DuckDBPyConnection:
        """Run a statement. DuckDB refuses a parameter that is missing, or that it does not use."""
        text = sql.text_of(statement)
        if not (parsed := _parsed(text)):
            parsed[:] = self.connection.extract_statements(text)
        for each in parsed:
            self.connection.execute(each, parameters or None)
        return self.connection

    def rows(self, statement: str, /, **parameters: object) -> list[Row]:
        return list(self.each_row(statement, **parameters))

    def each_row(self, statement: str, /, **parameters: object) -> Iterator[Row]:
        """Yield rows as they are fetched. No other statement may run meanwhile."""
        if self.is_surely_empty(statement, parameters):
            return
        result = self.run(statement, **parameters)
        names = [column[0] for column in result.description]
        while rows := result.fetchmany(10_000):
            yield from (dict(zip(names, row, strict=True)) for row in rows)

    def row(self, statement: str, /, **parameters: object) -> Row:
        return self.rows(statement, **parameters)[0]

    def column(self, statement: str, /, **parameters: object) -> list[Any]:
        return [row[0] for row in self.run(statement, **parameters).fetchall()]

    def value(self, statement: str, /, **parameters: object) -> Any:
        return next(iter(self.column(statement, **parameters)), None)

    def frame(self, statement: str, /, **parameters: object) -> "pd.DataFrame":
        return self.run(statement, **parameters).df(date_as_object=True)

    def build(self, *models: str, name: str = "", **parameters: object) -> None:
        """Make temporary models, after those that they read and that are not `built` yet.

        Each model gets the parameters that it uses. `name` is for a single model whose table is
        not named after it, since it is one of several ways to make that table.
        """
        needed = sql.in_order(*models)
        sql.require_known(parameters, needed)
        for model in needed:
            if model.name in models or model.table not in self.built:
                self.create(model, name if model.name in models else "", **model.own(parameters))

    def create(self, model: sql.Model, name: str = "", /, **parameters: object) -> int | None:
        """Create one model's table or view, whose inputs exist. Returns a table's number of rows."""
        kind = "table" if model.kept in ("monthly", "lookup") else model.kept
        creating = f"create or replace {kind} {name or model.table}"
        rows: int | None = 0
        if self.is_surely_empty(model.name, parameters):
            self.run(f"{creating} ({self.columns_of(model, parameters)})")
        else:
            rows = self.value(f"{creating} as {model.text}", **parameters)
        self.built.add(model.table)
        return rows

    def is_surely_empty(self, statement: str, parameters: Mapping[str, object]) -> bool:
        """Whether the condition in a model's header shows that it has no rows."""
        condition = sql.model(statement).condition if sql.is_model(statement) else ""
        used = {name: parameters[name] for name in sql.parameters_of(condition)}
        return bool(condition) and not self.value(f"select {condition}", **used)

    def columns_of(self, model: sql.Model, parameters: Mapping[str, object]) -> str:
        """Return SQL that declares a model's columns, which must be the same for all its inputs."""
        if model.name not in _COLUMNS:
            described = self.run(f"describe {model.text}", **parameters).fetchall()
            _COLUMNS[model.name] = ", ".join(f"{identifier(row[0])} {row[1]}" for row in described)
        return _COLUMNS[model.name]

    def insert(self, table: str, statement: str, /, **parameters: object) -> int:
        """Append a query's rows to a table, by column name, and count them."""
        if self.is_surely_empty(statement, parameters):
            return 0
        return int(
            self.value(f"insert into {table} by name {sql.text_of(statement)}", **parameters)
        )

    @contextmanager
    def viewing(self, name: str, frame: "pd.DataFrame") -> Iterator[None]:
        """Let SQL read a frame under a name."""
        self.connection.register(name, frame)
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # a failed transaction refuses even this
                self.connection.unregister(name)

    @contextmanager
    def unoptimized(self) -> Iterator[None]:
        """Run statements as they are written. On few rows, optimizing a long one takes longer than it saves."""
        self.run("pragma disable_optimizer")
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # a failed transaction refuses even this
                self.run("pragma enable_optimizer")

    def load(
        self,
        table: str,
        columns: Mapping[str, str],
        rows: Iterable[Iterable[object]],
        kind: str = "temp table",
    ) -> None:
        """Create a small table from Python rows, given each column's SQL type."""
        values = [[None if cell is None else str(cell) for cell in row] for row in rows]
        casts = [f'cells[{n}]::{to} as "{name}"' for n, (name, to) in enumerate(columns.items(), 1)]
        self.run(
            f"""create or replace {kind} {table} as select {", ".join(casts)}
            from (select unnest(from_json($rows, '[["varchar"]]')) as cells)""",
            rows=json.dumps(values),
        )

    def find_close_keys(
        self, table: str, query: str, within: int = 0, **parameters: object
    ) -> None:
        """Create a table of each `key`, among a query's unsigned integers, that is `within` so
        much of another.

        Sorting them here takes a fraction of the time and memory of a grouping or a window.
        """
        import numpy as np
        import pandas as pd

        (keys,) = self.run(query, **parameters).fetchnumpy().values()
        keys = np.sort(np.asarray(keys, np.uint64))
        at = np.flatnonzero(np.diff(keys) <= within)
        with self.viewing("given", pd.DataFrame({"key": np.union1d(keys[at], keys[at + 1])})):
            self.run(f"create or replace temp table {table} as from given")

    def in_bounded_memory(self, work: Callable[[], T]) -> T:
        """Do bulk work in little memory, the rest spilling to the scratch folder.

        Not everything can spill. Work that fails so is done again with all the memory there is, so
        it must be all or nothing.
        """
        if self.is_in_transaction:  # whoever began it repeats the whole
            return work()
        threads = self.value("select current_setting('threads')")
        try:
            self.run(f"set memory_limit = '{_MEGABYTES_A_THREAD * max(2, threads)}MB'")
            return work()
        except duckdb.Error as error:
            if not is_out_of_memory(error):
                raise
            log.debug("Going on with more memory")
        finally:
            with suppress(duckdb.Error):  # a full disk makes the database refuse everything
                self.run("reset memory_limit")
        return work()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Do all or nothing. Inside another transaction, the work is part of that one."""
        if self.is_in_transaction:
            yield
            return
        self.connection.begin()
        self.is_in_transaction = True
        try:
            yield
            self.connection.commit()
        except BaseException:
            self.rollbacks += 1
            with suppress(duckdb.Error):  # a failed commit has rolled back already
                self.connection.rollback()
            raise
        finally:
            self.is_in_transaction = False


@lru_cache(maxsize=1000)
def _parsed(_text: str) -> list[duckdb.Statement]:
    """Return the list in which a text's statements are kept for all connections, once one has parsed it."""
    return []


def is_out_of_memory(error: Exception) -> bool:
    """Whether DuckDB ran out of memory, which a commit reports as a TransactionException."""
    signs = ("could not allocate", "failed to pin", "failed to allocate")
    return isinstance(error, duckdb.OutOfMemoryException) or (
        isinstance(error, duckdb.TransactionException) and any(s in str(error) for s in signs)
    )
