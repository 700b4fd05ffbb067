"""Checks of a network's tables, cell by cell and against each other. All problems are collected."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from relreport.base.errors import suggestion
from relreport.base.names import name_key, phrase
from relreport.base.table_schemas import Findings, typed
from relreport.network import schema
from relreport.network.schema import LINE_CLASSES, SCHEMA

Tables = dict[str, pd.DataFrame]
_PHASE_LETTERS = str.maketrans("123RST", "ABCABC")
_MIN_USUAL_TIE_KW, _MAX_USUAL_LINE_REPAIR_HOURS = 20, 100
_LINE_WORDS = ("one|single|1|mono\\w*", "two|2|bi\\w*", "three|3|tri\\w*")


def checked_tables(given: Mapping[str, pd.DataFrame], findings: Findings) -> Tables:
    """Return every table with every column, typed and with defaults filled in."""
    for name in schema.NEEDED_TABLES:
        if name not in given:
            findings.problems.append(f"There is no table {name}, with {', '.join(SCHEMA[name])}.")
    if "devices" in given:
        given = {**given, "devices": _sectionalizers_as_switches(given["devices"])}
    tables = {name: typed(name, given.get(name), SCHEMA[name], findings) for name in SCHEMA}
    for name, columns in schema.OPTIONAL_TABLES.items():
        if len(given.get(name, ())):
            tables[name] = typed(name, given[name], columns, findings)
    if "sections" in given and tables["sections"].empty:
        findings.problems.append("sections has no rows.")
    sections = tables["sections"]
    sections["feeder"] = first_spelling(sections["feeder"])
    for name in ("sections", "ties"):
        tables[name]["phases"] = _phase_letters(name, tables[name], findings)
    _resolve_classes(tables, findings)
    _check_references(tables, findings)
    for name, key in schema.KEYS.items():
        findings.add_repeats(name, tables[name], key)
    _warn_of_unlikely_values(tables, findings)
    return tables


def _warn_of_unlikely_values(tables: Tables, findings: Findings) -> None:
    """Warn of values that are possible, but probably a repeated row or in the wrong unit."""
    classes, equipment, loads, ties = (tables[n] for n in ("classes", "equipment", "loads", "ties"))
    repeated = equipment[equipment.duplicated()]
    findings.warn("equipment", repeated, "it repeats an earlier line, and both count.")
    low_peaks = loads[loads["peak_kw"] < loads["average_kw"]]
    findings.warn("loads", low_peaks, "peak_kw is below average_kw. Check their units.")
    small = ties[ties["capacity_kw"].between(0, _MIN_USUAL_TIE_KW, inclusive="neither")]
    findings.warn("ties", small, "capacity_kw is very low. Check its unit.")
    is_line = classes["class"].isin(tables["sections"].query("length_km > 0")["class"])
    slow = classes[is_line & (classes["repair_hours"] > _MAX_USUAL_LINE_REPAIR_HOURS)]
    findings.warn("classes", slow, "repair_hours is very high for a line. Check its unit.")


def first_spelling(names: "pd.Series[Any]") -> "pd.Series[Any]":
    """Return the names, with variants such as "North" and "NORTH" spelt as the first of them."""
    return names.groupby(_name_keys(names)).transform("first")


def _name_keys(names: "pd.Series[Any]") -> "pd.Series[Any]":
    return names.map({name: name_key(name) for name in names.dropna().unique()})


def _sectionalizers_as_switches(devices: pd.DataFrame) -> pd.DataFrame:
    """Replace each sectionalizer with a switch whose switching time defaults to 0."""
    if "kind" not in devices or not (automatic := devices["kind"] == "sectionalizer").any():
        return devices
    devices = devices.assign(switch_hours=devices.get("switch_hours")).astype(object)
    devices.loc[automatic & devices["switch_hours"].isna(), "switch_hours"] = 0
    devices.loc[automatic, "kind"] = "switch"
    return devices


def _phase_letters(name: str, table: pd.DataFrame, findings: Findings) -> "pd.Series[Any]":
    """Return the phases as sorted letters. A lone digit is refused: "3" could be C or ABC."""

    def letters(text: str) -> str | None:
        marks = re.sub(r"[\s.,/+N-]", "", text.upper())
        if not re.fullmatch("[ABC]+|[RST]+|[123]{2,3}", marks):
            return None
        return "".join(sorted(set(marks.translate(_PHASE_LETTERS))))

    written = table["phases"]
    phases = written.map({text: letters(text) for text in written.dropna().unique()})
    message = 'phases is "{phases}". Name them in letters, such as A or ABC.'
    findings.add(name, table[written.notna() & phases.isna()], message)
    return phases.astype(object)


def _default_class_name(name: str) -> str:
    """Return the default class that a name such as "3-phase line" may mean."""
    filler = r"\b(overhead|line|phases?|ph|linea)\b|(?<=\d)(ph|phase)\b"
    words = re.sub(filler, "", phrase(name)).strip()
    for pattern, line_class in zip(_LINE_WORDS, LINE_CLASSES, strict=True):
        if re.fullmatch(pattern, words) and not name.isdigit():
            return line_class
    return words


def _resolve_classes(tables: Tables, findings: Findings) -> None:
    """Match each class name to `classes`, or else to a default class, which is then added there."""
    classes, defaults = tables["classes"], schema.default_classes()
    classes["class"] = first_spelling(classes["class"])
    own = dict(zip(_name_keys(classes["class"]), classes["class"], strict=True))
    known = {*classes["class"].dropna(), *defaults["class"]}
    sections = tables["sections"]
    by_phases = sections["phases"].map(lambda text: LINE_CLASSES[len(text) - 1], na_action="ignore")
    sections["class"] = sections["class"].where(sections["class"].notna(), by_phases)
    classless = sections[sections["class"].isna()]
    findings.add("sections", classless, "class is empty. Name one, or give phases.")
    hint = f"Add it to classes, or use a default one: {', '.join(defaults['class'])}."

    def unknown(row: Any) -> str:
        return f'there is no class "{row["class"]}".{suggestion(row["class"], known)} {hint}'

    for name in ("sections", "equipment"):
        table, written = tables[name], tables[name]["class"].dropna().unique()
        resolved = table["class"].map(
            {c: own.get(name_key(c), _default_class_name(c)) for c in written}
        )
        findings.add(name, table[table["class"].notna() & ~resolved.isin(known)], unknown)
        table["class"] = resolved.astype(object)
    untimed = classes[(classes["maintenance_rate"] > 0) & classes["maintenance_hours"].isna()]
    message = "there is a maintenance_rate, but maintenance_hours is empty. Fill it in."
    findings.add("classes", untimed, message)
    used = {*sections["class"], *tables["equipment"]["class"]} - set(classes["class"])
    added = defaults[defaults["class"].isin(used)]
    if len(added):
        findings.warnings.append(f"Default rates stand in for {', '.join(added['class'])}.")
        tables["classes"] = pd.concat([classes, added]) if len(classes) else added


def _check_references(tables: Tables, findings: Findings) -> None:
    sections, ties, loads = tables["sections"], tables["ties"], tables["loads"]
    if sections.empty:
        return

    def require_known(name: str, column: str, what: str, known: set[str]) -> None:
        table = tables[name]
        findings.add(
            name,
            table[table[column].notna() & ~table[column].isin(known)],
            lambda row: f'sections has no {what} "{row[column]}".{suggestion(row[column], known)}',
        )

    section_names = set(sections["section"].dropna())
    for name in ("devices", "equipment"):
        require_known(name, "section", "section", section_names)
    nodes = {*sections["from_node"].dropna(), *sections["to_node"].dropna()}
    for name, column in (("loads", "node"), ("ties", "node_a"), ("ties", "node_b")):
        require_known(name, column, "node", nodes)
    looped = ties[ties["node_a"] == ties["node_b"]]
    findings.add("ties", looped, "it joins a node to itself.")
    if loads["average_kw"].isna().any():
        limited = ties[ties["capacity_kw"].notna()]
        findings.add("ties", limited, "capacity_kw needs average_kw on every load.")
