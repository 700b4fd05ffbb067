"""Checks a table of candidate actions, and expands each row to one action at each of its places."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, counted, quoted, suggestion
from relreport.base.exports import records
from relreport.base.names import name_key
from relreport.base.table_schemas import Column, Findings
from relreport.network.checks import first_spelling
from relreport.network.columns import take
from relreport.network.model import Components, Devices, Network, first_protection
from relreport.network.schema import SCHEMA as NETWORK_SCHEMA
from relreport.network.schema import default_classes
from relreport.network.trees import Bools, Floats, Ints

_SWITCH_HOURS = {"recloser": 0, "fuse": 1, "switch": 1, "sectionalizer": 0, "automate": 0}
KINDS = (*_SWITCH_HOURS, "trim")
# Money is read like a count, so that both 15.000 and 15,000 are fifteen thousand.
_MONEY = Column("count", most=1e15, unit="money")
SCHEMA = {
    "action": Column("word", True, words=KINDS),
    **dict.fromkeys(("section", "tie", "feeder", "class"), Column("name")),
    "cost": _MONEY._replace(is_needed=True),
    "yearly_cost": _MONEY._replace(default=0.0),
    "per_km": Column("flag", default=False),
    "reduction": Column("number", most=1, unit="share"),
    "switch_hours": NETWORK_SCHEMA["devices"]["switch_hours"]._replace(is_needed=False),
    "success_probability": Column("number", most=1, unit="share"),
    "fuse_saving": Column("flag", default=False),
}
ALTERNATIVES = {"alternative": Column("name", True)} | SCHEMA
_DEVICE_COLUMNS = {"section", "class", "switch_hours", "success_probability"}
_APPLICABLE_COLUMNS = dict.fromkeys(KINDS, _DEVICE_COLUMNS) | {
    "recloser": {*_DEVICE_COLUMNS, "fuse_saving"},
    "automate": {"tie", "switch_hours", "success_probability"},
    "trim": {"section", "class", "reduction", "per_km"},
}
_NAME_AND_NODES = ["section", "from_node", "to_node"]
_RATES = ["permanent_rate", "temporary_rate", "open_rate"]


class Actions(NamedTuple):
    """The candidate actions as arrays. Every action has every field, whatever its kind."""

    cost: Floats
    yearly_cost: Floats
    location: Ints  # a plan has at most one action at each location
    devices: Devices  # vertex 0 means no device; for a tie, its new switching time and success
    faults: Components  # the new device's own failure rates
    tie: Ints  # the automated tie's row in `ties`, or -1
    reduction: Floats
    trimmed: Any  # an array of components for each trim, else None

    @property
    def trims(self) -> Ints:
        return np.flatnonzero((self.devices.vertex == 0) & (self.tie < 0))


class _Place(NamedTuple):
    feeder: str
    section: str | None = None
    tie: str | None = None
    section_row: int = -1
    tie_row: int = -1
    km: float = np.nan
    trimmed: Ints | None = None


def expand(
    network: Network, table: pd.DataFrame, name: str, is_studied: Bools, findings: Findings
) -> tuple[pd.DataFrame, Actions, list[str]]:
    """Return a row for each action and place, the same as arrays, and notes on what was left out.

    Args:
        table: Typed by SCHEMA or ALTERNATIVES. A row from the command line is on line 0.
        is_studied: By feeder. A row with no place is tried everywhere on these feeders.
    """
    finder = _PlaceFinder(network, name, is_studied, findings)
    given = records(table.reset_index())
    places = [(at, *place) for at, row in enumerate(given) for place in finder.places_of(row)]
    if not places and not findings.problems:
        findings.problems.append("None of its actions has a place on the feeders studied.")
    findings.raise_any()
    found = pd.DataFrame(places, columns=["row", *_Place._fields])
    rows = table.drop(columns=["section", "tie", "feeder"]).reset_index().iloc[found["row"]]
    rows = pd.concat([rows.reset_index(drop=True), found], axis="columns")
    for column in ("cost", "yearly_cost"):
        rows[column] *= rows["km"].where(rows["per_km"], 1)
    actions = _arrays(network, rows, finder.classes)
    if "alternative" in rows:
        rows["alternative"] = first_spelling(rows["alternative"])
        is_repeat = rows.assign(location=actions.location).duplicated(["alternative", "location"])
        repeats = rows[is_repeat].drop_duplicates("line").set_index("line")
        message = '"{alternative}" already acts on that place. Keep one.'
        findings.add(name, repeats, message)
        findings.raise_any()
    return rows, actions, finder.notes()


def labels(rows: pd.DataFrame) -> "pd.Series[str]":
    """Return a label such as "fuse at N-2" for each action, with its line if that is ambiguous."""
    place = rows["section"].fillna(rows["tie"]).fillna(rows["feeder"]).astype(str)
    link = rows["action"].map({"automate": " ", "trim": " "}).fillna(" at ").astype(str)
    names = rows["action"].astype(str) + link + place
    is_unclear = names.duplicated(keep=False) & (rows["line"] > 0) & ("alternative" not in rows)
    return names.mask(is_unclear, names + " (line " + rows["line"].astype(str) + ")")


def _unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    names = list(known)
    hint = suggestion(name, names) or (f" Choose from: {quoted(names, 8)}." if names else "")
    return InputError(f'the network has no {what} "{name}".{hint}')


class _PlaceFinder:
    """Finds the places that a row of actions means, and records why a row is wrong."""

    def __init__(self, network: Network, name: str, is_studied: Bools, findings: Findings) -> None:
        self.network, self.is_studied = network, is_studied
        self.name, self.findings = name, findings
        sections, ties = network.tables["sections"], network.tables["ties"]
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
        parts = network.components
        body = parts.vertex[: len(sections)]
        top = first_protection(network.parents, network.devices)[body]
        self.is_unprotected, self.is_first = top == 0, top == body
        self.on_feeder = pd.Series(body).groupby(network.section_feeders).indices
        self.parts_on = pd.Series(parts.vertex).groupby(parts.section).indices
        self.has_far_device = np.isin(body + 1, network.devices.vertex)
        self.beside_far_device: set[int] = set()
        self.skipped_unprotected: set[int] = set()
        self.skipped_first: set[int] = set()
        self.copies: dict[str, list[int]] = {}
        self.skipped_elsewhere = 0

    def notes(self) -> list[str]:
        notes = []
        for rows, what, why in (
            (self.skipped_unprotected, "device", "above the first protective device"),
            (self.skipped_first, "switch", "in place of a feeder's only protection"),
        ):
            if rows:
                names = quoted((self.section_names[row] for row in sorted(rows)), 3)
                count = counted(len(rows), "section")
                notes.append(f"No {what} is tried on {count}, {why}: {names}.")
        for row in sorted(self.beside_far_device)[:3]:
            name, near, far = self.network.tables["sections"].iloc[row][_NAME_AND_NODES]
            notes.append(
                f'The new device on "{name}" stands at its source\'s side, node "{near}". The one at'
                f' "{far}" stays. To replace that, move it onto a section of no length from that node.'
            )
        if self.skipped_elsewhere:
            notes.append(f"Left out {counted(self.skipped_elsewhere, 'action')} on other feeders.")
        return notes

    def places_of(self, row: dict[str, Any]) -> list[_Place]:
        kind = row["action"]
        if kind not in KINDS:  # the schema's check has reported it
            return []
        try:
            inapplicable = set().union(*_APPLICABLE_COLUMNS.values()) - _APPLICABLE_COLUMNS[kind]
            for column in sorted(inapplicable):
                if row[column] is not None and row[column] is not False:
                    advice = "Leave it empty."
                    if (kind, column) == ("automate", "section"):
                        advice = "It is for ties. To automate a switch, put a sectionalizer there."
                    raise InputError(f"{column} does not apply to {kind}. {advice}")
            finder = {"automate": self._ties, "trim": self._trims}.get(kind, self._devices)
            return list(finder(row))
        except InputError as refusal:
            where = f"{self.name}, line {row['line']}" if row["line"] else f"--add {kind}"
            self.findings.problems.append(f"{where}: {refusal}")
            return []

    def _feeders(self, row: dict[str, Any]) -> list[int]:
        if row["feeder"] is None:
            return list(range(len(self.feeders)))
        if name_key(row["feeder"]) not in self.feeders:
            raise _unknown("feeder", row["feeder"], self.network.feeders)
        return [self.feeders[name_key(row["feeder"])]]

    def _named(
        self, row: dict[str, Any], column: str, known: dict[str, int], feeders: Any
    ) -> list[int]:
        """Return the rows of the studied sections or ties that a cell names, given their feeders."""
        cell = row[column]
        names = [cell] if cell in known else [part.strip() for part in re.split("[;,|\n]", cell)]
        for name in (name for name in names if name and name not in known):
            raise _unknown(column, name, known)
        if not any(names):
            raise InputError(
                f'{column} is "{cell}", which names none. Name one, or leave it empty.'
            )
        found = {name: known[name] for name in names if name}
        return [at for name, at in found.items() if self._is_wanted(row, name, feeders[at])]

    def _is_wanted(self, row: dict[str, Any], name: str, feeders: list[int]) -> bool:
        """Return whether a named place is studied. Refuse it if it is not on the row's feeder."""
        if row["feeder"] is not None and self._feeders(row)[0] not in feeders:
            raise InputError(
                f'"{name}" is not on the feeder "{row["feeder"]}". Correct one of them.'
            )
        is_wanted = bool(self.is_studied[feeders].any()) or "alternative" in row
        if not is_wanted:
            self.skipped_elsewhere += 1
        return is_wanted

    def _sections(self, row: dict[str, Any]) -> list[int]:
        return self._named(row, "section", self.sections, self.network.section_feeders[:, None])

    def _devices(self, row: dict[str, Any]) -> Iterator[_Place]:
        network, is_named = self.network, row["section"] is not None
        if row["class"] is not None and name_key(row["class"]) not in self.classes.index:
            hint = suggestion(row["class"], self.classes["class"])
            raise InputError(f'there is no class "{row["class"]}".{hint} Add it to classes.')
        if not is_named and "alternative" in row:
            raise InputError("section is empty. Say where the device goes.")
        studied = (f for f in self._feeders(row) if self.is_studied[f] and not is_named)
        anywhere = (int(section) for feeder in studied for section in self.on_feeder[feeder])
        for section in self._sections(row) if is_named else anywhere:
            name = self.section_names[section]
            if self.is_unprotected[section]:
                if is_named:
                    raise InputError(
                        f'"{name}" lies above its feeder\'s first protective device, where nothing'
                        " fails. Choose a section below that."
                    )
                self.skipped_unprotected.add(section)
            elif self.is_first[section] and row["action"] in ("switch", "sectionalizer"):
                if is_named:
                    raise InputError(
                        f'a switch on "{name}" would replace its feeder\'s only protection.'
                        " Choose another section, or a recloser."
                    )
                self.skipped_first.add(section)
            else:
                if is_named and self.has_far_device[section]:
                    self.beside_far_device.add(section)
                feeder = network.feeders[network.section_feeders[section]]
                yield _Place(feeder, name, section_row=section)

    def _ties(self, row: dict[str, Any]) -> Iterator[_Place]:
        if row["tie"] is None:
            wanted = {feeder for feeder in self._feeders(row) if self.is_studied[feeder]}
            ties = [tie for tie, ends in enumerate(self.tie_feeders) if wanted.intersection(ends)]
            if not self.ties or (row["feeder"] is not None and wanted and not ties):
                raise InputError("there is no tie to automate. List it in the network's ties.")
        else:
            ties = self._named(row, "tie", self.ties, self.tie_feeders)
        for tie in ties:
            feeders = self._feeder_names(self.tie_feeders[tie])
            yield _Place(feeders, tie=self.tie_names[tie], tie_row=tie)

    def _trims(self, row: dict[str, Any]) -> Iterator[_Place]:
        """Yield one trim over all the named sections, or else one for each feeder."""
        network, parts, found = self.network, self.network.components, False
        if row["reduction"] is None:
            raise InputError("reduction needs the share of faults avoided, such as 0.3 for 30%.")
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
                yield _Place(feeders, names, km=km, trimmed=np.sort(on))
        if groups and not found:
            raise InputError(f'nothing there has the class "{row["class"]}". Check the place.')

    def _class_and_copies(self, name: str) -> list[int]:
        """Return the rows of a class and of its calibrated copies, such as "overhead on North"."""
        if name not in self.copies:
            names = (name, *(f"{name} on {feeder}" for feeder in self.network.feeders))
            keys = [key for key in map(name_key, names) if key in self.class_rows]
            self.copies[name] = [self.class_rows[key] for key in keys]
        return self.copies[name]

    def _feeder_names(self, feeders: list[int]) -> str:
        return ", ".join(self.network.feeders[feeder] for feeder in dict.fromkeys(feeders))


