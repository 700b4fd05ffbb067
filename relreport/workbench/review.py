"""Review: the open questions, the rejected and open rows, and the causes that have no class."""

from datetime import date

from fastapi.responses import Response

from relreport.base.errors import Conflict, InputError
from relreport.base.exports import records
from relreport.database import Row
from relreport.domain.fields import FIX_FIELDS, OUTAGE_FIELDS
from relreport.domain.row_rules import RULES
from relreport.domain.rulebook import CAUSE_CLASSES
from relreport.review import answers
from relreport.review.questions import Question, asked, meaning
from relreport.warehouse import findings
from relreport.workbench.declarations import Done, Given, action, decided, ingested, page
from relreport.workbench.visit import Visit

_MOST_QUESTIONS, _MOST_ROWS, _MOST_CAUSES = 50, 25, 40  # the next ones show as these are settled
_ROWS_A_QUESTION = 10
_FIELDS = [each.names[0] for each in OUTAGE_FIELDS]
_USUAL_FIELDS = ("outage_id", "feeder", "start", "end", "duration_minutes", "customers_affected")


@page("review", "viewer")
def review_page(visit: Visit) -> Response:
    with visit.reading() as warehouse:
        questions = answers.open_questions(warehouse)
        behind = findings.first_warned(warehouse, _ROWS_A_QUESTION) if questions else []
        unsettled = findings.quality(warehouse, ["rejected", "open"], [], [])
        answered = list(warehouse.answers().values())[::-1][:_MOST_QUESTIONS]
        unclassed = next((each for each in questions if each.rule == "unknown_causes"), None)
        causes = warehouse.db.rows("review/unknown_causes", most=_MOST_CAUSES) if unclassed else []
        notes = [
            (file, note.text()) for _, file, note in findings.notes(warehouse) if note.is_remark
        ]
    others = [each for each in questions if each is not unclassed]
    return visit.page(
        "review",
        questions=[
            _worded(visit, each.as_data()) | {"rows": _rows_of(each, behind)}
            for each in others[:_MOST_QUESTIONS]
        ],
        question_count=len(others),
        answered=[_worded(visit, each) for each in answered],
        rows=[_with_fields(visit, row) for row in records(unsettled.head(_MOST_ROWS))],
        row_count=len(unsettled),
        unclassed=unclassed,
        causes=causes,
        classes=[
            c
            for c in dict.fromkeys([*CAUSE_CLASSES, *visit.words.rules.cause_names])
            if c != "unknown"
        ],
        notes=notes,
    )


def _worded(visit: Visit, question: Row) -> Row:
    language, question = visit.words.language, visit.words.labelled(question)
    choices = dict.fromkeys([*question["choices"], question.get("choice") or question["assumed"]])
    meanings = {choice: meaning(question, choice, language) for choice in choices}
    return question | {"text": asked(question, language), "meanings": meanings}


def _rows_of(question: Question, warned: list[Row]) -> list[Row]:
    """Pick a question's rows: those that its file raised, or for a name those that have it."""
    if question.rule == "misspelt_feeder":
        name = question.values["feeder"]
        return [row for row in warned if row["rule"] == "unknown_feeder" and row["feeder"] == name]
    return [
        row
        for row in warned
        if row["rule"] == question.rule and question.raised_by in (None, row["raised_by"])
    ][:_ROWS_A_QUESTION]


def _with_fields(visit: Visit, row: Row) -> Row:
    """Add a row's finding, and the fields in which it is corrected."""
    rule = RULES[row["rule"]]
    at_fault = [each.names[0] for each in OUTAGE_FIELDS if each.name in rule.cells]
    fields = [name for name in _FIELDS if name in (*_USUAL_FIELDS, *at_fault)]
    remedy = "" if row["row_state"] == "open" else visit.words.message(rule.remedy)
    return row | {"fields": fields, "at_fault": at_fault or ["end"], "remedy": remedy}


class Answer(Given):
    question: str
    answer: str
    month: date | None = None  # for a choice that starts with from-
    always: bool = False
    reason: str = ""
    replaces: str | None = None  # the answer that was given before, if this changes one


@action("review")
def answer(visit: Visit, given: Answer) -> Done:
    """Answer a question. An earlier answer is changed only if `replaces` names it."""
    is_dated = given.month and given.answer.startswith("from-")
    choice = f"from-{given.month:%Y-%m}" if is_dated else given.answer
    with visit.reading() as warehouse:
        earlier = warehouse.answers().get(given.question.strip().upper())
    if earlier and earlier["choice"] != given.replaces:
        text = meaning(earlier, earlier["choice"], visit.words.language)
        raise Conflict(visit.words("review.answered_meanwhile", user=earlier["user"], answer=text))
    rows = visit.workspace.review(given.question, choice, given.always, given.reason, visit.user)
    return decided(visit, rows)


class Fix(Given):
    origin: str  # as `quality` lists it
    set: dict[str, str | None] = {}  # noqa: RUF012  (pydantic copies it)


@action("fix")
def fix(visit: Visit, given: Fix) -> Done:
    """Correct a rejected or an open row, as editing the output of `quality` does."""
    words = visit.words
    listed = (row for row in records(visit.workspace.quality()) if row["row_state"] != "warning")
    if (row := next((each for each in listed if each["origin"] == given.origin), None)) is None:
        raise Conflict(words("review.fixed_meanwhile"))
    if unknown := given.set.keys() - {*_FIELDS}:
        raise InputError(words("refused.check", names=", ".join(sorted(unknown))))
    if not given.set:
        raise InputError(words("refused.unchanged"))
    fixed = {name: row[name] for name in (*FIX_FIELDS, *_FIELDS)} | given.set
    counts = ingested(visit, f"fix-{given.origin}.csv", [fixed])
    if counts["rejected"].sum() or counts["open"].sum():
        return Done(counts, [words("review.still_unsettled")])
    return decided(visit, counts)


class Classes(Given):
    cause: list[str]
    cause_class: list[str]  # one for each cause; an empty one is passed over


@action("classify")
def classify(visit: Visit, given: Classes) -> Done:
    """Give wordings of causes their classes, as a table of cause codes does."""
    pairs = zip(given.cause, given.cause_class, strict=False)
    if not (rows := [{"cause": cause, "cause_class": name} for cause, name in pairs if name]):
        raise InputError(visit.words("refused.unchanged"))
    return decided(visit, ingested(visit, "cause-classes.csv", rows, kind="causes"))
