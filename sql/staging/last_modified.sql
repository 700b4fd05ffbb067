-- last_modified: one row with the latest time at which a row of the log says that it was changed.
-- A time in the future is a placeholder.
-- reads: all_fields, stamps
select max(moment)
from (
    select coalesce(modified_plain, plus_minutes(stamps.day::timestamp, coalesce(stamps.minutes, 0))) as moment
    from all_fields
    left join stamps on stamps.text = all_fields.modified
)
where moment < current_date + 2
