-- studied_outages: one row per feeder and sustained outage, its steps together, from $first_month to
-- $last_month. It holds those that $scope counts, and those that only a major event day keeps out.
-- reads: interruptions, rules
-- kept: temp table
select
    feeder_key,
    min(day) as day,
    min(start_local) as start_local,
    sum(weight * customers_interrupted) as customers_interrupted,
    sum(weight * customer_minutes) as customer_minutes,
    max(duration_minutes) as longest_minutes,
    arg_min(cause_class, (file_id, line)) as cause_class,
    arg_min(section, (file_id, line)) as section,
    arg_min(equipment, (file_id, line)) as equipment,
    rule is not distinct from 'major_event_day' as is_set_aside
from (
    select
        interruptions.*,
        left_out_by($scope, rules, is_planned, exclusion, is_major) as rule,
        if(rule = 'major_event_day', 1, weight_of(rule, rules)) as weight
    from interruptions
    cross join rules
    where customers_interrupted > 0 and in_months(start_local, $first_month, $last_month)
)
where weight > 0
group by source, feeder_key, day, coalesce(outage_id, start_local::varchar), is_set_aside
