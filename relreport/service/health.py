"""Whether each part of the service works. A failure shows at once, and sends one notice if it lasts.

Every part reports here, so health, the status, the site, the metrics and the notices always agree.
"""

import logging
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from relreport.base.errors import InputError, RelreportError
from relreport.base.messages import said, translated
from relreport.database import Row
from relreport.service.progress import KINDS, Progress, kind_of, language

log = logging.getLogger("relreport")
STALLED_SECONDS = 30 * 60
_PARTS = (
    *("prefect", "runner", "supervisor", "inbox", "dispatcher", "notifier", "settings", "disk"),
    *KINDS,
)
_PROBE_SECONDS = 10


class Failure(NamedTuple):
    reason: str  # for those who may read the data
    public_reason: str  # for the log and the notice
    since: float


def public_reason(error: Exception) -> str:
    """Word an error for a log or a notice. Only that of a fault of the machine never quotes a cell."""
    if isinstance(error, RelreportError | OSError) and not isinstance(error, InputError):
        return str(error)
    return said(
        "It ended with {kind}. The dashboards and /api/status give the reason.",
        kind=type(error).__name__,
    )


class Health:
    def __init__(
        self, root: Path, lasting_seconds: float, notify: Callable[[object, str, str], None]
    ) -> None:
        self.root, self.progress = root, Progress(root)
        self.lasting_seconds, self.notify = lasting_seconds, notify
        self.starting = {"prefect", "runner"}  # not working yet, and not failed either
        self._failures: dict[str, Failure] = {}
        self._lock = threading.Lock()
        self._noticed: set[str] = set()
        self._waiting: dict[tuple[str, float], float] = {}  # since when, by stage and last finish
        self._probed_at = -float("inf")

    def report(
        self, part: str, reason: str | None, public: str | None = None, since: float | None = None
    ) -> None:
        """Say why a part fails, or with no reason, that it does not."""
        with self._lock:
            earlier = self._failures.pop(part, None)
            if reason is not None:
                since = earlier.since if earlier else since or time.time()
                self._failures[part] = Failure(reason, public or reason, since)
        if reason is None and earlier:
            self._noticed.discard(part)
            log.info("%s works again.", part)
        elif reason is not None and (not earlier or earlier.public_reason != (public or reason)):
            log.warning("warning: %s is failing. %s", part, public or reason)

    def failures(self) -> dict[str, Failure]:
        with self._lock:
            return dict(self._failures)

    def parts(self) -> dict[str, bool]:
        down = self.starting | set(map(kind_of, self.failures()))
        return {part: part not in down for part in _PARTS}

    def described(self, with_cells: bool = True) -> list[Row]:
        """List the failures as the status and the site show them."""
        failures = self.failures()
        chosen = language(self.root) if failures else "en"
        return [
            {
                "part": part,
                "since": datetime.fromtimestamp(each.since, UTC).isoformat(timespec="seconds"),
                "reason": translated(each.reason if with_cells else each.public_reason, chosen),
                "language": chosen,
            }
            for part, each in failures.items()
        ]

    def step(self) -> None:
        """Look at the disk, the settings and the stages, and send notice of what has lasted."""
        self._notice_lasting()  # first, since what follows may be what fails
        self._check_disk()
        try:
            due = self.progress.due()
        except RelreportError as error:
            self.report(
                "settings", said("Nothing is run until this is corrected: {why}", why=error)
            )
        else:
            self.report("settings", None)
            self._check_stages(due)

    def _check_disk(self) -> None:
        """On a full disk, a stage cannot even record that it failed."""
        if time.monotonic() - self._probed_at < _PROBE_SECONDS:
            return
        self._probed_at, probe = time.monotonic(), self.root / "service" / ".probe.draft"
        try:
            probe.write_bytes(bytes(4096))
            self.report("disk", None)
        except OSError as error:
            reason = said(
                "Nothing can be written in {folder}: {why}.", folder=self.root, why=error.strerror
            )
            self.report("disk", reason)

    def _check_stages(self, due: list[str]) -> None:
        outcomes = {stage: self.progress.last(stage) for stage in self.progress.stages()}
        for part in self.failures().keys() - outcomes.keys() - set(_PARTS):
            self.report(part, None)  # a source that is no longer pulled
        for stage, last in outcomes.items():
            reason = last.error if last.is_failing else None
            self.report(stage, reason, last.public_error, last.failing_since)
        # A stage stays due until it has finished, so this also finds one that hangs.
        now, is_worker_up = time.monotonic(), not {"prefect", "runner"} & self.failures().keys()
        waiting = [(stage, outcomes[stage].finished) for stage in due if stage in outcomes]
        self._waiting = {each: self._waiting.get(each, now) for each in waiting if is_worker_up}
        stalled = [
            stage
            for (stage, _), since in self._waiting.items()
            if now - since > STALLED_SECONDS and not outcomes[stage].is_failing
        ]
        reason = said(
            "Work has waited for over {minutes} minutes: {stages}. Another command may be holding the"
            " workspace. If none is, restart the service.",
            minutes=STALLED_SECONDS // 60,
            stages=", ".join(stalled),
        )
        self.report("dispatcher", reason if stalled else None)

    def _notice_lasting(self) -> None:
        """Send one notice for each failure, or for several with one reason. The notifier's cannot be sent."""
        failures = self.failures()
        for part, failure in failures.items():
            is_lasting = time.time() - failure.since >= self.lasting_seconds
            if not is_lasting or part in self._noticed or part == "notifier":
                continue
            if failure.reason not in (failures[p].reason for p in self._noticed & failures.keys()):
                title = said("The service is failing: {part}", part=part)
                self.notify(("failing", part, failure.since), title, failure.public_reason)
            self._noticed.add(part)
