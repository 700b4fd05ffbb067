"""One figure taken apart: its formula, the rows that make it, and those that a rule left out."""

from collections import Counter
from datetime import date

import pandas as pd

from relreport.base.errors import InputError, counted, group_in_words, quoted, require_choice
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.base.months import add_months, parse_period, parse_span, year_start
from relreport.base.names import name_key
from relreport.database import Row
from relreport.domain.indices import INDICES, SUMS, Index, index_named
from relreport.history import indices
from relreport.warehouse.store import Warehouse


def explain(
    warehouse: Warehouse, index: str, period: str, scope: str, groups: dict[str, str | None]
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows, whose `contribution` adds up to the figure, and the working in words."""
    labels = {
        (label.name or "").lower(): str(name) for name, label in warehouse.rules.labels.items()
    }
    index = index_named(labels.get(index.lower(), index))
    require_choice("--scope", scope, indices.SCOPES)
    if not warehouse.db.value("select count(*) from total_months"):
        indices.require_outages(warehouse)
    span = _window(warehouse, period)
    by, name, key = _group(warehouse, groups)
    figure = _figure(warehouse, by, name, key, span, scope)
    definition = INDICES[index]
    months = _summed_months(warehouse, by, key, span, scope, figure, definition)
    units = _month_units(span, figure, months, definition)
    warehouse.db.load("month_units", {"month": "date", "per_unit": "double"}, units.items())
    summed = next((each for each in SUMS if each.name == definition.numerator), None)
    rows = warehouse.db.frame(
        "marts/explanation",
        **span.months,
        scope=scope,
        by=by,
        name=figure[by],
        feeder_key=key,
        amount=definition.numerator,
        of_momentaries=bool(summed and summed.is_of_momentaries),
        of_counts=bool(summed and not summed.is_of_minutes),
    )
    if definition.is_complement and figure[index] is not None:
        base = pd.DataFrame([{"state": "counted", "rule": "always_available", "contribution": 1.0}])
        rows = pd.concat([base, rows], ignore_index=True)[rows.columns].astype({"line": "Int64"})
    if figure["earlier_totals"] and figure[index] is not None:
        rest = figure[index] - rows["contribution"].sum()
        earlier = pd.DataFrame(
            [{"state": "counted", "rule": "earlier_totals", "contribution": rest}]
        )
        rows = pd.concat([earlier, rows], ignore_index=True)[rows.columns].astype({"line": "Int64"})
    group = "the system" if by == "system" else f'{by} "{figure[by]}"'
    group += f' on feeder "{groups["feeder"]}"' if key and by == "cause" else ""
    covered = f"{counted(figure['months_covered'], 'month')} covered"
    if figure["partial"]:
        covered += ", partial"
    if figure["earlier_totals"]:
        covered += ", with earlier totals"
    words = [f"{index} for {group}, {span.period} ({covered}), scope {scope}:"]
    words += _summed_formula(definition, figure, months) if months else _formula(index, figure)
    if summed and summed.is_of_minutes:
        words += _split_rows(rows)
    words += _left_out(rows) + _judged_apart(warehouse, rows)
    return rows, words + _not_counted(warehouse, span)


def _summed_months(
    warehouse: Warehouse,
    by: str,
    key: str | None,
    span: indices.Window,
    scope: str,
    figure: Row,
    index: Index,
) -> list[Row]:
    """Return the group's figures for each month, if the index comes from adding up their ratios."""
    is_summed = index.adds_up or (index.from_saidi and figure["saidi_minutes"] is not None)
    is_defined = figure[index.name] is not None and figure["months_covered"] > 1
    if not (warehouse.rules.sums_monthly_ratios and is_summed and is_defined):
        return []
    months = indices.windows(
        warehouse, "month", f"{span.first_month:%Y-%m}", f"{span.last_month:%Y-%m}"
    )
    rows = records(indices.sums(warehouse, by, months, scope, key))
    own = [row for row in rows if row[by] == figure[by] and row["months_covered"]]
    return own if len(own) == figure["months_covered"] else []  # a year's total has no months


def _month_units(
    span: indices.Window, figure: Row, months: list[Row], index: Index
) -> dict[date, float]:
    """Return what one unit of the index's numerator adds to the figure, in each month."""
    if figure[index.name] is None:
        return {}
    sign = -1 if index.is_complement else 1
    if not months:
        per_unit = sign / figure[index.denominator] if index.denominator else 1
        return {add_months(span.first_month, n): per_unit for n in range(span.months_expected)}
    if index.adds_up:
        served, divisor = index.denominator or "", 1
    else:  # SAIDI over SAIFI, or over the period's length
        is_share = index.unit == "share"
        served, divisor = "customers_served", figure["calendar_minutes" if is_share else "saifi"]
    return {
        parse_period(row["period"]).first: sign / row[served] / divisor
        for row in months
        if row[served]
    }


def _summed_formula(index: Index, figure: Row, months: list[Row]) -> list[str]:
    if not index.adds_up:
        divisor = "calendar_minutes" if index.unit == "share" else "saifi"
        prefix = "1 - " if index.is_complement else ""
        return [
            f"  {prefix}saidi_minutes / {divisor} = {prefix}{figure['saidi_minutes']:,.8g} / {figure[divisor]:,.8g}"
            f" = {figure[index.name]:,.8g}, where the indices are sums of monthly ratios."
        ]
    lines = [f"  {row['period']}: {_formula(index.name, row)[0].strip()}" for row in months]
    return [*lines, f"  The sum of the months = {figure[index.name]:,.8g}"]


def _split_rows(rows: pd.DataFrame) -> list[str]:
    split = rows[rows["share_of_minutes"] < 1].drop_duplicates(["file", "line"])
    if split.empty:
        return []
    return [
        f"  Split among months: {counted(len(split), 'row')}. Each month has only its `share_of_minutes`."
    ]


def _judged_apart(warehouse: Warehouse, rows: pd.DataFrame) -> list[str]:
    if warehouse.rules.judged_by != "zone" or not (rows["rule"] == "major_event_day").any():
        return []
    return ["  Each zone has its own major event days. `relreport major-days` lists them."]


def _window(warehouse: Warehouse, period: str) -> indices.Window:
    """Read all, a period, a span of them, or ytd:MONTH or rolling12:MONTH."""
    starts_in = warehouse.rules.year_starts_in_month
    kind, colon, rest = period.lower().partition(":")
    if kind == "all":
        return indices.windows(warehouse, "all")[0]
    if kind not in ("ytd", "rolling12"):
        return indices.window(period, *parse_span(period, starts_in))
    last = parse_period(rest, starts_in).last if colon else indices.require_outages(warehouse)
    first = year_start(last, starts_in) if kind == "ytd" else add_months(last, -11)
    return indices.window(f"{first:%Y-%m}..{last:%Y-%m}", first, last)


def _group(
    warehouse: Warehouse, groups: dict[str, str | None]
) -> tuple[str, str | None, str | None]:
    given = {by: name for by, name in groups.items() if name is not None}
    if len(given) > 1 and given.keys() != {"feeder", "cause"}:
        raise InputError(
            said("Give one of --feeder, --zone and --substation; --cause goes with --feeder.")
        )
    key = warehouse.known_feeder(given["feeder"]) if given.get("feeder") else None
    by = "cause" if "cause" in given else next(iter(given), "system")
    return by, None if by == "system" or (by == "feeder" and key) else given[by], key


def _figure(
    warehouse: Warehouse,
    by: str,
    name: str | None,
    key: str | None,
    span: indices.Window,
    scope: str,
) -> Row:
    rows = records(indices.sums(warehouse, by, [span], scope, key))
    rows = [row for row in rows if row["months_covered"]]
    if not rows:
        raise InputError(
            said(
                "There is no figure for {period}: `relreport status` shows what is covered.",
                period=span.period,
            )
        )
    for row in rows:
        if name is None or name_key(row[by] or "") == name_key(name):
            return row
    raise InputError(
        said(
            'There is no {group} "{name}". Choose from: {names}.',
            group=group_in_words(by),
            name=name,
            names=quoted(row[by] or "" for row in rows),
        )
    )


def _formula(index: str, figure: Row) -> list[str]:
    definition = INDICES[index]
    names = [name for name in (definition.numerator, definition.denominator) if name]
    values = ["undefined" if figure[n] is None else f"{figure[n]:,.10g}" for n in names]
    prefix = "1 - " if definition.is_complement else ""
    working = f"  {prefix}{' / '.join(names)} = {prefix}{' / '.join(values)}"
    if figure[index] is None:
        return [working, f"  It is undefined: it needs {definition.needs}."]
    return [f"{working} = {figure[index]:,.8g}" if definition.denominator else working]


def _left_out(rows: pd.DataFrame) -> list[str]:
    ruled = rows[rows["rule"].notna() & rows["line"].notna()].groupby("rule")
    return [
        f"  Left out as {rule}: {counted(len(parts.drop_duplicates(['file', 'line'])), 'row')}"
        + (f", worth {worth:,.6g}." if (worth := parts["left_out"].sum()) else ".")
        for rule, parts in ruled
    ]


def _not_counted(warehouse: Warehouse, span: indices.Window) -> list[str]:
    return [
        f"  In no index: {counted(rows, f'{state} row')} of this period, on any feeder."
        " `relreport quality` lists them."
        for state, rows in unsettled_rows(warehouse, span.first_month, span.last_month).items()
    ]


def unsettled_rows(warehouse: Warehouse, first: date, last: date) -> dict[str, int]:
    """Count the open and rejected rows that may belong to these months."""
    counts: Counter[str] = Counter()
    for row in warehouse.db.rows(
        "marts/period_findings", first_month=first, last_month=last, settled=[]
    ):
        counts[row["state"]] += row["rows"]
    return {state: counts[state] for state in ("open", "rejected") if counts[state]}
