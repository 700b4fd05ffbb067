"""A workspace's settings: `relreport.toml`, which people may also edit by hand."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import tomlkit
from pydantic import Field, PositiveFloat, field_validator, model_validator

from relreport.base import disk
from relreport.base.errors import InputError, quoted, suggestion
from relreport.base.languages import Language
from relreport.base.messages import said
from relreport.base.validation import Model, TimeZone, checked, known_keys, read_text, read_toml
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
CsvForm = Literal["plain", "excel"]
CSV_FORMS: tuple[str, ...] = get_args(CsvForm)
# The sections of a filing's PDF that may be chosen, in their usual order.
SECTIONS = (
    *("trend", "peers", "scopes", "left_out", "major_days", "causes", "largest", "zones", "worst"),
    *("repeated", "feeders", "further", "eia861", "quality", "inputs"),
)
_ALWAYS_PRINTED = ("summary", "targets", "commentary", "signatures", "decisions", "questions")


class ExportStyle(Model):
    """What the exports of one outage system mean. docs/accounting.md explains the styles."""

    style: Style | None = None
    cut_by: Literal["start", "end"] = "start"

    @model_validator(mode="after")
    def _cut_needs_a_span(self) -> Self:
        if self.cut_by == "end" and self.style not in WHOLE_STYLES:
            raise ValueError(said("--cut-by end goes with --style months or --style window."))
        return self


class Source(ExportStyle):
    """One outage system. With a `query`, it is a database to pull from: see docs/databases.md."""

    url_env: str | None = None
    query: str | None = None
    changed: str | None = None
    every_minutes: PositiveFloat = 15
    overlap_minutes: Annotated[float, Field(ge=0, le=525_600)] = 120
    timeout_minutes: Annotated[float, Field(gt=0, le=1_440)] = 30

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        return known_keys(cls, values, "[sources.NAME]")

    @field_validator("url_env")
    @classmethod
    def _is_a_name(cls, name: str | None) -> str | None:
        if name is not None and not name.isidentifier():  # what was found may be the URL itself
            raise ValueError(
                said(
                    "give the name of an environment variable, such as OMS_DATABASE_URL. The URL"
                    " goes into that variable, so that its password stays out of this file."
                )
            )
        return name

    @model_validator(mode="after")
    def _whole_database(self) -> Self:
        if bool(self.url_env) != bool(self.query):
            raise ValueError(said("a database source needs both `url_env` and `query`."))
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
            raise ValueError(said("a target is for a zone or for a feeder, not both."))
        return self


class FilingSettings(Model):
    """How filings look, and who signs them. Paths are taken from the workspace's folder."""

    logo: str = ""
    paper: Literal["letter", "a4"] = "letter"
    sections: list[str] | None = None  # by default, all
    prepared_by: Annotated[str, Field(max_length=200)] = ""
    approved_by: Annotated[str, Field(max_length=200)] = ""
    template: str = ""
    csv: CsvForm = "plain"

    @property
    def presentation(self) -> dict[str, Any]:
        """The settings that a filing's content holds. Its logo and template go beside it."""
        return self.model_dump(include={"paper", "sections", "prepared_by", "approved_by"})

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        return known_keys(cls, values, "[filing]")

    @field_validator("paper", mode="before")
    @classmethod
    def _any_case(cls, paper: object) -> object:
        return paper.lower().removeprefix("us-") if isinstance(paper, str) else paper

    @field_validator("logo", "template")
    @classmethod
    def _no_escapes(cls, path: str) -> str:
        if not path.isprintable():  # in double quotes, TOML reads the \t of C:\temp as a tab
            raise ValueError(
                said("write the path with / in place of \\, or between single quotes.")
            )
        return path

    @field_validator("sections")
    @classmethod
    def _known_sections(cls, names: list[str] | None) -> list[str] | None:
        for name in names or ():
            if name not in (*SECTIONS, *_ALWAYS_PRINTED):
                raise ValueError(
                    said(
                        'there is no section "{name}".{hint} Choose from: {choices}.',
                        name=name,
                        hint=suggestion(name, SECTIONS),
                        choices=", ".join(SECTIONS),
                    )
                )
        return names


