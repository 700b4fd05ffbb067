"""Writing a period's filing into `reports/`, and closing the period."""

import hashlib
import json
import logging
from pathlib import Path

import pandas as pd

from relreport.base import disk
from relreport.base.errors import InputError, counted
from relreport.base.exports import csv_text
from relreport.base.months import Period, parse_span
from relreport.database import Row
from relreport.filing import content
from relreport.filing.layout import Layout
from relreport.filing.pdf import pdf
from relreport.filing.workbook import workbook
from relreport.history import closing, restatements
from relreport.history.explain import unsettled_rows
from relreport.review.questions import message
from relreport.warehouse.store import Warehouse

log = logging.getLogger("relreport")


def report(warehouse: Warehouse, period: Period, language: str, current: bool) -> list[Path]:
    """Write a period's filing. A closed period is written as it was closed, unless `current`."""
    folder = warehouse.root / "reports" / period.label
    closings = closing.closings(warehouse, period.label)
    if not closings or current:
        filing = content.gather(warehouse, period)
        filing["draft_basis"] = closing.draft_basis(warehouse, period)
        return _write(filing, language, folder / "draft" if closings else folder)
    for entry in closings:
        revision = folder / f"revision-{entry['revision']}"
        if not (revision / "manifest.json").exists():
            filing = closing.frozen(warehouse, entry, "filing")
            _write(filing, filing["language"], revision)
    if restatements.restated(warehouse, closings[-1]) or restatements.changed_context(
        warehouse, closings[-1]
    ):
        log.warning(
            "%s is closed, so this is the filing as closed. The data has changed since:"
            " see `relreport restatements`, or add --current for a draft.",
            period.label,
        )
    return _write(closing.frozen(warehouse, closings[-1], "filing"), language, folder)


def close(
    warehouse: Warehouse,
    period: Period,
    language: str,
    accept_partial: bool,
    reason: str,
    strict: bool,
) -> list[Path]:
    """Freeze a period's filing as its next revision, and write it."""
    filing = content.gather(warehouse, period)
    summary = {row["period"]: row for row in filing["tables"]["summary"]["rows"]}
    if summary["period"]["partial"] and not accept_partial:
        raise InputError(
            f"{period.label} is partial: a month of it is uncovered, had not ended when its data"
            " arrived, has only stray rows, or lacks a source. If the data is whole, ingest it"
            " again with --covers. To close it as it is, add --yes."
        )
    _tell_of_questions(filing, strict or warehouse.settings.require_review)
    for state, rows in unsettled_rows(warehouse, period.first, period.last).items():
        log.warning(
            "%s is closed with %s, which the filing does not count. `relreport quality` lists them.",
            period.label,
            counted(rows, f"{state} row"),
        )
    earlier = closing.closings(warehouse, period.label)
    if earlier and parse_span(earlier[-1]["months"]) != (period.first, period.last):
        raise InputError(
            f"{period.label} was closed as {earlier[-1]['months']}, but under these rules it means other"
            " months. To revise it, go back to the rulebook that it was filed under."
        )
    revision = len(earlier) + 1
    filing |= {"revision": revision, "reason": reason, "language": language}
    if earlier:
        changes = restatements.restatements(warehouse, period.label, None)
        filing["tables"]["restated"] = content.as_data(changes)
    files = _render(filing, language)  # first, so that nothing is frozen that cannot be printed
    closing.freeze(warehouse, period, revision, filing, reason)
    folder = warehouse.root / "reports" / period.label
    _save(files, folder)
    return _save(files, folder / f"revision-{revision}")


def _tell_of_questions(filing: Row, is_strict: bool) -> None:
    """Name the open questions that bear on the period, and with `is_strict` refuse to close."""
    if not (asked := filing.get("questions")):
        return
    listed = "".join(f"\n  {each['question']}: {message(each, 'en')}" for each in asked[:5])
    count = counted(len(asked), "open question")
    if is_strict:
        raise InputError(
            f"{filing['period']} was not closed, since it has {count}. Answer with `relreport review`.{listed}"
        )
    log.warning("%s is closed with %s, which the filing lists.%s", filing["period"], count, listed)


def _write(filing: Row, language: str, folder: Path) -> list[Path]:
    return _save(_render(filing, language), folder)


def _render(filing: Row, language: str) -> dict[str, bytes]:
    layout = Layout(filing, language)
    stem = f"report-{filing['period']}-{language}"
    files = {f"{stem}.pdf": pdf(layout), f"{stem}.xlsx": workbook(layout)}
    for name, table in filing["tables"].items():
        frame = pd.DataFrame(table["rows"], columns=table["columns"], dtype=object)
        if "period" in frame:
            labels = {key: f"{a[:7]}..{b[:7]}" for key, (a, b, _) in filing["windows"].items()}
            frame["months"] = frame["period"].map(labels).fillna(frame["period"])
            frame["period"] = frame["period"].str.replace("period", filing["period"])
        files[f"{name}.csv"] = csv_text(frame).encode("utf-8-sig")
    if asked := filing.get("questions"):
        worded = pd.DataFrame([each | {"message": message(each, language)} for each in asked])
        files["questions.csv"] = csv_text(worded.drop(columns="values")).encode("utf-8-sig")
    manifest = {
        "product": "relreport",
        **{key: filing[key] for key in ("version", "period", "revision", "reason", "prepared_at")},
        **{key: filing[key] for key in ("utility", "generated", "timezone")},
        "language": language,
        "draft_basis": filing.get("draft_basis"),
        "rulebook": filing["rules"],
        "inputs": filing["tables"]["inputs"]["rows"],
        "outputs": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    return files | {"manifest.json": json.dumps(manifest, indent=1, ensure_ascii=False).encode()}


def _save(files: dict[str, bytes], folder: Path) -> list[Path]:
    """Write the files, the manifest last. If the figures changed, delete older printouts first."""
    tables = {
        folder / name: data
        for name, data in files.items()
        if name.endswith(".csv") and name != "questions.csv"
    }
    if not all(path.exists() and path.read_bytes() == data for path, data in tables.items()):
        for pattern in ("report-*-e[ns].pdf", "report-*-e[ns].xlsx"):
            for stale in folder.glob(pattern):
                stale.unlink()
    if "questions.csv" not in files:
        (folder / "questions.csv").unlink(missing_ok=True)
    for name, data in files.items():
        disk.write_bytes(folder / name, data)
    return [folder / name for name in files]
