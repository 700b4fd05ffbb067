-- month_minutes: one row per covered month, with its customer-minutes and customers.
-- reads: day_sums, system_months
select month, coalesce(sum(customer_minutes), 0) as minutes, any_value(customers_served) as customers
from system_months
left join day_sums using (month)
where is_covered
group by month
