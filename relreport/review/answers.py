"""Listing the open questions, and answering them."""

from datetime import date
from functools import partial

import pandas as pd

from relreport.base.errors import InputError, indented
from relreport.base.messages import said, worded
from relreport.base.months import parse_period
from relreport.database import Row
from relreport.domain.reading import Layout, same_header
from relreport.domain.sentences import is_question
from relreport.review import (
    count_questions,
    file_questions,
    model_questions,
    name_questions,
    reading_questions,
    row_questions,
    ruling_questions,
)
from relreport.review.questions import ALL_MONTHS, Effect, Question, as_choice, meaning, message
from relreport.warehouse import deliveries, facts, findings
from relreport.warehouse.store import Warehouse, bulk

_LISTED = ["question", "rule", "message", "customer_minutes", "choices", "assumed"]
_FURTHER = ["meanings", "source", "first_month", "last_month"]
_ANSWERED = ["answer", "always", "user", "at", "reason"]


def open_questions(
    warehouse: Warehouse, first: date = date.min, last: date = date.max
) -> list[Question]:
    """Return the open questions that bear on the months from first to last, the largest first."""
    answers = warehouse.answers()
    standing = _standing(answers)
    found = [
        each
        for each in _unanswered(warehouse, answers)
        if each.bears_on(first, last) and _standing_choice(standing, each) != each.choices[0]
    ]
    return sorted(found, key=lambda each: (-(each.customer_minutes or 0), each.rule, each.id))


def settled_warnings(warehouse: Warehouse, asked: list[Question]) -> list[str]:
    """List, as "FILE_ID RULE", the warnings on rows that were questions and are not among the open ones."""
    raised = warehouse.db.run(
        "select file_id, rule from row_warnings union select file_id, rule from rule_warnings"
    ).fetchall()
    still_open = {(each.raised_by, each.rule) for each in asked}
    return [
        f"{file_id} {rule}"
        for file_id, rule in raised
        # An unknown exclusion is asked by its wording, whatever files it stands in.
        if is_question(rule) and rule != "unknown_exclusion" and (file_id, rule) not in still_open
    ]


def _unanswered(warehouse: Warehouse, answers: dict[str, Row]) -> list[Question]:
    files = {each.file_id: each for each in deliveries.in_effect(warehouse.files())}
    asked = [
        *row_questions.questions(warehouse, files),
        *file_questions.questions(warehouse, files),
        *reading_questions.questions(warehouse, files),
        *name_questions.questions(warehouse, files),
        *count_questions.questions(warehouse, files),
        *model_questions.questions(warehouse, files),
        *ruling_questions.questions(warehouse),
    ]
    return [each for each in asked if each.id not in answers]


def listed(
    warehouse: Warehouse, language: str, question: str | None = None, with_answered: bool = False
) -> pd.DataFrame:
    """List the open questions in words, or one question, and perhaps the answered ones after them."""
    rows = [each.as_data() for each in open_questions(warehouse)]
    if with_answered or question:
        rows += [each | {"answer": each["choice"]} for each in warehouse.answers().values()]
    if question:
        rows = [row for row in rows if row["question"] == question.strip().upper()]
        if not rows:
            raise _no_such(question)
    shown = [row | in_words(row, language) for row in rows]
    columns = _LISTED + _FURTHER + (_ANSWERED if with_answered or question else [])
    frame = pd.DataFrame(shown, columns=columns).astype({"customer_minutes": float})
    unbounded = [each.isoformat()[:7] for each in ALL_MONTHS]
    for column in ("first_month", "last_month"):
        frame[column] = frame[column].where(~frame[column].isin(unbounded))
    return frame


def quality(warehouse: Warehouse, states: list[str]) -> pd.DataFrame:
    """List the findings in some states: rows set aside, notes, and what is behind the open questions."""
    asked = open_questions(warehouse)
    shown = [each.as_data() | in_words(each.as_data(), "en") for each in asked]
    return findings.quality(warehouse, states, shown, settled_warnings(warehouse, asked))


def in_words(question: Row, language: str) -> Row:
    meanings = [meaning(question, choice, language) for choice in question["choices"]]
    return {"message": message(question, language), "meanings": meanings}


