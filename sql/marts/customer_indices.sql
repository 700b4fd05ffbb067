-- customer_indices: one row per customer and period of the table `periods` in which $scope counts a sustained
-- interruption of theirs, against the `customer_limits` of their zone, else those that name none. A
-- customer is listed under their latest feeder and zone. $customer_days is as in marts/indices.
-- reads: calendar, customer_limits, memberships, periods, rules
with period_months as (
    select
        period,
        first_month,
        month,
        count(*) over own as months_covered,
        bool_or(is_partial) over own or months_covered < months_expected as partial
    from periods
    join calendar on month between first_month and last_month
    where is_covered
    window own as (partition by period)
),
counted as (
    select
        days.* replace (place_of('zone', days, members) as zone),
        members.feeder,
        weight_of(left_out_by($scope, rules, is_planned, exclusion, is_major), rules)::double as weight
    from query_table($customer_days) as days
    cross join rules
    left join memberships as members on members.feeder_key = days.feeder_key and month >= since and month < until
    where weight > 0 and ($feeder_key is null or days.feeder_key = $feeder_key)
),
customers as (
    select
        customer_id as customer, period, months_covered, partial,
        sum(if(is_carried, 0, weight * customers_counted($scope, 1, is_again::integer))) as interruptions,
        sum(weight * share * duration_minutes) as total_minutes,
        max(duration_minutes) filter (not is_carried) as longest_minutes,
        arg_max(feeder, (month, file_id, line)) as feeder,
        arg_max(zone, (month, file_id, line)) as zone,
        source,
        first_month
    from counted
    join period_months using (month)
    group by source, customer_id, period, months_covered, partial, first_month
),
limited as (
    select
        customers.*,
        coalesce(own.interruptions, general.interruptions) as interruptions_limit,
        coalesce(own.total_minutes, general.total_minutes) as total_minutes_limit,
        coalesce(own.longest_minutes, general.longest_minutes) as longest_minutes_limit
    from customers
    left join customer_limits as own on own.zone = customers.zone
    left join customer_limits as general on general.zone is null
)
select
    * exclude (first_month),
    nullif(concat_ws(' ',
        if(interruptions > interruptions_limit, 'interruptions', null),
        if(round(total_minutes, 4) > total_minutes_limit, 'total_minutes', null),
        if(round(longest_minutes, 4) > longest_minutes_limit, 'longest_minutes', null)
    ), '') as exceeded,
    interruptions as saifi,
    total_minutes as saidi_minutes,
    ratio(total_minutes, interruptions) as caidi_minutes,
    $scope::varchar as scope
from limited
order by customer, source, first_month, period
