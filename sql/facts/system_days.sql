-- system_days: one row per covered day, with what the rulebook counts apart from major events, and
-- per day of earlier totals, if those can be measured alike.
-- `measure` is what the major-event method compares: SAIDI, else customer-minutes, or outages.
-- reads: day_sums, judged_outages, rules, system_months, total_days
-- kept: table
with minutes as (
    select
        day,
        sum(customer_minutes * weight_of(left_out_by('reportable', rules, is_planned, exclusion, false), rules))
            as customer_minutes
    from day_sums, rules
    group by day
),
outages as (
    select day, count(distinct (source, coalesce(outage_id, concat(feeder_key, ' ', start_local)))) as outages
    from judged_outages
    where is_sustained and not is_planned and $major_method = 'critical-days'
    group by day
),
days as (
    select
        unnest(generate_series(month, last_day(month), interval 1 day))::date as day,
        month,
        year,
        is_partial,
        customers_served,
        bool_and(customers_served is not null) over () as is_counted
    from system_months
    where is_covered
),
measured as (
    select
        case
            when rules.major_method = 'critical-days' then 'outages'
            when coalesce((select bool_and(is_counted) from days), true) or rules.major_method = 'given-threshold' then 'saidi_minutes'
            else 'customer_minutes'
        end as measured_in
    from rules
)
select
    '' as event_zone,
    day,
    month,
    year,
    is_partial,
    coalesce(minutes.customer_minutes, 0) as customer_minutes,
    coalesce(minutes.customer_minutes, 0) / customers_served as saidi_minutes,
    measured_in,
    case measured_in
        when 'outages' then coalesce(outages.outages, 0)
        when 'saidi_minutes' then saidi_minutes
        else coalesce(minutes.customer_minutes, 0)
    end as measure,
    false as earlier_totals
from days
cross join measured
left join minutes using (day)
left join outages using (day)
union all
select '', day, month, year, is_partial, customer_minutes, saidi_minutes, measured_in,
    if(measured_in = 'saidi_minutes', saidi_minutes, customer_minutes) as measure, true
from total_days, measured
where measured_in != 'outages' and measure is not null
