"""Questions about names and wordings: of feeders, zones, exclusions and causes."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from relreport.base.names import name_key
from relreport.domain.rulebook import CAUSE_CLASSES
from relreport.review.questions import Effect, Question, id_of
from relreport.warehouse.deliveries import Delivery
from relreport.warehouse.store import Warehouse

_MOST_WORDINGS = 2_000  # that one answer leaves unknown


def questions(warehouse: Warehouse, files: dict[int, Delivery]) -> Iterator[Question]:
    rules = warehouse.db.column("select distinct rule from rule_warnings")
    if "unknown_feeder" in rules:
        yield from _misspelt_feeders(warehouse)
    if "unknown_exclusion" in rules:
        yield from _unknown_exclusions(warehouse)
    unnamed = [
        n
        for n, each in files.items()
        if "substation" in each.reading.columns and not each.reading.by_substation
    ]
    if unnamed:
        yield from _shared_names(warehouse, unnamed)
    if any("zone_code" in each.reading.columns for each in files.values()):
        yield from _twin_zones(warehouse)
    yield from _unknown_causes(warehouse)


def _shared_names(warehouse: Warehouse, file_ids: list[int]) -> Iterator[Question]:
    for row in warehouse.db.rows("review/shared_names", file_ids=file_ids):
        effects: dict[str, Effect] = {
            choice: {
                "alike": [
                    {
                        "source": row["source"],
                        "changes": {"reading": {"by_substation": choice == "apart"}},
                    }
                ]
            }
            for choice in ("same", "apart")
        }
        yield Question(
            id_of("shared_names", row["source"]),
            "shared_names",
            {name: row[name] for name in ("count", "feeder", "substations")},
            tuple(effects),
            effects.copy,
            row["source"],
            customer_minutes=row["customer_minutes"],
        )


def _twin_zones(warehouse: Warehouse) -> Iterator[Question]:
    for row in warehouse.db.rows("review/twin_zones"):
        choices = ("former", "both") if row["is_likely_former"] else ("both", "former")
        effects: dict[str, Effect] = {
            c: {"zones": [{"code": row["code"], "is_added": c == "both"}]} for c in choices
        }
        yield Question(
            id_of("twin_zones", row["code"]),
            "twin_zones",
            {name: row[name] for name in ("zone", "code", "customers", "count")},
            choices,
            effects.copy,
            customer_minutes=row["customer_minutes"],
        )


def _unknown_causes(warehouse: Warehouse) -> Iterator[Question]:
    """Ask once about all the wordings that have no class. A class is the answer for the largest."""
    db = warehouse.db
    if not db.value("select exists (from cause_classes where cause_class is null)"):
        return
    rows = db.rows("review/unknown_causes", most=_MOST_WORDINGS)
    if not rows:
        return
    wordings = [row["cause"] for row in rows]
    own = db.column(
        "select distinct cause_class from cause_classes where cause_class is not null order by 1"
    )
    classes = [each for each in dict.fromkeys([*CAUSE_CLASSES, *own]) if each != "unknown"]
    effects: dict[str, Effect] = {
        "unknown": {"causes": [{"wording": w, "cause_class": "unknown"} for w in wordings]}
    }
    effects |= {
        name.lower(): {"causes": [{"wording": wordings[0], "cause_class": name}]}
        for name in classes
    }
    shown = [[row["cause"], row["customer_minutes"]] for row in rows[:10]]
    yield Question(
        id_of("unknown_causes", wordings[0]),
        "unknown_causes",
        {"count": rows[0]["wordings"], "largest": wordings[0], "wordings": shown},
        tuple(effects),
        effects.copy,
        None,
        (min(row["first_month"] for row in rows), max(row["last_month"] for row in rows)),
        sum(row["customer_minutes"] for row in rows),
    )


def _misspelt_feeders(warehouse: Warehouse) -> Iterator[Question]:
    """Ask about each feeder with no count whose name is close to a counted one's, and has its numbers."""
    counted = dict(
        warehouse.db.run("from feeders semi join counts using (feeder_key) order by 1").fetchall()
    )
    for row in warehouse.db.rows("review/uncounted_feeders"):
        digits = _numbers(row["feeder"])
        alike = [key for key in counted if _numbers(key) == digits]
        for key in get_close_matches(name_key(row["feeder"]), alike, n=1, cutoff=0.75):
            renaming = {"old": row["feeder"], "new": counted[key], "from": None}
            effects: dict[str, Effect] = {"another": {}, "same": {"rename": [renaming]}}
            yield Question(
                id_of("misspelt_feeder", name_key(row["feeder"])),
                "misspelt_feeder",
                {"feeder": row["feeder"], "known": counted[key], "count": row["count"]},
                tuple(effects),
                effects.copy,
                None,
                (row["first_month"], row["last_month"]),
                row["customer_minutes"],
            )


def _numbers(name: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]


def _unknown_exclusions(warehouse: Warehouse) -> Iterator[Question]:
    """Ask about each wording, or about them all at once if the rulebook has no exclusions to choose from."""
    found, codes = warehouse.db.rows("review/unknown_exclusions"), warehouse.rules.excluded_codes
    own = {"own_codes": names} if (names := warehouse.rules.own_exclusions) else {}
    for rows in [[row] for row in found] if codes else [found]:
        wordings = sorted(row["wording"] for row in rows)
        effects: dict[str, Effect] = {"counts": {}}
        for code in [*codes, "not_reportable"]:
            effects[code] = {"exclusions": [{"wording": each, "code": code} for each in wordings]}
        yield Question(
            id_of("unknown_exclusion", *wordings),
            "unknown_exclusion",
            {"wording": wordings, "count": sum(row["count"] for row in rows), **own},
            tuple(effects),
            effects.copy,
            None,
            (min(row["first_month"] for row in rows), max(row["last_month"] for row in rows)),
            sum(row["customer_minutes"] for row in rows),
        )
