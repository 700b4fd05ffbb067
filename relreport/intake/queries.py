"""Checking the query of a database source before any database sees it."""

import re
from dataclasses import dataclass

from relreport.base.errors import InputError
from relreport.base.messages import said

# Comments, texts and quoted names, in the dialects of all the databases.
_QUOTED = re.compile(r"""(--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*"|`[^`]*`|\[[^\]:]*\])""", re.DOTALL)
_PARAMETER = re.compile(r"(?<![:\w\\]):(\w+)")
_WRITING = re.compile(
    r"(?<![\w.@#$])(?:(?:update|delete|merge|into|create|alter|drop|grant|revoke|deny|commit|exec|execute)"
    r"|(?:insert|truncate)(?!\s*\())(?![\w#$])",  # MySQL has functions of these two names
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Query:
    text: str  # as `sqlalchemy.text` takes it
    uses_since: bool
    has_subquery: bool


def checked_query(written: str) -> Query:
    """Refuse anything but one SELECT whose only parameter is :since.

    This guards against mistakes, above all where a database has no read-only transactions.
    """
    parts = _QUOTED.split(written)  # code and quoted parts take turns
    code = " ".join(parts[::2]).strip("; \t\r\n")
    if writing := _WRITING.search(code):
        raise InputError(
            said(
                'The query has the word "{word}", and relreport only reads. Give one SELECT.'
                " If that word names a column, put it between double quotes.",
                word=writing[0],
            )
        )
    if ";" in code or not re.match(r"[\s(]*(select|with)\b", code, re.IGNORECASE):
        raise InputError(said("The query must be one statement that starts with SELECT or WITH."))
    parameters = {name.lower() for name in _PARAMETER.findall(code)}
    for name in sorted(parameters - {"since"}):
        raise InputError(said("The query has :{name}, but only :since is filled in.", name=name))
    # SQLAlchemy would see parameters in quoted parts too, and none in `:since::date`.
    parts[::2] = [_PARAMETER.sub(":since ", part).replace(";", " ") for part in parts[::2]]
    parts[1::2] = [re.sub(r"(?<![:\w\\]):(?=\w++(?!:))", r"\\:", part) for part in parts[1::2]]
    selects = re.findall(r"\bselect\b", code, re.IGNORECASE)
    return Query("".join(parts).strip(), bool(parameters), len(selects) > 1)
