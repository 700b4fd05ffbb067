-- shift: one row with the hours by which the file $file_id has moved the rows that it has the warning
-- $rule for, and whether that is just how far the time zone lay from UTC then, one way or the other.
-- reads: open_doubts, outage_rows
with pairs as (
    select
        minutes_between(doubts.start_local, own.start_local) as moved,
        minutes_between(doubts.start_local, doubts.start_instant) as old_behind_utc,
        minutes_between(own.start_local, own.start_instant) as new_behind_utc
    from open_doubts as doubts
    join outage_rows as own using (file_id, line)
    where file_id = $file_id and rule = $rule and other_line is not null
)
select
    abs(mode(moved)) / 60 as hours,
    avg((moved = old_behind_utc)::integer) > 0.8 as is_new_in_utc,
    avg((moved = -new_behind_utc)::integer) > 0.8 as is_old_in_utc
from pairs
