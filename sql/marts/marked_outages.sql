-- marked_outages: one row per outage of `scoped_rows` whose exclusion was set or lifted with a reason.
-- reads: marked_rows, scoped_rows
select distinct outage_id, feeder, start_local as start, coalesce(exclusion, 'none') as exclusion,
    exclusion_reason as reason, marks.entry
from scoped_rows
left join (select file_id, line, entries[-1] as entry from marked_rows) as marks using (file_id, line)
where exclusion_reason is not null
order by start, outage_id, feeder
