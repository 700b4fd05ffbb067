-- scoped_sums: what $scope counts in each month within the table `periods`, for each feeder. For
-- $by the system or its causes, it is for all feeders together, unless $feeder_key names one.
with kinds as not materialized (
    from monthly_sums where $by not in ('system', 'cause')
    union all by name
    from cause_sums where $by in ('system', 'cause') and feeder_key = $feeder_key
    union all by name
    select * exclude (day, rows), day in (select day from major_days) as is_major
    from day_sums
    where $by in ('system', 'cause') and $feeder_key is null
),
weighted as not materialized (
    select kinds.*, weight_of(left_out_by($scope, rules, is_planned, exclusion, is_major), rules)::double as weight
    from kinds, rules
    where month between (select min(first_month) from periods) and (select max(last_month) from periods)
        and ($feeder_key is null or feeder_key = $feeder_key)
),
summed as (
    select
        feeder_key,
        month,
        if($by = 'cause', cause_class, null) as cause_class,
        sum(weight * (customers_interrupted - if($scope = 'reportable', customers_again, 0))) as customers_interrupted,
        sum(weight * customer_minutes) as customer_minutes,
        sum(weight * tiu_customer_minutes) as tiu_customer_minutes,
        sum(weight * momentary_interruptions) as momentary_interruptions,
        sum(weight * momentary_event_customers) as momentary_event_customers,
        sum(weight * kva_interrupted) as kva_interrupted,
        sum(weight * kva_minutes) as kva_minutes,
        sum(rows_without_kva) as rows_without_kva,
        sum(rows_without_customer_id) as rows_without_customer_id
    from weighted
    where weight > 0
    group by all
)
select members.feeder, members.zone, members.substation, summed.* exclude (feeder_key)
from summed
left join feeder_months as members
    on members.feeder_key is not distinct from summed.feeder_key and members.month = summed.month
