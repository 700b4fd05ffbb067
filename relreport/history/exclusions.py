"""An analyst's decision to exclude an outage, or to lift its exclusion."""

from datetime import datetime, timedelta

import pandas as pd

from relreport.base.errors import InputError, quoted, require_choice
from relreport.domain.rulebook import EXCLUSIONS
from relreport.history import indices
from relreport.warehouse.store import Warehouse


def exclude(
    warehouse: Warehouse,
    outage_id: str | None,
    code: str,
    reason: str,
    feeder: str | None,
    start: str | None,
    source: str | None,
) -> pd.DataFrame:
    """Record an exclusion ("none" lifts one), and return the rows that it marks."""
    require_choice("--as", code, (*EXCLUSIONS, "none"))
    if not reason.strip():
        raise InputError("Say why, with --reason. It is printed in the filing.")
    if outage_id is None and start is None:
        raise InputError("Name the outage by its id, or by --start and --feeder.")
    first, last = _span(start)
    key = None if feeder is None else indices.feeder_key(warehouse, feeder)
    rows = warehouse.db.frame(
        "marts/rows_to_exclude",
        outage_id=outage_id,
        feeder_key=key,
        source=source,
        first=first,
        last=last,
        code=code,
    )
    if rows.empty:
        raise InputError("No stored outage matches. `relreport explain saidi MONTH` lists them.")
    if outage_id is not None:
        first, last = _one_outage(rows, outage_id) if start is None else (first, last)
        source = rows["source"].iloc[0]
        if rows["source"].nunique() > 1:
            raise InputError(
                f"Outage {outage_id} stands in the sources {quoted(rows['source'].unique())}."
                " Choose with --source."
            )
    with warehouse.deciding():
        warehouse.record(
            "exclude",
            outage_id=outage_id,
            feeder=feeder,
            source=source,
            first_start=first.isoformat(),
            last_start=last.isoformat(),
            exclusion=code,
            reason=reason.strip(),
        )
    return rows


def _span(start: str | None) -> tuple[datetime, datetime]:
    """Return the day, the minute or the second that the text names."""
    if start is None:
        return datetime.min, datetime.max
    try:
        first = datetime.fromisoformat(start.strip()).replace(tzinfo=None)
    except ValueError:
        raise InputError(
            f'--start cannot be "{start}". Write 2025-03-04, or "2025-03-04 14:30".'
        ) from None
    seconds = {0: 86400, 1: 60}.get(start.count(":"), 1)
    return first, first + timedelta(seconds=seconds, microseconds=-1)


def _one_outage(rows: pd.DataFrame, outage_id: str) -> tuple[datetime, datetime]:
    """Return the outage's days, so that a later reuse of its id is not excluded with it."""
    days = sorted({moment.date() for moment in rows["start"]})
    if days[-1] - days[0] > timedelta(days=7):
        raise InputError(
            f"Outage {outage_id} stands under several dates: {quoted(days, 6)}."
            f" Choose with --start {days[0]}."
        )
    return _span(str(days[0]))[0], _span(str(days[-1]))[1]
