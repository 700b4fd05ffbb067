-- calendar: one row per covered month, and per uncovered month up to a year from a covered one.
-- reads: coverage, rules
-- kept: table
with by_source as (
    select source, month, bool_or(is_complete) as is_complete from coverage group by all
),
sources as (
    select
        source,
        coalesce(min(month) filter (is_complete), min(month)) as first_month,
        if(list_contains(any_value(rules.retired_sources), source), max(month), date '9999-12-01') as last_month
    from by_source, rules
    group by source
),
months as (
    select distinct (month + to_months(step::integer))::date as month from by_source, range(-12, 13) as steps(step)
),
judged as (
    select
        months.month,
        count(by_source.source) > 0 as is_covered,
        coalesce(bool_or(by_source.is_complete), false)
            and bool_and(coalesce(by_source.is_complete, months.month not between first_month and last_month))
            as is_complete
    from months
    cross join sources
    left join by_source on by_source.month = months.month and by_source.source = sources.source
    where months.month between (select min(month) from by_source) and (select max(month) from by_source)
    group by months.month
)
select
    month,
    reporting_year(month, rules) as year,
    is_covered,
    is_covered and not is_complete as is_partial,
    day(last_day(month)) * 1440 as calendar_minutes
from judged, rules
