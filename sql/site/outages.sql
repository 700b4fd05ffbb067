-- outages: one row per interruption from $first_month to $last_month, with the rule that leaves
-- it out of each scope. It must never hold a customer's id.
-- reads: feeders, interruptions, rules
select
    bucket_of(feeders.feeder) as shard,
    $part::varchar as part,
    feeders.feeder,
    start_local as start,
    outage_id,
    duration_minutes,
    customers as customers_affected,
    customer_minutes,
    is_sustained,
    cause_class,
    cause_wording as cause,
    file_id,
    line,
    left_out_by('normalized', rules, is_planned, exclusion, is_major) as left_out_of_normalized,
    left_out_by('reportable', rules, is_planned, exclusion, is_major) as left_out_of_reportable
from interruptions
cross join rules
left join feeders using (feeder_key)
where in_months(start_local, $first_month, $last_month)
