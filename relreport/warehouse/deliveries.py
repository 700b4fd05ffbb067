"""Files as the ledger records them, and which of them are in effect."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

from relreport.base.errors import InputError, quoted
from relreport.base.validation import Model
from relreport.domain.fields import FIX_FIELDS
from relreport.domain.reading import Reading

DEFAULT_SOURCE = "main"


class Delivery(Model):
    """One file and everything that decides what it does to the warehouse."""

    file_id: int
    name: str
    sha256: str
    arrived_at: datetime  # by the utility's clock
    source: str
    covers: tuple[date, date] | None
    replace: bool
    supersedes: int | None
    reading: Reading
    rows: int = 0
    notes: tuple[tuple[str, str], ...] = ()  # (rule, message), from working out the reading

    @property
    def rows_only(self) -> bool:
        """Whether it holds single rows, such as fixes, and not whole outages."""
        return any(field in self.reading.columns for field in FIX_FIELDS)

    @property
    def label(self) -> str:
        return f"{self.name} (#{self.file_id})"


def not_retracted(entries: Iterable[dict[str, Any]]) -> list[Delivery]:
    """Return the files that are not retracted, each as last read, in order of arrival."""
    files: dict[int, Delivery] = {}
    for entry in entries:
        if entry["action"] == "retract":
            del files[entry["file_id"]]
        elif entry["action"] == "ingest":
            delivery = Delivery(**entry["delivery"])
            before = files.get(delivery.file_id, delivery)
            if (before.replace, before.supersedes) != (delivery.replace, delivery.supersedes):
                del files[delivery.file_id]  # it now replaces other rows, so it moves to the end
            files[delivery.file_id] = delivery
    return list(files.values())


def in_effect(files: Sequence[Delivery]) -> list[Delivery]:
    """Return the files that count: a superseding file takes the place of the one it supersedes."""
    order: list[Delivery] = []
    places: dict[int | None, int] = {}
    for delivery in files:
        place = places.get(delivery.supersedes, len(order))
        order[place : place + 1] = [delivery]
        places[delivery.file_id] = place
    return order


def find(files: Sequence[Delivery], wanted: str, sha256: str | None = None) -> Delivery:
    """Find a file by its number, its name, the start of its hash or its content."""
    name = wanted.replace("\\", "/").rpartition("/")[2]
    for found in (
        [each for each in files if wanted.removeprefix("#") == str(each.file_id)],
        [each for each in files if each.sha256 == sha256],
        [each for each in files if each.name == name],
        [each for each in files if len(wanted) >= 6 and each.sha256.startswith(wanted.lower())],
    ):
        if len(found) > 1:
            raise InputError(
                f'"{wanted}" could be any of {quoted(each.label for each in found)}.'
                " Give its number, which `relreport status` shows."
            )
        if found:
            return found[0]
    stored = quoted(each.label for each in reversed(files)) or "none"
    raise InputError(f'No stored file is called "{wanted}". The files in effect are: {stored}.')
