"""Rulebooks: what a regulator counts, as data. The built-in ones are in `rulebooks/`."""

import re
import tomllib
from collections.abc import Iterable
from datetime import date
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from relreport.base.errors import InputError, each_of, suggestion
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.base.validation import Model, checked, read_toml
from relreport.domain.indices import (
    HEADLINE_INDICES,
    INDICES,
    HeadlineIndex,
    LabelledIndex,
    LimitedIndex,
)

EXCLUSIONS = (
    "force_majeure",
    "emergency",
    "load_shedding",
    "loss_of_supply",
    "customer_installation",
    "customer_works",
    "non_payment",
    "critical_day",
    "not_reportable",  # no rulebook counts it
)
Exclusion = str  # one of those, or a rulebook's own. Only the rulebook can check it.
CAUSE_CLASSES = (
    *("supply", "vegetation", "equipment", "weather", "staff_error"),
    *("public", "animals", "planned", "unknown"),
)
BUILT_IN = ("ieee-1366", "mexico", "aneel", "ofgem", "aer", "colombia", "chile", "peru", "ecuador")
# What else can leave a row out of a figure.
_OTHER_RULES = (
    *("none", "planned", "unplanned", "planned_weight", "major_event_day", "reinterruption"),
    *("momentary", "sustained"),
)
_THRESHOLDS = ("sustained_over_minutes", "sustained_from_minutes")


def cause_class(name: str) -> str:
    """Return one of our classes, however it is spelt, or a class of the user's own, as it is written."""
    plain = phrase(name).replace(" ", "_")
    if plain in CAUSE_CLASSES:
        return plain
    if close := get_close_matches(plain, CAUSE_CLASSES, 1, 0.8):
        raise ValueError(
            said(
                '"{name}" is nearly "{close}". Write that, or a name of your own that is less like it.',
                name=name,
                close=close[0],
            )
        )
    if not 0 < len(plain) <= 60:
        raise ValueError(said("a class of causes needs a name of up to 60 letters."))
    return name.strip()


def _own_code(code: str) -> str:
    if code in (*EXCLUSIONS, *_OTHER_RULES):
        raise ValueError(
            said(
                '"{code}" already has a meaning. Choose another name for your own code.', code=code
            )
        )
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", code):
        raise ValueError(said("write a code in small letters, digits and _, such as public_works."))
    return code


CauseClass = Annotated[str, AfterValidator(cause_class)]
# What pages and filings call a thing: one text, or one for each language.
_Text = Annotated[str, Field(pattern=r"^[^{}]+$")]
Name = _Text | Annotated[dict[str, _Text], Field(min_length=1)]
CustomerFigure = Literal["interruptions", "total_minutes", "longest_minutes"]


class GivenMajorEvents(Model):
    """A threshold [SAIDI minutes a day] or a list of days, used instead of a method."""

    threshold_minutes: PositiveFloat | dict[int, PositiveFloat] | None = None
    days: list[date] | None = None

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        if self.threshold_minutes is not None and self.days is not None:
            raise ValueError(said("give threshold_minutes or days, not both."))
        return self


class MajorEvents(GivenMajorEvents):
    method: Literal["2.5-beta", "critical-days", "none"] = "2.5-beta"
    excluded: bool = True  # from the reportable scope; `normalized` always leaves them out
    multiplier: Annotated[float, Field(gt=0, le=10)] | None = None
    not_counted: list[Exclusion] = Field(default_factory=list)  # among a critical day's outages

    @property
    def deviations(self) -> float:
        """How many standard deviations above the mean the threshold lies."""
        return self.multiplier or (3.0 if self.method == "critical-days" else 2.5)


class Label(Model):
    """How pages and filings name an index. Columns keep their own names and units."""

    name: str | None = None
    unit: Literal["hours", "per-100-customers"] | None = None


class CustomerLimit(Model):
    """The most that one customer may have in a period, in the reportable scope."""

    period: Literal["month", "quarter", "semester", "year", "rolling12"]
    zone: str | None = None
    interruptions: NonNegativeFloat | None = None
    total_minutes: NonNegativeFloat | None = None
    longest_minutes: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if (self.interruptions, self.total_minutes, self.longest_minutes) == (None, None, None):
            raise ValueError(said("give interruptions, total_minutes or longest_minutes."))
        return self


