"""Whether to save a study: yes with --save, and by default when a workspace is named."""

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
        help="Save it for the site's Planning page; the default if a workspace is named.",
    ),
]


def study_runner(folder: Path | None, save: bool | None) -> Any:
    """Return the workspace if the study is to be saved, else the `relreport` package.

    Both have a function for each study, with the same name and options.
    """
    return workspace(folder) if _is_saved(folder, save) else relreport


def planner(folder: Path | None, save: bool | None, has_network: bool, as_given: bool) -> Any:
    """Return the `plan` function to call.

    That is the workspace's if there is one, even with --no-save, since it holds the calibration.
    """
    from relreport.warehouse import store  # here, so that --help loads no library

    save = _is_saved(folder, save) if has_network else save is not False
    utility = workspace(folder)
    if has_network and not save and not store.is_workspace(utility.path):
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
