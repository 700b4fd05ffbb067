"""One figure taken apart: its formula, the rows that make it, and those that a rule left out."""

from collections import Counter
from datetime import date

import pandas as pd

from relreport.base.errors import InputError, counted, quoted, require_choice
from relreport.base.exports import records
from relreport.base.months import add_months, parse_period, parse_span, year_start
from relreport.base.names import name_key
from relreport.database import Row
from relreport.domain.indices import INDICES, SUMS, index_named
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
    divisor = figure[definition.denominator] if definition.denominator else 1
    sign = -1 if definition.is_complement else 1
    per_unit = sign / divisor if figure[index] is not None else None

    rows = warehouse.db.frame(
        "marts/explanation",
        **span.months,
        scope=scope,
        by=by,
        name=figure[by],
        feeder_key=key,
        amount=definition.numerator,
        of_momentaries=any(s.is_of_momentaries for s in SUMS if s.name == definition.numerator),
        per_unit=per_unit,
    )
    if definition.is_complement and per_unit:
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
    return rows, words + _formula(index, figure) + _left_out(rows) + _not_counted(warehouse, span)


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
            "Give one of --feeder, --zone and --substation; --cause goes with --feeder."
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
            f"There is no figure for {span.period}: `relreport status` shows what is covered."
        )
    for row in rows:
        if name is None or name_key(row[by] or "") == name_key(name):
            return row
    raise InputError(
        f'There is no {by} "{name}". Choose from: {quoted(row[by] or "" for row in rows)}.'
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
    ruled = rows[rows["rule"].notna() & rows["line"].notna()].groupby("rule")["left_out"]
    return [
        f"  Left out as {rule}: {counted(len(parts), 'row')}"
        + (f", worth {parts.sum():,.6g}." if parts.sum() else ".")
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
