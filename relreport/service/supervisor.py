"""`serve`: the HTTP server, with threads that watch the inbox, start stages and send notices."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import uvicorn
import watchfiles
from filelock import FileLock, Timeout

from relreport.base.errors import InputError
from relreport.service import guard, routes
from relreport.service.children import Children
from relreport.service.dispatch import Dispatcher
from relreport.service.inbox import Inbox
from relreport.service.notifier import Notifier
from relreport.service.progress import Progress
from relreport.service.spool import Spool
from relreport.warehouse import store

log = logging.getLogger("relreport")
_TICK_SECONDS = 0.5


def serve(
    root: Path,
    host: str,
    port: int,
    prefect_port: int | None,
    sweep_seconds: float,
    silent_days: float,
) -> None:
    token = os.environ.get("RELREPORT_TOKEN") or None
    if not token and not guard.is_loopback(host):
        raise InputError(
            f"Listening on {host} needs a token. Set RELREPORT_TOKEN to a long random text."
        )
    root = root.resolve()
    notifier = Notifier(Progress(root), os.environ.get("RELREPORT_NOTIFY", "").split(), silent_days)
    with store.opened(root, create=True):
        (root / "service").mkdir(exist_ok=True)
    try:
        serve_lock = FileLock(root / "service" / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{root} is being served already. Stop that service, or name another workspace."
        ) from None
    with serve_lock, _listening(host, port) as listener:
        Spool(root).tidy()
        children = Children(root, prefect_port)
        shown = f"[{host}]" if ":" in host else host
        print(
            f"Dashboards: http://{shown}:{listener.getsockname()[1]}/\nInbox:      {root / 'inbox'}"
        )
        password = (
            f" (its password is in {children.password_file})" if children.password_file else ""
        )
        print(f"Prefect:    {children.api.ui_address}{password}", flush=True)
        try:
            _run(root, token, listener, children, notifier, sweep_seconds)
        finally:
            children.stop()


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
    root: Path,
    token: str | None,
    listener: socket.socket,
    children: Children,
    notifier: Notifier,
    sweep_seconds: float,
) -> None:
    stopping, inbox = threading.Event(), Inbox(root)
    dispatcher = Dispatcher(Progress(root), children.api, sweep_seconds)

    def dispatch() -> None:
        children.keep_running()
        if all(children.health().values()):
            dispatcher.step()

    def ticks() -> Iterable[object]:
        return iter(lambda: stopping.wait(_TICK_SECONDS), True)

    # A change wakes the inbox at once. The timeout is for network shares, which report no changes.
    changes = watchfiles.watch(
        inbox.folder,
        stop_event=stopping,
        debounce=200,
        rust_timeout=int(_TICK_SECONDS * 1000),
        yield_on_timeout=True,
    )
    loops = {
        "inbox": (inbox.collect, changes),
        "dispatcher": (dispatch, ticks()),
        "notifier": (notifier.step, ticks()),
    }
    threads = {
        name: threading.Thread(target=_repeat, args=loop, daemon=True)
        for name, loop in loops.items()
    }
    progress = Progress(root)

    def health() -> dict[str, Any]:
        alive = {name: thread.is_alive() for name, thread in threads.items()}
        return children.health() | alive | {"settings": dispatcher.has_settings}

    def status() -> dict[str, Any]:
        return progress.status() | {
            "unsettled": inbox.unsettled,
            "health": health(),
            "processes": children.process_ids(),
        }

    app = routes.create_app(root, token, health, status)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=5))
    if threading.current_thread() is threading.main_thread():
        # uvicorn raises the signal again once it has stopped, which must not skip our clean-up.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    for thread in threads.values():
        thread.start()
    try:
        server.run([listener])
    finally:
        stopping.set()
        for thread in threads.values():
            thread.join(15)


def _repeat(work: Callable[[], None], wakeups: Iterable[object]) -> None:
    last_error = None
    for _ in wakeups:
        try:
            work()
        except Exception as error:  # such as a file deleted while it was being read: try again
            if str(error) != last_error:
                log.warning("warning: %s", error)
            last_error = str(error)
