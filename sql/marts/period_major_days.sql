-- period_major_days: one row per major event day from $first_month to $last_month, and per `zone`
-- if zones are judged apart. `by_log` is null where the log has no marks.
-- reads: major_days
select day as date, saidi_minutes, customer_minutes, measured_in, measure, threshold, nullif(event_zone, '') as zone, by_log, by_method
from major_days
where day between $first_month and last_day($last_month::date)
order by day, event_zone
