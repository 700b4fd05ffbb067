-- judged_outages: one row per current row that has ended, judged sustained or momentary, with each
-- customer's overlapping rows merged into the first. The others are then `is_absorbed`.
-- reads: classed_outages, customer_merges, feeder_zones, marked_months, rules
-- kept: view
with merged as (
    select
        outages.* replace (
            coalesce(merges.duration_minutes, outages.duration_minutes) as duration_minutes,
            coalesce(merges.all_planned, is_planned) as is_planned,
            if(merges.is_mixed, merges.shared_exclusion, exclusion) as exclusion,
            coalesce(merges.first_cause_class, cause_class) as cause_class
        ),
        date_trunc('month', start_local)::date as month,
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
    merged.* exclude (feeder, customers_affected) replace (
        coalesce(operations, 1) as operations,
        if(is_absorbed, 0, kva) as kva,
        coalesce(is_major_event, case
            when exclusion = 'critical_day' and rules.major_method = 'critical-days' then true
            when marks.marks_major_events then false
        end) as is_major_event,
        coalesce(is_reinterruption, if(marks.marks_reinterruptions, false, null)) as is_reinterruption
    ),
    if(is_absorbed, 0, customers_affected) as customers,
    start_local::date as day,
    -- Whose days are judged together for major events. '' is the whole system, or what lies in no zone.
    if(rules.judged_by = 'zone', coalesce(merged.zone, feeder_zones.zone, ''), '') as event_zone,
    has_duration and lasts_as_sustained(duration_minutes, rules) as is_sustained,
    has_duration and is_momentary = lasts_as_sustained(duration_minutes, rules) as flag_disagrees
from merged
cross join rules
-- Joined as groupings, these are skipped by a query that needs none of their columns.
left join (select feeder_key, month, min(zone) as zone from feeder_zones group by all) as feeder_zones using (feeder_key, month)
left join (select source, month, bool_or(columns('^marks_')) from marked_months group by source, month) as marks using (source, month)
