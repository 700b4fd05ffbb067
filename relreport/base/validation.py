"""Settings-like data checked by pydantic, with errors in the user's terms."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from relreport.base.errors import InputError, either, os_reason, suggestion
from relreport.base.messages import joined, said

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


class Model(BaseModel):
    """A frozen model in which an unknown key is an error, so that a misspelling is not ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


M = TypeVar("M", bound=Model)
# By the first word of pydantic's type of error.
_EXPECTED: dict[str, str] = {
    "missing": said("it is needed. Add it."),
    "bool": said("should be true or false"),
    "int": said("should be a whole number"),
    **dict.fromkeys(("float", "finite"), said("should be a number")),
    "string": said("should be plain text"),
    "date": said("should be a date, such as 2025-03-04"),
    "datetime": said("should be a date and time that exist"),
    **dict.fromkeys(("list", "tuple"), said("should be a list")),
    **dict.fromkeys(("dict", "model"), said("should be a table of names and values")),
}


def checked(model: type[M], values: dict[str, Any], origin: str) -> M:
    """Build the model, or raise one InputError that lists every problem."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines: list[str] = [said("{origin} cannot be used:", origin=origin)]
        for problem in error.errors():
            key = ".".join(str(part) for part in problem["loc"] if part != "[key]")
            text = in_our_words(problem)
            if problem["type"] == "extra_forbidden":
                text = said("there is no such setting.") + suggestion(key, model.model_fields)
            elif problem["type"] not in ("value_error", "missing"):
                # An address may hold a password.
                found = re.sub(r"://[^'\"]+", "://...", repr(problem["input"]))
                text = said("{problem}; found {value}.", problem=text, value=found)
            lines.append(f"{key}: " + text if key else text)
        raise InputError(joined("\n  ", lines)) from None


def in_our_words(problem: "ErrorDetails") -> str:
    """Say what pydantic found wrong with a value, in words that can be translated."""
    limit = problem.get("ctx", {})
    match problem["type"]:
        case "value_error":
            return str(limit["error"])
        case "literal_error":
            choices = either(limit["expected"].rsplit(" or ", 1))
            return said("should be {choices}", choices=choices)
        case "greater_than":
            return said("should be greater than {limit:.15g}", limit=limit["gt"])
        case "greater_than_equal":
            return said("should be greater than or equal to {limit:.15g}", limit=limit["ge"])
        case "less_than":
            return said("should be less than {limit:.15g}", limit=limit["lt"])
        case "less_than_equal":
            return said("should be less than or equal to {limit:.15g}", limit=limit["le"])
        case "too_short":
            return said("should not be empty")
        case "string_too_long":
            return said("should have at most {most:,} characters", most=limit["max_length"])
    return _EXPECTED.get(problem["type"].partition("_")[0], problem["msg"].removeprefix("Input "))


def known_keys(model: type[Model], values: Any, heading: str) -> Any:
    """Refuse an unknown key under a TOML heading, where a general setting easily ends up."""
    for key in values if isinstance(values, dict) else ():
        if key not in model.model_fields:
            raise ValueError(
                said(
                    'there is no setting "{key}".{hint} {heading} takes {choices}; general settings'
                    " go above it.",
                    key=key,
                    hint=suggestion(key, model.model_fields),
                    heading=heading,
                    choices=", ".join(model.model_fields),
                )
            )
    return values


def read_text(path: Path) -> str:
    """Read a small file that a person may have saved from Notepad or PowerShell."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            said("{path} cannot be read: {reason}.", path=path, reason=os_reason(error))
        ) from None
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            said("{path} is not valid TOML: {error}. Correct that line.", path=path, error=error)
        ) from None


@cache
def _zones() -> dict[str, str]:
    """Return the time zones by their lower-case names, but for abbreviations such as EST.

    The list is tzdata's own. ZoneInfo would take any name that the disk does, in whatever case.
    """
    names = set(files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()) - {"Factory"}
    return {n.casefold(): n for n in names if n == "UTC" or n.istitle() or "/" in n}


def _known_zone(name: str) -> str:
    zones = _zones()
    if name.casefold() not in zones:
        raise ValueError(
            said(
                '"{name}" is not a time zone.{hint} Use an IANA name, such as America/Mexico_City.',
                name=name,
                hint=suggestion(name, zones.values()),
            )
        )
    return zones[name.casefold()]


TimeZone = Annotated[str, AfterValidator(_known_zone)]
