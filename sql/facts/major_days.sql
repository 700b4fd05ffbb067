-- major_days: one row per major event day of an `event_zone`. Rows and sums that the log does not
-- mark get `is_major` from it, in `interruptions` and `judged_day_sums`.
-- reads: given_days, system_days, thresholds
-- kept: table
select days.event_zone, days.day, days.year, days.saidi_minutes, days.customer_minutes, days.measured_in, days.measure,
    thresholds.threshold, thresholds.is_provisional, days.earlier_totals
from system_days as days
join thresholds using (month)
-- The margin keeps a day that equals the threshold, but for rounding, from being above it.
where days.measure > thresholds.threshold * (1 + 1e-12) or days.day in (select day from given_days)
