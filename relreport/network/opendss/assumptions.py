"""What an import left out or assumed, element by element."""

from collections import defaultdict
from collections.abc import Container
from typing import NamedTuple

import pandas as pd

from relreport.base.errors import quoted
from relreport.base.messages import Message, said

MAX_PLAUSIBLE_PER_KM = 2.0  # permanent faults a year; overhead lines have about 0.05


class _Topic(NamedTuple):
    assumption: str
    advice: str = ""  # a topic with advice is also a warning


# Those that bear on a transfer are shown on the site, so they are marked for translation.
_TOPICS = {
    "absurd_rate": _Topic(
        f"Absurd fault rates, of over {MAX_PLAUSIBLE_PER_KM:g} permanent faults a km and year",
        "OpenDSS takes faultrate per the line's own length unit. Correct the classes, or use"
        " --default-rates.",
    ),
    "no_fault_data": _Topic(
        "No fault data, so OpenDSS's own stand in: faultrate=0.1 pctperm=20 repair=3",
        "Set them on each line, or use --default-rates.",
    ),
    "line_code_fault_data": _Topic(
        "Fault data on a line code was left out, as OpenDSS does not pass it to the lines",
        "Set it on the lines, for example with BatchEdit.",
    ),
    "default_rates": _Topic("A default class replaces the line's own fault data"),
    "never_fails": _Topic("It has no permanent faults in the circuit, so it never fails"),
    "no_unit": _Topic(
        "No length unit, so kilometres were assumed",
        "If that is wrong, give those lines their unit, such as units=ft.",
    ),
    "unit_of_script": _Topic("The length is in the unit written, which OpenDSS itself forgets"),
    "unit_of_impedance": _Topic("The length is in the unit of its line code, geometry or spacing"),
    "bank": _Topic("It is one section with the lines on the other phases"),
    "parallel": _Topic(
        "Lines in parallel became one section, which a fault on either puts out",
        "If each has its own protection, list the second under ties.",
    ),
    "phases_apart": _Topic(
        said("A bus gets its phases by different paths, and the first path stands for all of them"),
        said("Check the devices on those paths."),
    ),
    "breaker_added": _Topic(
        "Nothing protected a section, so a breaker was added",
        "If the protection is elsewhere, define it as a Relay, Recloser or Fuse.",
    ),
    "disabled_device": _Topic(
        "Disabled devices were left out", "Enable any that are off only for a power flow."
    ),
    "device_left_out": _Topic("The device is on no section or tie, and was left out"),
    "weaker_device": _Topic("Another device at the same place stands for this one"),
    "loop": _Topic(
        said("The circuit is meshed, and what closed each loop became a tie"),
        said("Check that those are the open points."),
    ),
    "partly_open": _Topic(
        said(
            "Only some conductors are open, so it is a tie if it closes a loop, and otherwise it"
            " carries the other phases"
        ),
        said("To open them all, write Open Line.NAME 1."),
    ),
    "tripped": _Topic(
        said(
            "Its protection is open but normally closed, so it is a tie if it closes a loop, and"
            " otherwise closed"
        ),
        said("If it is normally open, give the device normal=open."),
    ),
    "spare_nodes": _Topic("It ends on nodes that nothing else uses, so it is open"),
    "open_bus": _Topic("It ends on a bus named as an open point, so it is also a tie"),
    "dead_end": _Topic("The switch is closed and leads to nothing, so it is no tie"),
    "tie_never_fails": _Topic("It is a tie, so its own faults were left out"),
    "tie_phases_differ": _Topic(
        said("A tie's ends have no phase in common, so it restores nothing"),
        said("If it can be closed, correct its nodes."),
    ),
    "outside_tie": _Topic(
        "An open switch leads out of the circuit, and became a tie to a supply that never fails",
        "Give it a capacity_kw in ties, or delete its row if no supply is there.",
    ),
    "open_left_out": _Topic(
        said("An open element leads to no other supply, so it was left out as a tie"),
        said("If it reaches another feeder, add it to ties."),
    ),
    "unreached_load": _Topic(
        said("No source reaches some loads, which were left out"),
        said("Check the open elements above them."),
    ),
    "unreached": _Topic("No source reaches it, so it was left out"),
    "disabled_load": _Topic("Disabled loads were left out", "Enable any that are in service."),
    "dead_phase": _Topic(
        "Loads on a phase that no source reaches were counted as supplied",
        "Check their nodes, and the open conductors above them.",
    ),
    "unmetered_load": _Topic(
        "Loads outside every energy meter's zone were left out",
        "To count them, put an EnergyMeter at the head of their feeder.",
    ),
    "unmetered": _Topic("It is outside every energy meter's zone, so it never fails"),
    "meter_left_out": _Topic(
        "An energy meter with no load below it was left out",
        "To name a feeder, put the meter on its first line.",
    ),
    "one_customer": _Topic("The load is one customer, as NumCust is 1 or is not given"),
    "negative_load": _Topic(
        "Loads with negative kW were counted as customers who draw that much",
        "If they stand for generators, delete them from loads.",
    ),
    "loadmult": _Topic("The loads' kW are as written, without the circuit's LoadMult"),
    "further_source": _Topic("The source supplies its own feeder, like a substation"),
    "generator": _Topic("Generation and storage were left out, and supply no island"),
    "shunt": _Topic("It joins no two buses, so it was left out with its faults"),
    "switch_hours": _Topic("OpenDSS has no switching times, so --switch-hours stands in"),
    "operation": _Topic("Every device and tie always works, and no recloser saves fuses"),
    "capacity": _Topic("Ties carry any load, until `relreport transfer` finds their capacity"),
    "demand": _Topic("Each load's kW is both its average and its peak"),
}


class Assumptions:
    def __init__(self) -> None:
        self.found: dict[str, dict[str, str | None]] = defaultdict(dict)

    def add(self, topic: str, element: str, detail: str | None = None) -> None:
        self.found[topic][element] = detail

    def table(self) -> pd.DataFrame:
        """Return a row for each topic and element."""
        rows = [
            (topic, element, detail, f"{_TOPICS[topic].assumption}.")
            for topic in sorted(self.found, key=list(_TOPICS).index)
            for element, detail in self.found[topic].items()
        ]
        return pd.DataFrame(rows, columns=["topic", "element", "detail", "assumption"])

    def warnings(self, topics: Container[str] = _TOPICS) -> list[str]:
        """Return a short warning for each of these topics that may need a correction."""
        return [
            Message(assumption, ": ", quoted(self.found[topic], 4), ". ", advice)
            for topic, (assumption, advice) in _TOPICS.items()
            if advice and topic in topics and topic in self.found
        ]
