"""Which of the service's stages are due, worked out from files without opening the warehouse."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from relreport import __version__
from relreport.base import disk
from relreport.base.errors import RelreportError
from relreport.dashboards import extras
from relreport.domain import settings
from relreport.pipeline import stages
from relreport.service import publication
from relreport.service.spool import Spool
from relreport.warehouse.archive import Archive

# Each of the service's stages is a group of the pipeline's: ingest, model and publish.
STAGES = tuple(dict.fromkeys(stage.group for stage in stages.STAGES.values()))
_PRESENTATION_SETTINGS = {"name", "language", "targets", "generated", "filing"}


def workspace_key(root: Path) -> str:
    """Return the id that tells this workspace's events and deployments from another's."""
    return hashlib.sha256(str(root.resolve()).encode(errors="replace")).hexdigest()[:12]


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


class Progress:
    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / "service"
        self._entries: dict[int, dict[str, Any]] = {}

    def running(self) -> FileLock:
        """Return the lock that a stage holds while it works."""
        return FileLock(self.folder / "stage.lock")

    def entries(self) -> list[dict[str, Any]]:
        """Return the journal's entries, with only the keys that the service needs."""
        archive = Archive(self.root)
        for number in set(archive.journal_numbers()) - self._entries.keys():
            entry = archive.read_entry(number)
            self._entries[number] = {
                key: entry[key] for key in ("action", "at", "delivery", "file_id") if key in entry
            }
        return [self._entries[number] for number in sorted(self._entries)]

    def stamps(self) -> dict[str, str]:
        """Hash the inputs of `publish`, and of `model` if there is one. A new hash makes it due."""
        entries, chosen = self.entries(), settings.load(self.root)
        rules = chosen.rulebook(self.root).model_dump_json()
        data = [entry for entry in entries if entry["action"] not in ("calibrate", "adopt")]
        has_model = any(
            entry["action"] == "network"
            or entry.get("delivery", {}).get("reading", {}).get("kind") == "predictions"
            for entry in data
        )
        shown = chosen.model_dump_json(exclude={"layouts"})
        stamps = {
            "publish": _hash(len(entries), rules, shown, __version__, extras.stamp(self.root))
        }
        if has_model:
            modelled = chosen.model_dump_json(exclude={"layouts", *_PRESENTATION_SETTINGS})
            stamps["model"] = _hash(len(data), rules, modelled)
        return stamps

    def due(self) -> list[str]:
        """List the stages that have work to do, in order."""
        due = {"ingest"} if Spool(self.root).waiting() else set()
        for stage, stamp in self.stamps().items():
            if self.last(stage).get("stamp") != stamp:
                due.add(stage)
        published = publication.current(self.root)
        if published is None or publication.is_outdated(published):
            due.add("publish")
        return [stage for stage in STAGES if stage in due]

    def last(self, stage: str) -> dict[str, Any]:
        """Return how a stage last ended: `finished`, and `stamp` or `error`."""
        with suppress(FileNotFoundError):
            return dict(json.loads((self.folder / f"{stage}.json").read_bytes()))
        return {}

    def record(self, stage: str, **outcome: object) -> None:
        disk.write_text(self.folder / f"{stage}.json", json.dumps(outcome))

    def status(self) -> dict[str, Any]:
        errors = {stage: error for stage in STAGES if (error := self.last(stage).get("error"))}
        try:
            return {"pending": self.due(), "errors": errors}
        except RelreportError as error:
            return {"pending": [], "errors": errors | {"settings": str(error)}}
