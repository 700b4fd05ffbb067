-- judged_day_sums: `day_sums`, with whether each sum is of a major event.
-- reads: day_sums, major_days
-- kept: view
select day_sums.*, coalesce(is_major_event, major_days.day is not null) as is_major
from day_sums
left join major_days using (event_zone, day)
