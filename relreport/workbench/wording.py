"""The workbench's texts, and how it writes the cells of its tables."""

import re
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from relreport.base.messages import translated
from relreport.base.names import phrase
from relreport.database import Row
from relreport.domain.language import DASH, Words
from relreport.domain.row_rules import RULES
from relreport.domain.rulebook import Rulebook
from relreport.warehouse.rulings import ADDED
from relreport.workbench import controls

# The columns that hold codes, each with the section that names them.
_CODES = {
    **dict.fromkeys(("exclusion", "left_out_by"), "rules"),
    **{"cause_class": "causes", "state": "states", "kind": "kinds", "event": "history"},
}
_TIMES = ("start", "end", "at", "arrived_at", "added_at")
_AMOUNTS = ("duration_minutes", "customers_affected")  # which a finding keeps as text
_LABELS = ("line", "step", "version", "revision", "year")  # numbers that take no marks


class WorkbenchWords(Words):
    def __init__(self, language: str, rules: Rulebook, timezone: str | None = None) -> None:
        self.zone = ZoneInfo(timezone) if timezone else None  # else this machine's
        packages = ("relreport.dashboards", "relreport.filing", "relreport.workbench")
        super().__init__(language, rules, *packages)

    def say(self, key: str, /, **values: Any) -> str:
        """Fill in a text. With a `count` of 1, one whose key ends in _one is taken, if there is such."""
        section, name = key.split(".")
        if "count" in values:
            is_one = values["count"] == 1 and f"{name}_one" in self.texts[section]
            key, values["count"] = f"{key}_one" if is_one else key, self.number(values["count"])
        return self(key, **values)

    def message(self, text: str | BaseException) -> str:
        return controls.named_in(translated(text, self.language), self, self.field)

    def finding(self, rule: str) -> str:
        text = self.message(RULES[rule].finding)
        return f"{text[0].upper()}{text[1:]}."

    def column(self, name: str) -> str:
        """Head a column. An attribute keeps its own header."""
        if name in self.texts["indices"] and name not in self.texts["fields"]:
            return self.heading(name)
        sections = (self.texts[each] for each in ("fields", "outages", "terms"))
        return str(next((texts[name] for texts in sections if name in texts), name))

    def field(self, name: str) -> str:
        """Name a field that a file's column can be read as, with the unit of its name."""
        index, _, unit = name.partition("_")
        if index in ("saidi", "caidi", "tiu"):
            return f"{index.upper()} ({self(f'units.{unit}')})" if unit else index.upper()
        return name.upper() if name in ("saifi", "maifi") else self.column(name)

    def labelled(self, question: Row) -> Row:
        """Return a question in which the field that it asks about has its menu's name."""
        if not (name := question["values"].get("field")):
            return question
        label = self("frame.control", label=self.field(name))
        return question | {"values": question["values"] | {"field": label}}

    def remedy(self, options: Row) -> str:
        """Say what choosing these options of `ingest` means."""
        parts = [
            self(
                "file.read_as" if column else "file.read_none",
                column=column,
                field=self.field(name),
            )
            for name, column in options.get("map", {}).items()
        ]
        named = self.texts["orders"] | self.texts["kinds"] | {".": "1,234.5", ",": "1.234,5"}
        for name, value in options.items():
            if name != "map":
                chosen = named.get(str(value)) or self.cell(name, value)
                parts.append(self.column(name) + ("" if value is True else f": {chosen}"))
        return "; ".join(parts)

    def cell(self, column: str, value: Any) -> str:
        if value is None or value is pd.NaT or value != value:
            return DASH
        if isinstance(value, bool):
            return self("outages.yes" if value else "outages.no")
        if isinstance(value, int | float):
            return self._number(column, value)
        if column in _TIMES and isinstance(value, str):
            return self._moment(value)
        if column in _AMOUNTS and re.fullmatch(r"\d+(\.\d+)?", value):
            return self._number(column, float(value))
        if column in ("source", "file") and value == ADDED:
            return self("outage.by_hand")
        if isinstance(value, date):
            return self.day(value)
        return str(self.texts[_CODES[column]].get(value, value) if column in _CODES else value)

    def code_of(self, column: str, text: str) -> str:
        """Return what a column holds where its cells read as this text."""
        named = {"true": self("outages.yes"), "false": self("outages.no")}
        if column in ("source", "file") and text == self("outage.by_hand"):
            return ADDED
        is_flag = column in ("planned", "sustained", "major_event_day")
        named = named if is_flag else self.texts.get(_CODES.get(column, ""), {})
        return next((code for code, name in named.items() if phrase(name) == phrase(text)), text)

    def moved(self, move: Row) -> str:
        """Say how a month's SAIDI, or without a count its customer-minutes, has moved."""
        index = "customer_minutes" if None in move["saidi_minutes"] else "saidi_minutes"
        before, after = (self.value(index, each) for each in move[index])
        month = self.month(date.fromisoformat(f"{move['month']}-01"))
        return self(
            "done.moved", month=month, index=self.heading(index), before=before, after=after
        )

    def _number(self, column: str, value: float) -> str:
        if column in _LABELS:
            return f"{value:.0f}"
        if column in self.texts["indices"] and column != "outages":
            return self.value(column, value)
        return self.number(value, 0 if value == round(value) else 1 if value >= 10 else 2)

    def _moment(self, text: str) -> str:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:  # a rejected row's own text
            return text
        return self.day(moment.astimezone(self.zone) if moment.tzinfo else moment)
