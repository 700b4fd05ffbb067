"""Signing in: sessions that expire, and a limit on wrong passwords. A restart forgets both."""

import hmac
import secrets
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.service import accounts
from relreport.service.accounts import Account

IDLE_SECONDS, MOST_SECONDS = 2 * 3600, 12 * 3600  # of a session
FAILURE_SECONDS = 15 * 60  # for which a wrong password counts
# For one name from one address; and for one name, or from one address, in all.
MOST_FAILURES, MOST_FAILURES_IN_ALL = 5, 50


class WrongPassword(InputError):
    """The name or the password is wrong."""


class TooManyFailures(InputError):
    """There were too many wrong passwords, so this one was not checked."""


@dataclass
class _Session:
    name: str
    password_hash: str  # so that it ends with its account, or with its password
    started: float
    used: float

    @property
    def has_expired(self) -> bool:
        now = time.time()
        return now - self.used > IDLE_SECONDS or now - self.started > MOST_SECONDS


class Sessions:
    def __init__(self, root: Path) -> None:
        self.root, self._key = root, secrets.token_bytes()
        self._open: dict[str, _Session] = {}
        self._failures: list[tuple[float, str, str]] = []  # when, the name's key and the address
        self._verified: set[str] = set()  # spares a program that sends its password every time
        self._hashing = threading.Lock()  # a hash takes 64 MB, so they take turns

    def signed(self, *texts: str) -> str:
        """Return a digest of texts that only this process can make."""
        return hmac.new(self._key, repr(texts).encode(errors="replace"), "sha256").hexdigest()

    def account_with(self, name: str, password: str, address: str) -> Account:
        """Return the account that has this name and password, or refuse."""
        key = accounts.key_of(name)
        account = accounts.load(self.root).get(key)
        proof = self.signed(account.password_hash if account else "", password)
        with self._hashing:
            self._require_few_failures(key, address)
            if not (proof in self._verified or accounts.is_password_of(account, password)):
                self._failures.append((time.time(), key, address))
                raise WrongPassword(said("The name or the password is wrong."))
            self._verified.add(proof)
        assert account is not None
        return account

    def start(self, account: Account) -> str:
        """Return the id of a new session."""
        for digest, session in list(self._open.items()):
            if session.has_expired:
                self._open.pop(digest, None)
        session_id, now = secrets.token_urlsafe(), time.time()
        self._open[self.signed(session_id)] = _Session(
            account.name, account.password_hash, now, now
        )
        return session_id

    def account_of(self, session_id: str, known: dict[str, Account]) -> Account | None:
        session = self._open.get(self.signed(session_id))
        if session is None or session.has_expired:
            return None
        account = known.get(accounts.key_of(session.name))
        session.used = time.time()
        return account if account and account.password_hash == session.password_hash else None

    def end(self, session_id: str) -> None:
        self._open.pop(self.signed(session_id), None)

    def _require_few_failures(self, key: str, address: str) -> None:
        self._failures = [f for f in self._failures if time.time() - f[0] < FAILURE_SECONDS]
        names = [name == key for _, name, _ in self._failures]
        addresses = [place == address for _, _, place in self._failures]
        both = sum(map(min, names, addresses))
        if both >= MOST_FAILURES or max(sum(names), sum(addresses)) >= MOST_FAILURES_IN_ALL:
            text = said(
                "There were too many wrong passwords. Try again in {minutes} minutes.",
                minutes=FAILURE_SECONDS // 60,
            )
            raise TooManyFailures(text)
