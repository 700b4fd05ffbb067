"""The utilities' filings in the reliability workbook of form EIA-861, and which cannot be right."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.database import Row
from relreport.intake.formats import compression
from relreport.intake.formats.sheet import Sheet
from relreport.intake.formats.spreadsheets import open_workbook

_NAMED = {
    "data year": "year",
    "utility name": "utility",
    "state": "state",
    "ownership": "ownership",
    "number of customers": "customers",
}
_FIGURES = ("saidi_with", "saifi_with", "saidi_without", "saifi_without")
_MOST_HEADER_ROWS = 10
_SUSTAINED_MINUTES = 5  # IEEE 1366 counts only longer interruptions
_MOST_CAIDI_MINUTES = 12 * 60  # without major events; three in four utilities are under two hours
_WHERE_TO_GET = said(
    "Give the zip of a year's form EIA-861 (2013 or later), or the Reliability workbook in it,"
    " as downloaded from https://www.eia.gov/electricity/data/eia861/."
)


def read(path: Path, scratch: Path) -> pd.DataFrame:
    """Return the states' filings under the IEEE standard, with and without major event days."""
    if compression.is_plain_zip(path):
        names = [
            name
            for name in compression.names_in(path)
            if re.search(r"reliability[^/]*\.xlsx?$", name, re.IGNORECASE)
        ]
        if len(names) != 1:
            raise InputError(
                said(
                    "it holds {count} Reliability workbooks. {where_to_get}",
                    count=len(names),
                    where_to_get=_WHERE_TO_GET,
                )
            )
        ((_, path),) = compression.unpack(path, scratch, names)
    try:
        sheets = open_workbook(path, scratch)
    except InputError:
        raise InputError(
            said("it cannot be read as a workbook. {where_to_get}", where_to_get=_WHERE_TO_GET)
        ) from None
    for sheet in sheets:
        if "territor" not in phrase(sheet.name or "") and (rows := list(_filings(sheet))):
            return frame_of(rows)
    raise InputError(
        said(
            "no sheet lists utilities by Data Year, Utility Name and State, with SAIDI and SAIFI"
            " under the IEEE standard. {where_to_get}",
            where_to_get=_WHERE_TO_GET,
        )
    )


def frame_of(rows: list[Row]) -> pd.DataFrame:
    filings = pd.DataFrame(rows, columns=[*_NAMED.values(), *_FIGURES])
    return filings.astype(dict.fromkeys(("customers", *_FIGURES), float)).astype({"year": int})


def _filings(sheet: Sheet) -> Iterator[Row]:
    header: list[list[str]] = []
    places: dict[str, int] = {}
    for row in sheet.rows():
        if not places:
            header.append([phrase(cell or "") for cell in row.cells])
            places = _places(header) if "utility name" in header[-1] else {}
            if len(header) > _MOST_HEADER_ROWS:
                return
            continue
        cells = {name: row.cells[at] or "" for name, at in places.items() if at < len(row.cells)}
        numbers = {name: _number(cells.get(name, "")) for name in ("year", "customers", *_FIGURES)}
        if numbers["year"] and any(numbers[name] is not None for name in _FIGURES):
            texts = {
                name: cells.get(name, "").strip() for name in ("utility", "state", "ownership")
            }
            yield texts | numbers


def _places(header: list[list[str]]) -> dict[str, int]:
    """Find the columns by name. A heading in an upper row holds until the next one in that row.

    Up to 2020 a figure's own heading says whether major event days are in; later a row above does.
    """
    places: dict[str, int] = {}
    above = [""] * (len(header) - 1)
    for at, own in enumerate(header[-1]):
        for level, row in enumerate(header[:-1]):
            if at < len(row) and row[at]:
                above[level:] = [row[at], *[""] * (len(above) - level - 1)]
        whole = " ".join([*above, own])
        if own in _NAMED and (own != "number of customers" or "ieee" in whole):
            places.setdefault(_NAMED[own], at)
        elif own.startswith(("saidi", "saifi")) and "ieee" in whole:
            is_part = re.search(r"\blos\b|loss of supply", whole)
            if not is_part and (events := re.search(r"\b(with|without) (med|major)", whole)):
                places.setdefault(f"{own[:5]}_{events[1]}", at)
    is_whole = places.keys() >= {"year", "state", *_FIGURES}
    # With the columns in reverse, each upper heading would be taken for its neighbour's.
    return places if is_whole and places["year"] < places["saidi_with"] else {}


def _number(text: str) -> float | None:
    """Read a cell, in which the EIA writes "." for no value."""
    try:
        number = float(text.replace(",", ""))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def faults(filings: pd.DataFrame) -> "pd.Series[str]":
    """Say why each filing cannot be right, or give "" if it can."""
    saidi, saifi, saidi_without, saifi_without = (filings[name] for name in _FIGURES)

    def is_too_short(minutes: "pd.Series[float]", count: "pd.Series[float]") -> "pd.Series[bool]":
        return (minutes < _SUSTAINED_MINUTES * count) | ((count == 0) & (minutes >= 1))

    figures = filings[list(_FIGURES)]
    tests = {
        "a figure is negative, or longer than the year": (
            (figures < 0) | (figures > 366 * 1440)
        ).any(axis=1),
        # The margins allow for one figure being rounded more than the other.
        "a figure is higher without major events than with them": (
            (saidi_without > saidi + 0.5) | (saifi_without > saifi + 0.05)
        ),
        "SAIDI and SAIFI disagree: interruptions under five minutes, or minutes with none": (
            is_too_short(saidi, saifi) | is_too_short(saidi_without, saifi_without)
        ),
        "major events add interruptions but next to no minutes": (
            saidi - saidi_without + 0.5 < _SUSTAINED_MINUTES * (saifi - saifi_without - 0.05)
        ),
        "interruptions average over twelve hours even without major events": (
            (saidi_without > _MOST_CAIDI_MINUTES * saifi_without) & (saifi_without > 0)
        ),
    }
    found = pd.Series("", index=filings.index)
    for reason, is_faulty in tests.items():
        found = found.mask(is_faulty & (found == ""), reason)
    return found
