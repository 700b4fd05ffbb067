"""Running an OpenDSS script in a child process, so that a crash becomes an error message."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from relreport.base.errors import InputError, require_extra

Json = dict[str, Any]
Work = Callable[[Any, Json], Json]  # takes OpenDSS and a request


def run_child(module: str, script: Path, request: Json, seconds: int) -> Json:
    """Have a module of this package run the script in a child process, and return its answer."""
    require_extra("opendss", "Reading an OpenDSS circuit")
    if not script.is_file():
        raise InputError(f"There is no file {script}. Name the circuit's master .dss file.")
    answer = _ask_child(module, script.resolve(), request, seconds)
    if "refused" in answer:
        raise InputError(answer["refused"])
    if "error" in answer:
        raise InputError(
            f"OpenDSS could not run {script}: {answer['error']}. Check that it compiles in OpenDSS."
        )
    return answer


def _ask_child(module: str, script: Path, request: Json, seconds: int) -> Json:
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch) / "answer.json"
        try:
            subprocess.run(
                [sys.executable, "-P", "-m", f"{__package__}.{module}", str(script), str(result)],
                cwd=scratch,
                input=json.dumps(request).encode(),
                capture_output=True,
                timeout=seconds,
            )
            failure = "it crashed"
        except subprocess.TimeoutExpired:
            failure = f"it had not ended after {seconds} seconds"
        return json.loads(result.read_bytes()) if result.exists() else {"error": failure}


def run_as_child(work: Work) -> None:
    """Run the script, pass OpenDSS and the request to `work`, and write its result as JSON.

    The command line names the script and the result's file. The request is on standard input.
    """
    import opendssdirect as dss

    request = json.load(sys.stdin)
    script, result = map(Path, sys.argv[1:])
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    dss.Basic.DataPath(str(result.parent))
    result.write_text(json.dumps(answer_of(work, dss, script, request)), encoding="utf-8")


def answer_of(work: Work, dss: Any, script: Path, request: Json) -> Json:
    """Return what `work` finds and the `encoding` of the script's names, or else why it failed."""
    try:
        try:
            return _run(work, dss, script, request, "utf-8")
        except UnicodeDecodeError:  # saved as ANSI on Windows; Latin-1 keeps every byte
            return _run(work, dss, script, request, "latin-1")
    except InputError as error:
        return {"refused": str(error)}
    except Exception as error:
        return {"error": " ".join(str(error).split())[:400]}


def _run(work: Work, dss: Any, script: Path, request: Json, encoding: str) -> Json:
    dss.Basic.AllowForms(False)
    dss.Basic.AllowEditor(False)
    dss.Basic._api_util.codec = encoding  # the library has no public setting for it
    quote = '"' if '"' not in str(script) else "'"
    dss.Text.Command("Clear")
    dss.Text.Command(f"Redirect {quote}{script}{quote}".encode())
    if not dss.Basic.NumCircuits():
        raise ValueError("it defines no circuit")
    return work(dss, request) | {"encoding": encoding}
