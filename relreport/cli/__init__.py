"""The command line. Each command calls the `Workspace` method of its name."""

import io
import sys

# Importing a module registers its commands, so this is their order in --help.
from relreport.cli import job, data, record, figures, charts, filings, peers  # isort: skip  # noqa: F401
from relreport.cli import networks, model, planning, assets, accounts  # isort: skip  # noqa: F401
from relreport.base.errors import InputError, RelreportError
from relreport.cli.app import app
from relreport.cli.output import messages_shown, say

__all__ = ["app", "main"]


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would redirect in a legacy code page
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        with messages_shown():
            app(arguments, prog_name="relreport")
    except RelreportError as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
