"""What could be done to a network: a table's rows, checked and spelt out place by place."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from relreport.base.errors import counted, quoted, suggestion
from relreport.base.names import name_key
from relreport.base.table_schemas import Column, Findings
from relreport.network import trees
from relreport.network.model import Components, Devices, Network
from relreport.network.schema import SCHEMA as NETWORK
from relreport.network.schema import default_classes
from relreport.network.trees import Bools, Floats, Ints

_SWITCH_HOURS = {"recloser": 0, "fuse": 1, "switch": 1, "sectionalizer": 0, "automate": 0}
KINDS = (*_SWITCH_HOURS, "trim")
# As in a count, 15.000 and 15,000 are fifteen thousand.
_MONEY = Column("count", most=1e15, unit="money")
SCHEMA = {
    "action": Column("word", True, words=KINDS),
    **dict.fromkeys(("section", "tie", "feeder", "class"), Column("name")),
    "cost": _MONEY._replace(is_needed=True),
    "yearly_cost": _MONEY._replace(default=0.0),
    "per_km": Column("flag", default=False),
    "reduction": Column("number", most=1, unit="share"),
    "switch_hours": NETWORK["devices"]["switch_hours"]._replace(is_needed=False),
    "success_probability": Column("number", most=1, unit="share"),
    "fuse_saving": Column("flag", default=False),
}
ALTERNATIVES = {"alternative": Column("name", True)} | SCHEMA
_DEVICE_COLUMNS = {"section", "class", "switch_hours", "success_probability"}
_APPLYING = dict.fromkeys(KINDS, _DEVICE_COLUMNS) | {
    "recloser": {*_DEVICE_COLUMNS, "fuse_saving"},
    "automate": {"tie", "switch_hours", "success_probability"},
    "trim": {"section", "class", "reduction", "per_km"},
}
_RATES = ["permanent_rate", "temporary_rate", "open_rate"]
Columns = TypeVar("Columns", bound=tuple[Any, ...])


class Actions(NamedTuple):
    """Each field has an entry for each action, though it may mean something for only one kind."""

    cost: Floats
    yearly_cost: Floats
    slot: Ints  # actions in one slot exclude each other
    devices: Devices  # at vertex 0 if the action is no device; also a tie's new time and chance
    faults: Components  # the new device's own
    tie: Ints  # a row of the table, or -1
    reduction: Floats
    trimmed: Any  # an array of components for each trim, else None


def taken(columns: Columns, rows: Any) -> Columns:
    """Return these rows of a named tuple of arrays, or of further such tuples."""
    return type(columns)(
        *(taken(each, rows) if isinstance(each, tuple) else each[rows] for each in columns)
    )


def first_protection(network: Network) -> Ints:
    """Return, for each vertex, the topmost protective device at or above it, else 0."""
    is_marked = np.zeros(len(network.parents), bool)
    is_marked[network.devices.vertex[network.devices.is_protective]] = True
    is_marked &= trees.nearest_marked(network.parents, is_marked)[network.parents] == 0
    return trees.nearest_marked(network.parents, is_marked)


def listed(
    network: Network, table: pd.DataFrame, name: str, is_studied: Bools, findings: Findings
) -> tuple[pd.DataFrame, Actions, list[str]]:
    """Return a row for each action, the same as arrays, and notes. Raises the table's problems.

    Args:
        table: Typed by SCHEMA or ALTERNATIVES. A row from the command line is on line 0.
        is_studied: By feeder. A blank place stands for all those on these feeders.
    """
    lister = _Lister(network, name, is_studied, findings)
    places = [
        (at, *place) for at, row in enumerate(_rows(table)) for place in lister.places_of(row)
    ]
    findings.raise_any()
    if not places:
        findings.problems.append("None of its actions has a place on the feeders studied.")
        findings.raise_any()
    found = pd.DataFrame(places, columns=_PLACE)
    rows = table.drop(columns=["section", "tie", "feeder"]).reset_index().iloc[found["row"]]
    rows = pd.concat([rows.reset_index(drop=True), found], axis="columns")
    for column in ("cost", "yearly_cost"):
        rows[column] *= rows["km"].where(rows["per_km"], 1)
    actions = _arrays(network, rows, lister.classes)
    if "alternative" in rows:
        rows["alternative"] = (
            rows["alternative"].groupby(rows["alternative"].map(name_key)).transform("first")
        )
        findings.add(
            name,
            rows[rows.assign(slot=actions.slot).duplicated(["alternative", "slot"])]
            .drop_duplicates("line")
            .set_index("line"),
            lambda row: f'"{row["alternative"]}" already acts on that place. Keep one.',
        )
        findings.raise_any()
    return rows, actions, lister.notes()


def described(rows: pd.DataFrame) -> "pd.Series[str]":
    """Name each action in a few words, and by its line if another goes by the same."""
    place = rows["section"].fillna(rows["tie"]).fillna(rows["feeder"]).astype(str)
    link = rows["action"].map({"automate": " ", "trim": " "}).fillna(" at ").astype(str)
    names = rows["action"].astype(str) + link + place
    is_unclear = names.duplicated(keep=False) & (rows["line"] > 0) & ("alternative" not in rows)
    return names.mask(is_unclear, names + " (line " + rows["line"].astype(str) + ")")


def _rows(table: pd.DataFrame) -> list[dict[Any, Any]]:
    plain = table.reset_index().astype(object)
    return plain.where(plain.notna(), None).to_dict("records")


_PLACE = ["row", "feeder", "section", "tie", "section_row", "tie_row", "km", "trimmed"]
Place = tuple[str, str | None, str | None, int, int, float, Ints | None]


class _Refused(Exception):
    """What is wrong with one row."""


def _unknown(what: str, name: str, known: Iterable[str]) -> _Refused:
    names = list(known)
    hint = suggestion(name, names) or f" Choose from: {quoted(names, 8)}." * bool(names)
    return _Refused(f'the network has no {what} "{name}".{hint}')


class _Lister:
    def __init__(self, network: Network, name: str, is_studied: Bools, findings: Findings) -> None:
        self.network, self.name, self.is_studied, self.findings = (
            network,
            name,
            is_studied,
            findings,
        )
        sections, ties, parts = (
            network.tables["sections"],
            network.tables["ties"],
            network.components,
        )
        self.section_names, self.tie_names = sections["section"].tolist(), ties["tie"].tolist()
        self.sections = {name: row for row, name in enumerate(self.section_names)}
        self.ties = {name: row for row, name in enumerate(self.tie_names)}
        self.feeders = {name_key(name): at for at, name in enumerate(network.feeders)}
        own = network.tables["classes"]
        classes = pd.concat([own, default_classes()], ignore_index=True)
        self.classes = classes.set_index(classes["class"].map(name_key))
        self.classes = self.classes[~self.classes.index.duplicated()]
        self.class_rows = {name_key(name): row for row, name in enumerate(own["class"])}
        feeder_of = dict(zip(sections["to_node"], network.section_feeders.tolist(), strict=True))
        self.tie_feeders = [
            [feeder_of[node] for node in ends if node in feeder_of]
            for ends in zip(ties["node_a"], ties["node_b"], strict=True)
        ]
        body = parts.vertex[: len(sections)]
        top = first_protection(network)[body]
        self.is_bare, self.is_first = top == 0, top == body
        self.on_feeder = pd.Series(body).groupby(network.section_feeders).indices
        self.parts_on = pd.Series(parts.vertex).groupby(parts.section).indices
        self.bare: set[int] = set()
        self.first: set[int] = set()
        self.copies: dict[str, list[int]] = {}
        self.elsewhere = 0

    def notes(self) -> list[str]:
        texts = (
            (self.bare, "No device is tried on {}, above the first protective device: {}."),
            (self.first, "No switch is tried on {}, in place of a feeder's only protection: {}."),
        )
        notes = [
            text.format(
                counted(len(rows), "section"),
                quoted((self.section_names[row] for row in sorted(rows)), 3),
            )
            for rows, text in texts
            if rows
        ]
        if self.elsewhere:
            notes.append(f"Left out {counted(self.elsewhere, 'action')} on other feeders.")
        return notes

    def places_of(self, row: dict[str, Any]) -> list[Place]:
        kind = row["action"]
        if kind not in KINDS:  # its cell is reported already
            return []
        try:
            optional = set().union(*_APPLYING.values()) - _APPLYING[kind]
            for column in sorted(optional):
                if row[column] is not None and row[column] is not False:
                    raise _Refused(f"{column} does not apply to {kind}. Leave it empty.")
            finder = {"automate": self._ties, "trim": self._trims}.get(kind, self._devices)
            return list(finder(row))
        except _Refused as refusal:
            where = f"{self.name}, line {row['line']}" if row["line"] else f"--add {kind}"
            self.findings.problems.append(f"{where}: {refusal}")
            return []

    def _feeders(self, row: dict[str, Any]) -> list[int]:
        if row["feeder"] is None:
            return list(range(len(self.feeders)))
        if name_key(row["feeder"]) not in self.feeders:
            raise _unknown("feeder", row["feeder"], self.network.feeders)
        return [self.feeders[name_key(row["feeder"])]]

    def _named(self, row: dict[str, Any], column: str, known: dict[str, int]) -> list[int]:
        """A cell names one place, or lists several."""
        cell = row[column]
        names = [cell] if cell in known else [part.strip() for part in re.split("[;,|\n]", cell)]
        for name in (name for name in names if name and name not in known):
            raise _unknown(column, name, known)
        if not any(names):
            raise _Refused(f'{column} is "{cell}", which names none. Name one, or leave it empty.')
        return [known[name] for name in dict.fromkeys(names) if name]

    def _is_wanted(self, row: dict[str, Any], name: str, feeders: list[int]) -> bool:
        """Check a named place against the row's feeder, and against those that are studied."""
        if row["feeder"] is not None and self._feeders(row)[0] not in feeders:
            raise _Refused(f'"{name}" is not on the feeder "{row["feeder"]}". Correct one of them.')
        is_wanted = bool(self.is_studied[feeders].any()) or "alternative" in row
        self.elsewhere += not is_wanted
        return is_wanted

    def _sections(self, row: dict[str, Any]) -> list[int]:
        feeders = self.network.section_feeders
        return [
            section
            for section in self._named(row, "section", self.sections)
            if self._is_wanted(row, self.section_names[section], [feeders[section]])
        ]

    def _devices(self, row: dict[str, Any]) -> Iterator[Place]:
        network, is_named = self.network, row["section"] is not None
        if row["class"] is not None and name_key(row["class"]) not in self.classes.index:
            hint = suggestion(row["class"], self.classes["class"])
            raise _Refused(f'there is no class "{row["class"]}".{hint} Add it to classes.')
        if not is_named and "alternative" in row:
            raise _Refused("section is empty. Say where the device goes.")
        studied = (f for f in self._feeders(row) if self.is_studied[f] and not is_named)
        anywhere = (int(section) for feeder in studied for section in self.on_feeder[feeder])
        for section in self._sections(row) if is_named else anywhere:
            name = self.section_names[section]
            if self.is_bare[section]:
                if is_named:
                    raise _Refused(
                        f'"{name}" lies above its feeder\'s first protective device, where nothing'
                        " fails. Choose a section below that."
                    )
                self.bare.add(section)
            elif self.is_first[section] and row["action"] in ("switch", "sectionalizer"):
                if is_named:
                    raise _Refused(
                        f'a switch on "{name}" would replace its feeder\'s only protection.'
                        " Choose another section, or a recloser."
                    )
                self.first.add(section)
            else:
                feeder = network.feeders[network.section_feeders[section]]
                yield feeder, name, None, section, -1, np.nan, None

    def _ties(self, row: dict[str, Any]) -> Iterator[Place]:
        if row["tie"] is None:
            wanted = {feeder for feeder in self._feeders(row) if self.is_studied[feeder]}
            ties = [tie for tie, ends in enumerate(self.tie_feeders) if wanted.intersection(ends)]
            if not self.ties or (row["feeder"] is not None and wanted and not ties):
                raise _Refused("there is no tie to automate. List it in the network's ties.")
        else:
            ties = [
                tie
                for tie in self._named(row, "tie", self.ties)
                if self._is_wanted(row, self.tie_names[tie], self.tie_feeders[tie])
            ]
        for tie in ties:
            yield (
                self._feeder_names(self.tie_feeders[tie]),
                None,
                self.tie_names[tie],
                -1,
                tie,
                np.nan,
                None,
            )

    def _trims(self, row: dict[str, Any]) -> Iterator[Place]:
        """Yield one action for the sections that are named, else one for each feeder."""
        network, parts, found = self.network, self.network.components, False
        if row["reduction"] is None:
            raise _Refused("reduction needs the share of faults avoided, such as 0.3 for 30%.")
        if row["class"] is not None and name_key(row["class"]) not in self.class_rows:
            raise _unknown("class", row["class"], network.tables["classes"]["class"])
        if row["section"] is None:
            groups = [self.on_feeder[f] for f in self._feeders(row) if self.is_studied[f]]
        else:
            groups = [np.array(named)] if (named := self._sections(row)) else []
        for sections in groups:
            on = np.concatenate([self.parts_on[section] for section in sections])
            if row["class"] is None:
                on = on[~parts.is_equipment[on]]
            else:
                on = on[np.isin(parts.class_[on], self._class_and_copies(row["class"]))]
            if len(on):
                found = True
                names = row["section"] and ", ".join(self.section_names[at] for at in sections)
                km = parts.exposure[np.unique(parts.section[on])].sum()
                feeders = self._feeder_names(network.section_feeders[sections].tolist())
                yield feeders, names, None, -1, -1, km, np.sort(on)
        if groups and not found:
            raise _Refused(f'nothing there has the class "{row["class"]}". Check the place.')

    def _class_and_copies(self, name: str) -> list[int]:
        """A calibration gives each feeder its own copy of a class, as in "overhead on North"."""
        if name not in self.copies:
            names = (name, *(f"{name} on {feeder}" for feeder in self.network.feeders))
            keys = [key for key in map(name_key, names) if key in self.class_rows]
            self.copies[name] = [self.class_rows[key] for key in keys]
        return self.copies[name]

    def _feeder_names(self, feeders: list[int]) -> str:
        return ", ".join(self.network.feeders[feeder] for feeder in dict.fromkeys(feeders))


