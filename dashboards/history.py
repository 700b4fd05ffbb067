"""The site's rows about what happened: indices, causes, outages and major events."""

from datetime import date

from relreport.base.months import add_months, year_start
from relreport.calibration import models, outlook, targets
from relreport.calibration.models import COMPARED
from relreport.dashboards import wording
from relreport.dashboards.periods import RECENT, Period
from relreport.dashboards.shards import FEEDER_YEARS_AT_ONCE, Shards, bucket_count
from relreport.database import Row, sql
from relreport.domain.indices import HEADLINE_INDICES
from relreport.history import indices, recorded
from relreport.warehouse import runner
from relreport.warehouse.store import Warehouse

MOST_LISTED_ROWS = 1_000_000  # beyond the years of the latest twelve months, which always are
_MOST_WORDINGS = 200  # more are free text, not a list of causes
_FEEDERS_A_BUCKET, _ZONES_A_BUCKET = 200, 4
_COLUMNS = [
    *("period", "months_covered", "partial", "customers_served", "customers_interrupted"),
    *("customer_minutes", *HEADLINE_INDICES, "saidi_contribution_minutes", "earlier_totals"),
]
_FIGURES = ", ".join(_COLUMNS)
# These add up over months, and any log gives them.
_RANKING = ("saidi_minutes", "tiu_minutes", "saifi")


def write(warehouse: Warehouse, shards: Shards, periods: list[Period]) -> Row:
    """Write the parts that have changed, and return what the site's scripts need to know of them all."""
    shape = _shape(warehouse, periods)
    versions = runner.versions(warehouse)
    latest = indices.require_outages(warehouse)
    stale = []
    for part in dict.fromkeys(period.part for period in periods):
        own = [period for period in periods if period.part == part]
        first, last = _span(own if part != RECENT else periods)
        months = [versions[m] for m in sorted(versions) if add_months(first, -12) <= m <= last]
        common = shape | {"listed": part in shape["listed"], "zones": None}
        judged = [_judged_through(latest, period) for period in own if period.kind == "year"]
        ahead = [_basis_of_outlook(warehouse, versions, through) for through in judged]
        if shards.is_stale(part, own, months, common, warehouse.settings.targets, judged, ahead):
            stale.append(part)
    if stale:
        _write_indices(warehouse, shards, periods, stale, shape)
    if years := [p for p in periods if p.kind == "year" and p.part in stale]:
        _write_years(warehouse, shards, years, shape, latest)
    if RECENT in stale:
        _write_outlook(warehouse, shards, latest)
    return shape


def _span(periods: list[Period]) -> tuple[date, date]:
    return min(p.first_month for p in periods), max(p.last_month for p in periods)


def _judged_through(latest: date, year: Period) -> date:
    """Return the last month of a year that counts against its targets."""
    return latest if year.first_month <= latest <= year.last_month else year.last_month


def _basis_of_outlook(warehouse: Warehouse, versions: dict[date, str], through: date) -> object:
    """Return what the status of a year's targets depends on, besides that year. A whole one has no outlook."""
    own = warehouse.settings.targets
    has_limits = own or warehouse.rules.limits
    if not has_limits or targets.months_so_far(warehouse, through).complete == 12:
        return None
    model = models.load(warehouse) if any(target.feeder for target in own) else None
    earlier = [version for month, version in sorted(versions.items()) if month <= through]
    return earlier, model and model.fingerprint


def _shape(warehouse: Warehouse, periods: list[Period]) -> Row:
    db = warehouse.db
    db.build("site/site_members")
    seen = db.row("site/shape")
    buckets = bucket_count(seen["feeders"], _FEEDERS_A_BUCKET)
    zone_buckets = bucket_count(seen["zones"], _ZONES_A_BUCKET)
    db.run(
        f"create or replace temp macro bucket_of(name) as (hash(name::varchar) % {buckets})::integer"
    )
    db.build("site/site_zones", buckets=zone_buckets)
    by_part = "saidi_contribution_minutes" if seen["has_total"] else "customer_minutes"
    listed = db.column(
        "site/listed_years",
        most_rows=MOST_LISTED_ROWS,
        since=next(p.first_month for p in periods if p.kind == "latest"),
    )
    lead = wording.leading_index(warehouse.rules)
    by_own = lead if lead in _RANKING else "saidi_minutes"
    return {
        "momentaries_from": recorded.momentaries_from(warehouse),
        "buckets": buckets,
        "zone_buckets": zone_buckets,
        "zones": db.rows("from site_zones order by lower(strip_accents(zone)) nulls first"),
        "has_feeders": seen["feeders"] > 0,
        "has_wordings": seen["wordings"] <= _MOST_WORDINGS,
        "ranked_within": by_own,  # for places that have their own count of customers
        "ranked_by": by_own if 2 * seen["counted_feeders"] > seen["feeders"] else by_part,
        "listed": sorted(listed),
    }


