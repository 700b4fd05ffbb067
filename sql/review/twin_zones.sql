-- twin_zones: one row per zone that shares another's name, and whose count in the log may add to the
-- system's. What is at stake is the minutes that would move SAIDI as much as that count does.
-- reads: counts, day_sums, logged_places, place_names, rules, system_months
select
    twin_of as zone,
    code,
    is_likely_former,
    customers,
    (select sum(rows) from logged_places where zone_code = twins.code) as count,
    counted.customers * saidi as customer_minutes
from (select distinct name, twin_of, code, is_likely_former from place_names where twin_of is not null) as twins
join (
    select zone as name, arg_max(customers_served, from_month) as customers from counts where level = 'zone' and is_logged group by zone
) as counted using (name)
cross join (select sum(customer_minutes / customers_served) as saidi from day_sums join system_months using (month))
where exists (from system_months, rules where logged_zones is not null and own_customers is null and given_customers is null)
order by code
