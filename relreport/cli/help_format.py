"""The layout of --help, and docs/commands.md, which is generated from the same texts.

A docstring's lines that start with "relreport" are its command's examples.
"""

from collections import defaultdict
from inspect import cleandoc
from typing import Any

from typer.core import TyperCommand, TyperGroup

Sections = dict[str, list[tuple[str, str]]]
_VALUES = {"str": "TEXT", "path": "PATH", "int": "N", "float": "NUMBER"}
_COLUMN = 28


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return [*(_label(each, ctx) for each in arguments), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter, _options(self, ctx))


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter, _commands(self) | _options(self, ctx))


def examples(command: Any) -> list[str]:
    return [line for line in cleandoc(command.help).splitlines() if line.startswith("relreport ")]


def kind_of(parameter: Any, ctx: Any) -> str:
    """Return the placeholder for an option's value, such as N or PATH, or its choices."""
    kind: str = parameter.display_type(ctx).strip("<>").removeprefix("list[").removesuffix("]")
    return _VALUES.get(kind.lower().split()[0], kind)


def reference(group: Any) -> str:
    """Return the text of docs/commands.md."""
    top = group.context_class(group, info_name="relreport")
    lines = ["# Commands", "", "<!-- Written by `make docs` from relreport/cli. -->", ""]
    lines += ["`relreport COMMAND --help` gives the same text.", ""]
    for section, rows in _commands(group).items():
        lines += _table(section, [(f"[`{name}`](#{name})", text) for name, text in rows])
    lines += _table("Before any command", _quoted(_options(group, top)["Options"]))
    for name, command in group.commands.items():
        ctx = command.context_class(command, info_name=name, parent=top)
        usage = " ".join(["relreport", name, *command.collect_usage_pieces(ctx)])
        lines += [f"## {name}", "", f"`{usage}`", ""]
        lines += [f"{paragraph}\n" for paragraph in _paragraphs(command)]
        lines += ["```sh", *examples(command), "```", ""]
        for section, rows in _options(command, ctx).items():
            lines += _table(section, _quoted(rows))
    return "\n".join(lines)


def _write(command: Any, ctx: Any, formatter: Any, sections: Sections) -> None:
    command.format_usage(ctx, formatter)
    for paragraph in _paragraphs(command):
        formatter.write_paragraph()
        formatter.write_text(paragraph)
    with formatter.section("Examples"):
        for example in examples(command):
            formatter.write(f"  {example}\n")
    for section, rows in sections.items():
        with formatter.section(section):
            formatter.write_dl(rows, col_max=_COLUMN)


def _paragraphs(command: Any) -> list[str]:
    parts = cleandoc(command.help).split("\n\n")
    return [part.replace("\n", " ") for part in parts if not part.startswith("relreport ")]


def _commands(group: Any) -> Sections:
    sections: Sections = defaultdict(list)
    for name, command in group.commands.items():
        sections[command.rich_help_panel].append((name, _paragraphs(command)[0]))
    return sections


def _options(command: Any, ctx: Any) -> Sections:
    sections: Sections = defaultdict(list)
    shown = [each for each in command.params if not each.hidden]
    for each in sorted(shown, key=lambda each: each.param_type_name == "option"):
        is_option = each.param_type_name == "option"
        text = each.help or ""
        if is_option and each.required:
            text += " Required."
        elif each.default is not None and each.default is not False and each.default != "":
            values = each.default if isinstance(each.default, tuple) else [each.default]
            text += f" Default: {' '.join(map(str, values))}."
        section = (each.rich_help_panel or "Options") if is_option else "Arguments"
        sections[section].append((_label(each, ctx), text.strip()))
    return sections


def _label(parameter: Any, ctx: Any) -> str:
    if parameter.param_type_name == "argument":
        name: str = parameter.metavar or parameter.name.upper()
        if parameter.nargs == -1:
            name += "..."
        return name if parameter.required else f"[{name}]"
    names = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    if parameter.is_flag:
        return names
    return f"{names} {parameter.metavar or kind_of(parameter, ctx)}"


def _quoted(rows: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(f"`{label}`", text) for label, text in rows]


def _table(heading: str, rows: list[tuple[str, str]]) -> list[str]:
    cells = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows]
    return [f"| {heading} | |", "| --- | --- |", *(f"| {row} |" for row in cells), ""]
