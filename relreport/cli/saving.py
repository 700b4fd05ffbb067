"""When a study is saved: if it is asked for, or its workspace is named."""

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
        help="Keep it for the site's Planning page. By default, if -w or its network is used.",
        show_default=False,
    ),
]


def studier(folder: Path | None, save: bool | None) -> Any:
    """Return the workspace, whose studies are saved, or else the package, whose are not."""
    from relreport.warehouse import store  # here, so that --help loads no library

    named = named_folder(folder)
    if save is None and named is not None:
        save = store.is_workspace(named)
        if not save:
            say(f"warning: there is no workspace at {named}, so this study is not saved.")
    return workspace(folder) if save else relreport
