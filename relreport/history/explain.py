"""One figure taken apart: its formula, the rows that make it, and those that a rule left out."""

from datetime import date

import pandas as pd

from relreport.base.errors import InputError, counted, quoted, require_choice
from relreport.base.exports import records
from relreport.base.months import add_months, parse_period, parse_span, year_start
from relreport.base.names import name_key
from relreport.database import Row, sql
from relreport.domain.indices import INDICES, index_named
from relreport.history import indices
from relreport.warehouse.store import Warehouse

_MOMENTARY_SUMS = ("momentary_interruptions", "momentary_event_customers")


def explain(
    warehouse: Warehouse, index: str, period: str, scope: str, groups: dict[str, str | None]
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows, whose `contribution` adds up to the figure, and the working in words."""
    labels = {
        (label.name or "").lower(): str(name) for name, label in warehouse.rules.labels.items()
    }
    index = index_named(labels.get(index.lower(), index))
    require_choice("--scope", scope, indices.SCOPES)
    indices.require_outages(warehouse)
    span = _window(warehouse, period)
    by, name, key = _group(warehouse, groups)
    figure = _figure(warehouse, by, name, key, span, scope)
    definition = INDICES[index]
    divisor = figure[definition.denominator] if definition.denominator else 1
    sign = -1 if definition.is_complement else 1
    per_unit = sign / divisor if figure[index] is not None else None

    rows = _rows(warehouse, definition.numerator, by, figure[by], key, span, scope, per_unit)
    if definition.is_complement and per_unit:
        base = pd.DataFrame([{"state": "counted", "rule": "always_available", "contribution": 1.0}])
        rows = pd.concat([base, rows], ignore_index=True)[rows.columns].astype({"line": "Int64"})
    group = "the system" if by == "system" else f'{by} "{figure[by]}"'
    group += f' on feeder "{groups["feeder"]}"' if key and by == "cause" else ""
    covered = (
        f"{counted(figure['months_covered'], 'month')} covered" + ", partial" * figure["partial"]
    )
    words = [f"{index} for {group}, {span.period} ({covered}), scope {scope}:"]
    return rows, words + _formula(index, figure) + _left_out(rows) + _unknown(warehouse, span)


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
    key = indices.feeder_key(warehouse, given["feeder"]) if given.get("feeder") else None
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


def _rows(
    warehouse: Warehouse,
    amount: str,
    by: str,
    name: str | None,
    key: str | None,
    span: indices.Window,
    scope: str,
    per_unit: float | None,
) -> pd.DataFrame:
    column = {"system": "'system'", "cause": "cause_class"}.get(by, by)
    warehouse.db.run(
        f"""create or replace temp table chosen_rows as from ({sql.read("marts/scoped_rows")})
        where {column} is not distinct from $name and ($key is null or feeder_key = $key)""",
        first_month=span.first_month,
        last_month=span.last_month,
        scope=scope,
        name=name,
        key=key,
    )
    counted_amount = f"weight * {amount}"
    if amount == "customers_interrupted":
        counted_amount = "counted_customers"
    elif amount.endswith("_customers") and amount not in _MOMENTARY_SUMS:
        counted_amount = amount
    return warehouse.db.frame(
        f"""with amounts as (
            select *, {counted_amount} as counts,
                case
                    when is_absorbed then 'overlaps_same_customer'
                    when is_sustained and $of_momentaries then 'sustained'
                    when not is_sustained and not $of_momentaries and {amount} = 0 then 'momentary'
                    when left_out_by is not null then left_out_by
                    when counts < {amount} then 'reinterruption'
                    when $amount = 'momentary_event_customers' and counts = 0 and customers > 0
                        then 'within_a_sequence'
                end as rule
            from ({sql.read("marts/explanation")})
        )
        select
            if(rule is null or counts > 0, 'counted', 'left_out') as state, rule,
            counts * $per_unit::double + 0 as contribution,
            nullif({amount} - counts, 0) * $per_unit::double as left_out,
            outage_id, feeder, start_local as start, duration_minutes, customers as customers_affected,
            all_minutes as customer_minutes, cause, cause_class, exclusion_reason, file, line
        from amounts
        order by state, counts desc, {amount} desc, start_local, file_id, line""",
        of_momentaries=amount in _MOMENTARY_SUMS,
        amount=amount,
        per_unit=per_unit,
    )


def _formula(index: str, figure: Row) -> list[str]:
    definition = INDICES[index]
    names = [name for name in (definition.numerator, definition.denominator) if name]
    values = ["undefined" if figure[n] is None else f"{figure[n]:,.10g}" for n in names]
    prefix = "1 - " * definition.is_complement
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


def _unknown(warehouse: Warehouse, span: indices.Window) -> list[str]:
    return [
        f"  In no index: {counted(rows, f'{state} row')} of this period, on any feeder."
        " `relreport quality` lists them."
        for state, rows in unsettled_rows(warehouse, span.first_month, span.last_month).items()
    ]


def unsettled_rows(warehouse: Warehouse, first: date, last: date) -> dict[str, int]:
    """Count the open and rejected rows that may belong to these months."""
    counts = warehouse.db.run("marts/unsettled_rows", first_month=first, last_month=last)
    return dict(counts.fetchall())
