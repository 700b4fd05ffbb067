"""A filing's texts and the order of its tables, shared by the PDF and the workbook."""

from datetime import datetime

from relreport.database import Row
from relreport.filing import index_tables, record_tables
from relreport.filing.tables import Filing, Table

_ONLY_WITH_ROWS = ("targets", "restated", "marks", "decisions", "questions", "eia861")


class Layout(Filing):
    @property
    def title(self) -> str:
        return self.words("filing.title")

    @property
    def subtitle(self) -> str:
        period = self.words.period(self.content["period"]).removeprefix("el ")
        return " · ".join(filter(None, [self.content["utility"], period[0].upper() + period[1:]]))

    @property
    def status(self) -> str:
        """Whether the filing is a draft or a numbered revision, with its date and reason."""
        content = self.content
        day = self.words.day(datetime.fromisoformat(content["prepared_at"]).date())
        state = "revision" if content["revision"] else "draft"
        text = self.words(f"filing.{state}", date=day, revision=content["revision"])
        return f"{text}: {content['reason']}" if content["reason"] else text

    @property
    def cautions(self) -> list[str]:
        applies = {
            "terms.generated": self.content["generated"],
            "filing.partial": self.summary["period"]["partial"],
            "filing.has_questions": self.content.get("questions"),
        }
        return [self.words(key) for key in applies if applies[key]]

    @property
    def answer(self) -> str:
        """The opening sentences: the period's SAIDI and SAIFI, beside those of a year before."""
        words, now, before = self.words, self.summary["period"], self.summary.get("period_before")
        period = words.period(self.content["period"])

        def pair(row: Row) -> dict[str, str]:
            return {
                f"{short}_value": f"{words.value(index, row[index])} {words.unit(index)}".strip()
                for short, index in (("saidi", "saidi_minutes"), ("saifi", "saifi"))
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

    @property
    def definitions(self) -> list[str]:
        words, rules = self.words, self.words.rules
        edge = "over" if rules.sustained_from_minutes is None else "from"
        zone = self.content["timezone"] or words("filing.as_written")
        minutes = f"{rules.threshold_minutes:g}".replace(".", words.decimal_mark)
        return [
            f"{words(f'filing.sustained_{edge}', minutes=minutes)} {words('filing.start_day', zone=zone)}",
            *(f"{words.name(index)}: {words(f'meanings.{index}')}." for index in self.headline),
            f"{words('filing.dash')} {words('filing.made_with', version=self.content['version'])}",
        ]

    def tables(self) -> list[Table]:
        """Return the tables in order. Those in _ONLY_WITH_ROWS are left out when empty."""
        tables = [
            index_tables.summary(self),
            index_tables.trend(self),
            index_tables.targets(self),
            index_tables.restated(self),
            index_tables.scopes(self),
            index_tables.left_out(self),
            record_tables.marks(self),
            record_tables.decisions(self),
            index_tables.eia861(self),
            index_tables.further(self),
            record_tables.major_days(self),
            index_tables.causes(self),
            record_tables.largest(self),
        ]
        if any(row["zone"] for row in self.rows("zones")):
            tables.append(index_tables.group(self, "zones", "zone"))
        if any(row["feeder"] for row in self.rows("feeders")):
            tables.append(index_tables.group(self, "worst", "feeder"))
            tables.append(index_tables.repeated(self))
            tables.append(index_tables.group(self, "feeders", "feeder"))
        tables += [
            record_tables.questions(self),
            record_tables.quality(self),
            record_tables.inputs(self),
        ]
        return [table for table in tables if table.rows or table.key not in _ONLY_WITH_ROWS]
