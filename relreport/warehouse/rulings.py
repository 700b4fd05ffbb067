"""The analyst's word on single outages, laid over what the sources say.

The stored rows never change for it. Each decision finds its outage again, following it through
later exports, so it outlasts them and a rebuild. The result is the tables `overruled` and
`analyst_rows`, over which the view `current_outages` is defined.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import NamedTuple

from relreport.database import Row
from relreport.domain.fields import stored_columns
from relreport.domain.reading import READING_FORMAT, Reading
from relreport.warehouse import outage_text
from relreport.warehouse.runner import version_of
from relreport.warehouse.store import Warehouse

ACTIONS = ("add", "amend", "void", "exclude")
ADDED = "(added)"  # stands for the source and the file of an added outage
_SELECTOR = {
    **dict.fromkeys(("entry", "file_id", "line"), "integer"),
    **dict.fromkeys(("outage_id", "feeder_key", "source"), "varchar"),
    **dict.fromkeys(("first_start", "last_start"), "timestamp"),
}


class Place(NamedTuple):
    """Where a row is stored. An added one has file 0, and its entry's number as its line."""

    file_id: int
    line: int


@dataclass
class RuledRow:
    source: str
    text: Row  # as it now reads
    is_changed: bool = False
    is_void: bool = False
    entries: list[int] = field(default_factory=list)


class Conflict(NamedTuple):
    """A decision whose outage the source has changed since."""

    entry: Row
    now: list[Row]  # the source's rows


@dataclass
class Rulings:
    rows: dict[Place, RuledRow] = field(default_factory=dict)
    places: dict[int, list[Place]] = field(default_factory=dict)  # by entry: the rows it holds for
    standing: list[Row] = field(default_factory=list)  # the decisions that are not withdrawn
    conflicts: list[Conflict] = field(default_factory=list)
    refused: dict[Place, str] = field(default_factory=dict)  # the rule that a changed row breaks

    @property
    def exclusions(self) -> list[Row]:
        return [entry for entry in self.standing if entry["action"] == "exclude"]


def resolve(warehouse: Warehouse) -> Rulings:
    """Work out which rows each decision and each answer now holds for, and how they then read."""
    entries = warehouse.entries(*ACTIONS)
    withdrawn = {number for entry in entries for number in entry.get("lifts", [])}
    withdrawn |= {
        each["decision"] for each in warehouse.effects("withdraws") if _holds(warehouse, each)
    }
    ruled = Rulings(
        standing=[e for e in entries if e["entry"] not in withdrawn and "lifts" not in e]
    )
    # An answer names its rows by their lines, and holds only while those stand.
    answers: list[Row] = [each | {"action": "answer"} for each in warehouse.effects("rows")]
    decisions = sorted(ruled.standing + answers, key=lambda each: each["entry"])
    chosen = chosen_rows(warehouse, [each for each in decisions if "lines" in each])
    with_ends = {
        each.file_id for each in (warehouse.files() if decisions else []) if each.reading.end_fields
    }
    timezone = warehouse.settings.timezone
    for entry in decisions:
        number = entry["entry"]
        if entry["action"] == "add":
            ruled.rows[Place(0, number)] = RuledRow(ADDED, entry["set"], True, entries=[number])
        if "lines" not in entry:
            continue
        own = [Place(*each) for each in entry["lines"]]
        rows = _holding(ruled, entry, own, chosen[number], timezone)
        places = [Place(row["file_id"], row["line"]) for row in rows]
        places += [place for place in own if place.file_id == 0 and place in ruled.rows]
        ruled.places.setdefault(number, []).extend(places)
        if entry["action"] == "exclude":
            continue
        for place, row in zip(places, rows, strict=False):
            ruled.rows.setdefault(place, RuledRow(row["source"], outage_text.text_of(row)))
        for place in places:
            target = ruled.rows[place]
            target.entries.append(number)
            if "set" in entry:
                has_end = place.file_id in with_ends
                target.text = outage_text.amended(target.text, entry["set"], timezone, has_end)
                target.is_changed = True
            else:
                target.is_void = True
    return ruled


