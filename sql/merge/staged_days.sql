-- staged_days: one row per day of the log being merged, as it is written and as the utility's own
-- day, with the rows that start on it.
-- reads: staged_outages
-- kept: temp table
select start_clock::date as clock_day, start_local::date as day, rule is null as is_usable, count(*) as rows
from staged_outages
group by all
