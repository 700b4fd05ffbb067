"""Converts an OpenDSS circuit to network tables. OpenDSS runs in a child process, as it can crash."""

import json
import re
import subprocess
import sys
import tempfile
from collections import defaultdict, deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from relreport.base.errors import InputError, counted, quoted, require_extra
from relreport.network.checks import Tables
from relreport.network.schema import LINE_CLASSES, SCHEMA, default_classes

Element = dict[str, Any]
_KM = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
_KINDS = {"swtcontrol": "switch", "fuse": "fuse", "relay": "breaker", "recloser": "recloser"}
_MAX_PLAUSIBLE_PER_KM = 2.0  # permanent faults a year; overhead lines have about 0.05
_NO_FAULTS = "no_faults"
_SECONDS = 300


def run_child(module: str, script: Path, request: Element, seconds: int) -> Element:
    """Have a module of this package run the script in a child process, and return its answer."""
    require_extra("opendss", "Reading an OpenDSS circuit")
    if not script.is_file():
        raise InputError(f"There is no file {script}. Name the circuit's master .dss file.")
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch) / "answer.json"
        child = f"{__package__}.{module}"
        try:
            subprocess.run(
                [sys.executable, "-P", "-m", child, str(script.resolve()), str(result)],
                cwd=scratch,
                input=json.dumps(request).encode(),
                capture_output=True,
                timeout=seconds,
            )
            failure = "it crashed"
        except subprocess.TimeoutExpired:
            failure = f"it had not ended after {seconds} seconds"
        answer: Element = json.loads(result.read_bytes()) if result.exists() else {"error": failure}
    if "refused" in answer:
        raise InputError(answer["refused"])
    if "error" in answer:
        raise InputError(
            f"OpenDSS could not run {script}: {answer['error']}. Check that it compiles in OpenDSS."
        )
    return answer


@dataclass
class _Link:
    """The elements between two buses, such as the three units of a regulator."""

    start: str
    end: str
    elements: list[Element] = field(default_factory=list)

    @property
    def name(self) -> str:
        first = self.elements[0]
        return str(first["name"] if first["kind"] == "line" else _id(first))

    @property
    def ids(self) -> list[str]:
        return [element.get("whole") or _id(element) for element in self.elements]


def _id(element: Element) -> str:
    return f"{element['kind']}.{element['name']}".lower()


def _bus(terminal: str) -> str:
    return terminal.partition(".")[0].lower()


def _links(branches: list[Element]) -> list[_Link]:
    links: dict[frozenset[str], _Link] = {}
    for branch in branches:
        start, *others = dict.fromkeys(map(_bus, branch["buses"]))
        for number, end in enumerate(others):  # a third winding's bus gets a link that cannot fail
            link = links.setdefault(frozenset([start, end]), _Link(start, end))
            winding = {"name": f"{branch['name']}.{number + 2}", "whole": _id(branch)}
            link.elements.append(branch | winding | {"faultrate": 0} if number else branch)
    return list(links.values())


