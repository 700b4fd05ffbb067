"""A filing's files: making them from its content, and putting them into a folder of `reports/`."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from relreport.base import disk
from relreport.base.exports import csv_text, excel_csv_text
from relreport.database import Database, Row
from relreport.filing.forms import filled
from relreport.filing.layout import Layout
from relreport.filing.outage_sheets import OutageSheets
from relreport.filing.pdf import pdf, release_pdf
from relreport.filing.release_layout import ReleaseLayout
from relreport.filing.tables import Filing
from relreport.filing.workbook import write_workbook
from relreport.review.questions import message

MANIFEST = "manifest.json"
Attachments = Mapping[str, Path]  # the "outages", and any "logo" and "template"


def printed(db: Database, content: Row, attached: Attachments, language: str, csv: str) -> Path:
    """Make a filing's files in a new scratch folder, and return that."""
    folder = Path(tempfile.mkdtemp(dir=db.scratch))
    name = f"{content['period']}-{language}"
    document, book = folder / f"report-{name}.pdf", folder / f"report-{name}.xlsx"
    forms = {}
    if template := attached.get("template"):  # first, since it is the likeliest to be refused
        forms[f"form-{name}{template.suffix.lower()}"] = filled(template, Filing(content, language))
    layout: Layout | ReleaseLayout
    if "layout" in content:
        layout = Layout(content, language)
        document.write_bytes(pdf(layout, attached.get("logo")))
        write_workbook(layout, OutageSheets(db, attached["outages"], layout), book)
    else:
        layout = ReleaseLayout(content, language)
        document.write_bytes(release_pdf(layout))
        write_workbook(layout, None, book)
    others = forms | _csv_files(layout, csv)
    for file, data in others.items():
        (folder / file).write_bytes(data)
    outputs = {file: disk.sha256_of(folder / file) for file in (document.name, book.name, *others)}
    manifest = json.dumps(_manifest(content, language, outputs), indent=1, ensure_ascii=False)
    (folder / MANIFEST).write_bytes(manifest.encode())
    return folder


def packed(folder: Path) -> Path:
    """Return a zip of a scratch folder, beside it."""
    return Path(shutil.make_archive(str(folder), "zip", folder))


def save(source: Path, folder: Path) -> list[Path]:
    """Copy a filing's files, the manifest last. Those of a filing that said otherwise are deleted."""
    new, old = _manifest_in(source), _manifest_in(folder)
    stale = {folder / name for name in old.get("outputs", {}) if name.endswith(".csv")}
    if any(old.get(key) != new.get(key) for key in ("revision", "content_sha256")):
        own = (f"{kind}-{new['period']}-??.*" for kind in ("report", "form"))
        stale |= {path for pattern in own for path in folder.glob(pattern)}
    names = [*new["outputs"], MANIFEST]
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if (
            path in stale
            and path.name not in names
            and path.suffix in (".csv", ".pdf", ".xlsx", ".xlsm")
        ):
            path.unlink()
    for name in names:
        target, draft = folder / name, folder / f".{name}.draft"
        if target.is_file() and disk.sha256_of(target) == disk.sha256_of(source / name):
            continue  # Excel may have it open
        try:
            disk.move_into_place(Path(shutil.copyfile(source / name, draft)), target)
        finally:
            draft.unlink(missing_ok=True)
    return [folder / name for name in names]


def _manifest_in(folder: Path) -> Row:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _csv_files(filing: Filing, form: str) -> dict[str, bytes]:
    content, frames = filing.content, {}
    labels = {key: f"{a[:7]}..{b[:7]}" for key, (a, b, _) in content["windows"].items()}
    for name, table in content["tables"].items():
        frame = frames[name] = pd.DataFrame(table["rows"], columns=table["columns"], dtype=object)
        if "period" in frame:
            frame["months"] = frame["period"].map(labels).fillna(frame["period"])
            frame["period"] = frame["period"].str.replace("period", content["period"])
    for name in ("questions", "answered"):
        if asked := content.get(name):
            worded = [each | {"message": message(each, filing.words.language)} for each in asked]
            frames[name] = pd.DataFrame(worded)

    def text(frame: pd.DataFrame) -> str:
        frame = frame.drop(columns="values", errors="ignore")  # another column has them in words
        if form == "plain":
            return csv_text(frame)
        truths = filing.words("outages.excel_false"), filing.words("outages.excel_true")
        return excel_csv_text(frame, filing.words.decimal_mark, truths)

    return {f"{name}.csv": text(frame).encode("utf-8-sig") for name, frame in frames.items()}


def _manifest(content: Row, language: str, outputs: dict[str, str]) -> Row:
    manifest = {
        "product": "relreport",
        **{key: content[key] for key in ("version", "period", "revision", "reason", "prepared_at")},
        **{key: content[key] for key in ("utility", "generated", "timezone")},
        "language": language,
        "draft_basis": content.get("draft_basis"),
        "rulebook": content["rules"],
        "inputs": content["tables"]["inputs"]["rows"],
        "outputs": outputs,
    }
    if "layout" in content:
        said = json.dumps(content | {"prepared_at": None}).encode()
        manifest["recorded"] = content["recorded"]
        manifest["attached"] = content["attached"]
        manifest["content_sha256"] = hashlib.sha256(said).hexdigest()
    return manifest
