"""Storing the files of a request one by one, and explaining those that are refused."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import repeat

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.months import parse_days
from relreport.database import Row
from relreport.domain import settings
from relreport.intake import advice, bundles
from relreport.intake.bundles import Input
from relreport.intake.context import Context
from relreport.intake.preview import idle_notes
from relreport.intake.refusals import Unreadable, written
from relreport.pipeline import frames
from relreport.pipeline.request import Request
from relreport.review import answers
from relreport.warehouse import precedents
from relreport.warehouse.ingest import COUNTS, counts, ingest_file
from relreport.warehouse.store import Warehouse
from relreport.warehouse.worker_staging import StagedLog, stage_on_workers

log = logging.getLogger("relreport")


@dataclass
class Outcome:
    stored: list[Row] = field(default_factory=list)  # each file's counts
    refusals: list[str] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)  # behind the refusals
    notes: list[str] = field(default_factory=list)


def store_files(warehouse: Warehouse, request: Request) -> Outcome:
    """Store the files in order, and those of a folder or a zip in the order of their names."""
    with bundles.opened(request.files, request.reading.sheet) as (inputs, notes):
        if request.placing.supersedes and len(inputs) != 1:
            raise InputError(said("--supersedes goes with exactly one file."))
        stored, refused = store_inputs(warehouse, request, inputs)
        outcome = Outcome(stored, errors=[error for _, error in refused], notes=notes)
        for each, error in refused:
            context, is_later = context_of(warehouse, request), bool(outcome.refusals)
            reason = explained(error, each, request, warehouse.settings, context, is_later)
            outcome.refusals.append(
                said("{label} was refused: {reason}", label=label(each), reason=reason)
            )
    if outcome.stored and not outcome.refusals:
        idle = outcome.stored[0]["idle"].items()
        outcome.notes += idle_notes(
            {o: why for o, why in idle if all(o in each["idle"] for each in outcome.stored)}
        )
    return outcome


def store_inputs(
    warehouse: Warehouse, request: Request, inputs: list[Input]
) -> tuple[list[Row], list[tuple[Input, InputError]]]:
    """Store each input that can be stored. Returns their counts, and the others with their refusals.

    An error that is raised is no refusal, and the input that it came with may be stored.
    """
    stored: list[Row] = []
    shared = len(inputs) > 1

    def store(each: Input, staged_log: StagedLog | None = None) -> InputError | None:
        if each.refusal:
            return InputError(each.refusal)
        try:
            result = ingest_file(
                warehouse,
                each.path,
                request.reading,
                request.placing,
                shared,
                each.name,
                staged_log,
            )
        except InputError as error:
            return error
        stored.append(answered_as_always(warehouse, result))
        warehouse.save_settings()
        return None

    paths, context_now = [each.path for each in inputs], partial(context_of, warehouse, request)
    staged_logs = (
        repeat(None)
        if request.mapper is map or request.placing.supersedes
        else stage_on_workers(warehouse, paths, request.reading, context_now, request.mapper)
    )
    refused = []
    for number, (each, staged_log) in enumerate(zip(inputs, staged_logs, strict=False), 1):
        log.debug("Reading %s%s", each.name, f" ({number} of {len(inputs)})" if shared else "")
        if error := store(each, staged_log):
            refused.append((each, error, warehouse.settings.layouts))
    still_refused = []
    for each, error, layouts in refused:
        # A later file of its bundle may have settled its doubt, such as the order of dates.
        is_settled = each.bundle and layouts != warehouse.settings.layouts
        if standing := store(each) if is_settled else error:
            still_refused.append((each, standing))
    return stored, still_refused


def label(each: Input) -> str:
    return (
        said("{name} in {bundle}", name=each.name, bundle=each.bundle)
        if each.bundle
        else frames.label(each.path)
    )


def explained(
    error: InputError,
    each: Input,
    request: Request,
    chosen: settings.Settings,
    context: Context,
    is_later: bool = False,
) -> str:
    """Word a refusal, with the commands that would settle it. Of a bundle's files, only the first gets those."""
    if not isinstance(error, Unreadable) or (is_later and each.bundle):
        return str(error)
    is_frame = frames.label(each.path) != str(each.path)
    command = written if is_frame else partial(request.command_for, each.bundle or each.path)
    return advice.explained(error, each.path, request.reading, chosen.layouts, context, command)


def context_of(warehouse: Warehouse, request: Request) -> Context:
    """Return what a new file of the request is read under."""
    placing, starts_in = request.placing, warehouse.rules.year_starts_in_month
    source = placing.source or settings.DEFAULT_SOURCE
    days, cut_by = None, "start"
    with suppress(InputError):  # each log is then refused, with the reason
        cut_by = warehouse.settings.source(source, placing.style, placing.cut_by).cut_by
        days = parse_days(placing.covers, starts_in) if placing.covers else None
    known = precedents.known(warehouse, warehouse.files(), source)
    is_cut_by_end = cut_by == "end" and not placing.replace
    return Context(warehouse.settings.timezone, warehouse.feeders, days, is_cut_by_end, known=known)


def answered_as_always(warehouse: Warehouse, result: Row) -> Row:
    """Settle what a file has raised that was answered for good, and return its counts after that."""
    if result["is_repeat"]:
        return result
    before = counts(warehouse, result["file_id"])
    if not answers.answer_as_always(warehouse):
        return result
    after = counts(warehouse, result["file_id"])
    return result | {
        name: result[name] + after[name] - before[name] for name in (*COUNTS, "removed")
    }
