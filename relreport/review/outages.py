"""Listing outage rows, and telling what happened to one outage."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from itertools import accumulate

import pandas as pd

from relreport.base.errors import InputError, require_choice
from relreport.base.messages import said
from relreport.base.months import parse_days
from relreport.database import Row
from relreport.domain.indices import SCOPES
from relreport.review.naming import Naming, named_rows, version_of
from relreport.warehouse import deliveries, outage_text, rulings
from relreport.warehouse.listing import Listing
from relreport.warehouse.store import Warehouse

_VERSION = (
    *("outage_id", "feeder", "start", "end", "duration_minutes"),
    *("customers_affected", "customer_minutes", "cause"),
)
_HISTORY = ["at", "user", "event", "reason", "change", *_VERSION, "source", "file", "line"]


def outages(
    warehouse: Warehouse,
    start: str | None,
    end: str | None,
    feeder: str | None,
    scope: str,
    where: Mapping[str, object],
    search: str | None = None,
    order: str | None = None,
    limit: int | None = None,
    page: int = 1,
) -> pd.DataFrame:
    """List rows with every kept column. With a `limit`, attrs["total"] counts those of all pages."""
    if page < 1 or (limit is not None and limit < 1):
        raise InputError(said("--limit and --page must be 1 or more."))
    require_choice("--scope", scope, SCOPES)
    starts_in = warehouse.rules.year_starts_in_month
    days = (
        parse_days(start, starts_in)[0] if start else None,
        parse_days(end, starts_in)[1] if end else None,
    )
    key = None if feeder is None else warehouse.known_feeder(feeder)
    listing = Listing(warehouse, days, key, scope)
    first = listing.named((order or "start").removeprefix("-"), "--order")
    direction = "desc" if (order or "").startswith("-") else "asc"
    ties = "start, outage_id, duration_minutes, file, line, file_id"
    ordering = f"order by {listing.columns[first].alias} {direction} nulls last, {ties}"
    if limit is None:
        rows, parameters = listing.query(list(listing.columns), where, search)
        return _selected(warehouse, listing, f"{rows} {ordering}", parameters)

    # Of a long log, only the page's rows are given all their columns.
    db, skipped = warehouse.db, limit * (page - 1)
    is_plain = scope == "all" and not (where or search)
    rows, parameters = listing.query([], where, search)
    daily = (
        db.rows("review/listed_days", **listing.days, feeder_key=key)
        if is_plain
        else db.rows(
            f"select start::date as day, count(*) as rows {rows} group by 1 order by 1",
            **parameters,
        )
    )
    if first == "start":
        daily, skipped, total = _days_of_page(
            daily[:: -1 if direction == "desc" else 1], skipped, limit
        )
    else:
        total = sum(each["rows"] for each in daily)
    listing.narrow([each["day"] for each in daily])
    rows, parameters = listing.query([first], where, search)
    chosen = (
        f"select file_id, line, start {rows} {ordering} limit {int(limit)} offset {int(skipped)}"
    )
    db.run(f"create or replace temp table page_rows as {chosen}", **parameters)
    frame = _rows_among(warehouse, listing, ordering)
    frame.attrs["total"] = total
    return frame


def _days_of_page(daily: list[Row], skipped: int, limit: int) -> tuple[list[Row], int, int]:
    """Return the days that a page's rows start on, how many of their rows come before it, and the count of all rows."""
    ends = list(accumulate(each["rows"] for each in daily))
    first, last = bisect_right(ends, skipped), bisect_left(ends, skipped + limit)
    return (
        daily[first : last + 1],
        skipped - (ends[first - 1] if first else 0),
        ends[-1] if ends else 0,
    )


def _rows_among(warehouse: Warehouse, listing: Listing, ordering: str) -> pd.DataFrame:
    """Return the rows of the table `page_rows`, with all their columns."""
    listing.narrow(warehouse.db.column("select distinct start::date from page_rows"))
    rows, parameters = listing.query(list(listing.columns), {}, among="page_rows")
    return _selected(warehouse, listing, f"{rows} {ordering}", parameters)


