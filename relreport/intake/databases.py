"""Reading rows from a user's database through SQLAlchemy: read-only, and a batch at a time.

No error of a driver leaves this module, not even as another's context, since it may hold the password.
"""

import os
import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus

import sqlalchemy
from sqlalchemy import URL, Connection, Engine, NullPool, exc

from relreport.base.errors import InputError, RelreportError, SourceUnreachable, installing
from relreport.base.messages import said
from relreport.domain.settings import Source
from relreport.intake.queries import Query

Rows = Iterable[Sequence[Any]]
CONNECT_SECONDS = 15
_ROWS_AT_A_TIME = 2_000
_EARLIEST = (datetime(1753, 1, 1), 0, b"", "0")  # SQL Server has no earlier datetime
_EARLIEST_IN_SQLITE = (0, "1753-01-01 00:00:00")  # where a number comes before any text
_OTHER_NAMES = {"postgres": "postgresql", "sqlserver": "mssql"}
_READ_ONLY = {
    **dict.fromkeys(("postgresql", "oracle"), "set transaction read only"),
    **dict.fromkeys(("mysql", "mariadb"), "start transaction read only"),
    "sqlite": "pragma query_only = on",
}


class Driver(NamedTuple):
    name: str
    extra: str
    connect_args: dict[str, int]


# The driver that is used where a URL names none.
_DRIVERS = {
    "postgresql": Driver(
        "psycopg", "postgresql", {"connect_timeout": CONNECT_SECONDS, "keepalives_idle": 60}
    ),
    "mssql": Driver("pyodbc", "sqlserver", {"timeout": CONNECT_SECONDS}),
    "oracle": Driver("oracledb", "oracle", {"tcp_connect_timeout": CONNECT_SECONDS}),
}


class SourceDatabase:
    """The database whose URL is in a source's environment variable."""

    def __init__(self, name: str, source: Source) -> None:
        self.name, self.variable = name, str(source.url_env)
        self.timeout_seconds = max(1, round(source.timeout_minutes * 60))
        self._url = _url_in(self.variable)
        self.kind = self._url.get_backend_name()

    @property
    def identity(self) -> str:
        """Which database it is, whoever logs in."""
        return f"{self.kind}://{self._url.host}/{self._url.database}"

    def read(self, query: Query, since: object, take: Callable[[list[str], Rows], None]) -> None:
        """Run the query, and give its column names and its rows to `take`, if it has any rows.

        With None for `since`, its type is not known yet, so the earliest value of each is tried.
        """
        starts: Sequence[object] = [since]
        if query.uses_since and since is None:
            starts = _EARLIEST_IN_SQLITE if self.kind == "sqlite" else _EARLIEST
        failures: list[RelreportError] = []
        with closing(self._connected()) as connection:
            for start in starts:
                has_rows = False
                try:
                    self._begin(connection)
                    with connection.execute(
                        sqlalchemy.text(query.text),
                        {"since": start} if query.uses_since else {},
                        execution_options={"yield_per": _ROWS_AT_A_TIME},
                    ) as result:
                        rows = iter(result)
                        for first in rows:
                            has_rows = True
                            return take(list(result.keys()), chain([first], rows))
                    continue
                except exc.SQLAlchemyError as error:
                    failures.append(self._failure(error))
                finally:
                    with suppress(exc.SQLAlchemyError):
                        connection.rollback()
                # SQLite compares values of any two types, so there no failure is due to :since.
                if has_rows or self.kind == "sqlite" or isinstance(failures[-1], SourceUnreachable):
                    raise failures[-1]
        if len(failures) == len(starts):
            told = [str(each) for each in failures]  # each wrong type fails in words of its own
            raise max(failures, key=lambda each: told.count(str(each)))

    def _connected(self) -> Connection:
        try:
            return self._engine().connect()
        except RelreportError:
            raise
        except Exception as error:  # drivers raise errors of every kind for a bad URL
            failure = self._unreachable(error)
        raise failure

    def _engine(self) -> Engine:
        url, driver = self._url, _DRIVERS.get(self.kind)
        options: dict[str, Any] = {"poolclass": NullPool, "hide_parameters": True}
        if self.kind == "sqlite":
            file = f"{Path(url.database or '').absolute().as_uri()}?mode=ro"
            options["creator"] = lambda: sqlite3.connect(file, CONNECT_SECONDS, uri=True)
        elif driver and url.get_driver_name() == driver.name:
            options["connect_args"] = {
                key: value for key, value in driver.connect_args.items() if key not in url.query
            }
        try:
            if not url.get_dialect().is_async:
                return sqlalchemy.create_engine(url, **options)
            library = None
        except exc.NoSuchModuleError:
            library = None
        except ModuleNotFoundError as error:
            library, reason = error.name or url.get_driver_name(), self._reason(error)
        except ImportError as error:
            raise RelreportError(
                said(
                    "The driver of source {source} lacks a library of the system ({reason}). Install"
                    " the database's own client, such as Microsoft's ODBC Driver for SQL Server.",
                    source=self.name,
                    reason=self._reason(error),
                )
            ) from None
        if library is None:
            raise InputError(
                said(
                    'The URL in {variable} starts with "{kind}", which cannot be used. Start it with'
                    " postgresql://, mssql://, oracle:// or sqlite:///.",
                    variable=self.variable,
                    kind=url.drivername,
                )
            )
        is_usual = driver and url.get_driver_name() == driver.name
        raise RelreportError(
            said(
                "The source {source} needs a driver ({reason}). Install {what} with:\n  {command}",
                source=self.name,
                reason=reason,
                what=f"relreport[{driver.extra}]" if driver and is_usual else library,
                command=installing(driver.extra if driver and is_usual else library),
            )
        )

    def _begin(self, connection: Connection) -> None:
        """Begin a transaction that cannot write, and whose statements cannot wait for ever."""
        if self.kind in _READ_ONLY:
            connection.exec_driver_sql(_READ_ONLY[self.kind])
        raw: Any = connection.connection.driver_connection
        if self.kind == "postgresql":
            connection.exec_driver_sql(f"set local statement_timeout = '{self.timeout_seconds}s'")
        elif connection.dialect.driver == "pyodbc":
            raw.timeout = self.timeout_seconds
        elif connection.dialect.driver == "oracledb":
            raw.call_timeout = self.timeout_seconds * 1000

    def _failure(self, error: exc.SQLAlchemyError) -> RelreportError:
        if _may_pass(error):
            return self._unreachable(error)
        return InputError(
            said(
                "The database of source {source} refused its query: {reason}. Correct `query` in"
                " relreport.toml. Nothing was stored.",
                source=self.name,
                reason=self._reason(error),
            )
        )

    def _unreachable(self, error: Exception) -> SourceUnreachable:
        return SourceUnreachable(
            said(
                "The database of source {source} cannot be read: {reason}. Check that it is running,"
                " and that {variable} has the right address, user and password. The next pull"
                " fetches what this one missed.",
                source=self.name,
                reason=self._reason(
                    error, 2 if self.kind == "oracle" else 1
                ),  # its second has the cause
                variable=self.variable,
            )
        )

    def _reason(self, error: Exception, lines: int = 1) -> str:
        """Return the start of the driver's own message, without the password."""
        cause = getattr(error, "orig", None) or error
        text = str(cause).strip() or type(cause).__name__
        for secret in sorted(_secrets(self._url), key=len, reverse=True):
            text = text.replace(secret, "***")
        return " ".join(" ".join(text.splitlines()[:lines]).split())[:400].rstrip(".")


