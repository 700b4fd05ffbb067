"""An OpenDSS circuit as our tables. OpenDSS runs in a child process, since a bad file can crash it."""

import json
import re
import subprocess
import sys
import tempfile
from collections import defaultdict, deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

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
_ABSURD_PER_KM = 2.0  # permanent faults a year; overhead lines have about 0.05
_SOUND = "no_faults"
_SECONDS = 300


def read_circuit(script: Path) -> Element:
    return run_child("reader", script, {}, _SECONDS)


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
            part = (
                branch
                | {"name": f"{branch['name']}.{number + 2}", "faultrate": 0, "whole": _id(branch)}
                if number
                else branch
            )
            links.setdefault(frozenset([start, end]), _Link(start, end)).elements.append(part)
    return list(links.values())


def as_tables(
    circuit: Element, switch_hours: float, default_rates: bool
) -> tuple[Tables, list[str]]:
    """Return the tables, and what the user should know about them."""
    return _Importer(circuit, switch_hours, default_rates).tables()


class Wiring(NamedTuple):
    """The circuit's elements, such as "line.sw1", that make up each section and each tie."""

    tables: Tables
    sections: dict[str, list[str]]
    ties: dict[str, list[str]]
    notes: list[str]  # those that bear on a power flow


def wiring(circuit: Element) -> Wiring:
    importer = _Importer(circuit, switch_hours=1, default_rates=False)
    tables, _ = importer.tables()
    notes = importer.notes("loops", "unreached")
    return Wiring(tables, importer.section_elements, importer.tie_elements, notes)


