"""Lengths, failure rates and times in other units than ours, told from their columns' names."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from relreport.base.errors import quoted
from relreport.base.messages import said, said_of
from relreport.base.names import name_key, phrase
from relreport.base.table_schemas import Findings
from relreport.network.schema import FAULTS_OF_RATE, OWN_VALUES, SCHEMA

UNIT = "unit"  # the column that gives each row's unit of length
_KM = {
    "kms?|kilomet(er|re|ro)s?|quilometros?": 1.0,
    "mi|miles?|millas?|milhas?": 1.609344,
    "kft|kfeet": 0.3048,
    "ft|feet|foot|pies?|pes?": 0.0003048,
    "m|mts|met(er|re|ro)s?": 0.001,
}
_HOURS = {
    "h|hs|hrs?|hours?|horas?": 1.0,
    "mins?|minutes?|minutos?": 1 / 60,
    "s|secs?|seconds?|seg|segundos?": 1 / 3600,
    "days?|dias?": 24.0,
}
_FAULT = "fail(ures?)?|faults?|outages?|fallas?|fallos?|falhas?|averias?|defeitos?|f|occ|lambda|λ"
_RATE = f"{_FAULT}|rates?|tasas?|taxas?|frequency|frecuencia|frequencia"
_TIME = "time|duration|tiempo|tempo|duracion|duracao|mean|average|avg|medio|media"
_YEAR = "years?|yrs?|y|a|anos?|annual|anual|yearly"
_WHOLE = "section|segment|tramo|seccion|trecho|total|whole"
_MANY = "10+"  # as in "per 100 miles"
_EACH = "each|units?|unidad(es?)?|pieza|ea"
_FILLER = "per|por|cada|de|do|da|of|in|en|em|to|or|o|ou|1|line|linea|linha|circuit"
_MAINTENANCE = "maintenance|mantenimiento|manutencao"
# For each column: the words that its name must have, one of each group, and those that it may have.
_NAMES = {
    "length_km": (["length|len|longitud|long|comprimento|extensao|distance|distancia"], _WHOLE),
    "temporary_rate": (["temp|temporary|transient|momentary|tempora\\w+|transitori\\w+"], _RATE),
    "open_rate": (["open|abierto", _RATE], "circuito"),
    "maintenance_rate": ([_MAINTENANCE, _RATE], ""),
    "permanent_rate": ([_RATE], "perm|permanent(es?)?|sustained|sostenidas?|sustentadas?"),
    "repair_hours": (["repair|mttr|reparacion|reparo|reparacao|r"], _TIME),
    "maintenance_hours": ([_MAINTENANCE], _TIME),
    "switch_hours": (["switch|switching|mtts|maniobra|manobra|conmutacion"], _TIME),
}
_UNIT_NAME = "(length |rate )?(units?|uom)|unidad(e|es)?( de)?( longitud| comprimento| medida)?"
# By itself, each of these could as well be a resistance, a temperature, a rating or the like.
_TOO_VAGUE = (
    "r|f|m|temp|temporary|rates?|frequency|frecuencia|frequencia|long|switch|faults?|outages?"
)


class Quantity(NamedTuple):
    """What a column holds. `size` is its unit in km or hours; for a rate, the km that it is per."""

    column: str
    size: float | None


def quantity_of(table: str, header: str) -> Quantity | None:
    """Return the length, rate or time that a header names, if the table has such a thing."""
    known = SCHEMA.get(table, {}) | (OWN_VALUES if table == "sections" else {})
    words = "" if "%" in header else _words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:100]))
    if table in ("sections", "classes") and re.fullmatch(_UNIT_NAME, words):
        return Quantity(UNIT, None)
    if re.fullmatch(_TOO_VAGUE, words):
        return None
    if "length_km" in known and (size := _size(words, _KM)) and not _without(words, *_KM):
        return Quantity("length_km", size)
    for column, (needed, allowed) in _NAMES.items():
        if column not in known or not all(_has(words, each) for each in needed):
            continue
        rest = _without(words, *needed, allowed, _FILLER)
        if column.endswith("_hours") and not _without(rest, *_HOURS):
            return Quantity(column, _size(rest, _HOURS))
        if column == "length_km" and not _without(rest, *_KM):
            return Quantity(column, _size(rest, _KM))
        if column.endswith("_rate") and not _without(rest, *_KM, _MANY, _YEAR, _WHOLE, _EACH):
            size = _size(rest, _KM)
            is_whole = _has(words, f"{_YEAR}|{_WHOLE}") or header in FAULTS_OF_RATE.values()
            if table == "sections" and size is None and is_whole:
                return Quantity(FAULTS_OF_RATE[column], 1.0)
            return None if size is None and _has(rest, _MANY) else Quantity(column, size)
    return None


def with_unit(table: str, header: str, unit: str) -> str:
    """Return a header with a unit added, if the two name a length, a rate or a time."""
    joined = f"{header} ({unit})"
    return joined if phrase(unit) and quantity_of(table, joined) else header


def _words(text: str) -> str:
    """Return a text's words, with "1,000mi" as "1000 mi"."""
    return re.sub(r"(?<=\d) (?=000\b)", "", phrase(re.sub(r"(?<=\d)(?=[A-Za-z])", " ", text)))


