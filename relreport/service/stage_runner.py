"""Running the service's stages: each group of the pipeline's stages, and the monthly draft."""

import time
from datetime import UTC, datetime
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.base.months import add_months, parse_period
from relreport.calibration.compare import contradicted
from relreport.dashboards import extras
from relreport.pipeline import stages, summaries
from relreport.pipeline.request import Request
from relreport.pipeline.results import computed
from relreport.service import notices, publication, queue_consumer
from relreport.service.progress import Progress
from relreport.warehouse import upkeep


def run_stage(root: Path, stage: str) -> list[str]:
    """Run one of the service's stages, record how it ended, and return its summary."""
    progress = Progress(root)
    with progress.running():
        try:
            # Taken before the work, so that what arrives meanwhile makes the stage due again.
            stamp = progress.stamps().get(stage)
            summary = _monthly(root) if stage == "monthly" else _run_group(root, stage)
        except Exception as error:
            progress.record(stage, finished=time.time(), error=str(error) or type(error).__name__)
            raise
        progress.record(stage, finished=time.time(), stamp=stamp)
    return summary


def _run_group(root: Path, group: str) -> list[str]:
    # The service takes its files from the queue, sends notices, and keeps publications.
    own_versions = {"ingest": queue_consumer.drain, "compare": _compare, "publish": _publish}
    summary = []
    for name, stage in stages.STAGES.items():
        if stage.group == group:
            own = own_versions.get(name)
            summary += own(root) if own else stage.run(Request(root)).notes
    return summary


def _compare(root: Path) -> list[str]:
    compared = stages.compare(Request(root))
    if not compared.skipped and len(failed := contradicted(compared.rows)):
        key = ("validation", sorted(set(zip(failed["model"], failed["feeder"], strict=True))))
        notices.post(root, key, "The model failed its validation", "\n".join(compared.notes))
    return compared.notes


def _publish(root: Path) -> list[str]:
    """Write the site and copy it into a publication, under one lock so that they agree."""
    with computed(root) as warehouse:
        page = stages.write_site(warehouse)
        status = {
            "published_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "files": records(upkeep.file_list(warehouse)),
            "notes": summaries.status(warehouse),
        }
        publication.make(warehouse, status)
        notices.post_about_figures(warehouse)
    return [f"Published {page.relative_to(root)}."]


def _monthly(root: Path) -> list[str]:
    """Draft last month's filing, and compare history with the model."""
    from relreport.filing import reports

    with computed(root) as warehouse:
        month = parse_period(f"{add_months(warehouse.now().date(), -1):%Y-%m}")
        try:
            paths = reports.report(warehouse, month, warehouse.settings.language, current=True)
            extras.refresh(warehouse)
            written = f"Wrote the draft filing for {month.label} into {paths[0].parent.relative_to(root)}."
        except InputError as error:
            written = f"No draft filing was written: {error}"
    return [written, *_compare(root)]
