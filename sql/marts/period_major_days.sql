-- period_major_days: one row per major event day from $first_month to $last_month.
-- reads: major_days
select day as date, saidi_minutes, customer_minutes, measured_in, measure, threshold
from major_days
where day between $first_month and last_day($last_month::date)
order by day
