"""The Prefect server that runs report to: the user's own, a temporary one, or the service's."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from prefect import get_client
from prefect.settings import get_current_settings, temporary_settings

from relreport.base.errors import RelreportError
from relreport.base.messages import said

log = logging.getLogger("relreport")


@contextmanager
def connected() -> Iterator[None]:
    """Use the user's own server, or else a temporary one with a generated password."""
    if get_current_settings().api.url:
        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)  # the check of health needs no password
        except httpx.HTTPError as error:
            raise RelreportError(problem(error)) from None
        yield
        return
    from prefect.server.api.server import SubprocessASGIServer

    log.debug("Starting a temporary Prefect server, which can take half a minute")
    password = f"relreport:{secrets.token_urlsafe()}"
    with (
        temporary_settings(
            {"server.api.auth_string": password, "api.auth_string": password},
            set_defaults={"server.ephemeral.startup_timeout_seconds": 300},
        ),
        SubprocessASGIServer() as server,
        # Logs are sent in the background, and the server would be gone before the last of them.
        temporary_settings({"api.url": server.api_url, "logging.to_api.enabled": False}),
    ):
        yield


def problem(error: httpx.HTTPError) -> str:
    """Say why the server cannot be used, without the password that its address may hold."""
    url = str(httpx.URL(str(get_current_settings().api.url)).copy_with(userinfo=b""))
    if not isinstance(error, httpx.HTTPStatusError):
        return said(
            "The Prefect server at {url} does not answer. Start it, or unset PREFECT_API_URL to use"
            " relreport's own.",
            url=url,
        )
    if error.response.status_code in (401, 403):
        return said(
            "The Prefect server at {url} does not let us in. Set PREFECT_API_AUTH_STRING to its"
            " name:password, or PREFECT_API_KEY for Prefect Cloud.",
            url=url,
        )
    return said(
        "The Prefect server at {url} answers with the error {status}. Check PREFECT_API_URL, which"
        " ends in /api, and that server's log.",
        url=url,
        status=error.response.status_code,
    )


def serve(port: int) -> None:
    """Run the service's embedded server until stopped."""
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(final=True), host="127.0.0.1", port=port, log_level="warning")
