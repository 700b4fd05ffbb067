"""The input of every stage: a workspace, with any files and options that the user gave."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypedDict

from relreport.base.disk import PathLike, workspace_folder
from relreport.base.errors import InputError, suggestion
from relreport.base.messages import said
from relreport.base.parallel import Mapper
from relreport.base.validation import checked
from relreport.domain.reading import ReadOptions
from relreport.intake.advice import laid_over
from relreport.intake.refusals import argument, written
from relreport.warehouse.ingest import FileOptions


class SettingsOptions(TypedDict, total=False):
    """The options that are saved in relreport.toml."""

    name: str | None
    timezone: str | None
    rules: PathLike | None
    language: str | None
    customers: int | None


class InitOptions(SettingsOptions, total=False):
    """The options of `init`: those, and what the exports of a source mean."""

    source: str | None
    style: str | None
    cut_by: str | None


class PullOptions(TypedDict, total=False):
    """The options of `pull`, which a file takes too."""

    kind: str | None
    map: Mapping[str, str] | None
    keep: Sequence[str] | str | None
    drop: Sequence[str] | str | None
    counts_of: str | None
    day_first: bool
    month_first: bool
    year_first: bool
    decimal: str | None
    source_timezone: str | None
    drop_duplicates: bool | None
    accept_rejects: bool
    user: str | None


class Options(InitOptions, PullOptions, total=False):
    """The options of `inspect`, `ingest` and `run`, named as on the command line."""

    sheet: str | None
    encoding: str | None
    covers: str | None
    exported_at: str | datetime | None
    as_of: str | None
    supersedes: PathLike | None
    replace: bool
    strict: bool
    network: PathLike | None


@dataclass(frozen=True)
class Request:
    """A workspace, the files to ingest in order, and the checked options."""

    root: Path
    files: list[Path] = field(default_factory=list)
    changes: dict[str, Any] = field(default_factory=dict)  # to the settings
    reading: ReadOptions = field(default_factory=ReadOptions)
    placing: FileOptions = field(default_factory=FileOptions)
    network: Path | None = None
    user: str | None = None
    mapper: Mapper = map
    command: str = "ingest"  # with `options`, what the user would type to do it again
    options: dict[str, Any] = field(default_factory=dict)
    named_root: Path | None = None  # the user's workspace, if `root` is a copy of it

    def command_for(self, path: Path, more: dict[str, Any]) -> str:
        """Write the command that takes in one file, with further options."""
        options = {
            name: value
            for name, value in self.options.items()
            if not name.endswith("_first") and value is not None
        }
        if (root := self.named_root or self.root) != workspace_folder(None):
            options["workspace"] = root
        return f"relreport {self.command} {argument(str(path))} {written(laid_over(options, more))}"


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that were given, with paths and times as text. An unknown name is an error."""
    known = Options.__annotations__
    for name in options.keys() - known.keys():
        raise TypeError(f"There is no option {name!r}.{suggestion(name, known)}")
    given = {name: value for name, value in options.items() if value is not None}
    given |= {n: v.isoformat() for n, v in given.items() if isinstance(v, date)}
    return given | {n: os.fspath(v) for n, v in given.items() if isinstance(v, os.PathLike)}


def request_for(root: Path, files: Iterable[str], options: Mapping[str, Any]) -> Request:
    """Check the options, and sort them by what they concern."""
    given = plain_options(options)
    orders = [f"{part}-first" for part in ("day", "month", "year") if given.get(f"{part}_first")]
    if orders[1:]:
        raise InputError(
            said(
                "Give only one of --{order} and --{other_order}.",
                order=orders[0],
                other_order=orders[1],
            )
        )
    if given.get("strict") and given.get("accept_rejects"):
        raise InputError(said("Give only one of --strict and --accept-rejects."))
    given |= {name: [given[name]] for name in ("keep", "drop") if isinstance(given.get(name), str)}
    if both := set(given.get("keep", ())) & set(given.get("drop", ())):
        raise InputError(said('Give only one of --keep and --drop for "{name}".', name=both.pop()))
    given["date_order"] = orders[0] if orders else None

    def part(names: Iterable[str]) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    return Request(
        root,
        [Path(file) for file in files],
        part(SettingsOptions.__annotations__),
        checked(ReadOptions, part(ReadOptions.model_fields), said("The options")),
        checked(FileOptions, part(FileOptions.model_fields), said("The options")),
        Path(given["network"]) if "network" in given else None,
        given.get("user"),
        options=given,
    )
