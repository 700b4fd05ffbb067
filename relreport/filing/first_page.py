"""What a filing's first page says: the result, the limits, what was excluded and what changed."""

from collections import Counter
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from relreport.database import Row
from relreport.filing import index_tables
from relreport.filing.tables import Cell, Filing, Table

MOST_ROWS = 6  # of a table of limits or changes; a longer one follows the signatures
_WORST_FIRST = ("exceeded", "at_risk", "on_course", "met", "no_data")


class Part(NamedTuple):
    title: str
    sentences: list[str]
    table: Table | None = None


def parts(filing: Filing, leading: list[str]) -> list[Part]:
    """Return the parts in order. `leading` are the indices that their sentences speak of."""
    words, zones = filing.words, zone_results(filing, leading)
    result = Part(words("front.result"), _result(filing, leading), summary(filing))
    if zones.rows:
        by_zone = Part(zones.title, _zones(filing, leading), zones)
        opening = [by_zone, result._replace(title=words("front.system"), table=None)]
    else:
        opening = [result]
    found = [
        *opening,
        _limits(filing, bool(zones.rows)),
        Part(words("front.excluded"), _excluded(filing, leading)),
        _changes(filing, leading),
    ]
    return [part for part in found if part.sentences]


def listed(filing: Filing, items: list[str], most: int = 8) -> str:
    """Join items as a sentence does."""
    if len(items) > most:
        items = [*items[: most - 1], filing.words("front.more", count=len(items) - most + 1)]
    if len(items) < 2:
        return "".join(items)
    return filing.words("front.and", first=", ".join(items[:-1]), last=items[-1])


def zone_results(filing: Filing, leading: list[str]) -> Table:
    """Set each zone against its limits, if the rulebook judges by zone."""
    words = filing.words
    limits = _zone_limits(filing)
    names = list(dict.fromkeys([*leading, *(index for _, index in limits)]))
    limited = [index for index in names if any(index == each for _, each in limits)]
    is_later = "ytd" in filing.spans
    to_date = {row["zone"]: row for row in filing.rows("zones_to_date") if row["period"] == "ytd"}
    header = ["zone", "customers_served"]
    for index in names:
        header.append(index)
        if is_later:
            header.append(words("front.to_date", index=words.heading(index)))
        if index in limited:
            header.append(words("front.limit_of", index=words.heading(index)))
    rows: list[list[Cell]] = []
    for row in _judged_zones(filing, leading[0]):
        zone = row["zone"]
        cells = [zone or words("terms.unnamed"), *filing.numbers(row, ["customers_served"])]
        for index in names:
            cells += filing.numbers(row, [index])
            if is_later:
                cells += filing.numbers(to_date.get(zone, {}), [index])
            if index in limited:
                cells.append(filing.number(index, limits.get((zone, index), {}).get("limit")))
        if limits:
            status = _worst([each for (name, _), each in limits.items() if name == zone])
            cells.append(words(f"statuses.{status}") if status else words("front.no_limit_status"))
        rows.append(cells)
    return filing.table("zone_results", "", [*header, *(["status"] if limits else [])], rows)


def _judged_zones(filing: Filing, lead: str) -> list[Row]:
    """List the zones by the leading index, the worst first; none unless the rulebook judges each."""
    zones = filing.rows("zones")
    if filing.words.rules.judged_by != "zone" or not any(row["zone"] for row in zones):
        return []
    kept = [row for row in zones if row["zone"] or row["customer_minutes"]]
    sign = 1 if lead == "asai" else -1
    return sorted(kept, key=lambda row: (row[lead] is None, sign * (row[lead] or 0)))


def _zone_limits(filing: Filing) -> dict[tuple[str, str], Row]:
    zones = {row["zone"] for row in filing.rows("zones")}
    return {
        (row["name"], row["index"]): row
        for row in filing.rows("targets")
        if row["level"] == "zone" and row["name"] in zones
    }


def _worst(targets: list[Row]) -> str | None:
    return min((row["status"] for row in targets), key=_WORST_FIRST.index, default=None)


def _zones(filing: Filing, leading: list[str]) -> list[str]:
    words, lead = filing.words, leading[0]
    zones = [row for row in _judged_zones(filing, lead) if row["zone"]]
    said = [words("front.judged_by_zone", rules=words.rules.name)]
    if len(valued := [row for row in zones if row[lead] is not None]) > 1:
        said.append(
            words(
                "front.worst_zone",
                period=words.period(filing.content["period"]),
                index=words.name(lead),
                zone=valued[0]["zone"],
                value=filing.amount(lead, valued[0][lead]),
            )
        )
    limits = list(_zone_limits(filing).values())
    said += _standing(filing, limits) if limits else [words("front.no_zone_limits")]
    return said


