"""`inspect`: how a file would be read into a workspace as it now stands."""

from contextlib import ExitStack, suppress
from dataclasses import replace

import pandas as pd

from relreport.base.errors import InputError, counted
from relreport.base.exports import noted
from relreport.base.messages import said
from relreport.base.months import parse_days, parse_period
from relreport.domain import settings
from relreport.domain.feeder_names import feeder_names
from relreport.intake import bundles
from relreport.intake.context import Context
from relreport.intake.glance import Glance, glance_at
from relreport.intake.preview import preview
from relreport.pipeline import storing
from relreport.pipeline.request import Request
from relreport.warehouse import precedents, store


def inspect(request: Request, rows: int) -> pd.DataFrame:
    """Return the first rows as they would be stored, with notes. Of a bundle, its first file is shown."""
    chosen, context = _setting_of(request)
    with ExitStack() as stack:
        (first, *others), notes = stack.enter_context(
            bundles.opened(request.files, request.reading.sheet)
        )
        try:
            if first.refusal:
                raise InputError(first.refusal)
            seen = preview(first.path, first.name, request.reading, chosen.layouts, context, rows)
        except InputError as error:
            reason = storing.explained(error, first, request, chosen, context)
            raise InputError(
                said(
                    "{label} would be refused: {reason}", label=storing.label(first), reason=reason
                )
            ) from None
    if others:
        notes.append(
            f"{first.bundle} holds {counted(len(others), 'more file')}. `ingest` takes each in turn."
        )
    return noted(seen.rows, seen.understood + notes)


def _setting_of(request: Request) -> tuple[settings.Settings, Context]:
    """Return the settings and the context under which the request's files would be read."""
    root, placing = request.root, request.placing
    saved = settings.load(root)
    chosen = settings.with_changes(root, saved, request.changes, adopt=False)
    starts_in = saved.rulebook(root).year_starts_in_month
    context = Context(
        chosen.timezone,
        feeder_names(chosen.feeder_aliases),
        parse_days(placing.covers, starts_in) if placing.covers else None,
        as_of=parse_period(placing.as_of, starts_in).first if placing.as_of else None,
    )
    if store.is_workspace(root):
        with store.journal_alone(root) as warehouse:
            known = precedents.known(
                warehouse, warehouse.files(), placing.source or settings.DEFAULT_SOURCE
            )
            context = replace(context, feeders=warehouse.feeders, known=known)
    return chosen, context


def glance(request: Request, rows: int) -> Glance:
    """Show the top of a file, or of a bundle's first, and what is made of it, even if it would be refused."""
    chosen, context = _setting_of(request)
    with suppress(InputError), bundles.opened(request.files, request.reading.sheet) as (inputs, _):
        first = inputs[0]
        return glance_at(first.path, first.name, request.reading, chosen.layouts, context, rows)
    return Glance(request.reading.kind or "outages")
