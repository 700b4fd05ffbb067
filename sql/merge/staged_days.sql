-- staged_days: one row per day of the log being merged, with the rows that start on it. The day is
-- given as it is written, as the utility's own, and as the one by which the export was cut.
-- reads: staged_outages
-- kept: temp table
select
    start_clock::date as clock_day,
    start_local::date as day,
    cut_moment(staged)::date as cut_day,
    (rule is null or rule = 'cancelled') and start_local is not null as is_usable,
    count(*) as rows,
    min(cut_moment(staged)) as first_moment,
    max(cut_moment(staged)) as last_moment
from staged_outages as staged
group by all
