"""Restatements: how the figures that were filed differ from what the data says now."""

import math
from functools import partial

import pandas as pd

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.base.messages import joined, said, said_of, worded
from relreport.base.months import parse_span
from relreport.base.names import name_key
from relreport.database import Row, literal_path
from relreport.domain.indices import HEADLINE_INDICES
from relreport.domain.language import Words
from relreport.domain.rulebook import Rulebook
from relreport.history import indices, recorded
from relreport.history.closing import (
    closings,
    context_figures,
    filed_context,
    frozen,
    is_quiet,
    period_figures,
    zone_figures,
)
from relreport.warehouse.store import Warehouse

_RESTATED = (
    *("period", "feeder", "index", "filed", "current", "scope", "revision", "reason", "rows"),
    "zone",
)
_MOVED = (
    *("period", "feeder", "file", "line", "outage_id", "start", "change", "left_out_by"),
    *("exclusion_reason", "customers_interrupted", "customer_minutes"),
)
_NOT_OF_FIGURES = {
    *("name", "headline", "decimal_mark", "labels", "limits", "customer_names", "customer_limits"),
}
_RULES_IN_WORDS = {
    ("judged_by", "zone"): said("days are now judged for each zone, not for the whole system"),
    ("judged_by", "system"): said("days are now judged for the whole system, not for each zone"),
    ("major_events.not_counted", "['emergency']"): said("emergencies no longer count toward a critical day"),
    ("splits_minutes", "True"): said("minutes are now split among the months that they span"),
    ("splits_minutes", "False"): said("minutes now go wholly to the month of the start"),
    ("sums_monthly_ratios", "True"): said("a period is now the sum of its months"),
    ("sums_monthly_ratios", "False"): said("a period is no longer the sum of its months"),
}  # fmt: skip


def restatements(warehouse: Warehouse, label: str | None, revision: int | None) -> pd.DataFrame:
    """List each filed figure that the data no longer gives, with what moved it."""
    found = [
        row
        for closing in _chosen(warehouse, label, revision)
        for row in restated(warehouse, closing)
    ]
    return pd.DataFrame(found, columns=list(_RESTATED))


def moved_rows(warehouse: Warehouse, label: str | None, revision: int | None) -> pd.DataFrame:
    found = [
        row | {"period": closing["period"]}
        for closing in _chosen(warehouse, label, revision)
        for row in _moved(warehouse, closing)
    ]
    return pd.DataFrame(found, columns=list(_MOVED))


def restated(warehouse: Warehouse, closing: Row) -> list[Row]:
    def keyed(rows: list[Row]) -> dict[tuple[str, str, str], Row]:
        key = warehouse.feeders.key
        return {(row["level"], key(row["feeder"] or ""), row["scope"]): row for row in rows}

    filed = keyed(frozen(warehouse, closing, "figures"))
    current = keyed(period_figures(warehouse, _window_of(closing)))
    compared = [  # an index that was added after the filing has nothing to differ from
        index
        for index in (*HEADLINE_INDICES, "customers_interrupted", "customer_minutes")
        if any(index in row for row in filed.values())
    ]
    changes = []
    for level, key, scope in filed | current:
        was, now = filed.get((level, key, scope), {}), current.get((level, key, scope), {})
        for index in compared:
            pair = was.get(index), now.get(index)
            reportable = [
                side.get((level, key, "reportable"), {}).get(index) for side in (filed, current)
            ]
            is_repeat = scope == "all" and all(map(_same, pair, reportable))
            if not _same(*pair) and not is_repeat and (was or not is_quiet(now)):
                changes.append((level, key, scope, index, was, now))
    changes += [
        ("zone", zone, "reportable", index, was, now)
        for zone, was, now in zone_figures(warehouse, closing)
        for index in compared
        if not _same(was.get(index), now.get(index))
    ]
    changes.sort(key=lambda change: ("system", "zone", "feeder").index(change[0]))
    moved = _moved(warehouse, closing) if changes else []
    by_feeder: dict[str, list[Row]] = {}
    for row in moved:
        by_feeder.setdefault(warehouse.feeders.key(row["feeder"] or ""), []).append(row)
    by_zone: dict[str, list[Row]] = {}
    for row in moved:
        by_zone.setdefault(name_key(row["zone"] or ""), []).append(row)
    found = []
    for level, key, scope, index, was, now in changes:
        if level == "zone":
            feeder, zone, rows = None, key, by_zone.get(name_key(key), [])
        else:
            feeder, zone = (now or was)["feeder"], None
            rows = moved if level == "system" else by_feeder.get(key, [])
        reasons = _reasons(warehouse, closing, was, now, rows)
        if zone and not reasons:
            reasons = [said("the outages that belong to the zone changed")]
        values = (
            *(closing["period"], feeder, index, was.get(index), now.get(index), scope),
            *(closing["revision"], joined("; ", reasons), _listed(warehouse.rules, rows), zone),
        )
        found.append(dict(zip(_RESTATED, values, strict=True), reasons=reasons))
    return found


