-- judged_days: which days are major, without the figures that made them so. A day also bears on the months
-- that its minutes are carried into.
select date_trunc('month', day)::date as month, event_zone, day, by_method, is_major from judged_days
union all
select distinct month, event_zone, day, by_method, is_major from split_amounts join judged_days using (event_zone, day)
