"""Checks of a network's tables, cell by cell and against each other. All problems are collected."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from relreport.base.errors import group_in_words, suggestion
from relreport.base.messages import said
from relreport.base.names import name_key, phrase
from relreport.base.table_schemas import Findings, typed
from relreport.network import orientation, own_values, schema, units
from relreport.network.schema import FAULTS_OF_RATE, LINE_CLASSES, OWN_VALUES, SCHEMA

Tables = dict[str, pd.DataFrame]
_PHASE_LETTERS = str.maketrans("123RST", "ABCABC")
_MIN_USUAL_TIE_KW, _MAX_USUAL_LINE_REPAIR_HOURS = 20, 100
_LINE_WORDS = ("one|single|1|mono\\w*", "two|2|bi\\w*", "three|3|tri\\w*")


def checked_tables(given: Mapping[str, pd.DataFrame], findings: Findings) -> Tables:
    """Return every table with every column, typed and with defaults filled in."""
    for name in schema.NEEDED_TABLES:
        if name not in given:
            findings.problems.append(
                said(
                    "There is no table {name}, with {choices}.",
                    name=name,
                    choices=", ".join(SCHEMA[name]),
                )
            )
    given, schemas = units.converted(given, findings), dict(SCHEMA)
    if "devices" in given:
        given["devices"] = _sectionalizers_as_switches(given["devices"])
    if "sections" in given:
        own = given["sections"].reindex(columns=[*OWN_VALUES]).dropna(axis="columns", how="all")
        schemas["sections"] = SCHEMA["sections"] | {name: OWN_VALUES[name] for name in own.columns}
        given["sections"] = _with_needless_lengths(given["sections"])
    # A device's end gets its default only when the sections are oriented.
    end = SCHEMA["devices"]["end"]
    schemas["devices"] = SCHEMA["devices"] | {"end": end._replace(default=None)}
    tables = {name: typed(name, given.get(name), schemas[name], findings) for name in SCHEMA}
    for name, columns in schema.OPTIONAL_TABLES.items():
        if len(given.get(name, ())):
            tables[name] = typed(name, given[name], columns, findings)
    if "sections" in given and tables["sections"].empty:
        findings.problems.append(said("sections has no rows."))
    sections = tables["sections"]
    sections["feeder"] = first_spelling(sections["feeder"])
    for name in ("sections", "ties"):
        tables[name]["phases"] = _phase_letters(name, tables[name], findings)
    own_values.check(sections, findings)
    _resolve_classes(tables, findings)
    sources = typed("sources", given.get("sources"), schema.SOURCES, findings)
    _check_references(tables | {"sources": sources}, findings)
    orientation.orient(tables, can_fail(tables), set(sources["node"].dropna()), findings)
    ends = tables["devices"]["end"]
    tables["devices"]["end"] = ends.astype(object).where(ends.notna(), end.default)
    for name, key in schema.KEYS.items():
        findings.add_repeats(name, tables[name], key)
    _warn_of_unlikely_values(tables, findings)
    return tables


def can_fail(tables: Tables) -> "pd.Series[bool]":
    """Mark the sections whose line or equipment has any fault or maintenance."""
    sections, classes, equipment = tables["sections"], tables["classes"], tables["equipment"]
    rates = classes.drop_duplicates("class").set_index("class").filter(like="_rate").astype(float)
    yearly = rates.reindex(sections["class"]).mul(sections["length_km"].to_numpy(), axis="index")
    for rate in FAULTS_OF_RATE:
        own = own_values.stated(sections, rate)
        yearly[rate] = np.where(np.isnan(own), yearly[rate], own)
    never_failing = rates.index[rates.sum(axis="columns") == 0]
    with_equipment = equipment["section"][~equipment["class"].isin(never_failing)]
    return sections["section"].isin(with_equipment) | (yearly != 0).any(axis="columns").to_numpy()


def _with_needless_lengths(sections: pd.DataFrame) -> pd.DataFrame:
    """Give a length of 0 to the sections that have none, and state their faults a year instead."""
    if "permanent_faults" not in sections:
        return sections
    both = sections.reindex(columns=["length_km", "permanent_faults"]).astype(object)
    is_needless = both["length_km"].isna() & both["permanent_faults"].notna()
    return sections.assign(length_km=both["length_km"].mask(is_needless, 0.0))


def _warn_of_unlikely_values(tables: Tables, findings: Findings) -> None:
    """Warn of values that are possible, but probably a repeated row or in the wrong unit."""
    classes, equipment, loads, ties = (tables[n] for n in ("classes", "equipment", "loads", "ties"))
    repeated = equipment[equipment.duplicated()]
    findings.warn("equipment", repeated, said("it repeats an earlier line, and both count."))
    low_peaks = loads[loads["peak_kw"] < loads["average_kw"]]
    findings.warn("loads", low_peaks, said("peak_kw is below average_kw. Check their units."))
    small = ties[ties["capacity_kw"].between(0, _MIN_USUAL_TIE_KW, inclusive="neither")]
    findings.warn("ties", small, said("capacity_kw is very low. Check its unit."))
    is_line = classes["class"].isin(tables["sections"].query("length_km > 0")["class"])
    slow = classes[is_line & (classes["repair_hours"] > _MAX_USUAL_LINE_REPAIR_HOURS)]
    findings.warn("classes", slow, said("repair_hours is very high for a line. Check its unit."))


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
    findings.add(
        name,
        table[written.notna() & phases.isna()],
        lambda row: said(
            'phases is "{phases}". Name them in letters, such as A or ABC.', phases=row["phases"]
        ),
    )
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
    sections = tables["sections"]
    by_phases = sections["phases"].map(lambda text: LINE_CLASSES[len(text) - 1], na_action="ignore")
    sections["class"] = sections["class"].where(sections["class"].notna(), by_phases)
    is_sufficient = own_values.is_self_sufficient(sections)
    findings.add(
        "sections",
        sections[sections["class"].isna() & ~is_sufficient],
        said(
            "class is empty. Name one, give phases, or give the section's own rate and repair time."
        ),
    )
    sections.loc[sections["class"].isna() & is_sufficient, "class"] = own_values.OWN_CLASS
    own = dict(zip(_name_keys(classes["class"]), classes["class"], strict=True))
    known = {*classes["class"].dropna(), *defaults["class"]}
    # A class that is not defined is a mere label, if none of its sections needs its values.
    labels = [
        own_values.average_class(str(name), members)
        for name, members in sections[is_sufficient].groupby("class", sort=False)
        if own.get(name_key(str(name)), _default_class_name(str(name))) not in known
        and len(members) == (sections["class"] == name).sum()
    ]
    if labels:
        labelled = pd.DataFrame(labels).reindex(columns=classes.columns)
        labelled["class"] = first_spelling(labelled["class"])
        labelled = labelled.drop_duplicates("class")
        classes = tables["classes"] = _with_rows(classes, labelled)
        own |= dict(zip(_name_keys(labelled["class"]), labelled["class"], strict=True))
        known |= set(labelled["class"])
    hint = said(
        "Add it to classes, or use a default one: {choices}.", choices=", ".join(defaults["class"])
    )

    def unknown(row: Any) -> str:
        return (
            said('there is no class "{name}".', name=row["class"])
            + suggestion(row["class"], known)
            + " "
            + hint
        )

    for name in ("sections", "equipment"):
        table, written = tables[name], tables[name]["class"].dropna().unique()
        resolved = table["class"].map(
            {c: own.get(name_key(c), _default_class_name(c)) for c in written}
        )
        findings.add(name, table[table["class"].notna() & ~resolved.isin(known)], unknown)
        table["class"] = resolved.astype(object)
    untimed = classes[(classes["maintenance_rate"] > 0) & classes["maintenance_hours"].isna()]
    message = said("there is a maintenance_rate, but maintenance_hours is empty. Fill it in.")
    findings.add("classes", untimed, message)
    used = {*sections["class"], *tables["equipment"]["class"]} - set(classes["class"])
    added = defaults[defaults["class"].isin(used)]
    if len(added):
        tables["classes"] = _with_rows(classes, added)
    wholly = {*sections["class"][~is_sufficient], *tables["equipment"]["class"]}
    partly = set(sections["class"][np.isnan(own_values.stated(sections, "temporary_rate"))])
    if listed := ", ".join(name for name in added["class"] if name in wholly):
        findings.warnings.append(said("Default rates stand in for {listed}.", listed=listed))
    if listed := ", ".join(name for name in added["class"] if name in partly - wholly):
        findings.warnings.append(
            said("Default temporary rates stand in for {listed}.", listed=listed)
        )


def _with_rows(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table, rows]) if len(table) else rows


def _check_references(tables: Tables, findings: Findings) -> None:
    sections, ties, loads = tables["sections"], tables["ties"], tables["loads"]
    if sections.empty:
        return

    def require_known(name: str, column: str, what: str, known: set[str]) -> None:
        table = tables[name]
        findings.add(
            name,
            table[table[column].notna() & ~table[column].isin(known)],
            lambda row: (
                said(
                    'sections has no {what} "{name}".', what=group_in_words(what), name=row[column]
                )
                + suggestion(row[column], known)
            ),
        )

    section_names = set(sections["section"].dropna())
    for name in ("devices", "equipment"):
        require_known(name, "section", "section", section_names)
    nodes = {*sections["from_node"].dropna(), *sections["to_node"].dropna()}
    for name, column in (("loads", "node"), ("ties", "node_a"), ("ties", "node_b")):
        require_known(name, column, "node", nodes)
    require_known("sources", "node", "node", nodes)
    looped = ties[ties["node_a"] == ties["node_b"]]
    findings.add("ties", looped, said("it joins a node to itself."))
    if loads["average_kw"].isna().any():
        limited = ties[ties["capacity_kw"].notna()]
        findings.add("ties", limited, said("capacity_kw needs average_kw on every load."))
