"""The child process that runs an OpenDSS script, and writes the circuit's elements as JSON."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from relreport.base.errors import InputError


def run_script(script: Path, scratch: Path) -> Any:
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
        terminals = range(1, active.NumTerminals() + 1)
        return {
            "kind": kind,
            "name": name,
            "buses": active.BusNames(),
            "phases": active.NumPhases(),
            "enabled": active.Enabled(),
            "is_open": not active.Enabled() or any(active.IsOpen(n, 0) for n in terminals),
            **{key: dss.Properties.Value(key) for key in properties},
        }

    def every(kinds: str, *properties: str) -> list[dict[str, Any]]:
        return [element(kind, name, *properties) for kind in kinds.split() for name in names(kind)]

    faults = ("faultrate", "pctperm", "repair")
    return {
        "name": dss.Circuit.Name(),
        "sources": every("vsource"),
        "branches": every("line", *faults, "length", "units", "switch")
        + every("transformer", *faults, "kVs")
        + every("autotrans reactor capacitor", *faults),
        "loads": every("load", "kW", "kVA", "NumCust"),
        "devices": every("swtcontrol fuse relay recloser", "SwitchedObj", "SwitchedTerm"),
        "meters": every("energymeter", "element"),
    }


def run_as_child(work: Callable[[Any, dict[str, Any]], dict[str, Any]]) -> None:
    """Run the script, pass OpenDSS and the request to `work`, and write its result as JSON.

    The command line names the script and the result's file. The request is on standard input.
    """
    request = json.load(sys.stdin)
    script, result = map(Path, sys.argv[1:])
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        found = work(run_script(script, result.parent), request)
    except InputError as error:
        found = {"refused": str(error)}
    except Exception as error:
        found = {"error": " ".join(str(error).split())[:400]}
    result.write_text(json.dumps(found), encoding="utf-8")


if __name__ == "__main__":
    run_as_child(circuit)
