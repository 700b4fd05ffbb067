"""The application, and the options that commands share."""

import inspect
from collections.abc import Callable
from copy import copy
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

from relreport import __version__
from relreport.base.errors import InputError, option_of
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
        help="The utility's folder: else RELREPORT_WORKSPACE, else ./workspace.",
    ),
]
Format = Annotated[
    Literal["table", "csv", "json"],
    typer.Option("--format", help="CSV and JSON have every column, unrounded."),
]
Scope = Annotated[
    Literal["all", "unplanned", "normalized", "reportable"],
    typer.Option(
        help="normalized: unplanned, without major event days. reportable: by the rulebook."
    ),
]
Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="FILE", help="Outage logs, customer counts and predictions."),
]
Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS|local",
        help="Share the work among a Dask cluster's workers, or this machine's cores.",
    ),
]
_before_command: dict[str, Path | None] = {}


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


def command(section: str, name: str | None = None) -> Callable[[Command], Command]:
    return app.command(name, cls=numbers.Command, rich_help_panel=section)


def workspace(folder: Path | None) -> "Workspace":
    from relreport.workspace import Workspace  # here, so that --help loads no library

    return Workspace(named_folder(folder))


def named_folder(folder: Path | None) -> Path | None:
    return folder or _before_command.get("folder")


def _option(
    name: str, kind: Any, panel: str, text: str, *flags: str, **more: Any
) -> inspect.Parameter:
    flags = flags or (option_of(name),)
    annotation = Annotated[kind, typer.Option(*flags, help=text, rich_help_panel=panel, **more)]
    default = False if kind is bool else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _zones() -> list[str]:
    from zoneinfo import available_timezones

    return sorted(available_timezones())


def _rulebooks() -> list[str]:
    from relreport.domain.rulebook import BUILT_IN

    return list(BUILT_IN)


_KEPT, _READING, _PLACING = (
    "Settings (remembered)",
    "Reading (remembered for this header)",
    "This file only",
)
SETTINGS = [
    _option("name", str | None, _KEPT, "The utility's name, for pages and filings."),
    _option(
        "timezone",
        str | None,
        _KEPT,
        "The utility's zone, such as America/Mexico_City.",
        metavar="ZONE",
        autocompletion=_zones,
    ),
    _option(
        "rules",
        str | None,
        _KEPT,
        "ieee-1366, mexico, aneel, ofgem, aer, or a TOML file.",
        metavar="NAME|FILE",
        autocompletion=_rulebooks,
    ),
    _option("language", Literal["en", "es"] | None, _KEPT, "Of pages and filings."),
    _option("customers", int | None, _KEPT, "Customers served by the whole system."),
]
READING = [
    _option(
        "kind",
        Literal["outages", "customers", "predictions"] | None,
        _READING,
        "What the table holds.",
    ),
    _option(
        "map",
        list[str] | None,
        _READING,
        "The column that holds a field; FIELD= reads none. Repeatable.",
        metavar="FIELD=COLUMN",
    ),
    _option("sheet", str | None, _READING, "The sheet of a workbook, or the file of a zip."),
    _option("day_first", bool, _READING, "01/02/2025 is 1 February."),
    _option("month_first", bool, _READING, "01/02/2025 is January 2."),
    _option("year_first", bool, _READING, "25/02/01 is 1 February 2025."),
    _option(
        "decimal",
        Literal[".", ","] | None,
        _READING,
        "The decimal mark: a point or a comma.",
        metavar="MARK",
    ),
    _option("encoding", str | None, _READING, "Such as utf-8, cp1252 or cp850."),
    _option(
        "source_timezone",
        str | None,
        _READING,
        "The zone of the file's times, if not the utility's.",
        metavar="ZONE",
        autocompletion=_zones,
    ),
    _option(
        "drop_duplicates",
        bool | None,
        _READING,
        "Skip rows that repeat an earlier row exactly.",
        "--drop-duplicates/--keep-duplicates",
    ),
    _option(
        "covers", str | None, _PLACING, "The months that it stands for.", metavar="2024-01..2024-12"
    ),
]
PLACING = [
    _option(
        "network",
        Path | None,
        "The model",
        "Store this network, as the next version.",
        metavar="DIR",
    ),
    _option(
        "source",
        str | None,
        _PLACING,
        "The system or district that it comes from, if there are several.",
    ),
    _option(
        "supersedes",
        str | None,
        _PLACING,
        "Put it wholly in an earlier file's place.",
        metavar="FILE",
    ),
    _option("replace", bool, _PLACING, "Make it the whole truth, for its source and months."),
    _option("strict", bool, _PLACING, "Refuse it if any row is bad."),
]


def unremembered(*options: inspect.Parameter) -> list[inspect.Parameter]:
    """Return options under a heading that does not say that they are remembered."""
    copies = []
    for option in options:
        kind, info = get_args(option.annotation)
        info = copy(info)
        info.rich_help_panel = "Reading"
        copies.append(option.replace(annotation=Annotated[kind, info]))
    return copies


def with_options(*shared: inspect.Parameter) -> Callable[[Command], Command]:
    """Declare shared options in place of a command's **options."""

    def declare(function: Command) -> Command:
        @wraps(function)
        def called(**values: Any) -> None:
            if "map" in values:
                values["map"] = pairs(values["map"] or [], "--map", "FIELD=COLUMN")
            function(**values)

        own = list(inspect.signature(function).parameters.values())[:-1]
        called.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        called.__annotations__ = {p.name: p.annotation for p in (*own, *shared)}
        return called

    return declare


def pairs(texts: list[str], option: str, form: str) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f'{option} "{text}" lacks its "=". Write {option} {form}.')
    return {field.strip(): column.strip() for field, _, column in (t.partition("=") for t in texts)}
