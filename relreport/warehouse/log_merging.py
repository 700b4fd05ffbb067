"""Comparing a staged outage log with the stored rows. The rules are in docs/accounting.md."""

from datetime import date
from itertools import chain

from relreport.base.months import last_day
from relreport.database import Database, Row, literal, sql
from relreport.domain.settings import WHOLE_STYLES
from relreport.warehouse import spans
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.spans import Evidence, Presence, Span

_MATCHED_BY = {None: "outage", "months": "span", "window": "span", "changes": "id"}


def find_months(db: Database, delivery: Delivery, timezone: str | None) -> None:
    """Create `staged_days` and `file_months`, and the macros that depend on the file."""
    db.run("merge/macros")
    # A file without row ids can repeat a posted row that has one, and that row keeps its id.
    has_row_ids = delivery.rows_only or "row_id" in delivery.reading.columns
    row_id = "row_id" if has_row_ids else "null::varchar"
    instant, moment = "r.start_instant", "r.start_local"
    if delivery.is_cut_by_end:
        instant = "coalesce(end_of(r), r.start_instant)"
        moment = "plus_minutes(r.start_local, coalesce(r.duration_minutes, 0))"
        moment = f"timezone({literal(timezone)}, {instant}::timestamptz)" if timezone else moment
    zone = delivery.reading.source_timezone
    if timezone and delivery.merged_as in WHOLE_STYLES and not zone:
        is_utc = db.value("select bool_and(start_offset = 0) from staged_outages")
        zone = "UTC" if is_utc else None
    clock = f"timezone({literal(zone)}, {instant}::timestamptz)" if zone and timezone else moment
    db.run(
        f"""create or replace temp macro compared_id(row_id) as {row_id};
        create or replace temp macro cut_moment(r) as {moment};
        create or replace temp macro cut_clock(r) as {clock}"""
    )
    db.build(
        "merge/staged_days",
        "merge/file_months",
        is_format_1=delivery.format == 1,
        **_named(delivery.days),
    )


