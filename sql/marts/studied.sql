-- studied: one row per feeder and complete month from $first_month to $last_month, with its
-- customers. With $modelled_only, the feeders are those in `modelled`, whose own counts stand in
-- where the history has none; else a null feeder stands for the whole system. A month whose log
-- gives kVA and no customers is left out.
-- reads: counts, day_sums, feeder_months, feeders, modelled, system_months
-- kept: temp table
with months as (
    from system_months where is_covered and not is_partial and month between $first_month and $last_month
        and month not in (select month from day_sums where rows_without_customers > 0)
),
members as (
    select feeder_key, feeder, month, customers_served from feeder_months
    union all  -- a modelled feeder that the log never names, and so has been quiet
    select feeder_key, feeder, month, null
    from modelled, months
    where feeder_key not in (select feeder_key from feeders) and not exists (from counts where feeder_key is not null)
        and exists (from modelled semi join feeders using (feeder_key))
)
select members.feeder_key, members.feeder, months.month, months.year,
    coalesce(members.customers_served, modelled.customers) as customers_served
from members
join months using (month)
left join modelled using (feeder_key)
where coalesce(members.customers_served, modelled.customers) > 0
    and (modelled.feeder_key is not null or not $modelled_only)
union all
select null, null, month, year, customers_served from months where customers_served > 0 and not $modelled_only
