-- cause_sums: `monthly_sums` by cause as well. It is asked for one feeder at a time.
select
    feeder_key,
    month,
    day in (select day from major_days) as is_major,
    cause_class,
    is_planned,
    exclusion,
    sum(columns(* exclude (start_local, day, month, feeder_key, cause_class, is_planned, exclusion)))
from amounts
group by all
