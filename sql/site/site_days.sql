-- site_days: the `charted_days` of the years in $parts. A run of major event days within a year is one
-- `event`, named by its first day.
-- kept: temp table
with days as (
    from ({{ marts/charted_days }}) where list_contains($parts, year::varchar)
),
runs as (
    select days.*, day - (row_number() over (partition by zone, is_major order by day))::integer as run from days
)
select null as shard, year::varchar as part, zone, day, measured_in, measure, threshold, is_provisional, method, is_marked,
    if(is_major, min(day) over (partition by zone, is_major, year, run), null) as event
from runs
