-- judged_outages: one row per current row that has ended, under the threshold, with overlaps merged.
with merged as (
    select
        outages.* replace (
            coalesce(merges.duration_minutes, outages.duration_minutes) as duration_minutes,
            coalesce(merges.all_planned, is_planned) as is_planned,
            if(merges.is_mixed, merges.shared_exclusion, exclusion) as exclusion,
            coalesce(merges.first_cause_class, cause_class) as cause_class
        ),
        merges.is_mixed as has_mixed_overlap,
        coalesce(merges.is_absorbed, false) as is_absorbed,
        case
            when merges.is_absorbed then 0
            else coalesce(merges.duration_minutes, stated_customer_minutes, customers_affected * outages.duration_minutes)
        end as all_minutes
    from classed_outages as outages
    left join customer_merges as merges using (file_id, line)
)
select
    file_id,
    line,
    source,
    outage_id,
    feeder_key,
    customer_id,
    section,
    equipment,
    start_local,
    start_instant,
    start_local::date as day,
    date_trunc('month', day)::date as month,
    duration_minutes,
    if(is_absorbed, 0, customers_affected) as customers,
    all_minutes,
    coalesce(operations, 1) as operations,
    if(is_absorbed, 0, kva) as kva,
    is_absorbed,
    has_duration and lasts_as_sustained(duration_minutes, rules) as is_sustained,
    has_duration and is_momentary = lasts_as_sustained(duration_minutes, rules) as flag_disagrees,
    is_planned,
    cause,
    cause_class,
    exclusion,
    exclusion_reason,
    has_unknown_exclusion,
    has_mixed_overlap
from merged
cross join rules
