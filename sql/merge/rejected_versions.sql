-- rejected_versions: the stored rows that a whole export still lists, but in a row that is rejected. One
-- with no id and no readable start is known by its customers, with its end or its duration.
-- reads: arriving, arriving_aside, candidate_rows, delivery
-- kept: temp table
-- empty unless: exists (from arriving_aside where state = 'rejected')
select rejected.origin, stored.file_id, stored.line
from (from arriving_aside where state = 'rejected') as rejected
join candidate_rows as stored on may_share_feeder(rejected, stored) and coalesce(
    if(rejected.outage_id is null or stored.outage_id is null, null,
        rejected.outage_id = stored.outage_id and coalesce(days_apart(rejected, stored) <= 1, true)),
    rejected.start_local = stored.start_local,
    try_cast(fields ->> 'customers_affected' as double) = stored.customers_affected and (
        try_cast(fields ->> 'end' as timestamp) = plus_minutes(stored.start_local, stored.duration_minutes)
        or try_cast(fields ->> 'duration_minutes' as double) = stored.duration_minutes)
)
where (select first_whole_day is not null from delivery) and outage_of(stored) not in (select outage_of(arriving) from arriving)
    and stored.moment::date between (select first_whole_day - 1 from delivery) and (select last_whole_day + 1 from delivery)
