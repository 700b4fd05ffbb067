"""The service's child processes: `prefect PORT` is its server, `runner WORKSPACE` its runner."""

import os
import signal
import sys
import threading
from pathlib import Path

from relreport.flows import telemetry


def _end_with_the_parent(pipe: int) -> None:
    """Exit when standard input closes, which it does however the parent dies."""
    os.read(pipe, 1)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)  # our own group: this process and the runs that it started
    os._exit(1)


def main() -> None:
    threading.Thread(target=_end_with_the_parent, args=[os.dup(0)], daemon=True).start()
    role, argument = sys.argv[1:]
    with telemetry.turned_off():
        from relreport.flows import deployments

        if role == "prefect":
            deployments.serve_prefect(int(argument))
        else:
            deployments.serve_deployments(Path(argument))


if __name__ == "__main__":
    main()
