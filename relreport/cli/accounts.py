"""The command that manages the service's accounts."""

import sys
from typing import Literal

import typer

from relreport.base.errors import InputError
from relreport.cli.app import REQUIRED, Argument, Folder, Format, Option, command, workspace
from relreport.cli.output import show


@command(
    "Upkeep",
    Argument("action", Literal["add", "change", "remove", "list"], "What to do.", REQUIRED),
    Argument("name", str, "The account."),
    Option(
        "role",
        Literal["viewer", "analyst", "approver"],
        "Viewers read, analysts change, and approvers close periods and manage accounts.",
    ),
    Option("password_stdin", bool, "Read the password from the standard input, and ask for none."),
)
def user(
    action: str,
    name: str | None,
    role: str | None,
    password_stdin: bool,
    folder: Folder = None,
    form: Format = "table",
) -> None:
    """Add, change, remove or list the accounts of the service.

    Once there is one, every page and route but /healthz needs an account or the token. Without
    --role, `change` asks for a new password.

    relreport user add ana --role approver
    relreport user change ana
    relreport user list
    """
    if action != "list" and not name:
        raise InputError(f"Name the account, as in `relreport user {action} ana`.")
    if action == "add" and not role:
        raise InputError("Give the account a --role: viewer, analyst or approver.")
    password = None
    if password_stdin:
        password = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    elif action == "add" or (action == "change" and not role):
        if not sys.stdin.isatty():
            raise InputError("There is no terminal to ask for a password. Give --password-stdin.")
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    show(workspace(folder).user(action, name, role, password), form)
