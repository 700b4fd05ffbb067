-- indices: one row per group, period of the table `periods`, and scope of $scopes. Every index is
-- defined here. $by is the kind of group, and $feeder_key limits it to one feeder.
-- $complete_only leaves partial months out, and $averages_ends is the rulebook's. Without
-- $per_customer, the indices that count each customer are spared, and undefined.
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
    select group_name($by, feeder, zone, substation, 'system') as name, month, customers_served, kva_served
    from feeder_months
    where month between $first_month::date and $last_month::date and ($feeder_key is null or feeder_key = $feeder_key)
),
served as (
    select name, month, customers_served, kva_served from members where $by = 'feeder' or $feeder_key is not null
    union all
    select
        name,
        month,
        if(count(customers_served) = count(*), sum(customers_served), null),
        if(count(kva_served) = count(*), sum(kva_served), null)
    from members
    where $by in ('zone', 'substation') and $feeder_key is null
    group by name, month
    union all
    select 'system', month, customers_served, kva_served
    from system_months
    where $by in ('system', 'cause') and $feeder_key is null
),
exposure as (
    select
        name,
        period,
        count(covered_month) as months_covered,
        bool_or(is_partial) as has_partial_month,
        mean_served(served.customers_served, covered_month, $averages_ends) as customers_served,
        mean_served(served.kva_served, covered_month, $averages_ends) as kva_served,
        sum(if(is_covered, calendar_minutes::double, null)) as calendar_minutes
    from served
    join period_months using (month)
    group by name, period
),
system_periods as (
    select period, mean_served(customers_served, covered_month, $averages_ends) as customers_served
    from period_months
    group by period
),
-- Months that belong to the same periods are summed once, as a stretch.
stretches as (
    select month, min(month) over (partition by periods) as stretch
    from (select month, list(period order by period) as periods from period_months where is_covered group by month)
),
sources as not materialized (
    select sums.* exclude (feeder_key), group_name($by, feeder, zone, substation, null) as name
    from monthly_sums as sums
    left join memberships as members on members.feeder_key = sums.feeder_key and month >= since and month < until
    where $by not in ('system', 'cause') and ($feeder_key is null or sums.feeder_key = $feeder_key)
    union all by name
    select * exclude (feeder_key, cause_class), if($by = 'cause', cause_class, 'system') as name
    from cause_sums
    where $by in ('system', 'cause') and feeder_key = $feeder_key
    union all by name
    select * exclude (day, cause_class, rows), day in (select day from major_days) as is_major,
        if($by = 'cause', cause_class, 'system') as name
    from day_sums
    where $by in ('system', 'cause') and $feeder_key is null
),
kinds as (
    select name, stretch, is_planned, exclusion, is_major,
        sum(columns(sources.* exclude (name, month, is_planned, exclusion, is_major)))
    from sources
    join stretches using (month)
    where month between $first_month::date and $last_month::date
    group by name, stretch, is_planned, exclusion, is_major
),
weights as (
    select scope, is_planned, exclusion, is_major, (scope = 'reportable')::double as again,
        weight_of(left_out_by(scope, rules, is_planned, exclusion, is_major), rules)::double as weight
    from (select distinct is_planned, exclusion from day_sums), (values (true), (false)) as days(is_major), scopes, rules
    where weight > 0
),
totals as (
    select
        name,
        period,
        scope,
        sum(weight * (customers_interrupted - again * customers_again)) as customers_interrupted,
        sum(weight * customer_minutes) as customer_minutes,
        sum(weight * tiu_customer_minutes) as tiu_customer_minutes,
        sum(weight * momentary_interruptions) as momentary_interruptions,
        sum(weight * momentary_event_customers) as momentary_event_customers,
        sum(weight * kva_interrupted) as kva_interrupted,
        sum(weight * kva_minutes) as kva_minutes,
        sum(rows_without_kva) as rows_without_kva,
        sum(rows_without_customer_id) as rows_without_customer_id
    from kinds
    join weights on weights.is_planned = kinds.is_planned and weights.is_major = kinds.is_major
        and weights.exclusion is not distinct from kinds.exclusion
    join period_months on period_months.month = kinds.stretch
    group by name, period, scope
),
per_customer as (
    select
        group_name($by, feeder, zone, substation, if($by = 'cause', cause_class, 'system')) as name,
        period,
        scope,
        count(*) as interruptions,
        round(max(duration_minutes), 4) as longest_minutes,
        round(sum(duration_minutes), 4) as total_minutes
    from customer_days as days
    left join memberships as members on members.feeder_key = days.feeder_key and days.month >= since and days.month < until
    join period_months on period_months.month = days.month
    join weights on weights.is_planned = days.is_planned and weights.exclusion is not distinct from days.exclusion
    where $per_customer and days.month between $first_month::date and $last_month::date
        and weights.is_major = (day in (select day from major_days)) and ($feeder_key is null or days.feeder_key = $feeder_key)
    group by 1, 2, 3, source, customer_id
),
customers as (
    select
        name,
        period,
        scope,
        count(*) as distinct_customers,
        count(*) filter (interruptions >= rules.cemi_interruptions) as cemi_customers,
        count(*) filter (longest_minutes >= rules.celid_single_hours * 60) as celid_s_customers,
        count(*) filter (total_minutes >= rules.celid_total_hours * 60) as celid_t_customers
    from per_customer, rules
    group by name, period, scope
),
listed as (
    select
        exposure.* replace (coalesce(causes.cause_class, name) as name),
        scope,
        first_month,
        months_covered > 0 and (has_partial_month or months_covered < months_expected) as partial,
        system_periods.customers_served as system_customers,
        if(months_covered > 0, 0::double, null) as nothing  -- uncovered months have no figure, not even zero
    from exposure
    join periods using (period)
    join system_periods using (period)
    cross join (
        select scope, cause_class from scopes left join (select distinct cause_class from day_sums where $by = 'cause') on true
    ) as causes
),
joined as (
    select
        listed.*,
        totals.* exclude (name, period, scope),
        customers.* exclude (name, period, scope),
        if(coalesce(rows_without_kva, 0) = 0 and log.has_kva, nothing, null) as no_kva,
        if(coalesce(rows_without_customer_id, 0) = 0 and log.has_customers, nothing, null) as no_customers
    from listed
    cross join (
        select exists (from day_sums where kva_interrupted > 0) as has_kva, $per_customer and exists (from customer_days) as has_customers
    ) as log
    left join totals on totals.name is not distinct from listed.name
        and totals.period = listed.period and totals.scope = listed.scope
    left join customers on customers.name is not distinct from listed.name
        and customers.period = listed.period and customers.scope = listed.scope
),
sums as (
    select
        name,
        period,
        first_month,
        months_covered,
        partial,
        customers_served,
        kva_served,
        calendar_minutes,
        coalesce(customers_interrupted, nothing) as customers_interrupted,
        coalesce(customer_minutes, nothing) as customer_minutes,
        coalesce(tiu_customer_minutes, nothing) as tiu_customer_minutes,
        coalesce(momentary_interruptions, nothing) as momentary_interruptions,
        coalesce(momentary_event_customers, nothing) as momentary_event_customers,
        no_kva + coalesce(kva_interrupted, 0) as kva_interrupted,
        no_kva + coalesce(kva_minutes, 0) as kva_minutes,
        customers_served * calendar_minutes as demanded_minutes,
        system_customers,
        no_customers + coalesce(distinct_customers, 0) as distinct_customers,
        no_customers + coalesce(cemi_customers, 0) as cemi_customers,
        no_customers + coalesce(celid_s_customers, 0) as celid_s_customers,
        no_customers + coalesce(celid_t_customers, 0) as celid_t_customers,
        scope
    from joined
)
select
    sums.* exclude (scope),
    ratio(customers_interrupted, customers_served) as saifi,
    ratio(customer_minutes, customers_served) as saidi_minutes,
    ratio(customer_minutes, customers_interrupted) as caidi_minutes,
    ratio(momentary_interruptions, customers_served) as maifi,
    ratio(tiu_customer_minutes, customers_served) as tiu_minutes,
    1 - ratio(customer_minutes, demanded_minutes) as asai,
    ratio(momentary_event_customers, customers_served) as maifi_e,
    ratio(customer_minutes, demanded_minutes) as asui,
    ratio(kva_interrupted, kva_served) as asifi,
    ratio(kva_minutes, kva_served) as asidi_minutes,
    customers_interrupted as aci,
    customer_minutes as cid_minutes,
    ratio(customers_interrupted, distinct_customers) as caifi,
    ratio(customer_minutes, distinct_customers) as ctaidi_minutes,
    ratio(cemi_customers, customers_served) as cemi_n,
    ratio(celid_s_customers, customers_served) as celid_s,
    ratio(celid_t_customers, customers_served) as celid_t,
    ratio(customers_interrupted, system_customers) as saifi_contribution,
    ratio(customer_minutes, system_customers) as saidi_contribution_minutes,
    scope
from sums
