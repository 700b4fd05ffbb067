-- calendar: one row per month that a log covers or earlier totals fill, and per month up to a year from
-- one. A total outranks a log that has only part of the month.
-- reads: logged_months, rules, usable_totals
-- kept: table
with known as (
    select month from logged_months union select month from usable_totals where is_figure
),
months as (
    select distinct (month + to_months(step::integer))::date as month from known, range(-12, 13) as steps(step)
)
select
    month,
    reporting_year(month, rules) as year,
    reported.month is not null as has_totals,
    logged.is_complete is not null and not has_totals as is_covered,
    is_covered and not logged.is_complete as is_partial,
    day(last_day(month)) * 1440 as calendar_minutes
from months
cross join rules
left join (select distinct month from usable_totals where is_figure) as reported using (month)
left join logged_months as logged using (month)
where month between (select min(month) from known) and (select max(month) from known)
