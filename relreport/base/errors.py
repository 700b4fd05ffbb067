"""The errors that users see. Each message says what was found and what to do.

An error is raised with a text that `said` marks, and `translated(error, language)` says it in a language.
"""

import errno
import logging
import math
import sys
from collections.abc import Iterable
from difflib import get_close_matches
from functools import reduce
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from relreport.base.messages import joined, said

if TYPE_CHECKING:
    import pandas as pd

# Each extra's module, and the library that has it.
EXTRAS = {
    "dask": ("prefect_dask", "prefect-dask>=0.3.7"),
    "opendss": ("opendssdirect", "opendssdirect.py>=0.9.4"),
    "oracle": ("oracledb", "oracledb>=2"),
    "postgresql": ("psycopg", "psycopg[binary]>=3.2"),
    "sqlserver": ("pyodbc", "pyodbc>=5"),
}


class RelreportError(Exception):
    """A fault of the machine or of the workspace (exit status 1)."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle without `__init__`, whose arguments in a subclass are not the message."""
        return _restored, (type(self), *self.args), self.__dict__


def _restored(kind: type[RelreportError], *args: object) -> RelreportError:
    return kind.__new__(kind, *args)


class InputError(RelreportError):
    """Wrong usage or refused input (exit status 2). What was refused changed nothing."""


class SourceUnreachable(RelreportError):
    """A source's database is down, or does not let us in. Nothing was stored, and a retry may succeed."""


class Conflict(InputError):
    """Somebody else has changed the same thing meanwhile. Nothing was overwritten."""


class RefusedFiles(InputError):
    """Some of the files given were refused; `stored` has a result row for each of the others."""

    def __init__(
        self, message: str, stored: "pd.DataFrame | None" = None, errors: Iterable[InputError] = ()
    ) -> None:
        super().__init__(message)
        self.stored, self.errors = stored, list(errors)  # why each file was refused


def quoted(names: Iterable[object], limit: int = 30) -> str:
    """List users' names for a message, shortening long names and long lists."""
    texts = [str(name) for name in names]
    shown = [f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."' for text in texts[:limit]]
    return and_more(", ".join(shown), len(texts) - limit)


def and_more(listed: str, more: int) -> str:
    """End a list with the number of those left out of it, if any are."""
    return said("{listed} and {more:,} more", listed=listed, more=more) if more > 0 else listed


def indented(lines: Iterable[str]) -> str:
    """Put each text on a line of its own, to follow a message's opening."""
    return joined("", ("\n  " + line for line in lines))


def either(texts: Iterable[str]) -> str:
    """List alternatives, as in "a or b"."""
    return reduce(lambda one, other: said("{one} or {other}", one=one, other=other), texts)


def each_of(texts: Iterable[str]) -> str:
    """List things that go together, as in "a and b"."""
    return reduce(lambda one, other: said("{one} and {other}", one=one, other=other), texts)


def group_in_words(group: str) -> str:
    """Name what outages or a network's parts are grouped by, in a sentence."""
    names: dict[str, str] = {
        "cause": said("cause"),
        "class": said("class"),
        "equipment": said("equipment"),
        "feeder": said("feeder"),
        "node": said("node"),
        "section": said("section"),
        "substation": said("substation"),
        "zone": said("zone"),
    }
    return names.get(group, group)


def os_reason(error: OSError) -> str:
    """Return why the system refused a file, in words that can be translated if it is a common reason."""
    reasons: dict[int | None, str] = {
        errno.EACCES: said("Permission denied"),
        errno.EISDIR: said("Is a directory"),
        errno.ENOENT: said("No such file or directory"),
        errno.ENOSPC: said("No space left on device"),
        errno.ENOTDIR: said("Not a directory"),
        errno.EROFS: said("Read-only file system"),
    }
    return reasons.get(error.errno) or error.strerror or str(error)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Count in English, for what only the command line prints. `said_of` counts in any language."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def suggestion(given: str, known: Iterable[str]) -> str:
    """Return ' Did you mean ...?' if something known is close to what was given."""
    by_case = {name.casefold(): name for name in known}
    close = get_close_matches(given.casefold(), by_case, n=1)
    return " " + said('Did you mean "{name}"?', name=by_case[close[0]]) if close else ""


def as_warning(text: str) -> str:
    return said("warning: {text}", text=text)


def warn(warnings: Iterable[str]) -> None:
    """Log warnings. A handler can say each with `translated(record.msg, language)`."""
    for warning in warnings:
        logging.getLogger("relreport").warning(as_warning(warning))


def option_of(parameter: str) -> str:
    return f"--{parameter.replace('_', '-')}"


def require_amounts(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 <= value < math.inf:
            raise InputError(said("{option} must be 0 or more.", option=option_of(name)))


def require_choice(option: str, given: str, choices: Iterable[str]) -> None:
    allowed = list(choices)
    if given not in allowed:
        raise InputError(
            said(
                '{option} cannot be "{given}". Choose from: {choices}.',
                option=option,
                given=given,
                choices=", ".join(allowed),
            )
        )


def require_extra(extra: str, needed_by: str) -> None:
    """Fail if an optional library is missing."""
    if find_spec(EXTRAS[extra][0]) is None:
        raise RelreportError(
            said(
                "{needed_by} needs the {extra} extra. Install it with:",
                needed_by=needed_by,
                extra=extra,
            )
            + f"\n  {installing(extra)}"
        )


def installing(name: str) -> str:
    """Write the command that installs an extra or any other library, and suits any kind of install."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f'{python} -m pip install "{EXTRAS[name][1] if name in EXTRAS else name}"'
