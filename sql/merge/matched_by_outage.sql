-- matched_by_outage: with no export style, the stored rows of the outages that the log describes;
-- with --replace, all those of its months.
-- reads: arriving, candidate_rows, delivery, file_months
-- kept: temp table
-- empty unless: exists (from nearby_rows)
with in_span as (
    select candidate_rows.*
    from candidate_rows, delivery
    where date_trunc('month', start_local) in (select month from file_months)
        and (replaces and not has_covers or start_local::date between first_day and last_day)
)
select file_id, line from in_span where (select replaces from delivery)
union
select file_id, line
from in_span
semi join arriving on arriving.outage_id = in_span.outage_id and arriving.feeder_key is not distinct from in_span.feeder_key
union
select file_id, line
from in_span
semi join arriving on arriving.outage_id = in_span.outage_id and arriving.start_local = in_span.start_local
union
select file_id, line
from in_span
semi join arriving on arriving.start_local = in_span.start_local
    and arriving.feeder_key is not distinct from in_span.feeder_key
    and (arriving.outage_id is null or in_span.outage_id is null)
union
select file_id, line
from in_span
semi join arriving on arriving.start_local = in_span.start_local
    and (arriving.feeder_key is null or in_span.feeder_key is null)
    and (arriving.outage_id is null or in_span.outage_id is null)
where not (select is_format_1 from delivery)
