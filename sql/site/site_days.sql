-- site_days: one row per covered day of the years in $parts, against its threshold. A run of major
-- event days within a year is one `event`, named by its first day.
-- reads: major_days, system_days, thresholds
-- kept: temp table
with runs as (
    select day, year, day - (row_number() over (order by day))::integer as run from major_days
),
events as (
    select day, min(day) over (partition by year, run) as event from runs
)
select null as shard, days.year::varchar as part, day, days.measured_in, days.measure, thresholds.threshold,
    thresholds.is_provisional, thresholds.method, events.event
from system_days as days
join thresholds using (month)
left join events using (day)
where list_contains($parts, days.year::varchar)
