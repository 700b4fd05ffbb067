-- system_months: one row per month, with the system's customers: a table's count of it, else the
-- setting, else the sum of its parts. Those are a table's feeders, zones or substations, whichever add
-- up to most; else the log's own count of the system, or its zones. A log's feeders are never added
-- up, since it names only those that had outages.
-- An answer can give the count of single months.
-- reads: answered_counts, answered_zones, calendar, counts, place_names, rules, row_places
-- kept: table
with former_zones as (
    select name from place_names left join answered_zones using (code)
    where twin_of is not null and not coalesce(is_added, not is_likely_former)
),
tabled_zones as (
    -- Whether a table counts any zone that rows name. If so, the log's counts of other zones complete it.
    select exists (from counts where level = 'zone' and not is_logged and zone in (select name from row_places)) as are_logged
),
summed as (
    select
        month,
        level,
        bool_and(is_logged) as is_logged,
        count(*) as places,
        sum(customers_served) as customers_served,
        if(count(kva_served) = count(*), sum(kva_served), null) as kva_served
    from calendar
    cross join tabled_zones
    join counts on month >= from_month and month < until_month
    where coalesce(customers_served, kva_served) > 0 and if(counts.is_logged,
        level = 'system' or level = 'zone' and zone not in (from former_zones), level != 'system')
    group by month, level, counts.is_logged and not (level = 'zone' and are_logged)
),
chosen as (
    select
        month,
        unnest(arg_max(struct_pack(level, is_logged, places, customers_served),
            (customers_served is not null, not is_logged, level = 'system', customers_served))),
        max(kva_served) as kva_served
    from summed
    group by month
)
select
    calendar.*,
    nullif(coalesce(answered.customers_served, own.customers_served, rules.given_customers, chosen.customers_served), 0) as customers_served,
    nullif(coalesce(own.kva_served, chosen.kva_served), 0) as kva_served,
    own.customers_served as own_customers,
    chosen.customers_served as parts_customers,
    chosen.level as parts_level,
    if(chosen.is_logged and chosen.level = 'zone', places, null) as logged_zones
from calendar
cross join rules
left join chosen using (month)
left join (
    select month, max(customers_served) as customers_served from answered_counts where feeder_key is null and not is_mistake group by month
) as answered using (month)
left join counts as own on own.level = 'system' and not own.is_logged and calendar.month >= own.from_month and calendar.month < own.until_month
