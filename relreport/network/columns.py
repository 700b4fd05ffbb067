"""Helpers for tables held as named tuples of arrays, which are far quicker than data frames."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def take(table: Columns, rows: Any) -> Columns:
    """Return these rows of the table, and of any tables nested in it."""
    return type(table)(
        *(take(column, rows) if isinstance(column, tuple) else column[rows] for column in table)
    )


def concatenate(*tables: Columns) -> Columns:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def transform(table: Columns, function: Callable[[Any], Any]) -> Columns:
    return type(table)(*map(function, table))
