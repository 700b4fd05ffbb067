"""Starting the stages that are due, one at a time, so that a burst of data becomes a few runs."""

import logging
import time

from filelock import Timeout

from relreport.base.errors import RelreportError
from relreport.service.prefect_api import PrefectApi
from relreport.service.progress import STAGES, Progress

log = logging.getLogger("relreport")


class Dispatcher:
    def __init__(self, progress: Progress, api: PrefectApi, sweep_seconds: float) -> None:
        self.progress, self.api, self.sweep_seconds = progress, api, sweep_seconds
        self.requested: str | None = None  # the stage whose run we are waiting for
        self.requested_at = self.active_at = 0.0  # active: last requested, or seen running
        self.previous = "publish"
        self.last_message, self.has_settings = "", True

    def step(self) -> None:
        """Emit an event for the next stage. If no run follows in time, the event was lost: start one."""
        now = time.time()
        if self._is_busy():
            self.active_at = now
            return
        if stage := self.requested:
            last = self.progress.last(stage)
            if last.get("finished", 0) < self.requested_at:
                if now - self.active_at > self.sweep_seconds and self.api.start_directly(stage):
                    self.active_at = time.time()
                return
            outcome = f"failed: {last['error']}" if "error" in last else "is done."
            self._log_once(f"The {stage} stage {outcome}")
            self.previous, self.requested = stage, None
        if stage := self._next():
            now = time.time()
            if self.api.announce(stage):
                self.requested, self.requested_at, self.active_at = stage, now, now
                self._log_once(f"The {stage} stage is due.")

    def _next(self) -> str | None:
        """Pick the next due stage in rotation, so that a steady feed cannot hold up publishing."""
        try:
            due = self.progress.due()
        except RelreportError as error:
            self._log_once(f"Nothing is run until this is corrected: {error}")
            self.has_settings = False
            return None
        self.has_settings = True
        at = STAGES.index(self.previous) + 1
        for stage in (*STAGES[at:], *STAGES[:at]):
            last = self.progress.last(stage)
            is_backing_off = (
                "error" in last and time.time() - last["finished"] < 4 * self.sweep_seconds
            )
            if stage in due and not is_backing_off:
                return stage
        return None

    def _is_busy(self) -> bool:
        try:
            with self.progress.running().acquire(timeout=0):
                return False
        except Timeout:
            return True

    def _log_once(self, message: str) -> None:
        if message != self.last_message:
            log.info(message)
        self.last_message = message
