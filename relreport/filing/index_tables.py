"""A filing's tables of indices."""

from datetime import date

from relreport.base.months import add_months
from relreport.database import Row
from relreport.domain.indices import HEADLINE_INDICES, INDICES
from relreport.domain.rulebook import CustomerFigure
from relreport.filing.tables import Cell, Filing, Number, Table


def summary(filing: Filing) -> Table:
    limits = {t["index"]: t["limit"] for t in filing.rows("targets") if t["level"] == "system"}
    names = [*filing.headline, "customers_served"]
    return by_window(filing, "summary", names, limits, list(filing.content["windows"]))


def further(filing: Filing) -> Table:
    """List the indices beyond the headline ones, where the filing has a value for them."""
    names = [n for n in INDICES if n not in HEADLINE_INDICES and "contribution" not in n]
    defined = [n for n in names if any(row.get(n) is not None for row in filing.summary.values())]
    return by_window(filing, "further", defined, {}, filing.spans)


def trend(filing: Filing, lead: str, beside: list[str]) -> Table:
    """Follow one index through twelve months. A month that was filed otherwise has both values."""
    words = filing.words
    found = {(row["period"], row["scope"]): row for row in filing.rows("trend")}
    index = lead if filing.summary["period"][lead] is not None else "customer_minutes"
    changed = [row for row in _filed_otherwise(filing) if not row.get("zone")]
    filed = {row["month"]: row["filed"] for row in changed if row["index"] == index}
    last = date.fromisoformat(filing.content["windows"]["period"][1])
    rows: list[list[Cell]] = []
    for back in range(-11, 1):
        month, earlier = (f"{add_months(last, back + shift):%Y-%m}" for shift in (0, -12))
        now, before, everything = (
            found.get(key, {})
            for key in ((month, "reportable"), (earlier, "reportable"), (month, "all"))
        )
        label = words.month(add_months(last, back), short=True)
        if now.get("partial"):
            label += f" ({words('terms.partial')})"
        if now.get("earlier_totals") or before.get("earlier_totals"):
            label += " *" if now.get("earlier_totals") else " †"
        if any(row["month"] in (month, earlier) for row in changed):
            label += " ‡"
        values = [filing.cell(row, index) for row in (now, before, everything)]
        as_filed: list[Cell] = [
            filing.number(index, filed[each]) if each in filed else ""
            for each in ((month, earlier) if filed else ())
        ]
        rows.append([label, *values, *filing.numbers(now, beside), *as_filed])
    name = words.heading(index)
    keys = ["terms.before", "scope_names.all"]
    keys += ["terms.as_filed", "terms.before_as_filed"] if filed else []
    others = [f"{name}, {words(key).lower()}" for key in keys]
    header = ["month", index, *others[:2], *beside, *others[2:]]
    legend = {"*": "month_of_totals", "†": "before_of_totals", "‡": "filed_otherwise"}
    marks = [mark for mark in legend if any(mark in str(row[0]) for row in rows)]
    note = " ".join([filing.reportable, *(words(f"filing.{legend[mark]}") for mark in marks)])
    return filing.table("trend", note, header, rows, 1, 2)


def earlier_filed(filing: Filing, leading: list[str]) -> Table:
    """List the months that differ from what was filed: in the leading indices, else in any."""
    words, changed = filing.words, _filed_otherwise(filing)
    told = {row["month"] for row in changed if row["index"] in leading}
    rows: list[list[Cell]] = [
        [
            words.month(date.fromisoformat(f"{row['month']}-01")),
            in_zone(filing, words.heading(row["index"]), row),
            *(filing.number(row["index"], row[side]) for side in ("filed", "current")),
            words("filing.filed_in", period=row["filed_in"], revision=row["revision"]),
        ]
        for row in changed
        if row["index"] in leading or row["month"] not in told
    ]
    header = ["month", "index", "as_filed", "current", "filed_in"]
    return filing.table("earlier_filed", filing.reportable, header, rows)


def in_zone(filing: Filing, index: str, row: Row) -> str:
    """Add to an index's name the zone that a row is about, if it is about one."""
    zone = row.get("zone")
    return filing.words("front.index_in", index=index, place=zone) if zone else index


def _filed_otherwise(filing: Filing) -> list[Row]:
    """Return the differences from earlier filings that are large enough to show in print."""
    value = filing.words.value
    return [
        row
        for row in filing.rows("earlier_filed")
        if value(row["index"], row["filed"]) != value(row["index"], row["current"])
    ]


