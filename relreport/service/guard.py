"""Access control: who a request is from, and whether their role allows it.

With neither an account nor a token, only this machine is let in, and it may do everything.
"""

import base64
import binascii
import ipaddress
import secrets
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from fastapi import Request
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response

from relreport.base.errors import RelreportError
from relreport.base.messages import said, translated
from relreport.service import accounts
from relreport.service.accounts import ROLES, TOKEN_USER, Account, Role
from relreport.service.progress import language, workspace_key
from relreport.service.sessions import FAILURE_SECONDS, Sessions, TooManyFailures, WrongPassword

HEADERS = {
    "Cross-Origin-Resource-Policy": "same-origin",  # another site cannot load our scripts as its own
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-cache",
    "Referrer-Policy": "same-origin",
    # For the dashboards. Plotly writes styles of its own; the workbench's pages allow none.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline';"
    " img-src 'self' data: blob:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
}
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="relreport", charset="UTF-8"'}


class Visitor(NamedTuple):
    role: Role | None = None  # None for one who has not signed in
    name: str | None = None  # for the journal; without one it has the machine's login name
    has_account: bool = False

    def may(self, role: Role | None) -> bool:
        return role is None or (
            self.role is not None and ROLES.index(self.role) >= ROLES.index(role)
        )


class Guard:
    def __init__(self, root: Path, token: str | None, is_exposed: bool = False) -> None:
        """`is_exposed` says that the service listens beyond this machine."""
        self.root, self.token, self.is_exposed = root, token, is_exposed
        self.sessions = Sessions(root)
        # The least role for a method and a path. Otherwise viewers read, and analysts do the rest.
        self.roles: dict[tuple[str, str], Role | None] = {}
        self.cookie = f"relreport_{workspace_key(root)}"  # a host's ports share their cookies

    def allows(self, visitor: Visitor, method: str, path: str) -> bool:
        is_open = method == "GET" and not path.startswith("/api/receipts/")  # these quote cells
        return visitor.may(self.roles.get((method, path), "viewer" if is_open else "analyst"))

    def form_token(self, visitor: Visitor) -> str:
        """Return what a form must carry, which a page from elsewhere cannot know."""
        return self.sessions.signed("form", visitor.name or "")

    def refusal(self, request: Request) -> Response | None:
        """Return the response that refuses a request, or else note its `state.visitor`."""
        path = request.scope["path"]
        if (
            not path.isprintable()
        ):  # a router may pass over a final newline, which `roles` would not
            return JSONResponse({"error": "There is no such page."}, 404)
        try:
            known = accounts.load(self.root)
            if not (self.token or known) and (self.is_exposed or not _names_loopback(request)):
                text = "Use 127.0.0.1 or localhost, or set RELREPORT_TOKEN, or add an account."
                return self._error(request, 403, text)  # this guards against DNS rebinding
            if _is_from_elsewhere(request):
                return self._error(request, 403, "Pages from elsewhere may not use this service.")
            visitor = request.state.visitor = self._visitor(request, known)
        except WrongPassword as error:
            return self._error(request, 401, str(error), _CHALLENGE)
        except TooManyFailures as error:
            return self._error(request, 429, str(error), {"Retry-After": str(FAILURE_SECONDS)})
        except RelreportError as error:
            return self._error(request, 503, str(error))
        if self.allows(visitor, request.method, path):
            return None
        if visitor.role:
            return self._error(
                request, 403, said("Your role does not allow this. Ask an approver.")
            )
        if known and request.method == "GET" and _is_navigation(request):
            return _to_login(request)
        if known and path.startswith("/work/"):
            text = said("You are signed out. Sign in again in another tab, then repeat this.")
            return self._error(request, 401, text)
        text = "Send the token as a bearer token. In a browser it is the password, with any name."
        other = "Send an account's name and password by HTTP Basic, or the token as a bearer token."
        return self._error(request, 401, other if known else text, _CHALLENGE)

    def start_session(self, account: Account, request: Request, response: Response) -> None:
        self.end_session(request)
        is_secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
        session = self.sessions.start(account)
        response.set_cookie(self.cookie, session, httponly=True, secure=is_secure, samesite="lax")

    def end_session(self, request: Request) -> None:
        self.sessions.end(request.cookies.get(self.cookie, ""))

    def _visitor(self, request: Request, known: dict[str, Account]) -> Visitor:
        if not (self.token or known):
            return Visitor("approver")
        # A session's changes go through forms, which carry a token of their own.
        takes_session = request.method == "GET" or request.scope["path"].startswith("/work/")
        session = request.cookies.get(self.cookie, "") if takes_session else ""
        account, (name, secret) = self.sessions.account_of(session, known), _offered(request)
        if account is None and self.token and secrets.compare_digest(secret, self.token.encode()):
            return Visitor("approver", TOKEN_USER)
        if account is None and known and name is not None:
            account = self.sessions.account_with(name, _text(secret), client_address(request))
        return Visitor(account.role, account.name, True) if account else Visitor()

    def _error(
        self, request: Request, status: int, text: str, headers: dict[str, str] | None = None
    ) -> Response:
        is_of_page = request.scope["path"].startswith("/work/")
        text = translated(text, language(self.root)) if is_of_page else text
        if is_of_page and _is_navigation(request):
            return PlainTextResponse(text, status, headers)
        return JSONResponse({"error": text}, status, headers)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def client_address(request: Request) -> str:
    return request.client.host if request.client else ""


def _names_loopback(request: Request) -> bool:
    try:
        return is_loopback(urlsplit(f"//{request.headers.get('host', '')}").hostname or "")
    except ValueError:
        return False


def _is_from_elsewhere(request: Request) -> bool:
    headers, origin = request.headers, request.headers.get("origin")
    try:
        is_own_page = origin is None or urlsplit(origin).netloc == headers.get("host")
    except ValueError:
        is_own_page = False
    is_followed_link = headers.get("sec-fetch-mode") == "navigate" and request.method == "GET"
    is_embedded = (
        headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_followed_link
    )
    return not is_own_page or is_embedded


def _is_navigation(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def _to_login(request: Request) -> Response:
    """Lead to the page for signing in, and from there back. Addresses are relative, for a proxy's sake."""
    path, query = request.scope["path"].removeprefix("/"), request.url.query
    onward = path.removeprefix("work/") if path.startswith("work/") else f"../{path}"
    onward = quote(onward + (f"?{query}" if query else ""), safe="")
    return RedirectResponse(f"{'../' * path.count('/')}work/login?next={onward}", 303)


def _offered(request: Request) -> tuple[str | None, bytes]:
    """Return the name, if there is one, and the password or the token of the request."""
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    offered = value.strip().encode("latin-1")
    if scheme.lower() != "basic":
        return None, offered if scheme.lower() == "bearer" else b""
    try:
        name, _, password = base64.b64decode(offered).partition(b":")
    except binascii.Error:
        return None, b""
    return _text(name), password


def _text(sent: bytes) -> str:
    """Clients differ in how they encode a name or a password."""
    try:
        return sent.decode()
    except UnicodeDecodeError:
        return sent.decode("latin-1")