def _has(words: str, pattern: str) -> bool:
    return re.search(rf"\b({pattern})\b", words) is not None


def _without(words: str, *patterns: str) -> str:
    return " ".join(re.sub(rf"\b({'|'.join(filter(None, patterns))})\b", "", words).split())


def _size(words: str, units: Mapping[str, float]) -> float | None:
    """Return the size of the one unit that some words name, such as "per 100 miles"."""
    sizes = [size for pattern, size in units.items() if _has(words, pattern)]
    times = re.search(rf"\b{_MANY}\b", words)
    return sizes[0] * (int(times[0]) if times else 1) if len(sizes) == 1 else None


def converted(given: Mapping[str, pd.DataFrame], findings: Findings) -> dict[str, pd.DataFrame]:
    """Return the tables with their lengths, rates and times under our names and in our units."""
    tables, is_metric = dict(given), True
    for name in (name for name in SCHEMA if name in given):  # the sections come first
        table = given[name].copy()
        if table.index.name != "line":
            table.index = pd.RangeIndex(2, len(table) + 2, name="line")
        quantities = dict(_quantities(name, table, findings))
        units = next((table[h] for h, each in quantities.items() if each.column == UNIT), None)
        # The length comes first, since its unit decides whether a rate may go without one.
        for header in sorted(quantities, key=lambda h: quantities[h].column != "length_km"):
            column, stated = quantities[header]
            size: Any = stated
            is_rate = column.endswith("_rate")
            if column == UNIT:
                continue
            if units is not None and (is_rate if name == "classes" else column == "length_km"):
                size = _sizes_by_row(name, table, units, stated, findings)
            elif size is None and is_rate and name == "classes":
                size = 1.0
                others = {q.size for q in quantities.values() if q.column.endswith("_rate")}
                if table[header].any() and (not is_metric or others - {None, 1}):
                    findings.warnings.append(
                        said(
                            'classes: "{header}" was taken to be per km, though other columns are'
                            ' not in km. Say which it is: call it "{header} per km" or "{header}'
                            ' per mile".',
                            header=header,
                        )
                    )
            elif size is None and header == column and is_metric:
                size = 1.0
            elif size is None:
                findings.problems.append(_no_unit(name, header, column))
                size = 1.0
            sizes = pd.Series(size, table.index, float)
            if column == "length_km":
                is_metric = bool(sizes.isin([1, 0.001]).all())
            if is_rate and name == "classes":
                sizes = _of_lines_only(tables, table, sizes, findings)
            table[column] = _times(table[header], 1 / sizes if is_rate else sizes)
        tables[name] = table
    return tables


