-- charted_days: one row per day of the system (a null zone) and of each zone that is judged apart, against its
-- threshold. Where zones are, the system has none, and its day is major if any zone's is.
-- reads: major_days, system_days, thresholds
with days as (
    select event_zone, day, month, days.year, days.measured_in, days.measure, days.customer_minutes, thresholds.threshold,
        thresholds.is_provisional, thresholds.method, major_days.day is not null as is_major, days.by_log is not null as is_marked,
        bool_or(event_zone != '') over () as has_zones
    from system_days as days
    join thresholds using (event_zone, month)
    left join major_days using (event_zone, day)
)
select nullif(event_zone, '') as zone, day, month, year, measured_in, measure, threshold, is_provisional, method, is_major, is_marked
from days
where event_zone != '' or not has_zones
union all
select null, day, month, year, if(bool_or(measured_in = 'outages'), 'outages', 'customer_minutes'),
    sum(if(measured_in = 'outages', measure, customer_minutes)), null, false, 'by-zone', bool_or(is_major), bool_or(is_marked)
from days
where has_zones
group by day, month, year
