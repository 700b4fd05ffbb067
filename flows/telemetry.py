"""Using Prefect for a command of ours: no reports to its makers, console output or proxy for loopback."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.request import getproxies

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_CONSOLE_LEVEL = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"


@contextmanager
def turned_off() -> Iterator[None]:
    """Import Prefect with its telemetry off, and restore the environment when the block ends.

    Prefect's console is silent meanwhile, since we report failures ourselves. That does not apply
    inside a flow run, or if the user has set the console's level.
    """
    with ExitStack() as stack:
        stack.callback(
            _restore_environment, dict(os.environ)
        )  # a local Dask cluster changes it too
        os.environ.update(_NO_TELEMETRY | _direct_to_loopback())
        from prefect import flow  # noqa: F401  (importing it installs the console handler)
        from prefect.context import FlowRunContext
        from prefect.logging.handlers import PrefectConsoleHandler

        if _CONSOLE_LEVEL not in os.environ and not FlowRunContext.get():
            os.environ[_CONSOLE_LEVEL] = "CRITICAL"  # for child processes
            only_ours = logging.Filter("relreport")
            for handler in logging.getLogger().handlers:
                if isinstance(handler, PrefectConsoleHandler):
                    handler.addFilter(only_ours)
                    stack.callback(handler.removeFilter, only_ours)
        yield


def _direct_to_loopback() -> dict[str, str]:
    """Return the proxy variables under which a local server's password does not go to a proxy.

    Libraries differ in the spelling that they prefer. And once one variable is set, the proxies of
    the system's own settings are ignored, so those are spelt out too.
    """
    proxies = getproxies()
    if not proxies or proxies.get("no") == "*":
        return {}
    proxies["no"] = ",".join(filter(None, [proxies.get("no"), "127.0.0.1", "localhost", "::1"]))
    return {f"{scheme}_proxy": url for scheme, url in proxies.items()} | {"NO_PROXY": proxies["no"]}


def _restore_environment(before: dict[str, str]) -> None:
    for name in os.environ.keys() - before.keys():
        del os.environ[name]
    os.environ.update(before.items() - os.environ.items())
