-- curves: for each zone (null: the system) and event of `site_days`, one row per fifth minute at
-- which the customers off supply have changed. It follows the unplanned, sustained interruptions
-- that start on the event's days, each row's customers being off from its start to its end.
-- reads: interruptions, memberships, site_days, site_zones
with spans as (
    select
        site_days.part,
        site_days.event,
        site_days.zone as judged_zone,
        site_days.method = 'by-zone' as is_of_all_zones,
        place_of('zone', interruptions, members) as zone,
        customers_interrupted as customers,
        customer_minutes,
        epoch(start_local) as began,
        began + round(duration_minutes * 60, 3) as ended
    from interruptions
    join site_days on site_days.day = interruptions.day and site_days.event is not null
    left join memberships as members on members.feeder_key = interruptions.feeder_key
        and interruptions.month >= members.since and interruptions.month < members.until
    where customers_interrupted > 0 and not is_planned and (site_days.zone is null or site_days.zone = event_zone)
        and in_months(start_local, $first_month, $last_month)
),
changes as (
    select part, event, judged_zone, is_of_all_zones, zone, ceil(began / 300) as step, customers as change, customers, customer_minutes from spans
    union all
    select part, event, judged_zone, is_of_all_zones, zone, ceil(ended / 300), -customers, 0, 0 from spans
),
steps as (
    select part, event, zone, step, sum(change) as change, sum(customers) as customers_interrupted,
        sum(customer_minutes) as customer_minutes
    from changes
    group by part, event, judged_zone, is_of_all_zones, step, rollup (zone)
    -- A zone that is judged apart has events of its own.
    having if(grouping(zone) = 1, judged_zone is null, zone is not null and not is_of_all_zones)
)
select
    zones.bucket as shard,
    part,
    steps.zone,
    event,
    make_timestamp((step * 300e6)::bigint) as moment,
    round(sum(change) over (partition by event, steps.zone order by step), 3) as customers_off,
    customers_interrupted,
    customer_minutes
from steps
join site_zones as zones on zones.zone is not distinct from steps.zone
