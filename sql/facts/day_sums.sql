-- day_sums: one row per `event_zone`, local day of the start, month in which it counts, cause and kind of
-- interruption, of all feeders together.
-- reads: month_amounts
-- kept: monthly
select
    event_zone,
    day,
    month,
    cause_class,
    is_planned,
    exclusion,
    is_major_event,
    count(*) filter (not is_carried) as rows,
    {{ for name in indices.STORED_SUMS: sum({name}) as {name}, }}
from month_amounts
where in_months(counted_from, $first_month, $last_month)
group by event_zone, day, month, cause_class, is_planned, exclusion, is_major_event
