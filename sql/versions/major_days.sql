-- major_days: which days are major, without the figures that made them so.
select date_trunc('month', day)::date as month, event_zone, day from major_days