def targets(filing: Filing) -> Table:
    words, limited = filing.words, filing.rows("targets")
    has_chances = any(row.get("chance_past_limit") is not None for row in limited)
    chances = ["chance_past_limit"] if has_chances else []
    rows: list[list[Cell]] = [
        [
            words(f"terms.{row['level']}")
            + ("" if row["level"] == "system" else f" {row['name']}"),
            words.heading(row["index"]),
            *(filing.cell(row, c, row["index"]) for c in ("limit", "year_to_date", "projected")),
            *(Number(row[c], 0, True) for c in chances),
            words(f"statuses.{row['status']}"),
        ]
        for row in limited
    ]
    header = ["applies_to", "index", "limit", "ytd", "projected", *chances, "status"]
    notes = [filing.reportable]
    if any(row.get("earlier_totals") for row in limited):
        notes.append(words("filing.ytd_of_totals"))
    if has_chances:
        notes.append(words("filing.targets_chance"))
    return filing.table("targets", " ".join(notes), header, rows)


def customer_limits(filing: Filing) -> Table:
    """List how many customers are past each of their own limits. None is named."""
    words = filing.words
    rows: list[list[Cell]] = []
    for row in filing.rows("customer_limits"):
        index = "outages" if row["figure"] == "interruptions" else "saidi_minutes"
        name, unit = customer_figure(filing, row["figure"]), words.unit(index)
        rows.append(
            [
                words.months(
                    *(date.fromisoformat(row[end]) for end in ("first_month", "last_month"))
                ),
                row["zone"] or "",
                f"{name} ({unit})" if unit else name,
                Number(row["customers"]),
                *(filing.number(index, row[column]) for column in ("limit", "worst")),
            ]
        )
    header = ["months", "zone", "index", "customers_past", "own_limit", "worst_customer"]
    return filing.table("customer_limits", filing.reportable, header, rows)


def customer_figure(filing: Filing, figure: CustomerFigure) -> str:
    return filing.words.rules.customer_names.get(figure) or filing.words(f"customers.{figure}")


def restated(filing: Filing, names: list[str]) -> Table:
    words = filing.words
    rows: list[list[Cell]] = [
        [
            words.place(row),
            words.heading(row["index"]),
            *(filing.number(row["index"], row[side]) for side in ("filed", "current")),
        ]
        for row in filing.rows("restated")
        if row["scope"] == "reportable" and row["index"] in names
    ]
    header = ["applies_to", "index", "filed", "current"]
    return filing.table("restated", filing.reportable, header, rows)


def scopes(filing: Filing) -> Table:
    rows: list[list[Cell]] = [
        [filing.words(f"scope_names.{row['scope']}"), *filing.numbers(row, filing.headline)]
        for row in filing.rows("scopes")
    ]
    return filing.table("scopes", "", ["scope", *filing.headline], rows)


def left_out(filing: Filing) -> Table:
    words = filing.words
    scopes = {row["scope"]: row for row in filing.rows("scopes")}
    names = ["customers_interrupted", "customer_minutes", "saifi", "saidi_minutes"]
    steps = [
        (words("scope_names.all"), scopes["all"]),
        *(
            (words("terms.less", what=words.rule(r["rule"]).lower()), r)
            for r in filing.rows("left_out")
        ),
        (words("scope_names.reportable"), scopes["reportable"]),
    ]
    rows: list[list[Cell]] = [[label, *filing.numbers(row, names)] for label, row in steps]
    return filing.table("left_out", "", ["scope", *names], rows)


def eia861(filing: Filing) -> Table:
    rows: list[list[Cell]] = [
        [
            filing.words(f"eia861.{row['scope']}"),
            Number(row["saidi_minutes"], 3),
            Number(row["saifi"], 3),
            Number(row["customers_served"]),
            Number(row["months_covered"]),
        ]
        for row in filing.rows("eia861")
    ]
    header = ["scope", "SAIDI (min)", "SAIFI", "customers_served", "months_covered"]
    return filing.table("eia861", "", header, rows)


def peers(filing: Filing) -> Table:
    words, compared = filing.words, filing.rows("peers")
    figures = ("ours", "p25", "median", "p75")
    rows: list[list[Cell]] = [
        [
            words(f"peers.{row['index']}"),
            words("peers.with_events" if row["major_events"] else "peers.without_events"),
            words(f"peers.{row['group']}", name=row["group_name"]),
            Number(row["utilities"]),
            *(Number(row[name], INDICES[row["index"]].decimals) for name in figures),
            Number(row["percentile"]),
        ]
        for row in compared
    ]
    notes = []
    for row in compared[:1]:
        notes.append(words("peers.of_year", year=row["year"], peers_year=row["peers_year"]))
        if row["partial"]:
            notes.append(words("peers.partial", covered=row["months_covered"]))
        if not row["has_threshold"]:
            notes.append(words("peers.no_threshold"))
    names = ("major_events", "group", "utilities", *figures, "percentile")
    header = ["index", *(words(f"peers.{name}") for name in names)]
    return filing.table("peers", " ".join(notes), header, rows)