def _selected(warehouse: Warehouse, listing: Listing, rows: str, parameters: Row) -> pd.DataFrame:
    shown = ", ".join(column.alias for column in listing.columns.values())
    frame = warehouse.db.frame(f"select {shown} {rows}", **parameters)
    return frame.set_axis(list(listing.columns), axis="columns")


def steps(warehouse: Warehouse, naming: Naming) -> pd.DataFrame:
    """List the rows of one outage, numbered as `--step` takes them."""
    named, _ = named_rows(warehouse, naming)
    columns = {"file_id": "integer", "line": "integer", "start": "timestamp", "step": "integer"}
    warehouse.db.load("page_rows", columns, [[row[name] for name in columns] for row in named])
    own = "(select step from page_rows as own where (own.file_id, own.line) = (listed.file_id, listed.line))"
    frame = _rows_among(warehouse, Listing(warehouse), f"order by {own}")
    frame.insert(0, "step", [row["step"] for row in named])
    return frame.assign(version=version_of(warehouse, named))


def history(warehouse: Warehouse, naming: Naming) -> pd.DataFrame:
    """List every version of an outage and every decision on it, in the order of the journal."""
    db, asked = warehouse.db, naming.parameters(warehouse)
    db.run("staging/macros")
    db.run("merge/macros")
    versions = db.rows("marts/outage_versions", **asked)
    places = {(row["file_id"], row["line"]) for row in versions}
    places |= {(row["file_id"], row["line"]) for row in db.rows("marts/named_outages", **asked)}
    added = warehouse.entries("add")  # also one that has given way to a source's
    places |= {(0, e["entry"]) for e in added if e["set"]["outage_id"] == asked["outage_id"]}
    arrivals: dict[int, Row] = {}
    for entry in warehouse.entries("ingest"):
        arrivals.setdefault(entry["delivery"]["file_id"], entry)
    names = {row["row_name"] for row in versions} - {None}
    events = [
        *_deliveries(warehouse, versions, arrivals),
        *_decisions(warehouse, places, asked),
        *_answers(warehouse, places, names),
        *_withdrawn_versions(warehouse, asked, arrivals),
    ]
    if not events:
        raise InputError(
            said("No outage was ever stored that matches. `relreport outages` lists them.")
        )
    events.sort(key=lambda each: each["entry"])
    return pd.DataFrame(events, columns=_HISTORY).astype({"line": "Int64"})


def _event(entry: Row, event: str, **details: object) -> Row:
    journalled = {name: entry.get(name) or None for name in ("entry", "at", "user", "reason")}
    if "delivery" in entry:
        journalled |= {"file": entry["delivery"]["name"], "source": entry["delivery"]["source"]}
    return journalled | {"event": event} | details


def _version(warehouse: Warehouse, text: Row) -> Row:
    end = outage_text.end_of(text, warehouse.settings.timezone)
    return {name: text.get(name) for name in _VERSION} | {"end": end}


def _deliveries(
    warehouse: Warehouse, versions: list[Row], arrivals: dict[int, Row]
) -> Iterator[Row]:
    for row in versions:
        arrival = arrivals[row["file_id"]]
        if row["rule"]:
            state = "cancelled" if row["rule"] == "cancelled" else "rejected"
            names = {name: row[name] for name in ("outage_id", "feeder", "line")}
            yield _event(
                arrival, state, change=row["rule"] if state == "rejected" else None, **names
            )
            continue
        version = _version(warehouse, outage_text.text_of(row))
        yield _event(arrival, "delivered", **version, line=row["line"])
        if row["taken_by"]:
            later = arrivals[row["taken_by"]]
            event = _event(later, "replaced" if row["taken_by_line"] else "removed", **version)
            # Before the row that takes its place, but never before its own late arrival.
            event["entry"] = max(later["entry"] - 0.5, arrival["entry"] + 0.25)
            yield event | {"line": row["taken_by_line"]}


