"""Choosing the stage to run next, so that a burst of data becomes a few runs and figures come first."""

import time
from collections.abc import Iterable

from relreport.service.progress import PULL, Progress, kind_of

# The model holds the workspace for long, so it waits for a pause in the data, but not for ever.
PAUSE_SECONDS, MOST_MODEL_WAIT_SECONDS = 3, 60
_LONGEST_DELAY = 8  # before a failed stage is tried again, in multiples of `retry_seconds`


class Dispatcher:
    def __init__(self, progress: Progress, retry_seconds: float) -> None:
        self.progress, self.retry_seconds = progress, retry_seconds
        self.started: dict[str, float] = {}
        self.due_since: dict[str, float] = {}

    def next_stage(self, due: list[str]) -> str | None:
        """Pick one of the due stages, but no pull. They take turns, so a steady feed holds up none."""
        now = time.time()
        self.due_since = {stage: self.due_since.get(stage, now) for stage in due}
        ready = [stage for stage in due if kind_of(stage) != PULL and self._may_start(stage)]
        if "model" in ready and now - self.due_since["model"] < MOST_MODEL_WAIT_SECONDS:
            is_paused = now - self.progress.last("publish").finished >= PAUSE_SECONDS
            if ready[1:] or not is_paused:
                ready.remove("model")
        # New rows go before the dashboards, unless those are behind the last rows already.
        ingested, published = (self.started.get(stage, 0) for stage in ("ingest", "publish"))
        if {"ingest", "publish"} <= set(ready):
            ready.remove("ingest" if ingested > published else "publish")
        return self._longest_waiting(ready)

    def next_pull(self, due: list[str]) -> str | None:
        return self._longest_waiting(s for s in due if kind_of(s) == PULL and self._may_start(s))

    def _longest_waiting(self, ready: Iterable[str]) -> str | None:
        stage = min(ready, key=lambda each: self.started.get(each, 0), default=None)
        if stage:
            self.started[stage] = time.time()
            self.due_since.pop(stage, None)
        return stage

    def _may_start(self, stage: str) -> bool:
        """A failed stage is tried again at once, then ever more seldom, and whenever its inputs change."""
        last, started = self.progress.last(stage), self.started.get(stage, 0)
        if (
            last.finished < started
        ):  # its run left no outcome: it was cancelled, or the disk is full
            return abs(time.time() - started) >= self.retry_seconds
        if not last.is_failing or (last.stamp and last.stamp != self.progress.stamps().get(stage)):
            return True
        delay = self.retry_seconds * min(2 ** (last.failures_in_a_row - 2), _LONGEST_DELAY)
        return bool(abs(time.time() - last.finished) >= delay)
