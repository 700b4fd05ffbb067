"""Following how the stored rows differ between two orders of the files, as both are walked through.

A later file needs merging again only while a row that differs could bear on it. A row that merely
stands under another file now, as when the first of two overlapping exports is retracted, is no
difference: whatever referred to the one is made to refer to the other.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from relreport.database import Database

_MOST_ROWS = 200_000  # beyond these, merging every later file again is as quick


class StoredRow(NamedTuple):
    """A row of replay/effect."""

    file_id: int
    line: int
    kind: str | None
    content: int | None
    origin: str | None
    source: str | None
    outage_id: str | None
    row_id: str | None
    start_local: datetime | None
    end_local: datetime | None
    customers_affected: float | None


_TYPES = ("integer",) * 2 + ("varchar", "ubigint") + ("varchar",) * 4 + ("timestamp",) * 2
_COLUMNS = dict(zip(StoredRow._fields, (*_TYPES, "double"), strict=True))
Effect = list[tuple[int, StoredRow]]


class Differences:
    def __init__(self, db: Database) -> None:
        self.db = db
        self.rows: Counter[StoredRow] = Counter()  # 1: only in the new order; -1: only in the old
        self.is_overwhelmed = False
        self.has_new_origins = False
        self._old_effects: dict[int, Effect] = {}
        self._affected: set[int] | None = None

    def remember(self, file_id: int) -> None:
        """Note what a file did in the old order, before its rows are deleted."""
        gone = {row[:2]: row for row, sign in self.rows.items() if sign < 0}
        effect = self._effect(file_id)
        self._old_effects[file_id] = [
            (sign, gone.get(row[:2], row) if sign < 0 else row) for sign, row in effect
        ]

    def pass_old(self, file_id: int) -> None:
        """Pass the place of a remembered file in the old order."""
        self._add([(-sign, row) for sign, row in self._old_effects.pop(file_id, [])])

    def pass_new(self, file_id: int) -> None:
        """Pass the place of a file that has just been merged."""
        self._add(self._effect(file_id))

    def affects(self, file_id: int, waiting: Collection[int]) -> bool:
        """Tell whether the next file of both orders must be merged again. It is among the `waiting`."""
        if self._affected is None and not self.is_overwhelmed:
            self._cancel_moves(waiting)
            self._affected = set()
            if self.rows:
                self.db.load("differing_rows", _COLUMNS, self.rows)
                self._affected = set(self.db.column("replay/affected_files"))
        return self.is_overwhelmed or file_id in (self._affected or ())

    def _effect(self, file_id: int) -> Effect:
        size = self.db.value(
            "select accepted + open + replaced + coalesce(removed, 0) from files where file_id = $id",
            id=file_id,
        )
        self.is_overwhelmed |= size + len(self.rows) > _MOST_ROWS
        if self.is_overwhelmed:
            return []
        self.db.run("staging/macros")
        rows = self.db.run("replay/effect", file_id=file_id).fetchall()
        return [(sign, StoredRow(*values)) for sign, *values in rows]

    def _add(self, effect: Effect) -> None:
        for sign, row in effect:
            self.rows[row] += sign
            if not self.rows[row]:
                del self.rows[row]
        self._affected = None

    def _cancel_moves(self, waiting: Collection[int]) -> None:
        sides: dict[object, tuple[list[StoredRow], list[StoredRow]]] = defaultdict(lambda: ([], []))
        for row in sorted(self.rows, key=lambda row: row[:2]):
            sides[row.kind, row.content][self.rows[row] > 0].append(row)
        moves = {old: new for pair in sides.values() for old, new in zip(*pair, strict=False)}
        if not moves:
            return
        for row in (*moves, *moves.values()):
            del self.rows[row]
        for effect in self._old_effects.values():
            effect[:] = [(sign, moves.get(row, row)) for sign, row in effect]
        self.has_new_origins |= any(old.origin != new.origin for old, new in moves.items())
        columns = {"file_id": "integer", "line": "integer", "origin": "varchar"}
        self.db.load(
            "moved_rows",
            columns | {f"new_{name}": kind for name, kind in columns.items()},
            [(*old[:2], old.origin, *new[:2], new.origin) for old, new in moves.items()],
        )
        self.db.load("waiting_files", {"file_id": "integer"}, [(each,) for each in waiting])
        self.db.run("replay/move_pointers")