def _may_pass(error: exc.SQLAlchemyError) -> bool:
    """Whether the fault is the server's or the network's, and not the query's."""
    if not isinstance(error, exc.DBAPIError):
        return False
    if isinstance(error.orig, sqlite3.Error):  # which calls a misspelt name operational too
        return getattr(error.orig, "sqlite_errorcode", sqlite3.SQLITE_ERROR) != sqlite3.SQLITE_ERROR
    return error.connection_invalidated or isinstance(
        error, exc.OperationalError | exc.InterfaceError
    )


def _url_in(variable: str) -> URL:
    text = os.environ.get(variable, "").strip().strip("\"'")  # `set` in cmd.exe keeps the quotes
    if not text:
        raise InputError(
            said(
                "The environment variable {variable} is not set. Set it to the database's URL, such"
                " as postgresql://USER:PASSWORD@HOST/DATABASE.",
                variable=variable,
            )
        )
    url = None
    with suppress(exc.ArgumentError, ValueError):
        url = sqlalchemy.make_url(text)
    # After an @ in a password, the rest of the password would be taken for the host.
    if url is None or (url.password is not None and "@" in text.split(":", 2)[2].partition("@")[2]):
        raise InputError(
            said(
                "The environment variable {variable} holds no URL that can be read. Write"
                " KIND://USER:PASSWORD@HOST/DATABASE, with %40 for any other @ and %25 for %.",
                variable=variable,
            )
        )
    kind, _, driver = url.drivername.lower().partition("+")
    kind = _OTHER_NAMES.get(kind, kind)
    driver = driver or (_DRIVERS[kind].name if kind in _DRIVERS else "")
    return url.set(drivername=f"{kind}+{driver}" if driver else kind)


def _secrets(url: URL) -> Iterator[str]:
    """Yield each password in a URL, in every form in which a driver might repeat it."""
    found = [url.password or ""]
    for key, values in url.normalized_query.items():
        for value in values:
            if re.search("pass|pwd|token|secret", key, re.IGNORECASE):
                found.append(value)
            within = re.findall(
                r"(?i)(?:pwd|password)\s*=\s*(?:\{((?:[^}]|\}\})*)\}|([^;]*))", value
            )
            found += [braced.replace("}}", "}") or plain for braced, plain in within]
    for secret in filter(None, found):
        yield from (secret, quote(secret, safe=""), quote_plus(secret))
        yield from (repr(secret)[1:-1], secret.replace("}", "}}"))
