-- monthly_sums: one row per feeder, zone and substation that its rows name, month and kind of interruption. Every index divides these.
-- reads: month_parts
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
from month_parts
where in_months(counted_from, $first_month, $last_month)
group by all
