-- matched_by_outage: the stored rows that a file of whole outages replaces or repeats.
-- reads: arriving, arriving_aside, candidate_rows, completed_by_fix, delivery
-- kept: temp table
with matched as (
    select file_id, line, origin, content, duration_minutes
    from candidate_rows
    where (select replaces from delivery)
    union
    select file_id, line, origin, content, duration_minutes
    from candidate_rows
    semi join arriving on arriving.outage_id = candidate_rows.outage_id
        and arriving.feeder_key is not distinct from candidate_rows.feeder_key
    union
    select file_id, line, origin, content, duration_minutes
    from candidate_rows
    semi join arriving on arriving.outage_id = candidate_rows.outage_id and arriving.start_local = candidate_rows.start_local
    union
    select file_id, line, origin, content, duration_minutes
    from candidate_rows
    semi join arriving on arriving.start_local = candidate_rows.start_local
        and arriving.feeder_key is not distinct from candidate_rows.feeder_key
        and (arriving.outage_id is null or candidate_rows.outage_id is null)
)
select file_id, line, content
from matched
-- A fix stays when the export brings the same bad or open row again.
anti join (select origin from arriving_aside where state = 'rejected' union all select origin from completed_by_fix)
    using (origin)
