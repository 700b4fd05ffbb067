"""The manual's commands and examples run as written. As a script, this writes the reference."""

import re
import shlex
import shutil
import tomllib

import pytest
import typer
from support import ROOT, write

from relreport.cli import app, help_format
from relreport.domain.rulebook import load_rulebook
from relreport.domain.settings import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = ROOT / "docs/commands.md"
GROUP = typer.main.get_command(app)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_page(cli, page, tmp_path):
    shutil.copytree(ROOT / "examples", "examples")
    text = page.read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "console":
            for step in re.split(r"(?m)^\$ ", block)[1:]:
                command, *shown = step.splitlines()
                program, *arguments = shlex.split(command)
                outcome = cli(*arguments)
                assert (program, outcome.status) == ("relreport", 0), f"{command}: {outcome.err}"
                said = (outcome.out + outcome.err).replace("\\", "/")
                assert [line for line in shown if line != "..." and line not in said] == []
        elif language == "python" and page.name != "prefect.md":  # test_prefect.py has its server
            exec(block, {})
        elif language == "toml" and "extends" in block:
            assert load_rulebook(str(write("rules.toml", block)), tmp_path).name
        elif language == "toml":
            assert Settings(**tomllib.loads(block)) != Settings()
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target


def test_the_command_reference_is_current():
    assert REFERENCE.read_text(encoding="utf-8") == help_format.reference(GROUP), "run `make docs`"


@pytest.mark.parametrize("name", GROUP.commands)
def test_help_has_examples_that_the_command_accepts(cli, name):
    command, said = GROUP.commands[name], cli(name, "--help").out
    assert help_format.examples(command)
    for example in help_format.examples(command):
        assert f"  {example}\n" in said
        _, given, *arguments = shlex.split(example)
        assert given == name
        command.make_context(name, arguments)
    assert all(each.help for each in command.params if not each.hidden)


if __name__ == "__main__":
    REFERENCE.write_text(help_format.reference(GROUP), encoding="utf-8", newline="\n")
