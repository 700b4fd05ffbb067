"""The Typer application, the options that its commands share, and how to declare more."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_origin

import typer

from relreport import __version__
from relreport.base.errors import InputError, option_of
from relreport.base.languages import Language
from relreport.cli import help_format, numbers

if TYPE_CHECKING:
    from relreport.workspace import Workspace

app = typer.Typer(
    cls=help_format.Group,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
Command = Callable[..., None]
Folder = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        "-w",
        metavar="DIR",
        help="The utility's folder; by default RELREPORT_WORKSPACE or ./workspace.",
    ),
]
Format = Annotated[
    Literal["table", "csv", "json"],
    typer.Option("--format", help="CSV and JSON have every column, unrounded."),
]
REQUIRED = inspect.Parameter.empty  # as an option's default
_PAIRED = ("map", "set", "where")  # repeated NAME=VALUE options, passed on as dictionaries
_before_command: dict[str, Path | None] = {}  # a --workspace given before the command's name


def _print_version(asked: bool) -> None:
    if asked:
        print(f"relreport {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    folder: Folder = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Reliability indices, filings and model validation from a utility's outage log.

    Each command has its own --help.

    relreport demo
    relreport run outages.xlsx --customers 33924 --timezone America/Mexico_City
    """
    _before_command["folder"] = folder


def workspace(folder: Path | None) -> "Workspace":
    from relreport.workspace import Workspace  # here, so that --help loads no library

    return Workspace(named_folder(folder))


def named_folder(folder: Path | None) -> Path | None:
    """Return the --workspace given after the command's name or before it, if any."""
    return folder or _before_command.get("folder")


@dataclass(frozen=True)
class Option:
    """A command's option. Its `name` is that of the library's parameter that receives it."""

    name: str
    kind: Any
    help: str
    default: Any = None
    metavar: str | None = None
    flag: str | None = None  # if it is not the name with dashes
    section: str | None = None  # its heading in --help
    min: float | None = None
    max: float | None = None
    completions: Callable[[], list[str]] | None = None

    def for_typer(self) -> Any:
        return typer.Option(
            self.flag or option_of(self.name),
            help=self.help,
            metavar=self.metavar,
            min=self.min,
            max=self.max,
            rich_help_panel=self.section,
            autocompletion=self.completions,
        )

    def parameter(self) -> inspect.Parameter:
        return inspect.Parameter(
            self.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if self.kind is bool else self.default,
            annotation=Annotated[self.kind, self.for_typer()],
        )


class Argument(Option):
    """An option that is given by position."""

    def for_typer(self) -> Any:
        return typer.Argument(help=self.help, metavar=self.metavar)


def command(section: str, *options: Option) -> Callable[[Command], Command]:
    """Register a command with these options, under this heading of `relreport --help`.

    The function receives each option by name, or in `**options` to hand on to the library. Its
    other parameters, such as `Folder` and `Format`, declare themselves in Typer's usual way.
    """

    def register(function: Command) -> Command:
        @wraps(function)
        def called(**values: Any) -> None:
            for each in options:
                if get_origin(each.kind) is list:  # Typer gives None for no values
                    values[each.name] = values[each.name] or []
                if each.name in _PAIRED:
                    flag = option_of(each.name)
                    values[each.name] = pairs(values[each.name], flag, str(each.metavar))
            function(**values)

        parameters = {each.name: each.parameter() for each in options}
        for name, own in inspect.signature(function).parameters.items():
            if own.kind is not own.VAR_KEYWORD:
                parameters.setdefault(name, own.replace(kind=own.KEYWORD_ONLY))
        called.__signature__ = inspect.Signature([*parameters.values()])  # type: ignore[attr-defined]
        called.__annotations__ = {name: each.annotation for name, each in parameters.items()}
        return app.command(cls=numbers.Command, rich_help_panel=section)(called)

    return register


def pairs(texts: list[str], option: str, form: str) -> dict[str, str]:
    """Parse the values of a repeated option such as --map FIELD=COLUMN."""
    found = {}
    for text in texts:
        key, sign, value = text.partition("=")
        if not sign:
            raise InputError(f'{option} "{text}" lacks its "=". Write {option} {form}.')
        found[key.strip()] = value.strip()
    return found


def _zones() -> list[str]:
    from zoneinfo import available_timezones

    return sorted(available_timezones())


def _rulebooks() -> list[str]:
    from relreport.domain.rulebook import BUILT_IN

    return list(BUILT_IN)


