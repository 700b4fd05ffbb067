"""Which of the service's stages are due, and how each last ended, without opening the warehouse."""

import hashlib
import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from relreport import __version__
from relreport.base import disk
from relreport.base.errors import RelreportError
from relreport.base.messages import said, translated
from relreport.domain import settings
from relreport.service import publication
from relreport.service.spool import Spool
from relreport.warehouse.archive import Archive

STAGES = ("ingest", "model", "publish")  # the groups of the pipeline's stages
MONTHLY = "monthly"
PULL = "pull"  # each database source has a stage of its own, "pull:NAME"
KINDS = (*STAGES, MONTHLY, PULL)  # each has a deployment and an event
_PRESENTATION_SETTINGS = {"name", "language", "targets", "generated", "filing"}


@dataclass(frozen=True)
class Outcome:
    """How a stage last ended. Times are in seconds since 1970."""

    finished: float = 0
    stamp: str | None = None  # of the inputs that it ran on
    error: str | None = None  # in the workspace's language. It may quote cells
    public_error: str | None = None  # what a log or a notice may say of it
    failing_since: float | None = None
    failures_in_a_row: int = 0
    failures_in_all: int = 0
    is_running: bool = False

    @property
    def is_failing(self) -> bool:
        """A failed run is repeated at once, so only a second failure counts as lasting."""
        return self.failures_in_a_row > 1


def workspace_key(root: Path) -> str:
    """Return the id that tells this workspace's events and deployments from another's."""
    return hashlib.sha256(str(root.resolve()).encode(errors="replace")).hexdigest()[:12]


def kind_of(stage: str) -> str:
    return stage.partition(":")[0]


def language(root: Path) -> str:
    """Return the workspace's language, or English while its settings cannot be read."""
    with suppress(RelreportError, OSError):
        return settings.load(root).language
    return "en"


def write_state(path: Path, values: object) -> None:
    """Write a file that the service's other process reads, which on Windows briefly blocks that."""
    for _ in range(10):
        with suppress(PermissionError):
            return disk.write_text(path, json.dumps(values))
        time.sleep(0.05)
    return disk.write_text(path, json.dumps(values))


def read_state(path: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError, ValueError):
        return dict(json.loads(path.read_bytes()))
    return {}


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _modified(path: Path) -> int:
    with suppress(FileNotFoundError):
        return path.stat().st_mtime_ns
    return 0


class Progress:
    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / "service"
        self._entries: dict[int, dict[str, Any]] = {}
        self._born = 0

    def entries(self) -> list[dict[str, Any]]:
        """Return the journal's entries, with only the keys that the service needs."""
        archive = Archive(self.root)
        numbers = archive.journal_numbers()
        if (born := _modified(archive.folder / "journal" / "000001.json")) != self._born:
            self._entries, self._born = {}, born  # another journal, as after leaving the demo
        for number in set(numbers) - self._entries.keys():
            entry = archive.read_entry(number)
            kept: dict[str, Any] = {
                key: entry[key] for key in ("action", "at", "file_id") if key in entry
            }
            if delivery := entry.get("delivery"):
                kept |= {"source": delivery["source"], "kind": delivery["reading"]["kind"]}
            self._entries[number] = kept
        return [self._entries[number] for number in numbers]

    def last_arrivals(self) -> dict[str, str]:
        """Return when each source last gave outages, as an ISO time."""
        logs = (entry for entry in self.entries() if entry.get("kind") == "outages")
        return {entry["source"]: entry["at"] for entry in logs}

    def last_change(self) -> list[int]:
        """Return a value that moves when the queue, the journal or the settings do. It is cheap."""
        paths = (
            Spool(self.root).queue,
            self.root / "archive/journal",
            self.root / settings.FILE_NAME,
        )
        return [_modified(path) for path in paths]

    def stamps(self) -> dict[str, str]:
        """Hash the inputs of `publish`, and of `model` if there is one. A new hash makes it due."""
        entries, chosen = self.entries(), settings.load(self.root)
        rules = chosen.rulebook(self.root).model_dump_json()
        data = [entry for entry in entries if entry["action"] not in ("calibrate", "adopt")]
        shown = chosen.model_dump_json(exclude={"layouts"})
        extras = [
            *(self.root / "reports").rglob("manifest.json"),
            *self.root.glob("studies/*.json"),
        ]
        written = sorted(map(_modified, extras))
        modelled_at = self.last("model").finished
        stamps = {"publish": _hash(len(entries), rules, shown, __version__, written, modelled_at)}
        if any(e["action"] == "network" or e.get("kind") == "predictions" for e in data):
            modelled = chosen.model_dump_json(exclude={"layouts", *_PRESENTATION_SETTINGS})
            stamps["model"] = _hash(len(data), rules, modelled)
        return stamps

    def pulls(self) -> dict[str, float]:
        """Return each database source's stage, with the seconds between its pulls."""
        sources = settings.load(self.root).database_sources
        return {f"{PULL}:{name}": 60 * source.every_minutes for name, source in sources.items()}

    def stages(self) -> list[str]:
        """List all the stages. While the settings cannot be read, that is without the pulls."""
        with suppress(RelreportError):
            return [*STAGES, MONTHLY, *self.pulls()]
        return [*STAGES, MONTHLY]

    def due(self) -> list[str]:
        """List the stages that have work to do, in order."""
        due = {"ingest"} if Spool(self.root).waiting() else set()
        stamps, pulls = self.stamps(), self.pulls()
        due |= {stage for stage, stamp in stamps.items() if self.last(stage).stamp != stamp}
        if not publication.is_complete(self.root):
            due.add("publish")
        for stage, seconds in pulls.items():
            if abs(time.time() - self.last(stage).finished) >= seconds:
                due.add(stage)
        stages = [*STAGES, MONTHLY, *pulls]
        return [stage for stage in stages if stage in due or self.last(stage).error]

    def last(self, stage: str) -> Outcome:
        return Outcome(**read_state(self._path(stage)))

    def record_start(self, stage: str, is_running: bool = True) -> None:
        self._record(stage, replace(self.last(stage), is_running=is_running))

    def record_success(self, stage: str, stamp: str | None) -> None:
        failures = self.last(stage).failures_in_all
        self._record(stage, Outcome(time.time(), stamp, failures_in_all=failures))

    def record_failure(self, stage: str, stamp: str | None, error: str, public_error: str) -> None:
        last, chosen = self.last(stage), language(self.root)
        texts = translated(error, chosen), translated(public_error, chosen)
        since = last.failing_since or time.time()
        failures = last.failures_in_a_row + 1, last.failures_in_all + 1
        self._record(stage, Outcome(time.time(), stamp, *texts, since, *failures))

    def record_crashes(self) -> None:
        """Count as failed the stages that an earlier worker left running."""
        reason = said(
            "The worker ended in the middle of it. The machine may have run out of memory."
        )
        for stage in self.stages():
            if self.last(stage).is_running:
                self.record_failure(stage, None, reason, reason)

    def _record(self, stage: str, outcome: Outcome) -> None:
        write_state(self._path(stage), asdict(outcome))

    def _path(self, stage: str) -> Path:
        return self.folder / f"{quote(stage, safe='')}.json"

    def status(self) -> dict[str, Any]:
        outcomes = {stage: self.last(stage) for stage in self.stages()}
        errors = {stage: last.error for stage, last in outcomes.items() if last.error}
        try:
            due = self.due()
        except RelreportError as error:
            return {"pending": [], "errors": errors | {"settings": str(error)}}
        pending = [stage for stage, last in outcomes.items() if last.is_running or stage in due]
        return {"pending": pending, "errors": errors}