class _Importer:
    def __init__(self, circuit: Element, switch_hours: float, default_rates: bool) -> None:
        self.circuit, self.switch_hours, self.default_rates = circuit, switch_hours, default_rates
        self.rows: dict[str, list[Element]] = {name: [] for name in SCHEMA}
        self.classes: dict[tuple[Any, ...], str] = {}
        self.noted: dict[str, list[str]] = defaultdict(list)
        self.section_elements: dict[str, list[str]] = {}
        self.tie_elements: dict[str, list[str]] = {}
        self.meters = {m["element"].lower(): m["name"] for m in circuit["meters"] if m["enabled"]}
        self.controls: dict[str, list[Element]] = defaultdict(list)
        for device in (device for device in circuit["devices"] if device["enabled"]):
            self.controls[device["SwitchedObj"].lower()].append(device)

    def tables(self) -> tuple[Tables, list[str]]:
        branches = [
            branch | {"is_open": self._is_open(branch)} for branch in self.circuit["branches"]
        ]
        reached, loops = self._walk(_links([b for b in branches if not b["is_open"]]))
        self.noted["loops"] = [link.name for link in loops]
        for link in loops + _links([b for b in branches if b["is_open"]]):
            if {link.start, link.end} <= reached:
                tie = {"tie": link.name, "node_a": link.start, "node_b": link.end}
                self.rows["ties"].append(tie | {"switch_hours": self.switch_hours})
                self.tie_elements[link.name] = link.ids
        for load in (load for load in self.circuit["loads"] if load["enabled"]):
            if (node := _bus(load["buses"][0])) not in reached:
                self.noted["unreached"].append(load["name"])
                continue
            kw, kva = abs(float(load["kW"])), abs(float(load["kVA"]))
            amounts = {
                "customers": int(load["NumCust"]),
                "average_kw": kw,
                "peak_kw": kw,
                "kva": kva,
            }
            self.rows["loads"].append({"load_point": load["name"], "node": node} | amounts)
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
        assumed = (
            "OpenDSS has no switching times or average demand:"
            f" {self.switch_hours:g} h and each load's kW stand in."
            " A load without NumCust is one customer."
        )
        return tables, [*self.notes(*self.noted), assumed]

    def _is_open(self, branch: Element) -> bool:
        """A script that solves the circuit may have blown fuses, which are no open points."""
        is_fused = any(control["kind"] == "fuse" for control in self.controls[_id(branch)])
        return not branch["enabled"] or (branch["is_open"] and not is_fused)

    def _walk(self, links: list[_Link]) -> tuple[set[str], list[_Link]]:
        """Add sections outward from the sources. Returns the buses reached, and what closes loops."""
        at_bus: dict[str, list[_Link]] = defaultdict(list)
        for link in links:
            at_bus[link.start].append(link)
            at_bus[link.end].append(link)
        sources = [source for source in self.circuit["sources"] if source["enabled"]]
        own = next(iter(self.meters.values())) if len(self.meters) == 1 else self.circuit["name"]
        waiting = deque(
            (_bus(s["buses"][0]), s["name"] if at else own, "ABC", False, not self.meters, False)
            for at, s in enumerate(sources)
        )
        reached, loops, seen = {state[0] for state in waiting}, [], set()
        while waiting:
            bus, feeder_above, above, is_service, is_metered, is_protected = waiting.popleft()
            for link in (link for link in at_bus[bus] if id(link) not in seen):
                seen.add(id(link))
                far = link.end if link.start == bus else link.start
                if far in reached:
                    loops.append(link)
                    continue
                reached.add(far)
                meter = next(
                    (self.meters[_id(e)] for e in link.elements if _id(e) in self.meters), None
                )
                feeder, counts = meter or feeder_above, is_metered or meter is not None
                phases = above if is_service else _phases(link, bus, above)
                can_fail = self._add_section(link, feeder, bus, far, phases, counts)
                protected = (
                    self._add_devices(link, bus, can_fail and not is_protected) or is_protected
                )
                waiting.append(
                    (far, feeder, phases, is_service or _is_service(link), counts, protected)
                )
        return reached, loops

    def _add_section(
        self, link: _Link, feeder: str, start: str, end: str, phases: str, counts: bool
    ) -> bool:
        """Add a section, with any further elements as its equipment. Returns whether it can fail."""
        first = link.elements[0]
        is_line = first["kind"] == "line"
        length = float(first["length"]) if is_line else 0.0
        if is_line and first["units"] not in _KM and not _is_switch(first) and length > 0.001:
            self.noted["unitless"].append(link.name)
        km = length * _KM.get(first.get("units", ""), 1)
        line_class = self._class(_SOUND, 0, first)
        if counts and is_line and km:
            per_km = float(first["faultrate"]) * length / km
            line_class = LINE_CLASSES[len(phases) - 1]
            if not self.default_rates:
                if per_km * float(first["pctperm"]) / 100 > _ABSURD_PER_KM:
                    self.noted["absurd"].append(link.name)
                line_class = self._class(f"{line_class}_line", per_km, first)
        self.section_elements[link.name] = link.ids
        section = {"section": link.name, "feeder": feeder, "from_node": start, "to_node": end}
        self.rows["sections"].append(
            section | {"length_km": km, "class": line_class, "phases": phases}
        )
        classes = [line_class]
        for element in link.elements[is_line:] if counts else []:
            if element["kind"] == "line":
                self.noted["parallel"].append(element["name"])
            rate = float(element["faultrate"]) * float(element.get("length", 1))
            # OpenDSS leaves a transformer's permanent share at 0 until its fault data is filled in.
            if rate and float(element["pctperm"]):
                classes.append(self._class(f"{element['kind']}_unit", rate, element))
                self.rows["equipment"].append(
                    {"section": link.name, "class": classes[-1], "count": 1}
                )
        return classes != [_SOUND]

    def _class(self, stem: str, rate: float, element: Element) -> str:
        permanent = rate * (float(element["pctperm"]) / 100)
        values = [
            float(f"{v:.12g}")
            for v in (permanent, rate - permanent, float(element["repair"]) * bool(rate))
        ]
        key = (stem if rate else _SOUND, *values)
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
        for control, element in sorted(
            controls, key=lambda pair: list(_KINDS).index(pair[0]["kind"])
        ):
            terminal = element["buses"][
                min(int(control["SwitchedTerm"]), len(element["buses"])) - 1
            ]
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

    def notes(self, *topics: str) -> list[str]:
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
        return [
            texts[key].format(
                n=counted(len(names), "line"), names=quoted(names, 4), most=_ABSURD_PER_KM
            )
            for key, names in self.noted.items()
            if names and key in topics
        ]


def _is_switch(element: Element) -> bool:
    return str(element.get("switch", "")).lower() in ("yes", "true")


def _is_service(link: _Link) -> bool:
    """Below a one-phase step-down transformer, nodes 1 and 2 are legs and no longer phases."""
    first = link.elements[0]
    voltages = [float(text) for text in re.findall(r"[\d.]+", first.get("kVs", ""))]
    return len(link.elements) == 1 and first["phases"] == 1 and len(set(voltages)) > 1


def _phases(link: _Link, start: str, above: str) -> str:
    nodes: set[str] = set()
    for element in link.elements:
        terminal = next(bus for bus in element["buses"] if _bus(bus) == start)
        nodes |= set(terminal.split(".")[1:] or "123"[: element["phases"]])
    return "".join(letter for letter in above if str("ABC".index(letter) + 1) in nodes) or above