SCOPE = Option(
    "scope",
    Literal["all", "unplanned", "normalized", "reportable"],
    "normalized is unplanned, less major event days; reportable follows the rulebook.",
    "all",
)
WHERE = Option("where", list[str], "Only rows with this value. Repeatable.", metavar="COLUMN=VALUE")
CLUSTER = Option(
    "cluster",
    str,
    "Share the work among a Dask cluster's workers, or this machine's cores.",
    metavar="ADDRESS|local",
)
_setting = partial(Option, section="Settings (remembered)")
_reading = partial(Option, section="Reading (remembered for files with the same header)")
_this_file = partial(Option, section="This file only")
_ZONE: dict[str, Any] = {"metavar": "ZONE", "completions": _zones}
SETTINGS = [
    _setting("name", str, "The utility's name, for pages and filings."),
    _setting("timezone", str, "The utility's time zone, such as America/Mexico_City.", **_ZONE),
    _setting(
        "rules",
        str,
        "The rulebook: ieee-1366, mexico, aneel, ofgem, aer, or a TOML file.",
        metavar="NAME|FILE",
        completions=_rulebooks,
    ),
    _setting("language", Language, "The language of pages and filings."),
    _setting("customers", int, "Customers served by the whole system."),
]
READING = [
    _reading(
        "kind",
        Literal["outages", "customers", "predictions", "totals", "causes"],
        "What the table holds.",
    ),
    _reading(
        "map",
        list[str],
        "Read a field from this column, or from A+B; FIELD= alone leaves it unread. Repeatable.",
        metavar="FIELD=COLUMN",
    ),
    _reading("keep", list[str], "Keep this column as an attribute. Repeatable.", metavar="COLUMN"),
    _reading("drop", list[str], "Neither read nor keep this column. Repeatable.", metavar="COLUMN"),
    _reading(
        "counts_of",
        Literal["system", "zone", "substation", "feeder"],
        "Whose customers a log's column of customers served counts.",
    ),
    _reading("sheet", str, "The sheet of a workbook, or the file within a zip."),
    _reading("day_first", bool, "01/02/2025 is 1 February."),
    _reading("month_first", bool, "01/02/2025 is January 2."),
    _reading("year_first", bool, "25/02/01 is 1 February 2025."),
    _reading("decimal", Literal[".", ","], "The decimal mark: a point or a comma.", metavar="MARK"),
    _reading("encoding", str, "The text encoding, such as utf-8, cp1252 or cp850."),
    _reading("source_timezone", str, "The file's time zone, if not the utility's.", **_ZONE),
    _reading(
        "drop_duplicates",
        bool | None,
        "Skip rows that repeat an earlier row, at most but for an extract date or seconds."
        " In totals and predictions, also those that differ only in unread columns.",
        flag="--drop-duplicates/--keep-duplicates",
    ),
    _this_file(
        "covers", str, "The months or days that the file covers.", metavar="2024-01..2024-12"
    ),
]
_styling = partial(Option, section="Export style (remembered for the source)")
STYLE = [
    _styling("source", str, "The system or district that it comes from, if there are several."),
    _styling(
        "style",
        Literal["months", "window", "changes", "rows"],
        "What an export holds: whole months, the last so many days, the outages that changed, or"
        " single steps.",
    ),
    _styling(
        "cut_by",
        Literal["start", "end"],
        "Whether an export's months or days are those of the start or of the restoration.",
    ),
]
USER = Option("user", str, "Who does it, for the journal; by default the login name.")
REASON = Option("reason", str, "Why, for the journal.", "")
LANGUAGE = Option("language", Language, "By default, as in the settings.")
INGEST = [
    Argument(
        "files",
        list[Path],
        "Outage logs, customer counts, earlier totals, predictions and cause codes; or folders or zips of them.",
        metavar="FILE",
    ),
    CLUSTER,
    *SETTINGS,
    *READING,
    Option("network", Path, "Store this network as a new version.", metavar="DIR"),
    *STYLE,
    USER,
    _this_file(
        "exported_at",
        str,
        "When it was exported, so that it undoes no newer one.",
        metavar="DAY|TIME",
    ),
    _this_file("as_of", str, "The month from which its customer counts hold.", metavar="MONTH"),
    _this_file("supersedes", str, "An earlier file, all of which it replaces.", metavar="FILE"),
    _this_file("replace", bool, "Replace all stored rows of its source and months."),
    _this_file("strict", bool, "Refuse the file if any row is bad."),
    _this_file("accept_rejects", bool, "Store the file's good rows, however many are bad."),
]


def reading_options(*names: str) -> list[Option]:
    """Return the named settings and reading options, for a command that does not remember them."""
    chosen = [option for option in (*SETTINGS, *READING) if option.name in names]
    return [replace(option, section="Reading") for option in chosen]
