-- customer_days: one row per sustained interruption of a customer whom the log names.
select customer_id, source, feeder_key, day, month, cause_class, is_planned, exclusion, duration_minutes
from judged_outages
where customer_id is not null and is_sustained and not is_absorbed and in_months(start_local, $first_month, $last_month)