class Rulebook(Model):
    name: str
    sustained_over_minutes: NonNegativeFloat | None = None
    sustained_from_minutes: NonNegativeFloat | None = None
    judged_by: Literal["system", "zone"] = "system"  # whose days and limits are judged
    planned_weight: Annotated[float, Field(ge=0, le=1)] = 1
    exclusions: list[Exclusion] = Field(default_factory=list)
    own_exclusions: dict[Annotated[str, AfterValidator(_own_code)], Name] = Field(
        default_factory=dict
    )
    cause_names: dict[CauseClass, Name] = Field(default_factory=dict)
    cause_details: list[str] = Field(default_factory=list)  # attributes that refine the cause
    cause_aliases: dict[str, CauseClass] = Field(default_factory=dict)
    exclusion_aliases: dict[str, Exclusion] = Field(default_factory=dict)
    count_reinterruptions: bool = True
    tiu_sustained_only: bool = False
    year_starts_in_month: Annotated[int, Field(ge=1, le=12)] = 1
    customers_average: Literal["monthly", "opening-and-closing"] = "monthly"
    splits_minutes: bool = False  # among the months that an interruption spans
    sums_monthly_ratios: bool = False
    cemi_interruptions: PositiveInt = 3
    celid_single_hours: PositiveFloat = 4
    celid_total_hours: PositiveFloat = 6
    major_events: MajorEvents = Field(default_factory=MajorEvents)
    headline: Annotated[list[HeadlineIndex], Field(min_length=1)] = Field(
        default_factory=lambda: list(HEADLINE_INDICES)
    )
    decimal_mark: Literal[".", ","] | None = None  # in print; by default the language's own
    labels: dict[LabelledIndex, Label] = Field(default_factory=dict)
    limits: dict[LimitedIndex, PositiveFloat] = Field(default_factory=dict)
    customer_names: dict[CustomerFigure, str] = Field(default_factory=dict)
    customer_limits: list[CustomerLimit] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _own_codes_need_no_listing(cls, values: dict[str, Any]) -> dict[str, Any]:
        listed, own = values.get("exclusions"), values.get("own_exclusions")
        if isinstance(listed, list) and isinstance(own, dict):
            return values | {"exclusions": [code for code in listed if str(code) not in own]}
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problem := self.unknown_code(
            "exclusions", [*self.exclusions, *self.major_events.not_counted]
        ) or self.unknown_code(
            "exclusion_aliases", set(self.exclusion_aliases.values()) - {"none"}
        ):
            raise ValueError(problem)
        if self.sums_monthly_ratios and self.customers_average != "monthly":
            raise ValueError(
                said(
                    "sums_monthly_ratios divides each month by its own customers, so set"
                    ' customers_average = "monthly".'
                )
            )
        if (self.sustained_over_minutes is None) == (self.sustained_from_minutes is None):
            raise ValueError(
                said(
                    'set one of {names}, or take it from extends = "ieee-1366".',
                    names=each_of(_THRESHOLDS),
                )
            )
        for index, label in self.labels.items():
            fitting = {"minutes": "hours", "": "per-100-customers"}.get(INDICES[index].unit)
            if label.unit not in (None, fitting):
                raise ValueError(
                    said(
                        'labels.{index} cannot be shown in "{unit}".', index=index, unit=label.unit
                    )
                )
        return self

    def unknown_code(self, key: str, codes: Iterable[str]) -> str | None:
        """Say what is wrong, if one of the codes under a key is no exclusion."""
        known = (*EXCLUSIONS, *self.own_exclusions)
        if (code := min(set(codes).difference(known), default=None)) is None:
            return None
        return said(
            '{key}: "{code}" is no exclusion.{hint} Choose from {choices}, or declare it under'
            " [own_exclusions] in a rulebook.",
            key=key,
            code=code,
            hint=suggestion(code, known),
            choices=", ".join(known),
        )

    @property
    def excluded_codes(self) -> list[str]:
        """The codes that the reportable scope leaves out, the rulebook's own too."""
        return [*self.exclusions, *self.own_exclusions]

    @property
    def threshold(self) -> tuple[float, bool]:
        """The threshold in minutes, and whether an interruption of just that length is sustained."""
        return self.threshold_minutes, self.sustained_from_minutes is not None

    @property
    def threshold_basis(self) -> dict[str, Any]:
        """The rules that a major event threshold depends on. If they change, a filed one lapses."""
        rules = {"planned_weight", "year_starts_in_month", "major_events", "judged_by"}
        basis = self.model_dump(mode="json", include={*_THRESHOLDS, *rules})
        return basis | {"exclusions": self.excluded_codes}

    @property
    def threshold_minutes(self) -> float:
        return self.sustained_over_minutes or self.sustained_from_minutes or 0.0


def load_rulebook(name_or_file: str, folder: Path) -> Rulebook:
    """Load a built-in rulebook, or a file whose path is taken from the folder."""
    return checked(
        Rulebook,
        _values(name_or_file, folder, ()),
        said("The rulebook {name_or_file}", name_or_file=name_or_file),
    )


def _values(name: str, folder: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    path = (folder / name).resolve()
    if name.lower() in BUILT_IN:
        text = (
            files("relreport.domain").joinpath(f"rulebooks/{name.lower()}.toml").read_text("utf-8")
        )
        return tomllib.loads(text)
    if not path.is_file():
        raise InputError(
            said(
                'There is no rulebook "{name}".{hint} Give one of {choices}, or the path of a TOML file.',
                name=name,
                hint=suggestion(name, BUILT_IN),
                choices=", ".join(BUILT_IN),
            )
        )
    if path in extended_by:
        raise InputError(
            said("The rulebook {name} extends itself. Correct its `extends`.", name=name)
        )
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
