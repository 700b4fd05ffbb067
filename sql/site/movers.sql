-- movers: for the system and each zone, and each scope and period in `site_periods`, the five feeders whose
-- customer-minutes rose most since a year before, and the five whose fell most. `site_minutes`
-- holds the feeders' minutes.
-- reads: memberships, site_minutes, site_periods, site_zones
with changes as (
    select
        site_periods.part,
        now.period,
        now.scope,
        members.listed_zone as zone,
        now.customer_minutes - before.customer_minutes as change,
        {
            'feeder': now.name,
            'customer_minutes': now.customer_minutes,
            'customer_minutes_before': before.customer_minutes,
            'saidi_contribution_minutes': now.saidi_contribution_minutes,
            'saidi_contribution_minutes_before': before.saidi_contribution_minutes
        } as mover
    from site_minutes as now
    join site_periods on site_periods.period = now.period
    join site_minutes as before on before.name = now.name and before.scope = now.scope
        and before.period = site_periods.before
    left join memberships as members on members.feeder = now.name and last_month >= since and last_month < until
    where now.months_covered = before.months_covered and change != 0
),
of_zones as (
    select part, period, scope, zone, unnest(max_by(mover, abs(change), 5)) as mover, change > 0 as rose
    from changes
    group by part, period, scope, zone, change > 0
),
ranked as (
    select part, period, scope, zone, mover from of_zones where zone is not null
    union all
    select part, period, scope, null, unnest(max_by(mover, abs(mover.customer_minutes - mover.customer_minutes_before), 5))
    from of_zones
    group by part, period, scope, rose
)
select concat(zones.bucket, '_', scope) as shard, part, ranked.zone, period, unnest(mover)
from ranked
join site_zones as zones on zones.zone is not distinct from ranked.zone
