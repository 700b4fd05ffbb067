"""The indices of any groups and periods, from `marts/indices`."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from relreport.base.errors import InputError, require_choice, warn
from relreport.base.messages import said
from relreport.base.months import add_months, describe_months, parse_period, year_start
from relreport.database import identifier, sql
from relreport.domain.indices import COLUMNS, GROUPS, INDICES_OF_MONTHS, PLACES
from relreport.domain.indices import SCOPES as SCOPES
from relreport.history import customers
from relreport.warehouse.listing import Listing
from relreport.warehouse.store import Warehouse

if TYPE_CHECKING:
    import pandas as pd

PERIODS = ("month", "quarter", "semester", "year", "ytd", "rolling12", "all")


class Window(NamedTuple):
    """A labelled span of months. With fewer covered than expected, it is partial."""

    period: str
    first_month: date
    last_month: date
    months_expected: int

    @property
    def months(self) -> dict[str, Any]:
        """The span as a model's parameters."""
        return {"first_month": self.first_month, "last_month": self.last_month}


def window(label: str, first: date, last: date) -> Window:
    return Window(label, first, last, (last.year - first.year) * 12 + last.month - first.month + 1)


def indices(
    warehouse: Warehouse,
    by: str = "feeder",
    period: str = "month",
    scope: str = "all",
    start: str | None = None,
    end: str | None = None,
    feeder: str | None = None,
    where: Mapping[str, object] | None = None,
) -> "pd.DataFrame":
    text, choices = asked(warehouse, by, period, scope, start, end, feeder, where or {})
    return warehouse.db.frame(text, **choices)


def asked(
    warehouse: Warehouse,
    by: str,
    period: str,
    scope: str,
    start: str | None,
    end: str | None,
    feeder: str | None,
    where: Mapping[str, object],
) -> tuple[str, dict[str, Any]]:
    """Return the query of `indices` and its parameters, for a caller that wants no frame."""
    require_choice("--period", period, PERIODS)
    require_choice("--scope", scope, SCOPES)
    if feeder is not None and by in PLACES and by != "feeder":
        raise InputError(
            said("--feeder goes with --by feeder or --by cause, not with --by {by}.", by=by)
        )
    key = None if feeder is None else warehouse.known_feeder(feeder)
    spans = windows(warehouse, period, start, end)
    if by == "customer" and warehouse.shows_personal:
        changes = _choose_rows(warehouse, "system", where)[1] if where else {}
        choices = _parameters(warehouse, by, spans, [scope], key) | changes
        _load_periods(warehouse, spans)
        return sql.read("marts/customer_indices"), customers.prepare(
            warehouse, period, scope, choices
        )
    name, changes = _choose_rows(warehouse, by, where) if where or by not in GROUPS else (by, {})
    choices = prepare(warehouse, by, spans, [scope], key, changes=changes)
    return query(f"name as {identifier(name)}, {', '.join(COLUMNS)}"), choices


def _choose_rows(
    warehouse: Warehouse, by: str, where: Mapping[str, object]
) -> tuple[str, dict[str, Any]]:
    """Sum the chosen rows by any listed column. Returns the group's name, and parameters for those sums."""
    db, listing = warehouse.db, Listing(warehouse)
    try:
        name = by if by in GROUPS else listing.named(by, "--by")
    except InputError as error:
        raise InputError(
            said(
                "{error} --by also takes {choices} and customer.",
                error=error,
                choices=", ".join(GROUPS),
            )
        ) from None
    # Under its own header, a column of places that have no counts is an attribute like any other.
    is_place = by != name and name in ("zone", "substation")
    is_uncounted = is_place and not db.value(f"select count({name}) from counts")
    shown = [name] if name not in GROUPS or is_uncounted else []
    heading = name if by == name or listing.columns[name].headers else by
    if heading.lower() in COLUMNS:
        raise InputError(
            said("--by cannot be {heading}, which is a figure of the result.", heading=heading)
        )
    warn(listing.gaps([*shown, *(listing.named(each, "--where") for each in where)]))
    rows, parameters = listing.query(shown, where)
    value = f"{listing.columns[name].alias}::varchar" if shown else "null::varchar"
    # One spelling for each value, whatever its case and accents.
    db.run(
        f"""create or replace temp table chosen_rows as
        with chosen as (select file_id, line, {value} as value {rows})
        select file_id, line, attribute from chosen left join (
            select value,
                first(value) over (partition by lower(strip_accents(value)) order by count(*) desc, value) as attribute
            from chosen group by value
        ) using (value)""",
        **parameters,
    )
    db.build("marts/chosen_sums")
    db.run(
        "create or replace temp view chosen_days as from customer_days join chosen_rows using (file_id, line)"
    )
    return heading, {
        "by": "attribute" if shown else name,
        "sums": "chosen_sums",
        "customer_days": "chosen_days",
    }


def sums(
    warehouse: Warehouse,
    by: str,
    spans: Iterable[Window],
    scope: str,
    feeder_key: str | None = None,
    complete_only: bool = False,
) -> "pd.DataFrame":
    """Return the indices with all the sums behind them."""
    columns = f'* exclude (first_month) rename (name as "{by}")'
    choices = prepare(warehouse, by, spans, [scope], feeder_key, complete_only)
    return warehouse.db.frame(query(columns), **choices)


def query(columns: str) -> str:
    order = "lower(strip_accents(name)) nulls last, name, first_month, period"
    return f"select {columns} from ({sql.read('marts/indices')}) order by {order}"