def _holds(warehouse: Warehouse, withdrawal: Row) -> bool:
    """An added outage that gave way to a source's comes back if no file in effect has that any more."""
    return "in_favour_of" not in withdrawal or bool(
        warehouse.db.value(
            "select count(*) from outage_rows where source = $source and start_local = $start::timestamp",
            **withdrawal["in_favour_of"],
        )
    )


def _holding(
    ruled: Rulings, entry: Row, own: list[Place], chosen: list[Row], timezone: str | None
) -> list[Row]:
    """Return the source's rows that a decision holds for, and note a conflict with the source."""
    current = [row for row in chosen if row["is_current"]]
    if entry["action"] == "answer":
        return [row for row in current if (row["file_id"], row["line"]) in own]
    now = [outage_text.text_of(row) for row in current]
    rows = current
    if not current and entry["action"] == "amend":  # the source has removed it: its last version
        last = max((row["file_id"] for row in chosen), default=None)
        rows = [row for row in chosen if row["file_id"] == last]
    if "row" in entry:
        rows = _same_step(entry, rows)
    places = {Place(row["file_id"], row["line"]) for row in current}
    is_unchanged = places == set(own) or _sorted(now) == _sorted(entry["seen"])
    has_caught_up = (
        "set" in entry
        and current
        and rows
        and all(outage_text.says(outage_text.text_of(row), entry["set"], timezone) for row in rows)
    )
    if entry["seen"] and (rows or current) and not is_unchanged and not has_caught_up:
        ruled.conflicts.append(Conflict(entry, now))
    return rows


def _same_step(entry: Row, rows: list[Row]) -> list[Row]:
    """Pick the row that is most like the one step which a decision was about."""
    step, others = entry["row"], list(entry["seen"])
    others.remove(step)
    candidates = []
    for row in rows:
        text = outage_text.text_of(row)
        if text in others:
            others.remove(text)
        else:
            candidates.append((sum(step.get(name) == value for name, value in text.items()), row))
    return [max(candidates, key=lambda each: each[0])[1]] if candidates else []


def _sorted(texts: list[Row]) -> list[str]:
    return sorted(json.dumps(text, sort_keys=True) for text in texts)


def feeder_key(warehouse: Warehouse, entry: Row) -> str | None:
    """Return the key of the feeder that a decision names, if it names one."""
    day = date.fromisoformat(entry["first_start"][:10])
    return warehouse.feeders.key(entry["feeder"], day) if entry["feeder"] else None


def chosen_rows(warehouse: Warehouse, entries: list[Row]) -> dict[int, list[Row]]:
    """Find, by entry, every version of the outage that a decision names, and of what it became."""
    selectors: set[tuple[object, ...]] = set()
    for entry in entries:
        selectors |= {(entry["entry"], *place, *[None] * 5) for place in entry["lines"]}
        if entry["action"] != "answer":
            span = (datetime.fromisoformat(entry[end]) for end in ("first_start", "last_start"))
            names = (entry["outage_id"], feeder_key(warehouse, entry), entry["source"])
            selectors.add((entry["entry"], None, None, *names, *span))
    following = {entry["entry"]: entry for entry in entries if entry["action"] != "answer"}
    found: dict[int, list[Row]] = defaultdict(list)
    known = 0
    while known < len(selectors):
        known = len(selectors)
        found.clear()
        warehouse.db.load("selectors", _SELECTOR, selectors)
        for row in warehouse.db.rows("rulings/chosen_rows"):
            found[row["entry"]].append(row)
            if row["heir"] and row["entry"] in following:
                selectors.add(_selector_of(following[row["entry"]], row["heir"]))
    return found


