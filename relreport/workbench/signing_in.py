"""Signing in and out, and the accounts."""

from fastapi.responses import RedirectResponse, Response

from relreport.base.errors import InputError
from relreport.service import accounts
from relreport.service.accounts import Role
from relreport.service.guard import client_address
from relreport.workbench.declarations import Done, Given, action, page
from relreport.workbench.visit import Visit


@page("login", None)
def login_page(visit: Visit) -> Response:
    if visit.visitor.has_account or not accounts.load(visit.root):
        return RedirectResponse("./", 303)
    return visit.page("login", onward=visit.query.get("next") or "./")


class Login(Given):
    name: str
    password: str


@action("login", None, has_api=False, takes_turns=False)
def login(visit: Visit, given: Login) -> Done:
    address = client_address(visit.request)
    return Done(signs_in=visit.guard.sessions.account_with(given.name, given.password, address))


@action("logout", "viewer", has_api=False, takes_turns=False)
def logout(visit: Visit, given: Given) -> Done:
    visit.guard.end_session(visit.request)
    return Done(next="login")


@page("account", "viewer")
def own_account(visit: Visit) -> Response:
    return visit.page("account", shortest=accounts.SHORTEST_PASSWORD)


class NewPassword(Given):
    password: str
    new_password: str


@action("password", "viewer", takes_turns=False)
def change_password(visit: Visit, given: NewPassword) -> Done:
    """Change one's own password, which ends one's other sessions."""
    name = visit.user or ""
    visit.guard.sessions.account_with(name, given.password, client_address(visit.request))
    visit.workspace.user("change", name, password=given.new_password)
    account = accounts.load(visit.root)[accounts.key_of(name)]
    return Done(notes=[visit.words("done.saved")], signs_in=account)


class NewAccount(Given):
    name: str
    role: Role
    password: str


@action("user-add", "approver")
def add_account(visit: Visit, given: NewAccount) -> Done:
    """Add an account. The first must be an approver's, and a browser is signed in to it."""
    is_first = not accounts.load(visit.root)
    if is_first and given.role != "approver":
        raise InputError(visit.words("accounts.first"))
    rows = visit.workspace.user("add", given.name, given.role, given.password, visit.user)
    added = accounts.load(visit.root)[accounts.key_of(given.name)]
    return Done(rows, [visit.words("done.saved")], signs_in=added if is_first else None)


class Named(Given):
    name: str


class ChangedAccount(Named):
    role: Role | None = None
    password: str | None = None


@action("user-change", "approver")
def change_account(visit: Visit, given: ChangedAccount) -> Done:
    """Give an account another role or password."""
    if given.role not in (None, "approver"):
        _require_another_approver(visit, given.name)
    rows = visit.workspace.user("change", given.name, given.role, given.password)
    return Done(rows, [visit.words("done.saved")])


@action("user-remove", "approver")
def remove_account(visit: Visit, given: Named) -> Done:
    """Remove an account, which ends its sessions."""
    _require_another_approver(visit, given.name)
    return Done(visit.workspace.user("remove", given.name), [visit.words("done.saved")])


def _require_another_approver(visit: Visit, name: str) -> None:
    approvers = {key for key, each in accounts.load(visit.root).items() if each.role == "approver"}
    if approvers == {accounts.key_of(name)}:
        raise InputError(visit.words("accounts.last"))
