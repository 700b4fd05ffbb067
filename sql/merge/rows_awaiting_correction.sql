-- rows_awaiting_correction: the stored rows that a rejected row of this log would have replaced.
-- reads: arriving_aside, delivery, matched, rejected_versions, stored_outages
-- kept: temp table
-- empty unless: exists (from arriving_aside where state = 'rejected')
with rejected as (
    from arriving_aside where state = 'rejected' and not (select rows_only from delivery)
),
stored as not materialized (
    from stored_outages anti join matched using (file_id, line)
)
select delivery.file_id, rejected.origin, stored.file_id as old_file_id, stored.line as old_line
from rejected
cross join delivery
join stored on stored.source = rejected.source and stored.outage_id = rejected.outage_id
where (stored.feeder_key is not distinct from rejected.feeder_key or stored.start_local = rejected.start_local)
    and (stored.start_local::date between delivery.first_day and delivery.last_day
        or abs(date_diff('day', stored.start_local, rejected.start_local)) <= 1)
union
select rejected.file_id, rejected.origin, stored.file_id, stored.line
from rejected
join stored on stored.source = rejected.source and stored.start_local = rejected.start_local
    and stored.feeder_key is not distinct from rejected.feeder_key
    and (stored.outage_id is null or rejected.outage_id is null)
union
select delivery.file_id, origin, kept.file_id, kept.line
from (from rejected_versions anti join matched using (file_id, line)) as kept, delivery