def _chosen(warehouse: Warehouse, label: str | None, revision: int | None) -> list[Row]:
    """Return each closed period's latest revision, or the one asked for."""
    entries = [e for e in closings(warehouse, label) if revision in (None, e["revision"])]
    if (label or revision) and not entries:
        closed = joined(
            ", ",
            (
                said("{period} revision {revision}", period=e["period"], revision=e["revision"])
                for e in closings(warehouse)
            ),
        ) or said("none")
        raise InputError(
            said("That period or revision is not closed. Closed: {closed}.", closed=closed)
        )
    return sorted({e["period"]: e for e in entries}.values(), key=lambda entry: entry["months"])


def _window_of(closing: Row) -> indices.Window:
    return indices.window(closing["period"], *parse_span(closing["months"]))


def changed_context(warehouse: Warehouse, closing: Row) -> list[str]:
    """Name the parts of a filing, other than its period's main figures, that would now differ.

    Only the indices that were filed are compared, so an index added since is no change.
    """
    span = _window_of(closing)
    is_covered = warehouse.db.value(
        "select count(*) from calendar where month between $first_month and $last_month",
        **span.months,
    )
    current = context_figures(warehouse, span) if is_covered else {}

    def is_unchanged(filed: list[Row], now: list[Row]) -> bool:
        return len(filed) == len(now) and all(
            _same(was[index], row[index])
            for was, row in zip(filed, now, strict=True)
            for index in was.keys() & row.keys()
        )

    return [
        part
        for part, rows in filed_context(warehouse, closing).items()
        if not is_unchanged(rows, current.get(part, []))
    ]


def context_notes(
    warehouse: Warehouse, label: str | None, revision: int | None, restated: set[str]
) -> list[str]:
    chosen = _chosen(warehouse, label, revision)
    return [
        f"{entry['period']}: causes are now classed differently, which moves {moves}."
        for entry in chosen
        if (moves := _reclassed(warehouse, entry))
    ] + [
        f"{entry['period']}: its own main figures stand, but {' and '.join(parts)} would now differ."
        f" `relreport report {entry['period']} --current` shows them."
        for entry in chosen
        if entry["period"] not in restated and (parts := changed_context(warehouse, entry))
    ]


def _reclassed(warehouse: Warehouse, closing: Row) -> str:
    """Describe how customer-minutes have moved between classes of causes, if that is all that they did."""
    filed = {
        row["cause"]: row["customer_minutes"] or 0
        for row in frozen(warehouse, closing, "filing")["tables"]["causes"]["rows"]
    }
    rows = records(indices.sums(warehouse, "cause", [_window_of(closing)], "reportable"))
    now = {row["cause"]: row["customer_minutes"] or 0 for row in rows}
    pairs = {
        name: (filed.get(name, 0), now.get(name, 0)) for name in sorted(filter(None, filed | now))
    }
    moves = [
        f"{name} from {was:,.0f} to {new:,.0f}"
        for name, (was, new) in pairs.items()
        if not _same(was, new)
    ]
    is_all = moves and _same(sum(filed.values()), sum(now.values()))
    return f"{', '.join(moves)} customer-minutes" if is_all else ""


def _moved(warehouse: Warehouse, closing: Row) -> list[Row]:
    path = warehouse.archive.fetch(
        closing["archived"]["rows"], said("the rows of {period}", period=closing["period"])
    )
    warehouse.db.run(
        f"""create or replace temp view filed_rows as
        from read_parquet({literal_path(path)}, hive_partitioning = false)"""
    )
    warehouse.db.build("marts/rows_to_file", scope="reportable", **_window_of(closing).months)
    return warehouse.db.rows("marts/moved_rows")


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=1e-11, abs_tol=1e-12)


