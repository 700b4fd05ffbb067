"""Turning a posted form into an action's values.

A field named `set.start` goes into the table `set`, and those named `files[]` make a list. Of other
fields with one name the last counts, so a hidden "false" stands before each checkbox. An empty field
is None. A field is left out if `was.` and its name holds the same, so that a form sends only what its
user changed, and undoes nobody else's change.
"""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator
from starlette.datastructures import FormData

OWN_FIELDS = ("form_token", "back")
_GROUPED = re.compile(r"[1-9]\d{0,2}([., ])\d{3}(\1\d{3})*")


def _whole(typed: Any) -> Any:
    """Read 33.000 and 33,000 as thousands, since a count has no decimals."""
    is_grouped = isinstance(typed, str) and _GROUPED.fullmatch(typed.strip())
    return re.sub(r"\D", "", typed) if is_grouped else typed


def _decimal(typed: Any) -> Any:
    """Take either decimal mark, unless it could be a mark for thousands."""
    if not isinstance(typed, str):
        return typed
    if _GROUPED.fullmatch(typed.strip()):
        raise ValueError("it may have a mark for thousands")
    return typed.replace(",", ".")


# Numbers are typed as text. A browser's own field drops or misreads the marks of another language.
Whole = Annotated[int, BeforeValidator(_whole)]
Amount = Annotated[float, BeforeValidator(_decimal)]


def values_of(form: FormData) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name in form:
        if name in OWN_FIELDS or name.startswith("was."):
            continue
        sent = form.getlist(name)
        if form.getlist(f"was.{name}") == (sent if name.endswith("[]") else sent[-1:]):
            continue
        table, dot, key = name.removesuffix("[]").partition(".")
        value = sent if name.endswith("[]") else None if sent[-1] == "" else sent[-1]
        if not dot:
            values[table] = value
        elif isinstance(values.setdefault(table, {}), dict):
            values[table][key] = value
    return {name: value for name, value in values.items() if value is not None}
