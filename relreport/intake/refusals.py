"""Why a file cannot be read, as data: each problem with the options that would settle it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from relreport.base.errors import InputError
from relreport.base.messages import joined, said

# The conditions of the remedies that choose a unit.
IN_UNIT = {
    "minutes": said("it is in minutes"),
    "hours": said("it is in hours"),
    "seconds": said("it is in seconds"),
}


class Remedy(NamedTuple):
    options: dict[str, Any]  # named as in Python, but with `date_order` for its three flags
    condition: str = ""  # when it is the right one, if there are several


class Problem(NamedTuple):
    text: str
    remedies: tuple[Remedy, ...] = ()


class Unreadable(InputError):
    """A file is refused, and options may settle it."""

    def __init__(self, *problems: Problem, opening: str = "", ending: str = "") -> None:
        lines = [opening, *(problem.text for problem in problems), ending]
        super().__init__(joined("\n  ", lines))
        self.problems, self.opening, self.ending = problems, opening, ending


def in_words(kind: str) -> str:
    """Name a kind of table in a sentence."""
    return {
        "outages": said("outages"),
        "customers": said("customers"),
        "predictions": said("predictions"),
        "totals": said("totals"),
        "causes": said("causes"),
    }[kind]


def mapping(name: str, column: str, condition: str = "") -> Remedy:
    return Remedy({"map": {name: column}}, condition)


def map_option(name: str, column: str) -> str:
    return written({"map": {name: column}})


def written(options: Mapping[str, Any]) -> str:
    """Write options as a command line takes them."""
    return " ".join(_words(options))


def _words(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if name == "date_order":
            yield f"--{value}"
        elif name == "drop_duplicates" and value is False:
            yield "--keep-duplicates"
        elif isinstance(value, bool):
            yield from [flag] if value else []
        else:
            pairs = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else value
            for each in pairs if isinstance(pairs, list | tuple) else [pairs]:
                yield f"{flag} {argument(str(each))}"


def argument(text: str) -> str:
    """Quote a text so that a shell passes it on unchanged.

    Double quotes serve on every system. A text that a shell would expand inside them gets single
    ones, as PowerShell and the Unix shells take them.
    """
    if re.fullmatch(r"[\w@+=:./-]*\w[\w@+=:./-]*", text, re.ASCII):
        return text
    if re.search(r'["$`!]|\\\\|\\$', text):
        return "'" + text.replace("'", "'\\''") + "'"
    return f'"{text}"'
