-- interruptions: `amounts`, with whether each row is in a major event: as the log marks it,
-- else by its day. Whatever needs whole rows reads this.
-- reads: amounts, judged_days
-- kept: view
select amounts.*, coalesce(is_major_event, major.day is not null) as is_major
from amounts
left join (select event_zone, day from judged_days where by_method group by all) as major using (event_zone, day)
