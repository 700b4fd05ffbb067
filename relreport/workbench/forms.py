"""Turning a posted form into an action's values.

A field named `set.start` goes into the table `set`, and those named `files[]` make a list. Of other
fields with one name the last counts, so a hidden "false" stands before each checkbox. An empty field
is None. A field is left out if `was.` and its name holds the same, so that a form sends only what its
user changed, and undoes nobody else's change.
"""

from typing import Any

from starlette.datastructures import FormData

OWN_FIELDS = ("form_token", "back")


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
