-- system_history: the system's rows of marts/yearly_history for SAIFI, SAIDI and MAIFI, from its
-- sums by day, over the complete months from $first_month to $last_month.
-- reads: judged_day_sums, rules, system_months
with months as (
    from system_months
    where is_covered and not is_partial and customers_served > 0 and month between $first_month and $last_month
),
weighted as (
    select
        judged_day_sums.*,
        weight_of(left_out_by($scope, rules, is_planned, exclusion, is_major), rules) as weight
    from judged_day_sums, rules
),
days as (
    select
        year,
        day,
        coalesce(sum(weight * customers_counted($scope, customers_interrupted, customers_again)), 0) as saifi,
        coalesce(sum(weight * customer_minutes), 0) as saidi_minutes,
        coalesce(sum(weight * momentary_interruptions), 0) as maifi
    from months
    left join weighted using (month)
    group by year, day
),
exposure as (
    select year, count(*) as months, avg(customers_served) as customers_served from months group by year
)
select 'system' as feeder, year, months, customers_served, index, sum(value) as total,
    count(*) filter (value > 0) as days, sum(value * value) as squares, 0::double as set_aside
from (unpivot days on saifi, saidi_minutes, maifi into name index value value)
join exposure using (year)
group by all
order by year, index