class Circuit:
    """A circuit's `tables`, and `notes` by topic on what was assumed or looks wrong.

    `sections` and `ties` give the OpenDSS elements (such as "line.sw1") behind each of their rows,
    and `fused` has the elements that a fuse can open.
    """

    def __init__(self, script: Path, switch_hours: float = 1, default_rates: bool = False) -> None:
        self.circuit = circuit = run_child("reader", script, {}, _SECONDS)
        self.switch_hours, self.default_rates = switch_hours, default_rates
        self.rows: dict[str, list[Element]] = {name: [] for name in SCHEMA}
        self.classes: dict[tuple[Any, ...], str] = {}
        self.noted: dict[str, list[str]] = defaultdict(list)
        self.sections: dict[str, list[str]] = {}
        self.ties: dict[str, list[str]] = {}
        self.fused = {d["SwitchedObj"].lower() for d in circuit["devices"] if d["kind"] == "fuse"}
        self.meters = {m["element"].lower(): m["name"] for m in circuit["meters"] if m["enabled"]}
        self.controls: dict[str, list[Element]] = defaultdict(list)
        for device in (device for device in circuit["devices"] if device["enabled"]):
            self.controls[device["SwitchedObj"].lower()].append(device)
        self.tables, self.notes = self._tables(), self._notes()

    def _tables(self) -> Tables:
        branches = self.circuit["branches"]
        reached, loops = self._walk(_links([b for b in branches if not self._is_open(b)]))
        self.noted["loops"] = [link.name for link in loops]
        for link in loops + _links([b for b in branches if self._is_open(b)]):
            if {link.start, link.end} <= reached:
                tie = {"tie": link.name, "node_a": link.start, "node_b": link.end}
                self.rows["ties"].append(tie | {"switch_hours": self.switch_hours})
                self.ties[link.name] = link.ids
        for load in (load for load in self.circuit["loads"] if load["enabled"]):
            if (node := _bus(load["buses"][0])) not in reached:
                self.noted["unreached"].append(load["name"])
                continue
            kw, kva = abs(float(load["kW"])), abs(float(load["kVA"]))
            row = {"load_point": load["name"], "node": node, "customers": int(load["NumCust"])}
            self.rows["loads"].append(row | {"average_kw": kw, "peak_kw": kw, "kva": kva})
        if not self.rows["sections"] or not self.rows["loads"]:
            raise InputError(
                "The circuit has no load that its source reaches. Import its master file."
            )
        tables = {name: pd.DataFrame(rows) for name, rows in self.rows.items() if rows}
        if "equipment" in tables:
            alike = tables["equipment"].groupby(["section", "class"], as_index=False, sort=False)
            tables["equipment"] = alike.sum()
        if self.default_rates:
            defaults = default_classes().iloc[:, :4]
            used = defaults[defaults["class"].isin(tables["sections"]["class"])]
            tables["classes"] = pd.concat([used, tables.get("classes")], ignore_index=True)
        return tables

    def _is_open(self, branch: Element) -> bool:
        """Return whether a branch is normally open. A fuse blown by the script's Solve is not."""
        is_fused = any(control["kind"] == "fuse" for control in self.controls[_id(branch)])
        return not branch["enabled"] or (branch["is_open"] and not is_fused)

    def _walk(self, links: list[_Link]) -> tuple[set[str], list[_Link]]:
        """Add sections outward from the sources. Return the buses reached and the links that loop."""
        at_bus: dict[str, list[_Link]] = defaultdict(list)
        for link in links:
            at_bus[link.start].append(link)
            at_bus[link.end].append(link)
        sources = [source for source in self.circuit["sources"] if source["enabled"]]
        own = next(iter(self.meters.values())) if len(self.meters) == 1 else self.circuit["name"]
        queue = deque(
            (_bus(s["buses"][0]), s["name"] if at else own, "ABC", False, not self.meters, False)
            for at, s in enumerate(sources)
        )
        reached, loops, seen = {state[0] for state in queue}, [], set()
        while queue:
            bus, feeder_above, above, is_service, is_metered, is_protected = queue.popleft()
            for link in (link for link in at_bus[bus] if id(link) not in seen):
                seen.add(id(link))
                far = link.end if link.start == bus else link.start
                if far in reached:
                    loops.append(link)
                    continue
                reached.add(far)
                meters = [self.meters[_id(e)] for e in link.elements if _id(e) in self.meters]
                feeder = meters[0] if meters else feeder_above
                has_faults = is_metered or bool(meters)  # nothing above an energy meter fails
                phases = above if is_service else _phases(link, bus, above)
                can_fail = self._add_section(link, feeder, bus, far, phases, has_faults)
                protects = self._add_devices(link, bus, can_fail and not is_protected)
                service = is_service or _is_service(link)
                queue.append((far, feeder, phases, service, has_faults, is_protected or protects))
        return reached, loops

    def _add_section(
        self, link: _Link, feeder: str, start: str, end: str, phases: str, has_faults: bool
    ) -> bool:
        """Add a section, with any further elements as its equipment. Returns whether it can fail."""
        first = link.elements[0]
        is_line = first["kind"] == "line"
        length = float(first["length"]) if is_line else 0.0
        if is_line and first["units"] not in _KM and not _is_switch(first) and length > 0.001:
            self.noted["unitless"].append(link.name)
        km = length * _KM.get(first.get("units", ""), 1)
        line_class = self._class(_NO_FAULTS, 0, first)
        if has_faults and is_line and km:
            per_km = float(first["faultrate"]) * length / km
            line_class = LINE_CLASSES[len(phases) - 1]
            if not self.default_rates:
                if per_km * float(first["pctperm"]) / 100 > _MAX_PLAUSIBLE_PER_KM:
                    self.noted["absurd"].append(link.name)
                line_class = self._class(f"{line_class}_line", per_km, first)
        self.sections[link.name] = link.ids
        section = {"section": link.name, "feeder": feeder, "from_node": start, "to_node": end}
        details = {"length_km": km, "class": line_class, "phases": phases}
        self.rows["sections"].append(section | details)
        classes = [line_class]
        equipment = link.elements[1:] if is_line else link.elements
        for element in equipment if has_faults else []:
            if element["kind"] == "line":
                self.noted["parallel"].append(element["name"])
            rate = float(element["faultrate"]) * float(element.get("length", 1))
            # OpenDSS leaves a transformer's permanent share at 0 until its fault data is filled in.
            if rate and float(element["pctperm"]):
                classes.append(self._class(f"{element['kind']}_unit", rate, element))
                self.rows["equipment"].append(
                    {"section": link.name, "class": classes[-1], "count": 1}
                )
        return classes != [_NO_FAULTS]

    def _class(self, stem: str, rate: float, element: Element) -> str:
        """Return the name of the class with the element's fault data, adding the class if new."""
        permanent = rate * (float(element["pctperm"]) / 100)
        repair_hours = float(element["repair"]) if rate else 0
        values = [float(f"{value:.12g}") for value in (permanent, rate - permanent, repair_hours)]
        key = (stem if rate else _NO_FAULTS, *values)
        if key not in self.classes:
            earlier = sum(other[0] == key[0] for other in self.classes)
            self.classes[key] = f"{key[0]}_{earlier + 1}" if earlier else str(key[0])
            self.rows["classes"].append(
                dict(zip(SCHEMA["classes"], [self.classes[key], *values], strict=False))
            )
        return self.classes[key]

    def _add_devices(self, link: _Link, start: str, needs_protection: bool) -> bool:
        """Add the strongest device at each end. Returns whether one of them is protective."""
        found = {"from": "switch"} if any(map(_is_switch, link.elements)) else {}
        controls = [(control, e) for e in link.elements for control in self.controls[_id(e)]]
        controls.sort(key=lambda pair: list(_KINDS).index(pair[0]["kind"]))  # the strongest last
        for control, element in controls:
            buses = element["buses"]
            terminal = buses[min(int(control["SwitchedTerm"]), len(buses)) - 1]
            found["from" if _bus(terminal) == start else "to"] = _KINDS[control["kind"]]
        if needs_protection and found.get("from", "switch") == "switch":
            found["from"] = "breaker"
            self.noted["breakers"].append(link.name)
        for end, kind in found.items():
            hours = self.switch_hours if kind in ("switch", "fuse") else 0
            self.rows["devices"].append(
                {"section": link.name, "end": end, "kind": kind, "switch_hours": hours}
            )
        return any(kind != "switch" for kind in found.values())

    def _notes(self) -> dict[str, str]:
        texts = {
            "absurd": "Absurd fault rates, of over {most:g} permanent faults a km and year, on {n}: {names}."
            " OpenDSS takes faultrate per the line's own length unit. Correct the classes, or use --default-rates.",
            "unitless": "No length unit on {n}, so kilometres were assumed: {names}."
            " Their faults a year are still those of the circuit. If it is in feet, set units=ft there.",
            "parallel": "{names} run beside another line, and became equipment on its section.",
            "breakers": "Nothing protected {names}, so a breaker was added there.",
            "loops": "The circuit is meshed. To make it radial, {names} became ties;"
            " check that they are the open points.",
            "unreached": "No source reaches the loads {names}, which were left out.",
        }
        notes = {
            topic: texts[topic].format(
                n=counted(len(names), "line"), names=quoted(names, 4), most=_MAX_PLAUSIBLE_PER_KM
            )
            for topic, names in self.noted.items()
            if names
        }
        notes["assumed"] = (
            f"OpenDSS has no switching times or average demand: {self.switch_hours:g} h and each"
            " load's kW stand in. A load without NumCust is one customer."
        )
        return notes


def _is_switch(element: Element) -> bool:
    return str(element.get("switch", "")).lower() in ("yes", "true")


def _is_service(link: _Link) -> bool:
    """Return whether a link is a one-phase step-down transformer, below which nodes are not phases."""
    first = link.elements[0]
    voltages = [float(text) for text in re.findall(r"[\d.]+", first.get("kVs", ""))]
    return len(link.elements) == 1 and first["phases"] == 1 and len(set(voltages)) > 1


def _phases(link: _Link, start: str, above: str) -> str:
    nodes: set[str] = set()
    for element in link.elements:
        terminal = next(bus for bus in element["buses"] if _bus(bus) == start)
        nodes |= set(terminal.split(".")[1:] or "123"[: element["phases"]])
    return "".join(letter for letter in above if str("ABC".index(letter) + 1) in nodes) or above
