"""Helpers for tables held as named tuples of arrays, which are far quicker than data frames."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from relreport.network.trees import Ints

Columns = TypeVar("Columns", bound=tuple[Any, ...])
_LARGEST_KEY = 2**31  # times a count of rows, this cannot overflow


def take(table: Columns, rows: Any) -> Columns:
    """Return these rows of the table, and of any tables nested in it."""
    return type(table)(
        *(take(column, rows) if isinstance(column, tuple) else column[rows] for column in table)
    )


def concatenate(*tables: Columns) -> Columns:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def transform(table: Columns, function: Callable[[Any], Any]) -> Columns:
    return type(table)(*map(function, table))


def group_rows(key: Ints, *more_keys: Any) -> tuple[Ints, Ints]:
    """Number the groups of rows with equal keys. Return each row's group, and a row of each group."""
    for column in more_keys:
        # Floats are compared by their bits, which is quicker, and makes NaN equal to itself.
        codes, values = pd.factorize(column.view(np.int64) if column.dtype == float else column)
        if key.max(initial=0) > _LARGEST_KEY:
            key = pd.factorize(key)[0]
        key = key * len(values) + codes
    group, keys = pd.factorize(key)
    examples = np.empty(len(keys), np.intp)
    examples[group] = np.arange(len(group))
    return group, examples
