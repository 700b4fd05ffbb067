-- judged_days: one row per day of an `event_zone` that is major `by_method`, which is by its threshold or as
-- given, or `by_log`. The method decides only for rows that the log does not mark: those get `is_major` from
-- this table, in `interruptions`, `month_parts` and `judged_day_sums`.
-- reads: given_days, split_amounts, system_days, thresholds
-- kept: table
select
    days.event_zone, days.day, days.year, days.saidi_minutes, days.customer_minutes, days.measured_in, days.measure,
    thresholds.threshold, thresholds.is_provisional, days.earlier_totals, days.by_log,
    -- The margin keeps a day that equals the threshold, but for rounding, from being above it.
    coalesce(days.measure > thresholds.threshold * (1 + 1e-12), false) or given.day is not null as by_method,
    coalesce(days.by_log, false) or by_method and (days.by_log is null or days.has_unmarked_rows) as is_major
from system_days as days
join thresholds using (event_zone, month)
left join (select distinct day from given_days) as given using (day)
where by_method or days.by_log
