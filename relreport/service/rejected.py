"""Refused jobs, which are kept in inbox/rejected with their reasons until someone settles them."""

import re
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from relreport.base import disk
from relreport.base.messages import joined, said, translated
from relreport.service import notices
from relreport.service.inbox import REJECTED
from relreport.service.progress import language
from relreport.service.spool import Job, Spool

_REASON = ".reason.txt"


def reason_files(root: Path) -> list[Path]:
    with suppress(OSError):  # an inbox that is out of reach shows as a failure
        return sorted((root / "inbox" / REJECTED).glob(f"[!.]*{_REASON}"))
    return []


class Refused(NamedTuple):
    """A refused file that is still in inbox/rejected."""

    path: Path
    reason: str
    options: dict[str, str]  # the source and the months that it came with

    def settle(self) -> None:
        """Move it and its reason into the folder `settled`, which nothing reads."""
        folder = self.path.with_name("settled") / f"{datetime.now():%Y%m%d-%H%M%S-%f}"
        folder.mkdir(parents=True)
        for path in (self.path.with_name(self.path.name + _REASON), self.path):
            path.rename(folder / path.name)


def listed(root: Path) -> list[Refused]:
    found = []
    for told in reason_files(root):
        if (path := told.with_name(told.name.removesuffix(_REASON))).is_file():
            text = told.read_text(encoding="utf-8", errors="replace").strip()
            ids = re.findall("[0-9a-f]{32}", text)
            receipt = (Spool(root).receipt(ids[-1]) if ids else None) or {}
            options = {name: receipt[name] for name in ("source", "covers") if receipt.get(name)}
            found.append(Refused(path, receipt.get("reason", text), options))
    return found


def path_for(root: Path, job: Job) -> Path:
    """Return where a job's data would be kept: under its own name, unless that is taken."""
    name = job.name.encode()[-180:].decode(errors="ignore")  # leaves room for the reason's name
    path = root / "inbox" / REJECTED / name
    return (
        path.with_name(f"{job.id[:8]}-{name}") if path.exists() or not job.is_from_inbox else path
    )


def refuse(root: Path, job: Job, job_folder: Path, reason: str) -> str:
    """Keep a refused job's data and reason, and send a notice. Returns that, which quotes no cell."""
    kept, chosen = path_for(root, job), language(root)
    kept.parent.mkdir(parents=True, exist_ok=True)
    if job.kind != "network":  # a network's tables are still in the inbox
        shutil.copyfile(job_folder / "data", kept)
    lines = [
        said("{name} was refused: {reason}", name=job.name, reason=reason),
        said("Its source was {source}.", source=job.source) if job.source else "",
        said("Its receipt is {id}.", id=job.id),
    ]
    text = translated(joined("\n", lines), chosen)
    disk.write_text(kept.with_name(kept.name + _REASON), f"{text}\n")
    place = kept.relative_to(root).as_posix()
    notice = said(
        "{name} was refused. The reason is in {path}.", name=job.name, path=place + _REASON
    )
    notices.post(root, ("refused", job.id), said("A file was refused"), notice)
    receipt = {"state": "refused", "reason": translated(reason, chosen), "kept_as": place}
    Spool(root).finish(job_folder, receipt | {"covers": job.covers})
    return notice
