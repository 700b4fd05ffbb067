-- feeder_months: one row per feeder and month in which it existed or had an outage. A null feeder
-- holds the outages that name none. Customers are 0 before a feeder starts and after it retires,
-- and null if it was never counted.
-- reads: calendar, counts, feeder_summary, memberships, monthly_sums
-- kept: monthly
with months as (
    select month from calendar where month between $first_month::date and $last_month::date
),
known as (
    select feeder_key, feeder, month, zone, substation, is_counted, has_count
    from memberships
    join months on month >= since and month < until
    union all
    select null, null, month, null, null, false, false from months, feeder_summary where has_unnamed_feeder
),
counted as (
    select
        known.feeder_key,
        feeder,
        month,
        if(is_counted, coalesce(counts.customers_served, 0), null) as customers_served,
        case when counts.customers_served > 0 or has_count and not is_counted then counts.kva_served when is_counted then 0 end as kva_served,
        known.zone,
        known.substation,
        counts.parts
    from known
    left join (from counts where from_month <= $last_month::date and until_month > $first_month::date) as counts
        on counts.feeder_key = known.feeder_key and month >= from_month and month < until_month
)
from counted where customers_served is distinct from 0
union all
from (from counted where customers_served = 0) semi join monthly_sums using (feeder_key, month)
