"""Printing: results go to standard output, and progress and warnings to standard error.

Control characters in users' text are escaped, so that a terminal does not act on them.
"""

import logging
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich.cells import cell_len

from relreport.base import exports

if TYPE_CHECKING:
    import pandas as pd
    from rich.status import Status

    from relreport.database import Database

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_DECIMALS = {"asai": 6, "asui": 6, "customer_minutes": 0, "duration_minutes": 1}
Writer = Callable[[str, float], str | None]  # formats a column's number; None for the default


class _Messages(logging.Handler):
    """Prints log records. DEBUG records are progress, shown beside a spinner on a terminal."""

    spinner: "Status | None" = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.DEBUG:
            say(record.getMessage())
        elif sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            self.spinner = self.spinner or Console(stderr=True).status("")
            self.spinner.update(Text(_plain(record.getMessage())))
            self.spinner.start()
        else:
            say(f"{record.getMessage()}...")


_MESSAGES = _Messages()


@contextmanager
def messages_shown() -> Iterator[None]:
    """Print the records of the logger "relreport" while a command runs."""
    log = logging.getLogger("relreport")
    level = log.level
    log.addHandler(_MESSAGES)
    log.setLevel(logging.DEBUG)
    log.propagate = False
    try:
        yield
    finally:
        _end_progress()
        log.removeHandler(_MESSAGES)
        log.setLevel(level)
        log.propagate = True


def say(text: str, is_result: bool = False) -> None:
    _end_progress()
    print(_plain(text), file=sys.stdout if is_result else sys.stderr, flush=True)


def show(
    frame: "pd.DataFrame",
    form: str,
    columns: Sequence[str] | None = None,
    most: int | None = None,
    writer: Writer | None = None,
) -> None:
    """Print a result and its notes. As a table, it has only `columns`, and `most` rows at most."""
    notes = frame.attrs.get("notes", [])
    for note in notes:
        say(note, is_result=form == "table")
    _end_progress()
    if form == "csv":
        sys.stdout.write(exports.csv_text(frame))
    elif form == "json":
        sys.stdout.write(exports.json_text(exports.records(frame)))
    elif frame.empty:
        if not notes:
            say("No rows.", is_result=True)
    elif columns != ():
        shown = frame[[name for name in columns or frame.columns if name in frame]]
        rows = exports.records(shown.head(most) if most else shown)
        gap = "\n" if notes else ""
        say(gap + _table(rows, writer), is_result=True)
        if most and len(frame) > most:
            say(f"... and {len(frame) - most:,} more rows; --format csv gives them all.", True)


@contextmanager
def held_result() -> Iterator[Path]:
    """Yield a file that is printed on exit, so that a pager does not keep the workspace locked."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "result"
        yield path
        _end_progress()
        with path.open(encoding="utf-8", newline="") as text:
            shutil.copyfileobj(text, sys.stdout)


def write_query(db: "Database", query: str, form: str, path: Path) -> None:
    """Write a query's rows, as `show` would print those of a frame."""
    if form == "csv":
        return exports.copy_as_csv(db, query, path)
    if form == "json":
        text = exports.json_text(db.each_row(query))
    else:
        text = (_table(rows, None) if (rows := db.rows(query)) else "No rows.") + "\n"
    path.write_text(text, encoding="utf-8", newline="")


def _table(rows: list[dict[str, object]], writer: Writer | None) -> str:
    """Lay out columns at their full width, since a cut-off number would mislead."""
    columns = []
    for name in rows[0]:
        values = [row[name] for row in rows]
        numbers = [v for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
        is_whole = all(number == round(number) for number in numbers)
        decimals = _DECIMALS.get(name, 0 if is_whole else 2 if name.endswith("_minutes") else 4)
        texts = [name] + [
            (writer and isinstance(value, float) and writer(name, value))
            or _cell(value, decimals, name in ("year", "line") or name.startswith("action_year"))
            for value in values
        ]
        width = max(map(cell_len, texts))
        pads = [" " * (width - cell_len(text)) for text in texts]
        cells = [p + t if numbers else t + p for t, p in zip(texts, pads, strict=True)]
        columns.append([cells[0], "-" * width, *cells[1:]])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(value: object, decimals: int, is_label: bool) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:.0f}" if is_label else f"{value:z,.{decimals}f}"
    return re.sub(r"^(\d{4}-\d\d-\d\d)T", r"\1 ", _plain(str(value)).replace("\n", " "))


def _plain(text: str) -> str:
    """Escape control characters, which a terminal would obey."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _end_progress() -> None:
    if _MESSAGES.spinner:
        _MESSAGES.spinner.stop()
