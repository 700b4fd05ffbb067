"""A filing's tables in their order, shared by the PDF and the workbook."""

from dataclasses import replace
from functools import cached_property

from relreport.database import Row
from relreport.filing import first_page, index_tables, record_tables
from relreport.filing.tables import Filing, Table

# Other workbooks may be linked to these sheets from month to month.
_ALWAYS = ("major_days", "critical_days", "causes", "largest", "worst", "repeated", "quality")


class Layout(Filing):
    def __init__(self, content: Row, language: str) -> None:
        super().__init__(content, language)
        now = self.summary["period"]
        # The indices that sentences speak of: the rulebook's first, then SAIDI and SAIFI.
        first = [index for index in self.headline if None not in (now[index], now["saifi"])][:1]
        self.leading = list(dict.fromkeys([*first, "saidi_minutes", "saifi"]))
        if now["aci"] is None and now["asifi"] is not None:
            self.is_by_load, self.headline = True, ["asidi_minutes", "asifi"]
            self.leading = self.headline

    @cached_property
    def parts(self) -> list[first_page.Part]:
        """The parts of the first page."""
        return first_page.parts(self, self.leading)

    @property
    def answer(self) -> str:
        return " ".join(self.parts[0].sentences)

    @property
    def commentary(self) -> list[str]:
        return [line.strip() for line in self.content["commentary"].splitlines() if line.strip()]

    @property
    def definitions(self) -> list[str]:
        *meanings, closing = super().definitions
        words, recorded = self.words, self.content["recorded"]
        lacking = [words("annex.momentaries")] if self.summary["period"].get("unrecorded") else []
        lacking += [
            words(f"annex.{name}")
            for name in ("planned", "causes", "exclusions")
            if not recorded[name]
        ]
        if lacking:
            meanings.append(words("annex.unrecorded", what=first_page.listed(self, lacking)))
        days = f"{words.rule('major_event_day')}. {record_tables.thresholds(self)}"
        if recorded["major_events"]:
            days += f" {words('events.marks_decide')}"
        return [*meanings, self.reportable, days, closing]

    def tables(self) -> list[Table]:
        """Return the tables in order. Those in _ALWAYS are there even when empty."""
        lead = self.leading[0]
        beside = [*self.leading[1:], "caidi_minutes", "maifi"]
        beside = [index for index in beside if index != lead]
        days = record_tables.major_days(self)
        tables = [
            index_tables.summary(self),
            first_page.zone_results(self, self.leading),
            index_tables.targets(self),
            index_tables.customer_limits(self),
            index_tables.restated(self, self.leading),
            index_tables.earlier_filed(self, self.leading),
            index_tables.trend(self, lead, beside),
            index_tables.peers(self),
            index_tables.scopes(self),
            index_tables.left_out(self),
            replace(days, note=self.words(f"filing.{days.key}_note")),
            index_tables.causes(self),
            record_tables.largest(self),
            *index_tables.places(self),
            index_tables.further(self),
            index_tables.eia861(self),
            record_tables.marks(self),
            record_tables.decisions(self),
            record_tables.answers(self),
            record_tables.renamings(self),
            record_tables.questions(self),
            record_tables.zone_thresholds(self),
            record_tables.quality(self),
            record_tables.inputs(self),
        ]
        if self.is_by_load:  # these count and rank by customers
            tables = [table for table in tables if table.key not in ("left_out", "largest")]
        return [table for table in tables if table.rows or table.key in _ALWAYS]
