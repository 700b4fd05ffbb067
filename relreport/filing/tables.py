"""The types from which a filing's tables are built."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from relreport.database import Row
from relreport.domain.indices import INDICES_OF_MOMENTARIES
from relreport.domain.language import Words
from relreport.domain.rulebook import Rulebook


class Number(NamedTuple):
    value: float | None
    decimals: int = 0
    percent: bool = False


class Unrecorded(Number):
    """A figure that has no value because the log does not record its kind of outage."""


Cell = str | date | Number | None


@dataclass(frozen=True)
class Table:
    key: str
    title: str
    sheet: str
    note: str
    header: list[str]
    rows: list[list[Cell]]
    charted: list[int] = field(default_factory=list)  # the columns to chart against the first


class Filing:
    """A filing's content, with the words of one language."""

    worded_by = Words

    def __init__(self, content: Row, language: str) -> None:
        self.content = content
        self.words = self.worded_by(language, Rulebook(**content["rules"]), "relreport.filing")
        self.headline: list[str] = list(self.words.rules.headline)
        self.reportable = self.words.scope("reportable")
        self.summary = {row["period"]: row for row in self.rows("summary")}
        self.is_by_load = False  # whether its indices count kVA, for lack of customers

    def rows(self, table: str) -> list[Row]:
        """Return a table's rows. What the log does not record is None, and in their `unrecorded`."""
        rows = self.content["tables"].get(table, {}).get("rows", [])
        return [self._as_recorded(row) for row in rows]

    def _as_recorded(self, row: Row) -> Row:
        if "recorded" not in self.content or not row.get("months_covered"):
            return row
        recorded, span = self.content["recorded"], self.content["windows"].get(row.get("period"))
        last = span[1][:7] if span else row.get("period") or row.get("through", "")
        since = recorded["momentaries_from"]
        lacking: Row = {}
        if row.get("scope") == "planned" and not recorded["planned"]:
            lacking = dict.fromkeys(self.headline)
        elif since and since <= last:
            return row
        elif row.get("index") in INDICES_OF_MOMENTARIES and not row["year_to_date"]:  # a target
            lacking = dict.fromkeys(("year_to_date", "projected", "chance_past_limit"))
            row = row | {"status": "no_data"}
        elif not row.get("maifi"):  # else earlier totals give it
            lacking = dict.fromkeys(name for name in INDICES_OF_MOMENTARIES if name in row)
        return row | lacking | {"unrecorded": list(lacking)} if lacking else row

    @property
    def title(self) -> str:
        return self.words("filing.title")

    @property
    def subtitle(self) -> str:
        period = self.words.period_name(self.content["period"])
        return " · ".join(filter(None, [self.content["utility"], period]))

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

    @property
    def spans(self) -> list[str]:
        """The content's `windows` that have figures, without one that covers no more than a shorter."""
        shown: dict[tuple[bool, int], str] = {}
        for name in self.content["windows"]:
            if covered := self.summary.get(name, {}).get("months_covered"):
                shown.setdefault((name.endswith("_before"), covered), name)
        return list(shown.values())

    def window_label(self, name: str) -> str:
        """Head the column of one of the content's `windows`."""
        label = self.content["period"]
        if name == "period_before":
            label = f"{int(label[:4]) - 1}{label[4:]}"
        return self.words.period_name(label) if name.startswith("period") else name

    def table(
        self, key: str, note: str, header: list[str], rows: list[list[Cell]], *charted: int
    ) -> Table:
        """Build a table. A header entry is an index's name, a translation key, or plain text."""
        texts, words = self.words.texts, self.words
        own_note = texts["filing"].get(f"{key}_note", "")
        labels = [
            words.heading(name) if name in texts["indices"] else texts["terms"].get(name, name)
            for name in header
        ]
        title = words(f"filing.{key}")
        sheet = texts["filing"].get(f"{key}_sheet", title)
        return Table(key, title, sheet, f"{note} {own_note}".strip(), labels, rows, list(charted))

    def amount(self, index: str, value: float | None) -> str:
        """Write an index's value with its unit, for a sentence."""
        return f"{self.words.value(index, value)} {self.words.unit(index)}".strip()

    def number(self, index: str, value: float | None) -> Number:
        scaled = None if value is None else value * self.words.scale(index)
        return Number(scaled, *self.words.style(index))

    def cell(self, row: Row, column: str, index: str | None = None) -> Number:
        """Return a row's value of an index, which is the column's own unless it is named."""
        if column in row.get("unrecorded", ()):
            return Unrecorded(None)
        return self.number(index or column, row.get(column))

    def numbers(self, row: Row, names: list[str]) -> list[Cell]:
        return [self.cell(row, name) for name in names]