def _arrays(network: Network, rows: pd.DataFrame, classes: pd.DataFrame) -> Actions:
    kind, section, tie = rows["action"], rows["section_row"].to_numpy(), rows["tie_row"].to_numpy()
    is_device, lines = section >= 0, take(network.components, section)
    vertex = np.where(is_device, lines.vertex, 0)
    hours = rows["switch_hours"].fillna(kind.map(_SWITCH_HOURS)).to_numpy(float)
    old_success = np.append(network.tables["ties"]["success_probability"].to_numpy(float), 1)[tie]
    success = rows["success_probability"].to_numpy(float)
    devices = Devices(
        vertex,
        kind.isin(["recloser", "fuse"]).to_numpy(),
        np.where(kind == "fuse", lines.phases, 0),
        (kind == "recloser").to_numpy(),
        rows["fuse_saving"].to_numpy(bool),
        hours,
        np.where(np.isnan(success), old_success, success),
    )
    keys = rows["class"].where(is_device & rows["class"].notna(), "").map(cache(name_key))
    own = classes.reindex(keys)[[*_RATES, "repair_hours"]].astype(float).fillna(0)
    faults = lines._replace(
        vertex=vertex,
        maintenance_rate=np.zeros(len(rows)),
        **{str(column): own[column].to_numpy(float) for column in own},
    )
    location = np.where(is_device, vertex, len(network.ends) + tie)
    trims: dict[bytes, int] = {}
    for at, trimmed in rows["trimmed"].dropna().items():
        location[at] = trims.setdefault(trimmed.tobytes(), -1 - len(trims))  # type: ignore[call-overload]
    return Actions(
        rows["cost"].to_numpy(float),
        rows["yearly_cost"].to_numpy(float),
        location,
        devices,
        faults,
        tie,
        rows["reduction"].fillna(0).to_numpy(float),
        rows["trimmed"].to_numpy(object),
    )
