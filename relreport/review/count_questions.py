"""Questions about customer counts over time."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from itertools import groupby

from relreport.base.months import add_months
from relreport.database import Row
from relreport.review.questions import Effect, Question, file_effects, id_of, lines_value
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse


def questions(warehouse: Warehouse, files: dict[int, Delivery]) -> Iterator[Question]:
    db = warehouse.db
    tables = [each for each in files.values() if each.reading.kind == "customers"]
    has_series = any(
        each.reading.month_columns or {"month", "year"} & each.reading.columns.keys()
        for each in tables
    )
    if tables[1:] or has_series:
        db.build("review/count_tables")
        counts = _Counts(warehouse, files)
        yield from counts.undated_tables()
        yield from counts.vanished_feeders()
        yield from counts.dips()


class _Counts:
    def __init__(self, warehouse: Warehouse, files: dict[int, Delivery]) -> None:
        self.warehouse, self.db, self.files = warehouse, warehouse.db, files
        self.months = self.db.rows("review/month_minutes")

    def undated_tables(self) -> Iterator[Question]:
        for row in self.db.rows("review/undated_counts"):
            delivery = self.files[row["file_id"]]
            other = self.files[row["other_file_id"]]
            is_of_another_district = delivery.source != other.source or not delivery.next_month
            if delivery.replace or (is_of_another_district and not row["has_known_feeders"]):
                continue
            month = self._first_month(delivery)
            changes = {
                "earliest" if row["follows_dated_counts"] else "correction": {},
                f"from-{month:%Y-%m}": {delivery.file_id: {"as_of": str(month)}},
            }
            values = {name: row[name] for name in ("count", "customers", "before")}
            yield Question(
                id_of("undated_counts", delivery.file_id),
                "undated_counts",
                values | {"file": delivery.name, "other": other.name},
                tuple(changes),
                partial(file_effects, [delivery], changes),
                delivery.source,
                customer_minutes=self._at_stake(
                    row["customers"] - row["before"], date.min, add_months(month, -1)
                ),
            )

    def vanished_feeders(self) -> Iterator[Question]:
        """Ask about each feeder that may have been renamed, and about a table's others together."""

        def subject(row: Row) -> tuple[object, ...]:
            return row["file_id"], str(row["month"]), row["feeder"] if row["new_name"] else ""

        for key, group in groupby(
            sorted(self.db.rows("review/vanished_feeders"), key=subject), subject
        ):
            rows = list(group)
            delivery, new_name = self.files[rows[0]["file_id"]], rows[0]["new_name"]
            month = rows[0]["month"] or self._first_month(delivery)
            names, customers = (
                [row["feeder"] for row in rows],
                sum(row["customers"] for row in rows),
            )
            retiring = {"month": str(month), "customers": 0, "is_mistake": False}
            effects: dict[str, Effect] = {"kept": {}}
            if new_name:
                effects["renamed"] = {"rename": [{"old": names[0], "new": new_name, "from": None}]}
            effects["retired"] = {"counts": [retiring | {"feeder": name} for name in names]}
            values = {"file": delivery.name, "feeders": names, "customers": customers}
            first = rows[0]["month"] or date.min
            yield Question(
                id_of("vanished_feeders", key[0], names),
                "vanished_feeders",
                values | {"new": new_name, "month": f"{month:%Y-%m}"},
                tuple(effects),
                effects.copy,
                delivery.source,
                (first, date.max),
                self._at_stake(customers, first, date.max),
            )

    def dips(self) -> Iterator[Question]:
        for file_id, group in groupby(
            self.db.rows("review/count_dips"), lambda row: row["file_id"]
        ):
            rows, delivery = list(group), self.files[file_id]
            largest, months = rows[0], sorted(row["month"] for row in rows)
            mistakes = [
                {
                    "feeder": row["feeder"],
                    "month": str(row["month"]),
                    "customers": row["customers"],
                    "is_mistake": True,
                }
                for row in rows
            ]
            effects: dict[str, Effect] = {"real": {}, "mistake": {"counts": mistakes}}
            lines = sorted(row["line"] % delivery.reading.lines_a_month for row in rows)
            yield Question(
                id_of("count_dip", file_id, lines),
                "count_dip",
                {name: largest[name] for name in ("customers", "usual")}
                | {"file": delivery.name, "lines": lines_value(lines[:5], len(lines))}
                | {
                    "example": " ".join(
                        filter(None, [largest["feeder"], f"{largest['month']:%Y-%m}"])
                    )
                },
                tuple(effects),
                effects.copy,
                delivery.source,
                (months[0], months[-1]),
                sum(
                    self._at_stake(r["customers"] - r["usual"], r["month"], r["month"])
                    for r in rows
                ),
            )

    def _first_month(self, delivery: Delivery) -> date:
        """Return the month from which an undated table most likely holds."""
        last = max((row["month"] for row in self.months), default=None)
        after_log = add_months(last, 1) if last else delivery.arrived_at.date().replace(day=1)
        return delivery.next_month or after_log

    def _at_stake(self, customers: float, first: date, last: date) -> float:
        """Return the customer-minutes that would move SAIDI as much as so many customers do."""
        return float(
            sum(
                row["minutes"] * abs(customers) / row["customers"]
                for row in self.months
                if first <= row["month"] <= last and row["customers"]
            )
        )
