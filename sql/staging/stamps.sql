-- stamps: one row per distinct readable date or time that is not plain, in the file's order
-- of day and month. `minutes` count from midnight, and are null for a date alone.
-- reads: stamp_parts
-- kept: temp table
-- empty unless: exists (from stamp_parts)
with ordered as (
    select
        text,
        has_date,
        case $date_order when 'month-first' then month_first when 'year-first' then year_first
            else day_first end as any_day,
        if(year(any_day) <= 9999, any_day, null) as day,
        coalesce(date_trunc('month', day)::date, only_month) as month,
        minutes,
        offset_minutes
    from stamp_parts
)
select text, day, month, if(day is not null or not has_date, minutes, null) as minutes, offset_minutes
from ordered
