-- feeder_months: one row per feeder and month in which it existed or had an outage. A null feeder
-- holds the outages that name none. Customers are 0 before a feeder starts and after it retires,
-- and null if it was never counted.
with active as (
    select distinct feeder_key, month from monthly_sums
),
known as (
    select feeder_key, feeder from feeders
    union all
    select null, null where exists (from active where feeder_key is null)
),
first_counts as (
    select feeder_key, arg_min(zone, from_month) as zone, arg_min(substation, from_month) as substation
    from counts
    where feeder_key is not null
    group by feeder_key
)
select
    known.feeder_key,
    known.feeder,
    calendar.month,
    if(first_counts.feeder_key is null, null, coalesce(counts.customers_served, 0)) as customers_served,
    if(counts.customers_served > 0, counts.kva_served, if(first_counts.feeder_key is null, null, 0)) as kva_served,
    coalesce(counts.zone, first_counts.zone) as zone,
    coalesce(counts.substation, first_counts.substation) as substation
from known
cross join calendar
left join first_counts on first_counts.feeder_key = known.feeder_key
left join counts on counts.feeder_key = known.feeder_key
    and calendar.month >= counts.from_month and calendar.month < counts.until_month
left join active on active.feeder_key is not distinct from known.feeder_key and active.month = calendar.month
where first_counts.feeder_key is null or counts.customers_served > 0 or active.month is not null
