"""Using Prefect for a command of ours, without its reports to its makers or its console output."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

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
        os.environ.update(_NO_TELEMETRY)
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


def _restore_environment(before: dict[str, str]) -> None:
    for name in os.environ.keys() - before.keys():
        del os.environ[name]
    os.environ.update(before.items() - os.environ.items())
