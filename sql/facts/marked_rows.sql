-- marked_rows: one row per row whose exclusion an analyst has set or lifted. The latest decision holds.
-- A mark chooses rows by what they say, or names one whose outage has been changed since.
-- reads: current_outages, marks
-- kept: table
-- empty unless: exists (from marks)
with chosen as (
    select outages.file_id, outages.line, start_local, entry, marks.exclusion, reason
    from marks
    join current_outages as outages on outages.start_local between marks.first_start and marks.last_start
    where (marks.outage_id is null or marks.outage_id = outages.outage_id)
        and (marks.feeder_key is null or marks.feeder_key = outages.feeder_key)
        and (marks.source is null or marks.source = outages.source)
    union
    select file_id, line, start_local, entry, marks.exclusion, reason from marks join current_outages using (file_id, line)
)
select
    file_id,
    line,
    date_trunc('month', any_value(start_local))::date as month,
    arg_max(exclusion, entry) as exclusion,
    arg_max(reason, entry) as reason,
    list(entry order by entry) as entries
from chosen
group by file_id, line
