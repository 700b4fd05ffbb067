-- thresholds: one row per `event_zone` and month of `system_days`, with the threshold above which its days are
-- major and the figures behind it. A closed month keeps the one that it was filed with, if any.
-- reads: filed_thresholds, given_thresholds, rules, system_days, threshold_days
-- kept: table
with samples as (
    select
        event_zone,
        year,
        any_value(is_provisional) as is_provisional,
        count(*) as days_used,
        count(*) filter (measure > 0) as days_above_zero,
        min(day) as first_day,
        max(day) as last_day,
        -- In a fixed order, so that even the last digits are the same every time.
        list_avg(list(value order by day)) as mean,
        list_stddev_samp(list(value order by day)) as deviation
    from (
        select threshold_days.*, case when rules.major_method = '2.5-beta' then ln(measure) else measure end as value
        from threshold_days, rules
    )
    group by event_zone, year
),
worked_out as (
    select
        months.month,
        months.year,
        rules.major_method as method,
        months.measured_in,
        coalesce(samples.days_used, 0) as days_used,
        samples.first_day,
        samples.last_day,
        samples.mean,
        samples.deviation,
        case
            when rules.major_method = 'given-threshold' then given.threshold_minutes
            when samples.days_above_zero < 30 then null
            when rules.major_method = '2.5-beta' then exp(samples.mean + $multiplier * samples.deviation)
            when rules.major_method = 'critical-days' then samples.mean + $multiplier * samples.deviation
        end as threshold,
        coalesce(samples.is_provisional, false) as is_provisional,
        false as is_as_filed,
        $multiplier::double as multiplier,
        months.event_zone
    from (select distinct event_zone, month, year, measured_in from system_days) as months
    cross join rules
    left join samples using (event_zone, year)
    left join given_thresholds as given on coalesce(given.year, months.year) = months.year
),
filed as (
    from filed_thresholds semi join worked_out using (event_zone, month, measured_in) where threshold is not null
)
from worked_out anti join filed using (event_zone, month)
union all by name
select filed.*, true as is_as_filed from filed
