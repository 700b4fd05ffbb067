-- thresholds: one row per month of `system_days`, with the threshold above which its days are major and
-- the figures behind it. A closed month keeps the one that it was filed with, if any.
-- reads: calendar, filed_thresholds, given_thresholds, rules, system_days, threshold_days
-- kept: table
with samples as (
    select
        year,
        any_value(is_provisional) as is_provisional,
        count(*) as days_used,
        count(*) filter (measure > 0) as days_above_zero,
        min(day) as first_day,
        max(day) as last_day,
        avg(value) as mean,
        stddev_samp(value) as deviation
    from (
        select threshold_days.*, case when rules.major_method = '2.5-beta' then ln(measure) else measure end as value
        from threshold_days, rules
    )
    group by year
),
worked_out as (
    select
        calendar.month,
        calendar.year,
        rules.major_method as method,
        (select any_value(measured_in) from system_days) as measured_in,
        coalesce(samples.days_used, 0) as days_used,
        samples.first_day,
        samples.last_day,
        samples.mean,
        samples.deviation,
        case
            when rules.major_method = 'given-threshold' then given.threshold_minutes
            when samples.days_above_zero < 30 then null
            when rules.major_method = '2.5-beta' then exp(samples.mean + 2.5 * samples.deviation)
            when rules.major_method = 'critical-days' then samples.mean + 3 * samples.deviation
        end as threshold,
        coalesce(samples.is_provisional, false) as is_provisional,
        false as is_as_filed
    from calendar
    cross join rules
    left join samples using (year)
    left join given_thresholds as given on coalesce(given.year, calendar.year) = calendar.year
    where calendar.month in (select month from system_days)
),
filed as (
    from filed_thresholds semi join worked_out using (month, measured_in) where threshold is not null
)
from worked_out anti join filed using (month)
union all by name
select filed.*, true as is_as_filed from filed
