-- matched: the stored rows that the log being merged repeats or takes out: those that its style has
-- `found`, and the `withdrawn_rows`, less those that an answer $keeps.
-- reads: arriving, arriving_aside, candidate_rows, completed_by_fix, delivery, found, rejected_versions
-- reads: stored_outages, withdrawn_rows
-- kept: temp table
-- empty unless: exists (from found) or exists (from withdrawn_rows)
with chosen as (
    from found union from withdrawn_rows
),
stored as (
    select * exclude (moment, clock) from candidate_rows semi join chosen using (file_id, line)
    union all by name
    select stored_outages.*, content_of(stored_outages) as content
    from stored_outages
    semi join (from chosen anti join candidate_rows using (file_id, line)) using (file_id, line)
),
rejected as (
    from arriving_aside where state = 'rejected'
)
from stored
where (select rows_only from delivery)
    -- A fix stays when the export brings the same bad or open row again.
    or coalesce(origin not in (select origin from rejected union all select origin from completed_by_fix), true)
    and (content in (select content from arriving) or row_name(stored) not in (select unnest($keeps::varchar[]))
        -- A row stays while the export's version of it is rejected.
        and (file_id, line) not in (select (file_id, line) from rejected_versions))
