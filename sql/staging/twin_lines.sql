-- twin_lines: the usable lines that agree with another in id, place, start and customers, and in
-- their duration to within a minute.
-- reads: alike_rows
-- kept: temp table
select line
from alike_rows
window alike as (partition by likeness, start_instant, outage_id order by duration_minutes)
qualify count(*) over (alike range between 0.999 preceding and 0.999 following) > 1
