"""Questions where a source has since said something else than an analyst did."""

from collections.abc import Iterator
from datetime import date

from relreport.database import Row
from relreport.review.questions import Effect, Question, id_of
from relreport.warehouse import rulings
from relreport.warehouse.store import Warehouse


def questions(warehouse: Warehouse) -> Iterator[Question]:
    ruled = rulings.resolve(warehouse)
    for entry, now in ruled.conflicts:
        texts = [*entry["seen"], *now]
        months = [date.fromisoformat(f"{text['start'][:7]}-01") for text in texts]
        name = entry["outage_id"], texts[0].get("feeder"), texts[0]["start"][:16].replace("T", " ")
        effects = _choices("mine", "source", entry["entry"])
        values = {"action": entry["action"], "day": entry["at"][:10]}
        values["fields"] = ", ".join(_differing(entry["seen"], now))
        values |= {"before": _minutes(entry["seen"]), "now": _minutes(now)}
        yield Question(
            id_of("source_changed", entry["entry"], [sorted(text.items()) for text in now]),
            "source_changed" if now else "source_removed",
            values | {"example": ", ".join(filter(None, name))},
            tuple(effects),
            effects.copy,
            entry["source"],
            (min(months), max(months)),
            max(values["before"], values["now"]),
        )
    has_added = any(place.file_id == 0 for place in ruled.rows)
    for row in warehouse.db.rows("review/like_added") if has_added else []:
        effects = _choices("both", "same", row["entry"])
        effects["same"]["withdraws"][0]["in_favour_of"] = {
            "source": row["source"],
            "start": str(row["start"]),
        }
        yield Question(
            id_of("like_added", row["entry"], row["outage"]),
            "like_added",
            {name: row[name] for name in ("example", "file", "line")},
            tuple(effects),
            effects.copy,
            row["source"],
            (row["month"], row["month"]),
            row["customer_minutes"],
        )
    for row in warehouse.db.rows("review/stray_added") if has_added else []:
        effects = _choices("right", "void", row["entry"])
        yield Question(
            id_of("stray_added", row["entry"], row["month"]),
            "stray_added",
            {"example": row["example"]},
            tuple(effects),
            effects.copy,
            months=(row["month"], date.max),
            customer_minutes=row["customer_minutes"],
        )


def _differing(before: list[Row], now: list[Row]) -> list[str]:
    names = dict.fromkeys(name for text in [*before, *now] for name in text)
    return [n for n in names if [text.get(n) for text in before] != [text.get(n) for text in now]]


def _choices(standing: str, withdrawn: str, decision: int) -> dict[str, Effect]:
    return {standing: {}, withdrawn: {"withdraws": [{"decision": decision}]}}


def _minutes(texts: list[Row]) -> float:
    return float(
        sum(
            text.get(
                "customer_minutes",
                text.get("customers_affected", 0) * text.get("duration_minutes", 0),
            )
            for text in texts
        )
    )
