"""Starting, watching and stopping the Prefect server and the runner of deployments."""

import logging
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from relreport.service.prefect_api import PrefectApi

log = logging.getLogger("relreport")
_RESTART_SECONDS = 3  # the least time between two starts of one child
_MAX_LOG_BYTES = 10 * 2**20


class Child:
    """A child process that is restarted when it ends."""

    def __init__(
        self, role: str, argument: object, folder: Path, environment: dict[str, str]
    ) -> None:
        self.role, self.environment, self.folder = role, environment, folder
        self.command = [sys.executable, "-P", "-m", "relreport.flows.child", role, str(argument)]
        self.process: subprocess.Popen[bytes] | None = None
        self.started_at = -float("inf")

    @property
    def is_alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def keep_running(self) -> None:
        if self.is_alive or time.monotonic() - self.started_at < _RESTART_SECONDS:
            return
        path = self.folder / f"{self.role}.log"
        if self.process:
            log.warning(
                "The %s process ended, and is being started again. See %s.", self.role, path
            )
            self.stop()
        is_full = path.exists() and path.stat().st_size > _MAX_LOG_BYTES
        with path.open("wb" if is_full else "ab") as output:
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=self.environment,
                cwd=self.folder,
                start_new_session=True,
            )
        self.started_at = time.monotonic()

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
    """The runner, and an embedded Prefect server unless PREFECT_API_URL names another."""

    def __init__(self, root: Path, prefect_port: int | None) -> None:
        folder = root / "service"
        environment = {k: v for k, v in os.environ.items() if not k.startswith("RELREPORT_")}
        environment |= {
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        }
        self.server, self.password_file = None, None
        if not environment.get("PREFECT_API_URL"):
            port = prefect_port or _free_port()
            self.password_file = folder / "prefect-password"
            environment |= _embedded_server_environment(folder, port, _password(self.password_file))
            self.server = Child("prefect", port, folder, environment)
        self.api = PrefectApi(root, environment)
        self.runner = Child("runner", root, folder, environment)
        self.is_answering = self.is_deployed = False

    def keep_running(self) -> None:
        if self.server:
            self.server.keep_running()
        self.is_answering = self.api.is_healthy()
        if self.is_answering:
            self.runner.keep_running()
        self.is_deployed = (
            self.is_answering
            and self.runner.is_alive
            and (self.is_deployed or self.api.is_deployed())
        )

    def health(self) -> dict[str, bool]:
        is_up = self.is_answering and (self.server is None or self.server.is_alive)
        return {"prefect": is_up, "runner": self.runner.is_alive and self.is_deployed}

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
        "NO_PROXY": ",".join(filter(None, [os.environ.get("NO_PROXY"), "127.0.0.1"])),
    }
