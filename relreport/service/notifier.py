"""Sending the outbox by webhook or mail, and noticing a feed that has gone silent."""

import json
import logging
import time
from datetime import UTC, datetime, timedelta

import apprise

from relreport.base.errors import InputError
from relreport.domain import settings
from relreport.service import notices
from relreport.service.progress import Progress

log = logging.getLogger("relreport")
_RETRY_SECONDS = 60


class Notifier:
    def __init__(self, progress: Progress, addresses: list[str], silent_days: float) -> None:
        self.progress, self.silent_days = progress, silent_days
        self.failed_at = -float("inf")
        logging.getLogger("apprise").disabled = True  # it would log the addresses' secrets
        self.services = [apprise.Apprise() for _ in addresses]
        for number, address in enumerate(addresses, start=1):
            if not self.services[number - 1].add(address):
                raise InputError(
                    f"Address {number} of RELREPORT_NOTIFY is not one that Apprise knows."
                    " Write json://host/path for a webhook, or mailtos://user:password@host for mail."
                )

    def step(self) -> None:
        """Send each waiting notice to every address that has not had it."""
        self._notice_silence()
        if time.monotonic() - self.failed_at < _RETRY_SECONDS:
            return
        for path in sorted(notices.outbox(self.progress.root).glob("*.json")):
            notice, is_sent = json.loads(path.read_bytes()), True
            for number, service in enumerate(self.services):
                mark = path.with_suffix(f".{number}")  # marks it as sent to this address
                if mark.exists() or service.notify(
                    notice["body"], notice["title"], body_format=apprise.NotifyFormat.TEXT
                ):
                    mark.touch()
                else:
                    is_sent, self.failed_at = False, time.monotonic()
                    log.warning(
                        "A notice could not be sent to address %s. It will be tried again.",
                        number + 1,
                    )
            if is_sent:
                log.warning("%s: %s", notice["title"], notice["body"])
                path.replace(path.with_suffix(".sent"))

    def _notice_silence(self) -> None:
        root = self.progress.root
        logs = [
            e
            for e in self.progress.entries()
            if e["action"] == "ingest" and e["delivery"]["reading"]["kind"] == "outages"
        ]
        for source, at in {entry["delivery"]["source"]: entry["at"] for entry in logs}.items():
            is_silent = datetime.now(UTC) - datetime.fromisoformat(at) > timedelta(self.silent_days)
            if is_silent and source not in settings.load(root).retired_sources:
                body = f"Nothing has come from the source {source} since {at[:10]}."
                notices.post(root, ("silent", source, at), "A feed has gone silent", body)
