-- explanation: one row per row behind a figure, with what it contributes and what a rule left out.
-- The figure is the sum or count called $amount, times each month's `per_unit`, of the group $name of the kind
-- $by. $of_momentaries says that the sum is over momentary interruptions, and $of_counts that it has no minutes.
-- reads: month_units, rules
with chosen as (
    select scoped.*, $scope::varchar as scope, weight > 0 and is_sustained and not is_absorbed as is_felt
    from ({{ marts/scoped_rows }}) as scoped
    where if(is_part_of_system($by), place_name($by, scoped), outage_group($by, scoped)) is not distinct from $name
        and ($feeder_key is null or feeder_key = $feeder_key) and not (is_carried and $of_counts)
),
customer_totals as (
    select
        chosen.*,
        count(*) filter (is_felt) over customer as felt_rows,
        count(*) filter (is_felt and not is_carried) over customer as interruptions,
        round(max(duration_minutes) filter (is_felt and not is_carried) over customer, 4) as longest_minutes,
        round(sum(duration_minutes * share) filter (is_felt) over customer, 4) as total_minutes
    from chosen
    window customer as (partition by source, customer_id)
),
measured as (
    select
        customer_totals.*,
        -- A customer who meets a condition is shared equally among that customer's rows.
        case $amount
            {{ for count in indices.CUSTOMER_COUNTS: when '{count.name}' then if(is_felt and {count.condition}, 1 / felt_rows, 0) }}
        end as customer_share,
        case $amount {{ for sum in indices.SUMS: when '{sum.name}' then {sum.name} }} else customer_share end as whole,
        case $amount {{ for sum in indices.SUMS: when '{sum.name}' then weight * {sum.counted} }} else customer_share end as counted
    from customer_totals, rules
),
ruled as (
    select
        measured.*,
        case
            when is_absorbed then 'overlaps_same_customer'
            when is_sustained and $of_momentaries then 'sustained'
            when not is_sustained and not $of_momentaries and whole = 0 then 'momentary'
            when left_out_by is not null then left_out_by
            when counted < whole then 'reinterruption'
            when $amount = 'momentary_event_customers' and counted = 0 and customers > 0 then 'within_a_sequence'
        end as rule
    from measured
)
select
    if(rule is null or counted > 0, 'counted', 'left_out') as state,
    rule,
    counted * per_unit + 0 as contribution,  -- adding 0 turns -0 into 0
    nullif(whole - counted, 0) * per_unit as left_out,
    outage_id,
    feeder,
    start_local as start,
    duration_minutes,
    customers as customers_affected,
    all_minutes as customer_minutes,
    cause,
    cause_class,
    exclusion_reason,
    file,
    line,
    {{ for field in fields.GROUP_FIELDS: "{field.name}", }}
    strftime(counted_from, '%Y-%m') as month,
    share as share_of_minutes
from ruled
left join month_units on month_units.month = date_trunc('month', counted_from)
order by state, counted desc, if($amount = 'customer_minutes', all_minutes, whole) desc, start_local, file_id, line, counted_from
