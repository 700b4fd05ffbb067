"""The stages as the service runs them. Each returns a summary, and notes how it ended."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.base.months import add_months, parse_period
from relreport.dashboards import extras
from relreport.pipeline import model_stages, stages, summaries
from relreport.pipeline.results import computed
from relreport.service import notices, publication, queue_consumer
from relreport.service.progress import Progress
from relreport.warehouse import upkeep


def run_stage(root: Path, stage: str) -> list[str]:
    progress = Progress(root)
    with progress.running():
        try:
            stamp = progress.stamps().get(stage)  # first: what arrives meanwhile is still to do
            summary = _STAGES[stage](root)
        except Exception as error:
            progress.note(stage, finished=time.time(), error=str(error) or type(error).__name__)
            raise
        progress.note(stage, finished=time.time(), stamp=stamp)
    return summary


def _ingest(root: Path) -> list[str]:
    lines = queue_consumer.drain(root)
    with computed(root):
        return lines


def _validate(root: Path) -> list[str]:
    compared = model_stages.compare(root)
    if not compared.skipped:
        off = compared.rows[compared.rows["verdict"].str.startswith("too")]
        if len(off):
            key = ("validation", sorted(set(zip(off["model"], off["feeder"], strict=True))))
            notices.post(root, key, "The model failed its validation", "\n".join(compared.notes))
    return compared.notes


def _model(root: Path) -> list[str]:
    validated, calibrated = _validate(root), model_stages.calibrate(root)
    return validated + calibrated.notes * (not calibrated.skipped)


def _publish(root: Path) -> list[str]:
    with computed(root) as warehouse:
        stages.write_site(warehouse)
        status = {
            "published_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "files": records(upkeep.file_list(warehouse)),
            "notes": summaries.status(warehouse),
        }
        publication.make(warehouse, status)
        for notice in notices.about_figures(warehouse):
            notices.post(root, *notice)
        return summaries.headline(warehouse)


def _monthly(root: Path) -> list[str]:
    from relreport.filing import reports

    with computed(root) as warehouse:
        month = parse_period(f"{add_months(warehouse.now().date(), -1):%Y-%m}")
        try:
            paths = reports.report(warehouse, month, warehouse.settings.language, current=True)
            extras.refresh(warehouse)
            written = f"Wrote the draft filing for {month.label} into {paths[0].parent.relative_to(root)}."
        except InputError as error:
            written = f"No draft filing was written: {error}"
    return [written, *_validate(root)]


_STAGES: dict[str, Callable[[Path], list[str]]] = {
    "ingest": _ingest,
    "model": _model,
    "publish": _publish,
    "monthly": _monthly,
}
