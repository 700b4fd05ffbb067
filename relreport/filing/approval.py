"""Submitting a draft, and closing exactly what was submitted once an approver has seen it."""

import json
import shutil
from pathlib import Path
from typing import Literal, NamedTuple

from relreport.base.errors import Conflict, InputError
from relreport.base.messages import said
from relreport.base.months import Period
from relreport.database import Row
from relreport.filing import printing, reports
from relreport.history import closing
from relreport.warehouse.store import Warehouse, login_name

_PATTERNS = {"pdf": "report-*.pdf", "xlsx": "report-*.xlsx", "form": "form-*"}


class Standing(NamedTuple):
    """Where a period stands on its way to being filed."""

    # A submission is `outdated`, and a closing `restated`, once today's draft says anything else.
    state: Literal["open", "submitted", "outdated", "closed", "restated"]
    draft: Row
    submission: Row | None
    closings: list[Row]
    commented: int  # the ledger's entry that has the commentary, or 0


def standing(warehouse: Warehouse, period: Period) -> Standing:
    draft, attached = reports.drafted(warehouse, period, None)
    submission, closings = _pending(warehouse, period), closing.closings(warehouse, period.label)
    commented = closing.commentary(warehouse, period.label).get("entry", 0)
    found = Standing("open", draft, submission, closings, commented)
    if submission and reports.is_unchanged(warehouse, submission, draft, attached):
        return found._replace(state="submitted")
    if closings and reports.is_unchanged(warehouse, closings[-1], draft, attached):
        return found._replace(state="closed")
    return found._replace(state="outdated" if submission else "restated" if closings else "open")


def _pending(warehouse: Warehouse, period: Period) -> Row | None:
    """Return the period's latest submission, unless the period was closed after it."""
    own = [each for each in warehouse.entries("submit", "close") if each["period"] == period.label]
    return own[-1] if own and own[-1]["action"] == "submit" else None


def submit(
    warehouse: Warehouse, period: Period, language: str, accept_partial: bool, reason: str
) -> Row:
    """Freeze today's draft in the archive, and return the ledger's entry for that."""
    filing, attached = reports.drafted(warehouse, period, None)
    reports.require_closable(warehouse, period, filing, accept_partial, False)
    closings = closing.closings(warehouse, period.label)
    if closings and reports.is_unchanged(warehouse, closings[-1], filing, attached):
        text = said("{period} is closed, and nothing has changed since.", period=period.label)
        raise InputError(text)
    filing |= {"reason": reason, "language": language, "csv": warehouse.settings.filing.csv}
    filing["signed"] = {"prepared_by": warehouse.user or login_name()}
    packed = printing.packed(
        printing.printed(warehouse.db, filing, attached, language, filing["csv"])
    )
    content = warehouse.db.scratch / "filing"
    content.write_text(json.dumps(filing), encoding="utf-8")
    archived = closing.archived(warehouse, attached | {"filing": content, "files": packed})
    with warehouse.deciding():
        warehouse.record(
            "submit",
            period=period.label,
            reason=reason,
            archived=archived,
            thresholds=closing.thresholds_of(warehouse, period),
        )
    return warehouse.entries("submit")[-1]


def approve(warehouse: Warehouse, period: Period, number: int) -> reports.Closed:
    """Close a period with the content of a submission, if today's draft says the same."""
    submission = _pending(warehouse, period)
    if submission is None or submission["entry"] != number:
        text = said(
            "{period} was not closed, since submission {number} is not the one that waits. It may"
            " have been submitted again, or closed, meanwhile. Look at the period again.",
            period=period.label,
            number=number,
        )
        if submission:
            text += " " + said("Submission {number} waits.", number=submission["entry"])
        raise Conflict(text)
    draft, attached = reports.drafted(warehouse, period, None)
    if not reports.is_unchanged(warehouse, submission, draft, attached):
        text = said(
            "{period} was not closed: the data, the commentary, the settings or earlier filings"
            " have changed since it was submitted. Read the new draft, and submit it again.",
            period=period.label,
        )
        raise Conflict(text)
    reports.require_closable(warehouse, period, draft, True, False)
    filing = closing.frozen(warehouse, submission, "filing")
    filing["signed"]["approved_by"] = warehouse.user or login_name()
    filing["prepared_at"] = draft["prepared_at"]
    attached = reports.thawed(warehouse, submission, filing)
    return reports.close_as(warehouse, period, filing, attached, submission["thresholds"])


def file_of(
    warehouse: Warehouse, period: Period, kind: str, submission: int, revision: int
) -> tuple[str, bytes]:
    """Return the name and the bytes of one file of a filing, or of a zip of them all.

    Args:
        submission, revision: Which filing is meant. If both are 0, it is today's draft.
    """
    if submission or revision:
        key, number = ("entry", submission) if submission else ("revision", revision)
        entries = warehouse.entries("submit" if submission else "close")
        frozen = [e for e in entries if (e["period"], e[key]) == (period.label, number)]
        folder = reports.frozen_files(warehouse, frozen[0], None, None, None) if frozen else None
    else:
        chosen = warehouse.settings
        draft, attached = reports.drafted(warehouse, period, None)
        folder = printing.printed(warehouse.db, draft, attached, chosen.language, chosen.filing.csv)
    path: Path | None = None
    if folder and kind == "zip":
        path = Path(shutil.move(printing.packed(folder), folder / f"filing-{period.label}.zip"))
    elif folder:
        path = next(folder.glob(_PATTERNS[kind]), None)
    if path is None:
        raise InputError(said("{period} has no such file.", period=period.label))
    state = f"revision-{revision}" if revision and not submission else "draft"
    return f"{path.stem}-{state}{path.suffix}", path.read_bytes()
