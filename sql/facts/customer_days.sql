-- customer_days: one row per sustained interruption of a customer whom the log names, and per month
-- that it is split among.
-- reads: month_parts
-- kept: monthly
-- empty unless: exists (from outage_rows where customer_id is not null)
--     or exists (from analyst_rows where customer_id is not null)
select
    file_id, line, customer_id, source, feeder_key, zone, substation, month, is_major, is_planned, exclusion, duration_minutes, cause_class,
    share, is_carried, customers_again > 0 as is_again,
    {{ for field in fields.GROUP_FIELDS: "{field.name}", }}
from month_parts
where customer_id is not null and is_sustained and not is_absorbed and in_months(counted_from, $first_month, $last_month)
