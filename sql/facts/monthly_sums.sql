-- monthly_sums: one row per feeder, month and kind of interruption. Every index divides these.
select
    feeder_key,
    month,
    day in (select day from major_days) as is_major,
    is_planned,
    exclusion,
    sum(columns(* exclude (start_local, day, month, feeder_key, cause_class, is_planned, exclusion)))
from amounts
where in_months(start_local, $first_month, $last_month)
group by all
