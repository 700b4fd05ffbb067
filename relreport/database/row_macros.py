"""Writing out the calls of macros that take a whole row, such as `end_of(stored)`.

For each field that such a macro names, DuckDB would first pack all of the row's columns into a
struct. On few rows, planning that takes several times as long as the rest of the query.
"""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

_DEFINITION = re.compile(r"macro (\w+)\((.*?)\) as\s(.*?);$", re.DOTALL | re.MULTILINE)
_NOT_CODE = r"""--.*|'[^']*'|"[^"]*\""""
_WORD = re.compile(rf"{_NOT_CODE}|(?<![.$])\b\w+")
_MARK = re.compile(rf"{_NOT_CODE}|[()\[\]{{}},]")


class Macro(NamedTuple):
    parameters: list[str]
    body: str


def defined_in(texts: Iterable[str]) -> dict[str, Macro]:
    """Find the macros that read a field of one of their parameters."""
    return {
        name: Macro(parameters.split(", "), body.strip())
        for text in texts
        for name, parameters, body in _DEFINITION.findall(text)
        if any(re.search(rf"\b{each}\.", body) for each in parameters.split(", "))
    }


def written_out(text: str, macros: Mapping[str, Macro]) -> str:
    """Replace each call of these macros by its body."""
    for word in _WORD.finditer(text):
        if word[0] in macros and text.startswith("(", word.end()):
            arguments, end = _arguments(text, word.end())
            rest = f"({_body(macros[word[0]], arguments)}){text[end:]}"
            return text[: word.start()] + written_out(rest, macros)
    return text


def _body(macro: Macro, arguments: list[str]) -> str:
    enclosed = (each if each.isidentifier() else f"({each})" for each in arguments)
    given = dict(zip(macro.parameters, enclosed, strict=True))
    return _WORD.sub(lambda word: given.get(word[0], word[0]), macro.body)


def _arguments(text: str, opening: int) -> tuple[list[str], int]:
    """Return the arguments in the brackets that open there, and where those end."""
    arguments, depth, start = [], 0, opening + 1
    for mark in _MARK.finditer(text, opening):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if depth == 0 or (depth == 1 and mark[0] == ","):
            arguments.append(text[start : mark.start()].strip())
            start = mark.end()
        if depth == 0:
            break
    return arguments, start
