-- date_only_columns: one row saying whether the log's starts, and its ends, are all dates with no time.
-- reads: parsed_outages
select
    count(*) as rows,
    bool_and(start_is_date and start_time is null) as start,
    bool_and(end_is_date and end_time is null) as "end"
from parsed_outages
where start_clock is not null and end_clock is not null
