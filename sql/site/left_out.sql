-- left_out: one row per zone (null: the system), month, scope and `rule` that takes sustained interruptions
-- out of the scope, with the customer-minutes that it takes. Major event days have a row for each `day`.
-- reads: memberships, month_parts, rules
with kinds as (
    select
        place_of('zone', interruptions, members) as zone,
        interruptions.month,
        is_planned,
        exclusion,
        is_major,
        if(is_major, day, null) as day,
        sum(customers_again) as customers_again,
        sum(customer_minutes) as customer_minutes
    from month_parts as interruptions
    left join memberships as members on members.feeder_key = interruptions.feeder_key
        and interruptions.month >= members.since and interruptions.month < members.until
    where is_sustained and in_months(counted_from, $first_month, $last_month)
        and (is_planned or is_major or exclusion is not null or customers_again > 0)
    group by all
),
judged as (
    select kinds.*, scope, left_out_by(scope, rules, is_planned, exclusion, is_major) as rule, weight_of(rule, rules) as weight
    from kinds, rules, unnest($scopes) as scopes(scope)
),
taken as (
    select zone, month, scope, rule, if(rule = 'major_event_day', day, null) as day, (1 - weight) * customer_minutes as customer_minutes
    from judged
    where weight < 1
    union all
    -- A customer who is cut again in one incident loses no minutes, only the count.
    select zone, month, scope, 'reinterruption', null, 0
    from judged
    where weight > 0 and customers_counted(scope, 0, customers_again) < 0
)
select zone, month, scope, rule, day, sum(customer_minutes) as customer_minutes
from taken
group by month, scope, rule, day, rollup (zone)
having zone is not null or grouping(zone) = 1
