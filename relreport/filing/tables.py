"""The types from which a filing's tables are built."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from relreport.database import Row
from relreport.domain.language import Words
from relreport.domain.rulebook import Rulebook


class Number(NamedTuple):
    value: float | None
    decimals: int = 0
    percent: bool = False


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

    def __init__(self, content: Row, language: str) -> None:
        self.content = content
        self.words = Words(language, Rulebook(**content["rules"]), "relreport.filing")
        self.headline: list[str] = list(self.words.rules.headline)
        self.reportable = self.words.scope("reportable")
        self.summary = {row["period"]: row for row in self.rows("summary")}

    def rows(self, table: str) -> list[Row]:
        return list(self.content["tables"].get(table, {}).get("rows", []))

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

    def number(self, index: str, value: float | None) -> Number:
        scaled = None if value is None else value * self.words.scale(index)
        return Number(scaled, *self.words.style(index))

    def numbers(self, row: Row, names: list[str]) -> list[Cell]:
        return [self.number(name, row.get(name)) for name in names]
