"""Checking a network's tables cell by cell and against each other, all problems in one pass."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from relreport.base.errors import suggestion
from relreport.base.names import name_key, phrase
from relreport.base.table_schemas import Findings, typed
from relreport.network.schema import (
    KEYS,
    LINE_CLASSES,
    NEEDED_TABLES,
    READ_TABLES,
    SCHEMA,
    default_classes,
)

Tables = dict[str, pd.DataFrame]
_PHASE_LETTERS = str.maketrans("123RST", "ABCABC")
_LEAST_TIE_KW, _MOST_LINE_HOURS = 20, 100
_LINE_WORDS = ("one|single|1|mono\\w*", "two|2|bi\\w*", "three|3|tri\\w*")


def cleaned(given: Mapping[str, pd.DataFrame], findings: Findings) -> Tables:
    """Return every table with every column, typed and with defaults filled in."""
    for name in NEEDED_TABLES:
        if name not in given:
            findings.problems.append(f"There is no table {name}, with {', '.join(SCHEMA[name])}.")
    if "devices" in given:
        given = {**given, "devices": _as_switches(given["devices"])}
    tables = {name: typed(name, given.get(name), SCHEMA[name], findings) for name in SCHEMA}
    if len(given.get("supply", ())):
        tables["supply"] = typed("supply", given["supply"], READ_TABLES["supply"], findings)
    if "sections" in given and tables["sections"].empty:
        findings.problems.append("sections has no rows.")
    sections = tables["sections"]
    sections["feeder"] = sections["feeder"].groupby(_keys(sections["feeder"])).transform("first")
    sections["phases"] = _phases(sections, findings)
    _settle_classes(tables, findings)
    _check_references(tables, findings)
    for name, key in KEYS.items():
        findings.add_repeats(name, tables[name], key)
    _doubt_slips(tables, findings)
    return tables


def _doubt_slips(tables: Tables, findings: Findings) -> None:
    """Warn of values that are possible, but likelier a repeated row or another unit."""
    classes, equipment, loads, ties = (tables[n] for n in ("classes", "equipment", "loads", "ties"))
    lines = tables["sections"].query("length_km > 0")["class"]
    for name, rows, text in (
        ("equipment", equipment.duplicated(), "it repeats an earlier line, and both count."),
        (
            "loads",
            loads["peak_kw"] < loads["average_kw"],
            "peak_kw is below average_kw. Check their units.",
        ),
        (
            "ties",
            ties["capacity_kw"].between(0, _LEAST_TIE_KW, inclusive="neither"),
            "capacity_kw is very low. Check its unit.",
        ),
        (
            "classes",
            classes["class"].isin(lines) & (classes["repair_hours"] > _MOST_LINE_HOURS),
            "repair_hours is very high for a line. Check its unit.",
        ),
    ):
        findings.add(name, tables[name][rows], lambda _, text=text: text, is_warning=True)


def _keys(names: "pd.Series[Any]") -> "pd.Series[Any]":
    return names.map({name: name_key(name) for name in names.dropna().unique()})


def _as_switches(devices: pd.DataFrame) -> pd.DataFrame:
    """A sectionalizer is a switch that takes no time."""
    if "kind" not in devices or not (automatic := devices["kind"] == "sectionalizer").any():
        return devices
    devices = devices.assign(switch_hours=devices.get("switch_hours")).astype(object)
    devices.loc[automatic & devices["switch_hours"].isna(), "switch_hours"] = 0
    devices.loc[automatic, "kind"] = "switch"
    return devices


def _phases(sections: pd.DataFrame, findings: Findings) -> "pd.Series[Any]":
    """Write phases as letters in order. A lone digit could be a phase or a count of them."""

    def letters(text: str) -> str | None:
        marks = re.sub(r"[\s.,/+N-]", "", text.upper())
        if not re.fullmatch("[ABC]+|[RST]+|[123]{2,3}", marks):
            return None
        return "".join(sorted(set(marks.translate(_PHASE_LETTERS))))

    phases = sections["phases"].map(
        {text: letters(text) for text in sections["phases"].dropna().unique()}
    )
    findings.add(
        "sections",
        sections[sections["phases"].notna() & phases.isna()],
        lambda row: f'phases is "{row["phases"]}". Name them in letters, such as A or ABC.',
    )
    return phases.astype(object)


def _default_named(name: str) -> str:
    words = re.sub(
        r"\b(overhead|line|phases?|ph|linea)\b|(?<=\d)(ph|phase)\b", "", phrase(name)
    ).strip()
    for pattern, line_class in zip(_LINE_WORDS, LINE_CLASSES, strict=True):
        if re.fullmatch(pattern, words) and not name.isdigit():
            return line_class
    return words


def _settle_classes(tables: Tables, findings: Findings) -> None:
    """Spell each class as its table does, and add the default classes that stand in."""
    classes, defaults = tables["classes"], default_classes()
    classes["class"] = classes["class"].groupby(_keys(classes["class"])).transform("first")
    own = dict(zip(_keys(classes["class"]), classes["class"], strict=True))
    known = {*classes["class"].dropna(), *defaults["class"]}
    sections = tables["sections"]
    by_phases = sections["phases"].map(lambda text: LINE_CLASSES[len(text) - 1], na_action="ignore")
    sections["class"] = sections["class"].where(sections["class"].notna(), by_phases)
    findings.add(
        "sections",
        sections[sections["class"].isna()],
        lambda _: "class is empty. Name one, or give phases.",
    )
    hint = f"Add it to classes, or use a default one: {', '.join(defaults['class'])}."
    for name in ("sections", "equipment"):
        table = tables[name]
        meant = {
            c: own.get(name_key(c), _default_named(c)) for c in table["class"].dropna().unique()
        }
        found = table["class"].map(meant)
        findings.add(
            name,
            table[table["class"].notna() & ~found.isin(known)],
            lambda row: (
                f'there is no class "{row["class"]}".{suggestion(row["class"], known)} {hint}'
            ),
        )
        table["class"] = found.astype(object)
    findings.add(
        "classes",
        classes[(classes["maintenance_rate"] > 0) & classes["maintenance_hours"].isna()],
        lambda _: "there is a maintenance_rate, but maintenance_hours is empty. Fill it in.",
    )
    used = {*sections["class"], *tables["equipment"]["class"]} - set(classes["class"])
    added = defaults[defaults["class"].isin(used)]
    if len(added):
        findings.warnings.append(f"Default rates stand in for {', '.join(added['class'])}.")
        tables["classes"] = pd.concat([classes, added]) if len(classes) else added


def _check_references(tables: Tables, findings: Findings) -> None:
    sections, ties, loads = tables["sections"], tables["ties"], tables["loads"]
    if sections.empty:
        return
    known = {
        "section": set(sections["section"].dropna()),
        "node": {*sections["from_node"].dropna(), *sections["to_node"].dropna()},
    }
    for name, label, what in (
        ("devices", "section", "section"),
        ("equipment", "section", "section"),
        ("loads", "node", "node"),
        ("ties", "node_a", "node"),
        ("ties", "node_b", "node"),
    ):
        table = tables[name]
        findings.add(
            name,
            table[table[label].notna() & ~table[label].isin(known[what])],
            lambda row, c=label, w=what: (
                f'sections has no {w} "{row[c]}".{suggestion(row[c], known[w])}'
            ),
        )
    findings.add(
        "ties", ties[ties["node_a"] == ties["node_b"]], lambda _: "it joins a node to itself."
    )
    if loads["average_kw"].isna().any():
        findings.add(
            "ties",
            ties[ties["capacity_kw"].notna()],
            lambda _: "capacity_kw needs average_kw on every load.",
        )
