"""What a log's words mean: yes and no, planned, momentary, causes and exclusions."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from relreport.base.names import phrase


@cache
def vocabulary(name: str) -> dict[str, Any]:
    path = files("relreport.intake").joinpath(f"vocabulary/{name}.toml")
    return tomllib.loads(path.read_text(encoding="utf-8"))


def yes_or_no(text: str) -> bool | None:
    flags = vocabulary("wordings")["flags"]
    words = phrase(text)
    return True if words in flags["yes"] else False if words in flags["no"] else None


def named_flag(text: str, topic: str) -> bool | None:
    """Read a cell that says "planned" or "momentary" (the topic), or the opposite, in words."""
    found = _classify(text, topic)
    return None if found is None else found == "yes"


def flag(text: str, topic: str, negated: bool = False) -> bool | None:
    """Read a flag. Under a negated header, such as "Unplanned", a plain yes means no."""
    answer = yes_or_no(text)
    return named_flag(text, topic) if answer is None else answer != negated


def classify(text: str, topic: str, aliases: Mapping[str, str]) -> str | None:
    """Class a wording among "causes" or "exclusions".

    The user's aliases, keyed by `phrase`, come first: the whole wording, else the longest alias
    that it contains as whole words.
    """
    words = f" {phrase(text)} "
    own = [alias for alias in aliases if f" {alias} " in words]
    return aliases[max(own, key=len)] if own else _classify(text, topic)


def _classify(text: str, topic: str) -> str | None:
    patterns = _patterns(topic)
    words = phrase(text)
    if "ignored" in patterns:
        words = patterns["ignored"].sub("-", words)
    return next((name for name, pattern in patterns.items() if pattern.search(words)), None)


@cache
def _patterns(topic: str) -> dict[str, re.Pattern[str]]:
    classes = vocabulary("wordings").get(topic, {})
    return {name: re.compile(rf"\b(?:{'|'.join(entries)})") for name, entries in classes.items()}