@bulk
def answer(warehouse: Warehouse, question: str, choice: str, always: bool, reason: str) -> int:
    """Record an answer, or change one. Returns how many other questions `always` settled."""
    wanted, answers = question.strip().upper(), warehouse.answers()
    if wanted in answers:
        asked, effects = answers[wanted], answers[wanted]["effects"]
    else:
        found = [each for each in _unanswered(warehouse, answers) if each.id == wanted]
        if not found:
            raise _no_such(question)
        asked, effects = found[0].as_data(), found[0].effects()
    choice, effects = _chosen(asked, effects, choice.strip().lower())
    with warehouse.deciding():
        _record(warehouse, asked, effects, choice, always=always, reason=reason)
        if file_ids := effects[choice].get("reread"):
            from relreport.warehouse import rereading  # the readers are slow to import

            rereading.reread(warehouse, file_ids)
        followers = [each for each in answers.values() if always and each["follows"] == wanted]
        for each in followers:
            if own := _like(choice, each["choices"]):
                _record(warehouse, each, each["effects"], own, follows=wanted, reason=reason)
        facts.refresh(warehouse)
        settled = len(followers) + answer_as_always(warehouse)
    if always and choice == "utc" and asked["rule"] != "utc_converted":
        # Most later files will overlap nothing that could show it.
        changed = {
            int(n) for n, changes in effects[choice]["files"].items() if "reading" in changes
        }
        for header in (
            each.reading.header for each in warehouse.files() if each.file_id in changed
        ):
            _remember(warehouse, Layout(header=header, source_timezone="UTC"))
    if layout := effects[choice].get("layout"):
        _remember(warehouse, Layout(**layout))
    return settled


def answer_as_always(warehouse: Warehouse) -> int:
    """Answer the questions whose like was answered with --always, and count them."""
    count = 0
    while standing := _standing(answers := warehouse.answers()):
        facts.refresh(warehouse)
        # Where the answer has left a doubt just as it was, giving it again would not help.
        tried = [(each["rule"], each["values"]) for each in answers.values()]
        due = [
            (each, choice)
            for each in _unanswered(warehouse, answers)
            if (choice := _standing_choice(standing, each))
            and choice != each.choices[0]
            and (each.rule, each.values) not in tried
        ]
        if not due:
            break
        user = warehouse.user
        with warehouse.deciding():
            for question, choice in due:
                first = standing[question.rule, question.source]
                warehouse.user = first["user"]
                details = {"follows": first["question"], "reason": first["reason"]}
                _record(warehouse, question.as_data(), question.effects(), choice, **details)
        warehouse.user = user
        count += len(due)
    return count


def _record(
    warehouse: Warehouse, asked: Row, effects: dict[str, Effect], choice: str, **details: object
) -> None:
    question = {name: asked[name] for name in (*_LISTED, *_FURTHER, "values") if name in asked}
    answer = {"choice": choice, "effects": effects, "always": False, "follows": None}
    warehouse.record("answer", **question | answer | details)


def _standing(answers: dict[str, Row]) -> dict[tuple[str, str | None], Row]:
    """Return the answers that were given with --always, by rule and source."""
    given = sorted(answers.values(), key=lambda each: each["entry"])
    return {(each["rule"], each["source"]): each for each in given if each["always"]}


def _standing_choice(standing: dict[tuple[str, str | None], Row], question: Question) -> str | None:
    first = standing.get((question.rule, question.source))
    if first and any(first["values"].get(n) != question.values.get(n) for n in ("column", "field")):
        return None
    return _like(first["choice"], list(question.choices)) if first else None


def _like(choice: str, choices: list[str]) -> str | None:
    """Find a choice among another question's, which has its own month after `from-`."""
    is_dated = choice.startswith("from-")
    return next((c for c in choices if c == choice or (is_dated and c.startswith("from-"))), None)


def _chosen(asked: Row, effects: dict[str, Effect], choice: str) -> tuple[str, dict[str, Effect]]:
    """Check a choice, and return it with the effects. After `from-` any month may be named."""
    if as_choice(choice) in asked["choices"]:
        choice = as_choice(choice)
    offered = _like(choice, asked["choices"])
    if offered is None:
        choices = indented(f"{c}: " + worded(partial(meaning, asked, c)) for c in asked["choices"])
        raise InputError(
            said('--answer cannot be "{choice}". Choose from:', choice=choice) + choices
        )
    if offered == choice:
        return choice, effects
    month = parse_period(choice.removeprefix("from-")).first
    files = {file_id: {"as_of": str(month)} for file_id in effects[offered]["files"]}
    return f"from-{month:%Y-%m}", effects | {f"from-{month:%Y-%m}": {"files": files}}


def _remember(warehouse: Warehouse, chosen: Layout) -> None:
    """Add options to those that are remembered for a header."""
    layouts = warehouse.settings.layouts
    known = next((each for each in layouts if same_header(each.header, chosen.header)), chosen)
    changed = known.model_copy(
        update=chosen.model_dump(exclude_unset=True) | {"map": known.map | chosen.map}
    )
    layouts = [*(each for each in layouts if each != known), changed]
    warehouse.use(warehouse.settings.model_copy(update={"layouts": layouts}))
    warehouse.save_settings()


def _no_such(question: str) -> InputError:
    return InputError(
        said(
            'There is no question "{question}", or later data has settled it. `relreport review`'
            " lists the open ones.",
            question=question,
        )
    )
