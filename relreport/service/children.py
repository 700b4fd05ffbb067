"""Starting, watching and stopping the Prefect server and the worker, whose process is called `runner`."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from relreport.base.messages import said
from relreport.service.health import Health
from relreport.service.progress import read_state

_RESTART_SECONDS, _MOST_RESTART_SECONDS = 2, 60  # between two starts of one child
_START_SECONDS = 300  # the embedded server may take this long to answer
_MAX_LOG_BYTES = 10 * 2**20
_NOT_INHERITED = ("RELREPORT_TOKEN", "RELREPORT_NOTIFY")
_SERVER_DEFAULTS = {
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(7 * 86_400),
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # that would load Dask, and keep it loaded
}


def worker_report(root: Path) -> Path:
    """Return the file in which the worker says whether it reaches Prefect: its `problem`, or null."""
    return root / "service" / ".runner.draft"


class Child:
    """A child process that is restarted when it ends."""

    def __init__(
        self, role: str, arguments: list[object], folder: Path, environment: dict[str, str]
    ) -> None:
        self.role, self.environment, self.folder = role, environment, folder
        self.command = [sys.executable, "-P", "-m", "relreport.flows.child", role]
        self.command += map(str, arguments)
        self.log = folder / f"{role}.log"
        self.process: subprocess.Popen[bytes] | None = None
        self.started_at = -float("inf")
        self.endings = 0  # since it last worked

    @property
    def is_alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    @property
    def failure(self) -> str | None:
        text = said("Its process ended, and is being started again. See {log}.", log=self.log)
        return text if self.endings else None

    def keep_running(self) -> None:
        if self.process and not self.is_alive:
            self.endings += 1
            self.stop()
        wait = min(_RESTART_SECONDS * 2**self.endings, _MOST_RESTART_SECONDS)
        if self.process or time.monotonic() - self.started_at < wait:
            return
        is_full = self.log.exists() and self.log.stat().st_size > _MAX_LOG_BYTES
        self.started_at = time.monotonic()
        with self.log.open("wb" if is_full else "ab") as output:
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=self.environment,
                cwd=self.folder,
                start_new_session=True,
            )

    def stop(self) -> None:
        """End the child and the processes that it started. A stage is safe to interrupt."""
        if not (process := self.process):
            return
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(4)
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.communicate()
        self.process = None


class Children:
    """The worker, and an embedded Prefect server unless PREFECT_API_URL names another."""

    def __init__(self, root: Path, prefect_port: int | None, sweep_seconds: float) -> None:
        folder, self.report = root / "service", worker_report(root)
        environment = {
            "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
            "PREFECT_CLIENT_MAX_RETRIES": "3",  # the worker then reports it, and tries again itself
            "MALLOC_ARENA_MAX": "2",  # glibc would otherwise keep freed memory for each thread
            **{name: value for name, value in os.environ.items() if name not in _NOT_INHERITED},
        }
        self.server, self.password_file = None, None
        if not environment.get("PREFECT_API_URL"):
            port = prefect_port or _free_port()
            self.password_file = folder / "prefect-password"
            environment |= _embedded_server_environment(folder, port, _password(self.password_file))
            self.server = Child("prefect", [port], folder, _SERVER_DEFAULTS | environment)
        url = urlsplit(environment["PREFECT_API_URL"])
        self.ui_address = f"{url.scheme}://{url.netloc.rpartition('@')[2]}/"
        self.runner = Child("runner", [root, sweep_seconds], folder, environment)
        self.has_server_answered = False

    def keep_running(self, health: Health) -> None:
        """Start what is not running, and report how both are."""
        server, runner = self.server, self.runner
        if not runner.is_alive or (server and not server.is_alive):
            self.report.unlink(missing_ok=True)
            self.has_server_answered = self.has_server_answered and bool(server and server.is_alive)
        for each in filter(None, (server, runner)):
            each.keep_running()
        report = read_state(self.report)
        problem = report.get("problem")
        if report:
            runner.endings = 0
        if server and report and not problem and server.is_alive:
            server.endings, self.has_server_answered = 0, True
        elif server and not self.has_server_answered:
            is_starting = time.monotonic() - server.started_at < _START_SECONDS
            problem = server.failure or (None if is_starting else problem)
        health.report("prefect", problem)
        health.report("runner", runner.failure)
        is_connected = bool(report) and not report["problem"]
        health.starting = set() if is_connected else {"prefect", "runner"}

    def process_ids(self) -> dict[str, int]:
        return {
            each.role: process.pid
            for each in (self.server, self.runner)
            if each and (process := each.process)
        }

    def stop(self) -> None:
        for each in (self.runner, self.server):
            if each:
                each.stop()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _password(path: Path) -> str:
    if not path.exists() or not path.stat().st_size:
        path.touch(0o600)
        path.write_text(f"relreport:{secrets.token_urlsafe()}", encoding="utf-8")
    return path.read_text(encoding="utf-8").strip()


def _embedded_server_environment(folder: Path, port: int, password: str) -> dict[str, str]:
    address = f"http://127.0.0.1:{port}"
    return {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_API_URL": f"{address}/api",
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_API_AUTH_STRING": password,
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": address,
        "PREFECT_UI_STATIC_DIRECTORY": str(folder / "prefect" / "ui"),
    }
