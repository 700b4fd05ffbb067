-- total_months: one row per feeder (null: the system), month and kind of day that earlier totals give
-- figures for, with their sums. Only daily totals can tell major event days apart.
-- reads: feeders, major_days, total_days, total_sums
-- kept: table
-- empty unless: exists (from total_sums)
select
    feeder_key,
    coalesce(any_value(feeders.feeder), min(sums.feeder)) as feeder,
    month,
    first_month,
    (first_month + to_months(months - 1))::date as last_month,
    coalesce(day in (select day from major_days), false) as is_major,
    bool_or(day is not null and month in (select month from total_days where is_partial)) as is_partial,
    bool_or(is_nominal) as is_nominal,
    avg(customers_served) as customers_served,
    {{ for sum in indices.REPORTED_SUMS: if(count({sum.name}) = count(*), sum({sum.name}), null) as {sum.name}, }}
from total_sums as sums
left join feeders using (feeder_key)
where is_figure
group by feeder_key, month, first_month, months, is_major
