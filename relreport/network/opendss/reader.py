"""The child process of `opendss`: runs a script, and writes what it defines as JSON."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def compiled(script: Path, scratch: Path) -> Any:
    """Run the script, and return OpenDSS."""
    import opendssdirect as dss

    dss.Basic.AllowForms(False)
    dss.Basic.AllowEditor(False)
    dss.Basic.DataPath(str(scratch))
    quote = '"' if '"' not in str(script) else "'"
    dss.Text.Command(f"redirect {quote}{script}{quote}")
    if not dss.Basic.NumCircuits():
        raise ValueError("it defines no circuit")
    return dss


def circuit(dss: Any, _request: dict[str, Any]) -> dict[str, Any]:
    def names(kind: str) -> list[str]:
        dss.Circuit.SetActiveClass(kind)
        return [name for name in dss.ActiveClass.AllNames() if name.upper() != "NONE"]

    def element(kind: str, name: str, *properties: str) -> dict[str, Any]:
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        active = dss.CktElement
        return {
            "kind": kind,
            "name": name,
            "buses": active.BusNames(),
            "phases": active.NumPhases(),
            "enabled": active.Enabled(),
            "is_open": any(active.IsOpen(n + 1, 0) for n in range(active.NumTerminals()))
            if active.Enabled()
            else True,
            **{key: dss.Properties.Value(key) for key in properties},
        }

    def every(kind: str, *properties: str) -> list[dict[str, Any]]:
        return [element(kind, name, *properties) for name in names(kind)]

    faults = ("faultrate", "pctperm", "repair")
    control = ("SwitchedObj", "SwitchedTerm")
    return {
        "name": dss.Circuit.Name(),
        "sources": every("vsource"),
        "branches": every("line", *faults, "length", "units", "switch", "linecode")
        + every("transformer", *faults, "kVs")
        + [each for kind in ("autotrans", "reactor", "capacitor") for each in every(kind, *faults)],
        "loads": every("load", "kW", "kVA", "NumCust"),
        "devices": [
            each
            for kind in ("swtcontrol", "fuse", "relay", "recloser")
            for each in every(kind, *control)
        ],
        "meters": every("energymeter", "element"),
    }


def answer(work: Callable[[Any, dict[str, Any]], dict[str, Any]]) -> None:
    """Do the work on the script named by the command line, for the request on standard input."""
    request = json.load(sys.stdin)
    script, result = map(Path, sys.argv[1:])
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        found = work(compiled(script, result.parent), request)
    except Exception as error:
        found = {"error": " ".join(str(error).split())[:400]}
    result.write_text(json.dumps(found), encoding="utf-8")


if __name__ == "__main__":
    answer(circuit)
