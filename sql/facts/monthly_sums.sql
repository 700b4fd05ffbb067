-- monthly_sums: one row per feeder, zone and substation that its rows name, month and kind of interruption. Every index divides these.
-- reads: interruptions
-- kept: monthly
select
    feeder_key,
    zone,
    substation,
    month,
    is_major,
    is_planned,
    exclusion,
    {{ for name in indices.STORED_SUMS: sum({name}) as {name}, }}
from interruptions
where in_months(start_local, $first_month, $last_month)
group by all
