"""The service's child processes: `prefect PORT` is its server, `runner WORKSPACE SECONDS` its worker."""

import os
import signal
import sys
import threading
from pathlib import Path

from relreport.flows import telemetry
from relreport.service import memory


def _end_with_the_parent(pipe: int) -> None:
    """Exit when standard input closes, which it does however the parent dies."""
    os.read(pipe, 1)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)  # our own group: this process and any that it started
    os._exit(1)


def main() -> None:
    pipe = os.dup(0)
    # On Windows, loading a library such as numpy can hang while standard input is being read.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_the_parent, args=[pipe], daemon=True).start()
    memory.keep_releasing()
    role, *arguments = sys.argv[1:]
    with telemetry.turned_off():
        if role == "prefect":
            from relreport.flows import server

            server.serve(int(arguments[0]))
        else:
            from relreport.flows import worker

            worker.work(Path(arguments[0]), float(arguments[1]))


if __name__ == "__main__":
    main()
