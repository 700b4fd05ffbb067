-- period_thresholds: one row per major event threshold in force from $first_month to $last_month, and per
-- `zone` if zones are judged apart.
-- reads: thresholds
select min(month) as first_month, max(month) as last_month, * exclude (month, is_as_filed)
from (select * exclude (event_zone), nullif(event_zone, '') as zone from thresholds)
where month between $first_month and $last_month
group by all
order by zone, first_month
