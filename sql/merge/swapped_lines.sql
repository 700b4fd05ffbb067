-- swapped_lines: the lines whose day and month look exchanged, as a spreadsheet in another
-- language leaves them. Only days up to 12 can be exchanged, so later days show the true span.
-- reads: fully_checked_outages, staged_days, staged_outages
-- kept: temp table
-- empty unless: (select count(distinct date_trunc('month', clock_day)) > 2 from staged_days)
--     or exists (from fully_checked_outages where minutes_between(start_clock, end_clock) not between 0 and 20 * 1440)
with days as (
    select clock_day as day, date_trunc('month', clock_day) as month, sum(rows) as rows
    from staged_days
    where clock_day is not null
    group by all
),
sure as (
    select min(month) as first_month, max(month) as last_month from days where day(day) > 12
),
outside as (
    select day, month, rows, date_trunc('month', swapped(day::timestamp)) between first_month and last_month as would_fit
    from days, sure
    where month not between first_month and last_month
),
suspect as (
    select day
    from outside
    qualify would_fit and sum(rows) over () >= 3 and count(distinct month) over () >= 2
        and sum(rows * would_fit::integer) over () >= 0.9 * sum(rows) over ()
)
select line from staged_outages join suspect on suspect.day = start_clock::date
union
select line
from fully_checked_outages
where minutes_between(start_clock, end_clock) not between 0 and 20 * 1440
    and minutes_between(swapped(start_clock), swapped(end_clock)) between 0 and 2 * 1440
