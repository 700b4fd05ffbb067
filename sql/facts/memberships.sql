-- memberships: one row per feeder and span of months, from `since` to before `until`, in which it
-- has one zone and substation. A feeder's spans cover all time. Where the counts give neither, a feeder is
-- listed under those that most of its rows name.
-- reads: calendar, counts, feeders, logged_places, substation_names, zone_names
-- kept: table
with changes as (
    select feeder_key, if(lag(from_month) over months is null, null, from_month) as since, zone, substation
    from counts
    where level = 'feeder'
    window months as (partition by feeder_key order by from_month)
    qualify since is null
        or zone is distinct from lag(zone) over months or substation is distinct from lag(substation) over months
),
usual as (
    select feeder_key, arg_max(zone, (rows, zone)) as usual_zone, arg_max(substation, (rows, substation)) as usual_substation
    from (
        select feeder_key, zones.name as zone, substations.name as substation, sum(rows) as rows
        from logged_places
        left join zone_names as zones on zones.spelling = place_spelling(zone, zone_code)
        left join substation_names as substations on substations.spelling = substation
        group by 1, 2, 3
    )
    group by feeder_key
)
select
    feeder_key,
    feeder,
    coalesce(changes.since, date '0001-01-01') as since,
    lead(changes.since, 1, date '9999-12-01') over (partition by feeder_key order by changes.since nulls first) as until,
    zone,
    substation,
    coalesce(zone, usual_zone) as listed_zone,
    coalesce(substation, usual_substation) as listed_substation,
    feeder_key in (select feeder_key from counts where level = 'feeder' and customers_served is not null) as is_counted,
    feeder_key in (select feeder_key from counts where level = 'feeder') as has_count
from feeders
left join usual using (feeder_key)
left join changes using (feeder_key)