def _quantities(
    name: str, table: pd.DataFrame, findings: Findings
) -> Iterator[tuple[str, Quantity]]:
    """Yield one header for each quantity, ours if there is one, and warn of those left unread."""
    found = {h: quantity_of(name, h) for h in map(str, table.columns)}
    named = {h: each for h, each in found.items() if each and table[h].notna().any()}
    taken, unread = set(), []
    for header in sorted(named, key=lambda h: (h != named[h].column, named[h].size is None)):
        if named[header].column in taken:
            unread.append(header)
        else:
            taken.add(named[header].column)
            yield header, named[header]
    for header, quantity in found.items():
        is_like = _has(phrase(header), "|".join([_RATE, _TIME, *_HOURS, "mttr|mtbf|repair"]))
        if quantity is None and is_like and header not in SCHEMA[name]:
            unread.append(header)
    if unread:
        findings.warnings.append(
            f"{name}: "
            + said_of(
                "{unread} was not read.",
                "{unread} were not read.",
                len(unread),
                unread=quoted(unread),
            )
        )


def _no_unit(table: str, header: str, column: str) -> str:
    name = column.removesuffix("_hours")
    if column == "length_km":
        names = said(
            "length_km, length_m, length_mi, length_ft or length_kft, or add a column unit"
        )
    elif column.endswith("_rate"):
        names = said("{name}_per_km, {name}_per_mile or {name}_per_section", name=name)
    else:
        names = said("{name}_hours or {name}_minutes", name=name)
    return said(
        '{table}: "{header}" names no unit. Call it {names}.',
        table=table,
        header=header,
        names=names,
    )


def _sizes_by_row(
    name: str,
    table: pd.DataFrame,
    units: "pd.Series[Any]",
    stated: float | None,
    findings: Findings,
) -> "pd.Series[float]":
    """Return the size of each row's unit, where the header states none."""

    texts = units.dropna().unique()
    sizes = units.map({text: _size(_words(str(text)), _KM) for text in texts}).astype(float)
    rows = table.assign(unit=units.fillna(""))
    if name == "sections" and stated is None:
        findings.add(
            name,
            rows[sizes.isna()],
            lambda row: said('the unit is "{unit}". Write km, m, mi, ft or kft.', unit=row["unit"]),
        )
    elif name == "sections" and stated != 1:  # beside length_km, the unit is that of the source
        findings.add(
            name,
            rows[sizes.notna() & (sizes != stated)],
            lambda row: said(
                'the unit is "{unit}", but the header of the length names another. Keep one.',
                unit=row["unit"],
            ),
        )
    return sizes.fillna(1) if stated is None else pd.Series(stated, table.index)


def _of_lines_only(
    tables: Mapping[str, pd.DataFrame],
    classes: pd.DataFrame,
    sizes: "pd.Series[float]",
    findings: Findings,
) -> "pd.Series[float]":
    """Return the sizes with 1 for the classes of equipment, whose rates are per unit."""

    def is_used_in(name: str) -> "pd.Series[bool]":
        written = tables.get(name, pd.DataFrame()).reindex(columns=["class"])["class"]
        used = {name_key(str(each)) for each in written.unique()}
        return classes["class"].map(lambda each: name_key(str(each)) in used).astype(bool)

    if "class" not in classes or (sizes == 1).all():
        return sizes
    is_equipment = is_used_in("equipment")
    findings.add(
        "classes",
        classes[is_equipment & is_used_in("sections") & (sizes != 1)],
        lambda row: said(
            '"{name}" is a class of lines and of equipment, whose rates differ in unit.'
            " Make it two.",
            name=row["class"],
        ),
    )
    return sizes.mask(is_equipment, 1.0)


def _times(cells: "pd.Series[Any]", sizes: "pd.Series[float]") -> "pd.Series[Any]":
    """Multiply the numbers among some cells. Any other cell stays, to be reported later."""
    if (sizes == 1).all():
        return cells
    numbers = pd.to_numeric(cells, errors="coerce")
    return cells.astype(object).where(numbers.isna(), numbers * sizes)
