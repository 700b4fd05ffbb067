-- customer_days: one row per sustained interruption of a customer whom the log names.
-- reads: interruptions
-- kept: monthly
select
    file_id, line, customer_id, source, feeder_key, zone, substation, month, is_major, is_planned, exclusion, duration_minutes, cause_class,
    {{ for field in fields.GROUP_FIELDS: "{field.name}", }}
from interruptions
where customer_id is not null and is_sustained and not is_absorbed and in_months(start_local, $first_month, $last_month)
