-- interruptions: `amounts`, with whether each row is in a major event. Whatever needs rows reads this.
-- reads: amounts, major_days
-- kept: view
select amounts.*, major.day is not null as is_major
from amounts
left join (select event_zone, day from major_days group by all) as major using (event_zone, day)
