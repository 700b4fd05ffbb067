"""The child process that lists a circuit's elements as JSON."""

from typing import Any

from relreport.network.opendss.child import Json, run_as_child

_FAULT_DATA = ("faultrate", "pctperm", "repair")


def work(dss: Any, _request: Json) -> Json:
    def names(kind: str) -> list[str]:
        dss.Circuit.SetActiveClass(kind)
        return [name for name in dss.ActiveClass.AllNames() if name.upper() != "NONE"]

    def every(kinds: str, *properties: str) -> list[Json]:
        return [_element(dss, k, name, properties) for k in kinds.split() for name in names(k)]

    def line_code(name: str) -> Json:
        dss.LineCodes.Name(name)
        return {key: dss.Properties.Value(key) for key in ("units", *_FAULT_DATA)}

    of_line = ("length", "units", "switch", "linecode", "geometry", "spacing")
    of_device = ("SwitchedObj", "SwitchedTerm", "normal", "state")
    return {
        "name": dss.Circuit.Name(),
        "loadmult": dss.Solution.LoadMult(),
        "sources": every("vsource"),
        "branches": every("line", *_FAULT_DATA, *of_line)
        + every("transformer", *_FAULT_DATA, "kVs")
        + every("autotrans reactor capacitor", *_FAULT_DATA),
        "line_codes": {name.lower(): line_code(name) for name in names("linecode")},
        "loads": every("load", "kW", "kVA", "NumCust"),
        "generators": every("generator pvsystem storage isource indmach012"),
        "devices": every("swtcontrol fuse", *of_device)
        + every("relay recloser", *of_device, "shots"),
        "meters": every("energymeter", "element"),
    }


def _element(dss: Any, kind: str, name: str, properties: tuple[str, ...]) -> Json:
    """Return an element. Its `nodes` are by terminal, and `open` numbers its conductors from 0."""
    dss.Circuit.SetActiveElement(f"{kind}.{name}")
    active = dss.CktElement
    terminals, phases, conductors = active.BusNames(), active.NumPhases(), active.NumConductors()
    usual = [*range(1, phases + 1), *[0] * (conductors - phases)]
    written = [[int(n) for n in bus.split(".")[1:] if n.isdecimal()] for bus in terminals]
    opened = [at for at in range(1, active.NumTerminals() + 1) if active.IsOpen(at, 0)]
    return {
        "id": f"{kind}.{name}",
        "kind": kind,
        "name": name,
        "buses": [bus.partition(".")[0].lower() for bus in terminals],
        "nodes": [(nodes + usual[len(nodes) :])[:conductors] for nodes in written],
        "phases": phases,
        "enabled": active.Enabled(),
        "open": [n for n in range(phases) if any(active.IsOpen(at, n + 1) for at in opened)],
        **{key: dss.Properties.Value(key) for key in properties},
    }


if __name__ == "__main__":
    run_as_child(work)