def _result(filing: Filing, leading: list[str]) -> list[str]:
    words, now, before = filing.words, filing.summary["period"], filing.summary.get("period_before")
    period = words.period(filing.content["period"])
    if now[leading[-1]] is None:
        if now["aci"] is None:
            return [words("front.uncounted", period=period)]
        customers, minutes = (words.number(now[c]) for c in ("aci", "cid_minutes"))
        return [words("filing.uncounted", period=period, customers=customers, minutes=minutes)]
    values = [
        words(
            "front.also_was" if at else "front.was",
            index=words.name(index),
            value=filing.amount(index, now[index]),
        )
        for at, index in enumerate(leading)
    ]
    customers = words.number(now["customers_served"])
    key = "front.by_load" if filing.is_by_load else "front.headline"
    said = [words(key, period=period, values=listed(filing, values), customers=customers)]
    is_comparable = before and not (before["partial"] or now["partial"])
    if before and is_comparable and all(before[index] is not None for index in leading):
        earlier = listed(filing, [filing.amount(index, before[index]) for index in leading])
        said.append(words("front.compared", values=earlier))
        if before.get("earlier_totals"):
            said.append(words("filing.compared_totals"))
        for index in [each for each in leading if before[each] and each != "asai"]:
            change = now[index] / before[index] - 1
            way = "level" if abs(change) < 0.005 else "worse" if change > 0 else "better"
            share = words.number(abs(change), 0, True)
            said.append(words(f"front.{way}", index=words.name(index), share=share))
    if not filing.rows("largest"):
        said.append(words("filing.quiet"))
    elif words.rules.planned_weight in (0, 1) and (now["saidi_minutes"] or 0) >= 0.1:
        minutes = words.number(now["saidi_minutes"], 0 if now["saidi_minutes"] >= 10 else 1)
        said.append(words("front.plainly", minutes=minutes))
    return said + _among_peers(filing)


def _among_peers(filing: Filing) -> list[str]:
    wanted = ("all", "saidi_minutes", False)
    return [
        filing.words(
            "front.peers",
            share=filing.words.number(1 - row["percentile"] / 100, 0, True),
            count=filing.words.number(row["utilities"]),
            year=row["peers_year"],
        )
        for row in filing.rows("peers")
        if (row["group"], row["index"], row["major_events"]) == wanted
        and row["percentile"] is not None
    ]


def summary(filing: Filing) -> Table:
    names = [*filing.headline, "customers_served"]
    if filing.summary["period"]["saifi"] is None:
        names += ["customers_interrupted", "customer_minutes"]
    return index_tables.by_window(filing, "summary", names, {}, filing.spans)


def _limits(filing: Filing, follows_zones: bool) -> Part:
    """Say how the year stands against its limits, but for those that the zones' table has shown."""
    words, table = filing.words, index_tables.targets(filing)
    shown = _zone_limits(filing) if follows_zones else {}
    own = [
        (target, cells)
        for target, cells in zip(filing.rows("targets"), table.rows, strict=True)
        if target["level"] != "zone" or (target["name"], target["index"]) not in shown
    ]
    if not own:
        unlimited = [] if follows_zones else [words("front.no_limits")]
        return Part(words("front.limits"), _customers(filing) or unlimited)
    said = _standing(filing, [target for target, _ in own])
    if len(own) > MOST_ROWS:
        said.append(words("front.see", title=table.title))
        own = [(target, cells) for target, cells in own if target["level"] == "system"]
    table = replace(table, rows=[cells for _, cells in own])
    return Part(words("front.limits"), said + _customers(filing), table)


def _customers(filing: Filing) -> list[str]:
    """Say whether any customer is past a limit of their own, if the rulebook sets such."""
    words = filing.words
    if not words.rules.customer_limits:
        return []
    if "customer_limits" not in filing.content["tables"]:
        return [words("customers.unnamed")]
    figures = dict.fromkeys(row["figure"] for row in filing.rows("customer_limits"))
    if not figures:
        return [words("customers.within")]
    names = [index_tables.customer_figure(filing, figure) for figure in figures]
    return [
        words("customers.past", what=listed(filing, names)),
        words("front.see", title=words("filing.customer_limits")),
    ]


