"""The Prefect server that `run --prefect` reports to."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from prefect import get_client
from prefect.settings import get_current_settings, temporary_settings

from relreport.base.errors import RelreportError

log = logging.getLogger("relreport")


@contextmanager
def connected() -> Iterator[None]:
    """Use the user's own server, or else a temporary one with a generated password."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck():  # returns the error, if there is one
                raise RelreportError(
                    f"The Prefect server at {url} does not answer. Start it, or unset"
                    " PREFECT_API_URL to use a temporary one."
                )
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