def _arrays(network: Network, rows: pd.DataFrame, classes: pd.DataFrame) -> Actions:
    kind, section, tie = rows["action"], rows["section_row"].to_numpy(), rows["tie_row"].to_numpy()
    is_device, lines = section >= 0, taken(network.components, section)
    vertex = lines.vertex * is_device
    hours = rows["switch_hours"].fillna(kind.map(_SWITCH_HOURS)).to_numpy(float)
    as_it_is = np.append(network.tables["ties"]["success_probability"].to_numpy(float), 1)[tie]
    success = rows["success_probability"].to_numpy(float)
    devices = Devices(
        vertex,
        kind.isin(["recloser", "fuse"]).to_numpy(),
        (kind == "fuse").to_numpy() * lines.phases,
        (kind == "recloser").to_numpy(),
        rows["fuse_saving"].to_numpy(bool),
        hours,
        np.where(np.isnan(success), as_it_is, success),
    )
    keys = rows["class"].where(is_device & rows["class"].notna(), "").map(cache(name_key))
    own = classes.reindex(keys)[[*_RATES, "repair_hours"]].astype(float).fillna(0)
    faults = lines._replace(
        vertex=vertex,
        maintenance_rate=np.zeros(len(rows)),
        **{str(column): own[column].to_numpy(float) for column in own},
    )
    slot = np.where(is_device, vertex, len(network.ends) + tie)
    trims: dict[bytes, int] = {}
    for at, trimmed in rows["trimmed"].dropna().items():
        slot[at] = trims.setdefault(trimmed.tobytes(), -1 - len(trims))  # type: ignore[call-overload]
    return Actions(
        rows["cost"].to_numpy(float),
        rows["yearly_cost"].to_numpy(float),
        slot,
        devices,
        faults,
        tie,
        rows["reduction"].fillna(0).to_numpy(float),
        rows["trimmed"].to_numpy(object),
    )
