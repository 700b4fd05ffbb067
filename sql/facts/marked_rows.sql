-- marked_rows: one row per row whose exclusion an analyst has set or lifted. The latest decision holds.
-- reads: current_outages, marks
-- kept: table
select
    file_id,
    line,
    date_trunc('month', any_value(outages.start_local))::date as month,
    arg_max(marks.exclusion, marks.entry) as exclusion,
    arg_max(marks.reason, marks.entry) as reason,
    list(marks.entry order by marks.entry) as entries
from marks
join current_outages as outages on outages.start_local between marks.first_start and marks.last_start
where (marks.outage_id is null or marks.outage_id = outages.outage_id)
    and (marks.feeder_key is null or marks.feeder_key = outages.feeder_key)
    and (marks.source is null or marks.source = outages.source)
group by file_id, line
