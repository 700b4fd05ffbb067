-- judged_day_sums: `day_sums`, with whether each sum is of a major event.
-- reads: day_sums, judged_days
-- kept: view
select day_sums.*, coalesce(is_major_event, judged_days.by_method, false) as is_major
from day_sums
left join judged_days using (event_zone, day)
