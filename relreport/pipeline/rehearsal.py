"""`ingest --dry-run`: storing files in a copy of the workspace, to see what that would do."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from relreport.base import disk
from relreport.database import Row
from relreport.domain import settings
from relreport.pipeline import stages, summaries
from relreport.pipeline.request import Request
from relreport.pipeline.results import Result, computed
from relreport.review import answers
from relreport.warehouse import findings, store


def rehearse(request: Request) -> tuple[Result, Row]:
    """Return what `ingest` would, with its effects: the months that move, findings, notes and new questions."""
    with _copy_of(request.root) as root:
        with computed(root) as warehouse:
            before = summaries.Before.of(warehouse)
            known = {each.id for each in answers.open_questions(warehouse)}
        result = stages.ingest(replace(request, root=root, named_root=request.root))
        with computed(root) as warehouse:
            ids = [int(each) for each in result.rows["file_id"]]
            asked = [each for each in answers.open_questions(warehouse) if each.id not in known]
            found = [
                {name: group[name] for name in ("state", "rule", "rows")}
                for group in findings.grouped(warehouse, ids)
                if group["state"] != "skipped" and all(group["rule"] != each.rule for each in asked)
            ]
            notes = [
                note.text()
                for file_id, _, note in findings.notes(warehouse)
                if note.is_remark and (file_id in ids if file_id else note not in before.notes)
                if note.rule != "partial_months"  # the months say so themselves
            ]
            effects = {
                "months": summaries.moves(warehouse, before.saidi, with_new=True),
                "findings": found,
                "notes": notes,
                "questions": [each.as_data() for each in asked],
            }
    return result, effects


@contextmanager
def _copy_of(root: Path) -> Iterator[Path]:
    """Yield a copy that is deleted afterwards. The workspace stays locked, as it would for the real thing."""
    if not store.is_workspace(root):
        with tempfile.TemporaryDirectory() as folder:
            yield _with_settings(root, Path(folder))
        return
    with computed(root) as warehouse:
        copy = warehouse.db.scratch / "rehearsal"
        warehouse.db.close()  # writes everything into the one file
        # An archived file is never changed, only replaced, so links to them are safe.
        (root / "archive").mkdir(exist_ok=True)
        shutil.copytree(root / "archive", copy / "archive", copy_function=disk.link_or_copy)
        shutil.copyfile(root / store.DATABASE, copy / store.DATABASE)
        yield _with_settings(root, copy)


def _with_settings(root: Path, copy: Path) -> Path:
    chosen = settings.load(root)
    is_a_file = (root / chosen.rules).is_file()
    settings.save(
        copy, chosen.changed(rules=str((root / chosen.rules).resolve())) if is_a_file else chosen
    )
    (copy / "archive").mkdir(exist_ok=True)
    return copy
