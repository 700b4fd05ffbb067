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
        stack.enter_context(_environment(_NO_TELEMETRY))
        from prefect import flow  # noqa: F401  (importing it installs the console handler)
        from prefect.context import FlowRunContext
        from prefect.logging.handlers import PrefectConsoleHandler

        if _CONSOLE_LEVEL not in os.environ and not FlowRunContext.get():
            stack.enter_context(_environment({_CONSOLE_LEVEL: "CRITICAL"}))  # for child processes
            only_ours = logging.Filter("relreport")
            for handler in logging.getLogger().handlers:
                if isinstance(handler, PrefectConsoleHandler):
                    handler.addFilter(only_ours)
                    stack.callback(handler.removeFilter, only_ours)
        yield


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values.keys() - before.keys():
            os.environ.pop(name, None)
        os.environ.update(before)
