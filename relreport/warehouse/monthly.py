"""Tables that are kept month by month, so that only the months which changed are made again.

Each month has a version, a digest of everything that has been named as an input so far. A table
remembers the version at which each of its months was made.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from relreport.base.months import add_months
from relreport.warehouse.store import Warehouse

ROWS_AT_ONCE = 1_000_000  # larger groupings are slower by the row, and spill to disk
_STATE = "months_made_from"


class Months:
    def __init__(self, warehouse: Warehouse, method: str, rows: Mapping[date, int]) -> None:
        """Under another `method`, nothing is kept. `rows` lists all months, with their outages."""
        self.warehouse, self.db, self.method = warehouse, warehouse.db, method
        self.rows = dict(sorted(rows.items()))
        self.versions = dict.fromkeys(self.rows, method)
        state = _state(warehouse)
        self.made: dict[str, dict[str, str]] = state["made"] if state["method"] == method else {}

    def depend_on(self, *queries: str) -> None:
        """Add inputs. A row belongs to its `month`, or to every month if that is null."""
        digests = " union all ".join(
            f"select {at}, month, sum(hash(input)) from ({query}) as input group by month"
            for at, query in enumerate(queries)
        )
        found = {(at, month): digest for at, month, digest in self.db.run(digests).fetchall()}
        self.add(
            {
                month: [
                    found.get((at, each)) for at in range(len(queries)) for each in (month, None)
                ]
                for month in self.versions
            }
        )

    def add(self, inputs: Mapping[date, object]) -> None:
        self.versions = {
            m: version_of(version, inputs.get(m)) for m, version in self.versions.items()
        }

    def with_neighbours(self) -> dict[date, str]:
        """Return versions for a table that looks across the ends of its months."""
        return {
            month: version_of(*(self.versions.get(add_months(month, step)) for step in (-1, 0, 1)))
            for month in self.versions
        }

    def outdated(
        self, table: str, versions: Mapping[date, str] | None = None
    ) -> Iterator[dict[str, Any]]:
        """Yield the $first_month and $last_month of each span to fill, having emptied it."""
        wanted = {str(month): version for month, version in (versions or self.versions).items()}
        if table not in self.made:
            self.db.build(f"facts/{table}", "table", first_month=None, last_month=None)
        made, self.made[table] = self.made.get(table, {}), wanted
        changed = [date.fromisoformat(m) for m in made | wanted if made.get(m) != wanted.get(m)]
        for first, last in self._spans(sorted(changed)):
            span = {"first_month": first, "last_month": last}
            if made:
                self.db.run(
                    f"delete from {table} where month between $first_month and $last_month", **span
                )
            yield span

    def update(self, table: str) -> None:
        for span in self.outdated(table):
            self.db.insert(table, f"facts/{table}", **span)

    def save(self) -> None:
        versions = {str(month): version for month, version in self.versions.items()}
        state = {"method": self.method, "made": self.made, "versions": versions}
        self.warehouse.set_meta(_STATE, json.dumps(state))

    def _spans(self, months: list[date]) -> list[tuple[date, date]]:
        """Gather months into spans. Making a few more again is quicker than many queries."""
        spans: list[tuple[date, date]] = []
        for month in months:
            first = spans[-1][0] if spans else date.min
            rows = sum(count for each, count in self.rows.items() if first <= each <= month)
            if spans and rows <= ROWS_AT_ONCE:
                spans[-1] = (first, month)
            else:
                spans.append((month, month))
        return spans


def versions(warehouse: Warehouse) -> dict[date, str]:
    """Return, for each month, a text that changes whenever any of its facts does."""
    return {date.fromisoformat(m): text for m, text in _state(warehouse)["versions"].items()}


def version_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _state(warehouse: Warehouse) -> dict[str, Any]:
    return dict(json.loads(warehouse.meta(_STATE) or '{"method": null}'))
