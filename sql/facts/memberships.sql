-- memberships: one row per feeder and span of months, from `since` to before `until`, in which it
-- has one zone and substation. A feeder's spans cover all time.
-- reads: calendar, counts, feeders
-- kept: table
with changes as (
    select feeder_key, if(lag(from_month) over months is null, null, from_month) as since, zone, substation
    from counts
    where feeder_key is not null
    window months as (partition by feeder_key order by from_month)
    qualify since is null
        or zone is distinct from lag(zone) over months or substation is distinct from lag(substation) over months
)
select
    feeder_key,
    feeder,
    coalesce(changes.since, date '0001-01-01') as since,
    lead(changes.since, 1, date '9999-12-01') over (partition by feeder_key order by changes.since nulls first) as until,
    zone,
    substation,
    feeder_key in (select feeder_key from counts where feeder_key is not null) as is_counted
from feeders
left join changes using (feeder_key)
