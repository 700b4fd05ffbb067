-- Months whose stored sums, by day or by feeder, differ from their rows.
with from_rows as (
    select month, sum(customers_interrupted) as customers, sum(customer_minutes) as minutes
    from month_parts
    group by all
),
from_sums as (
    select 'day_sums' as stored_in, month, sum(customers_interrupted) as customers,
        sum(customer_minutes) as minutes
    from day_sums
    group by all
    union all
    select 'monthly_sums', month, sum(customers_interrupted), sum(customer_minutes) from monthly_sums group by all
)
select stored_in, month
from from_rows
cross join (values ('day_sums'), ('monthly_sums')) as tables(stored_in)
full join from_sums using (stored_in, month)
where not coalesce(
    abs(from_rows.customers - from_sums.customers) <= 1e-9 * (1 + from_rows.customers)
    and abs(from_rows.minutes - from_sums.minutes) <= 1e-9 * (1 + from_rows.minutes),
    false
)
