-- day_sums: one row per local day, cause and kind of interruption, for the whole system.
select
    day,
    date_trunc('month', day)::date as month,
    cause_class,
    is_planned,
    exclusion,
    count(*) as rows,
    sum(columns(* exclude (start_local, day, month, feeder_key, cause_class, is_planned, exclusion)))
from amounts
where in_months(start_local, $first_month, $last_month)
group by day, cause_class, is_planned, exclusion
