"""A table's schema, and checking its cells against it, all problems in one pass."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, and_more, either, quoted
from relreport.base.messages import Message, joined, said, said_of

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
# A marked text, a function of the row, or else an English template of the row's {columns}.
RowText = str | Callable[[Any], str]


@dataclass
class Findings:
    """What is wrong with the subject. Each table's index holds its rows' lines."""

    subject: str = said("The network")
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, table: str, rows: pd.DataFrame, message: RowText) -> None:
        """Record rows that cannot be used."""
        self.problems += _by_line(table, rows, message)

    def warn(self, table: str, rows: pd.DataFrame, message: RowText) -> None:
        self.warnings += _by_line(table, rows, message)

    def add_repeats(self, name: str, table: pd.DataFrame, key: list[str]) -> None:
        named = table.dropna(subset=key)
        self.add(
            name,
            named[named.duplicated(key)],
            lambda row: said(
                "{names} stands on an earlier line too. Keep one.", names=quoted(row[key])
            ),
        )

    def raise_any(self) -> None:
        if self.problems:
            opening = said_of(
                "{subject} has {count:,} problem:",
                "{subject} has {count:,} problems:",
                len(self.problems),
                subject=self.subject,
            )
            raise InputError(joined("\n  ", [opening, *self.problems]))


def _by_line(table: str, rows: pd.DataFrame, message: RowText) -> list[str]:
    def text(row: Any) -> str:
        if isinstance(message, Message):
            return message
        return message.format_map(row) if isinstance(message, str) else message(row)

    found: list[str] = [
        said("{table}, line {line}: {problem}", table=table, line=line, problem=text(row))
        for line, row in rows.head(_SHOWN).iterrows()
    ]
    if others := [str(line) for line in rows.index[_SHOWN:]]:
        lines = and_more(", ".join(others[:12]), len(others) - 12)
        found[-1] += " " + said_of(
            "Likewise on line {lines}.", "Likewise on lines {lines}.", len(others), lines=lines
        )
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
            said(
                "{name} has no column {choices}. Add it, or rename yours.",
                name=name,
                choices=either(absent),
            )
        )
    table = table.reindex(columns=list(schema)).astype(object)
    for label, column in schema.items():
        if column.is_needed and label not in absent:
            findings.add(
                name, table[table[label].isna()], said("{label} is empty. Fill it in.", label=label)
            )
        table[label] = _values(name, table, label, column, findings)
    return table


def _values(
    name: str, table: pd.DataFrame, label: str, column: Column, findings: Findings
) -> "pd.Series[Any]":
    cells = table[label]
    if column.default is not None:
        cells = cells.where(cells.notna(), column.default)

    def of_cell(fault: str) -> RowText:
        return lambda row: said(
            '{column} is "{value}", {fault}', column=label, value=row[label], fault=fault
        )

    def report(is_faulty: "pd.Series[bool]", fault: str) -> None:
        findings.add(name, table[is_faulty], of_cell(fault))

    if column.holds == "name":
        return cells.map(str, na_action="ignore").astype(object)
    if column.holds == "word":
        report(
            cells.notna() & ~cells.isin(column.words),
            said("not one of {choices}.", choices=", ".join(column.words)),
        )
        return cells
    if column.holds == "flag":
        report(~cells.isin([True, False]), said("not yes or no."))
        return cells.isin([True])
    if column.holds == "date":
        is_date = pd.Series([isinstance(cell, pd.Period) for cell in cells], cells.index, bool)
        report(
            cells.notna() & ~is_date, said("which is not a date. Write 1998-03-25, or just 1998.")
        )
        return cells.where(is_date)
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    report(cells.notna() & numbers.isna(), said("which is not a number."))
    report(numbers < 0, said("which is negative."))
    is_too_high = numbers > column.most
    report(
        is_too_high,
        said("which cannot be right: the most is {most:,g}. Check its unit.", most=column.most),
    )
    doubtful = table[(numbers > column.doubtful) & ~is_too_high]
    findings.warn(name, doubtful, of_cell(said("which is very high. Check its unit.")))
    return numbers.clip(upper=np.finfo(float).max)
