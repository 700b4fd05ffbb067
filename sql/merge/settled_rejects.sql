-- settled_rejects: the rejected rows that the log being merged deals with, so that `quality`
-- stops listing them.
-- reads: arriving, arriving_aside, coverage, delivery, earlier_files, earlier_set_aside, file_months
-- reads: stored_outages
-- kept: temp table
-- empty unless: exists (from arriving_aside where state = 'rejected')
--     or exists (from set_aside where state = 'rejected')
with earlier as (
    select
        aside.*,
        aside.source = delivery.source and not delivery.rows_only as is_in_reach,
        -- A rejected start may be the very thing that was wrong, so its file's months count too.
        aside.file_id in (select file_id from coverage semi join file_months using (month))
            or aside.start_local::date between delivery.first_day and delivery.last_day as is_near,
        delivery.replaces and (
            date_trunc('month', aside.start_local) in (select month from file_months)
            or aside.file_id not in (select file_id from coverage anti join file_months using (month))
        ) or coalesce(
            aside.start_local::date between delivery.first_whole_day and delivery.last_whole_day,
            earlier_files.first_day >= delivery.first_whole_day and earlier_files.last_day <= delivery.last_whole_day
        ) as is_overwritten
    from earlier_set_aside as aside
    join earlier_files using (file_id)
    cross join delivery
    where aside.is_listed and aside.state = 'rejected' and aside.fields is not null
)
select file_id, line from earlier where is_in_reach and is_overwritten
union
select file_id, line
from earlier
semi join arriving on arriving.outage_id = earlier.outage_id
    and (arriving.feeder_key is not distinct from earlier.feeder_key or arriving.start_local = earlier.start_local)
where is_in_reach and is_near
union
select file_id, line
from earlier
semi join (
    select outage_id, start_local from arriving where (select style = 'changes' from delivery)
    union all
    select outage_id, start_local from arriving_aside where rule = 'cancelled'
) as later on later.outage_id = earlier.outage_id and coalesce(days_apart(later, earlier) <= 60, true)
where is_in_reach
union
select file_id, line
from earlier
semi join arriving on arriving.start_local = earlier.start_local
    and arriving.feeder_key is not distinct from earlier.feeder_key
    and (arriving.outage_id is null or earlier.outage_id is null)
where is_in_reach
union
select file_id, line
from earlier
semi join (select origin from arriving union all select origin from arriving_aside) using (origin)
union
-- A bad row that comes again, and whose fix is stored.
select file_id, line
from arriving_aside
semi join (from stored_outages where duration_minutes is not null) using (origin)
where state = 'rejected' and not (select rows_only from delivery)
