"""The layout of release 0.1, in which the revisions that it closed are still printed.

That release froze a filing's content but not its files, so nothing here, in `release.typ` or in
the texts that they use may change. Later revisions are frozen with their files.
"""

from relreport.database import Row
from relreport.domain.language import Words
from relreport.filing import index_tables, record_tables
from relreport.filing.tables import Filing, Table

_ONLY_WITH_ROWS = ("targets", "restated", "marks", "decisions", "questions", "eia861")
_FORMATS = {
    "en": {"decimal_mark": ".", "percent": "{number}%", "month": "{month} {year}"},
    "es": {"decimal_mark": ",", "percent": "{number}\xa0%", "month": "{month} de {year}"},
}
_MONTHS = {
    "en": "January February March April May June July August September October November December",
    "es": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
}


class _ReleaseWords(Words):
    """The release's own numbers and dates, since Babel's may change with its version."""

    def formats(self) -> Row:
        if self.language not in _FORMATS:
            return super().formats()
        months = _MONTHS[self.language].split()
        return _FORMATS[self.language] | {"months": months, "short_months": [m[:3] for m in months]}

    def digits(self, value: float, decimals: int) -> str:
        text = f"{value:z,.{decimals}f}"
        return text.translate(str.maketrans(",.", ".,")) if self.decimal_mark == "," else text


class ReleaseLayout(Filing):
    worded_by = _ReleaseWords

    @property
    def spans(self) -> list[str]:
        return list(self.content["windows"])

    def window_label(self, name: str) -> str:
        is_before = name.endswith("_before")
        return "before" if is_before else name.replace("period", self.content["kind"])

    @property
    def answer(self) -> str:
        """The opening sentences: the period's SAIDI and SAIFI, beside those of a year before."""
        words, now, before = self.words, self.summary["period"], self.summary.get("period_before")
        period = words.period(self.content["period"])

        def pair(row: Row) -> dict[str, str]:
            return {
                "saidi_value": self.amount("saidi_minutes", row["saidi_minutes"]),
                "saifi_value": self.amount("saifi", row["saifi"]),
            }

        if now["saifi"] is None:
            customers, minutes = (words.number(now[c]) for c in ("aci", "cid_minutes"))
            return words("filing.uncounted", period=period, customers=customers, minutes=minutes)
        names = {"saidi": words.name("saidi_minutes"), "saifi": words.name("saifi")}
        customers = words.number(now["customers_served"])
        parts = [words("filing.headline", period=period, customers=customers, **names, **pair(now))]
        if before and before["saifi"] is not None and not before["partial"]:
            parts.append(words("filing.compared", **pair(before)))
            if before.get("earlier_totals"):
                parts.append(words("filing.compared_totals"))
        if not self.rows("largest"):
            parts.append(words("filing.quiet"))
        return " ".join(parts)

    def tables(self) -> list[Table]:
        """Return the tables in order. Those in _ONLY_WITH_ROWS are left out when empty."""
        tables = [
            index_tables.summary(self),
            index_tables.trend(self, "saidi_minutes", ["saifi", "caidi_minutes", "maifi"]),
            index_tables.targets(self),
            index_tables.restated(self, ["saifi", "saidi_minutes"]),
            index_tables.scopes(self),
            index_tables.left_out(self),
            record_tables.marks(self),
            record_tables.decisions(self),
            index_tables.eia861(self),
            index_tables.further(self),
            record_tables.major_days(self),
            index_tables.causes(self),
            record_tables.largest(self),
            *index_tables.places(self),
            record_tables.questions(self),
            record_tables.quality(self),
            record_tables.inputs(self),
        ]
        return [table for table in tables if table.rows or table.key not in _ONLY_WITH_ROWS]
