"""Setting off the stage that is due, one at a time, so that a burst becomes a few runs."""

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
        self.asked: str | None = None
        self.asked_at = self.heard_at = 0.0
        self.previous = "publish"
        self.said, self.has_settings = "", True

    def step(self) -> None:
        """Emit an event for the next stage. If no run follows in time, the event was lost: start one."""
        if self._is_busy():
            self.heard_at = time.time()
            return
        if (
            self.asked
            and (last := self.progress.last(self.asked)).get("finished", 0) >= self.asked_at
        ):
            self._say(
                f"The {self.asked} stage failed: {last['error']}"
                if "error" in last
                else f"The {self.asked} stage is done."
            )
            self.previous, self.asked = self.asked, None
        if self.asked:
            if time.time() - self.heard_at > self.sweep_seconds and self.api.start_directly(
                self.asked
            ):
                self.heard_at = time.time()
        elif stage := self._next():
            now = time.time()
            if self.api.announce(stage):
                self.asked, self.asked_at, self.heard_at = stage, now, now
                self._say(f"The {stage} stage is due.")

    def _next(self) -> str | None:
        """Go round the stages in order, so that steady arrivals do not keep the site waiting."""
        try:
            due = self.progress.due()
        except RelreportError as error:
            self._say(f"Nothing is run until this is mended: {error}")
            self.has_settings = False
            return None
        self.has_settings = True
        at = STAGES.index(self.previous) + 1
        for stage in (*STAGES[at:], *STAGES[:at]):
            last = self.progress.last(stage)
            is_resting = "error" in last and time.time() - last["finished"] < 4 * self.sweep_seconds
            if stage in due and not is_resting:
                return stage
        return None

    def _is_busy(self) -> bool:
        try:
            with self.progress.running().acquire(timeout=0):
                return False
        except Timeout:
            return True

    def _say(self, message: str) -> None:
        if message != self.said:
            log.info(message)
        self.said = message
