-- period_thresholds: one row per major event threshold in force from $first_month to $last_month.
-- reads: thresholds
select min(month) as first_month, max(month) as last_month, * exclude (month, is_as_filed)
from thresholds
where month between $first_month and $last_month
group by all
order by first_month