def _decisions(warehouse: Warehouse, places: set[tuple[int, int]], asked: Row) -> Iterator[Row]:
    holding = rulings.resolve(warehouse).places
    marks = warehouse.db.rows("select file_id, line, entries from marked_rows")
    own = {n for row in marks if (row["file_id"], row["line"]) in places for n in row["entries"]}
    for entry in warehouse.entries(*rulings.ACTIONS):
        number, action = entry["entry"], entry["action"]
        named = {*map(tuple, entry.get("lines", [])), *holding.get(number, []), (0, number)}
        is_of_its_id = (
            asked["outage_id"] is not None
            and entry.get("outage_id") == asked["outage_id"]
            and asked["source"] in (None, entry["source"])
            and entry["first_start"] <= asked["last"].isoformat()
            and entry["last_start"] >= asked["first"].isoformat()
        )
        if own.intersection(entry.get("lifts", [])):
            yield _event(entry, action, change="lifted")
        elif number in own or named & places or is_of_its_id:
            own.add(number)
            if action == "add":
                yield _event(
                    entry, action, **_version(warehouse, entry["set"]), source=rulings.ADDED
                )
            else:
                change = entry.get("exclusion") or described(
                    entry.get("set", {})
                    if warehouse.shows_personal
                    else impersonal(entry.get("set", {}))
                )
                yield _event(entry, action, change=change or None, outage_id=entry["outage_id"])


def impersonal(changes: Row) -> Row:
    return changes | {"customer_id": "…"} if changes.get("customer_id") else changes


def described(changes: Mapping[str, object]) -> str:
    """Write changed fields as `--set` takes them."""

    def written(value: object) -> str:
        return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)

    return ", ".join(f"{name}={written(value)}" for name, value in changes.items())


def _answers(warehouse: Warehouse, places: set[tuple[int, int]], names: set[str]) -> Iterator[Row]:
    decided = {n for n, held in rulings.resolve(warehouse).places.items() if places & set(held)}
    decided |= {line for file_id, line in places if file_id == 0}
    for entry in warehouse.entries("answer"):
        effects = entry["effects"].values()
        lines = {tuple(p) for e in effects for each in e.get("rows", []) for p in each["lines"]}
        named = {
            name
            for effect in effects
            for changes in effect.get("files", {}).values()
            for kind in ("keeps", "removes")
            for rows in changes.get(kind, {}).values()
            for name in rows or []
        }
        about = {each["decision"] for effect in effects for each in effect.get("withdraws", [])}
        if lines & places or named & names or about & decided:
            yield _event(entry, "answer", change=f"{entry['rule']}: {entry['choice']}")


def _withdrawn_versions(
    warehouse: Warehouse, asked: Row, arrivals: dict[int, Row]
) -> Iterator[Row]:
    """Read the versions that retracted and superseded logs held from the archive, where they alone remain."""
    from relreport.warehouse import replay  # the readers are slow to import

    entries = warehouse.entries(*deliveries.ACTIONS)
    in_effect = {each.file_id for each in deliveries.in_effect(warehouse.files())}
    for delivery in deliveries.ever(entries):
        is_wanted = delivery.reading.kind == "outages" and asked["source"] in (
            None,
            delivery.source,
        )
        if delivery.file_id in in_effect or not is_wanted:
            continue
        replay.read_again(warehouse, delivery)
        rows = warehouse.db.rows(
            """from staged_outages where rule is null and start_local between $first and $last
            and outage_id is not distinct from coalesce($outage_id, outage_id)
            and feeder_key is not distinct from coalesce($feeder_key, feeder_key) order by line""",
            **{name: value for name, value in asked.items() if name != "source"},
        )
        for row in rows:
            version = _version(warehouse, outage_text.text_of(row))
            yield _event(arrivals[delivery.file_id], "delivered", **version, line=row["line"])
        for entry in entries if rows else []:
            if entry["action"] == "retract" and entry["file_id"] == delivery.file_id:
                yield _event(entry, "retracted", file=delivery.name, source=delivery.source)
            elif entry.get("delivery", {}).get("supersedes") == delivery.file_id:
                yield _event(entry, "superseded") | {"entry": entry["entry"] - 0.5}
