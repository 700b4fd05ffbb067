-- judged_day_sums: `day_sums`, with whether each day is a major event day.
-- reads: day_sums, major_days
-- kept: view
select day_sums.*, major_days.day is not null as is_major
from day_sums
left join major_days using (event_zone, day)
