"""The site's rows about what happened: indices, causes, outages and major events."""

from datetime import date

from relreport.dashboards.periods import RECENT, Period
from relreport.dashboards.shards import Shards, bucket_count

from relreport import sql
from relreport.calibration import backtest, evidence, outlook
from relreport.database import Row
from relreport.history import indices, targets
from relreport.months import add_months, year_start
from relreport.warehouse import monthly
from relreport.warehouse.store import Warehouse

MOST_LISTED_ROWS = 1_000_000  # beyond the years of the latest twelve months, which always are
_MOST_WORDINGS = 200  # more are free text, not a list of causes
_FEEDERS_A_BUCKET, _ZONES_A_BUCKET = 200, 4
_FIGURES = """period, months_covered, partial, customers_served, customers_interrupted, customer_minutes,
    saifi, saidi_minutes, caidi_minutes, maifi, tiu_minutes, asai, saidi_contribution_minutes"""
_WRITTEN = "site_indices join site_periods using (period) where is_written"


def write(warehouse: Warehouse, shards: Shards, periods: list[Period]) -> Row:
    """Write the parts that have changed, and return what the script must know of the whole."""
    shape = _shape(warehouse, periods)
    versions = monthly.versions(warehouse)
    stale = set()
    for part in dict.fromkeys(period.part for period in periods):
        own = [period for period in periods if period.part == part]
        first, last = _span(own)
        months = [versions[m] for m in sorted(versions) if add_months(first, -12) <= m <= last]
        common = shape | {"listed": part in shape["listed"], "zones": None}
        if shards.is_stale(part, own, months, common, warehouse.settings.targets):
            stale.add(part)
    if stale:
        _write_indices(warehouse, shards, periods, stale, shape["ranked_by"])
    if years := [p for p in periods if p.kind == "year" and p.part in stale]:
        _write_years(warehouse, shards, years, shape)
    if RECENT in stale:
        _write_outlook(warehouse, shards)
    return shape


def _span(periods: list[Period]) -> tuple[date, date]:
    return min(p.first_month for p in periods), max(p.last_month for p in periods)


def _shape(warehouse: Warehouse, periods: list[Period]) -> Row:
    db = warehouse.db
    seen = db.row(
        """select
            count(distinct feeder) as feeders,
            count(distinct zone) as zones,
            count(distinct feeder) filter (customers_served > 0) as counted,
            (select bool_and(customers_served is not null) from system_months where is_covered) as has_total,
            (select count(*) from cause_classes) as wordings
        from feeder_months"""
    )
    buckets = bucket_count(seen["feeders"], _FEEDERS_A_BUCKET)
    zone_buckets = bucket_count(seen["zones"], _ZONES_A_BUCKET)
    db.run(
        f"create or replace temp macro bucket_of(name) as (hash(name::varchar) % {buckets})::integer"
    )
    db.build("site/zones", name="site_zones", buckets=zone_buckets)
    by_part = "saidi_contribution_minutes" if seen["has_total"] else "customer_minutes"
    listed = db.column(
        """select year::varchar
        from calendar left join day_sums using (month)
        group by year
        qualify sum(sum(rows)) over (order by year desc) <= $most or max(month) >= $since""",
        most=MOST_LISTED_ROWS,
        since=next(p.first_month for p in periods if p.kind == "latest"),
    )
    return {
        "buckets": buckets,
        "zone_buckets": zone_buckets,
        "zones": db.rows("from site_zones order by lower(strip_accents(zone)) nulls first"),
        "has_feeders": seen["feeders"] > 0,
        "has_wordings": seen["wordings"] <= _MOST_WORDINGS,
        "ranked_by": "saidi_minutes" if 2 * seen["counted"] > seen["feeders"] else by_part,
        "listed": sorted(listed),
    }


