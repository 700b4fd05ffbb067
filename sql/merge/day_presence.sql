-- day_presence: one row per day on which the log being merged, or its source, has rows: how many the
-- log repeats unchanged, how many it lists, and how many stored ones it lacks.
-- reads: arriving, lacking_rows, unchanged
with signs as (
    select moment::date as day, (line in (select line from unchanged))::integer as unchanged, 1 as listed, 0 as lacking
    from arriving
    union all
    select moment::date, 0, 0, 1 from lacking_rows
)
select day, sum(unchanged) as unchanged, sum(listed) as listed, sum(lacking) as lacking
from signs
where day is not null
group by day
order by day
