"""Files as the ledger records them, and which of them are in effect."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from itertools import takewhile
from typing import Any, Literal

from pydantic import Field

from relreport.base.errors import InputError, quoted
from relreport.base.messages import said
from relreport.base.months import last_day
from relreport.base.validation import Model
from relreport.domain.reading import Reading, same_header
from relreport.domain.sentences import Note
from relreport.domain.settings import WHOLE_STYLES, Style

ACTIONS = ("ingest", "retract", "answer")  # the ledger's entries that bear on files


class Mark(Model):
    """A value of a database source's `changed` column."""

    kind: Literal["day", "time", "instant", "time text", "number", "bytes", "text"]
    text: str


class Pulled(Model):
    """How a file was pulled from a database. See warehouse/watermarks.py."""

    at: datetime  # when the query began, in UTC
    query: str  # a digest of the query, its `changed` and its database
    follows: str | None  # the hash of the pull from which it went on; None if it fetched everything
    watermark: Mark | None
    floor: Mark | None = None  # of a whole pull: the lowest of its latest values


class Delivery(Model):
    """One file and everything that decides what it does to the warehouse."""

    file_id: int
    name: str
    sha256: str
    arrived_at: datetime  # by the utility's clock
    source: str
    covers: tuple[date, date] | None  # the first and the last month
    replace: bool
    supersedes: int | None
    reading: Reading
    rows: int = 0
    # (rule, values), from working out the reading and the order. Format 1 kept a sentence instead.
    notes: tuple[tuple[str, dict[str, Any] | str], ...] = ()

    format: int = 1  # the stored format by whose rules it is merged
    style: Style | None = None
    cut_by: Literal["start", "end"] = "start"
    covers_days: tuple[date, date] | None = None  # the first and the last day of `covers`
    exported_at: datetime | None = None  # as the user said
    modified_at: datetime | None = None  # the latest of its modification times, if that dates it
    older_than: int | None = None  # the file before which it applies, though it arrived later
    as_of: date | None = None  # the month of the counts that name none
    next_month: date | None = None  # of a table of counts: the first that no log had completed yet
    accepts_rejects: bool = False
    pulled: Pulled | None = None  # then it was the newest of its source when it arrived
    # The names that it newly gives to feeders' codes.
    feeder_codes: dict[str, str] = Field(default_factory=dict)
    # By question, the stored rows that an answer keeps or removes, as the macro `row_name` names them.
    keeps: dict[str, list[str]] = Field(default_factory=dict)
    removes: dict[str, list[str]] = Field(default_factory=dict)

    @property
    def is_of_single_rows(self) -> bool:
        return self.reading.is_of_single_rows

    @property
    def merged_as(self) -> str | None:
        """Its export style, or "fixes" or "posts". With --replace it has none."""
        if self.is_of_single_rows:
            return "fixes" if "origin" in self.reading.columns else "posts"
        return None if self.replace else self.style

    @property
    def rows_only(self) -> bool:
        """Whether it holds single rows, and not whole outages."""
        return self.merged_as in ("fixes", "posts", "rows")

    @property
    def is_cut_by_end(self) -> bool:
        return self.cut_by == "end" and self.merged_as in WHOLE_STYLES

    @property
    def days(self) -> tuple[date, date] | None:
        """The first and the last day that --covers gave."""
        return self.covers_days or (self.covers and (self.covers[0], last_day(self.covers[1])))

    @property
    def dated_at(self) -> datetime | None:
        """When its rows were as it has them, if that is known."""
        return self.arrived_at if self.is_of_single_rows else self.exported_at or self.modified_at

    @property
    def lasting_notes(self) -> list[Note]:
        return [
            Note(rule, {"form": "as_written", "text": told} if isinstance(told, str) else told)
            for rule, told in self.notes
        ]

    @property
    def label(self) -> str:
        return f"{self.name} (#{self.file_id})"

    def is_among(self, alike: Mapping[str, Any]) -> bool:
        """Whether it has the `header`, or is of the `source`, that an answer is about."""
        if "header" in alike:
            return same_header(self.reading.header, alike["header"])
        return bool(self.source == alike["source"])

    def changed(self, changes: Mapping[str, Any]) -> "Delivery":
        """Return it with what an answer changes. See `_patched`."""
        return Delivery(**_patched(self.model_dump(), changes))


def _patched(values: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Change a dictionary key by key, at any depth. None takes a key out."""
    patched = dict(values)
    for name, value in changes.items():
        if value is None:
            patched.pop(name, None)
        else:
            patched[name] = (
                _patched(values.get(name) or {}, value) if isinstance(value, dict) else value
            )
    return patched


def ever(entries: Iterable[dict[str, Any]]) -> list[Delivery]:
    """Return every file that was ingested, each as last read or answered for, in order of arrival."""
    return list(_followed(entries)[0].values())


def not_retracted(entries: Sequence[dict[str, Any]]) -> list[Delivery]:
    """Return the files that are not retracted, in order of arrival, but an older one before the newer."""
    files, order = _followed(entries)
    retracted = {entry["file_id"] for entry in entries if entry["action"] == "retract"}
    return [files[file_id] for file_id in order if file_id not in retracted]


def _followed(entries: Iterable[dict[str, Any]]) -> tuple[dict[int, Delivery], list[int]]:
    """Follow the ledger. Returns the files by number in order of arrival, and the order in which they apply."""
    files: dict[int, Delivery] = {}
    order: list[int] = []
    for entry in entries:
        changed = []
        if entry["action"] == "ingest":
            changed = [Delivery(**entry["delivery"])]
        elif entry["action"] == "answer":
            effect = entry["effects"][entry["choice"]]
            changed = [
                files[int(file_id)].changed(each)
                for file_id, each in effect.get("files", {}).items()
            ]
            for alike in effect.get("alike", []):
                changed += [
                    each.changed(alike["changes"])
                    for each in files.values()
                    if each.is_among(alike)
                ]
        for delivery in changed:
            before = files.get(delivery.file_id)
            arrives = before is None or _claim(before) != _claim(delivery)
            if arrives:  # also anew, when it now replaces other rows
                files.pop(delivery.file_id, None)
            files[delivery.file_id] = delivery
            if arrives or (before and before.older_than != delivery.older_than):
                _put_in_order(order, files, delivery)
    return files, order


def _claim(delivery: Delivery) -> tuple[object, ...]:
    return delivery.replace, delivery.supersedes, delivery.exported_at, delivery.pulled


def _put_in_order(order: list[int], files: dict[int, Delivery], delivery: Delivery) -> None:
    """Put a file just before the one that it is older than, else after all that arrived before it."""
    if delivery.file_id in order:
        order.remove(delivery.file_id)
    newer, at = delivery.older_than, len(order)
    if newer in order:
        while (superseded := files[newer].supersedes) in order[: order.index(newer)]:
            newer = superseded  # whose place it takes
        at = order.index(newer)
    elif later := set(takewhile(lambda each: each != delivery.file_id, reversed(files))):
        at = max((n + 1 for n, each in enumerate(order) if each not in later), default=0)
    order.insert(at, delivery.file_id)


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
                said(
                    '"{wanted}" could be any of {names}. Give its number, which `relreport status` shows.',
                    wanted=wanted,
                    names=quoted(each.label for each in found),
                )
            )
        if found:
            return found[0]
    stored = quoted(each.label for each in reversed(files)) or said("none")
    raise InputError(
        said(
            'No stored file is called "{wanted}". The files in effect are: {stored}.',
            wanted=wanted,
            stored=stored,
        )
    )
