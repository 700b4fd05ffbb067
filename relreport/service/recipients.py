"""Those who get the notices: each address of RELREPORT_NOTIFY, and each recipient of a mail address."""

import copy
import logging
import re
from urllib.parse import unquote

import apprise
from apprise.plugins.email import NotifyEmail

from relreport.base.errors import InputError
from relreport.base.messages import said

_apprise_log = logging.getLogger("apprise")


class _Reasons(logging.Handler):
    """Collects why Apprise failed, which it tells only to its log."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING or str(record.msg).startswith("Socket Exception"):
            self.texts.append(record.getMessage())


class Recipient:
    def __init__(
        self, service: apprise.NotifyBase, address: str, number: int, mail: str = ""
    ) -> None:
        self.services = apprise.Apprise()
        self.services.add(service)
        self.number, self.mail = number, mail
        # Any part of an address can be a secret: a password, a token, or a webhook's path.
        parts = {
            part for text in (address, unquote(address)) for part in re.split("[:/@?&=,]", text)
        }
        public = {address.partition(":")[0], *mail.split("@")}
        self.secrets = {part for part in parts - public if len(part) > 3} | {service.password}

    def send(self, title: str, body: str) -> str | None:
        """Send a notice, and return the reason if that failed."""
        reasons = _Reasons()
        _apprise_log.addHandler(reasons)
        try:
            if self.services.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
                return None
        finally:
            _apprise_log.removeHandler(reasons)
        reason = " ".join(reasons.texts)
        for secret in sorted(filter(None, self.secrets), key=len, reverse=True):
            reason = reason.replace(secret, "***")
        return said(
            "A notice could not be sent to address {address} of RELREPORT_NOTIFY, and will be tried"
            " again: {reason}",
            address=f"{self.number + 1} ({self.mail})" if self.mail else self.number + 1,
            reason=reason,
        )


def recipients(addresses: list[str]) -> list[Recipient]:
    """Give each recipient of a mail its own delivery, since Apprise reports one failure for them all."""
    _apprise_log.propagate = False  # it would log the addresses' secrets
    _apprise_log.setLevel(logging.DEBUG)
    found = []
    for number, address in enumerate(addresses):
        if not (service := apprise.Apprise.instantiate(address)):
            raise InputError(
                said(
                    "Address {number} of RELREPORT_NOTIFY is not one that Apprise knows. Write"
                    " json://host/path for a webhook, or mailtos://user:password@host for mail.",
                    number=number + 1,
                )
            )
        if not isinstance(service, NotifyEmail):
            found.append(Recipient(service, address, number))
            continue
        named = {mail: name for name, mail in service.targets}
        for mail in (*named, *sorted((service.cc | service.bcc) - named.keys())):
            single = copy.copy(service)
            single.targets, single.cc, single.bcc = [(named.get(mail), mail)], set(), set()
            found.append(Recipient(single, address, number, mail))
    return found