class Settings(Model):
    name: str = ""
    timezone: TimeZone | None = None
    rules: str = "ieee-1366"
    language: Language = "en"
    currency: str | None = None  # an ISO 4217 code, for showing money; nothing is converted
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
    filing: FilingSettings = Field(default_factory=FilingSettings)
    layouts: list[Layout] = Field(default_factory=list)

    @field_validator("currency")
    @classmethod
    def _known_currency(cls, given: str | None) -> str | None:
        if not given or not (code := given.strip().upper()):
            return None
        from babel.numbers import is_currency

        if not is_currency(code):
            raise ValueError(
                said(
                    '"{code}" is no currency. Give its three letters, such as USD, MXN or BRL.',
                    code=given,
                )
            )
        return code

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

    def source(self, name: str, style: str | None = None, cut_by: str | None = None) -> ExportStyle:
        """Return a source's export style, with any options that are given in their place."""
        known = self.sources.get(name, Source())
        style = style or known.style
        cut_by = cut_by or (known.cut_by if style in WHOLE_STYLES else "start")
        return checked(ExportStyle, {"style": style, "cut_by": cut_by}, said("The options"))

    def with_source(self, name: str, style: str | None, cut_by: str | None) -> "Settings":
        if not style and not cut_by:
            return self
        styled = self.source(name, style, cut_by).model_dump()
        source = self.sources.get(name, Source()).model_copy(update=styled)
        return self.model_copy(update={"sources": self.sources | {name: source}})

    @property
    def database_sources(self) -> dict[str, Source]:
        """The sources that are pulled from a database, but for the retired ones."""
        return {
            name: source
            for name, source in self.sources.items()
            if source.query and name not in self.retired_sources
        }

    def database_source(self, name: str) -> Source:
        if name in self.sources and self.sources[name].query:
            return self.sources[name]
        raise InputError(
            said(
                'There is no database source "{source}". Give it a `url_env` and a `query` under'
                " [sources.{source}] in relreport.toml. The database sources are: {names}.",
                source=name,
                names=quoted(self.database_sources) or "-",
            )
        )

    def changed(self, **changes: Any) -> "Settings":
        return checked(Settings, self.model_dump() | changes, said("The settings"))


def load(root: Path) -> Settings:
    path = root / FILE_NAME
    values = read_toml(path) if path.exists() else {}
    if isinstance(values.get("customers"), float):  # 33.000 would pass for 33
        raise InputError(
            said("{path}: write `customers` with no mark for thousands, as 33000.", path=path)
        )
    return checked(Settings, values, str(path))


def save(root: Path, settings: Settings, loaded: Settings | None = None) -> None:
    """Write what a command has changed since it `loaded` the settings, and nothing else.

    The file keeps its comments, its order, and any edit that was made meanwhile.
    """
    path = root / FILE_NAME
    if path.exists() and settings == loaded:
        return
    present = _written(load(root))
    merged = _merged(_written(loaded or Settings()), _written(settings), present)
    if path.exists() and merged == present:
        return
    present, merged = _with_layouts_listed(present), _with_layouts_listed(merged)
    checked(Settings, merged, str(path))
    document = tomlkit.parse(read_text(path) if path.exists() else "")
    _update(document, present, merged)
    disk.write_text(path, tomlkit.dumps(document))


def _written(settings: Settings) -> dict[str, Any]:
    """Return the values that the file has to hold, with the layouts by their header."""
    values = settings.model_dump(mode="json", exclude_defaults=True)
    return values | {"layouts": {str(each["header"]): each for each in values.get("layouts", [])}}


def _with_layouts_listed(values: dict[str, Any]) -> dict[str, Any]:
    listed = values | {"layouts": list(values["layouts"].values())}
    return {key: value for key, value in listed.items() if key != "layouts" or value}


def _merged(loaded: Any, ours: Any, edited: Any) -> Any:
    """Merge two sets of changes key by key. Where both changed a value, the edit stands."""
    if edited == loaded:
        return ours
    if not (isinstance(ours, dict) and isinstance(edited, dict)):
        return edited
    values = {
        key: _merged((loaded or {}).get(key), ours.get(key), edited.get(key))
        for key in edited | ours
    }
    return {key: value for key, value in values.items() if value is not None}


def _update(table: Any, present: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Change a TOML table only where its values differ from those wanted."""
    for key in present | wanted:
        old, new = present.get(key), wanted.get(key)
        if new is None:
            table.pop(key, None)
        elif isinstance(old, dict) and isinstance(new, dict) and key in table:
            _update(table[key], old, new)
        elif old != new:
            table[key] = new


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
