-- day_sums: one row per local day, cause and kind of interruption, of all feeders together.
-- reads: amounts
-- kept: monthly
select
    event_zone,
    day,
    date_trunc('month', day)::date as month,
    cause_class,
    is_planned,
    exclusion,
    is_major_event,
    count(*) as rows,
    {{ for name in indices.STORED_SUMS: sum({name}) as {name}, }}
from amounts
where in_months(start_local, $first_month, $last_month)
group by event_zone, day, cause_class, is_planned, exclusion, is_major_event
