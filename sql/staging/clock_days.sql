-- clock_days: one row per day near the file's dates, with the zone's offset from UTC [minutes]
-- a little before and a little after it. They differ only around a change of the clocks.
-- reads: parsed_outages
-- kept: temp table
-- empty unless: $zone is not null
with days as (
    select distinct unnest([start_clock::date, end_clock::date]) as day
    from parsed_outages
    where $zone is not null
)
select
    day,
    minutes_between((day - 1)::timestamp, timezone($zone::varchar, (day - 1)::timestamptz)) as before,
    minutes_between((day + 2)::timestamp, timezone($zone::varchar, (day + 2)::timestamptz)) as after
from days
where day is not null
