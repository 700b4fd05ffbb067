-- scoped_sums: one row per feeder and month within the table `periods`, with what $scope counts.
-- With $by_cause there is a row for each cause too. $feeder_key limits it to one feeder.
with weighted as not materialized (
    select sums.*, weight_of(left_out_by($scope, rules, is_planned, exclusion, is_major), rules) as weight
    from monthly_sums as sums, rules
    where month between (select min(first_month) from periods) and (select max(last_month) from periods)
        and ($feeder_key is null or feeder_key = $feeder_key)
),
summed as (
    select
        feeder_key,
        month,
        if($by_cause, cause_class, null) as cause_class,
        sum(weight * (customers_interrupted - if($scope = 'reportable', customers_again, 0))) as customers_interrupted,
        sum(weight * customer_minutes) as customer_minutes,
        sum(weight * tiu_customer_minutes) as tiu_customer_minutes,
        sum(weight * momentary_interruptions) as momentary_interruptions,
        sum(weight * momentary_event_customers) as momentary_event_customers,
        sum(weight * kva_interrupted) as kva_interrupted,
        sum(weight * kva_minutes) as kva_minutes,
        sum(rows_without_kva)::bigint as rows_without_kva,
        sum(rows_without_customer_id)::bigint as rows_without_customer_id
    from weighted
    where weight > 0
    group by all
)
select members.feeder, members.zone, members.substation, summed.* exclude (feeder_key)
from summed
join feeder_months as members on members.feeder_key is not distinct from summed.feeder_key and members.month = summed.month
