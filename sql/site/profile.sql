-- profile: one row per zone (null: the system), month, scope and `key` of each `kind`: the cause,
-- the hour of the start, and the band of duration [over so many minutes]. It sums the
-- sustained interruptions from $first_month to $last_month. With $has_wordings, a cause's row
-- is split by the log's own `wording`.
-- reads: memberships, month_parts, rules
with placed as not materialized (
    select
        place_of('zone', interruptions, members) as zone,
        interruptions.month,
        is_planned,
        exclusion,
        is_major,
        cause_class,
        if($has_wordings, cause_wording, null) as wording,
        hour(start_local) as hour,
        case when duration_minutes <= 30 then 0 when duration_minutes <= 60 then 30
            when duration_minutes <= 120 then 60 when duration_minutes <= 180 then 120
            when duration_minutes <= 240 then 180 when duration_minutes <= 480 then 240
            when duration_minutes <= 720 then 480 when duration_minutes <= 1440 then 720 else 1440 end as band,
        customers_interrupted,
        customers_again,
        customer_minutes
    from month_parts as interruptions
    left join memberships as members on members.feeder_key = interruptions.feeder_key
        and interruptions.month >= members.since and interruptions.month < members.until
    where is_sustained and in_months(counted_from, $first_month, $last_month)
),
kinds as (
    select
        zone, month, is_planned, exclusion, is_major, wording,
        case when hour is not null then 'hour' when band is not null then 'band' else 'cause' end as kind,
        coalesce(hour::varchar, band::varchar, cause_class) as key,
        sum(customers_interrupted) as customers_interrupted,
        sum(customers_again) as customers_again,
        sum(customer_minutes) as customer_minutes
    from placed
    group by zone, month, is_planned, exclusion, is_major, grouping sets ((cause_class, wording), (hour), (band))
),
weighted as (
    select kinds.*, scope, weight_of(left_out_by(scope, rules, is_planned, exclusion, is_major), rules) as weight
    from kinds, rules, unnest($scopes) as scopes(scope)
)
select
    zone, month, scope, kind, key, wording,
    sum(weight * customers_counted(scope, customers_interrupted, customers_again)) as customers_interrupted,
    sum(weight * customer_minutes) as customer_minutes
from weighted
where weight > 0
group by month, scope, kind, key, wording, rollup (zone)
having zone is not null or grouping(zone) = 1
