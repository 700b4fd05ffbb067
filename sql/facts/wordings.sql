-- wordings: one row per month and way in which its current rows word a cause and an exclusion.
-- reads: current_outages
-- kept: monthly
select date_trunc('month', start_local)::date as month, cause, exclusion, is_planned, count(*) as rows,
    sum(coalesce(stated_customer_minutes, customers_affected * duration_minutes)) as customer_minutes
from current_outages
where in_months(start_local, $first_month, $last_month)
group by all
