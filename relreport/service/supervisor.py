"""`serve`: the HTTP server, with threads that watch the inbox and the worker, and send notices."""

import os
import re
import signal
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import uvicorn
from filelock import FileLock, Timeout

from relreport.base.errors import InputError
from relreport.service import accounts, memory, routes
from relreport.service.children import Children
from relreport.service.guard import Guard, is_loopback
from relreport.service.health import Health, public_reason
from relreport.service.inbox import Inbox
from relreport.service.notifier import Notifier
from relreport.service.progress import Progress
from relreport.service.spool import Spool
from relreport.warehouse import store

_INBOX_SECONDS, _TICK_SECONDS = 0.25, 1


def serve(
    root: Path,
    host: str,
    port: int,
    prefect_port: int | None,
    sweep_seconds: float,
    silent_days: float,
    question_minutes: float,
    extend: routes.Extension,
    opens_browser: bool = False,
) -> None:
    root = root.resolve()
    guard = Guard(root, os.environ.get("RELREPORT_TOKEN") or None, not is_loopback(host))
    if guard.is_exposed and not (guard.token or accounts.load(root)):
        raise InputError(
            f"Listening on {host} needs a token or an account. Set RELREPORT_TOKEN to a long random"
            " text, or run `relreport user add NAME --role approver`."
        )
    address_file = root / "service" / ".address.draft"
    addresses = os.environ.get("RELREPORT_NOTIFY", "").split()
    notifier = Notifier(Progress(root), addresses, silent_days, question_minutes)
    with store.opened(root, create=True):
        (root / "service").mkdir(exist_ok=True)
    try:
        serve_lock = FileLock(root / "service" / "serve.lock").acquire(timeout=0)
    except Timeout:
        if opens_browser and address_file.exists():
            return _show(address_file.read_text(encoding="utf-8"), "It is running already.")
        raise InputError(
            f"{root} is being served already. Stop that service, or name another workspace."
        ) from None
    with serve_lock, _listening(host, port) as listener:
        memory.keep_releasing()
        Spool(root).tidy()
        with suppress(OSError):  # watching it then reports why
            (root / "inbox").mkdir(exist_ok=True)
        children = Children(root, prefect_port, sweep_seconds)
        shown = f"[{host}]" if ":" in host else host
        address = f"http://{shown}:{listener.getsockname()[1]}/"
        address_file.write_text(
            re.sub(r"0\.0\.0\.0|\[::\]", "localhost", address), encoding="utf-8"
        )
        print(f"Dashboards: {address}\nInbox:      {root / 'inbox'}")
        password = (
            f" (its password is in {children.password_file})" if children.password_file else ""
        )
        print(f"Prefect:    {children.ui_address}{password}", flush=True)
        if opens_browser:  # its request waits at the socket until the server has started
            told = "Keep this window open while you work. To stop, close it or press Ctrl+C."
            threading.Thread(target=_show, args=(address, told), daemon=True).start()
        try:
            _run(guard, extend, listener, children, notifier, sweep_seconds)
        finally:
            children.stop()


def _show(address: str, note: str) -> None:
    print(f"Workbench:  {address}work/\n{note}", flush=True)
    if not webbrowser.open(f"{address}work/"):
        print("No browser could be opened. Open that address yourself.", flush=True)


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Give another --port."
        ) from None


def _run(
    guard: Guard,
    extend: routes.Extension,
    listener: socket.socket,
    children: Children,
    notifier: Notifier,
    sweep_seconds: float,
) -> None:
    root = guard.root
    stopping, inbox = threading.Event(), Inbox(root)
    health = Health(root, sweep_seconds, notifier.post)

    def repeat(part: str, work: Callable[[], None], seconds: float) -> None:
        """Do a part's work until the service stops. No error ends that, and each one shows."""
        while not stopping.is_set():
            try:
                work()
                health.report(part, None)
            except Exception as error:
                health.report(part, str(error) or type(error).__name__, public_reason(error))
            stopping.wait(seconds)

    def watch() -> None:
        try:
            children.keep_running(health)
        finally:
            health.step()

    loops = [
        ("inbox", inbox.collect, _INBOX_SECONDS),
        ("supervisor", watch, _TICK_SECONDS),
        ("notifier", notifier.step, _TICK_SECONDS),
    ]
    threads = [threading.Thread(target=repeat, args=loop, daemon=True) for loop in loops]

    def status() -> dict[str, Any]:
        return {"unsettled": inbox.unsettled, "processes": children.process_ids()}

    app = routes.create_app(guard, health, extend, status)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=5))
    if threading.current_thread() is threading.main_thread():
        # uvicorn raises the signal again once it has stopped, which must not skip our clean-up.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    for thread in threads:
        thread.start()
    try:
        server.run([listener])
    finally:
        stopping.set()
        for thread in threads:
            thread.join(15)
