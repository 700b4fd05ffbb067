"""Rulebooks: what a regulator counts, as data. The built-in ones are in `rulebooks/`."""

import tomllib
from datetime import date
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from relreport.base.errors import InputError, suggestion
from relreport.base.names import phrase
from relreport.base.validation import Model, checked, read_toml
from relreport.domain.indices import HEADLINE_INDICES, INDICES, HeadlineIndex, LimitedIndex

Exclusion = Literal[
    "force_majeure",
    "emergency",
    "load_shedding",
    "loss_of_supply",
    "customer_installation",
    "customer_works",
    "non_payment",
    "critical_day",
    "not_reportable",  # no rulebook counts it
]
EXCLUSIONS: tuple[str, ...] = get_args(Exclusion)
CAUSE_CLASSES = (
    *("supply", "vegetation", "equipment", "weather", "staff_error"),
    *("public", "animals", "planned", "unknown"),
)
BUILT_IN = ("ieee-1366", "mexico", "aneel", "ofgem", "aer")
_THRESHOLDS = ("sustained_over_minutes", "sustained_from_minutes")


def cause_class(name: str) -> str:
    """Return one of our classes, however it is spelt, or a class of the user's own, as it is written."""
    plain = phrase(name).replace(" ", "_")
    if plain in CAUSE_CLASSES:
        return plain
    if close := get_close_matches(plain, CAUSE_CLASSES, 1, 0.8):
        raise ValueError(
            f'"{name}" is nearly "{close[0]}". Write that, or a name of your own that is less like it.'
        )
    if not 0 < len(plain) <= 60:
        raise ValueError("a class of causes needs a name of up to 60 letters.")
    return name.strip()


CauseClass = Annotated[str, AfterValidator(cause_class)]


class GivenMajorEvents(Model):
    """A threshold [SAIDI minutes a day] or a list of days, used instead of a method."""

    threshold_minutes: PositiveFloat | dict[int, PositiveFloat] | None = None
    days: list[date] | None = None

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        if self.threshold_minutes is not None and self.days is not None:
            raise ValueError("give threshold_minutes or days, not both.")
        return self


class MajorEvents(GivenMajorEvents):
    method: Literal["2.5-beta", "critical-days", "none"] = "2.5-beta"
    excluded: bool = True  # from the reportable scope; `normalized` always leaves them out


class Label(Model):
    """How pages and filings name an index. Columns keep their own names and units."""

    name: str | None = None
    unit: Literal["hours", "per-100-customers"] | None = None


class Rulebook(Model):
    name: str
    sustained_over_minutes: NonNegativeFloat | None = None
    sustained_from_minutes: NonNegativeFloat | None = None
    judged_by: Literal["system", "zone"] = "system"  # whose days and limits are judged
    planned_weight: Annotated[float, Field(ge=0, le=1)] = 1
    exclusions: list[Exclusion] = Field(default_factory=list)
    cause_aliases: dict[str, CauseClass] = Field(default_factory=dict)
    exclusion_aliases: dict[str, Exclusion | Literal["none"]] = Field(default_factory=dict)
    count_reinterruptions: bool = True
    tiu_sustained_only: bool = False
    year_starts_in_month: Annotated[int, Field(ge=1, le=12)] = 1
    customers_average: Literal["monthly", "opening-and-closing"] = "monthly"
    cemi_interruptions: PositiveInt = 3
    celid_single_hours: PositiveFloat = 4
    celid_total_hours: PositiveFloat = 6
    major_events: MajorEvents = Field(default_factory=MajorEvents)
    headline: Annotated[list[HeadlineIndex], Field(min_length=1)] = Field(
        default_factory=lambda: list(HEADLINE_INDICES)
    )
    decimal_mark: Literal[".", ","] | None = None  # in print; by default the language's own
    labels: dict[HeadlineIndex, Label] = Field(default_factory=dict)
    limits: dict[LimitedIndex, PositiveFloat] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.sustained_over_minutes is None) == (self.sustained_from_minutes is None):
            raise ValueError(
                f'set one of {" and ".join(_THRESHOLDS)}, or take it from extends = "ieee-1366".'
            )
        for index, label in self.labels.items():
            fitting = {"minutes": "hours", "": "per-100-customers"}.get(INDICES[index].unit)
            if label.unit not in (None, fitting):
                raise ValueError(f'labels.{index} cannot be shown in "{label.unit}".')
        return self

    @property
    def threshold(self) -> tuple[float, bool]:
        """The threshold in minutes, and whether an interruption of just that length is sustained."""
        return self.threshold_minutes, self.sustained_from_minutes is not None

    @property
    def threshold_basis(self) -> dict[str, Any]:
        """The rules that a major event threshold depends on. If they change, a filed one lapses."""
        rules = {"planned_weight", "exclusions", "year_starts_in_month", "major_events"}
        return self.model_dump(mode="json", include={*_THRESHOLDS, *rules})

    @property
    def threshold_minutes(self) -> float:
        return self.sustained_over_minutes or self.sustained_from_minutes or 0.0


def load_rulebook(name_or_file: str, folder: Path) -> Rulebook:
    """Load a built-in rulebook, or a file whose path is taken from the folder."""
    return checked(Rulebook, _values(name_or_file, folder, ()), f"The rulebook {name_or_file}")


def _values(name: str, folder: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    path = (folder / name).resolve()
    if name.lower() in BUILT_IN:
        text = (
            files("relreport.domain").joinpath(f"rulebooks/{name.lower()}.toml").read_text("utf-8")
        )
        return tomllib.loads(text)
    if not path.is_file():
        raise InputError(
            f'There is no rulebook "{name}".{suggestion(name, BUILT_IN)}'
            f" Give one of {', '.join(BUILT_IN)}, or the path of a TOML file."
        )
    if path in extended_by:
        raise InputError(f"The rulebook {name} extends itself. Correct its `extends`.")
    own = {"name": path.stem} | read_toml(path)
    if "extends" not in own:
        return own
    base = _values(str(own.pop("extends")), path.parent, (*extended_by, path))
    if any(key in own for key in _THRESHOLDS):
        base = {key: value for key, value in base.items() if key not in _THRESHOLDS}
    for key, value in own.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        base[key] = base[key] | value if both_tables else value
    return base