def _reasons(warehouse: Warehouse, closing: Row, was: Row, now: Row, rows: list[Row]) -> list[str]:
    reasons: list[str] = []
    if moved := sum(row["change"] != "was" for row in rows):
        reasons.append(said_of("{count:,} row moved", "{count:,} rows moved", moved))
    # A rule added since the closing takes its default.
    new_rules = _changed_rules(Rulebook(**closing["rules"]), warehouse.rules)
    if rejudged := _rejudged_rows(rows):
        text = said_of(
            "{count:,} row went into or out of major event days",
            "{count:,} rows went into or out of major event days",
            rejudged,
        )
        is_marked = recorded.marks_major_events(warehouse, **_window_of(closing).months)
        reasons.append(
            said("{text}, as the log's own marks decide", text=text) if is_marked else text
        )
    if not new_rules and (reclassed := _reclassed_rows(rows)):
        reasons.append(
            said_of(
                "the cause or exclusion of {count:,} row is now classed differently",
                "the cause or exclusion of {count:,} rows is now classed differently",
                reclassed,
            )
        )
    if not _same(*(served := [each.get("customers_served") for each in (was, now)])):
        before, after = (said("none") if n is None else said("{n:,.10g}", n=n) for n in served)
        reasons.append(
            said("customers served went from {before} to {after}", before=before, after=after)
        )
    if was.get("months_covered") != now.get("months_covered"):
        reasons.append(said("the months covered changed"))
    if new_rules:
        name = closing["rules"]["name"]
        # Under another rulebook altogether, its name says more than a list of keys.
        which = joined(", ", new_rules if name == warehouse.rules.name else [])
        reasons.append(
            joined(": ", [said("the rules changed (filed under {name})", name=name), which])
        )
    if closing["timezone"] != warehouse.settings.timezone:
        zone = closing["timezone"] or said("none")
        reasons.append(said("the time zone changed (filed under {zone})", zone=zone))
    return reasons


def _changed_rules(filed: Rulebook, now: Rulebook) -> list[str]:
    """Describe each rule that differs, of those that can move a figure."""
    before, after = (
        rules.model_dump(exclude={*_NOT_OF_FIGURES, "major_events"})
        | {f"major_events.{key}": value for key, value in rules.major_events}
        for rules in (filed, now)
    )
    return [
        _RULES_IN_WORDS.get((key, str(value)), said("{key} was changed", key=key))
        for key, value in after.items()
        if value != before[key]
    ]


def _treated_anew(rows: list[Row]) -> list[tuple[Row, Row]]:
    """Pair the filed and the current form of each row that another rule, or none, now leaves out."""
    was = {(row["file"], row["line"]): row for row in rows if row["change"] == "was"}
    pairs = [(was.get((row["file"], row["line"])), row) for row in rows if row["change"] == "now"]
    return [(old, new) for old, new in pairs if old and old["left_out_by"] != new["left_out_by"]]


def _rejudged_rows(rows: list[Row]) -> int:
    return sum(
        "major_event_day" in (old["left_out_by"], new["left_out_by"])
        for old, new in _treated_anew(rows)
    )


def _reclassed_rows(rows: list[Row]) -> int:
    """Count the rows that say what they said, but whose wording now makes them planned or excluded, or no longer."""
    return sum(
        not (old["exclusion_reason"] or new["exclusion_reason"])
        and "major_event_day" not in (old["left_out_by"], new["left_out_by"])
        for old, new in _treated_anew(rows)
    )


def _listed(rules: Rulebook, rows: list[Row], most: int = 6) -> str | None:
    def one(row: Row) -> str:
        place = said("{file} line {line}", file=row["file"], line=row["line"])
        if row["outage_id"]:
            place = said("{place} (outage {outage})", place=place, outage=row["outage_id"])
        if row["change"] == "added":
            return said("{place} added", place=place)
        if row["change"] == "removed":
            return said("{place} removed", place=place)
        if not row["left_out_by"]:
            return said("{place} now counted", place=place)
        rule = worded(partial(_rule_name, rules, row["left_out_by"]))
        return said("{place} now left out as {rule}", place=place, rule=rule)

    listed = [row for row in rows if row["change"] != "was"]
    more = said("and {more:,} more", more=len(listed) - most)
    return joined("; ", [*map(one, listed[:most]), more if listed[most:] else ""]) or None


def _rule_name(rules: Rulebook, code: str, language: str) -> str:
    """Say what leaves a row out: in English the code that `--rows` gives, otherwise its name."""
    return code if language == "en" else Words(language, rules).rule(code).lower()
