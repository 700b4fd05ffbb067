"""`rebuild --reread`: what today's rules would move, and then moving it."""

from contextlib import suppress

import pandas as pd

from relreport.base.errors import counted
from relreport.base.exports import noted
from relreport.pipeline import summaries
from relreport.review import answers
from relreport.warehouse import rereading
from relreport.warehouse.store import Warehouse, bulk

_COLUMNS = [
    *("period", "saidi_minutes_before", "saidi_minutes"),
    *("customer_minutes_before", "customer_minutes"),
]


class _Preview(Exception):
    """Takes a rereading back."""


@bulk
def reread(warehouse: Warehouse, is_meant: bool) -> pd.DataFrame:
    """Read the archive by today's rules, and list the months that move. Keep that only if it `is_meant`."""
    before = summaries.monthly_saidi(warehouse)
    removed = _removed(warehouse)
    with suppress(_Preview), warehouse.deciding():
        changed = rereading.reread(warehouse)
        after = summaries.monthly_saidi(warehouse)
        notes = summaries.movement(
            summaries.moves(warehouse, before), "moved" if is_meant else "would move"
        ) or ["No month's SAIDI moves."]
        notes += [
            f"{name} {'removes' if is_meant else 'would remove'} {counted(rows - removed[file_id, name], 'more row')}."
            for (file_id, name), rows in _removed(warehouse).items()
            if rows > removed[file_id, name]
        ]
        asked = len(answers.open_questions(warehouse))
        if not is_meant:
            raise _Preview
    files, questions = counted(changed, "file"), counted(asked, "open question")
    if is_meant:
        opening = f"Today's rules now hold for {files} more, which leaves {questions}."
    else:
        opening = f"Today's rules would hold for {files} more, and leave {questions}."
        notes.append("Nothing was changed. To do it, add --yes.")
    rows = []
    for month in sorted(before | after):
        was, now = (side.get(month, (None, None)) for side in (before, after))
        if summaries.has_moved(was, now):
            rows.append((month, was[0], now[0], was[1], now[1]))
    return noted(pd.DataFrame(rows, columns=_COLUMNS), [opening, *notes])


def _removed(warehouse: Warehouse) -> dict[tuple[int, str], int]:
    found = warehouse.db.run("select file_id, name, removed from files order by position")
    return {(file_id, name): rows for file_id, name, rows in found.fetchall()}
