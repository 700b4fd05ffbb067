-- matched_by_id: in the style `changes`, the stored rows that have an arriving row's id and start
-- within 60 days of it. For a row with no id, feeder and start serve.
-- reads: arriving, candidate_rows
-- kept: temp table
select file_id, line
from candidate_rows
semi join (select distinct outage_id, start_local from arriving) as arriving
    on arriving.outage_id = candidate_rows.outage_id and days_apart(arriving, candidate_rows) <= 60
union
select file_id, line
from candidate_rows
semi join arriving on arriving.start_local = candidate_rows.start_local and may_share_feeder(arriving, candidate_rows)
    and (arriving.outage_id is null or candidate_rows.outage_id is null)
