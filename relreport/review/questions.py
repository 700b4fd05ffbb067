"""A question: a doubt that would move a figure, with its choices and what each of them does.

Questions are not stored. They follow from the record as it stands, so one closes by itself when
later data settles it. An answer is journalled with the `effects` of all its choices, in these forms:

    files        {file_id: changes to its delivery}
    alike        [{header or source, changes}], for each such file that had come by then
    layout       {header, and options to remember for later files that have it}
    reread       [file_id], to be read by today's rules
    rows         [{lines, and `set` for new values; without it they are void}]
    counts       [{feeder, month, customers, is_mistake}]; one that is no mistake retires the feeder,
                 or with no feeder is the system's count for that month
    rename       [{old, new, from}]
    exclusions   [{wording, code}]
    causes       [{wording, cause_class}]
    zones        [{code, is_added}], whether a zone that shares its name adds to the system
    scenarios    [{model, is_existing}]
    withdraws    [{decision}], the entry of a void, amend, add or exclude

So an answer keeps its meaning whatever becomes of the rule that asked, and it can be changed.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from relreport.base.names import phrase
from relreport.database import Row
from relreport.domain.language import catalogue, name_in
from relreport.domain.sentences import sentence, texts
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse

Effect = dict[str, Any]
ALL_MONTHS = (date.min, date.max)
NO_MONTHS = (date.max, date.max)  # for a question that moves no reported figure


@dataclass(frozen=True)
class Question:
    id: str
    rule: str
    values: Row  # what its sentences are filled in with, fit for JSON
    choices: tuple[str, ...]  # the first is assumed meanwhile
    effects: Callable[[], dict[str, Effect]]  # by choice; one that is left out does nothing
    source: str | None = None
    months: tuple[date, date] = ALL_MONTHS  # the first and the last that it bears on
    customer_minutes: float | None = None  # at stake
    raised_by: int | None = None  # the file whose rows have a warning of this rule

    def bears_on(self, first: date, last: date) -> bool:
        return self.months[0] <= last and self.months[1] >= first

    def as_data(self) -> Row:
        """Return it as the journal, a filing and the site keep it."""
        return {
            "question": self.id,
            "rule": self.rule,
            "values": self.values,
            "customer_minutes": self.customer_minutes,
            "choices": list(self.choices),
            "assumed": self.choices[0],
            "source": self.source,
            "first_month": self.months[0].isoformat()[:7],
            "last_month": self.months[1].isoformat()[:7],
        }


def id_of(rule: str, *subject: object) -> str:
    """Return an id that lasts as long as the doubt is about the same thing."""
    digest = hashlib.sha256(json.dumps([rule, *subject], default=str).encode()).hexdigest()
    return f"Q{digest[:7].upper()}"


def as_choice(name: str) -> str:
    """Return a user's name for something as one word, which needs no quotes in a command."""
    return phrase(name).replace(" ", "_")


def file_effects(
    files: Iterable[Delivery], changes: Mapping[str, Mapping[int, Row]]
) -> dict[str, Effect]:
    """Return the effects of choices that change files. Each first restores what the others change."""
    present = {each.file_id: each.model_dump(mode="json") for each in files}
    restoring: Row = {}
    for by_file in changes.values():
        restoring = _laid_over(restoring, _as_now(present, by_file))
    return {choice: {"files": _laid_over(restoring, own)} for choice, own in changes.items()}


def _as_now(values: Mapping[Any, Any], changes: Mapping[Any, Any]) -> dict[Any, Any]:
    return {
        name: _as_now(values[name], value) if isinstance(value, dict) else values.get(name)
        for name, value in changes.items()
    }


def _laid_over(under: Mapping[Any, Any], over: Mapping[Any, Any]) -> dict[Any, Any]:
    return dict(under) | {
        name: _laid_over(under.get(name, {}), value) if isinstance(value, dict) else value
        for name, value in over.items()
    }


def covered_months(warehouse: Warehouse, file_id: int) -> list[date]:
    return warehouse.db.column("select month from coverage where file_id = $id", id=file_id)


def lines_value(first: list[int], count: int) -> Row:
    return {"first": first, "count": count}


def asked(question: Mapping[str, Any], language: str) -> str:
    """Word a question that is given `as_data`."""
    return sentence(language, "questions", question["rule"], question["values"])


def message(question: Mapping[str, Any], language: str) -> str:
    """Word a question, with any advice on how to settle its kind."""
    rule, values = question["rule"], question["values"]
    sections = ["advice"] if values.get("style") else ["advice", "advice_on_styles"]
    advice = [sentence(language, s, rule, values) for s in sections if rule in texts(language)[s]]
    return " ".join([asked(question, language), *advice])


def meaning(question: Mapping[str, Any], choice: str, language: str) -> str:
    """Say what one of a question's choices means. `from-2025-04` stands for any month."""
    name, values = choice, question["values"]
    if choice.startswith("from-"):
        name, values = "from", values | {"month": choice.removeprefix("from-")}
    if question["rule"] == "unknown_causes" and choice != "unknown":
        name, values = (
            "classed",
            values | {"name": catalogue(language)["causes"].get(choice, choice)},
        )
    if choice in values.get("own_codes", {}):
        return f"{name_in(language, values['own_codes'][choice])}."
    if question["rule"] == "existing_system" and choice != "correction":
        model = values["models"][question["choices"].index(choice)]
        name, values = "named", {"model": model}
    return sentence(language, f"choices.{question['rule']}", name, values)
