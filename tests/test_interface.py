"""What a release has offered stays: names in Python, commands, options and their choices."""

import inspect
from pathlib import Path
from typing import get_args

import pytest
import typer

import relreport
from relreport.cli import app
from relreport.domain.indices import GROUPS
from relreport.domain.rulebook import EXCLUSIONS
from relreport.pipeline.request import Options

COMMANDS = typer.main.get_command(app).commands
RELEASED = (Path(__file__).parent / "stored/interface.txt").read_text(encoding="utf-8")


def offered():
    """Return the words that each command, function and method takes."""
    found = {"relreport.Workspace options": list(Options.__annotations__)}
    for name, command in COMMANDS.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        words = found[f"relreport {name}"] = []
        for option in options:
            words += [*option.opts, *option.secondary_opts]
            words += [
                f"{option.opts[0]}={each}" for each in choices(option.type_descriptor.annotation)
            ]
    found["relreport indices"] += [
        f"--by={group}" for group in GROUPS
    ]  # it takes any column besides
    found["relreport exclude"] += [f"--as={code}" for code in EXCLUSIONS]  # and a rulebook's own
    callables = {name: getattr(relreport, name) for name in relreport.__all__}
    callables |= {f"Workspace.{name}": each for name, each in methods().items()}
    for name, each in callables.items():
        if inspect.isfunction(each):
            names = inspect.signature(each).parameters
            found[f"relreport.{name}"] = [n for n in names if n not in ("self", "keep", "options")]
    return found


def choices(annotation):
    if isinstance(annotation, str):
        return [annotation]
    return [choice for part in get_args(annotation) for choice in choices(part)]


def methods():
    members = inspect.getmembers(relreport.Workspace, inspect.isfunction)
    return {name: each for name, each in members if not name.startswith("_")}


def test_the_public_names():
    assert relreport.__all__ == [
        *("InputError", "Network", "RefusedFiles", "RelreportError", "SourceUnreachable"),
        *("Workspace", "ageing", "blocks", "calibrate", "import_opendss", "plan", "predict"),
        *("read_network", "simulate", "transfer"),
    ]
    assert set(relreport.__all__) <= set(dir(relreport))
    assert all(getattr(relreport, name).__doc__ for name in relreport.__all__)


def test_each_command_is_a_method_or_a_function():
    names = {name.replace("-", "_") for name in COMMANDS}
    assert names - set(relreport.__all__) <= set(methods()) <= names
    assert all(each.__doc__ for each in methods().values())


def test_nothing_that_was_released_is_gone():
    today = offered()
    for line in RELEASED.splitlines():
        name, _, words = line.partition(":")
        assert not set(words.split()) - set(today[name]), name


def test_a_misspelt_option_is_not_ignored(ws):
    with pytest.raises(TypeError, match='Did you mean "timezone"'):
        ws.ingest("outages.csv", time_zone="UTC")
