"""Converts an OpenDSS circuit to network tables."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from relreport.base.errors import InputError
from relreport.network.checks import Tables
from relreport.network.opendss.assumptions import MAX_PLAUSIBLE_PER_KM, Assumptions
from relreport.network.opendss.child import Json, run_child
from relreport.network.opendss.lengths import Lengths
from relreport.network.opendss.topology import Edge, Link, Topology, is_switch, nodes_at
from relreport.network.schema import LINE_CLASSES, SCHEMA, default_classes

NO_FAULTS = "no_faults"
_KINDS = {"swtcontrol": "switch", "fuse": "fuse", "relay": "breaker", "recloser": "recloser"}
_UNSET = (0.1, 20, 3)  # the faultrate, pctperm and repair that OpenDSS gives a line
_UNSET_ON_CODE = (0.1, 20, 0)
_SECONDS = 300


class _Bus(NamedTuple):
    feeder: str
    phases: str
    is_metered: bool
    is_service: bool = False  # below a one-phase transformer, where nodes are not phases
    is_protected: bool = False


class Circuit:
    """A circuit's `tables`, and the `assumptions` made for them.

    Attributes:
        sections: The OpenDSS elements, such as "line.sw1", behind each section.
        meters: The edge at the head of each metered feeder.
        source_feeders: The source of each other feeder.
        unmetered_loads: The rows that `loads` leaves out, as no meter covers them.
        load_phases: The phases that each load needs.
    """

    def __init__(self, script: Path, switch_hours: float = 1, default_rates: bool = False) -> None:
        self.circuit = run_child("reader", script, {}, _SECONDS)
        self.switch_hours, self.default_rates = switch_hours, default_rates
        self.assumptions = Assumptions()
        self.assume = self.assumptions.add
        self.topology = Topology(self.circuit, self.assumptions)
        self.lengths = Lengths(script, self.circuit, self.assumptions)
        self.rows: dict[str, list[Json]] = {name: [] for name in (*SCHEMA, "opendss")}
        self.classes: dict[tuple[Any, ...], str] = {}
        self.defaults = default_classes().iloc[:, :4].set_index("class").to_dict("index")
        self.sections: dict[str, list[str]] = {}
        self.unmetered_loads: list[Json] = []
        self.load_phases: dict[str, str] = {}
        self.meters = self._meters()
        self.buses: dict[str, _Bus] = {}
        self.source_feeders: dict[str, Json] = {}
        self._class(NO_FAULTS, 0, 0, 0)
        self._add_sections()
        self._add_ties()
        self._add_loads()
        self._list_the_rest()
        self.tables = self._tables()

    def _tables(self) -> Tables:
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
        if self.circuit["encoding"] != "utf-8":
            tables["opendss"]["encoding"] = self.circuit["encoding"]
        return tables

    def _meters(self) -> dict[str, Edge]:
        """Return the edge of each meter in the tree, or nothing if none of them has a load below."""
        loaded = {load["buses"][0] for load in self.circuit["loads"] if load["enabled"]}
        edge_of: dict[str, Edge] = {}
        for edge in reversed(self.topology.edges):
            edge_of |= {id_.lower(): edge for id_ in edge.link.ids}
            if edge.far in loaded:
                loaded.add(edge.near)
        enabled = [meter for meter in self.circuit["meters"] if meter["enabled"]]
        heads = {meter["name"]: edge_of.get(meter["element"].lower()) for meter in enabled}
        meters = {name: edge for name, edge in heads.items() if edge}
        if loaded.isdisjoint(edge.far for edge in meters.values()):
            meters = {}
        for meter in (meter for meter in enabled if meter["name"] not in meters):
            self.assume("meter_left_out", meter["id"])
        return meters

    def _add_sections(self) -> None:
        own = next(iter(self.meters)) if len(self.meters) == 1 else self.circuit["name"]
        for at, source in enumerate(self.topology.sources):
            feeder = source["name"] if at else own
            if source["buses"][0] not in self.buses:
                self.buses[source["buses"][0]] = _Bus(feeder, "ABC", not self.meters)
                self.source_feeders[feeder] = source
                if at:
                    self.assume("further_source", source["id"])
        metered = {edge.link: name for name, edge in reversed(self.meters.items())}
        for edge in self.topology.edges:
            link, bus = edge.link, self.buses[edge.near]
            if link in metered:
                bus = bus._replace(feeder=metered[link], is_metered=True)
            if not bus.is_service:
                nodes = [n for e in link.elements for n in nodes_at(e, edge.near, e["open"])]
                bus = bus._replace(phases=self.topology.phases(nodes) or bus.phases)
            can_fail = self._add_section(edge, bus)
            protects = self._add_devices(edge, can_fail and not bus.is_protected)
            self.buses[edge.far] = bus._replace(
                is_service=bus.is_service or _is_service(link),
                is_protected=bus.is_protected or protects,
            )
        needed: dict[str, set[str]] = {}  # a section also stands for other paths to its buses
        for row in reversed(self.rows["sections"]):
            phases = {*row["phases"], *needed.get(row["to_node"], ())}
            needed.setdefault(row["from_node"], set()).update(phases)
            row["phases"] = "".join(sorted(phases))

    def _add_section(self, edge: Edge, bus: _Bus) -> bool:
        """Add a section, with any further elements as its equipment. Returns whether it can fail."""
        link, first = edge.link, edge.link.elements[0]
        km = self.lengths.km(first) if first["kind"] == "line" else 0.0
        line_class = LINE_CLASSES[len(bus.phases) - 1]
        if not (bus.is_metered and km):
            line_class = NO_FAULTS
        elif not self.default_rates:
            line_class = self._class(f"{line_class}_line", *self._faults(first, km, per=km))
        self.sections[link.name] = link.ids
        section: Json = {"section": link.name, "feeder": bus.feeder}
        section |= {"from_node": edge.near, "to_node": edge.far, "length_km": km}
        self.rows["sections"].append(section | {"class": line_class, "phases": bus.phases})
        classes = {line_class}
        taken: set[tuple[str, int]] = set()
        for element in (element for element in link.elements if "winding" not in element):
            if not bus.is_metered:
                self.assume("unmetered", element["id"])
                continue
            nodes = nodes_at(element, edge.near)
            unit_class = self._unit_class(element, link, nodes, is_bank=taken.isdisjoint(nodes))
            taken.update(nodes)
            self._add_element(element, link.name, unit_class)
            if unit_class:
                classes.add(unit_class)
                self.rows["equipment"].append(
                    {"section": link.name, "class": unit_class, "count": 1}
                )
        return classes != {NO_FAULTS}

    def _unit_class(
        self, element: Json, link: Link, nodes: list[tuple[str, int]], is_bank: bool
    ) -> str | None:
        """Return the class of an element as equipment, or None if it adds no faults to its section."""
        first, km = link.elements[0], 0.0
        if element["kind"] == "line":
            km = self.lengths.km(element)
            if self.default_rates:
                self.assume("default_rates", element["id"])
            if element is first:
                return None
            self.assume("bank" if is_bank else "parallel", element["id"], link.name)
            if self.default_rates and is_bank:
                return None  # the section's class is that of all the bank's phases
        if km and self.default_rates:
            default = self.defaults[LINE_CLASSES[len(self.topology.phases(nodes) or "A") - 1]]
            rates = default["permanent_rate"] * km, default["temporary_rate"] * km
            return self._class("line_unit", *rates, default["repair_hours"])
        permanent, temporary, repair_hours = self._faults(element, km)
        if not permanent and not (km and temporary):  # a transformer's pctperm is 0 until it is set
            self.assume("never_fails", element["id"])
            return None
        return self._class(f"{element['kind']}_unit", permanent, temporary, repair_hours)

    def _faults(self, element: Json, km: float, per: float = 1) -> tuple[float, float, float]:
        """Return an element's yearly permanent and temporary faults over `per`, and its repair hours."""
        faultrate, percent, repair_hours = given = _fault_data(element)
        yearly = faultrate * float(element.get("length", 1))
        if km and yearly / km * percent / 100 > MAX_PLAUSIBLE_PER_KM:
            self.assume("absurd_rate", element["id"], f"{yearly / km * percent / 100:.3g}")
        if km and given == _UNSET and not is_switch(element):
            self.assume("no_fault_data", element["id"])
            code = self.circuit["line_codes"].get(element["linecode"].lower())
            if code and _fault_data(code) not in (_UNSET, _UNSET_ON_CODE):
                self.assume("line_code_fault_data", f"linecode.{element['linecode']}")
        permanent = yearly / per * (percent / 100)
        return permanent, yearly / per - permanent, repair_hours

    def _class(self, stem: str, permanent: float, temporary: float, repair_hours: float) -> str:
        """Return the name of the class with this fault data, adding the class if it is new."""
        if not permanent + temporary:
            stem, repair_hours = NO_FAULTS, 0
        values = [float(f"{value:.12g}") for value in (permanent, temporary, repair_hours)]
        if (key := (stem, *values)) not in self.classes:
            earlier = sum(other[0] == stem for other in self.classes)
            self.classes[key] = f"{stem}_{earlier + 1}" if earlier else stem
            self.rows["classes"].append(
                dict(zip(SCHEMA["classes"], [self.classes[key], *values], strict=False))
            )
        return self.classes[key]

    def _add_element(self, element: Json, section: str | None, unit_class: str | None) -> None:
        row = {"element": element["id"], "section": section, "class": unit_class}
        length = float(element["length"]) if element["kind"] == "line" else None
        self.rows["opendss"].append(row | {"length": length})

    def _add_devices(self, edge: Edge, needs_protection: bool) -> bool:
        """Add the strongest device at each end. Returns whether one of them is protective."""
        link = edge.link
        found: dict[str, Json] = {}
        if any(map(is_switch, link.elements)):
            found["from"] = {"kind": "switch"}
        controls = [(c, e) for e in link.elements for c in self.topology.controls_of(e)]
        controls.sort(key=lambda pair: list(_KINDS).index(pair[0]["kind"]))  # the strongest last
        standing: dict[str, str] = {}
        for control, element in controls:
            buses = element["buses"]
            bus = buses[min(int(control["SwitchedTerm"]), len(buses)) - 1]
            end = "from" if bus == edge.near else "to"
            if end in standing:
                self.assume("weaker_device", standing[end], control["id"])
            standing[end], found[end] = control["id"], {"kind": _KINDS[control["kind"]]}
            if control.get("shots") == "1":
                found[end]["recloses"] = False
        if needs_protection and found.get("from", {}).get("kind", "switch") == "switch":
            found["from"] = {"kind": "breaker"}
            self.assume("breaker_added", link.ids[0])
        for end, device in found.items():
            is_manual = device["kind"] in ("switch", "fuse") or "recloses" in device
            hours = self.switch_hours if is_manual else 0
            place = {"section": link.name, "end": end}
            self.rows["devices"].append(place | device | {"switch_hours": hours})
        return any(device["kind"] != "switch" for device in found.values())

    def _add_ties(self) -> None:
        phases_at = {row["to_node"]: row["phases"] for row in self.rows["sections"]}
        for tie in self.topology.ties:
            ends = {"node_a": tie.near, "node_b": None if tie.is_outside else tie.far}
            details = {"switch_hours": self.switch_hours, "phases": tie.phases or None}
            self.rows["ties"].append({"tie": tie.name} | ends | details)
            near, far = (phases_at.get(bus, "ABC") for bus in (tie.near, tie.far))
            if not set(tie.phases or "ABC").intersection(near, far):
                self.assume("tie_phases_differ", tie.elements[0], f"{near} and {far}")
        never_failing = self.assumptions.found.get("tie_never_fails", {})
        for branch in (each for each in self.circuit["branches"] if each["id"] in never_failing):
            is_opened = not branch["enabled"] or len(branch["open"]) >= branch["phases"]
            if not is_opened or branch["id"] in self.topology.rewired:  # RelCalc counts its faults
                self._add_element(branch, None, None)

    def _add_loads(self) -> None:
        for load in self.circuit["loads"]:
            node, customers = load["buses"][0], int(load["NumCust"])
            kw, kva = abs(float(load["kW"])), abs(float(load["kVA"]))
            row = {"load_point": load["name"], "node": node, "customers": customers}
            row |= {"average_kw": kw, "peak_kw": kw, "kva": kva}
            size = f"customers: {customers}; kW: {kw:g}"
            if not load["enabled"] or node not in self.buses:
                topic = "unreached_load" if load["enabled"] else "disabled_load"
                self.assume(topic, load["id"], size)
                continue
            bus, nodes = self.buses[node], [n for n in nodes_at(load, node) if n[1] <= 3]
            own = "" if bus.is_service else self.topology.phases(nodes)
            self.load_phases[load["name"]] = own or bus.phases
            if not bus.is_metered:
                self.assume("unmetered_load", load["id"], size)
                self.unmetered_loads.append(row)
                continue
            self.rows["loads"].append(row)
            doubts = {
                "one_customer": customers == 1,
                "negative_load": float(load["kW"]) < 0,
                "dead_phase": not bus.is_service and len(own) < len(nodes),
            }
            for topic in (topic for topic, applies in doubts.items() if applies):
                self.assume(topic, load["id"])

    def _list_the_rest(self) -> None:
        in_tree = {id_.lower() for ids in self.sections.values() for id_ in ids}
        in_ties = {id_.lower() for tie in self.topology.ties for id_ in tie.elements}
        for device in self.circuit["devices"]:
            switched = device["SwitchedObj"].lower()
            if not device["enabled"]:
                self.assume("disabled_device", device["id"])
            elif switched not in in_tree and switched not in in_ties:
                self.assume("device_left_out", device["id"])
        for generator in self.circuit["generators"]:
            self.assume("generator", generator["id"])
        whole = f"circuit.{self.circuit['name']}"
        if self.circuit["loadmult"] != 1:
            self.assume("loadmult", whole, f"{self.circuit['loadmult']:g}")
        if self.rows["ties"]:
            self.assume("capacity", whole)
        self.assume("switch_hours", whole, f"{self.switch_hours:g}")
        self.assume("operation", whole)
        self.assume("demand", whole)


def _fault_data(element: Json) -> tuple[float, float, float]:
    return float(element["faultrate"]), float(element["pctperm"]), float(element["repair"])


def _is_service(link: Link) -> bool:
    """Return whether a link steps down fewer than three phases, so that nodes below are not phases."""
    first = link.elements[0]
    voltages = [float(text) for text in re.findall(r"[\d.]+", first.get("kVs", ""))]
    return len(link.elements) < 3 and first["phases"] == 1 and len(set(voltages)) > 1