def prepare(
    warehouse: Warehouse,
    by: str,
    spans: Iterable[Window],
    scopes: Iterable[str],
    feeder_key: str | None = None,
    complete_only: bool = False,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Load the periods for `marts/indices`, and return its parameters, with any `changes` to them."""
    db, periods = warehouse.db, list(dict.fromkeys(spans))
    choices = _parameters(warehouse, by, periods, scopes, feeder_key)
    choices |= {"complete_only": complete_only, **(changes or {})}
    columns = dict.fromkeys(("name", "period", "scope"), "varchar") | {"months": "bigint"}
    columns |= {f"{index.name}_of_months": "double" for index in INDICES_OF_MONTHS}
    db.load(choices["ratios"], columns, [])
    is_summed = warehouse.rules.sums_monthly_ratios and any(
        each.months_expected > 1 for each in periods
    )
    if is_summed:
        first, last = choices["first_month"], choices["last_month"]
        _load_periods(
            warehouse,
            [each for each in windows(warehouse, "month") if first <= each.first_month <= last],
        )
        db.run(
            f"create or replace temp table month_indices as {sql.read('marts/indices')}",
            **choices | {"per_customer": False},
        )
    _load_periods(warehouse, periods)
    if is_summed:
        db.insert(choices["ratios"], "marts/summed_ratios")
    return choices


def _load_periods(warehouse: Warehouse, periods: list[Window]) -> None:
    types = dict(zip(Window._fields, ("varchar", "date", "date", "integer"), strict=True))
    warehouse.db.load("periods", types, periods)


def _parameters(
    warehouse: Warehouse,
    by: str,
    periods: list[Window],
    scopes: Iterable[str],
    feeder_key: str | None,
) -> dict[str, Any]:
    sums = "group_sums"
    if by in PLACES and by != "system":
        sums = "monthly_sums"
    elif by in ("system", "cause") and feeder_key is None:
        sums = "judged_day_sums"
    return {
        "by": by,
        "sums": sums,
        "customer_days": "customer_days",
        "per_customer": True,
        "scopes": list(scopes),
        "feeder_key": feeder_key,
        "averages_ends": warehouse.rules.customers_average == "opening-and-closing",
        "ratios": "summed_ratios",
        "first_month": min((period.first_month for period in periods), default=None),
        "last_month": max((period.last_month for period in periods), default=None),
    }


def windows(
    warehouse: Warehouse, period: str, start: str | None = None, end: str | None = None
) -> list[Window]:
    """List the periods between two months. Only `ytd` and `rolling12` reach back before them."""
    starts_in = warehouse.rules.year_starts_in_month
    first = parse_period(start, starts_in).first if start else date.min
    last = parse_period(end, starts_in).last if end else date.max
    if last < first:
        raise InputError(
            said("--from {start} is after --to {end}. Swap them.", start=start, end=end)
        )
    known: list[date] = warehouse.db.column("select month from calendar order by month")
    months = [month for month in known if first <= month <= last]
    if period == "all":
        return (
            [window("all", first if start else months[0], last if end else months[-1])]
            if months
            else []
        )

    def around(month: date) -> Window:
        opening = year_start(month, starts_in)
        if period == "year":
            whole = window(str(opening.year), opening, add_months(opening, 11))
        elif period in ("quarter", "semester"):
            letter, length = ("Q", 3) if period == "quarter" else ("S", 6)
            part = parse_period(f"{month.year}-{letter}{(month.month - 1) // length + 1}")
            whole = window(part.label, part.first, part.last)
        else:
            since = {"month": month, "ytd": opening, "rolling12": add_months(month, -11)}[period]
            return window(f"{month:%Y-%m}", since, month)
        return whole._replace(
            first_month=max(whole.first_month, first), last_month=min(whole.last_month, last)
        )

    return list(dict.fromkeys(map(around, months)))


def latest_month(warehouse: Warehouse) -> date | None:
    """Return the last complete month, else the last covered one."""
    month: date | None = warehouse.db.value(
        """select coalesce(max(month) filter (not is_partial), max(month))
        from calendar where is_covered"""
    )
    return month


def latest_twelve(warehouse: Warehouse) -> Window | None:
    """Return the covered part of the twelve months that end with the latest month."""
    if (last := latest_month(warehouse)) is None:
        return None
    query = "select min(month) from calendar where is_covered and month >= $since"
    return window("latest", warehouse.db.value(query, since=add_months(last, -11)), last)


def require_outages(warehouse: Warehouse) -> date:
    if (month := latest_month(warehouse)) is None:
        raise InputError(said("No outage log is stored yet. Start with `relreport run FILE`."))
    return month


def why_none(warehouse: Warehouse) -> str:
    covered = warehouse.db.column("select month from calendar where is_covered order by 1")
    return f"No indices. Files cover: {describe_months(covered) or 'nothing yet'}."


def ranking_index(feeders: "pd.DataFrame") -> str:
    """Return the index to rank by: SAIDI if every feeder has one, else what each adds to the system."""
    affected = feeders[feeders["feeder"].notna() & (feeders["months_covered"] > 0)]
    for index in ("saidi_minutes", "saidi_contribution_minutes"):
        if affected[index].notna().all():
            return index
    return "customer_minutes"


def worst_first(feeders: "pd.DataFrame", index: str) -> "pd.DataFrame":
    affected = feeders[feeders["feeder"].notna() & (feeders[index] > 0)]
    return affected.sort_values(index, ascending=False, kind="stable")
