-- stray_added: the outages that an analyst added in the first month with any, if the next is ten months later or more.
-- reads: analyst_rows, wordings
select
    line as entry,
    concat_ws(', ', outage_id, feeder, strftime(start_local, '%Y-%m-%d %H:%M')) as example,
    date_trunc('month', start_local)::date as month,
    coalesce(stated_customer_minutes, customers_affected * duration_minutes, 0) as customer_minutes
from analyst_rows, (select min(distinct month, 2) as months from wordings)
where file_id = 0 and not is_void and month = months[1] and date_diff('month', months[1], months[2]) >= 10
