"""Questions about a log's rows: by themselves, and against those that were stored before."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import count, product

from relreport.base.months import add_months
from relreport.database import Row
from relreport.domain.feeder_names import parts_of_list
from relreport.review.questions import (
    Effect,
    Question,
    covered_months,
    file_effects,
    id_of,
    lines_value,
)
from relreport.warehouse import outage_text
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse

# Each rule's choices. The first is assumed.
_CHOICES = {
    "omitted": ("keep", "remove"),
    "large_removal": ("whole", "corrections"),
    "another_step": ("corrects", "both"),
    "replaced_another_day": ("corrects", "both"),
    "id_under_two_dates": ("both", "corrects"),
    "nearly_the_same": ("both", "corrects"),
    "shifted_hours": ("both", "corrects"),
    "moved_hours": ("corrected",),
    "in_another_source": ("both", "once"),
    "differs_from_another_source": ("both", "corrects", "once"),
    "identical_rows": ("count", "drop"),
    "unknown_status": ("right", "void"),
    "long_duration": ("right", "void"),
    "stray_year": ("right", "void"),
    "more_than_served": ("right", "void"),
    "day_month_swap": ("right", "swapped"),
    "duration_disagrees": ("times", "duration"),
    "customer_minutes_disagree": ("stated", "computed"),
    "minutes_repeat_duration": ("stated", "durations"),
    "several_feeders": ("system", "first", "one"),
}
_KEEPING = ("large_removal", "another_step", "replaced_another_day")
_ACROSS_SOURCES = ("in_another_source", "differs_from_another_source")
_REMOVING = ("omitted", "id_under_two_dates", "nearly_the_same", "shifted_hours")


def questions(warehouse: Warehouse, files: dict[int, Delivery]) -> Iterator[Question]:
    db = warehouse.db
    if not db.value("select exists (from row_warnings) or exists (from rule_warnings)"):
        return
    db.run("staging/macros")
    db.run("merge/macros")
    db.build("review/open_doubts", rules=list(_CHOICES))
    answers = warehouse.answers()
    for group in db.rows("review/doubt_groups"):
        rule, delivery = group["rule"], files[group["file_id"]]
        values = {name: group[name] for name in ("count", "others", "example")}
        values |= {"file": delivery.name, "lines": lines_value(group["lines"], group["line_count"])}
        values["style"] = delivery.style
        choices, months = _CHOICES[rule], (group["first_month"], group["last_month"])
        if rule in ("shifted_hours", "moved_hours"):
            shift = db.row("review/shift", file_id=delivery.file_id, rule=rule)
            if shift["is_new_in_utc"] or shift["is_old_in_utc"]:
                choices += ("utc" if shift["is_new_in_utc"] else "earlier-utc",)
            choices += ("older",) if len(choices) == 1 else ()
            values["hours"] = shift["hours"]
        if rule in ("shifted_hours", "moved_hours", "id_under_two_dates", "day_month_swap"):
            # Either date could be the right one, so the doubt bears on the file's months too.
            both = [*months, *covered_months(warehouse, delivery.file_id)]
            months = min(both), max(both)
        # Rows that an answer has acted on are in no doubt, so those that still are make a new question.
        ids = (id_of(rule, delivery.file_id, number) for number in count())
        own_id = next(i for i in ids if i not in answers or answers[i]["choice"] == choices[0])
        others = [files[each] for each in group["other_file_ids"] if each]
        effects = partial(_effects, warehouse, own_id, rule, delivery, others, choices)
        minutes = group["customer_minutes"]
        yield Question(
            own_id,
            rule,
            values,
            choices,
            effects,
            delivery.source,
            months,
            minutes,
            delivery.file_id,
        )


def _effects(
    warehouse: Warehouse,
    question: str,
    rule: str,
    delivery: Delivery,
    others: list[Delivery],
    choices: tuple[str, ...],
) -> dict[str, Effect]:
    """Return what each choice does."""
    query = "from open_doubts where file_id = $id and rule = $rule order by line"
    doubts = warehouse.db.rows(query, id=delivery.file_id, rule=rule)
    names = sorted({row["row_name"] for row in doubts if row["other_line"]})
    own = [row for row in doubts if not row["other_line"] or rule in _ACROSS_SOURCES]
    lines = [[row["of_file_id"], row["line"]] for row in own]
    reading, file_id = delivery.reading, delivery.file_id
    files: dict[str, dict[int, Row]] = {}
    rows: dict[str, list[Row]] = {}
    if rule in _KEEPING:
        files[choices[1]] = {file_id: {"keeps": {question: names}}}
    elif rule in _REMOVING:
        files[choices[1]] = {file_id: {"removes": {question: names}}}
        rows[choices[1]] = [{"lines": lines}] if lines else []
    elif rule == "differs_from_another_source":
        rows["corrects"] = [
            {"lines": [[row["other_file_id"], row["other_line"]] for row in doubts]}
        ]
        rows["once"] = [{"lines": lines}]
    elif rule == "identical_rows":
        dropping = {"drop_duplicates": True, "drop_near_duplicates": True}
        files["drop"] = {file_id: {"reading": dropping}}
    elif rule == "duration_disagrees":
        ends = dict.fromkeys(reading.end_fields)
        files["duration"] = {file_id: {"reading": {"columns": ends}}}
    elif rule == "customer_minutes_disagree":
        rows["computed"] = [{"lines": lines, "set": {"customer_minutes": None}}]
    elif rule == "minutes_repeat_duration":
        files["durations"] = {file_id: {"reading": {"minutes_may_be_durations": True}}}
    elif rule == "several_feeders":
        lists = [text for text, one in reading.feeder_lists.items() if not one]
        firsts = {text: parts_of_list(text)[0] for text in lists}
        for choice, chosen in (("first", firsts), ("one", {text: text for text in lists})):
            files[choice] = {file_id: {"reading": {"feeder_lists": chosen}}}
    elif rule == "day_month_swap":
        rows["swapped"] = list(_swapped(warehouse, delivery, own))
    elif rule != "moved_hours":
        rows[choices[1]] = [{"lines": lines}]
    in_utc = {"reading": {"source_timezone": "UTC"}}
    files |= {
        "utc": {file_id: in_utc},
        "earlier-utc": {each.file_id: in_utc for each in others},
        "older": {file_id: {"older_than": min((each.file_id for each in others), default=None)}},
    }
    changes = {choice: files.get(choice, {}) for choice in choices}
    effects = file_effects([delivery, *others], changes)
    return {choice: effects[choice] | {"rows": rows.get(choice, [])} for choice in choices}


def _swapped(warehouse: Warehouse, delivery: Delivery, rows: list[Row]) -> Iterator[Row]:
    """Exchange day and month in each row's start, its end or both: whichever fits the file best."""
    query = """select min(start_local), max(start_local) from outage_rows
        where file_id = $id and day(start_local) > 12"""
    first, last = warehouse.db.run(query, id=delivery.file_id).fetchall()[0]

    def readings(text: str | None) -> list[datetime]:
        found = [datetime.fromisoformat(text)] if text else []
        with suppress(ValueError):
            found += [each.replace(month=each.day, day=each.month) for each in found]
        return found

    def is_outside(start: datetime) -> bool:
        return bool(first) and not first.date().replace(day=1) <= start.date() < add_months(last, 1)

    for row in rows:
        text = outage_text.text_of(row)
        starts = readings(text["start"])
        ends = readings(outage_text.end_of(text, warehouse.settings.timezone))
        pairs = [(start, end) for start, end in product(starts, ends) if start <= end]
        if pairs:
            start, end = min(
                pairs,
                key=lambda each: (
                    (each[1] - each[0]).days > 20,
                    is_outside(each[0]),
                    each[1] - each[0],
                ),
            )
            changes: Row = {"start": start.isoformat(), "end": end.isoformat()}
            changes |= {"customer_minutes": text.get("customer_minutes")}
            yield {"lines": [[row["of_file_id"], row["line"]]], "set": changes}
