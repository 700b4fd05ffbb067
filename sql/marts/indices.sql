-- indices: one row per group, period of the table `periods`, and scope of $scopes, with every sum
-- and index that relreport/domain/indices.py declares. $by is the kind of group, and $feeder_key
-- limits it to one feeder. $complete_only leaves partial months out. $averages_ends takes the mean
-- of the opening and closing customers. Without $per_customer, the indices that count each customer
-- are undefined, which saves time. Earlier totals fill in for the system and for feeders, in the periods
-- that hold all of theirs; an index that they do not give is then undefined.
-- With $by "attribute", or with only some rows, $sums and $customer_days name the tables of marts/chosen_sums.
-- $ratios names the table of marts/summed_ratios, whose figures hold where it has any.
-- reads: customer_days, day_sums, feeder_months, group_sums, judged_day_sums, memberships, monthly_sums, periods
-- reads: rules, system_months, total_months
with scopes as (
    select unnest($scopes::varchar[]) as scope
),
period_months as (
    select periods.period, months.*, if(is_covered, months.month, null) as covered_month
    from periods
    join system_months as months on months.month between periods.first_month and periods.last_month
    where not ($complete_only and months.is_partial)
),
members as not materialized (
    select if(is_part_of_system($by), place_name($by, feeder_months), 'system') as name, month, customers_served, kva_served
    from feeder_months
    where month between $first_month::date and $last_month::date and ($feeder_key is null or feeder_key = $feeder_key)
),
served as (
    select name, month, customers_served, kva_served from members where $by = 'feeder' or $feeder_key is not null
    union all
    from ({{ marts/place_months }})
    union all
    select 'system', month, customers_served, kva_served
    from system_months
    where not is_part_of_system($by) and $feeder_key is null
),
earlier as (
    select if($by = 'system', 'system', feeder) as name, periods.period, totals.*, day(last_day(month)) * 1440 as calendar_minutes
    from total_months as totals
    join periods on totals.first_month >= periods.first_month and totals.last_month <= periods.last_month
    where not $complete_only and $sums != 'chosen_sums' and $scopes::varchar[] != ['planned'] and case $by
        when 'system' then feeder_key is not distinct from $feeder_key
        when 'feeder' then feeder_key = coalesce($feeder_key, feeder_key)
    end
    qualify totals.last_month - totals.first_month = max(totals.last_month - totals.first_month) over (partition by feeder_key, period, month)
),
earlier_sums as (
    select
        name,
        period,
        scope,
        {{ for sum in indices.REPORTED_SUMS: if(count({sum.name}) = count(*), sum(
            {sum.name} * weight_of(left_out_by(scope, rules, false, null::varchar, is_major), rules)
        ), null) as {sum.name}, }}
    from earlier, scopes, rules
    group by name, period, scope
),
exposed_months as (
    select name, period, covered_month, is_partial, served.customers_served, served.kva_served, calendar_minutes,
        false as is_earlier, false as is_nominal
    from served
    join period_months using (month)
    union all
    select name, period, month, bool_or(is_partial), avg(customers_served), null, calendar_minutes, true, bool_or(is_nominal)
    from earlier
    group by all
),
exposure as (
    select
        name,
        period,
        count(covered_month) as months_covered,
        bool_or(is_partial) as has_partial_month,
        bool_or(is_earlier) as earlier_totals,
        bool_or(is_nominal) as has_nominal_month,
        if(count(covered_month) filter (is_nominal) in (0, months_covered),
            mean_served(exposed_months.customers_served, covered_month, $averages_ends), null) as customers_served,
        mean_served(exposed_months.kva_served, covered_month, $averages_ends) as kva_served,
        sum(if(covered_month is null, null, calendar_minutes::double)) as calendar_minutes
    from exposed_months
    group by name, period
),
system_periods as (
    select period, mean_served(customers_served, covered_month, $averages_ends) as customers_served
    from (
        select period, customers_served, covered_month from period_months
        union all
        select distinct period, if(is_nominal, null, customers_served), month
        from total_months
        join periods on total_months.first_month >= periods.first_month and total_months.last_month <= periods.last_month
        where feeder_key is null and not is_major and not $complete_only
    )
    group by period
),
-- Months that belong to the same periods are summed once, as a stretch.
stretches as (
    select month, min(month) over (partition by periods) as stretch
    from (select month, list(period order by period) as periods from period_months where is_covered group by month)
),
-- $sums names the smallest of monthly_sums, judged_day_sums and group_sums that can answer. The
-- columns that it lacks are null.
stored_sums as not materialized (
    select
        null::varchar as feeder_key,
        null::varchar as zone,
        null::varchar as substation,
        null::varchar as attribute,
        null::varchar as cause_class,
        {{ for field in fields.GROUP_FIELDS: null as "{field.name}", }}
    where false
    union all by name
    from query_table($sums)
),
sources as not materialized (
    select sums.*, place_of($by, sums, members) as name
    from stored_sums as sums
    left join memberships as members on members.feeder_key = sums.feeder_key and month >= since and month < until
    where is_part_of_system($by) and ($feeder_key is null or sums.feeder_key = $feeder_key)
    union all
    select sums.*, if($by = 'attribute', attribute, outage_group($by, sums)) as name
    from stored_sums as sums
    where not is_part_of_system($by) and ($feeder_key is null or feeder_key = $feeder_key)
),
kinds as (
    select
        name, stretch, is_planned, exclusion, is_major,
        {{ for name in indices.STORED_SUMS: sum({name}) as {name}, }}
    from sources
    join stretches using (month)
    where month between $first_month::date and $last_month::date
    group by name, stretch, is_planned, exclusion, is_major
),
weights as (
    select scope, is_planned, exclusion, is_major,
        weight_of(left_out_by(scope, rules, is_planned, exclusion, is_major), rules)::double as weight
    from (select distinct is_planned, exclusion from day_sums), (values (true), (false)) as days(is_major), scopes, rules
    where weight > 0
),
totals as (
    select
        name,
        period,
        scope,
        {{ for sum in indices.SUMS: sum(weight * {sum.counted}) as {sum.name}, }}
        {{ for sum in indices.FIRST_SUM_OF_EACH_FIELD: sum(rows_without_{sum.needs_field}) as rows_without_{sum.needs_field}, }}
        sum(rows_without_customers) as rows_without_customers,
        sum(rows_without_customer_id) as rows_without_customer_id
    from kinds
    join weights on weights.is_planned = kinds.is_planned and weights.is_major = kinds.is_major
        and weights.exclusion is not distinct from kinds.exclusion
    join period_months on period_months.month = kinds.stretch
    group by name, period, scope
),
per_customer as (
    select
        case when is_part_of_system($by) then place_of($by, days, members) when $by = 'attribute' then attribute
            else outage_group($by, days) end as name,
        period,
        scope,
        count(*) filter (not is_carried) as interruptions,
        round(max(duration_minutes) filter (not is_carried), 4) as longest_minutes,
        round(sum(duration_minutes * share), 4) as total_minutes
    from (select null::varchar as attribute where false union all by name from query_table($customer_days)) as days
    left join memberships as members on members.feeder_key = days.feeder_key and days.month >= since and days.month < until
    join period_months on period_months.month = days.month
    join weights on weights.is_planned = days.is_planned and weights.exclusion is not distinct from days.exclusion
    where $per_customer and days.month between $first_month::date and $last_month::date
        and weights.is_major = days.is_major and ($feeder_key is null or days.feeder_key = $feeder_key)
    group by 1, 2, 3, source, customer_id
),
customers as (
    select
        name,
        period,
        scope,
        {{ for count in indices.CUSTOMER_COUNTS: count(*) filter ({count.condition}) as {count.name}, }}
    from per_customer, rules
    group by name, period, scope
),
-- Every kind of outage that the log has is listed in every period, also where it has none.
outage_groups as (
    select cause_class as name from day_sums where $by = 'cause'
    union
    select if($by = 'attribute', attribute, outage_group($by, sums)) from stored_sums as sums where not is_part_of_system($by) and $by not in ('system', 'cause')
),
listed as (
    select
        exposure.* replace (if(is_part_of_system($by) or $by = 'system', exposure.name, outage_groups.name) as name),
        scope,
        first_month,
        months_covered > 0 and (has_partial_month or months_covered < months_expected) as partial,
        if(has_nominal_month, null, system_periods.customers_served) as system_customers,
        if(months_covered > 0, 0::double, null) as zero,  -- uncovered months have no figure, not even zero
        if(earlier_totals, null, 0) as unless_earlier
    from exposure
    join periods using (period)
    join system_periods using (period)
    cross join scopes
    left join outage_groups on true
),
sums as (
    select
        listed.name,
        listed.period,
        first_month,
        months_covered,
        partial,
        customers_served,
        kva_served,
        calendar_minutes,
        customers_served * calendar_minutes as demanded_minutes,
        system_customers,
        if(rows_without_customers > 0, null, 0) as unless_in_kva,
        {{ for sum in indices.REPORTED_SUMS: coalesce(totals.{sum.name}, zero) + unless_in_kva + case when not earlier_totals then 0
            when customers_served is not null or not has_nominal_month then earlier_sums.{sum.name} end as {sum.name}, }}
        {{ for sum in indices.OTHER_SUMS_OF_ANY_LOG: coalesce({sum.name}, zero) + unless_in_kva + unless_earlier as {sum.name}, }}
        {{ for sum in indices.SUMS_NEEDING_A_FIELD:
        case when has_{sum.needs_field} and coalesce(rows_without_{sum.needs_field}, 0) = 0
            then coalesce({sum.name}, zero) + unless_earlier end as {sum.name}, }}
        {{ for count in indices.CUSTOMER_COUNTS:
        case when $per_customer and not earlier_totals and has_customer_ids and coalesce(rows_without_customer_id, 0) = 0
            then coalesce({count.name}, zero) end as {count.name}, }}
        listed.scope,
        earlier_totals,
        has_nominal_month
    from listed
    cross join ({{ marts/recorded }})
    left join totals on totals.name is not distinct from listed.name
        and totals.period = listed.period and totals.scope = listed.scope
    left join earlier_sums on earlier_sums.name = listed.name
        and earlier_sums.period = listed.period and earlier_sums.scope = listed.scope
    left join customers on customers.name is not distinct from listed.name
        and customers.period = listed.period and customers.scope = listed.scope
)
select
    * exclude (has_nominal_month) replace (
        {{ for name in indices.AMOUNTS_OF_CUSTOMERS: if(has_nominal_month, null, {name}) as {name}, }}
    )
from (
    select
        sums.* exclude (scope, earlier_totals, unless_in_kva),
        {{ for index in indices.DECLARED: {index.expression} as {index.name}, }}
        sums.scope,
        earlier_totals
    from sums
    left join query_table($ratios) as summed_ratios on summed_ratios.name is not distinct from sums.name
        and summed_ratios.period = sums.period and summed_ratios.scope = sums.scope
        and summed_ratios.months = sums.months_covered
)
