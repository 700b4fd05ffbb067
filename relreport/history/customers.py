"""Each customer's count, total and longest interruption, against the rulebook's limits."""

from typing import Any, get_args

from relreport.base.errors import InputError, either, quoted, warn
from relreport.base.messages import said
from relreport.base.names import name_key
from relreport.database import Row
from relreport.domain.rulebook import CustomerFigure
from relreport.warehouse.store import Warehouse

FIGURES: tuple[CustomerFigure, ...] = get_args(CustomerFigure)


def prepare(
    warehouse: Warehouse, period: str, scope: str, choices: dict[str, Any]
) -> dict[str, Any]:
    """Load the limits for `marts/customer_indices`, and take its parameters from those of `marts/indices`."""
    db = warehouse.db
    if not db.row("marts/recorded")["has_customer_ids"]:
        raise InputError(
            said(
                "--by customer needs a log with a row for each customer, and no sustained row names"
                " one. If a column holds their ids, ingest the log again with --map"
                " customer_id=COLUMN."
            )
        )
    if unnamed := db.value(
        "select sum(rows_without_customer_id) from day_sums where month between $first and $last",
        first=choices["first_month"],
        last=choices["last_month"],
    ):
        warn(
            [
                said(
                    "Sustained rows that name no customer: {unnamed:,.0f}. They are missing from"
                    " these figures.",
                    unnamed=unnamed,
                )
            ]
        )
    columns = {"zone": "varchar"} | dict.fromkeys(map(str, FIGURES), "double")
    limits = _limits(warehouse, period, scope)
    db.load(
        "customer_limits", columns, ([zone, *map(own.get, FIGURES)] for zone, own in limits.items())
    )
    return {"scope": scope, **{name: choices[name] for name in ("customer_days", "feeder_key")}}


def _limits(warehouse: Warehouse, period: str, scope: str) -> dict[str | None, dict[str, float]]:
    """Return each zone's limits for a kind of period. Those under None hold for all the others."""
    listed = warehouse.rules.customer_limits
    kind = "year" if period == "ytd" else period
    own = [each for each in listed if each.period == kind and scope == "reportable"]
    if listed and not own:
        periods = either(dict.fromkeys(each.period for each in listed))
        warn(
            [
                said(
                    "To compare customers with their limits, give --scope reportable and --period"
                    " {periods}.",
                    periods=periods,
                )
            ]
        )
    zones = {name_key(name): name for name in warehouse.db.column("select name from zone_names")}
    if absent := sorted(
        {each.zone for each in own if each.zone and name_key(each.zone) not in zones}
    ):
        warn(
            [
                said(
                    "There is no zone {absent}. Check the names under [[customer_limits]].",
                    absent=quoted(absent),
                )
            ]
        )
    found: dict[str | None, dict[str, float]] = {}
    for each in own:
        zone = zones.get(name_key(each.zone), each.zone) if each.zone else None
        found.setdefault(zone, {}).update(
            each.model_dump(exclude={"period", "zone"}, exclude_none=True)
        )
    return found


def past_limits(warehouse: Warehouse, query: str, parameters: dict[str, Any]) -> list[Row]:
    """Count the customers past each limit in each zone and period, given the query that lists them."""
    limits = " union all ".join(
        f"""select period, zone, '{name}' as figure, {name}_limit as "limit", {name} as value
        from listed where list_contains(string_split(exceeded, ' '), '{name}')"""
        for name in FIGURES
    )
    return warehouse.db.rows(
        f"""with listed as materialized ({query})
        select period, zone, figure, "limit", count(*) as customers, max(value) as worst
        from ({limits}) group by all order by period, zone, figure""",
        **parameters,
    )
