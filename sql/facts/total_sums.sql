-- total_sums: the `usable_totals` as sums, a year's spread evenly over its months. A null feeder is
-- the system, whose sums are its feeders' if it has none of its own and they serve nearly all of it.
-- Ratios with no customer count are kept as sums over one customer, which `is_nominal`.
-- reads: counts, system_months, usable_totals
-- kept: table
-- empty unless: exists (from usable_totals)
with counted as (
    select
        totals.* exclude (customers_served),
        coalesce(totals.customers_served, nullif(counts.customers_served, 0), if(totals.feeder_key is null, system.customers_served, null))
            as known_customers,
        system.customers_served as system_customers
    from usable_totals as totals
    left join counts on counts.feeder_key = totals.feeder_key and month >= from_month and month < until_month
    left join system_months as system using (month)
),
based as (
    select
        counted.*,
        avg(known_customers) over (partition by file_id, line) as mean_customers,
        mean_customers is null and coalesce(customers_interrupted, customer_minutes) is null as is_nominal,
        if(is_nominal, 1, mean_customers) as served
    from counted
),
own as (
    select
        feeder_key, feeder, month, first_month, months, is_figure, is_nominal, system_customers,
        if(grain = 'day', first_day, null) as day,
        served as customers_served,
        coalesce(based.customers_interrupted, saifi * served, ratio(saidi_minutes, caidi_minutes) * served) / months as customers_interrupted,
        coalesce(based.customer_minutes, saidi_minutes * served, saifi * caidi_minutes * served) / months as customer_minutes,
        tiu_minutes * served / months as tiu_customer_minutes,
        maifi * served / months as momentary_interruptions
    from based
),
feeders_served as (
    select month, months, sum(customers_served) as customers_served
    from (
        select month, months, if(bool_or(is_nominal), null, avg(customers_served)) as customers_served, max(system_customers) as system_customers
        from own
        where is_figure and feeder_key is not null
        group by month, months, feeder_key
    )
    anti join (from own where feeder_key is null) using (month, months)
    group by month, months
    having count(customers_served) = count(*) and sum(customers_served) >= 0.95 * coalesce(max(system_customers), 0)
)
select * exclude (system_customers) from own
union all by name
select
    month, first_month, months, day, true as is_figure, false as is_nominal, feeders_served.customers_served,
    {{ for sum in indices.REPORTED_SUMS: if(count({sum.name}) = count(*), sum({sum.name}), null) as {sum.name}, }}
from own
join feeders_served using (month, months)
where is_figure
group by month, first_month, months, day, feeders_served.customers_served
