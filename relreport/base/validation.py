"""Settings-like data checked by pydantic, with errors in the user's terms."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from relreport.base.errors import InputError, suggestion


class Model(BaseModel):
    """A frozen model in which an unknown key is an error, so that a misspelling is not ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


M = TypeVar("M", bound=Model)


def checked(model: type[M], values: dict[str, Any], origin: str) -> M:
    """Build the model, or raise one InputError that lists every problem."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = [f"{origin} cannot be used:"]
        for problem in error.errors():
            key = ".".join(str(part) for part in problem["loc"] if part != "[key]")
            text = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                text = f"there is no such setting.{suggestion(key, model.model_fields)}"
            elif problem["type"] not in ("value_error", "missing"):
                found = re.sub(
                    r"://[^'\"]+", "://...", repr(problem["input"])
                )  # it may hold a password
                text = f"{text.removeprefix('Input ')}; found {found}."
            lines.append(f"  {key}: {text}" if key else f"  {text}")
        raise InputError("\n".join(lines)) from None


def known_keys(model: type[Model], values: Any, heading: str) -> Any:
    """Refuse an unknown key under a TOML heading, where a general setting easily ends up."""
    for key in values if isinstance(values, dict) else ():
        if key not in model.model_fields:
            raise ValueError(
                f'there is no setting "{key}".{suggestion(key, model.model_fields)} {heading} takes'
                f" {', '.join(model.model_fields)}; general settings go above it."
            )
    return values


def read_text(path: Path) -> str:
    """Read a small file that a person may have saved from Notepad or PowerShell."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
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
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _known_zone(name: str) -> str:
    from zoneinfo import ZoneInfo, available_timezones

    if name == "UTC" or name.istitle() or "/" in name:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            pass
    zones = {
        zone.casefold(): zone for zone in available_timezones() if "/" in zone or zone == "UTC"
    }
    if name.casefold() not in zones:
        raise ValueError(
            f'"{name}" is not a time zone.{suggestion(name, zones.values())}'
            " Use an IANA name, such as America/Mexico_City."
        )
    return zones[name.casefold()]


TimeZone = Annotated[str, AfterValidator(_known_zone)]
