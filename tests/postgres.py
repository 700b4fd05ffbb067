"""A PostgreSQL server of the tests' own, on loopback and in a temporary folder."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

import pytest

PASSWORD = "p@ss/w0rd-for:tests"
_DEBIAN = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
INITDB = _DEBIAN[-1] if _DEBIAN else shutil.which("initdb")


class Postgres:
    """`url` is for relreport. `run` and `connect` are for the outage system that writes."""

    def __init__(self, folder):
        self.data, self.process = folder / "data", None
        # PostgreSQL refuses to run as root.
        self.as_user = {"user": "nobody"} if os.name == "posix" and os.getuid() == 0 else {}
        (folder / "password").write_text(PASSWORD, encoding="utf-8")
        if self.as_user:
            shutil.chown(folder, "nobody")
        options = [
            "--no-sync",
            "--auth=scram-sha-256",
            "--encoding=UTF8",
            "--no-locale",
            "-U",
            "oms",
        ]
        self._call("initdb", *options, f"--pwfile={folder / 'password'}")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"postgresql://oms:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/postgres"

    def start(self):
        import psycopg

        options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F", "-c", "timezone=UTC"]
        self.process = subprocess.Popen(
            self._command("postgres", *options),
            cwd=self.data,
            stderr=subprocess.DEVNULL,
            **self.as_user,
        )
        for _ in range(1200):
            try:
                return self.connect().close()
            except psycopg.OperationalError:
                assert self.process.poll() is None, "PostgreSQL did not start"
                time.sleep(0.05)
        raise TimeoutError("PostgreSQL did not answer")

    def stop(self):
        if self.process and self.process.poll() is None:
            self._call("pg_ctl", "stop", "--mode=fast")
            self.process.wait()

    def connect(self, autocommit=False):
        import psycopg

        return psycopg.connect(self.url, autocommit=autocommit)

    def run(self, statement, values=None):
        """Run and commit statements, and return the rows of the first if it has any."""
        with self.connect(autocommit=True) as connection:
            cursor = connection.execute(statement, values)
            return cursor.fetchall() if cursor.description else None

    def _command(self, program, *arguments):
        return [Path(INITDB).with_name(program), "-D", self.data, *arguments]

    def _call(self, *command):
        subprocess.run(
            self._command(*command),
            cwd=self.data.parent,
            check=True,
            stdout=subprocess.DEVNULL,
            **self.as_user,
        )


@pytest.fixture(scope="session")
def postgres():
    """A running server. CI sets RELREPORT_NEEDS_POSTGRES, so that its absence fails."""
    if not INITDB:
        assert not os.getenv("RELREPORT_NEEDS_POSTGRES"), "PostgreSQL is not installed"
        pytest.skip("PostgreSQL is not installed, so nothing was pulled from it")
    with tempfile.TemporaryDirectory() as folder:  # only their owner can enter pytest's own folders
        server = Postgres(Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()
