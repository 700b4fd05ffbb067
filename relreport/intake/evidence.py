"""Choosing between a log's columns by how well each agrees with the rest of its first rows."""

from relreport.database import Database
from relreport.domain.fields import FIELDS
from relreport.domain.reading import Reading
from relreport.intake import outages
from relreport.intake.cells import Cells
from relreport.intake.columns import CHECKED_FIELDS, Match, Profiles
from relreport.intake.context import Context
from relreport.intake.formats.sheet import ListedSheet, Sheet
from relreport.intake.refusals import Unreadable

_MOST_TRIED = 4  # columns for one field
_CLEARLY = 0.4  # how much better a column must do; each check adds up to 1
_AMOUNTS = {"customer_minutes", "customer_hours", "saidi", "saidi_minutes", "saidi_hours"}


def settle(
    db: Database, sheet: Sheet, reading: Reading, match: Match, profiles: Profiles
) -> set[str]:
    """Change the match where the evidence is clear, and return the fields that it has settled."""
    read = match.columns.keys() | match.ambiguous.keys()
    has_amounts = not _AMOUNTS.isdisjoint(read)
    has_both = any(n.startswith("end") for n in read) and any(
        n.startswith("duration") for n in read
    )
    head, settled = ListedSheet(sheet.head, like=sheet), set()
    for name in (name for name in CHECKED_FIELDS if name in read):
        equals = match.ambiguous.get(name) or [match.columns[name]]
        tried = list(dict.fromkeys([*equals, *match.rivals.get(name, [])]))[:_MOST_TRIED]
        is_time = name in ("start", "end")
        can_tell = (
            has_amounts or (is_time and equals[1:]) or (has_both and not name.startswith("cust"))
        )
        if tried[1:] and can_tell:
            others = {
                field: columns[0] for field, columns in match.ambiguous.items()
            } | match.columns
            scores = {c: _agreement(db, head, reading, others | {name: c}) for c in tried}
            best, second = sorted(tried, key=lambda column: -scores[column])[:2]
            if scores[best] >= scores[second] + _CLEARLY:
                equals = [best]
                settled.add(name)
        is_same = len({tuple(profiles[c].cells) if c in profiles else c for c in equals}) == 1
        if is_same:
            match.ambiguous.pop(name, None)
            match.columns[name] = equals[0]
    match.guessed = [name for name in match.guessed if name not in settled]
    return settled


def _agreement(db: Database, sheet: Sheet, reading: Reading, columns: dict[str, str]) -> float:
    """Score a choice of columns. Where the first rows leave the order of dates open, the better one counts."""

    def score(**changes: object) -> float:
        tried = reading.model_copy(update={"columns": columns, **changes})
        cells = Cells(db, sheet, tried, FIELDS["outages"])
        cells.look_up_dates(None)
        cells.look_up_numbers(columns)
        outages.describe_file(cells, Context())
        return float(sum(share or 0 for share in db.row("staging/agreement").values()))

    try:
        return score()
    except Unreadable:
        mark = reading.decimal or ("." if sheet.separator == "," else ",")
        return max(score(date_order=each, decimal=mark) for each in ("day-first", "month-first"))