def _write_indices(
    warehouse: Warehouse, shards: Shards, periods: list[Period], stale: set[str], ranked_by: str
) -> None:
    db = warehouse.db
    compared = {period.before for period in periods if period.part in stale}
    needed = [period for period in periods if period.part in stale or period.period in compared]
    types = ["varchar", "varchar", "date", "date", "varchar", "varchar", "boolean"]
    columns = dict(zip([*Period._fields, "is_written"], types, strict=True))
    db.load("site_periods", columns, [(*period, period.part in stale) for period in needed])

    def compute(by: str, scope: str, with_ytd: bool = False) -> str:
        indices.set_periods(warehouse, [p.window for p in needed if with_ytd or p.kind != "ytd"])
        db.run(
            f"""create or replace temp table site_indices as
            select name, {_FIGURES} from ({sql.read("marts/indices")})""",
            by=by,
            scope=scope,
            feeder_key=None,
            complete_only=False,
        )
        return f"select '{by}' as level, name, kind, part, {_FIGURES} from {_WRITTEN}"

    for scope in indices.SCOPES:
        indices.set_periods(warehouse, [period.window for period in needed])
        indices.set_scope(warehouse, scope)
        db.run(f"create or replace temp table site_groups as {compute('system', scope, True)}")
        for by in ("zone", "substation"):
            db.insert("site_groups", f"{compute(by, scope, by == 'zone')} and name is not null")
        shards.write(
            "groups",
            f"""select concat(bucket, '_{scope}') as shard, part, zone, {_FIGURES}
            from site_groups join site_zones on zone is not distinct from if(level = 'zone', name, null)
            where level != 'substation'""",
        )
        shards.write(
            "places",
            f"""select '{scope}' as shard, part, level, name, {_FIGURES}
            from site_groups where level != 'system' and kind != 'ytd'""",
        )
        compute("feeder", scope)
        shards.write(
            "feeders",
            f"""select concat(if(kind = 'month', bucket_of(name)::varchar, 'whole'), '_{scope}') as shard,
                part, name as feeder, {_FIGURES}
            from {_WRITTEN}""",
        )
        shards.write(
            "trends",
            f"""select '{scope}' as shard, part, name as feeder,
                list(month(first_month)) as months, list(round({ranked_by}, 6)) as "values"
            from {_WRITTEN} and kind = 'month' group by all""",
        )
        shards.write("movers", "site/movers", scope=scope)


def _write_years(warehouse: Warehouse, shards: Shards, years: list[Period], shape: Row) -> None:
    db = warehouse.db
    db.build("site/days", name="site_days", parts=[year.part for year in years])
    shards.write("days", "from site_days")
    first, last = _span(years)
    span = {"first_month": first, "last_month": last}
    shards.write("curves", "site/curves", **span)
    shards.write(
        "profile",
        f"from ({sql.read('site/profile')}) where list_contains($parts, part)",
        **span,
        parts=[year.part for year in years],
        scopes=list(indices.SCOPES),
        has_wordings=shape["has_wordings"],
    )
    latest = indices.require_outages(warehouse)
    for year in years:
        if year.part in shape["listed"]:
            shards.write("outages", "site/outages", **year._asdict())
        if warehouse.rules.limits or warehouse.settings.targets:
            through = latest if year.first_month <= latest <= year.last_month else year.last_month
            shards.write_frame("targets", year.part, targets.targets(warehouse, through))


def _write_outlook(warehouse: Warehouse, shards: Shards) -> None:
    """Forecast the system's unfinished year, and say how the method did on the year before."""
    through = indices.require_outages(warehouse)
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    past = evidence.of_system(warehouse, "reportable", last=through)
    if through == add_months(opening, 11) or through not in past.months:
        return
    rows = outlook.from_evidence(warehouse, past, through)
    shards.write_frame("outlook", RECENT, rows.assign(is_rough=bool(rows.attrs["notes"])))
    held = evidence.of_system(
        warehouse, "reportable", add_months(opening, -12), add_months(opening, -1)
    )
    earlier = evidence.of_system(warehouse, "reportable", last=add_months(opening, -13))
    if len(held.months) == 12 and len(earlier.months) >= 12:
        shards.write_frame("outlook_check", RECENT, backtest.from_evidence(earlier, held))
