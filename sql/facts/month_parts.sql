-- month_parts: `month_amounts`, with `is_major` as in `interruptions`. Whatever sums by month reads this.
-- reads: judged_days, month_amounts
-- kept: view
select month_amounts.*, coalesce(is_major_event, major.day is not null) as is_major
from month_amounts
left join (select event_zone, day from judged_days where by_method group by all) as major using (event_zone, day)
