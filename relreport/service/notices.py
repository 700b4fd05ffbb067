"""Notices for people, and the outbox in which they wait to be sent.

A notice never quotes a file's cells, which can hold a customer's name or address.
"""

import hashlib
import json
from pathlib import Path

from relreport.base import disk
from relreport.base.messages import translated
from relreport.service.progress import language


def outbox(root: Path) -> Path:
    return root / "service" / "notices"


def path_of(root: Path, key: object) -> Path:
    return outbox(root) / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.json"


def is_posted(root: Path, key: object) -> bool:
    path = path_of(root, key)
    return path.exists() or path.with_suffix(".sent").exists()


def worded(root: Path, title: str, body: str) -> dict[str, str]:
    chosen = language(root)
    return {"title": translated(title, chosen), "body": translated(body, chosen)}


def post(root: Path, key: object, title: str, body: str) -> None:
    """Put a notice in the outbox, unless one with the same key was ever put there."""
    if not is_posted(root, key):
        disk.write_text(path_of(root, key), json.dumps(worded(root, title, body)))


def pass_over(root: Path, key: object) -> None:
    """Count a key as posted, since another notice has told of it."""
    disk.write_text(path_of(root, key).with_suffix(".sent"), "")
