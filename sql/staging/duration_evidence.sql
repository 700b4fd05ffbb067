-- duration_evidence: one row for a duration column that names no unit: how many bare numbers it
-- holds, and the minutes from start to end for each of its units.
-- reads: parsed_outages
select
    count(*) filter (duration_number != 0) as bare_numbers,
    median(minutes_between(start_clock, end_clock) / duration_number)
        filter (duration_number > 0 and end_clock > start_clock) as minutes_per_unit
from parsed_outages
