-- date_evidence: one row saying what the whole file shows about the order of day and month. A time
-- that is written many times counts once.
-- reads: regional_stamps, stamp_parts
with dates as (
    select text, day_first, month_first, year_first, 1 as times from stamp_parts where needs_order
    union all
    select min(text), day_first::date, month_first::date, year_first::date, count(distinct coalesce(day_first, month_first, year_first))
    from regional_stamps
    where coalesce(day_first, month_first, year_first) is not null
    group by 2, 3, 4
)
select
    coalesce(sum(times) filter (day_first is not null and month_first is null), 0) as only_day_first,
    coalesce(sum(times) filter (month_first is not null and day_first is null), 0) as only_month_first,
    min(text) filter (day_first is not null and month_first is null) as day_first_example,
    min(text) filter (month_first is not null and day_first is null) as month_first_example,
    min(text) filter (day_first != month_first) as ambiguous_example,
    -- 25-03-01 and 25-03-31 are one month apart, or thirty years.
    coalesce(sum(times) filter (year_first is not null), 0) >= sum(times) filter (coalesce(day_first, month_first) is not null)
        and max(coalesce(day_first, month_first)) - min(coalesce(day_first, month_first))
            > 700 + 2 * (max(year_first) - min(year_first)) as could_be_year_first,
    min(text) as example
from dates
