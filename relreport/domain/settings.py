"""A workspace's settings: `relreport.toml`, which people may also edit by hand."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import Field, PositiveFloat, field_validator, model_validator

from relreport.base import disk
from relreport.base.errors import InputError
from relreport.base.validation import Model, TimeZone, checked, read_text, read_toml
from relreport.domain.feeder_names import feeder_names
from relreport.domain.indices import LimitedIndex
from relreport.domain.reading import Layout
from relreport.domain.rulebook import (
    BUILT_IN,
    CauseClass,
    Exclusion,
    GivenMajorEvents,
    Rulebook,
    load_rulebook,
)

FILE_NAME = "relreport.toml"
DEFAULT_SOURCE = "main"
Style = Literal["months", "window", "changes", "rows"]
WHOLE_STYLES = ("months", "window")  # an export in these is the whole truth for its span


class Source(Model):
    """What the exports of one outage system mean. docs/accounting.md explains the styles."""

    style: Style | None = None
    cut_by: Literal["start", "end"] = "start"

    @model_validator(mode="after")
    def _cut_needs_a_span(self) -> Self:
        if self.cut_by == "end" and self.style not in WHOLE_STYLES:
            raise ValueError("--cut-by end goes with --style months or --style window.")
        return self


class Target(Model):
    """A yearly limit on reportable figures, for the system unless a zone or feeder is named."""

    index: LimitedIndex
    limit: PositiveFloat
    zone: str | None = None
    feeder: str | None = None
    year: int | None = None

    @model_validator(mode="after")
    def _one_group(self) -> Self:
        if self.zone and self.feeder:
            raise ValueError("a target is for a zone or for a feeder, not both.")
        return self


class Settings(Model):
    name: str = ""
    timezone: TimeZone | None = None
    rules: str = "ieee-1366"
    language: Literal["en", "es"] = "en"
    customers: Annotated[int, Field(gt=0, lt=10**10)] | None = None
    generated: bool = False  # demonstration data: every page and filing says so
    require_review: bool = False  # `close` refuses while a question bears on the period
    sources: dict[str, Source] = Field(default_factory=dict)
    retired_sources: list[str] = Field(default_factory=list)
    major_events: GivenMajorEvents | None = None
    feeder_aliases: dict[str, str] = Field(default_factory=dict)
    cause_aliases: dict[str, CauseClass] = Field(default_factory=dict)
    exclusion_aliases: dict[str, Exclusion | Literal["none"]] = Field(default_factory=dict)
    targets: list[Target] = Field(default_factory=list)
    layouts: list[Layout] = Field(default_factory=list)

    @field_validator("feeder_aliases")
    @classmethod
    def _no_circles(cls, aliases: dict[str, str]) -> dict[str, str]:
        feeder_names(aliases)
        return aliases

    def rulebook(self, root: Path) -> Rulebook:
        """Load the rulebook. A threshold or days given in the settings take the place of its own."""
        rules = load_rulebook(self.rules, root)
        if not self.major_events or not self.major_events.model_dump(exclude_none=True):
            return rules
        given = rules.major_events.model_copy(update=self.major_events.model_dump())
        return rules.model_copy(update={"major_events": given})

    def source(self, name: str, style: str | None = None, cut_by: str | None = None) -> Source:
        """Return a source's settings, with any options that are given in their place."""
        known = self.sources.get(name, Source())
        style = style or known.style
        cut_by = cut_by or (known.cut_by if style in WHOLE_STYLES else "start")
        return checked(Source, {"style": style, "cut_by": cut_by}, "The options")

    def with_source(self, name: str, style: str | None, cut_by: str | None) -> "Settings":
        if not style and not cut_by:
            return self
        sources = self.sources | {name: self.source(name, style, cut_by)}
        return self.model_copy(update={"sources": sources})

    def changed(self, **changes: Any) -> "Settings":
        return checked(Settings, self.model_dump() | changes, "The settings")


def load(root: Path) -> Settings:
    path = root / FILE_NAME
    values = read_toml(path) if path.exists() else {}
    if isinstance(values.get("customers"), float):  # 33.000 would pass for 33
        raise InputError(f"{path}: write `customers` with no mark for thousands, as 33000.")
    return checked(Settings, values, str(path))


def save(root: Path, settings: Settings) -> None:
    """Write the keys that differ from the file's, leaving its comments and order alone."""
    path = root / FILE_NAME
    before = load(root)
    if path.exists() and before == settings:
        return
    document = tomlkit.parse(read_text(path) if path.exists() else "")
    values = settings.model_dump(mode="json", exclude_defaults=True)
    for key in Settings.model_fields:
        if key not in values and getattr(before, key) != getattr(settings, key):
            document.remove(key)
        elif getattr(before, key) != getattr(settings, key):
            document[key] = values[key]
    disk.write_text(path, tomlkit.dumps(document))


def with_changes(root: Path, settings: Settings, changes: dict[str, Any], adopt: bool) -> Settings:
    """Apply a command's options. Only with `adopt` is a rulebook file taken into the workspace."""
    changed = settings.changed(**changes)
    if "rules" not in changes:
        return changed
    load_rulebook(changed.rules, Path.cwd())
    return changed.changed(rules=_adopt_rulebook(root, changed.rules)) if adopt else changed


def rulebook_text(rules: Rulebook) -> str:
    return tomlkit.dumps(rules.model_dump(mode="json", exclude_none=True))


def _adopt_rulebook(root: Path, name_or_file: str) -> str:
    """Return the `rules` setting for a rulebook, copying a user's own into the workspace.

    The copy has `extends` worked out, so a backup is whole and an upgrade cannot move it.
    """
    if name_or_file.lower() in BUILT_IN:
        return name_or_file.lower()
    rules = load_rulebook(name_or_file, Path.cwd())
    text = rulebook_text(rules)
    digest = hashlib.sha256(text.encode()).hexdigest()[:8]
    copy = f"rulebooks/{Path(name_or_file).stem}-{digest}.toml"
    disk.write_text(root / copy, text)
    return copy