def _selector_of(entry: Row, heir: Row) -> tuple[object, ...]:
    """Name an heir's outage as closely as the decision named its own."""
    first = last = heir["start_local"]
    is_by_day = entry["first_start"][11:] == "00:00:00" and entry["last_start"][11:16] == "23:59"
    if heir["outage_id"] and is_by_day:
        first, last = datetime.combine(first, time.min), datetime.combine(last, time.max)
    key = heir["feeder_key"] if entry["feeder"] or not heir["outage_id"] else None
    return entry["entry"], None, None, heir["outage_id"], key, heir["source"], first, last


def apply(warehouse: Warehouse) -> Rulings:
    """Bring `overruled`, `analyst_rows` and `added_months` up to date."""
    from relreport.warehouse import replay  # the readers are slow to import

    db, ruled = warehouse.db, resolve(warehouse)
    made_from = version_of(ruled.rows, replay.shape_of_rows(warehouse))
    if warehouse.meta("rulings_made_from") != made_from:
        _store(warehouse, ruled)
        warehouse.set_meta("rulings_made_from", made_from)
    first = warehouse.db.value(
        """select action from ledger where action = 'add' or (body ->> '$.delivery.reading.kind') = 'outages'
        order by entry limit 1"""
    )
    db.build("rulings/added_months", keeps_log=first == "add", today=warehouse.now())
    return ruled


def _store(warehouse: Warehouse, ruled: Rulings) -> None:
    db = warehouse.db
    db.run(
        "create or replace table analyst_rows as select *, false as is_void from outage_rows limit 0"
    )
    changed = {place: row for place, row in ruled.rows.items() if row.is_changed}
    if changed:
        _stage(warehouse, [row.text for row in changed.values()])
        columns = {"number": "integer", "file_id": "integer", "place": "integer"}
        db.load(
            "changed_rows",
            columns | {"source": "varchar", "is_void": "boolean"},
            [(n, *p, row.source, row.is_void) for n, (p, row) in enumerate(changed.items(), 1)],
        )
        staged = "from staged_outages as staged join changed_rows on number = staged.line"
        stored = ", ".join(f'"{each}"' for each in stored_columns("outages"))
        db.insert(
            "analyst_rows",
            f"select file_id, place as line, source, is_void, {stored} {staged} where rule is null",
        )
        broken = db.run(f"select file_id, place, rule {staged} where rule is not null").fetchall()
        ruled.refused = {Place(file_id, line): rule for file_id, line, rule in broken}
    db.load(
        "overruled",
        {"file_id": "integer", "line": "integer", "state": "varchar", "entries": "integer[]"},
        [
            (
                *place,
                "void" if row.is_void else "amended" if place.file_id else "added",
                row.entries,
            )
            for place, row in ruled.rows.items()
            if row.is_void or place not in ruled.refused  # else the source's row stands
        ],
        "table",
    )


def _stage(warehouse: Warehouse, texts: list[Row]) -> None:
    """Read rows as a file's are read, so that the same rules hold for them."""
    from relreport.intake.context import Context
    from relreport.intake.formats import open_sheets
    from relreport.intake.staging import stage

    db, names = warehouse.db, outage_text.NAMES
    path = db.scratch / "analyst"
    lines = (json.dumps({name: text.get(name) for name in names}) for text in texts)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    readings = [each.reading for each in warehouse.files()]
    (sheet,) = open_sheets(db, path, "utf-8")
    reading = Reading(
        kind="outages",
        sheet=None,
        encoding="utf-8",
        header=names,
        header_line=0,
        columns=dict(zip(names, names, strict=True)),
        format=READING_FORMAT,
        decimal=".",
        kva_stands_in=any(each.kva_stands_in for each in readings),
        feeder_lists={text: one for each in readings for text, one in each.feeder_lists.items()},
    )
    stage(db, sheet, reading, Context(warehouse.settings.timezone, warehouse.feeders), None)
