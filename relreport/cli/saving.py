"""When a study is saved: if it is asked for, or its workspace is named."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import relreport
from relreport.cli.app import named_folder, workspace
from relreport.cli.output import say

Save = Annotated[
    bool | None,
    typer.Option(
        "--save/--no-save",
        help="Keep it for the site's Planning page. By default, if a workspace is named.",
        show_default=False,
    ),
]


def studier(folder: Path | None, save: bool | None) -> Any:
    """Return the workspace, whose studies are saved, or else the package, whose are not."""
    return workspace(folder) if _is_saved(folder, save) else relreport


def planner(folder: Path | None, save: bool | None, is_named: bool, as_given: bool) -> Any:
    """Return what plans. Any workspace is asked for its calibration, whether it saves or not."""
    from relreport.warehouse import store  # here, so that --help loads no library

    save = _is_saved(folder, save) if is_named else save is not False
    utility = workspace(folder)
    if is_named and not save and not store.is_workspace(utility.path):
        return relreport.plan
    return partial(utility.plan, as_given=as_given, save=save)


def _is_saved(folder: Path | None, save: bool | None) -> bool:
    from relreport.warehouse import store

    named = named_folder(folder)
    if save is None and named is not None:
        save = store.is_workspace(named)
        if not save:
            say(f"warning: there is no workspace at {named}, so this study is not saved.")
    return bool(save)