def _write_indices(
    warehouse: Warehouse, shards: Shards, periods: list[Period], stale: list[str], shape: Row
) -> None:
    """Write the stale parts a few at a time, keeping each batch to compare the next one with."""
    db, figures = warehouse.db, recorded.blanked(_COLUMNS, shape["momentaries_from"])
    feeders = db.value("select count(*) + 1 from feeders")
    size = max(1, FEEDER_YEARS_AT_ONCE // feeders)
    years = sorted(part for part in stale if part != RECENT)
    batches = [years[at : at + size] for at in range(0, len(years), size)] or [[]]
    if RECENT in stale:
        batches[-1].append(RECENT)
    at_hand: set[str] = set()
    for batch in batches:
        written = [period for period in periods if period.part in batch]
        compared = {period.before for period in written} - at_hand
        types = ["varchar", "varchar", "date", "date", "varchar", "varchar"]
        db.load("site_periods", dict(zip(Period._fields, types, strict=True)), written)
        _write_groups(warehouse, shards, written, figures)
        spans = [
            p for p in periods if p.kind != "ytd" and (p.part in batch or p.period in compared)
        ]
        _compute(warehouse, "site_indices", "feeder", spans, figures)
        _write_feeders(warehouse, shards, shape["ranked_by"], keeps_earlier=bool(at_hand))
        at_hand = {period.period for period in spans}
    db.run("drop table site_indices; drop table site_minutes")


def _compute(
    warehouse: Warehouse, table: str, by: str, periods: list[Period], figures: str
) -> None:
    choices = indices.prepare(warehouse, by, [period.window for period in periods], indices.SCOPES)
    warehouse.db.run(
        f"""create or replace temp table {table} as
        select name, scope, {figures} from ({sql.read("marts/indices")})""",
        **choices | {"per_customer": False},
    )


def _write_groups(
    warehouse: Warehouse, shards: Shards, periods: list[Period], figures: str
) -> None:
    _compute(warehouse, "site_system", "system", periods, figures)
    _compute(warehouse, "site_zone", "zone", periods, figures)
    whole = [period for period in periods if period.kind != "ytd"]
    _compute(warehouse, "site_substation", "substation", whole, figures)
    warehouse.db.build("site/site_groups")
    shards.write(
        "groups",
        f"""select concat(bucket, '_', scope) as shard, part, zone, {_FIGURES}
        from site_groups join site_zones on zone is not distinct from if(level = 'zone', name, null)
        where level != 'substation'""",
    )
    shards.write(
        "places",
        f"""select scope as shard, part, level, name, {_FIGURES}
        from site_groups where level != 'system' and kind != 'ytd'""",
    )


def _write_feeders(
    warehouse: Warehouse, shards: Shards, ranked_by: str, keeps_earlier: bool
) -> None:
    shards.write(
        "feeders",
        f"""select concat(if(kind in ('month', 'quarter'), bucket_of(name)::varchar, 'whole'), '_', scope)
            as shard, part, name as feeder, {_FIGURES}
        from site_indices join site_periods using (period)""",
    )
    shards.write(
        "trends",
        f"""select scope as shard, part, name as feeder,
            list(month(first_month)) as months, list(round({ranked_by}, 6)) as "values"
        from site_indices join site_periods using (period) where kind = 'month' group by all""",
    )
    earlier = ""
    if keeps_earlier:
        earlier = "union all from site_minutes where period in (select before from site_periods)"
    warehouse.db.run(
        f"""create or replace temp table site_minutes as
        select name, scope, period, months_covered, customer_minutes, saidi_contribution_minutes
        from site_indices {earlier}"""
    )
    shards.write("movers", "site/movers")


def _write_years(
    warehouse: Warehouse, shards: Shards, years: list[Period], shape: Row, latest: date
) -> None:
    db = warehouse.db
    db.build("site/site_days", parts=[year.part for year in years])
    shards.write("days", "from site_days")
    first, last = _span(years)
    span = {"first_month": first, "last_month": last}
    shards.write("curves", "site/curves", **span)
    chosen = {**span, "parts": [year.part for year in years], "scopes": list(indices.SCOPES)}
    for table, own in (("profile", {"has_wordings": shape["has_wordings"]}), ("left_out", {})):
        query = f"""select concat(zones.bucket, '_', scope) as shard, calendar.year::varchar as part,
                sums.* exclude (scope) replace (strftime(sums.month, '%Y-%m') as month)
            from ({sql.read(f"site/{table}")}) as sums
            join (from calendar where is_covered or has_totals) as calendar using (month)
            join site_zones as zones on zones.zone is not distinct from sums.zone
            where list_contains($parts, part)"""
        shards.write(table, query, **chosen, **own)
    for year in years:
        if year.part in shape["listed"]:
            shards.write("outages", "site/outages", part=year.part, **year.window.months)
        if warehouse.rules.limits or warehouse.settings.targets:
            through = _judged_through(latest, year)
            shards.write_frame("targets", year.part, targets.targets(warehouse, through))


def _write_outlook(warehouse: Warehouse, shards: Shards, through: date) -> None:
    """Forecast the system's unfinished year, and say how the method did on the year before."""
    opening = year_start(through, warehouse.rules.year_starts_in_month)
    if through == add_months(opening, 11):
        return
    leading = ["tiu_minutes"] if wording.leading_index(warehouse.rules) == "tiu_minutes" else []
    rows = outlook.of_places(warehouse, "system", through, [*COMPARED, *leading])
    months = outlook.monthly(warehouse, "system", through)
    if len(rows) and through in months.index:
        shards.write_frame("outlook", RECENT, rows)
        shards.write_frame("outlook_check", RECENT, outlook.last_years_errors(months, opening))
