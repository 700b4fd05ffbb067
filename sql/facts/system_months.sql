-- system_months: one row per month, with the system's customers: its own count, else the
-- setting, else the sum of the feeders.
-- reads: calendar, counts, rules
-- kept: table
with summed as (
    select
        month,
        sum(customers_served) as customers_served,
        if(count(kva_served) = count(customers_served), sum(kva_served), null) as kva_served
    from calendar
    join counts on month >= from_month and month < until_month
    where feeder_key is not null and customers_served > 0
    group by month
)
select
    calendar.*,
    nullif(coalesce(own.customers_served, rules.given_customers, summed.customers_served), 0) as customers_served,
    nullif(coalesce(own.kva_served, summed.kva_served), 0) as kva_served,
    own.customers_served as own_customers,
    summed.customers_served as feeders_customers
from calendar
cross join rules
left join summed using (month)
left join counts as own on own.feeder_key is null and calendar.month >= own.from_month and calendar.month < own.until_month
