"""Access control: a request needs the token or, if none is set, a loopback host name."""

import base64
import binascii
import ipaddress
import secrets
from urllib.parse import urlsplit

from fastapi import Request
from fastapi.responses import JSONResponse, Response

HEADERS = {
    "Cross-Origin-Resource-Policy": "same-origin",  # another site cannot load our scripts as its own
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def refusal(request: Request, token: str | None) -> Response | None:
    """Return the response that refuses a request, or None if it is allowed."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname or "")
        is_own_page = origin is None or urlsplit(origin).netloc == host
    except ValueError:
        is_local = is_own_page = False
    if request.url.path == "/healthz":
        return None
    if not token and not is_local:  # guards against DNS rebinding
        return JSONResponse({"error": "Use 127.0.0.1 or localhost, or set RELREPORT_TOKEN."}, 403)
    is_embedded = (
        request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        and request.headers.get("sec-fetch-mode") != "navigate"
    )
    if not is_own_page or is_embedded:
        return JSONResponse({"error": "Pages from elsewhere may not use this service."}, 403)
    if token and not secrets.compare_digest(_offered_token(request), token.encode()):
        message = (
            "Send the token as a bearer token. In a browser it is the password, with any name."
        )
        return JSONResponse(
            {"error": message}, 401, {"WWW-Authenticate": 'Basic realm="relreport"'}
        )
    return None


def _offered_token(request: Request) -> bytes:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    offered = value.strip().encode("latin-1")
    if scheme.lower() != "basic":
        return offered if scheme.lower() == "bearer" else b""
    try:
        return base64.b64decode(offered).partition(b":")[2]
    except binascii.Error:
        return b""
