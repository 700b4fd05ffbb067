-- days_without_clock_change: one row per day on which $zone's clocks do not change, with their offset from UTC
-- and the time `until` which that holds. Other days, and other centuries, have no plain rows.
-- kept: temp table
with noons as (
    select
        day::date as day,
        coalesce(timezone($zone::varchar, (day + interval 12 hour)::timestamptz) - day - interval 12 hour, interval 0 hour)
            as difference,
        to_seconds(epoch(difference)) as utc_offset
    from range(timestamp '1990-01-01', timestamp '2060-01-01', interval 1 day) as days(day)
),
judged as (
    select
        day,
        utc_offset,
        coalesce(lag(utc_offset, 2) over days = utc_offset and lead(utc_offset, 2) over days = utc_offset, false)
            as is_steady
    from noons
    window days as (order by day)
)
select
    day,
    utc_offset,
    (min(day) filter (not is_steady) over (order by day desc))::timestamp as until
from judged
qualify is_steady