def _standing(filing: Filing, targets: list[Row]) -> list[str]:
    """Name the limits that are exceeded or at risk, and count the others."""
    words, said = filing.words, []
    counts = Counter(row["status"] for row in targets)
    has_places = any(row["level"] != "system" for row in targets)
    for status in [each for each in _WORST_FIRST if counts[each]]:
        names = [
            words(
                "front.of_system" if row["level"] == "system" else "front.index_in",
                index=words.name(row["index"]),
                place=row["name"],
            )
            if has_places
            else words.name(row["index"])
            for row in targets
            if row["status"] == status
        ]
        if len(names) > MOST_ROWS:
            names = [words("front.of_limits", count=len(names), total=len(targets))]
        said.append(words(f"front.{status}", what=listed(filing, names)))
    span = "ytd" if "ytd" in filing.summary else "period"
    covered, expected = filing.summary[span]["months_covered"], filing.content["windows"][span][2]
    if covered < expected:
        said.append(words("front.short_year", covered=covered, expected=expected))
    return said


def _excluded(filing: Filing, leading: list[str]) -> list[str]:
    words = filing.words
    scopes = {row["scope"]: row for row in filing.rows("scopes")}
    indices = leading[-2:]
    if filing.summary["period"][leading[-1]] is None:
        indices = ["customer_minutes", "customers_interrupted"]

    def amounts(row: Row) -> str:
        return listed(filing, [f"{words.name(i)} {filing.amount(i, row[i])}" for i in indices])

    said = []
    if rules := filing.rows("left_out"):
        each = [
            words.rule(row["rule"]).lower() + ("" if filing.is_by_load else f" ({amounts(row)})")
            for row in rules
        ]
        said.append(words("front.left_out", rules=words.rules.name, what=listed(filing, each)))
        said.append(words("front.with_all", values=amounts(scopes["all"])))
    else:
        said.append(words("front.nothing_left_out"))
    if words.rules.major_events.excluded:
        said += _major_days(filing)
    quality = filing.rows("quality")
    if unsettled := sum(row["rows"] or 0 for row in quality if row["state"] != "warning"):
        said.append(words("front.unsettled", count=words.number(unsettled)))
    if not filing.content["recorded"]["exclusions"]:
        said.append(words("front.no_marks"))
    return said


def _major_days(filing: Filing) -> list[str]:
    """Name the period's major event days, and say if they may yet change."""
    words, first = filing.words, filing.content["windows"]["period"][0]
    kind, said = words.rule("major_event_day"), []
    if days := sorted({row["date"] for row in filing.rows("major_days") if row["date"] >= first}):
        named = listed(filing, [words.day(date.fromisoformat(day)) for day in days])
        is_by_zone = any(row["zone"] for row in filing.rows("major_days"))
        said.append(words("front.zone_days" if is_by_zone else "front.days", kind=kind, days=named))
    if filing.content["recorded"]["major_events"]:  # the log's own marks decide
        return said
    computed = [
        r for r in filing.rows("thresholds") if r["method"] in ("2.5-beta", "critical-days")
    ]
    if computed and all(row["threshold"] is None for row in computed):
        said.append(words("front.no_threshold", days=kind.lower()))
    elif any(row["is_provisional"] for row in computed):
        said.append(words("front.provisional", days=kind.lower()))
    return said


def _changes(filing: Filing, leading: list[str]) -> Part:
    words, said = filing.words, []
    if previous := filing.content["follows_revision"]:
        moved = [
            words(
                "front.moved",
                index=index_tables.in_zone(filing, words.name(row["index"]), row),
                filed=filing.amount(row["index"], row["filed"]),
                current=filing.amount(row["index"], row["current"]),
            )
            for row in filing.rows("restated")
            if (row["feeder"] == "system" or row.get("zone"))
            and row["scope"] == "reportable"
            and row["index"] in leading
        ]
        key = "front.since_revision" if moved else "front.as_revision"
        said.append(words(key, revision=previous, what=listed(filing, moved)))
    earlier = index_tables.earlier_filed(filing, leading)
    if months := list(dict.fromkeys(str(row[0]) for row in earlier.rows)):
        said.append(words("front.months_differ", months=listed(filing, months)))
        if len(earlier.rows) > MOST_ROWS:
            said.append(words("front.see", title=earlier.title))
    elif filing.content["follows_filings"]:
        said.append(words("front.months_stand"))
    elif not previous:
        said.append(words("front.first_filing"))
    rulings = sum(len(filing.rows(name)) for name in ("marks", "decisions", "renamings"))
    if decided := rulings + len(filing.content["answered"]):
        said.append(words("front.decided", count=words.number(decided)))
    table = earlier if len(earlier.rows) <= MOST_ROWS else None
    return Part(words("front.changed"), said, table)
