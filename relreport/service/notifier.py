"""Sending the outbox to each recipient once, and noticing silent feeds and large questions."""

import hashlib
import json
import logging
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from relreport.base.errors import RelreportError
from relreport.base.messages import joined, said, said_of
from relreport.domain import settings
from relreport.service import notices, publication
from relreport.service.progress import Progress

if TYPE_CHECKING:
    from relreport.service.recipients import Recipient

log = logging.getLogger("relreport")
RETRY_SECONDS = 60
_QUESTIONS_NAMED = 10


class Notifier:
    def __init__(
        self, progress: Progress, addresses: list[str], silent_days: float, question_minutes: float
    ) -> None:
        self.progress, self.root = progress, progress.root
        self.silent_days, self.question_minutes = silent_days, question_minutes
        self.recipients: list[Recipient] = []
        if addresses:
            from relreport.service.recipients import recipients  # Apprise stays in memory

            self.recipients = recipients(addresses)
        self.failed_at: dict[Path, float] = {}  # so that one that is never taken holds up no other
        self.failures: dict[Recipient, tuple[float, str]] = {}  # when each last failed, and why
        self.questions_seen_in: Path | None = None  # a publication
        # What is otherwise on disk, so that a full disk is told of too, and only once.
        self.unwritten: dict[Path, dict[str, str]] = {}
        self.marks: set[Path] = set()

    def post(self, key: object, title: str, body: str) -> None:
        try:
            notices.post(self.root, key, title, body)
        except OSError:
            self.unwritten[notices.path_of(self.root, key)] = notices.worded(self.root, title, body)

    def step(self) -> None:
        """Send each waiting notice to whoever has not had it. Then report any that cannot be reached."""
        with suppress(RelreportError):  # the settings or the journal, whose failure shows by itself
            self._notice_silence()
        with suppress(OSError):
            self._notice_questions()
        waiting = sorted(
            notices.outbox(self.root).glob("[!.]*.json"),
            key=lambda path: (self.failed_at.get(path, 0), path.stat().st_mtime),
        )
        for path in [*waiting, *self.unwritten]:
            notice = self.unwritten.get(path) or json.loads(path.read_bytes())
            if path not in self.marks:
                log.warning("%s: %s", notice["title"], notice["body"])
                self.marks.add(path)
            outcomes = [self._deliver(path, notice, each) for each in self.recipients]
            if all(outcomes) and not self.unwritten.pop(path, None):
                with suppress(OSError):
                    path.replace(path.with_suffix(".sent"))
        if self.failures:
            raise RelreportError(joined(" ", (reason for _, reason in self.failures.values())))

    def _deliver(self, path: Path, notice: dict[str, str], recipient: "Recipient") -> bool:
        """Send a notice unless it is marked as sent there, and tell whether the recipient now has it."""
        whole = path.with_suffix(f".{recipient.number}")
        digest = hashlib.sha256(recipient.mail.encode()).hexdigest()[:8]
        mark = path.with_suffix(f".{recipient.number}-{digest}") if recipient.mail else whole
        if mark in self.marks or mark.exists() or whole.exists():
            return True
        failure = self.failures.get(recipient)
        if failure and time.monotonic() - failure[0] < RETRY_SECONDS:
            return False
        if reason := recipient.send(notice["title"], notice["body"]):
            self.failures[recipient] = time.monotonic(), reason
            self.failed_at[path] = time.monotonic()
            return False
        self.failures.pop(recipient, None)
        self.marks.add(mark)
        with suppress(OSError):
            mark.touch()
        return True

    def _notice_silence(self) -> None:
        for source, at in self.progress.last_arrivals().items():
            is_silent = datetime.now(UTC) - datetime.fromisoformat(at) > timedelta(self.silent_days)
            if is_silent and source not in settings.load(self.root).retired_sources:
                body = said(
                    "Nothing has come from the source {source} since {day}.",
                    source=source,
                    day=at[:10],
                )
                self.post(("silent", source, at), said("A feed has gone silent"), body)

    def _notice_questions(self) -> None:
        """Post one notice for a publication's new large questions. Their wording would quote cells."""
        latest = publication.current(self.root, publication.SITE)
        if latest == self.questions_seen_in:
            return
        new = {
            each["question"]: each
            for each in publication.status(self.root, publication.SITE).get("questions", [])
            if (each["customer_minutes"] or 0) >= self.question_minutes
            and not notices.is_posted(self.root, ("question", each["question"]))
        }
        if new:
            lines = [
                said("{question} ({rule}): {customer_minutes:,.0f} customer-minutes", **each)
                if each["customer_minutes"]
                else f"{each['question']} ({each['rule']})"
                for each in list(new.values())[:_QUESTIONS_NAMED]
            ]
            advice = said(
                "The dashboards' page on the data words them, and so does `relreport review`."
            )
            title = said_of("{count:,} new question", "{count:,} new questions", count=len(new))
            notices.post(
                self.root, ("questions", sorted(new)), title, joined("\n", [*lines, advice])
            )
            for question in new:
                notices.pass_over(self.root, ("question", question))
        self.questions_seen_in = latest