class LogMerge:
    """Leaves `arriving` and `unchanged`, having stored all that the log does but its own rows."""

    def __init__(self, db: Database, delivery: Delivery, timezone: str | None) -> None:
        self.db, self.delivery, self.style = db, delivery, delivery.merged_as
        find_months(db, delivery, timezone)
        self.days = db.column("select distinct cut_day from staged_days where is_usable order by 1")
        self.bulk = self.reached = self._bulk()
        self.whole: Span | None = None
        self.compared: Span | None = None  # where the absence of a stored row matters
        self.evidence: list[Evidence] = []

    def run(self) -> Row:
        """Merge the log, and return its columns of `files`."""
        db, delivery = self.db, self.delivery
        if self.style == "fixes":
            db.run("merge/skip_outdated_fixes")
        db.build("merge/nearby_rows", source=delivery.source, is_cut_by_end=delivery.is_cut_by_end)
        self._find_whole_days()
        self._describe()
        db.build("merge/arriving_aside")
        has_earlier = db.value("select count(*) from earlier_files where kind = 'outages'")
        counts = self._match() if has_earlier else self._match_nothing()
        db.build("merge/swapped_lines")
        db.insert("row_warnings", "merge/own_warnings")
        db.insert("set_aside", "from arriving_aside anti join unchanged using (line)")
        if self.style == "rows":
            counts["replaced"] += db.insert("replacements", "merge/outdated_steps")
        self._cover()
        return {
            **counts,
            "rows": db.value("select coalesce(sum(rows), 0) from staged_days"),
            "last_moment": db.value("select last_moment from delivery"),
            **_named(self.reached),
            **_named(self.whole, "whole_"),
            **_named(self.compared or self.whole, "compared_"),
        }

    def _bulk(self) -> Span | None:
        if self.delivery.days:
            return Span(*self.delivery.days)
        if self.style == "window" and self.days:
            return spans.window_bulk(self.days, self.delivery.arrived_at.date())
        months = self.db.column("select month from file_months where is_bulk order by month")
        return Span(months[0], last_day(months[-1])) if months else None

    def _find_whole_days(self) -> None:
        if self.style not in WHOLE_STYLES or not self.bulk:
            return
        if self.delivery.days:
            self.whole = self.bulk
            return
        found = self.db.run("merge/day_evidence", source=self.delivery.source, **_named(self.bulk))
        self.evidence = [Evidence(*row) for row in found.fetchall()]
        self.reached = spans.reached(self.evidence, str(self.style))
        self.whole = self.reached and spans.whole_days(self.reached, str(self.style))

    def _describe(self) -> None:
        delivery = self.delivery
        self.db.build(
            "merge/delivery",
            **delivery.model_dump(include={"file_id", "source", "arrived_at", "replace"}),
            style=self.style,
            is_format_1=delivery.format == 1,
            is_cut_by_end=delivery.is_cut_by_end,
            rows_only=delivery.rows_only,
            origin_prefix=f"F{delivery.file_id}-{delivery.sha256[:6]}-L",
            **_named(delivery.days),
            **_named(self.whole, "whole_"),
            **_named(self.reached, "bulk_"),
        )

    def _match_nothing(self) -> Row:
        self.db.build("merge/arriving")
        self.db.load("unchanged", dict.fromkeys(("line", "old_file_id", "old_line"), "integer"), [])
        return {"replaced": 0, "removed": 0}

    def _match(self) -> Row:
        """Decide what the log repeats and takes out, and note the doubts. Returns the counts."""
        db, delivery = self.db, self.delivery
        db.build(f"merge/matched_by_{_MATCHED_BY.get(self.style, 'row')}", name="found")
        db.build(
            "merge/matched",
            keeps=list(chain(*delivery.keeps.values())),
            removes=list(chain(*delivery.removes.values())),
        )
        db.build("merge/unchanged")
        db.build("merge/taken", "merge/rows_awaiting_correction", "merge/settled_rejects")
        db.insert(
            "unchanged",
            "select line, old_file_id, old_line from completed_by_fix anti join unchanged using (line)",
        )
        db.insert("replacements", "merge/leaving_rows")
        db.insert("shadows", "from rows_awaiting_correction")
        counts = db.row(
            "select count(by_line) as replaced, count(*) - count(by_line) as removed from taken"
        )
        db.build("merge/added_rows", "merge/moved_pairs")
        self._warn("merge/doubled_warnings")
        if counts["replaced"] or counts["removed"]:
            self._warn("merge/replaced_warnings")
        if self.reached and not delivery.rows_only and not delivery.replace:
            self._warn_of_absence_and_order(self.reached, counts["removed"])
        if delivery.replace:  # as in format 1, all that left count as replaced
            counts["replaced"] += counts["removed"]
            self.compared = Span(date.min, date.max)
        elif self.style == "fixes":
            counts = {"replaced": counts["replaced"] + counts["removed"], "removed": 0}
        return counts

    def _warn_of_absence_and_order(self, reached: Span, removed: int) -> None:
        db, style = self.db, self.style
        db.build("merge/lacking_rows")
        presence = [Presence(*row) for row in db.run("merge/day_presence").fetchall()]
        if style is None:
            self.compared = spans.repeated_days(presence, reached)
        elif self.bulk and style in WHOLE_STYLES:
            self.compared = spans.compared_days(presence, self.evidence, self.bulk, reached)
        starts_late, ends_early = spans.lacks_several_days(presence, reached)
        is_snapshot = style == "months" or bool(
            not style and self.compared and spans.unchanged_days(presence) > 1
        )
        if self.compared:
            listed = sum(row.listed for row in presence)
            is_large = starts_late or removed >= max(3, listed + 1)
            self._warn("merge/lacking_warnings", is_large_removal=is_large, **_named(self.compared))
        if not self.delivery.supersedes and not self.delivery.pulled:
            self._warn(
                "merge/order_warnings",
                rivals=self._rivals(reached),
                ends_early=is_snapshot and ends_early,
                is_snapshot=is_snapshot,
                **_named(reached),
            )

    def _rivals(self, reached: Span) -> list[int]:
        """List the files that arrived before this one, and that no date shows to be older."""
        delivery = self.delivery
        return [
            row["file_id"]
            for row in self.db.rows("select file_id, exported_at, last_day from earlier_files")
            if row["file_id"] < delivery.file_id
            and not (row["exported_at"] and delivery.dated_at)
            and not (self.style == "window" and (row["last_day"] or date.min) < reached.last)
        ]

    def _warn(self, model: str, **parameters: object) -> None:
        if not self.db.is_surely_empty(model, parameters):
            query = f"select *, $file_id as file_id from ({sql.read(model)})"
            self.db.insert("row_warnings", query, file_id=self.delivery.file_id, **parameters)

    def _cover(self) -> None:
        delivery = self.delivery
        covered = self.reached or Span(date.max, date.min)
        if self.style == "window" and self.reached and not delivery.days:
            covered = spans.window_coverage(self.days, self.reached)
        known_until = min(delivery.arrived_at, delivery.exported_at or delivery.arrived_at)
        self.db.insert(
            "coverage", "merge/arriving_coverage", known_until=known_until, **_named(covered)
        )


def _named(span: tuple[date, date] | None, kind: str = "") -> Row:
    """Return a span as the parameters or columns first_KINDday and last_KINDday."""
    first, last = span or (None, None)
    return {f"first_{kind}day": first, f"last_{kind}day": last}
