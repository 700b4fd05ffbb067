-- threshold_days: one row per `event_zone`, reporting year and day that its threshold is drawn from: the five
-- years before it (two for critical days), and with under a year of those, its own days too.
-- reads: rules, system_days
-- kept: table
with months as (
    select distinct event_zone, month, year, is_partial from system_days
),
years as (
    select
        years.event_zone,
        years.year,
        years.year - if(any_value(rules.major_method) = 'critical-days', 2, 5) as first_year,
        count(earlier.month) < 12 as is_provisional
    from (select distinct event_zone, year from months) as years
    cross join rules
    left join months as earlier on earlier.event_zone = years.event_zone and not earlier.is_partial and earlier.year < years.year
        and earlier.year >= years.year - if(rules.major_method = 'critical-days', 2, 5)
    group by years.event_zone, years.year
)
select years.event_zone, years.year, years.is_provisional, days.day, days.measure
from years
cross join rules
join system_days as days on days.event_zone = years.event_zone
    and days.year between years.first_year and years.year - (not years.is_provisional)::integer
where not days.is_partial
    and (rules.major_method = 'critical-days' or rules.major_method = '2.5-beta' and days.measure > 0)
