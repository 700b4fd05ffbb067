-- twin_lines: the usable lines that agree with another in place, time, duration and customers.
-- reads: alike_rows
-- kept: temp table
select line from alike_rows qualify count(*) over (partition by likeness, start_instant) > 1
