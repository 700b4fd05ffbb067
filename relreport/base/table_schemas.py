"""A table's schema, and checking its cells against it, all problems in one pass."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, counted, quoted

_SHOWN = 5  # problems of one kind; the rest are counted


class Column(NamedTuple):
    """A "date" is a `pd.Period`: a day, a month or a year, as precise as it was written."""

    holds: Literal["name", "word", "flag", "count", "number", "date"]
    is_needed: bool = False
    default: object = None
    most: float = math.inf  # beyond this a value cannot be right
    doubtful: float = math.inf  # beyond this it is used, with a warning
    words: tuple[str, ...] = ()  # that a word may be, or that stand for no date
    unit: Literal["", "money", "share"] = ""  # these may be written as $15,000 and 30%


Schema = Mapping[str, Column]
Message = str | Callable[[Any], str]  # a template of the row's {columns}, or a function of the row


@dataclass
class Findings:
    """What is wrong with the subject. Each table's index holds its rows' lines."""

    subject: str = "The network"
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, table: str, rows: pd.DataFrame, message: Message) -> None:
        """Record rows that cannot be used."""
        self.problems += _by_line(table, rows, message)

    def warn(self, table: str, rows: pd.DataFrame, message: Message) -> None:
        self.warnings += _by_line(table, rows, message)

    def add_repeats(self, name: str, table: pd.DataFrame, key: list[str]) -> None:
        named = table.dropna(subset=key)
        self.add(
            name,
            named[named.duplicated(key)],
            lambda row: f"{quoted(row[key])} stands on an earlier line too. Keep one.",
        )

    def raise_any(self) -> None:
        if self.problems:
            opening = f"{self.subject} has {counted(len(self.problems), 'problem')}:"
            raise InputError("\n  ".join([opening, *self.problems]))


def _by_line(table: str, rows: pd.DataFrame, message: Message) -> list[str]:
    text = message.format_map if isinstance(message, str) else message
    found = [f"{table}, line {line}: {text(row)}" for line, row in rows.head(_SHOWN).iterrows()]
    if len(rows) > _SHOWN:
        found[-1] += f" Likewise on lines {quoted(rows.index[_SHOWN:], 12).replace(chr(34), '')}."
    return found


def typed(
    name: str, given: pd.DataFrame | None, schema: Schema, findings: Findings
) -> pd.DataFrame:
    """Return the table indexed by line, with every column typed and its defaults filled in."""
    table = pd.DataFrame(columns=list(schema)) if given is None else given.copy()
    if table.index.name != "line":
        table.index = pd.RangeIndex(2, len(table) + 2, name="line")
    absent = [label for label, column in schema.items() if column.is_needed and label not in table]
    if absent:
        findings.problems.append(
            f"{name} has no column {' or '.join(absent)}. Add it, or rename yours."
        )
    table = table.reindex(columns=list(schema)).astype(object)
    for label, column in schema.items():
        if column.is_needed and label not in absent:
            findings.add(name, table[table[label].isna()], f"{label} is empty. Fill it in.")
        table[label] = _values(name, table, label, column, findings)
    return table


def _values(
    name: str, table: pd.DataFrame, label: str, column: Column, findings: Findings
) -> "pd.Series[Any]":
    cells, found = table[label], f'{label} is "{{{label}}}",'
    if column.default is not None:
        cells = cells.where(cells.notna(), column.default)

    def report(is_faulty: "pd.Series[bool]", text: str) -> None:
        findings.add(name, table[is_faulty], f"{found} {text}")

    if column.holds == "name":
        return cells.map(str, na_action="ignore").astype(object)
    if column.holds == "word":
        report(cells.notna() & ~cells.isin(column.words), f"not one of {', '.join(column.words)}.")
        return cells
    if column.holds == "flag":
        report(~cells.isin([True, False]), "not yes or no.")
        return cells.isin([True])
    if column.holds == "date":
        is_date = pd.Series([isinstance(cell, pd.Period) for cell in cells], cells.index, bool)
        report(cells.notna() & ~is_date, "which is not a date. Write 1998-03-25, or just 1998.")
        return cells.where(is_date)
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    report(cells.notna() & numbers.isna(), "which is not a number.")
    report(numbers < 0, "which is negative.")
    is_too_high = numbers > column.most
    report(is_too_high, f"which cannot be right: the most is {column.most:,g}. Check its unit.")
    doubtful = table[(numbers > column.doubtful) & ~is_too_high]
    findings.warn(name, doubtful, f"{found} which is very high. Check its unit.")
    return numbers.clip(upper=np.finfo(float).max)
