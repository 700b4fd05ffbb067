-- indices: one row per group and period of the table `periods`. Every index is defined here.
-- $by is the kind of group, $scope what counts, and $feeder_key limits it to one feeder.
-- $complete_only leaves partial months out. It reads `scoped_sums`, made with the same choices.
with members as (
    select
        feeder_key,
        month,
        case $by when 'feeder' then feeder when 'zone' then zone when 'substation' then substation
            else 'system' end as name,
        customers_served,
        kva_served
    from feeder_months
    where $feeder_key is null or feeder_key = $feeder_key
),
served as (
    select
        name,
        month,
        nullif(if(count(customers_served) = count(*), sum(customers_served), null), 0) as customers_served,
        nullif(if(count(kva_served) = count(*), sum(kva_served), null), 0) as kva_served
    from members
    where $by not in ('system', 'cause') or $feeder_key is not null
    group by name, month
    union all
    select 'system', month, customers_served, kva_served
    from system_months
    where $by in ('system', 'cause') and $feeder_key is null
),
group_months as (
    select served.* replace (coalesce(causes.cause_class, served.name) as name)
    from served
    left join (select distinct cause_class from day_sums where $by = 'cause') as causes on true
),
monthly as (
    select
        case $by when 'feeder' then feeder when 'zone' then zone when 'substation' then substation
            when 'cause' then cause_class else 'system' end as name,
        month,
        sum(columns(* exclude (feeder, zone, substation, cause_class, month)))
    from scoped_sums
    group by all
),
period_months as (
    select periods.period, periods.first_month, periods.months_expected, months.*
    from periods
    join system_months as months on months.month between periods.first_month and periods.last_month
    where not ($complete_only and months.is_partial)
),
system_periods as (
    select period, mean_served(customers_served, month, any_value(rules.averages_ends)) as customers_served
    from period_months, rules
    where is_covered
    group by period
),
totals as (
    select
        groups.name,
        months.period,
        count(*) as months_covered,
        bool_or(months.is_partial) or count(*) < any_value(months.months_expected) as partial,
        mean_served(groups.customers_served, groups.month, any_value(rules.averages_ends)) as customers_served,
        mean_served(groups.kva_served, groups.month, any_value(rules.averages_ends)) as kva_served,
        sum(months.calendar_minutes)::double as calendar_minutes,
        coalesce(sum(customers_interrupted), 0) as customers_interrupted,
        coalesce(sum(customer_minutes), 0) as customer_minutes,
        coalesce(sum(tiu_customer_minutes), 0) as tiu_customer_minutes,
        coalesce(sum(momentary_interruptions), 0) as momentary_interruptions,
        coalesce(sum(momentary_event_customers), 0) as momentary_event_customers,
        coalesce(sum(rows_without_kva), 0) = 0 and any_value(log.has_kva) as knows_kva,
        if(knows_kva, coalesce(sum(kva_interrupted), 0), null) as kva_interrupted,
        if(knows_kva, coalesce(sum(kva_minutes), 0), null) as kva_minutes,
        coalesce(sum(rows_without_customer_id), 0) = 0 and any_value(log.has_customers) as knows_customers
    from group_months as groups
    cross join rules
    cross join (
        select exists (from day_sums where kva_interrupted > 0) as has_kva, exists (from customer_days) as has_customers
    ) as log
    join period_months as months on months.month = groups.month and months.is_covered
    left join monthly on monthly.name is not distinct from groups.name and monthly.month = groups.month
    group by groups.name, months.period
),
per_customer as (
    select
        if($by = 'cause', cause_class, members.name) as name,
        months.period,
        count(*) as interruptions,
        round(max(duration_minutes), 4) as longest_minutes,
        round(sum(duration_minutes), 4) as total_minutes
    from customer_days as days
    cross join rules
    join members on members.feeder_key is not distinct from days.feeder_key
        and members.month = date_trunc('month', day)
    join period_months as months on months.month = members.month
    where weight_of(left_out_by($scope, rules, is_planned, exclusion, day in (select day from major_days)), rules) > 0
    group by 1, 2, source, customer_id
),
customers as (
    select
        name,
        period,
        count(*) as distinct_customers,
        count(*) filter (interruptions >= rules.cemi_interruptions) as cemi_customers,
        count(*) filter (longest_minutes >= rules.celid_single_hours * 60) as celid_s_customers,
        count(*) filter (total_minutes >= rules.celid_total_hours * 60) as celid_t_customers
    from per_customer, rules
    group by name, period
),
sums as (
    select
        listed.name,
        listed.period,
        listed.first_month,
        coalesce(totals.months_covered, 0) as months_covered,
        coalesce(totals.partial, false) as partial,
        totals.* exclude (name, period, months_covered, partial, knows_kva, knows_customers),
        totals.customers_served * totals.calendar_minutes as demanded_minutes,
        system_periods.customers_served as system_customers,
        if(knows_customers, coalesce(distinct_customers, 0), null)::double as distinct_customers,
        if(knows_customers, coalesce(cemi_customers, 0), null)::double as cemi_customers,
        if(knows_customers, coalesce(celid_s_customers, 0), null)::double as celid_s_customers,
        if(knows_customers, coalesce(celid_t_customers, 0), null)::double as celid_t_customers
    from (select distinct name, period, first_month from group_months join period_months using (month)) as listed
    left join totals on totals.name is not distinct from listed.name and totals.period = listed.period
    left join customers on customers.name is not distinct from listed.name and customers.period = listed.period
    left join system_periods on system_periods.period = listed.period
)
select
    sums.*,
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
    $scope::varchar as scope
from sums
