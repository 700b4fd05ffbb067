"""An invented outage system, which lives day by day and can be exported in every style.

It knows nothing of relreport. Its own `totals` are the truth that a workspace must arrive at.
"""

import random
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

OPENING = datetime(2025, 1, 1)
DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)
COLUMNS = (
    "outage_id",
    "row_id",
    "feeder",
    "start",
    "end",
    "customers_affected",
    "status",
    "modified",
)


@dataclass(frozen=True)
class Step:
    row_id: int
    start: datetime
    end: datetime | None
    customers: int


@dataclass
class Ticket:
    outage_id: int
    feeder: str
    steps: list[Step]
    modified: datetime
    is_deleted: bool = False
    true_ends: dict = field(default_factory=dict)  # of the steps that were left open


class OutageSystem:
    """Ids are used again after `ids_last` days. Only tickets up to `memory` days old are changed."""

    def __init__(self, seed, ids_last, memory=10):
        self.random, self.ids_last, self.memory = random.Random(seed), ids_last, memory
        self.now, self.tickets, self.steps_made, self.next_id = OPENING, [], 0, 1

    def live(self, days, is_quiet=False):
        """Let days pass. In quiet ones, new outages are closed at once and nothing old is changed."""
        for _ in range(days):
            if (self.now - OPENING).days % self.ids_last == 0:
                self.next_id = 1
            self.now += DAY
            for ticket in self.tickets:
                if ticket.true_ends and (is_quiet or self.random.random() < 0.3):
                    self._close(ticket)
                elif not is_quiet and self.now - ticket.steps[0].start < self.memory * DAY:
                    self._revise(ticket)
            for _ in range(self.random.choice([1, 1, 2, 3])):
                self._open(may_stay_open=not is_quiet)

    def _open(self, may_stay_open):
        chance, steps = self.random, []
        start = self.now - DAY + chance.randrange(1440) * MINUTE
        for customers in chance.sample(range(1, 400), chance.choice([1, 1, 2, 3])):
            self.steps_made += 1
            minutes = chance.choice([chance.randrange(6, 200), chance.randrange(200, 2500)])
            steps.append(Step(self.steps_made, start, start + minutes * MINUTE, customers))
        ticket = Ticket(self.next_id, chance.choice("ABC"), steps, self.now - MINUTE)
        if may_stay_open and chance.random() < 0.1:
            ticket.true_ends = {steps[-1].row_id: steps[-1].end}
            steps[-1] = replace(steps[-1], end=None)
        self.next_id += 1
        self.tickets.append(ticket)

    def _close(self, ticket):
        ticket.steps = [replace(s, end=ticket.true_ends.get(s.row_id, s.end)) for s in ticket.steps]
        ticket.true_ends, ticket.modified = {}, self.now - MINUTE

    def _revise(self, ticket):
        chance = self.random
        if ticket.is_deleted or ticket.true_ends or chance.random() > 0.03:
            return
        at = chance.randrange(len(ticket.steps))
        step, shift = ticket.steps[at], chance.randrange(1, 59) * MINUTE
        match chance.choice(["end", "customers", "start", "feeder", "delete"]):
            case "end":
                ticket.steps[at] = replace(step, end=step.end + shift)
            case "customers":
                ticket.steps[at] = replace(step, customers=step.customers + 400)
            case "start":
                start = max(step.start - shift, OPENING)
                ticket.steps = [replace(each, start=start) for each in ticket.steps]
            case "feeder":
                ticket.feeder += "2"
            case "delete":
                ticket.is_deleted = True
        ticket.modified = self.now - MINUTE

    def rows(self, keep=lambda ticket, step: True, with_deleted=False):
        return [
            dict(
                zip(
                    COLUMNS,
                    (
                        t.outage_id,
                        s.row_id,
                        t.feeder,
                        s.start,
                        s.end,
                        s.customers,
                        "Cancelled" if t.is_deleted else "Closed",
                        t.modified,
                    ),
                    strict=True,
                )
            )
            for t in self.tickets
            for s in t.steps
            if keep(t, s) and (with_deleted or not t.is_deleted)
        ]

    def between(self, first, last, cut_by, with_open=False):
        """Return the rows that start, or end, from first to before last; and perhaps all open ones."""

        def keep(ticket, step):
            moment = getattr(step, cut_by)
            return (moment is not None and first <= moment < last) or (
                with_open and ticket.true_ends
            )

        return self.rows(keep)

    def totals(self, last=datetime.max):
        """Return the customers and customer-minutes of each month and feeder, of the steps that ended by `last`."""
        sums = Counter()
        for row in self.rows(lambda ticket, step: step.end and step.end < last):
            key = (f"{row['start']:%Y-%m}", row["feeder"])
            sums[*key, "customers_interrupted"] += row["customers_affected"]
            minutes = (row["end"] - row["start"]) // MINUTE
            sums[*key, "customer_minutes"] += row["customers_affected"] * minutes
        return dict(sums)