def places(filing: Filing) -> list[Table]:
    """Build the tables of zones and of feeders, if any is named."""
    tables = []
    if any(row["zone"] for row in filing.rows("zones")):
        tables.append(_group(filing, "zones", "zone"))
    if any(row["feeder"] for row in filing.rows("feeders")):
        tables.append(_group(filing, "worst", "feeder"))
        tables.append(_repeated(filing))
        tables.append(_group(filing, "feeders", "feeder"))
    return tables


def _group(filing: Filing, key: str, by: str) -> Table:
    """Build the table of "zones", of "feeders", or of the "worst" feeders."""
    words, ranked_by = filing.words, filing.content["ranked_by"]
    names = ["customers_served", *filing.headline]
    if key == "worst" or (ranked_by != "saidi_minutes" and not filing.is_by_load):
        own = ["saidi_minutes", "saifi"] if ranked_by == "saidi_minutes" else []
        sums = ["saidi_contribution_minutes", "customers_interrupted", "customer_minutes"]
        names = [*own, *sums, "caidi_minutes"]
    to_date = {
        (row["feeder"], row["period"]): row
        for row in filing.rows("feeders_to_date")
        if by == "feeder"
    }
    longer = ("ytd", "rolling12") if to_date and key == "feeders" else ()
    spans = [span for span in longer if span in filing.spans]
    rows: list[list[Cell]] = [
        [
            row[by] or words("terms.unnamed"),
            *filing.numbers(row, names),
            *(
                filing.number(ranked_by, to_date.get((row[by], s), {}).get(ranked_by))
                for s in spans
            ),
        ]
        for row in filing.rows(key)
    ]
    further = [f"{words.heading(ranked_by)}, {words(f'terms.{span}').lower()}" for span in spans]
    charted = [1 + names.index(ranked_by)] if key == "worst" else []
    return filing.table(key, filing.reportable, [by, *names, *further], rows, *charted)


def _repeated(filing: Filing) -> Table:
    rows: list[list[Cell]] = [
        [row["feeder"], Number(row["months_among_worst"])] for row in filing.rows("repeated")
    ]
    return filing.table("repeated", filing.reportable, ["feeder", "months_among_worst"], rows)


def causes(filing: Filing) -> Table:
    names = [
        "customer_minutes",
        "customers_interrupted",
        "saidi_minutes",
        "saifi",
        "caidi_minutes",
    ]
    total = filing.summary["period"]["customer_minutes"]
    rows: list[list[Cell]] = [
        [
            filing.words.cause(row["cause"]),
            Number(row["customer_minutes"] / total, 1, True),
            *filing.numbers(row, names),
        ]
        for row in filing.rows("causes")
        if row["customer_minutes"]
    ]
    return filing.table("causes", filing.reportable, ["cause", "share", *names], rows, 2)


def by_window(
    filing: Filing, key: str, names: list[str], limits: dict[str, float], shown: list[str]
) -> Table:
    """Build a table with a row for each index, and a column for each window of months."""
    words, windows = filing.words, filing.content["windows"]
    header = [filing.window_label(name) for name in shown]
    summary = {name: row for name, row in filing.summary.items() if name in shown}
    rows: list[list[Cell]] = [
        [
            words.heading(index),
            *(filing.cell(summary.get(name, {}), index) for name in shown),
            *([filing.number(index, limits.get(index))] if limits else []),
        ]
        for index in names
    ]
    short = [
        words(
            "filing.short_window",
            name=words.months(*map(date.fromisoformat, windows[name][:2])),
            covered=row["months_covered"],
            expected=windows[name][2],
        )
        for name, row in summary.items()
        if 0 < row["months_covered"] < windows[name][2]
    ]
    note = words("filing.short_windows", windows="; ".join(dict.fromkeys(short))) if short else ""
    if earlier := [name for name, row in summary.items() if row.get("earlier_totals")]:
        spans = (words.months(*map(date.fromisoformat, windows[name][:2])) for name in earlier)
        note = (
            f"{note} {words('filing.with_totals', windows='; '.join(dict.fromkeys(spans)))}".strip()
        )
    if limits:
        header.append("limit")
    return filing.table(key, f"{filing.reportable} {note}", ["index", *header], rows)
