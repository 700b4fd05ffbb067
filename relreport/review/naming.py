"""How a user names an outage: by its id, or by its start and feeder."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta

from relreport.base.errors import Conflict, InputError, quoted
from relreport.base.messages import said
from relreport.database import Row
from relreport.warehouse import rulings
from relreport.warehouse.store import Warehouse


@dataclass(frozen=True)
class Naming:
    outage_id: str | None = None
    feeder: str | None = None
    start: str | None = None
    source: str | None = None
    step: int | None = None  # one of its rows, counted from 1
    version: str | None = None  # of its rows, when the user last saw them

    def parameters(self, warehouse: Warehouse) -> Row:
        """Return it as the parameters of a query."""
        if self.outage_id is None and self.start is None:
            raise InputError(said("Name the outage by its id, or by --start and --feeder."))
        first, last = _span(self.start)
        return {
            "outage_id": None if self.outage_id is None else str(self.outage_id),
            "feeder_key": None if self.feeder is None else warehouse.known_feeder(self.feeder),
            "source": self.source,
            "first": first,
            "last": last,
        }


def named_rows(warehouse: Warehouse, naming: Naming) -> tuple[list[Row], Row]:
    """Return the rows that are named, and the keys under which a decision records that."""
    asked = naming.parameters(warehouse)
    rows = warehouse.db.rows("marts/named_outages", **asked)
    if not rows:
        raise InputError(
            said(
                "No stored outage matches. `relreport outages` lists them; to correct a rejected"
                " row, use `relreport quality --out fixes.xlsx`."
            )
        )
    if naming.version and naming.version != version_of(warehouse, rows):
        text = said(
            "This outage has been changed since you opened it, so nothing was saved. Open it again"
            " to see the change, then repeat yours."
        )
        raise Conflict(text)
    first, last, source = asked["first"], asked["last"], naming.source
    if naming.outage_id is not None:
        first, last = (first, last) if naming.start else _one_outage(rows)
        source, *others = dict.fromkeys(row["source"] for row in rows)
        if others:
            raise InputError(
                said(
                    "Outage {outage_id} stands in the sources {names}. Choose with --source.",
                    outage_id=naming.outage_id,
                    names=quoted([source, *others]),
                )
            )
    return rows, {
        "outage_id": asked["outage_id"],
        "feeder": naming.feeder,
        "source": source,
        "first_start": first.isoformat(),
        "last_start": last.isoformat(),
    }


def version_of(warehouse: Warehouse, rows: list[Row]) -> str:
    """Return a text that changes when a source or an analyst changes one of these named rows."""
    places = [(row["file_id"], row["line"]) for row in rows]
    ruled = rulings.resolve(warehouse).rows
    entries = [ruled[rulings.Place(*place)].entries for place in places if place in ruled]
    marks = warehouse.db.rows("select file_id, line, entries from marked_rows order by all")
    marked = [row["entries"] for row in marks if (row["file_id"], row["line"]) in places]
    return hashlib.sha256(repr((rows, entries, marked)).encode()).hexdigest()[:12]


def _span(start: str | None) -> tuple[datetime, datetime]:
    """Return the day, the minute or the second that the text names."""
    if start is None:
        return datetime.min, datetime.max
    seconds = {0: 86400, 1: 60}.get(start.count(":"), 1)
    try:
        first = datetime.fromisoformat(start.strip()).replace(tzinfo=None)
        return first, first + timedelta(seconds=seconds, microseconds=-1)
    except (ValueError, OverflowError):
        raise InputError(
            said(
                '--start cannot be "{start}". Write 2025-03-04, or "2025-03-04 14:30".', start=start
            )
        ) from None


def _one_outage(rows: list[Row]) -> tuple[datetime, datetime]:
    """Return the outage's days, so that a later reuse of its id is not decided with it."""
    days = sorted({row["start"].date() for row in rows})
    if days[-1] - days[0] > timedelta(days=7):
        raise InputError(
            said(
                "Outage {outage_id} stands under several dates: {days}. Choose with --start {day}.",
                outage_id=rows[0]["outage_id"],
                days=quoted(days, 6),
                day=days[0],
            )
        )
    return _span(str(days[0]))[0], _span(str(days[-1]))[1]
