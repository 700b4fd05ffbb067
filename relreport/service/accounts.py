"""The accounts of a workspace, kept in accounts.json with their passwords' Argon2 hashes."""

import json
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Literal, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import TypeAdapter, ValidationError

from relreport.base import disk
from relreport.base.errors import InputError, RelreportError, require_choice, suggestion
from relreport.base.messages import said
from relreport.base.validation import Model
from relreport.warehouse.store import holding

FILE_NAME = "accounts.json"
Role = Literal["viewer", "analyst", "approver"]  # each may do what those before it may
ROLES: tuple[Role, ...] = get_args(Role)
TOKEN_USER = "token"  # under this name the journal has what was done with the token
SHORTEST_PASSWORD, _LONGEST_PASSWORD, _LONGEST_NAME = 8, 1024, 60
_HASHER = PasswordHasher()


class Account(Model):
    name: str
    role: Role
    password_hash: str
    added_at: str
    added_by: str


def key_of(name: str) -> str:
    """Return a name without the differences that do not tell two accounts apart."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def load(root: Path) -> dict[str, Account]:
    """Return the accounts by their names' keys. A file that cannot be read lets nobody in."""
    path = root / FILE_NAME
    try:
        listed = TypeAdapter(list[Account]).validate_json(path.read_bytes())
    except FileNotFoundError:
        return {}
    except (OSError, ValidationError):
        text = said(
            "{path} cannot be read. Restore it from a backup, or delete it and add the accounts again.",
            path=str(path),
        )
        raise RelreportError(text) from None
    return {key_of(each.name): each for each in listed}


def is_password_of(account: Account | None, password: str) -> bool:
    """Check a password. It takes as long where there is no such account."""
    try:
        _HASHER.verify(account.password_hash if account else _nobodys_hash(), _normal(password))
    except (VerificationError, InvalidHashError):
        return False
    return account is not None


def add(root: Path, name: str, role: str | None, password: str | None, user: str) -> None:
    name = " ".join(name.split())
    is_plain = name.isprintable() and ":" not in name and key_of(name) != TOKEN_USER
    if not is_plain or not 0 < len(name) <= _LONGEST_NAME:
        text = said(
            'An account needs a name of up to {most} letters, with no colon, other than "token".',
            most=_LONGEST_NAME,
        )
        raise InputError(text)
    require_choice("--role", role or "", ROLES)
    values = {"name": name, "role": role, "password_hash": _hashed(password or "")}
    added = {"added_at": datetime.now(UTC).isoformat(timespec="seconds"), "added_by": user}
    with _changing(root) as accounts:
        if key_of(name) in accounts:
            raise InputError(said('There is an account "{name}" already.', name=name))
        accounts[key_of(name)] = Account.model_validate(values | added)


def change(root: Path, name: str, role: str | None, password: str | None) -> None:
    """Give an account another role or password. A new password ends its sessions."""
    require_choice("--role", role or "viewer", ROLES)
    update = {"role": role, "password_hash": None if password is None else _hashed(password)}
    with _changing(root) as accounts:
        account = _named(accounts, name)
        accounts[key_of(name)] = account.model_copy(update={k: v for k, v in update.items() if v})


def remove(root: Path, name: str) -> None:
    with _changing(root) as accounts:
        del accounts[key_of(_named(accounts, name).name)]


def _named(accounts: dict[str, Account], name: str) -> Account:
    if key_of(name) not in accounts:
        names = [each.name for each in accounts.values()]
        raise InputError(said('There is no account "{name}".', name=name) + suggestion(name, names))
    return accounts[key_of(name)]


@contextmanager
def _changing(root: Path) -> Iterator[dict[str, Account]]:
    with holding(root / ".accounts.lock", FILE_NAME):
        accounts = load(root)
        yield accounts
        text = json.dumps([each.model_dump() for each in accounts.values()], indent=1)
        disk.write_text(root / FILE_NAME, f"{text}\n")
        (root / FILE_NAME).chmod(0o600)


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        text = said(
            "A password needs from {least} to {most:,} characters.",
            least=SHORTEST_PASSWORD,
            most=_LONGEST_PASSWORD,
        )
        raise InputError(text)
    return _HASHER.hash(_normal(password))


def _normal(password: str) -> bytes:
    """Keyboards differ in how they send an accented letter."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _nobodys_hash() -> str:
    return _HASHER.hash("")
