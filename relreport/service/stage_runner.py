"""Running the service's stages: a group of the pipeline's stages, a pull, or the monthly draft.

Their summaries and errors go to Prefect and to the log, so neither quotes a file's cells.
"""

import logging
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
from filelock import FileLock

from relreport.base.errors import InputError, RelreportError
from relreport.base.exports import records
from relreport.base.months import add_months, parse_period
from relreport.dashboards import extras
from relreport.pipeline import pulling, stages, summaries
from relreport.pipeline.request import Request
from relreport.pipeline.results import Result, computed
from relreport.review import answers
from relreport.service import figure_notices, publication, queue_consumer
from relreport.service.health import public_reason
from relreport.service.progress import MONTHLY, PULL, Progress, kind_of
from relreport.warehouse import upkeep

log = logging.getLogger("relreport.worker")
Work = Callable[[Request], Result]


def run_stage(
    progress: Progress, stage: str, run: Callable[[str, Work], list[str]] | None = None
) -> list[str]:
    """Run one of the service's stages, record how it ended, and return its summary.

    Args:
        run: Does each step, given its name and its work, and returns its notes. The worker's makes
            it a Prefect flow.
    """
    run = run or (lambda _, work: work(Request(progress.root)).notes)
    with FileLock(progress.folder / ("pull.lock" if kind_of(stage) == PULL else "stage.lock")):
        # Taken before the work, so that what arrives meanwhile makes the stage due again.
        stamp = progress.stamps().get(stage)
        progress.record_start(stage)
        try:
            summary = [
                note
                for name, work in _steps(stage).items()
                for note in run(name, partial(_without_cells, work))
            ]
        except Exception as error:
            reason = getattr(error, "reason", None) or str(error) or type(error).__name__
            public = str(error) if hasattr(error, "reason") else public_reason(error)
            progress.record_failure(stage, stamp, reason, public)
            raise
        except BaseException:  # the service is stopping
            progress.record_start(stage, is_running=False)
            raise
        progress.record_success(stage, stamp)
    return summary


def _steps(stage: str) -> dict[str, Work]:
    if stage == MONTHLY:
        return {"draft": _draft, "compare": _compare}
    if kind_of(stage) == PULL:
        return {PULL: partial(_pull, stage.partition(":")[2])}
    # The service takes its files from the queue, sends notices, and keeps publications.
    own = {"ingest": _ingest, "compute": _compute, "compare": _compare, "publish": _publish}
    return {n: own.get(n, each.run) for n, each in stages.STAGES.items() if each.group == stage}


def _without_cells(work: Work, request: Request) -> Result:
    """Do a step. An error is replaced by one that quotes no cell, and has the whole text as its `reason`."""
    try:
        return work(request)
    except Exception as error:
        is_ours = isinstance(error, RelreportError)
        if not is_ours:
            log.error("%s in\n%s", type(error), "".join(traceback.format_tb(error.__traceback__)))
        is_passing = isinstance(error, RelreportError | OSError) and not isinstance(
            error, InputError
        )
        public = (RelreportError if is_passing else InputError)(public_reason(error))
        vars(public)["reason"] = str(error) if is_ours else f"{type(error).__name__}: {error}"
    raise public  # outside the handler, so that it is not chained to the first


def _noted(notes: list[str]) -> Result:
    return Result(pd.DataFrame(), notes)


def _ingest(request: Request) -> Result:
    return _noted(queue_consumer.drain(request.root))


def _pull(source: str, request: Request) -> Result:
    pulled = pulling.pull(request.root, source)
    return pulled if pulled.skipped else replace(pulled, notes=summaries.accounting(pulled.rows))


def _compute(request: Request) -> Result:
    with computed(request.root) as warehouse:
        publication.publish_figures(warehouse)
        return _noted(summaries.headline(warehouse))


def _compare(request: Request) -> Result:
    compared = stages.compare(request)
    if not compared.skipped:
        figure_notices.post_about_verdicts(request.root, compared.rows)
    return compared


def _publish(request: Request) -> Result:
    """Publish the figures, unless `compute` just has, and then the site."""
    with computed(request.root) as warehouse:
        publication.publish_figures(warehouse)
        page = stages.write_site(warehouse)
        status = {
            "files": records(upkeep.file_list(warehouse)),
            "notes": summaries.status(warehouse),
            "questions": [
                {"question": each.id, "rule": each.rule, "customer_minutes": each.customer_minutes}
                for each in answers.open_questions(warehouse)
            ],
        }
        publication.publish_site(request.root, status)
        figure_notices.post_about_figures(warehouse)
    return _noted([f"Published {page.relative_to(request.root)}."])


def _draft(request: Request) -> Result:
    """Draft last month's filing."""
    from relreport.filing import reports

    with computed(request.root) as warehouse:
        month = parse_period(f"{add_months(warehouse.now().date(), -1):%Y-%m}")
        try:
            paths = reports.report(warehouse, month, warehouse.settings.language, current=True)
        except InputError as error:
            return _noted([f"No draft filing was written: {error}"])
        extras.refresh(warehouse)
    folder = paths[0].parent.relative_to(request.root)
    return _noted([f"Wrote the draft filing for {month.label} into {folder}."])
