"""The site's filings, saved studies and peers, which are updated without waiting for the next `publish`."""

import json
import shutil
from pathlib import Path
from typing import Any

from relreport.base import disk
from relreport.base.errors import InputError
from relreport.base.languages import LANGUAGES
from relreport.base.months import parse_period
from relreport.calibration import in_force
from relreport.database import Row
from relreport.history import closing, peers
from relreport.warehouse import facts, saved_studies
from relreport.warehouse.store import Warehouse


def refresh(warehouse: Warehouse) -> None:
    """Update the filings, the studies and the peers in the site, if there is a site."""
    if (warehouse.root / "site" / "data").is_dir():
        facts.refresh(warehouse)
        write(warehouse, warehouse.root / "site")


def _manifests(root: Path) -> list[Path]:
    return sorted((root / "reports").rglob("manifest.json"))


def write(warehouse: Warehouse, site: Path) -> None:
    extras: dict[str, Any] = {
        "filings": _filings(warehouse, site / "reports"),
        "studies": _studies(warehouse),
        "peers": peers.for_site(warehouse),
    }
    if (site / "parts.js").is_file():  # only the first release's site has it, and takes plain texts
        for study in extras["studies"].values():
            texts = study.get("warnings", [])
            study["warnings"] = [text if isinstance(text, str) else text["en"] for text in texts]
    for name, content in extras.items():
        # A site that an earlier release published has no `relreport`, and reads these as globals.
        script = f"(window.relreport ?? window).{name} = {json.dumps(content)};\n"
        disk.write_text(site / "data" / f"{name}.js", script)


def _studies(warehouse: Warehouse) -> dict[str, Row]:
    """Return the saved studies.

    A study whose network, parameters or threshold have since changed gets today's as `in_force`.
    """
    studies, now = saved_studies.load(warehouse.root), in_force.basis(warehouse)
    for study in studies.values():
        if now and (then := study.get("basis")):
            made_from = then["fingerprint"], then["parameters"], tuple(then["threshold"])
            if made_from != (now.fingerprint, now.parameters, now.threshold):
                study["in_force"] = now._asdict()
    return studies


def _filings(warehouse: Warehouse, folder: Path) -> list[Row]:
    """List the filings, and copy their PDFs and workbooks into the site, so that it can be moved."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    found: dict[tuple[str, int | None], Row] = {}
    for path in _manifests(warehouse.root):
        try:
            manifest = json.loads(path.read_bytes())
            period = parse_period(manifest["period"], manifest["rulebook"]["year_starts_in_month"])
        except (OSError, ValueError, KeyError, TypeError, InputError):
            continue  # not a manifest that `report` wrote
        filing = found.setdefault(
            (period.label, manifest["revision"]),
            {key: manifest[key] for key in ("period", "revision", "prepared_at")}
            | {"first": f"{period.first:%Y-%m}", "last": f"{period.last:%Y-%m}", "files": {}},
        )
        if not manifest["revision"]:
            basis = closing.draft_basis(warehouse, period)
            filing["is_outdated"] = manifest.get("draft_basis") != basis
        state = f"revision-{int(manifest['revision'])}" if manifest["revision"] else "draft"
        for language in LANGUAGES:
            for suffix in ("pdf", "xlsx"):
                printout = path.with_name(f"report-{period.label}-{language}.{suffix}")
                name = f"report-{period.label}-{state}-{language}.{suffix}"
                if printout.is_file() and name not in filing["files"]:
                    shutil.copyfile(printout, folder / name)
                    filing["files"][name] = f"{folder.name}/{name}"
    return list(found.values())
