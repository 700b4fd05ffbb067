-- largest_outages: one row per outage, its steps together, by customer-minutes. It reads `scoped_rows`.
-- reads: scoped_rows
select
    any_value(outage_id) as outage_id,
    feeder,
    min(start_local) as start,
    (max(epoch(start_instant) + duration_minutes * 60) - min(epoch(start_instant))) / 60 as duration_minutes,
    sum(customers_interrupted) as customers_interrupted,
    sum(customer_minutes) as customer_minutes,
    sum(ratio(customer_minutes, served_in(month_customers, $customers_served::double))) as saidi_minutes,
    arg_min(cause, (-customer_minutes, file_id, line)) as cause,
    arg_min_null(left_out_by, (-customer_minutes, file_id, line)) as left_out_by,
    arg_min(file, (file_id, line)) as file,
    arg_min(line, (file_id, line)) as line
from scoped_rows
where is_sustained
group by source, feeder, day, coalesce(outage_id, start_local::varchar)
order by customer_minutes desc, start, file, line
limit 15
