"""Putting names, texts and paths into SQL."""

import re
from pathlib import Path


def identifier(name: str) -> str:
    """Quote a user's text as the name of a column."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Quote text for the few places where SQL takes no parameter, such as a view."""
    return "'" + text.replace("'", "''") + "'"


def literal_path(path: Path) -> str:
    """Quote a path for DuckDB's readers, which would take [, * and ? as patterns."""
    return literal(re.sub(r"([\[*?])", r"[\1]", str(path)))
