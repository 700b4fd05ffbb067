-- marked_outages: one row per outage of `scoped_rows` whose exclusion was set or lifted with a reason.
-- reads: scoped_rows
select distinct outage_id, feeder, start_local as start, coalesce(exclusion, 'none') as exclusion,
    exclusion_reason as reason
from scoped_rows
where exclusion_reason is not null
order by start, outage_id, feeder
